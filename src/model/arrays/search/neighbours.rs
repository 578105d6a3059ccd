//! Finds the neighbours whose symbols tell most of a cell's own.

use super::super::contexts::{MAX_CLASSES, NEIGHBOURS, Neighbourhood, SLOPE_BITS};
use super::super::series::Series;
use super::sample::places;
use crate::engine::static_tree::groups::GROUP;
use crate::transform::numbers::FILL;
use crate::transform::numbers::bins::Bin;

/// A shorter series does not repay several distributions.
const MIN_COUNT: usize = if cfg!(fuzzing) { 128 } else { 4 << 10 };

/// A decoder waits for nearer neighbours, so those must be clearly better.
const DISTANT: usize = 3 * GROUP;

#[rustfmt::skip]
const AROUND: [[isize; 3]; 19] = [
    [0, 1, 0], [0, 1, 1], [0, 1, -1], [0, 1, 2], [0, 1, -2], [0, 1, 3], [0, 1, -3],
    [0, 2, 0], [0, 2, 1], [0, 2, -1], [0, 3, 0],
    [1, 0, 0], [1, 0, 1], [1, 0, -1], [1, 1, 0], [1, -1, 0], [1, -1, 1], [1, -1, -1], [2, 0, 0],
];

fn candidates(series: &Series) -> Vec<usize> {
    // Where rows are shorter than a group, those further up must serve.
    let rows = GROUP.div_ceil(series.axes.row.max(1)) as isize;
    let further = (rows..rows + NEIGHBOURS as isize).map(|rows| [0, rows, 0]);
    let before = [GROUP, DISTANT].into_iter().flat_map(|first| first..first + NEIGHBOURS);
    let before = before.map(|lag| [0, 0, lag as isize]);
    let steps: Vec<_> = AROUND.into_iter().chain(further).chain(before).collect();
    let mut lags = series.lags(&steps);
    lags.retain(|lag| (GROUP..=series.count() * 3 / 4).contains(lag));
    lags
}

/// No neighbour lies further back.
pub fn context_reach(series: &Series) -> usize {
    candidates(series).into_iter().max().unwrap_or(0)
}

pub fn neighbourhood(
    series: &Series,
    symbols: &[u8],
    bins: &[Bin],
    has_fill: bool,
) -> Option<Neighbourhood> {
    if symbols.len() < MIN_COUNT {
        return None;
    }
    let mut lags = candidates(series);
    let starts =
        places(context_reach(series)..symbols.len() - GROUP, (symbols.len() / 512).clamp(32, 512));
    let group = |start: usize| &symbols[start..start + GROUP];
    lags.sort_by_cached_key(|lag| {
        let distance = |&start: &usize| {
            let pairs = group(start).iter().zip(group(start - lag));
            pairs.map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>()
        };
        let distance: u32 = starts.iter().map(distance).sum();
        distance + if *lag < DISTANT { distance / 32 } else { 0 }
    });
    let lags: [usize; NEIGHBOURS] = *lags.first_chunk()?;
    if !has_fill && !repay_their_time(symbols, bins, &starts, lags) {
        return None;
    }
    let cells = starts.iter().flat_map(|&start| [start, start + GROUP / 2]);
    let around = cells.map(|cell| lags.map(|lag| u16::from(symbols[cell - lag])));
    let real = around.filter(|symbols| !has_fill || !symbols.contains(&FILL.into()));
    let mut sums: Vec<u16> = real.map(|symbols| symbols.iter().sum()).collect();
    sums.sort_unstable();
    let quantile = |at: usize| sums.get(at).copied().unwrap_or(0);
    let (floor, top) =
        (quantile(sums.len() / 64), quantile(sums.len().saturating_sub(1 + sums.len() / 128)));
    let span = usize::from(top - floor).max(NEIGHBOURS);
    let classes = (symbols.len().isqrt() / 32).clamp(4, MAX_CLASSES / 2).min(span + 1);
    let slope = (((classes - 1) << SLOPE_BITS) / (span + 1)) as u16;
    Some(Neighbourhood { lags, classes, floor, slope, has_fill })
}

/// Contexts slow a decoder by a third. They save about half the logarithm of the share of a
/// symbol's variance that its neighbours leave, which must be worth a five-hundredth of its bits.
fn repay_their_time(
    symbols: &[u8],
    bins: &[Bin],
    starts: &[usize],
    lags: [usize; NEIGHBOURS],
) -> bool {
    let (mut sums, mut raw_bits) = ([0u64; 5], 0);
    for cell in starts.iter().flat_map(|&start| (start..start + GROUP).step_by(4)) {
        let own = u64::from(symbols[cell]);
        let around: u64 = lags.iter().map(|lag| u64::from(symbols[cell - lag])).sum();
        let terms = [own, around, own * own, around * around, own * around];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        raw_bits += bins[own as usize].bits;
    }
    let cells = (starts.len() * GROUP / 4) as f64;
    let [own, around, own_square, around_square, product] = sums.map(|sum| sum as f64 / cells);
    let covariance = product - own * around;
    let variances = (own_square - own * own) * (around_square - around * around);
    // Symbols without raw bits may take next to nothing, so they always keep their contexts.
    0.7 * covariance * covariance >= variances * f64::from(raw_bits) / cells / 500.0
}
