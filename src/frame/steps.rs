//! The steps that may wrap any model. From the data inwards they are: copies from outside the block,
//! UTF-16 to UTF-8, and copies within what is left.

use std::borrow::Cow;

use super::links::Copied;
use crate::base::error::{CodecError, require};
use crate::base::streams::{StreamReader, StreamWriter};
use crate::base::table::Table;
use crate::engine::copies;
use crate::model::classify::{Classified, Kind};
use crate::model::{self, MAX_BLOCK_SIZE, Model, Options};
use crate::transform::copies::{
    Anchors, Grain, Recurrence, Sources, ends_with_old_lines, find, kept_bytes, recurrence,
};
use crate::transform::utf16::{self, Form};

/// Bits of the header's number.
const FAR_COPIES: u64 = 1 << 0;
const NEAR_COPIES: u64 = 1 << 1;
const UTF_16: u64 = 1 << 2;
const BIG_ENDIAN: u64 = 1 << 3;
const MARKED: u64 = 1 << 4;

/// A shorter block cannot repay a step.
const MIN_LEN_FOR_COPIES: usize = 1 << 10;
/// Up to this length, a block in UTF-16 is also tried as it is.
const MAX_TRIED_LEN: usize = 1 << 12;
/// Copies within a block cost its facts and its quick search, so they must make this share of it.
/// The model then needs less memory by as much as the kept bytes take.
const MIN_NEAR_SHARE: usize = 4;
/// A code of copies below this share of the payload leaves little for a model to win back. A level
/// that codes once lets more go.
const NEGLIGIBLE: usize = 32;
const NEGLIGIBLE_IN_HASTE: usize = 4;
/// Copies within a block are tried first if their code seems to be below this share of it.
const CHEAP: usize = 128;
/// A model may code the far copies' bytes at a lower rate than the kept ones, but hardly so much.
const RATE_MARGIN: u64 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Steps {
    pub has_far_copies: bool,
    pub utf16: Option<Form>,
    pub has_near_copies: bool,
}

impl Steps {
    /// Whether the payload is just the model's, of all the block's data.
    pub fn are_none(self) -> bool {
        self == Self::default()
    }

    pub fn to_number(self) -> u64 {
        let of_form = |form: Form| {
            UTF_16 + BIG_ENDIAN * u64::from(form.is_big_endian) + MARKED * u64::from(form.is_marked)
        };
        FAR_COPIES * u64::from(self.has_far_copies)
            + NEAR_COPIES * u64::from(self.has_near_copies)
            + self.utf16.map_or(0, of_form)
    }

    /// `None` unless this release writes the number for some steps.
    pub fn from_number(number: u64) -> Option<Self> {
        let has = |bit: u64| number & bit != 0;
        let form = Form { is_big_endian: has(BIG_ENDIAN), is_marked: has(MARKED) };
        let utf16 = has(UTF_16).then_some(form);
        let steps =
            Self { has_far_copies: has(FAR_COPIES), utf16, has_near_copies: has(NEAR_COPIES) };
        (number != 0 && steps.to_number() == number).then_some(steps)
    }

    /// The most working memory that decoding `size` bytes takes, beside payload and block.
    pub fn decoder_memory(self, model: Model, size: usize) -> usize {
        let inner = if self.utf16.is_some() { narrow_bound(size) } else { size };
        let of_copies = |is_there: bool, len: usize| usize::from(is_there) * (len + copies::MEMORY);
        of_copies(self.has_far_copies, size)
            + self.utf16.map_or(0, |_| inner)
            + of_copies(self.has_near_copies, inner)
            + model.decoder_memory(inner)
    }
}

fn narrow_bound(size: usize) -> usize {
    utf16::max_narrow_len(size).min(MAX_BLOCK_SIZE)
}

/// The most bytes that the model is given for a block.
pub fn model_input_bound(block: &[u8]) -> usize {
    Form::of(block).map_or(block.len(), |_| narrow_bound(block.len()))
}

pub struct Coded<'a> {
    pub steps: Steps,
    pub model: Model,
    pub payload: Cow<'a, [u8]>,
}

