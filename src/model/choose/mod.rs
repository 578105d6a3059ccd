//! Picks the model for a block, by the [table of levels](super::levels).
//!
//! The table names a model for each kind of block, and that model codes it. Where the table names
//! rivals too, all of them code a sample, which gives a [`forecast`] of each rival's size. If the
//! least is close to the payload in hand, that rival codes the block as well, and the shorter payload
//! is kept. So a block is coded once, or twice when it is close.
//!
//! A block of [`numbers`] goes to the array model first, and to the table only if that may lose.

mod incompressible;
mod numbers;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use self::incompressible::is_incompressible;
use super::classify::{Classified, Kind, sample};
use super::ids::Model;
use super::levels::{Choice, Level};
use super::options::Options;
use super::{arrays, trained};
use crate::base::error::CodecError;

const SAMPLE_LEN: usize = 64 << 10;
const STRETCHES: usize = 4;
/// A model that learns less than this may only be blind to what a rival will learn.
const LEAST_LEARNING: f64 = 0.8;
/// A second sample repays its time where the block is this many times as long.
const LEAST_SPARED: usize = 4;
/// Where one model of text loses by this factor, a slower one is not tried.
const HOPELESS: f64 = 1.8;

type Coded = (Model, Vec<u8>);

/// Codes the block. `header_len` tells what the frame adds to a payload, or `None` if it cannot
/// hold it. A dictionary is used only where it saves bytes.
pub fn encode<'a>(
    block: &'a [u8],
    options: Options,
    header_len: impl Fn(Model, &[u8]) -> Option<usize>,
) -> Result<(Model, Cow<'a, [u8]>), CodecError> {
    let section_len = |model, payload: &[u8]| Some(header_len(model, payload)? + payload.len());
    let (input, mut coded) = (Classified::of(block), Vec::new());
    let dictionary_models = options.level.dictionary_models(block.len());
    for model in dictionary_models.filter(|_| options.dictionary.is_some()) {
        let Some(payload) = model.encode(&input, options)? else { continue };
        if model == Model::TRAINED
            && section_len(model, &payload).is_some()
            && trained::is_clearly_best(block, payload.len())
        {
            return Ok((model, payload.into()));
        }
        coded.push((model, payload));
    }
    let alone = encode_alone(&input, options)?;
    let alone = alone.filter(|(_, payload)| payload.len() < block.len());
    let alone = alone.map_or((Model::STORED, block.into()), |(model, own)| (model, own.into()));
    let all = [alone].into_iter().chain(coded.into_iter().map(|(model, own)| (model, own.into())));
    let len = |(model, payload): &(_, Cow<_>)| section_len(*model, payload).unwrap_or(usize::MAX);
    Ok(all.min_by_key(len).expect("any block can be stored"))
}

/// The most working memory that [`encode`] takes for `len` bytes, beside the block itself.
pub fn encoder_memory(level: Level, len: usize, has_dictionary: bool) -> usize {
    let memory = |model: Model| model.encoder_memory(len, level);
    // The first payload waits for the rival's.
    let for_choice = |choice: &Choice| {
        (choice.rivals.iter().chain(level.fallbacks()))
            .map(|&rival| len + memory(rival))
            .fold(memory(choice.model), usize::max)
    };
    let for_dictionary = level.dictionary_models(len).filter(|_| has_dictionary).map(memory);
    let for_arrays = if level.is_low_on_memory() { len } else { memory(Model::ARRAYS) };
    level.choices().iter().map(for_choice).fold(for_arrays, usize::max)
        + for_dictionary.sum::<usize>()
}

/// Without a dictionary. `None` if the block is best stored.
fn encode_alone(input: &Classified, options: Options) -> Result<Option<Coded>, CodecError> {
    let has_room = !options.level.is_low_on_memory();
    let Some(encoded) = has_room.then(|| arrays::encode(input, options)).transpose()?.flatten()
    else {
        return encode_bytes(input, options);
    };
    let may_lose = numbers::may_lose(&encoded, input, options, |sample| {
        let tried = code_by_table(sample, input.block.len(), options)?;
        Ok(tried.map(|(_, (_, payload))| payload.len()))
    })?;
    let other = may_lose.then(|| encode_bytes(input, options)).transpose()?.flatten();
    let both = other.into_iter().chain([(Model::ARRAYS, encoded.payload)]);
    Ok(both.min_by_key(|(_, payload)| payload.len()))
}

fn encode_bytes(input: &Classified, options: Options) -> Result<Option<Coded>, CodecError> {
    let len = input.block.len();
    if len == 0 || (options.level.tier().stores_noise && is_incompressible(input, options.cancel)?)
    {
        return Ok(None);
    }
    let Some((choice, first)) = code_by_table(input, len, options)? else { return Ok(None) };
    let second = challenge(&first, choice.rivals, input, options)?;
    let mut best = shorter(first, second);
    // A document may list one column after another, which no sample shows. Only the column model
    // then predicts one from another.
    let is_by_rows = [Model::RECORDS, Model::RECORDS_9].contains(&best.0);
    if is_by_rows && input.records(options.cancel)?.has_documents {
        best = shorter(best, code(Model::COLUMNS, input, options)?);
    }
    for &model in options.level.fallbacks() {
        best = shorter(best, code(model, input, options)?);
    }
    Ok(Some(best))
}

