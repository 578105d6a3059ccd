//! The table of levels, which is the only place where a model is chosen.

use std::ops::RangeInclusive;

use super::options::{Level, Options};
use super::registry::Model;
use super::screen;
use super::survey::{Kind, Survey};
use super::trained;
use crate::base::error::CodecError;

/// Levels that work alike.
struct Tier {
    levels: RangeInclusive<u8>,
    block_size: usize,
    /// A block goes to the first model of its kind that does not give it back.
    offers: &'static [(Kind, Model)],
}

const TIERS: &[Tier] = &[
    Tier { levels: 1..=1, block_size: 8 << 20, offers: &[(Kind::Any, Model::QUICK)] },
    Tier { levels: 2..=3, block_size: 64 << 20, offers: &[(Kind::Any, Model::SORTED)] },
    Tier {
        levels: 4..=6,
        block_size: 16 << 20,
        offers: &[
            (Kind::Nucleotides, Model::DNA),
            (Kind::LongText, Model::WORDS),
            (Kind::Any, Model::BYTES),
        ],
    },
    Tier {
        levels: 7..=9,
        block_size: 16 << 20,
        offers: &[
            (Kind::Nucleotides, Model::DNA_9),
            (Kind::LongProse, Model::WORDS_9),
            (Kind::Any, Model::BYTES_9),
        ],
    },
];

impl Level {
    fn tier(self) -> &'static Tier {
        TIERS.iter().find(|tier| tier.levels.contains(&self.get())).expect("a tier for each level")
    }

    pub fn default_block_size(self) -> usize {
        self.tier().block_size
    }

    /// The models that use a dictionary, to be tried on a block of `len` bytes. On a block of many
    /// megabytes they take time and save nothing.
    pub fn dictionary_models(self, len: usize) -> &'static [Model] {
        match (self.get(), len) {
            (_, 0) => &[],
            (_, ..0x1000) | (..=3, ..=0x10_0000) => &[Model::TRAINED],
            (4.., ..0x1_0000) => &[Model::TRAINED, Model::PRIMED],
            (4.., ..=trained::MAX_LEN) => &[Model::PRIMED],
            _ => &[],
        }
    }

    /// The most working memory that [`encode`] takes for `len` bytes, beside the block itself.
    pub fn encoder_memory(self, len: usize) -> usize {
        let offers = self.tier().offers.iter();
        offers.map(|(_, model)| model.encoder_memory(len, self)).max().unwrap_or(0)
    }
}

/// Compresses a block to a payload shorter than it, or returns `None` if it is best stored.
pub fn encode(block: &[u8], options: Options) -> Result<Option<(Model, Vec<u8>)>, CodecError> {
    let survey = Survey::of(block);
    // Level 1 gets through noise sooner than the screen would.
    if options.level.get() > 1 && screen::is_incompressible(&survey, options.cancel)? {
        return Ok(None);
    }
    for &(kind, model) in options.level.tier().offers {
        options.cancel.check()?;
        if survey.is(kind)
            && let Some(payload) = model.encode(&survey, options)?
        {
            return Ok((payload.len() < block.len()).then_some((model, payload)));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_is_in_one_tier_that_takes_any_block() {
        for level in 1..=9 {
            let tiers: Vec<_> = TIERS.iter().filter(|tier| tier.levels.contains(&level)).collect();
            assert_eq!(tiers.len(), 1, "level {level}");
            assert_eq!(tiers[0].offers.last().unwrap().0, Kind::Any, "level {level}");
        }
    }
}
