use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::testing::{noise, seeded};
use crate::transform::words::vocabulary::{MAX_WORDS, Vocabulary};

fn round_trip(block: &[u8]) -> Vec<u8> {
    let payload = encode(&Classified::of(block), &Cancel::default()).unwrap();
    let mut restored = vec![0xAA; block.len()];
    decode(&payload, &mut restored, &Cancel::default()).unwrap();
    assert!(restored == block, "{} bytes came back changed", block.len());
    payload
}

/// Words of every awkward shape, with every awkward gap, enough of them to get a vocabulary.
fn text(seed: u64, len: usize) -> Vec<u8> {
    let gaps = [" ", " ", " ", " ", "  ", ", ", ".\r\n", "\0", "-", &"=".repeat(70)];
    let mut text = Vec::new();
    for draw in noise(seed, 4 * len).chunks(4) {
        let word = match draw[0] {
            0..8 => format!("rare{}x{}", draw[1], draw[2]),
            8..16 => "long".repeat(40)[..usize::from(draw[1] % 140) + 1].to_owned(),
            16..32 => format!("одинаковое{}начало", draw[1] % 8),
            32..64 => ["a", "I", "7"][usize::from(draw[1] % 3)].to_owned(),
            _ => format!("Word{}", draw[1] & draw[2]),
        };
        text.extend([word.as_bytes(), gaps[usize::from(draw[3]) % gaps.len()].as_bytes()].concat());
        if text.len() >= len {
            break;
        }
    }
    text.truncate(len);
    text
}

fn vocabulary_of(block: &[u8]) -> Vocabulary {
    words::forward(
        block,
        if Classified::of(block).may_have_words() {
            Search::FrequentWords
        } else {
            Search::Nothing
        },
        &mut vec![0; block.len()],
        &Cancel::default(),
    )
    .unwrap()
    .0
}

#[test]
fn payloads_are_pinned() {
    let repeated = [text(1, 150_000), text(1, 150_000)].concat();
    let hashes = [text(1, 3000), repeated].map(|block| crc32fast::hash(&round_trip(&block)));
    assert_eq!(hashes, [480_888_814, 296_160_409]);
}

#[test]
fn text_round_trips_however_it_starts_and_ends() {
    // 200,192 is a multiple of the batch in which runs are counted.
    for (len, edge) in [(200_191, " "), (200_192, "a"), (200_192, " "), (200_193, "a ")] {
        let block = [edge.as_bytes(), &text(2, len - 2 * edge.len()), edge.as_bytes()].concat();
        assert!(vocabulary_of(&block).has_words());
        round_trip(&block);
    }
}

#[test]
fn binary_data_gets_no_words() {
    let block: Vec<_> = text(3, 250_000).iter().flat_map(|&byte| [byte, 0]).collect();
    assert!(!vocabulary_of(&block).has_words());
}

#[test]
fn a_full_vocabulary_and_a_full_table_of_runs_round_trip() {
    let numbers = |count| (0..count).flat_map(|number| format!("{number:08} ").into_bytes());
    let block: Vec<_> = (0..4).flat_map(|_| numbers(70_000)).chain(numbers(140_000)).collect();
    let words = vocabulary_of(&block).entries.iter().filter(|entry| entry.is_word).count();
    assert_eq!(words, MAX_WORDS);
    round_trip(&block);
}

#[test]
fn lengths_around_the_end_of_a_chain_round_trip() {
    for len in [16_383, 16_384, 16_385, 32_768, 32_769, 50_000] {
        round_trip(&noise(4, len));
    }
}

#[test]
fn runs_and_periods_cost_little() {
    for period in [&b"\0"[..], b"a", b" ", b"ab", b"a ", b"a word, ", &noise(5, 37)] {
        assert!(round_trip(&period.repeat(300_000 / period.len())).len() < 150);
    }
}

#[test]
fn a_distant_copy_costs_little() {
    let part = noise(6, 40_000);
    assert!(round_trip(&part.repeat(2)).len() < round_trip(&part).len() + 30);
}

fn random_digits(alphabet: &[u8], len: usize) -> Vec<u8> {
    noise(9, len).iter().map(|&draw| alphabet[usize::from(draw) % alphabet.len()]).collect()
}