fn shorter(first: Coded, second: Option<Coded>) -> Coded {
    second.filter(|second| second.1.len() < first.1.len()).unwrap_or(first)
}

/// Codes `input` by the first model that takes it, of those for a block of `len` such bytes.
fn code_by_table(
    input: &Classified,
    len: usize,
    options: Options,
) -> Result<Option<(&'static Choice, Coded)>, CodecError> {
    for choice in options.level.choices().iter().filter(|choice| len >= choice.min_len) {
        if (choice.kinds.is_empty() || choice.kinds.contains(&input.kind(options.cancel)?))
            && let Some(coded) = code(choice.model, input, options)?
        {
            return Ok(Some((choice, coded)));
        }
    }
    Ok(None)
}

fn code(model: Model, input: &Classified, options: Options) -> Result<Option<Coded>, CodecError> {
    options.cancel.check()?;
    Ok(model.encode(input, options)?.map(|payload| (model, payload)))
}

/// Codes the block by the best of the rivals, if a sample says that it may beat the first model.
fn challenge(
    (first, payload): &Coded,
    rivals: &[Model],
    input: &Classified,
    options: Options,
) -> Result<Option<Coded>, CodecError> {
    if rivals.is_empty() {
        return Ok(None);
    }
    let sample = sample::lines(input.block, STRETCHES, SAMPLE_LEN);
    let sample = input.with_bytes(&sample);
    let (is_whole, len) = (sample.block.len() == input.block.len(), payload.len() as f64);
    // Among models of text alone, repeated lines favour none.
    let has_fields = rivals.iter().chain([first]).any(|model| model.cuts_fields());
    let novelty = if is_whole || !has_fields { None } else { Some(input.novelty()) };
    // A sample hides most repeated lines, which a model of text codes for next to nothing.
    let scaled = |sample: &Classified, (model, payload): &Coded| {
        let novelty = novelty.filter(|_| !model.cuts_fields());
        let scale = input.block.len() as f64 / sample.block.len() as f64;
        payload.len() as f64 * scale * novelty.map_or(1.0, |all| (all / sample.novelty()).min(1.0))
    };
    let own = if is_whole { None } else { code_by_table(&sample, input.block.len(), options)? };
    let learning = own.as_ref().map_or(1.0, |(_, own)| len / scaled(&sample, own));
    // In bases there is little to learn, for any model.
    let has_more = input.kind(options.cancel)? != Kind::Nucleotides;
    let learning = if has_more { learning.min(LEAST_LEARNING) } else { 1.0 };
    let close = len * options.level.tier().close;
    let mut forecasts = Vec::new();
    for &rival in rivals {
        let Some(tried) = code(rival, &sample, options)? else { continue };
        let mut size =
            scaled(&sample, &tried) * if is_whole { 1.0 } else { forecast(rival, learning) };
        // Where the first model learned only that the block repeats, so will any model of text.
        if let Some((_, own)) = own.as_ref().filter(|_| !has_fields) {
            size = size.min(close * tried.1.len() as f64 / own.1.len() as f64);
        }
        forecasts.push((size, tried));
        if size > HOPELESS * len && has_fields && !rival.cuts_fields() {
            break;
        }
    }
    let Some((size, tried)) = forecasts.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Ok(None);
    };
    if is_whole || size >= close {
        return Ok(is_whole.then_some(tried));
    }
    // What a model of fields learned tells little of what one of text will. So that codes a second
    // sample, halfway to the block by ratio, and is taken to learn as much again.
    let (rival, halfway) = (tried.0, (sample.block.len() * input.block.len()).isqrt());
    if first.cuts_fields() && !rival.cuts_fields() && LEAST_SPARED * halfway < input.block.len() {
        let longer = sample::lines(input.block, STRETCHES, halfway);
        let longer = input.with_bytes(&longer);
        if let Some(again) = code(rival, &longer, options)?
            && let size = scaled(&longer, &again)
            && size * (size / scaled(&sample, &tried)).min(1.0) > len
        {
            return Ok(None);
        }
    }
    code(rival, input, options)
}

/// The factor by which a rival's rate will fall from the sample to the block, if the first model's
/// fell by `learning`. Plans weigh on a sample, so a model of fields gains more than one of text:
/// the power 5/4 against 3/4, taken by roots, on which all machines agree.
fn forecast(rival: Model, learning: f64) -> f64 {
    let root = learning.sqrt().sqrt();
    if rival.cuts_fields() { learning * root } else { learning / root }
}
