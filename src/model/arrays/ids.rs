//! A series of ids, which are symbols and not sizes. The quick model codes their ranks as it does
//! the tokens of a text, with phrases and two tokens of context.

use rustc_hash::FxHashMap;

use super::coding::MAX_RANKS;
use super::series::Series;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::streams::StreamReader;
use crate::base::table::Table;
use crate::engine::static_tree::{Reader, Writer};
use crate::model::quick::words;
use crate::transform::numbers::BATCH;
use crate::transform::numbers::column::Column;

/// Smaller ids are numbered without hashing.
const DIRECT: usize = 1 << 18;

pub struct Ids {
    /// The distinct ones, in rising order.
    pub values: Vec<i64>,
    /// For each element, 1 more than its place in `values`.
    numbers: Table<u32>,
}

impl Ids {
    /// `None` if too many are distinct.
    pub fn of(series: &Series) -> Result<Option<Self>, CodecError> {
        let (count, most) = (series.count(), (series.count() / 4).min(MAX_RANKS));
        let (mut numbers, mut batch) = (Table::scratch(count)?, [0; BATCH]);
        let mut small = Table::<u32>::cleared(DIRECT.min(4 * count))?;
        let (mut large, mut found) = (FxHashMap::default(), Vec::new());
        for (first, numbers) in (0..).step_by(BATCH).zip(numbers.chunks_mut(BATCH)) {
            series.column.load(series.bytes, first, &mut batch[..numbers.len()]);
            for (number, &value) in numbers.iter_mut().zip(&batch) {
                let known = small.get_mut(value as usize);
                let known = known.unwrap_or_else(|| large.entry(value).or_insert(0));
                if *known == 0 {
                    *known = found.len() as u32 + 1;
                    found.push((value, *known));
                }
                *number = *known;
            }
            if found.len() > most {
                return Ok(None);
            }
        }
        found.sort_unstable();
        let mut ranked = vec![0; found.len() + 1];
        found.iter().zip(1..).for_each(|(&(_, number), rank)| ranked[number as usize] = rank);
        numbers.iter_mut().for_each(|number| *number = ranked[*number as usize]);
        Ok(Some(Self { values: found.into_iter().map(|(value, _)| value).collect(), numbers }))
    }

    /// The message that follows the list of values.
    pub fn write(mut self, payload: &mut Vec<u8>, cancel: &Cancel) -> Result<(), CodecError> {
        let mut writer = Writer::new(cancel)?;
        words::write_ids(&mut writer, self.values.len(), &mut self.numbers)?;
        writer.finish(payload)
    }
}

/// Fills the column's places in `bytes`.
pub fn read<'a>(
    input: &mut StreamReader<'a>,
    values: &[i64],
    column: Column,
    bytes: &mut [u8],
    cancel: &'a Cancel,
) -> Result<(), CodecError> {
    let mut rest = input.clone().last();
    let mut reader = Reader::new(&mut rest, cancel)?;
    *input = StreamReader::new(rest);
    // A token holds a short value itself, and else its rank.
    let is_short = column.element.width <= 4;
    let kinds: Vec<_> =
        (0..).zip(values).map(|(rank, &it)| if is_short { it as u32 } else { rank }).collect();
    let (tokens, mut batch) = (words::read_ids(&mut reader, &kinds, column.count())?, [0; BATCH]);
    accelerated(
        #[inline(always)]
        || {
            for (first, tokens) in (0..).step_by(BATCH).zip(tokens.chunks(BATCH)) {
                for (value, &token) in batch.iter_mut().zip(tokens) {
                    *value = if is_short { token.into() } else { values[token as usize] };
                }
                column.store(&batch[..tokens.len()], first, bytes);
            }
        },
    );
    reader.finish()
}