#[test]
fn random_digits_are_not_sorted_and_are_smaller_for_it() {
    let mut lines = random_digits(&Vec::from_iter(b'0'..b'0' + 64), 270_000);
    lines.iter_mut().step_by(77).for_each(|byte| *byte = b'\n');
    let hashes = [lines, random_digits(b"0123456789abcdef", 270_000)].map(|block| {
        let payload = round_trip(&block);
        assert!(payload.starts_with(&DIGITS_MARK));
        assert!(
            payload.len()
                < sort_and_encode(&Classified::of(&block), &Cancel::default()).unwrap().len()
        );
        crc32fast::hash(&payload)
    });
    assert_eq!(hashes, [3_057_391_195, 2_323_790_842]);
}

#[test]
fn digits_with_any_pattern_are_sorted() {
    let random = random_digits(&Vec::from_iter(b'0'..b'0' + 64), 270_000);
    // Each pattern is worth 2% or more, and lies where no probe looks.
    let spoilt = |part: &[u8]| [&random[..20_000], part, &random[20_000..]].concat();
    let mut sticky = random.clone();
    (1..sticky.len()).step_by(12).for_each(|at| sticky[at] = sticky[at - 1]);
    let blocks = [
        spoilt(&random[..5000]),
        spoilt(&[b'A'; 5000]),
        spoilt(&[b'A'; 20_000]),
        spoilt(&text(1, 7000)),
        spoilt(&random_digits(b"01234567", 12_000)),
        sticky,
    ];
    for (index, block) in blocks.iter().enumerate() {
        assert!(
            Classified::of(block).random_digits(&Cancel::default()).unwrap().is_none(),
            "{index}"
        );
    }
}

#[test]
fn long_blocks_of_digits_are_judged_by_a_sample() {
    let mut block = random_digits(b"0123456789abcdef", 4_000_000);
    assert!(round_trip(&block).starts_with(&DIGITS_MARK));
    block.copy_within(20_000..100_000, 3_500_000);
    assert!(Classified::of(&block).random_digits(&Cancel::default()).unwrap().is_none());
}

#[test]
fn damaged_digits_end_without_a_panic() {
    let mut block = random_digits(b"0123456789abcdef", 270_000);
    let payload = round_trip(&block);
    for at in [8, 60, 300, 5000, payload.len() - 1] {
        let mut damaged = payload.clone();
        damaged[at] ^= 0x80;
        for payload in [&damaged, &payload[..at]] {
            let (original, outcome) =
                (block.clone(), decode(payload, &mut block, &Cancel::default()));
            assert!(outcome == Err(CodecError::Malformed) || block != original, "{at}");
            block = original;
        }
    }
}

#[test]
fn work_can_be_cancelled() {
    let (mut block, cancel) = (text(7, 1000), Cancel::default());
    let payload = round_trip(&block);
    cancel.raise();
    assert!(matches!(encode(&Classified::of(&block), &cancel), Err(CodecError::Cancelled(_))));
    assert!(matches!(decode(&payload, &mut block, &cancel), Err(CodecError::Cancelled(_))));
}

#[test]
fn damaged_payloads_end_without_a_panic() {
    let mut block = text(8, 20_000).repeat(11);
    let payload = round_trip(&block);
    let original = block.clone();
    for at in (0..payload.len() - 8).step_by(23) {
        let mut damaged = payload.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(decode(&damaged, &mut block, &Cancel::default()).is_err() || block != original);
    }
}

#[test]
fn a_payload_that_runs_out_is_refused_early() {
    let mut block = noise(10, 200_000);
    let payload = sort_and_encode(&Classified::of(&block), &Cancel::default()).unwrap();
    for kept in [40, 1000] {
        let cancel = Cancel::default();
        assert_eq!(decode(&payload[..kept], &mut block, &cancel), Err(CodecError::Malformed));
        assert_eq!(cancel.progress(), 0.0);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn pieces_and_their_repeats_round_trip(pieces in vec((vec(0..4u8, 0..40), 1..60usize), 0..8)) {
        round_trip(&pieces.iter().flat_map(|(piece, times)| piece.repeat(*times)).collect::<Vec<_>>());
    }

    #[test]
    fn any_tail_is_safe_to_decode(kept in 0..60usize, tail in vec(any::<u8>(), 0..60)) {
        let mut block = b"to be or not to be".repeat(30);
        let payload = round_trip(&block);
        let forged = [&payload[..kept.min(payload.len())], &tail].concat();
        let outcome = decode(&forged, &mut block, &Cancel::default());
        prop_assert!(matches!(outcome, Ok(()) | Err(CodecError::Malformed)));
    }
}
