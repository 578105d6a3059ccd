//! Decodes a series, a batch at a time.

use fearless_simd::Simd;

use super::coding::{Coding, Fill, IDS, MAX_RANKS, positive};
use super::contexts::{self, CORRECTION_CONTEXTS, Neighbourhood};
use super::ids;
use super::numbers::NumberReader;
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::simd::{Kernel, Path};
use crate::base::streams::StreamReader;
use crate::base::table::Table;
use crate::engine::static_tree::groups::GROUP;
use crate::transform::numbers::column::{Column, Element};
use crate::transform::numbers::mapping::Mapping;
use crate::transform::numbers::predictor::Predictor;
use crate::transform::numbers::{BATCH, FILL};

/// Fills the column's places in `bytes`.
pub fn series<'a>(
    reader: &mut StreamReader<'a>,
    column: Column,
    bytes: &mut [u8],
    cancel: &'a Cancel,
) -> Result<(), CodecError> {
    if reader.clone().number(IDS)? == IDS {
        reader.number(IDS)?;
        let mut values = vec![0; positive(reader, column.count().min(MAX_RANKS))?];
        list(reader, column.element, &mut values, cancel)?;
        return ids::read(reader, &values, column, bytes, cancel);
    }
    let mut coding = Coding::read(reader, column.element, column.count())?;
    if let Mapping::Ranks { values, .. } = &mut coding.mapping {
        list(reader, column.element, values, cancel)?;
    }
    streams(reader, &coding, column, bytes, cancel)
}

fn list<'a>(
    reader: &mut StreamReader<'a>,
    element: Element,
    values: &mut [i64],
    cancel: &'a Cancel,
) -> Result<(), CodecError> {
    let (column, mut bytes) =
        (Column::dense(element, values.len()), vec![0; values.len() * element.width]);
    let coding = Coding::read(reader, element, values.len())?;
    require(!matches!(coding.mapping, Mapping::Ranks { .. }))?;
    streams(reader, &coding, column, &mut bytes, cancel)?;
    column.load(&bytes, 0, values);
    Ok(())
}

fn streams<'a>(
    reader: &mut StreamReader<'a>,
    coding: &Coding,
    column: Column,
    bytes: &mut [u8],
    cancel: &'a Cancel,
) -> Result<(), CodecError> {
    let count = column.count();
    let choices = reader.bare_stream(coding.choices_len(count))?;
    require(
        choices.iter().all(|pair| usize::from((pair % 16).max(pair / 16)) < coding.filters.len()),
    )?;
    let neighbourhood = Neighbourhood::read(reader, count, coding.fill.is_some())?;
    let contexts = neighbourhood.as_ref().map_or(1, Neighbourhood::contexts);
    let residuals = NumberReader::new(reader, count, contexts, cancel)?;
    let neighbourhood = neighbourhood.filter(|_| residuals.groups.has_contexts());
    let top = reader.number(65)?.checked_sub(1);
    let corrections = top.map(|top| Corrections::read(reader, top, count, cancel)).transpose()?;
    let predictor = Predictor::new(&coding.filters, coding.inpainting(), count)?;
    Path::chosen().run(Decoding {
        coding,
        column,
        bytes,
        neighbourhood,
        residuals,
        predictor,
        choices,
        corrections,
        cancel,
    })
}

struct Corrections<'a> {
    /// The bit length from which their contexts count.
    top: u32,
    /// A bit for each batch that has any.
    flags: &'a [u8],
    numbers: NumberReader<'a>,
}

impl<'a> Corrections<'a> {
    fn read(
        reader: &mut StreamReader<'a>,
        top: usize,
        count: usize,
        cancel: &'a Cancel,
    ) -> Result<Self, CodecError> {
        let flags = reader.bare_stream(count.div_ceil(8 * BATCH))?;
        let firsts = (0..count).step_by(BATCH).filter(|&first| is_flagged(flags, first));
        let count = firsts.map(|first| BATCH.min(count - first)).sum();
        require(count > 0)?;
        let numbers = NumberReader::new(reader, count, CORRECTION_CONTEXTS, cancel)?;
        Ok(Self { top: top as u32, flags, numbers })
    }
}

