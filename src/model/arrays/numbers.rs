//! A stream of numbers: its bins and its tree in a message, then its symbols and its raw bits.

use super::coding::push_number;
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::leb128::{unzigzag, zigzag};
use crate::base::simd::accelerated;
use crate::base::streams::StreamReader;
use crate::engine::static_tree::groups::{GROUP, Groups};
use crate::engine::static_tree::{Reader, Shape, SideContext, Writer};
use crate::transform::numbers::bins::{Bin, BinTable, MAX_BINS, SLACK, Unpacker};

const BIN_COUNT: SideContext = 0;
const DIRECTION: SideContext = 1;
const WIDTH: SideContext = 2;
const GAP: SideContext = 3;

/// Bins spread from zero both ways, so each is told from the last one on its side.
#[derive(Default)]
struct Fronts {
    /// Where the next bin would start, upward and downward.
    edges: [i64; 2],
    bits: [u32; 2],
}

impl Fronts {
    /// The low end of a bin that lies `gap` beyond the front.
    fn low(&self, is_down: bool, bits: u32, gap: i64) -> i64 {
        match is_down {
            false => self.edges[0].wrapping_add(gap),
            true => self.edges[1].wrapping_sub(gap).wrapping_sub((1i128 << bits) as i64),
        }
    }

    fn pass(&mut self, is_down: bool, bin: Bin) {
        let width = if is_down { 0 } else { (1i128 << bin.bits) as i64 };
        self.edges[usize::from(is_down)] = bin.low.wrapping_add(width);
        self.bits[usize::from(is_down)] = bin.bits;
    }
}

fn write_bins(writer: &mut Writer, bins: &[Bin]) {
    writer.side(BIN_COUNT, bins.len() - 1);
    let mut fronts = Fronts::default();
    for &bin in bins {
        let is_down = bin.low < 0;
        writer.side(DIRECTION, is_down.into());
        let growth = i64::from(bin.bits) - i64::from(fronts.bits[usize::from(is_down)]);
        writer.side(WIDTH, zigzag(growth) as usize);
        let offset = bin.low.wrapping_sub(fronts.low(is_down, bin.bits, 0));
        let gap = zigzag(if is_down { offset.wrapping_neg() } else { offset });
        let len = 64 - gap.leading_zeros();
        writer.side(GAP, len as usize);
        (1..len).for_each(|bit| writer.bits.put((gap >> (bit - 1)) as u32 & 1, 1));
        fronts.pass(is_down, bin);
    }
}

fn read_bins(reader: &mut Reader) -> Result<Vec<Bin>, CodecError> {
    let mut fronts = Fronts::default();
    (0..=reader.side(BIN_COUNT, MAX_BINS - 1)?)
        .map(|_| {
            let is_down = reader.side(DIRECTION, 1)? == 1;
            let growth = unzigzag(reader.side(WIDTH, 128)? as u64);
            let bits = fronts.bits[usize::from(is_down)].wrapping_add(growth as u32);
            require(bits <= 64)?;
            let len = reader.side(GAP, 64)? as u32;
            let below = (1..len).map(|bit| u64::from(reader.bits.take(1)) << (bit - 1));
            let gap = below.sum::<u64>() | (1u128 << len >> 1) as u64;
            let bin = Bin { low: fronts.low(is_down, bits, unzigzag(gap)), bits };
            fronts.pass(is_down, bin);
            Ok(bin)
        })
        .collect()
}

/// `symbols` and `contexts` go on to the end of a group. Contexts are below `context_count`.
pub fn write(
    payload: &mut Vec<u8>,
    (numbers, bins): (&[i64], &[Bin]),
    symbols: &[u8],
    (contexts, context_count): (&[u8], usize),
    cancel: &Cancel,
) -> Result<(), CodecError> {
    let mut writer = Writer::new(cancel)?;
    write_bins(&mut writer, bins);
    let code = writer.groups(Shape::new(bins.len(), context_count, 1), symbols, contexts)?;
    writer.finish(payload)?;
    cancel.check()?;
    let (table, symbols) = (BinTable::new(bins), &symbols[..numbers.len()]);
    let raw_len = table.raw_len(symbols);
    let bytes = code.len() + raw_len + 4 * SLACK;
    payload.try_reserve(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
    push_number(payload, code.len());
    payload.extend_from_slice(&code);
    push_number(payload, raw_len);
    if raw_len > 0 {
        let start = payload.len();
        payload.resize(start + raw_len + SLACK, 0);
        accelerated(
            #[inline(always)]
            || table.pack(symbols, numbers, &mut payload[start..]),
        );
        payload.truncate(start + raw_len);
    }
    Ok(())
}

pub struct NumberReader<'a> {
    pub groups: Groups<'a>,
    pub unpacker: Unpacker<'a>,
}

impl<'a> NumberReader<'a> {
    pub fn new(
        input: &mut StreamReader<'a>,
        count: usize,
        contexts: usize,
        cancel: &'a Cancel,
    ) -> Result<Self, CodecError> {
        let mut rest = input.clone().last();
        let mut reader = Reader::new(&mut rest, cancel)?;
        *input = StreamReader::new(rest);
        let (bins, len) = (read_bins(&mut reader)?, count.next_multiple_of(GROUP));
        let groups = reader.groups(Shape::new(bins.len(), contexts, 1), len, input.stream()?)?;
        reader.finish()?;
        Ok(Self { groups, unpacker: Unpacker::new(&bins, input.stream()?, count) })
    }

    pub fn finish(&self) -> Result<(), CodecError> {
        self.groups.finish().and(self.unpacker.finish())
    }
}
