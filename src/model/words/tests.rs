use proptest::collection::vec;
use proptest::prelude::*;

use super::configs::{CHARACTERS, DEFAULT, STRONGEST};
use super::*;
use crate::base::cancel::Cancel;
use crate::engine::mixing::Binarize;
use crate::engine::mixing::nibble::NO_LEAF;
use crate::engine::mixing::nibble::{Nibble, Target};
use crate::testing::{prose, seeded};

const MIN_LEN: usize = 1 << 20;

#[test]
fn long_prose_round_trips_and_damage_does_no_harm() {
    let (text, cancel) = (prose(1, MIN_LEN), Cancel::default());
    let mut payload = DEFAULT
        .encode(&Classified::of(&text), Options::new(&cancel))
        .unwrap()
        .expect("prose suits the model");
    let mut restored = vec![0; text.len()];
    DEFAULT.decode(&payload, &mut restored, Options::new(&cancel)).unwrap();
    assert!(restored == text);

    payload[5000] ^= 1;
    assert!(
        DEFAULT.decode(&payload, &mut restored, Options::new(&cancel)).is_err() || restored != text
    );
}

#[test]
fn markup_round_trips_under_its_own_config() {
    let text: Vec<_> = (prose(2, MIN_LEN).split(|&byte| byte == b' ').take(MIN_LEN / 16))
        .flat_map(|word| [b"<element>", word, b"</element>\n"].concat())
        .collect();
    let (cancel, mut restored) = (Cancel::default(), vec![0; text.len()]);
    let payload = DEFAULT
        .encode(&Classified::of(&text), Options::new(&cancel))
        .unwrap()
        .expect("markup suits the model");
    let only_markup = WordModel { prose: STRONGEST.prose, ..DEFAULT };
    only_markup.decode(&payload, &mut restored, Options::new(&cancel)).unwrap();
    assert!(restored == text);
    assert!(!Classified::of(&text).is_prose());
}

#[test]
fn other_text_is_declined() {
    let unspaced: Vec<_> =
        prose(1, 2 * MIN_LEN).into_iter().filter(u8::is_ascii_alphabetic).collect();
    for block in [Vec::new(), unspaced] {
        assert_eq!(
            DEFAULT.encode(&Classified::of(&block), Options::new(&Cancel::default())),
            Ok(None)
        );
    }
}

#[test]
fn the_chosen_weights_need_fewer_nibbles_than_frequencies_do() {
    let counts: Vec<u32> = (0..5000).map(|symbol| 100_000 / (1 + symbol * 1237 % 5000)).collect();
    let nibbles = |logs: Vec<u8>| {
        let mut sums = vec![0];
        logs.iter().for_each(|log| sums.push(sums[sums.len() - 1] + (1 << log)));
        let (binarization, mut nibbles) = (Binarization::new(&sums), 0);
        for (symbol, count) in (0..).zip(&counts) {
            let mut next = Target::Nibble(0);
            while let Target::Nibble(nibble) = next {
                next = binarization.target(nibble, binarization.leaf(nibble, symbol));
                nibbles += count;
            }
        }
        nibbles
    };
    let by_frequency = nibbles(counts.iter().map(|count| count.ilog2() as u8).collect());
    let chosen = nibbles(weights::logarithms(&counts));
    assert!(100 * chosen < 98 * by_frequency, "{chosen} against {by_frequency}");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_symbol_passes_through_its_own_nibbles(logs in vec(0..32u32, 1..600)) {
        let sums = logs.iter().scan(0, |sum, log| {
            *sum += 1u64 << log;
            Some(*sum)
        });
        let binarization = Binarization::new(&[0].into_iter().chain(sums).collect::<Vec<_>>());
        let nibbles = binarization.priors().len() as Nibble;
        for symbol in 0..logs.len() as Symbol {
            let (mut next, mut passed) = (Target::Nibble(0), Vec::new());
            while let Target::Nibble(nibble) = next {
                passed.push(nibble);
                next = binarization.target(nibble, binarization.leaf(nibble, symbol));
            }
            prop_assert_eq!(next, Target::Symbol(symbol));
            let claimed = (0..nibbles).filter(|&nibble| binarization.leaf(nibble, symbol) != NO_LEAF);
            prop_assert_eq!(claimed.collect::<Vec<_>>(), passed);
        }
    }

    #[test]
    fn any_payload_is_decoded_or_refused(payload in vec(any::<u8>(), 0..200), len in 0..1000usize) {
        for model in [DEFAULT, STRONGEST, CHARACTERS] {
            let result = model.decode(&payload, &mut vec![0; len], Options::new(&Cancel::default()));
            prop_assert!(matches!(result, Ok(()) | Err(CodecError::Malformed)));
        }
    }
}
