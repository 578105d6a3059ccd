//! The byte models that ship. They are part of the format: a better one needs a new model id.
//!
//! `benches/tune.rs` fits their numbers again.

use super::ByteModel;
use super::history::Feature::{self, *};
use super::history::line::*;
use super::history::record::*;
use super::history::{Context, Term};
use super::node_fsm::NODE_FSM;
use super::profile::{Constants, Profile, Selector, Source};
use super::repeat::Search;

pub const DEFAULT: ByteModel = ByteModel { text: &DEFAULT_TEXT, binary: &DEFAULT_BINARY };
pub const STRONGEST: ByteModel = ByteModel { text: &STRONGEST_TEXT, binary: &STRONGEST_BINARY };

const NOTHING: Term = Term(Bytes, 0);

const fn last(items: u32, list: Feature) -> Term {
    Term(list, u64::MAX >> (64 - 8 * items))
}

const fn whole(feature: Feature) -> Term {
    Term(feature, u64::MAX)
}

const fn source(a: Term, b: Term, weight: i16, rate_floor: i16, table_kib: usize) -> Source {
    Source { context: Context(a, b), weight, rate_floor, table_kib }
}

/// Level 5 for text.
pub const DEFAULT_TEXT: Profile = Profile {
    contexts: &[
        source(last(1, Bytes), NOTHING, 15, 1, 1024),
        source(last(2, Bytes), NOTHING, 15, 2, 4096),
        source(last(3, Bytes), NOTHING, 15, 4, 16384),
        source(last(5, Bytes), NOTHING, 12, 4, 49152),
        source(whole(Word), NOTHING, 15, 4, 12288),
        source(whole(Word), whole(LastWord), 15, 4, 49152),
        source(last(5, Shape), NOTHING, 12, 4, 16384),
    ],
    tree_len: 4,
    unmixed: 3,
    selectors: &[Selector::Shapes],
    repeats: &[Search { min_length: 8, spacing: 4 }],
    long_repeat: 100,
    fsm: &NODE_FSM,
    constants: Constants {
        node_rates: [120, 54, 54, 54, 54, 54, 54, 25, 25, 81, 81, 15, 15, 2, 2, 3],
        estimates: [0, -14, 14, -20, 20, -24, 24, -7, 7, -18, 18, -7, 7, -5, 5, 0],
        shared_rate: 1200,
        switch_rate: 733,
        tree_weight: 60,
        estimate_weight: 15,
        bias: 7500,
        guess: 12657,
        trust: 338,
        trust_rate: 135,
        fork_rate: 600,
        selected_rate: 600,
        warmth: 32,
        warm_kib: 9,
        boost: 72,
        ageing: 889,
    },
};

/// Level 5 for other data.
pub const DEFAULT_BINARY: Profile = Profile {
    contexts: &[
        source(last(1, Bytes), NOTHING, 15, 1, 1024),
        source(last(2, Bytes), NOTHING, 15, 2, 8192),
        source(last(3, Bytes), NOTHING, 15, 4, 32768),
        source(last(4, Bytes), NOTHING, 12, 4, 49152),
        source(last(6, Bytes), NOTHING, 12, 4, 49152),
        source(Term(Bytes, 0xFF_FF00), NOTHING, 12, 4, 4096),
        source(Term(Record, UP | UP_NEXT), Term(Position, 0x3), 12, 4, 8192),
    ],
    tree_len: 5,
    unmixed: 0,
    selectors: &[Selector::Byte(Bytes, 0)],
    repeats: &[Search { min_length: 8, spacing: 4 }],
    long_repeat: 400,
    fsm: &NODE_FSM,
    constants: Constants {
        node_rates: [120, 54, 54, 54, 54, 54, 54, 25, 25, 81, 81, 15, 15, 2, 2, 3],
        estimates: [0, -14, 14, -20, 20, -24, 24, -7, 7, -18, 18, -7, 7, -5, 5, 0],
        shared_rate: 1200,
        switch_rate: 733,
        tree_weight: 38,
        estimate_weight: 15,
        bias: 7500,
        guess: 12657,
        trust: 338,
        trust_rate: 135,
        fork_rate: 600,
        selected_rate: 600,
        warmth: 32,
        warm_kib: 9,
        boost: 72,
        ageing: 889,
    },
};

