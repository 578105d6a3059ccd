//! Encodes a series whose coding has been chosen.

use super::coding::{Coding, IDS, push_number};
use super::contexts::{self, CORRECTION_CONTEXTS, Contexts, Neighbourhood};
use super::ids::Ids;
use super::series::Series;
use super::{numbers, search};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::{Path, accelerated};
use crate::base::table::Table;
use crate::engine::static_tree::groups::GROUP;
use crate::transform::numbers::bins::Bin;
use crate::transform::numbers::column::Element;
use crate::transform::numbers::mapping::Mapping;
use crate::transform::numbers::predictor::Predictor;
use crate::transform::numbers::{BATCH, FILL, bit_len};

/// Writes nothing if too many values are distinct, and tells whether it wrote.
pub fn ids(payload: &mut Vec<u8>, series: &Series, cancel: &Cancel) -> Result<bool, CodecError> {
    let Some(ids) = Ids::of(series)? else { return Ok(false) };
    [IDS, ids.values.len()].into_iter().for_each(|number| push_number(payload, number));
    list(payload, series.column.element, &ids.values, cancel)?;
    ids.write(payload, cancel).map(|()| true)
}

fn list(
    payload: &mut Vec<u8>,
    element: Element,
    values: &[i64],
    cancel: &Cancel,
) -> Result<(), CodecError> {
    let mut bytes = vec![0; values.len() * element.width];
    let list = Series::list(element, values, &mut bytes);
    series(payload, &list, &search::coding_of_list(&list), cancel)
}

pub fn series(
    payload: &mut Vec<u8>,
    series: &Series,
    coding: &Coding,
    cancel: &Cancel,
) -> Result<(), CodecError> {
    coding.write(payload);
    if let Mapping::Ranks { values, .. } = &coding.mapping {
        list(payload, series.column.element, values, cancel)?;
    }
    let (count, has_fill) = (series.count(), coding.fill.is_some());
    let len = count.next_multiple_of(GROUP);
    let (mut numbers, mut contexts) = (Table::scratch(count)?, Table::<u8>::scratch(len)?);
    // Zeros stand before the symbols, for the contexts of the first.
    let margin = search::context_reach(series);
    let mut past = Table::<u8>::scratch(margin + len)?;
    past[..margin].fill(0);
    let symbols = &mut past[margin..];
    let mut choices = vec![0; coding.choices_len(count)];
    let top = accelerated(
        #[inline(always)]
        || predict(series, coding, &mut numbers, symbols, &mut choices, cancel),
    )?;
    payload.extend(choices);
    let bins = symbolize(&numbers, has_fill, symbols)?;
    let neighbourhood = search::neighbourhood(series, &past[margin..][..count], &bins, has_fill);
    Neighbourhood::write(neighbourhood.as_ref(), payload);
    match &neighbourhood {
        Some(neighbourhood) => {
            Path::chosen().run(Contexts { neighbourhood, symbols: &past, contexts: &mut contexts });
        }
        None => contexts.fill(0),
    }
    let (symbols, context_count) =
        (&mut past[margin..], neighbourhood.as_ref().map_or(1, Neighbourhood::contexts));
    numbers::write(payload, (&numbers, &bins), symbols, (&contexts, context_count), cancel)?;

    push_number(payload, top.map_or(0, |top| top as usize + 1));
    let Some(top) = top else { return Ok(()) };
    let mut flags = vec![0; count.div_ceil(8 * BATCH)];
    let count = accelerated(
        #[inline(always)]
        || correct(series, coding, (top, symbols), (&mut numbers, &mut contexts), &mut flags),
    );
    payload.extend(flags);
    let len = count.next_multiple_of(GROUP);
    let (numbers, symbols, contexts) =
        (&numbers[..count], &mut symbols[..len], &mut contexts[..len]);
    contexts[count..].fill(0);
    let bins = symbolize(numbers, false, symbols)?;
    numbers::write(payload, (numbers, &bins), symbols, (contexts, CORRECTION_CONTEXTS), cancel)
}

