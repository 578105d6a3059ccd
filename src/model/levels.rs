//! The table of levels, which is the only place where a model is chosen.

use std::ops::RangeInclusive;

use super::contest;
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
    /// Takes a block of records, if it wins the [`contest`] with the offers.
    records: Option<Model>,
    /// A block goes to the first model of its kind that does not give it back.
    offers: &'static [(Kind, Model)],
}

const TIERS: &[Tier] = &[
    Tier {
        levels: 1..=1,
        block_size: 8 << 20,
        records: None,
        offers: &[(Kind::Any, Model::QUICK)],
    },
    Tier {
        levels: 2..=3,
        block_size: 64 << 20,
        records: Some(Model::QUICK),
        offers: &[(Kind::Any, Model::SORTED)],
    },
    Tier {
        levels: 4..=6,
        block_size: 16 << 20,
        records: Some(Model::RECORDS),
        offers: &[
            (Kind::Nucleotides, Model::DNA),
            (Kind::LongText, Model::WORDS),
            (Kind::Any, Model::BYTES),
        ],
    },
    Tier {
        levels: 7..=9,
        block_size: 16 << 20,
        records: Some(Model::RECORDS_9),
        offers: &[
            (Kind::Nucleotides, Model::DNA_9),
            (Kind::LongProse, Model::WORDS_9),
            (Kind::Any, Model::BYTES_9),
        ],
    },
];

/// The models of the lower levels, which now and then do better on records than the offers.
const UNDERDOGS: [Model; 2] = [Model::SORTED, Model::QUICK];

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
        let (tier, memory) = (self.tier(), |model: Model| model.encoder_memory(len, self));
        let offers = tier.offers.iter().map(|&(_, model)| memory(model)).max().unwrap_or(0);
        // In a contest, the best payload so far waits for the others.
        tier.records.map_or(offers, |records| {
            let others = UNDERDOGS.into_iter().map(memory).fold(offers, usize::max);
            memory(records).max(others + len)
        })
    }
}

/// Compresses a block to a payload shorter than it, or returns `None` if it is best stored.
pub fn encode(block: &[u8], options: Options) -> Result<Option<(Model, Vec<u8>)>, CodecError> {
    let survey = Survey::of(block);
    // Level 1 gets through noise sooner than the screen would.
    if options.level.get() > 1 && screen::is_incompressible(&survey, options.cancel)? {
        return Ok(None);
    }
    // The quick model finds the copies in a genome, which sorting makes little of.
    let suits = |model| {
        Ok::<_, CodecError>(
            (model == Model::QUICK && survey.is(Kind::Nucleotides))
                || survey.has_records(options.cancel)?,
        )
    };
    let coded = match options.level.tier().records {
        Some(model) if suits(model)? => encode_records(model, &survey, options),
        _ => offer(&survey, options),
    };
    Ok(coded?.filter(|(_, payload)| payload.len() < block.len()))
}

type Coded = Option<(Model, Vec<u8>)>;

fn code(model: Model, survey: &Survey, options: Options) -> Result<Coded, CodecError> {
    options.cancel.check()?;
    Ok(model.encode(survey, options)?.map(|payload| (model, payload)))
}

fn offer(survey: &Survey, options: Options) -> Result<Coded, CodecError> {
    let mut offers = options.level.tier().offers.iter().filter(|(kind, _)| survey.is(*kind));
    offers.find_map(|&(_, model)| code(model, survey, options).transpose()).transpose()
}

fn len_of(coded: &Coded) -> usize {
    coded.as_ref().map_or(usize::MAX, |(_, payload)| payload.len())
}

fn encode_records(model: Model, survey: &Survey, options: Options) -> Result<Coded, CodecError> {
    let mut best = code(model, survey, options)?;
    let is_new = |other: &Model| {
        *other != model && options.level.tier().offers.iter().all(|(_, offered)| offered != other)
    };
    // Sorting gains more from a long block than a static tree does, so samples flatter the tree.
    let weighed = |len: usize| len.saturating_add(if model == Model::QUICK { len / 8 } else { 0 });
    let on_sample =
        |sample: &[u8]| Ok(weighed(len_of(&code(model, &Survey::of(sample), options)?)));
    let rivals = |sample: &[u8]| {
        let (survey, sorted) = (Survey::of(sample), Some(Model::SORTED).filter(is_new));
        let sorted = sorted.map_or(Ok(None), |sorted| code(sorted, &survey, options))?;
        Ok(len_of(&offer(&survey, options)?).min(len_of(&sorted)))
    };
    if best.is_some() && contest::is_clear_win(survey, weighed(len_of(&best)), on_sample, rivals)? {
        return Ok(best);
    }
    let underdogs = UNDERDOGS.into_iter().filter(is_new).map(|other| code(other, survey, options));
    for other in std::iter::once_with(|| offer(survey, options)).chain(underdogs) {
        best = std::cmp::min_by_key(best, other?, len_of);
    }
    Ok(best)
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