fn is_flagged(flags: &[u8], first: usize) -> bool {
    flags[first / BATCH / 8] >> (first / BATCH % 8) & 1 == 1
}

struct Decoding<'a, 'b> {
    coding: &'b Coding,
    column: Column,
    bytes: &'b mut [u8],
    neighbourhood: Option<Neighbourhood>,
    residuals: NumberReader<'a>,
    predictor: Option<Predictor>,
    choices: &'a [u8],
    corrections: Option<Corrections<'a>>,
    cancel: &'a Cancel,
}

impl Kernel for Decoding<'_, '_> {
    type Output = Result<(), CodecError>;

    #[inline(always)]
    fn run<V: Simd>(mut self, simd: V) -> Self::Output {
        let (count, Coding { mapping, fill, .. }) = (self.column.count(), self.coding);
        let reach = self.neighbourhood.as_ref().map_or(0, Neighbourhood::reach);
        let stride = self.neighbourhood.as_ref().map_or(BATCH, Neighbourhood::stride);
        let mut past = Table::<u8>::scratch(2 * reach + 8 * BATCH)?;
        past[..reach].fill(0);
        let (mut numbers, mut corrections) = ([0; BATCH], [0; BATCH]);
        let (mut end, mut unit) = (reach, mapping.unit(0));
        for first in (0..count).step_by(BATCH) {
            if first % (64 * BATCH) == 0 {
                self.cancel.check()?;
            }
            if end + BATCH > past.len() {
                past.copy_within(end - reach..end, 0);
                end = reach;
            }
            let (start, numbers) = (end, &mut numbers[..BATCH.min(count - first)]);
            end += numbers.len().next_multiple_of(GROUP);
            self.column.prefetch(self.bytes, first, numbers.len());
            self.residuals.unpacker.prefetch(numbers.len());
            for from in (start..end).step_by(stride) {
                let to = end.min(from + stride);
                if let Some(neighbourhood) = &self.neighbourhood {
                    for at in (from..to).step_by(GROUP) {
                        let contexts = neighbourhood.of_group(simd, &past[..at]);
                        past[at..at + GROUP].copy_from_slice(&contexts);
                    }
                }
                self.residuals.groups.take(simd, &mut past[from..to]);
            }
            let symbols = &past[start..start + numbers.len()];
            self.residuals.unpacker.unpack(symbols, numbers);
            let mut contexts = [0; BATCH];
            let needed = self.corrections.as_mut().filter(|it| is_flagged(it.flags, first));
            for (slice, places) in mapping.slices(first..first + numbers.len()) {
                let part = places.start - first..places.end - first;
                let (numbers, symbols) = (&mut numbers[part.clone()], &symbols[part.clone()]);
                if let Some(predictor) = &mut self.predictor {
                    let pair =
                        self.choices.get(first / (2 * BATCH)).map_or(0, |&pair| usize::from(pair));
                    predictor.choice = pair >> (first / BATCH % 2 * 4) & 15;
                    predictor.change_unit(&mut unit, mapping.unit(slice));
                    predictor.inverse(symbols, numbers);
                }
                if let Some(&mut Corrections { top, .. }) = needed {
                    let fills = fill.map(|_| symbols);
                    contexts::of_corrections(top, numbers, fills, &mut contexts[part]);
                }
                mapping.backward(slice, self.column.element.width, numbers);
            }
            if let Some(Corrections { numbers: reader, .. }) = needed {
                reader.groups.take(simd, &mut contexts[..end - start]);
                reader.unpacker.unpack(&contexts[..numbers.len()], &mut corrections);
                for (number, correction) in numbers.iter_mut().zip(&corrections) {
                    *number = number.wrapping_add(*correction);
                }
            }
            if let Some(Fill { value, .. }) = *fill {
                for (number, &symbol) in numbers.iter_mut().zip(symbols) {
                    // The compiler makes vectors of a mask, and not of a choice.
                    *number ^= (*number ^ value) & i64::from(symbol == FILL).wrapping_neg();
                }
            }
            self.column.store(numbers, first, self.bytes);
        }
        self.corrections.iter().try_for_each(|it| it.numbers.finish())?;
        self.residuals.finish()
    }
}