/// Fills `residuals` and `choices`, and marks the fill cells in `symbols`. If any value needs a
/// correction, tells the bit length of the largest latent.
#[inline(always)]
fn predict(
    series: &Series,
    coding: &Coding,
    residuals: &mut [i64],
    symbols: &mut [u8],
    choices: &mut [u8],
    cancel: &Cancel,
) -> Result<Option<u32>, CodecError> {
    let (mapping, width) = (&coding.mapping, series.column.element.width);
    let mut predictor = Predictor::new(&coding.filters, coding.inpainting(), residuals.len())?;
    let (mut values, mut corrections) = ([0; BATCH], [0; BATCH]);
    let (mut unit, mut is_exact, mut largest) = (mapping.unit(0), true, 0);
    for first in (0..residuals.len()).step_by(BATCH) {
        if first % (64 * BATCH) == 0 {
            cancel.check()?;
        }
        for (slice, places) in mapping.slices(first..residuals.len().min(first + BATCH)) {
            let (latents, symbols) = (&mut residuals[places.clone()], &mut symbols[places.clone()]);
            let values = &mut values[..places.len()];
            series.column.load(series.bytes, places.start, values);
            latents.copy_from_slice(values);
            mapping.forward(slice, width, latents);
            symbols.fill(!FILL);
            if let Some(fill) = coding.fill {
                for ((symbol, latent), &value) in
                    symbols.iter_mut().zip(&mut *latents).zip(&*values)
                {
                    (*symbol, *latent) =
                        if value == fill.value { (FILL, 0) } else { (!FILL, *latent) };
                }
            }
            if !mapping.is_always_exact() {
                largest = latents.iter().fold(largest, |bits, latent| bits | latent.wrapping_abs());
                if is_exact {
                    let corrections = &mut corrections[..latents.len()];
                    corrections.copy_from_slice(latents);
                    mapping.corrections(slice, width, values, corrections);
                    let needed =
                        |(&correction, &symbol)| if symbol == FILL { 0 } else { correction };
                    is_exact =
                        corrections.iter().zip(&*symbols).map(needed).fold(0, |a, b| a | b) == 0;
                }
            }
            if let Some(predictor) = &mut predictor {
                predictor.change_unit(&mut unit, mapping.unit(slice));
                predictor.forward(symbols, latents, places.start == first);
                if let Some(pair) = choices.get_mut(first / (2 * BATCH)) {
                    *pair |= (predictor.choice << (first / BATCH % 2 * 4)) as u8;
                }
            }
        }
    }
    Ok((!is_exact).then(|| bit_len(largest)))
}

/// Sets a bit of `flags` for each batch that needs corrections, gathers those, and counts them.
#[inline(always)]
fn correct(
    series: &Series,
    coding: &Coding,
    (top, symbols): (u32, &[u8]),
    (corrections, contexts): (&mut [i64], &mut [u8]),
    flags: &mut [u8],
) -> usize {
    let (mapping, width, mut values) = (&coding.mapping, series.column.element.width, [0; BATCH]);
    let mut kept = 0;
    for (batch, first) in (0..corrections.len()).step_by(BATCH).enumerate() {
        let len = BATCH.min(corrections.len() - first);
        for (slice, places) in mapping.slices(first..first + len) {
            let part = kept + places.start - first..kept + places.end - first;
            let (numbers, values) = (&mut corrections[part.clone()], &mut values[..part.len()]);
            series.column.load(series.bytes, places.start, values);
            numbers.copy_from_slice(values);
            mapping.forward(slice, width, numbers);
            let fills = coding.fill.map(|_| &symbols[places]);
            contexts::of_corrections(top, numbers, fills, &mut contexts[part]);
            mapping.corrections(slice, width, values, numbers);
            for (number, &symbol) in numbers.iter_mut().zip(fills.unwrap_or(&[])) {
                *number = if symbol == FILL { 0 } else { *number };
            }
        }
        if corrections[kept..][..len].iter().fold(0, |bits, correction| bits | correction) != 0 {
            flags[batch / 8] |= 1 << (batch % 8);
            kept += len;
        }
    }
    kept
}

/// Chooses bins, and sets the symbols to the end of a group. If `has_fill`, fill cells keep theirs.
fn symbolize(numbers: &[i64], has_fill: bool, symbols: &mut [u8]) -> Result<Vec<Bin>, CodecError> {
    let (symbols, padding) = symbols.split_at_mut(numbers.len());
    let (bins, binner) = search::bins::choose(numbers, has_fill.then_some(&*symbols))?;
    accelerated(
        #[inline(always)]
        || {
            for (symbol, &number) in symbols.iter_mut().zip(numbers) {
                if !has_fill || *symbol != FILL {
                    *symbol = binner.symbol(number);
                }
            }
        },
    );
    padding.fill(symbols[symbols.len() - 1]);
    Ok(bins)
}