impl Coded<'_> {
    /// Puts the fields of one more step before the payload.
    fn within(self, fields: StreamWriter, steps: Steps) -> Result<Coded<'static>, CodecError> {
        Ok(Coded { steps, model: self.model, payload: fields.finish_with(&self.payload)?.into() })
    }
}

/// What the frame adds to a payload, or `None` if it cannot hold it.
pub type Overhead<'a> = &'a dyn Fn(Steps, Model, &[u8]) -> Option<usize>;

/// Within a step, a payload may have any length, and needs no dictionary.
const INNER: Overhead = &|steps, _, _| Some(usize::from(!steps.are_none()));

/// Codes a block with those steps that pay.
pub fn encode<'a>(
    block: &'a [u8],
    far: Option<Copied<&[u8]>>,
    options: Options,
    overhead: Overhead,
) -> Result<Coded<'a>, CodecError> {
    let without = || with_utf16(block, options, overhead);
    let Some(Copied { code, kept }) = far else { return without() };
    let inner = with_utf16(kept, options.with(None).holding(&[]), INNER)?;
    let (inner_len, copied) = (inner.payload.len() as u64, (block.len() - kept.len()) as u64);
    let is_cheap = RATE_MARGIN * code.len() as u64 * kept.len() as u64 <= inner_len * copied;
    // What is left of an array may have lost its rows.
    let is_sound = 2 * kept.len() < block.len() || Classified::of(block).is_text();
    let steps = Steps { has_far_copies: true, ..inner.steps };
    let wrapped = inner.within(fields_of_copies(code, kept)?, steps)?;
    let is_sure = (is_cheap || NEGLIGIBLE * code.len() < wrapped.payload.len()) && is_sound;
    better(wrapped, is_sure && !may_use_dictionary(block, options), without, overhead)
}

fn with_utf16<'a>(
    block: &'a [u8],
    options: Options,
    overhead: Overhead,
) -> Result<Coded<'a>, CodecError> {
    let without = || with_near_copies(block, options, overhead);
    let is_open = options.arrays.is_empty() && !options.level.is_low_on_memory();
    let Some(form) = Form::of(block).filter(|_| is_open) else {
        return without();
    };
    let (text, len) = utf16::forward(block, form)?;
    if len > MAX_BLOCK_SIZE {
        drop(text);
        return without();
    }
    let inner = with_near_copies(&text[..len], options.with(None).holding(&[]), INNER)?;
    let (mut fields, steps) = (StreamWriter::default(), Steps { utf16: Some(form), ..inner.steps });
    fields.number(len - least_narrow_len(block.len(), form));
    let wrapped = inner.within(fields, steps)?;
    drop(text);
    let is_sure = block.len() > MAX_TRIED_LEN && !may_use_dictionary(block, options);
    better(wrapped, is_sure, without, overhead)
}

/// A byte for each unit but the mark, and for an odd byte.
fn least_narrow_len(size: usize, form: Form) -> usize {
    size.div_ceil(2).saturating_sub(form.is_marked.into())
}

/// A sample tells what the copies would cost. The block is first coded the way that this favours,
/// and the other way only if the result leaves doubt.
fn with_near_copies<'a>(
    block: &'a [u8],
    options: Options,
    overhead: Overhead,
) -> Result<Coded<'a>, CodecError> {
    let input = Classified::of(block);
    let without = || by_model(&input, options, overhead);
    let may_copy = block.len() >= MIN_LEN_FOR_COPIES && !options.level.is_low_on_memory();
    let found = may_copy.then(|| recurrence(block)).flatten().filter(|_| input.is_text());
    let Some(found @ Recurrence { grain, is_marked, cost, .. }) = found else { return without() };
    // A model of text sees repeats for itself.
    if !is_marked && input.kind(options.cancel)? != Kind::Records {
        return without();
    }
    let codes_once = options.level.tier().codes_once;
    if CHEAP * cost < block.len() && grain != Grain::Rows {
        let Some((wrapped, code_len)) = near_copies(block, found, options)? else {
            return without();
        };
        let negligible = if codes_once { NEGLIGIBLE_IN_HASTE } else { NEGLIGIBLE };
        let is_sure = negligible * code_len < wrapped.payload.len() && options.arrays.is_empty();
        return better(wrapped, is_sure && !may_use_dictionary(block, options), without, overhead);
    }
    let plain = without()?;
    // The estimate is rough, and a higher level must not pass over what level 1 tries.
    let cost = if is_marked && !codes_once { cost / 2 } else { cost };
    let is_poor =
        plain.payload.len() > cost && (grain != Grain::Rows || ends_with_old_lines(block));
    match is_poor.then(|| near_copies(block, found, options)).transpose()?.flatten() {
        Some((wrapped, _)) => better(wrapped, false, || Ok(plain), overhead),
        None => Ok(plain),
    }
}

