use proptest::prelude::*;

use super::cost::{BIT, entropy, log2};
use super::numbers::Bins;
use super::tree::{Entry, spans};
use super::*;
use crate::base::simd::Path;
use crate::coder::interleaved::TOTAL;
use crate::testing::{noise, seeded};

const SHAPE: Shape = Shape::new(300, 300, 4);

fn context(given: usize, past: History) -> usize {
    SHAPE.context(past.last, (past.second + given) % 4)
}

fn given(len: usize) -> Vec<u8> {
    (0..len).map(|at| (at / 1000) as u8).collect()
}

/// Each symbol is one of `choices` that depend on the symbol before.
fn chain(seed: u64, len: usize, choices: u16) -> Vec<u16> {
    let next = |last: &mut u16, draw: u8| {
        *last = (*last * 7 + 1 + u16::from(draw) % choices) % SHAPE.symbols as u16;
        Some(*last)
    };
    noise(seed, len).into_iter().scan(0, next).collect()
}

fn message(symbols: &[u16]) -> Vec<u8> {
    let (cancel, mut bytes) = (Cancel::default(), Vec::new());
    let mut writer = Writer::new(&cancel).unwrap();
    writer.stream_given(SHAPE, symbols, &given(symbols.len()), context).unwrap();
    writer.finish(&mut bytes).unwrap();
    bytes
}

fn symbols(message: &[u8], len: usize) -> Result<Vec<u16>, CodecError> {
    let cancel = Cancel::default();
    let mut reader = Reader::new(&mut &message[..], &cancel)?;
    let symbols = reader.stream_given::<u16, _>(SHAPE, &given(len), context)?.to_vec();
    reader.finish().map(|()| symbols)
}

#[test]
fn streams_come_back_at_every_number_of_lanes_on_every_path() {
    for len in [0, 1, 0xFFF, 0x1000, 0x7FFF, 0x8001, 0x1_FFFF, 0x2_001F] {
        let stream = chain(1, len, 200);
        let message = message(&stream);
        assert_eq!(symbols(&message, len).unwrap(), stream, "{len}");
        assert_eq!(Path::Portable.force(|| symbols(&message, len)).unwrap(), stream, "{len}");
    }
}

#[test]
fn a_markov_chain_takes_little_more_than_its_entropy() {
    let len = 400_000;
    let bits = 8 * message(&chain(1, len, 4)).len();
    assert!((2 * len..2 * len + len / 20).contains(&bits), "{bits}");
}

#[test]
fn contexts_that_tell_nothing_are_pruned() {
    let stream: Vec<_> = noise(1, 200_000).into_iter().map(|byte| u16::from(byte % 16)).collect();
    let mut contexts = vec![0; stream.len()];
    encoding::trace((&stream, &given(stream.len())), &mut contexts, context);
    assert!(
        grow::ContextCounts::take(SHAPE, &stream, &mut contexts)
            .unwrap()
            .prune()
            .branches
            .is_empty()
    );
}

#[test]
fn logarithms_are_close() {
    for number in [1, 2, 3, 1000, 4097, 1 << 20, u32::MAX] {
        let error = log2(number) as f64 / BIT as f64 - f64::from(number).log2();
        assert!(error.abs() < 0.001, "{number}");
    }
    assert_eq!(entropy(&[8, 0, 4, 4]), 24 * BIT);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn spans_tile_the_slots(counts in prop::collection::vec(prop_oneof![1..9u32, 1..1u32 << 20], 1..500)) {
        let node: Vec<_> = counts.iter().map(|&count| Entry::new(0, count)).collect();
        let mut end = 0;
        for ((_, span), (entry, &count)) in spans(&node).zip(node.iter().zip(&counts)) {
            prop_assert!(span.start == end && span.width > 0 && entry.weight() < 2 * u64::from(count));
            end += span.width;
        }
        prop_assert_eq!(u32::from(end), TOTAL);
    }

    #[test]
    fn side_info_and_numbers_come_back(draws: Vec<(u32, u8)>) {
        let numbers: Vec<_> = draws.iter().map(|&(number, shift)| number >> (shift % 32)).collect();
        let (cancel, mut bytes) = (Cancel::default(), Vec::new());
        let mut writer = Writer::new(&cancel).unwrap();
        for &number in &numbers {
            writer.side(0, number as usize / 4);
            let symbol = Bins::<4, 2>::put(number, &mut writer.bits);
            writer.side(1, symbol);
        }
        writer.finish(&mut bytes).unwrap();
        let mut reader = Reader::new(&mut &bytes[..], &cancel).unwrap();
        for &number in &numbers {
            prop_assert_eq!(reader.side(0, number as usize / 4), Ok(number as usize / 4));
            let symbol = reader.side(1, Bins::<4, 2>::symbols(32) - 1).unwrap();
            prop_assert_eq!(Bins::<4, 2>::take(symbol, &mut reader.bits), number);
        }
        prop_assert_eq!(reader.finish(), Ok(()));
    }

    #[test]
    fn a_damaged_message_gives_symbols_of_the_alphabet_or_an_error(
        len in 1..10_000usize, choices in 1..40u16, place: prop::sample::Index, change in 1..=255u8,
    ) {
        let mut message = message(&chain(2, len, choices));
        *place.get_mut(&mut message) ^= change;
        if let Ok(symbols) = symbols(&message, len) {
            prop_assert!(symbols.iter().all(|&symbol| usize::from(symbol) < SHAPE.symbols));
        }
    }
}
