//! The word models that ship. They are part of the format: a better one needs a new model id.
//!
//! `examples/fit_mixing.rs` fits their numbers again.

use crate::engine::mixing::config::{Config, Constants, Selector, spec};
use crate::engine::mixing::context::Feature::*;
use crate::engine::mixing::context::{NOTHING, Term, last, whole};
use crate::engine::mixing::match_model::MatchConfig;
use crate::transform::words::vocabulary::Spacing;

/// A model: a configuration for prose, and perhaps one for markup, code and logs.
#[derive(Clone, Copy, Debug)]
pub struct WordModel<'a> {
    pub prose: &'a Config<'a>,
    pub markup: Option<&'a Config<'a>>,
    /// Words that recur less than this, by the vocabulary's size, are left to the byte model.
    pub min_bytes_per_entry: usize,
    pub spacing: Spacing,
}

pub const DEFAULT: WordModel = WordModel {
    prose: &DEFAULT_PROSE,
    markup: Some(&DEFAULT_MARKUP),
    min_bytes_per_entry: 190,
    spacing: Spacing::AllLetters,
};
/// For scripts without spaces. Only words of ASCII count as entries: a character always repays its own.
pub const CHARACTERS: WordModel =
    WordModel { min_bytes_per_entry: 450, spacing: Spacing::AsciiLetters, ..DEFAULT };
/// The strongest byte model is the harder to beat.
pub const STRONGEST: WordModel =
    WordModel { prose: &STRONGEST_PROSE, markup: None, min_bytes_per_entry: 280, ..DEFAULT };

/// Level 5 for prose. A symbol takes two bytes of a list, and a class one.
pub const DEFAULT_PROSE: Config = Config {
    contexts: &[
        // Two terms, the first weight, the least rate, and the table in KiB.
        spec(NOTHING, NOTHING, 12, 127, 64),
        spec(whole(Word), NOTHING, 9, 1, 49152),
        spec(last(4, Symbols), NOTHING, 15, 2, 49152),
        spec(last(2, Words), NOTHING, 15, 42, 16384),
        spec(last(6, Words), NOTHING, 30, 4, 49152),
        spec(Term(Column, 0xFC), NOTHING, 12, 2, 2048),
        spec(last(2, Shape), NOTHING, 12, 4, 8192),
    ],
    tree_len: 2,
    unmixed: 1,
    selectors: &[Selector::Byte(Shape, 0)],
    repeats: &[MatchConfig { min_length: 4, spacing: 1 }],
    long_repeat: 100,
    idle_below: 512,
    constants: Constants {
        node_rates: [127, 70, 70, 70, 70, 70, 72, 84, 3, 3, 3, 2, 3, 3, 1, 2],
        estimates: [0, -18, 23, -23, 29, -25, 34, -27, -1, 1, 3, -6, -3, 6, 12, -8],
        shared_rate: 1440,
        prior_rate: 50,
        switch_rate: 1877,
        tree_weight: 38,
        estimate_weight: 9,
        bias: 4688,
        guess: 7911,
        confidence: 541,
        confidence_rate: 84,
        nibble_rate: 300,
        selected_rate: 480,
        early_boost: 32,
        early_span: 9,
        boost: 72,
        decay_rate: 556,
    },
};

/// Level 5 for other text.
pub const DEFAULT_MARKUP: Config = Config {
    contexts: &[
        // Two terms, the first weight, the least rate, and the table in KiB.
        spec(NOTHING, NOTHING, 14, 127, 64),
        spec(whole(Word), NOTHING, 36, 1, 16384),
        spec(last(4, Symbols), NOTHING, 36, 1, 32768),
        spec(last(4, Kinds), NOTHING, 24, 2, 8192),
        spec(last(6, Words), NOTHING, 24, 4, 16384),
    ],
    selectors: &[Selector::Byte(Shape, 0), Selector::Byte(Column, 0)],
    repeats: &[MatchConfig { min_length: 5, spacing: 2 }],
    constants: Constants {
        node_rates: [105, 70, 70, 70, 70, 70, 72, 70, 3, 3, 3, 1, 3, 3, 1, 1],
        estimates: [0, -22, 23, -15, 19, -25, 22, -22, -1, 1, 3, -6, -3, 6, 18, -18],
        shared_rate: 1728,
        switch_rate: 2816,
        tree_weight: 25,
        bias: 7032,
        confidence_rate: 126,
        nibble_rate: 375,
        early_boost: 9,
        boost: 87,
        decay_rate: 356,
        ..DEFAULT_PROSE.constants
    },
    ..DEFAULT_PROSE
};

/// Level 9.
const STRONGEST_PROSE: Config = Config {
    contexts: &[
        // Two terms, the first weight, the least rate, and the table in KiB.
        spec(NOTHING, NOTHING, 8, 127, 64),
        spec(whole(Word), NOTHING, 12, 4, 65536),
        spec(last(4, Symbols), NOTHING, 8, 2, 131072),
        spec(last(2, Words), NOTHING, 8, 42, 32768),
        spec(last(4, Words), NOTHING, 8, 4, 65536),
        spec(last(6, Words), NOTHING, 8, 4, 65536),
        spec(last(1, Shape), NOTHING, 8, 4, 4096),
        spec(last(2, Shape), NOTHING, 8, 4, 16384),
        spec(last(4, Shape), NOTHING, 8, 4, 65536),
        spec(Term(Column, 0xFC), NOTHING, 8, 2, 2048),
        spec(Term(Words, 0xFFFF_0000), NOTHING, 8, 4, 32768),
        spec(whole(Column), last(1, Kinds), 8, 4, 16384),
        spec(whole(Expected), last(2, Symbols), 8, 4, 32768),
        spec(last(4, Kinds), NOTHING, 8, 4, 16384),
        spec(last(4, Marks), NOTHING, 8, 4, 8192),
        spec(whole(Symbols), NOTHING, 8, 4, 65536),
        spec(whole(Word), Term(Words, 0xFFFF_0000), 8, 4, 65536),
        spec(whole(Word), last(2, Shape), 8, 4, 65536),
    ],
    selectors: &[
        Selector::Byte(Shape, 0),
        Selector::Byte(Column, 0),
        Selector::Seen(1),
        Selector::Byte(WordClasses, 0),
    ],
    repeats: &[
        MatchConfig { min_length: 8, spacing: 1 },
        MatchConfig { min_length: 3, spacing: 1 },
    ],
    long_repeat: 1000,
    idle_below: 128,
    constants: Constants {
        tree_weight: 24,
        estimate_weight: 2,
        nibble_rate: 150,
        selected_rate: 63,
        early_boost: 20,
        ..DEFAULT_PROSE.constants
    },
    ..DEFAULT_PROSE
};
