//! Cuts the arrays of a block into pieces, and each piece into series.

use std::ops::Range;

use super::coding::MAX_COUNT;
use super::guess;
use super::series::Series;
use crate::transform::numbers::column::{Column, Element};
use crate::transform::numbers::region::Region;

/// The most series in a piece.
pub const MAX_SERIES: usize = 1 << 12;
/// A piece has at least so many bytes for each of its series.
pub const MIN_SERIES_LEN: usize = if cfg!(fuzzing) { 64 } else { 512 };
/// Shorter arrays share their tables with those beside them.
const SHORT_ARRAY: usize = 16 << 10;
/// An axis this short may tell what was measured, and not where or when.
const FEW: usize = 32;
const FEW_CHANNELS: usize = 4;
/// A row of this many elements can repay a coding of its own.
const LONG_ROW: usize = 2 << 10;

/// A series with one axis is searched for a period up to this.
const MAX_PERIOD: usize = 2 << 10;

/// Whole records of one array.
pub struct Stretch {
    pub bytes: Range<usize>,
    fields: Vec<(Element, usize)>,
    /// Without axes of length 1.
    shape: Vec<usize>,
    /// The records of the array that come before.
    first: usize,
}

/// Adjacent records, and the series that hold all their bytes.
pub type Piece<'a> = Vec<Series<'a>>;

/// The stretches in `chunk`, in order and apart, whatever the regions say.
pub fn stretches(regions: &[Region], chunk: Range<usize>) -> Vec<Stretch> {
    let mut found: Vec<Stretch> = Vec::new();
    let mut was_short = false;
    for region in regions {
        let done = found.last().map_or(chunk.start, |last| last.bytes.end);
        let Some((bytes, first)) = region.within(done..chunk.end) else { continue };
        let mut fields = region.fields.clone();
        fields.retain(|field| field.1 > 0);
        let is_short = bytes.len() < SHORT_ARRAY;
        match found.last_mut() {
            Some(last) if was_short && is_short && done == bytes.start && last.fields == fields => {
                (last.bytes.end, last.shape) = (bytes.end, Vec::new());
            }
            _ => {
                let shape = region.shape.iter().copied().filter(|&len| len != 1).collect();
                found.push(Stretch { bytes, fields, shape, first });
            }
        }
        was_short = is_short;
    }
    found.retain(|stretch| {
        stretch.fields.len() <= MAX_SERIES.min(stretch.bytes.len() / MIN_SERIES_LEN)
    });
    found.into_iter().flat_map(Stretch::parts).collect()
}

impl Stretch {
    pub fn stride(&self) -> usize {
        self.fields.iter().map(|(element, count)| element.width * count).sum()
    }

    /// In equal parts, none of which has too many elements for a series.
    fn parts(self) -> Vec<Self> {
        let (stride, widest) =
            (self.stride(), self.fields.iter().map(|field| field.1).fold(1, usize::max));
        let (records, unit) = (self.bytes.len() / stride, self.channels().unwrap_or(1));
        let Some(most @ 1..) = (MAX_COUNT / widest).checked_sub(unit) else { return Vec::new() };
        let each = records
            .div_ceil(records.div_ceil(most + unit))
            .next_multiple_of(unit)
            .min(MAX_COUNT / widest);
        let part = |first: usize| Self {
            bytes: self.bytes.start + first * stride
                ..self.bytes.start + records.min(first + each) * stride,
            fields: self.fields.clone(),
            shape: self.shape.clone(),
            first: self.first + first,
        };
        (0..records).step_by(each).map(part).collect()
    }

    /// The length of a last axis that may be of channels, such as colours or sensors.
    fn channels(&self) -> Option<usize> {
        match (&self.fields[..], &self.shape[..]) {
            ([(_, 1)], &([_, channels @ ..=FEW] | [.., _, channels @ ..=FEW_CHANNELS])) => {
                Some(channels)
            }
            _ => None,
        }
    }

    /// All its elements in their own order, if a record is one element.
    pub fn sole<'a>(&self, block: &'a [u8]) -> Option<Series<'a>> {
        let is_plain = matches!(self.fields[..], [(_, 1)]);
        is_plain.then(|| piece(&block[self.bytes.clone()], &self.fields, &[], 0)[0])
    }

    /// The ways to cut it that are worth a trial.
    pub fn arrangements<'a>(&self, block: &'a [u8]) -> Vec<Vec<Piece<'a>>> {
        let (bytes, stride) = (&block[self.bytes.clone()], self.stride());
        let (records, shape, first) = (bytes.len() / stride, &self.shape[..], self.first);
        let mut ways = vec![vec![piece(bytes, &self.fields, shape, first)]];
        let apart = |&(element, count): &(Element, usize)| match count {
            ..=FEW => vec![(element, 1); count],
            _ => vec![(element, count)],
        };
        let repays = |series: usize| bytes.len() / series >= MIN_SERIES_LEN.max(LONG_ROW);
        let fields: Vec<_> = self.fields.iter().flat_map(apart).collect();
        if fields.len() > self.fields.len() && repays(fields.len()) {
            ways.push(vec![piece(bytes, &fields, shape, first)]);
        }
        // Rows that a block's ends have cut are pieces of their own.
        let alone =
            |bytes: &'a [u8]| (!bytes.is_empty()).then(|| piece(bytes, &self.fields, &[], 0));
        if let Some(channels) = self.channels().filter(|&channels| repays(channels)) {
            let (head, rest) = bytes.split_at((first.next_multiple_of(channels) - first) * stride);
            let (rows, tail) = rest.split_at(rest.len() - rest.len() % (channels * stride));
            let (element, shape) = (self.fields[0].0, &shape[..shape.len() - 1]);
            for fields in [vec![(element, channels)], vec![(element, 1); channels]] {
                let whole = piece(rows, &fields, shape, first.div_ceil(channels));
                ways.push(alone(head).into_iter().chain([whole]).chain(alone(tail)).collect());
            }
        }
        if let ([(_, 1)], &[_, row @ (LONG_ROW..)]) = (&self.fields[..], shape)
            && (records / FEW..records).contains(&row)
        {
            let (head, rest) = bytes.split_at((row - first % row) * stride);
            ways.push(
                [head].into_iter().chain(rest.chunks(row * stride)).filter_map(alone).collect(),
            );
        }
        if shape.len() < 2
            && bytes.len() >= guess::MIN_LEN
            && let Some(series) = self.sole(block)
            && let Some(period @ FEW..) = guess::row(bytes, series.column, MAX_PERIOD)
        {
            ways.push(vec![piece(bytes, &self.fields, &[records / period, period], 0)]);
        }
        ways
    }
}

fn piece<'a>(
    bytes: &'a [u8],
    fields: &[(Element, usize)],
    shape: &[usize],
    first: usize,
) -> Piece<'a> {
    let stride: usize = fields.iter().map(|(element, count)| element.width * count).sum();
    let mut end = 0;
    let series = |&(element, channels): &(Element, usize)| {
        let column =
            Column { element, channels, offset: end, stride, records: bytes.len() / stride };
        end += element.width * channels;
        Series::new(bytes, column, shape, first)
    };
    fields.iter().map(series).collect()
}
