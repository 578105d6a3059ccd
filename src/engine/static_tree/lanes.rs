//! A long stream is cut into *lanes* of equal length, the last of which also takes what is left
//! over. Each has its own coder state and history, so that their look-ups overlap in time.

use fearless_simd::prelude::*;
use fearless_simd::u16x8;

use super::symbol::Symbol;
use crate::base::simd::baseline;
use crate::base::table::prefetch;

/// Lanes come in bands of this many, which fill a vector.
pub const BAND: usize = 8;
pub const MAX_BANDS: usize = 4;
pub const MAX_LANES: usize = BAND * MAX_BANDS;

/// The lanes of a stream, and the rounds in which each of several lanes codes one symbol. A lane
/// costs three bytes, so short streams have fewer.
pub fn lanes(len: usize) -> (usize, usize) {
    let lanes = match len {
        ..0x1000 => return (1, 0),
        0x1000..0x8000 => BAND,
        0x8000..0x2_0000 => 2 * BAND,
        _ => MAX_LANES,
    };
    (lanes, len / lanes)
}

/// The symbols before this one in its lane, or zeros at the lane's start.
#[derive(Clone, Copy, Default)]
pub struct History {
    pub last: usize,
    pub second: usize,
}

impl History {
    #[inline(always)]
    pub(super) fn push(&mut self, symbol: usize) {
        *self = Self { last: symbol, second: self.last };
    }
}

/// One symbol of each lane.
pub type Round = [[u16; BAND]; MAX_BANDS];
/// Rounds are turned to lanes, and back, this many at a time.
pub const TILE: usize = 64;

/// Fills `rounds` from the lanes of so many bands, which lie `stretch` apart in `symbols`.
pub fn to_rounds<S: Symbol>(symbols: &[S], (bands, stretch): (usize, usize), rounds: &mut [Round]) {
    let (squares, rest) = rounds.as_chunks_mut::<BAND>();
    for band in 0..bands.min(MAX_BANDS) {
        let lanes = &symbols[band * BAND * stretch..];
        (0..BAND).for_each(|lane| prefetch_tile(&lanes[lane * stretch..]));
        for (first, square) in (0..).step_by(BAND).zip(&mut *squares) {
            let mut rows = [[0; BAND]; BAND];
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = S::widen(&lanes[lane * stretch + first..][..BAND]);
            }
            square.iter_mut().zip(transposed(rows)).for_each(|(round, row)| round[band] = row);
        }
        for (at, round) in (BAND * squares.len()..).zip(&mut *rest) {
            (0..BAND)
                .for_each(|lane| round[band][lane] = lanes[lane * stretch + at].index() as u16);
        }
    }
}

/// The reverse of [`to_rounds`].
pub fn from_rounds<S: Symbol>(
    rounds: &[Round],
    (bands, stretch): (usize, usize),
    symbols: &mut [S],
) {
    let (squares, rest) = rounds.as_chunks::<BAND>();
    for band in 0..bands.min(MAX_BANDS) {
        let lanes = &mut symbols[band * BAND * stretch..];
        (0..BAND).for_each(|lane| prefetch_tile(&lanes[lane * stretch..]));
        for (first, square) in (0..).step_by(BAND).zip(squares) {
            let mut rows = [[0; BAND]; BAND];
            rows.iter_mut().zip(square).for_each(|(row, round)| *row = round[band]);
            for (lane, row) in transposed(rows).into_iter().enumerate() {
                S::narrow(row, &mut lanes[lane * stretch + first..][..BAND]);
            }
        }
        for (at, round) in (BAND * squares.len()..).zip(rest) {
            (0..BAND)
                .for_each(|lane| lanes[lane * stretch + at] = S::from_index(round[band][lane]));
        }
    }
}

/// Fetches the lane's next tile. The processor does not follow so many lanes by itself.
#[inline(always)]
fn prefetch_tile<S>(lane: &[S]) {
    (TILE + 32..=2 * TILE).step_by(64 / size_of::<S>()).for_each(|at| prefetch(lane, at));
}

/// Three perfect shuffles transpose eight rows.
#[inline(always)]
fn transposed(mut rows: [[u16; BAND]; BAND]) -> [[u16; BAND]; BAND] {
    let simd = baseline();
    let mut vectors = [u16x8::splat(simd, 0); BAND];
    vectors.iter_mut().zip(rows).for_each(|(vector, row)| *vector = u16x8::load_array(simd, row));
    for _ in 0..3 {
        let [a, b, c, d, e, f, g, h] = vectors;
        let [(a, b), (c, d), (e, f), (g, h)] =
            [a.interleave(e), b.interleave(f), c.interleave(g), d.interleave(h)];
        vectors = [a, b, c, d, e, f, g, h];
    }
    rows.iter_mut().zip(vectors).for_each(|(row, vector)| *row = vector.to_array());
    rows
}
