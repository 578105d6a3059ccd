//! The word model that ships. It is part of the format: a better one needs a new model id.
//!
//! `benches/tune.rs` fits its numbers again.

use super::WordModel;
use crate::model::mixing::context::Feature::*;
use crate::model::mixing::context::{NOTHING, Term, last};
use crate::model::mixing::node_fsm::NODE_FSM;
use crate::model::mixing::profile::{Constants, Profile, Selector, source};
use crate::model::mixing::repeat::Search;

pub const DEFAULT: WordModel = WordModel(&DEFAULT_WORDS);

/// Level 5. A symbol takes two bytes of a list.
const DEFAULT_WORDS: Profile = Profile {
    contexts: &[
        source(last(1, Shape), NOTHING, 12, 4, 4096),
        source(last(2, Symbols), NOTHING, 15, 1, 49152),
        source(last(4, Symbols), NOTHING, 15, 2, 49152),
        source(last(2, Words), NOTHING, 15, 4, 16384),
        source(last(6, Words), NOTHING, 12, 4, 49152),
        source(Term(Column, 0xFC), NOTHING, 12, 4, 2048),
    ],
    tree_len: 3,
    unmixed: 0,
    selectors: &[Selector::Byte(Shape, 0)],
    repeats: &[Search { min_length: 4, spacing: 1 }],
    long_repeat: 100,
    idle_below: 1024,
    fsm: &NODE_FSM,
    constants: Constants {
        node_rates: [127, 70, 70, 70, 70, 70, 72, 84, 3, 3, 3, 2, 3, 3, 1, 2],
        estimates: [0, -18, 23, -23, 29, -25, 34, -27, -1, 1, 3, -6, -3, 6, 12, -8],
        shared_rate: 900,
        prior_rate: 50,
        switch_rate: 733,
        tree_weight: 60,
        estimate_weight: 15,
        bias: 7500,
        guess: 12657,
        trust: 338,
        trust_rate: 135,
        fork_rate: 300,
        selected_rate: 300,
        warmth: 32,
        warm_span: 9,
        boost: 72,
        ageing: 889,
    },
};
