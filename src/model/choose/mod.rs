//! Picks the model for a block, by the [table of levels](super::levels).
//!
//! The table names a model for each kind of block, and that model codes it. Where the table names
//! rivals too, each codes a sample. Its rate there is scaled to the block, and lowered as far as the
//! block repeats itself more than the sample does. A rival whose forecast beats the payload in hand
//! goes on to a longer sample, and from there to the block, and the shortest payload is kept. Level 1
//! has no time for that: the first sample picks its one model. The table's [`Fallback`]s are for
//! what no sample can show.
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
use super::levels::{Choice, Fallback, Level};
use super::options::Options;
use super::{arrays, trained};
use crate::base::error::CodecError;

const SAMPLE_LEN: usize = 64 << 10;
const STRETCHES: usize = 4;
/// Even without repeats, a model may come down to this share of its rate on the first sample.
const LEARNED: f64 = 0.875;
/// Stored tables and plans weigh on the first sample and the second, whatever repeats may save.
const WITHOUT_TABLES: [f64; 2] = [0.7, 0.93];
/// Where sorting loses by this factor, a slower model of text is not tried.
const HOPELESS: f64 = 1.5;
/// Bytes that keep this share of their length are noise.
const NOISY: f64 = 0.875;

type Coded = (Model, Vec<u8>);

/// Codes the block. `header_len` tells what the frame adds to a payload, or `None` if it cannot
/// hold it. A dictionary is used only where it saves bytes.
pub fn encode<'a>(
    input: &Classified<'a>,
    options: Options,
    header_len: impl Fn(Model, &[u8]) -> Option<usize>,
) -> Result<(Model, Cow<'a, [u8]>), CodecError> {
    let section_len = |model, payload: &[u8]| Some(header_len(model, payload)? + payload.len());
    let (block, mut coded) = (input.block, Vec::new());
    let dictionary_models = options.level.dictionary_models(block.len());
    for model in dictionary_models.filter(|_| options.dictionary.is_some()) {
        let Some(payload) = model.encode(input, options)? else { continue };
        if model == Model::TRAINED
            && section_len(model, &payload).is_some()
            && trained::is_clearly_best(block, payload.len())
        {
            return Ok((model, payload.into()));
        }
        coded.push((model, payload));
    }
    let alone = encode_alone(input, options)?;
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
        (choice.rivals.iter().copied().chain(level.fallbacks().iter().map(Fallback::model)))
            .map(|rival| len + memory(rival))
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
    let rivals = if codes_once(input, options) { &[] } else { choice.rivals };
    let mut best = challenge(first, rivals, input, options)?;
    for fallback in options.level.fallbacks() {
        let is_due = match fallback {
            Fallback::Noise => {
                input.kind(options.cancel)? == Kind::Binary
                    && best.1.len() as f64 > NOISY * input.novelty() * len as f64
            }
            Fallback::Documents => {
                best.0.cuts_fields() && input.records(options.cancel)?.has_documents
            }
            Fallback::Characters => true,
        };
        if is_due && best.0 != fallback.model() {
            best = shorter(best, code(fallback.model(), input, options)?);
        }
    }
    Ok(Some(best))
}

fn codes_once(input: &Classified, options: Options) -> bool {
    options.level.tier().codes_once && input.block.len() > 2 * SAMPLE_LEN
}

/// The model that codes the block first. Where no other will, it is the one that does best on a
/// sample, on which a model of fields has more to learn than one of text.
fn favourite(choice: &Choice, input: &Classified, options: Options) -> Result<Model, CodecError> {
    if choice.rivals.is_empty() || !codes_once(input, options) {
        return Ok(choice.model);
    }
    let sample = sample::lines(input.block, STRETCHES, SAMPLE_LEN / 4);
    let (sample, mut best) = (input.with_bytes(&sample), (f64::MAX, choice.model));
    for &model in [choice.model].iter().chain(choice.rivals) {
        let Some((_, payload)) = code(model, &sample, options)? else { continue };
        let size = payload.len() as f64 * if model.cuts_fields() { LEARNED } else { 1.0 };
        if size < best.0 {
            best = (size, model);
        }
    }
    Ok(best.1)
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
            && let Some(coded) = code(favourite(choice, input, options)?, input, options)?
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

/// The shortest of the payload in hand and those of the rivals that two samples say may beat it.
fn challenge(
    mut best: Coded,
    rivals: &[Model],
    input: &Classified,
    options: Options,
) -> Result<Coded, CodecError> {
    let len = input.block.len();
    // Each with the block's size at the rate of its last sample, and its forecast.
    let mut rivals: Vec<_> = rivals.iter().map(|&rival| (rival, None, 0.0)).collect();
    for sample_len in [SAMPLE_LEN, (SAMPLE_LEN * len).isqrt(), len] {
        if rivals.is_empty() {
            break;
        }
        let sample = sample::lines(input.block, STRETCHES, sample_len);
        let sample = input.with_bytes(&sample);
        for (rival, earlier, forecast) in std::mem::take(&mut rivals) {
            let in_hand = best.1.len() as f64;
            let tried = (forecast < in_hand).then(|| code(rival, &sample, options));
            let Some(coded) = tried.transpose()?.flatten() else { continue };
            let scaled = coded.1.len() as f64 * len as f64 / sample.block.len() as f64;
            let forecast = scaled * fall(rival, earlier.map(|it: f64| scaled / it), &sample, input);
            if !sample.is_sample {
                best = shorter(best, Some(coded));
            } else if forecast < in_hand {
                rivals.push((rival, Some(scaled), forecast));
            }
            if rival == Model::SORTED && forecast > HOPELESS * in_hand {
                break;
            }
        }
    }
    Ok(best)
}

/// The factor by which a rival's rate will fall from the sample to the block. Of the second sample,
/// which is halfway by ratio, it is known by what factor the rate `fell` from the first.
fn fall(rival: Model, fell: Option<f64>, sample: &Classified, input: &Classified) -> f64 {
    if !sample.is_sample {
        return 1.0;
    }
    // A repeat is not free, hence the power 3/4. It is taken by roots, on which all machines agree.
    let novelty = (input.novelty() / sample.novelty()).min(1.0);
    let by_repeats = novelty / novelty.sqrt().sqrt();
    let has_tables = rival.cuts_fields() || rival == Model::QUICK;
    let [first, second] = if has_tables { WITHOUT_TABLES } else { [1.0; 2] };
    match fell {
        None => (by_repeats * first).min(LEARNED),
        Some(fell) => (by_repeats * fell.min(1.0)).sqrt() * second,
    }
}