/// Level 9 for text.
pub const STRONGEST_TEXT: Profile = Profile {
    contexts: &[
        source(NOTHING, NOTHING, 5, 4, 16),
        source(last(1, Bytes), NOTHING, 5, 1, 2048),
        source(last(2, Bytes), NOTHING, 5, 2, 8192),
        source(last(3, Bytes), NOTHING, 5, 4, 24576),
        source(last(4, Bytes), NOTHING, 5, 4, 49152),
        source(last(5, Bytes), NOTHING, 5, 4, 65536),
        source(last(6, Bytes), NOTHING, 5, 4, 65536),
        source(last(8, Bytes), NOTHING, 5, 4, 65536),
        source(whole(Word), NOTHING, 5, 4, 16384),
        source(whole(Word), whole(LastWord), 5, 4, 65536),
        source(whole(Word), whole(OlderWord), 5, 4, 65536),
        source(whole(LastWord), last(1, Bytes), 5, 4, 32768),
        source(last(4, Shape), NOTHING, 5, 4, 32768),
        source(last(7, Shape), NOTHING, 5, 4, 65536),
        source(last(1, Bytes), last(2, Followers), 5, 4, 16384),
        source(last(2, Bytes), Term(Followers, 0xFFFF_0000_0000), 5, 4, 32768),
        source(whole(Word), Term(Line, LINE_START), 5, 4, 32768),
        source(last(1, Bytes), last(3, Marks), 5, 4, 32768),
        source(whole(Word), last(1, Marks), 5, 4, 32768),
        source(last(1, Bytes), Term(Line, COLUMN | ABOVE), 5, 4, 16384),
        source(last(8, Expected), last(1, Bytes), 5, 4, 8192),
        source(Term(Bytes, 0xFF_FF00), NOTHING, 5, 4, 8192),
        source(whole(Word), last(4, Shape), 5, 4, 49152),
        source(last(1, Brackets), last(1, Bytes), 5, 4, 4096),
    ],
    tree_len: 8,
    unmixed: 2,
    selectors: &[Selector::Shapes, Selector::Byte(Bytes, 0), Selector::Seen(2), Selector::Repeat],
    repeats: &[Search { min_length: 16, spacing: 1 }, Search { min_length: 6, spacing: 1 }],
    long_repeat: 2000,
    fsm: &NODE_FSM,
    constants: Constants {
        node_rates: [120, 54, 54, 54, 54, 54, 54, 25, 25, 81, 81, 15, 15, 2, 2, 3],
        estimates: [0, -14, 14, -20, 20, -24, 24, -7, 7, -18, 18, -7, 7, -5, 5, 0],
        shared_rate: 600,
        switch_rate: 733,
        tree_weight: 25,
        estimate_weight: 6,
        bias: 7500,
        guess: 6000,
        trust: 150,
        trust_rate: 135,
        fork_rate: 250,
        selected_rate: 200,
        warmth: 32,
        warm_kib: 9,
        boost: 72,
        ageing: 889,
    },
};

/// Level 9 for other data.
pub const STRONGEST_BINARY: Profile = Profile {
    contexts: &[
        source(NOTHING, NOTHING, 5, 4, 16),
        source(last(1, Bytes), NOTHING, 5, 1, 2048),
        source(last(2, Bytes), NOTHING, 5, 2, 32768),
        source(last(3, Bytes), NOTHING, 5, 4, 98304),
        source(last(4, Bytes), NOTHING, 5, 4, 98304),
        source(last(5, Bytes), NOTHING, 5, 4, 98304),
        source(last(6, Bytes), NOTHING, 5, 4, 65536),
        source(last(8, Bytes), NOTHING, 5, 4, 65536),
        source(Term(Bytes, 0xFF_FF00), NOTHING, 5, 4, 8192),
        source(Term(Bytes, 0xFFFF_0000), NOTHING, 5, 4, 8192),
        source(Term(Record, FIELD), NOTHING, 5, 4, 1024),
        source(Term(Record, UP | FIELD), NOTHING, 5, 4, 16384),
        source(Term(Record, UP | TWO_UP), NOTHING, 5, 4, 8192),
        source(Term(Record, UP | UP_NEXT | UP_LAST), NOTHING, 5, 4, 49152),
        source(Term(Record, UP | UP_NEXT | UP_LAST | TWO_UP), last(1, Bytes), 5, 4, 65536),
        source(Term(Record, UP), last(1, Bytes), 5, 4, 8192),
        source(Term(Bytes, 0xFF00), Term(Position, 0x3), 5, 4, 1024),
        source(last(1, Bytes), last(2, Followers), 5, 4, 32768),
        source(last(2, Bytes), Term(Followers, 0xFFFF_0000_0000), 5, 4, 65536),
        source(last(8, Expected), last(1, Bytes), 5, 4, 8192),
        source(Term(Bytes, 0xF0F0_F0F0), NOTHING, 5, 4, 8192),
        source(Term(Bytes, 0xFF00_0000_FF00_0000), NOTHING, 5, 4, 8192),
        source(Term(Bytes, 0xFF_0000), NOTHING, 5, 4, 512),
        source(Term(Bytes, 0xFF00_0000), NOTHING, 5, 4, 512),
        source(whole(Word), NOTHING, 5, 4, 16384),
        source(last(4, Shape), NOTHING, 5, 4, 32768),
    ],
    tree_len: 8,
    unmixed: 2,
    selectors: &[
        Selector::Byte(Bytes, 0),
        Selector::Byte(Bytes, 8),
        Selector::Seen(2),
        Selector::Repeat,
    ],
    repeats: &[Search { min_length: 16, spacing: 1 }, Search { min_length: 5, spacing: 1 }],
    long_repeat: 2000,
    fsm: &NODE_FSM,
    constants: Constants {
        node_rates: [120, 54, 54, 54, 54, 54, 54, 25, 25, 81, 81, 15, 15, 2, 2, 3],
        estimates: [0, -14, 14, -20, 20, -24, 24, -7, 7, -18, 18, -7, 7, -5, 5, 0],
        shared_rate: 600,
        switch_rate: 733,
        tree_weight: 25,
        estimate_weight: 6,
        bias: 7500,
        guess: 6000,
        trust: 150,
        trust_rate: 135,
        fork_rate: 250,
        selected_rate: 200,
        warmth: 32,
        warm_kib: 9,
        boost: 72,
        ageing: 889,
    },
};
