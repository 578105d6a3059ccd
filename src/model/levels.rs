//! The table of levels: the only place that says which models code which blocks, and how hard they
//! work. [`choose`](super::choose) reads it.

use std::ops::RangeInclusive;

use self::Fallback::{Characters, Documents, Noise};
use super::classify::Kind::{self, Binary, Markup, Nucleotides, Prose, Records, TextRecords};
use super::effort::{ArraysEffort, QuickEffort, RecordsEffort, Strength};
use super::ids::Model;
use crate::engine::field_tree::Effort;
use crate::engine::trained::guess::MAX_LEN;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// A block goes to the first choice that it fits, and whose model does not give it back.
#[derive(Debug)]
pub struct Choice {
    /// None stands for all, so that the block need not be classified.
    pub kinds: &'static [Kind],
    pub min_len: usize,
    pub model: Model,
    /// These are tried on samples, the quickest first, and may code the block too.
    pub rivals: &'static [Model],
}

const fn choice(
    kinds: &'static [Kind],
    min_len: usize,
    model: Model,
    rivals: &'static [Model],
) -> Choice {
    Choice { kinds, min_len, model, rivals }
}

const ANY: &[Kind] = &[];

/// Blocks that one more model codes, whole. It is quick beside the level's own, and no sample shows
/// its worth.
#[derive(Debug)]
pub enum Fallback {
    /// Such as compressed files, which may recur. The other models expand what is new.
    Noise,
    /// A document may list one column after another, and only one model predicts them so.
    Documents,
    /// Whatever that model takes.
    Characters,
}

impl Fallback {
    pub fn model(&self) -> Model {
        match self {
            Self::Noise => Model::QUICK,
            Self::Documents => Model::COLUMNS,
            Self::Characters => Model::CHARACTERS,
        }
    }
}

/// Levels that work alike.
#[derive(Debug)]
pub struct Tier {
    levels: RangeInclusive<u8>,
    pub block_size: usize,
    /// Whether noise is looked for, and stored. Level 1 codes it in less time than that takes.
    pub stores_noise: bool,
    /// Whether a sample alone decides between a model and its rivals, and spares a second coding.
    pub codes_once: bool,
    choices: &'static [Choice],
    fallbacks: &'static [Fallback],
    /// For a tight `memlimit`. These are the first release's, so a limit that did then still does.
    low_memory_choices: &'static [Choice],
    /// With a dictionary, each of these also codes a block of these lengths. On a longer block they
    /// would take time and save nothing.
    dictionary_models: &'static [(Model, RangeInclusive<usize>)],
    /// The most contexts in a dictionary that is trained at this level.
    pub dictionary_contexts: usize,
    /// Whether a little new text between far copies is coded by what it learns from those.
    pub learns_around_patches: bool,
    /// The array model codes an array with each of these, and keeps the shortest.
    pub arrays: &'static [ArraysEffort],
    /// Whether the models of bytes get a trial on numbers that show no repeats.
    pub doubts_arrays: bool,
    pub quick: QuickEffort,
    pub records: RecordsEffort,
}

const LEVEL_1: Tier = Tier {
    levels: 1..=1,
    block_size: 8 * MIB,
    stores_noise: false,
    codes_once: true,
    choices: &[
        choice(&[Records], 0, Model::COLUMNS, &[]),
        choice(&[TextRecords], 0, Model::QUICK, &[Model::COLUMNS]),
        choice(ANY, 0, Model::QUICK, &[]),
    ],
    fallbacks: &[],
    arrays: &[ArraysEffort::QUICK],
    quick: QuickEffort { lookback_bits: 6, nests_prelude: false },
    ..LEVEL_3
};

const LEVEL_3: Tier = Tier {
    levels: 2..=3,
    block_size: 64 * MIB,
    choices: &[
        choice(&[Records], 0, Model::COLUMNS, &[Model::SORTED]),
        choice(&[Nucleotides], 0, Model::QUICK, &[]),
        choice(&[TextRecords], 0, Model::SORTED, &[Model::COLUMNS, Model::QUICK]),
        choice(ANY, 0, Model::SORTED, &[Model::QUICK]),
    ],
    fallbacks: &[Noise],
    low_memory_choices: &[choice(ANY, 0, Model::SORTED, &[])],
    dictionary_models: &[(Model::TRAINED, 1..=MIB)],
    dictionary_contexts: 4,
    learns_around_patches: false,
    ..LEVEL_5
};