/// The block with that step, unless it takes too little; and the length of the copies' code.
fn near_copies(
    block: &[u8],
    Recurrence { grain, has_whole_lines, .. }: Recurrence,
    options: Options,
) -> Result<Option<(Coded<'static>, usize)>, CodecError> {
    let mut anchors = Anchors::within(block.len() as u64, has_whole_lines)?;
    let found = find(block, grain, Sources::default(), &mut anchors, options.cancel)?;
    drop(anchors);
    if MIN_NEAR_SHARE * found.iter().map(|copy| copy.size()).sum::<usize>() < block.len() {
        return Ok(None);
    }
    let code = copies::write(block, &found, false, Sources::default(), options.cancel)?;
    let (kept, steps) =
        (kept_bytes(block, &found)?, Steps { has_near_copies: true, ..Steps::default() });
    drop(found);
    let inner = by_model(&Classified::of(&kept), options.with(None).holding(&[]), INNER)?;
    Ok(Some((inner.within(fields_of_copies(&code, &kept)?, steps)?, code.len())))
}

fn by_model<'a>(
    input: &Classified<'a>,
    options: Options,
    overhead: Overhead,
) -> Result<Coded<'a>, CodecError> {
    let steps = Steps::default();
    let (model, payload) =
        model::encode(input, options, |model, payload| overhead(steps, model, payload))?;
    Ok(Coded { steps, model, payload })
}

fn fields_of_copies(code: &[u8], kept: &[u8]) -> Result<StreamWriter, CodecError> {
    let mut fields = StreamWriter::default();
    fields.push(code)?;
    fields.number(kept.len());
    Ok(fields)
}

fn may_use_dictionary(block: &[u8], options: Options) -> bool {
    options.dictionary.is_some() && options.level.dictionary_models(block.len()).next().is_some()
}

/// Unless the step `is_sure` to pay, the block is coded `without` it too.
fn better<'a>(
    wrapped: Coded<'static>,
    is_sure: bool,
    without: impl FnOnce() -> Result<Coded<'a>, CodecError>,
    overhead: Overhead,
) -> Result<Coded<'a>, CodecError> {
    let len = |it: &Coded| Some(overhead(it.steps, it.model, &it.payload)? + it.payload.len());
    match len(&wrapped) {
        None => without(),
        Some(_) if is_sure => Ok(wrapped),
        own => without().map(|plain| if own < len(&plain) { wrapped } else { plain }),
    }
}

/// Reads the fields of a step of copies that makes `size` bytes: their code, and the length of what
/// they leave.
pub fn read_copies<'a>(
    payload: &mut StreamReader<'a>,
    size: usize,
) -> Result<(&'a [u8], usize), CodecError> {
    Ok((payload.stream()?, payload.number(size)?))
}

/// Fills `output` by the model and all steps but the far copies, whose fields are behind `payload`.
pub fn decode(
    steps: Steps,
    model: Model,
    mut payload: StreamReader,
    output: &mut [u8],
    options: Options,
) -> Result<(), CodecError> {
    if let Some(form) = steps.utf16 {
        let least = least_narrow_len(output.len(), form);
        let mut text = Table::zeroed(least + payload.number(narrow_bound(output.len()) - least)?)?;
        decode(Steps { utf16: None, ..steps }, model, payload, &mut text, options)?;
        utf16::inverse(&text, form, output)
    } else if steps.has_near_copies {
        let (code, len) = read_copies(&mut payload, output.len())?;
        let mut kept = Table::zeroed(len)?;
        decode(Steps::default(), model, payload, &mut kept, options)?;
        copies::read(code, &kept, Sources::default(), output, options.cancel)
    } else {
        require(model == Model::STORED || !output.is_empty())?;
        model.decode(payload.last(), output, options)
    }
}
