//! The models' numbers are part of the format. The golden files pin most of them, but only a
//! block with megabytes of new data would show a change to the limit on a large table.

use std::fmt::Debug;

use ctxtree::engine::bases::config;
use ctxtree::engine::mixing::node_fsm::NODE_FSM;
use ctxtree::model::{bytes, words};

/// A checksum of the numbers in `value`, which does not follow its names.
fn fingerprint(value: impl Debug) -> u32 {
    // Every configuration of the mixing engine has the same counters, before its constants.
    let text = format!("{value:?}").replace(" constants: Constants", &format!(" {NODE_FSM:?}"));
    let numbers = text.split(|c: char| !c.is_ascii_digit() && c != '-' && c != '.');
    let numbers: Vec<_> = numbers.filter(|number| !number.is_empty()).collect();
    crc32fast::hash(numbers.join(" ").as_bytes())
}

/// Which blocks the encoder takes is no part of the format.
fn for_decoders(model: words::WordModel) -> impl Debug {
    let words::WordModel { prose, markup, .. } = model;
    (prose, markup)
}

#[test]
fn no_number_of_a_released_model_changes() {
    let found = [
        fingerprint(bytes::configs::DEFAULT),
        fingerprint(bytes::configs::STRONGEST),
        fingerprint(for_decoders(words::configs::DEFAULT)),
        fingerprint(for_decoders(words::configs::STRONGEST)),
        fingerprint(config::DEFAULT),
        fingerprint(config::STRONGEST),
    ];
    let released = [0x62B2_F9DC, 0xACB7_01C3, 0xF6C4_0FDF, 0x2069_E87D, 0x6FA4_1407, 0x91BD_744E];
    assert_eq!(found, released, "other numbers need a new model id");
}