const LEVEL_5: Tier = Tier {
    levels: 4..=5,
    block_size: 16 * MIB,
    stores_noise: true,
    codes_once: false,
    choices: &[
        choice(&[Nucleotides], 0, Model::DNA, &[Model::QUICK]),
        choice(&[Records], 0, Model::RECORDS, &[Model::COLUMNS, Model::SORTED, Model::BYTES]),
        choice(&[TextRecords], 0, Model::CHARACTERS, &[Model::RECORDS]),
        choice(&[TextRecords], MIB, Model::WORDS, &[Model::RECORDS]),
        choice(&[Records, TextRecords], 0, Model::BYTES, &[Model::RECORDS, Model::SORTED]),
        choice(&[Prose, Markup], 0, Model::CHARACTERS, &[]),
        choice(&[Prose, Markup], MIB, Model::WORDS, &[Model::QUICK]),
        // In long prose that has no words, a few bytes of context are too few.
        choice(&[Prose], 4 * MIB, Model::SORTED, &[Model::BYTES]),
        choice(&[Binary], 64 * KIB, Model::BYTES, &[Model::QUICK, Model::SORTED]),
        choice(ANY, 256 * KIB, Model::BYTES, &[Model::QUICK, Model::SORTED]),
        choice(ANY, 0, Model::BYTES, &[]),
    ],
    fallbacks: &[Noise, Documents],
    low_memory_choices: &[
        choice(&[Nucleotides], 0, Model::DNA, &[]),
        choice(ANY, MIB, Model::WORDS, &[]),
        choice(ANY, 0, Model::BYTES, &[]),
    ],
    dictionary_models: &[(Model::TRAINED, 1..=64 * KIB - 1), (Model::PRIMED, 4 * KIB..=MAX_LEN)],
    dictionary_contexts: 7,
    learns_around_patches: true,
    arrays: &[ArraysEffort::QUICK, ArraysEffort::THOROUGH],
    doubts_arrays: false,
    quick: QuickEffort { lookback_bits: 4, nests_prelude: true },
    records: RecordsEffort {
        strength: Strength::Default,
        tree: Effort::DEFAULT,
        fallbacks: &[],
        is_quick: true,
    },
};

const LEVEL_6: Tier = Tier {
    levels: 6..=6,
    records: RecordsEffort {
        strength: Strength::Default,
        tree: Effort::THOROUGH,
        fallbacks: &[Effort::DEFAULT],
        is_quick: false,
    },
    ..LEVEL_5
};

const LEVEL_9: Tier = Tier {
    levels: 7..=9,
    doubts_arrays: true,
    choices: &[
        choice(&[Nucleotides], 0, Model::DNA_9, &[Model::QUICK]),
        choice(&[Records], 0, Model::RECORDS_9, &[Model::COLUMNS, Model::SORTED, Model::BYTES_9]),
        choice(&[Records, TextRecords], 0, Model::BYTES_9, &[Model::RECORDS_9, Model::SORTED]),
        choice(&[Prose], MIB, Model::WORDS_9, &[]),
        choice(&[Binary], 64 * KIB, Model::BYTES_9, &[Model::QUICK, Model::SORTED]),
        choice(ANY, 256 * KIB, Model::BYTES_9, &[Model::QUICK, Model::SORTED]),
        choice(ANY, 0, Model::BYTES_9, &[]),
    ],
    fallbacks: &[Noise, Documents, Characters],
    low_memory_choices: &[
        choice(&[Nucleotides], 0, Model::DNA_9, &[]),
        choice(&[Prose], MIB, Model::WORDS_9, &[]),
        choice(ANY, 0, Model::BYTES_9, &[]),
    ],
    dictionary_contexts: 12,
    records: RecordsEffort {
        strength: Strength::Strongest,
        tree: Effort::STRONGEST,
        fallbacks: &[Effort::DEFAULT, Effort::THOROUGH],
        ..LEVEL_6.records
    },
    ..LEVEL_5
};

static TIERS: [Tier; 5] = [LEVEL_1, LEVEL_3, LEVEL_5, LEVEL_6, LEVEL_9];

/// How hard to work, from 1 (fastest) to 9 (smallest).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    number: u8,
    is_low_on_memory: bool,
}

impl Level {
    pub const DEFAULT: Self = Self { number: 5, is_low_on_memory: false };

    pub fn new(number: u8) -> Option<Self> {
        (1..=9).contains(&number).then_some(Self { number, ..Self::DEFAULT })
    }

    pub fn get(self) -> u8 {
        self.number
    }

    pub fn low_on_memory(self, is_low_on_memory: bool) -> Self {
        Self { is_low_on_memory, ..self }
    }

    pub fn is_low_on_memory(self) -> bool {
        self.is_low_on_memory
    }

    pub fn tier(self) -> &'static Tier {
        TIERS.iter().find(|tier| tier.levels.contains(&self.number)).expect("one for each level")
    }

    pub fn choices(self) -> &'static [Choice] {
        if self.is_low_on_memory { self.tier().low_memory_choices } else { self.tier().choices }
    }

    pub fn fallbacks(self) -> &'static [Fallback] {
        if self.is_low_on_memory { &[] } else { self.tier().fallbacks }
    }

    pub fn dictionary_models(self, len: usize) -> impl Iterator<Item = Model> {
        let rows = self.tier().dictionary_models.iter();
        rows.filter(move |(_, lens)| lens.contains(&len)).map(|&(model, _)| model)
    }
}
