//! Deals the text of the values, which comes row by row, to their columns.

use std::ops::Range;

use super::cutter::Step;
use super::layout::Layout;
use super::piece::Piece;
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};

/// Rows that are alike are dealt a column at a time, so many at once, if those fit the cache.
const TILE_ROWS: usize = 128;
const MAX_TILE_WIDTH: usize = 512;

/// What a draft link has become.
#[derive(Clone, Copy, Default)]
pub struct SettledLink {
    pub choice: u32,
    pub literal_len: u32,
    pub target: u32,
}

/// The choice of link that led to a field, the field, and the span of its value.
pub type Arrival = (u32, usize, Range<usize>);

#[derive(Clone, Copy)]
pub struct Walk<'a> {
    pub steps: &'a [Step],
    pub links: &'a [SettledLink],
}

/// The next cell of a field's values and, in the high half, of its choices; and then the step of
/// each. What has no column goes to a spare cell, and stays there.
type Stop = [u64; 2];

struct Dealer<'a> {
    text: &'a [u8],
    cells: &'a mut [i64],
    stops: &'a mut [Stop],
    /// The cell for the next choice.
    choice: usize,
}

impl Walk<'_> {
    /// From the step `first` on.
    #[inline(always)]
    pub fn arrivals(self, first: usize) -> impl Iterator<Item = Arrival> {
        let mut cut = self.cut_before(first);
        self.steps[first..].iter().map(move |&[link, end]| {
            let SettledLink { choice, literal_len, target } = self.links[link as usize];
            let start = std::mem::replace(&mut cut, end) + literal_len;
            (choice, target as usize, start as usize..end as usize)
        })
    }

    fn cut_before(self, step: usize) -> u32 {
        step.checked_sub(1).map_or(0, |before| self.steps[before][1])
    }

    /// The cells of `layout`, with a [`Piece`] in the place of each value. A usual row has `width` steps.
    pub fn deal(
        self,
        text: &[u8],
        layout: &Layout,
        width: usize,
    ) -> Result<Table<i64>, CodecError> {
        let spare = layout.cells();
        let column = |cells: &Range<usize>| {
            if cells.is_empty() { [spare as u64, 0] } else { [cells.start as u64, 1] }
        };
        let stops = layout.fields.iter().map(|field| {
            let (values, choices) = (column(&field.values), column(&field.choices));
            [values[0] | choices[0] << 32, values[1] | choices[1] << 32]
        });
        let (mut stops, mut cells) = (stops.collect::<Vec<_>>(), Table::scratch(spare + 1)?);
        let choice = (stops[0][0] >> 32) as usize;
        stops[0][0] += stops[0][1];
        let mut dealer = Dealer { text, cells: &mut cells, stops: &mut stops, choice };
        let (len, mut seen) = (TILE_ROWS * width, vec![0; layout.fields.len()]);
        for first in (0..self.steps.len()).step_by(len) {
            accelerated(
                #[inline(always)]
                || match self.starts_tile(first, width, &mut seen) {
                    true => {
                        dealer.by_columns(&self.steps[first - 1..first + len], self.links, width)
                    }
                    false => dealer.by_steps(self.arrivals(first).take(len)),
                },
            );
        }
        cells.truncate(spare);
        Ok(cells)
    }

    /// Whether the steps from `first` on take the same links to different fields again and again.
    /// `seen` has the last tile that led to each field.
    #[inline(always)]
    fn starts_tile(&self, first: usize, width: usize, seen: &mut [usize]) -> bool {
        // The last step leads to no cell.
        let Some([tile @ .., _]) = self.steps.get(first..=first + TILE_ROWS * width) else {
            return false;
        };
        let mut targets = tile[..width].iter().map(|step| self.links[step[0] as usize].target);
        (first > 0 && width <= MAX_TILE_WIDTH && repeat_links(&tile[..2 * width], width))
            && targets.all(|field| std::mem::replace(&mut seen[field as usize], first) != first)
            && repeat_links(tile, width)
    }
}

#[inline(always)]
fn repeat_links(steps: &[Step], period: usize) -> bool {
    let mut changes = 0;
    for (&step, &below) in steps.iter().zip(&steps[period..]) {
        changes |= bytemuck::cast::<_, u64>(step) ^ bytemuck::cast::<_, u64>(below);
    }
    changes as u32 == 0
}

impl Dealer<'_> {
    #[inline(always)]
    fn by_steps(&mut self, arrivals: impl Iterator<Item = Arrival>) {
        let (text, cells, stops) = (self.text, &mut *self.cells, &mut *self.stops);
        let mut next = (self.choice as u64) << 32;
        for (choice, field, span) in arrivals {
            cells[(next >> 32) as usize] = choice.into();
            let [stop, step] = &mut stops[field];
            next = std::mem::replace(stop, *stop + *step);
            // A wide table has more columns than the processor follows by itself.
            prefetch(cells, next as u32 as usize + 16);
            cells[next as u32 as usize] = bytemuck::cast(Piece::of(text, span));
        }
        self.choice = (next >> 32) as usize;
    }

    /// The `tile` has one step before its rows.
    #[inline(always)]
    fn by_columns(&mut self, tile: &[Step], links: &[SettledLink], width: usize) {
        let text = self.text;
        let link = |column: usize| links[tile[1 + column % width][0] as usize];
        self.cells[self.choice] = link(0).choice.into();
        for column in 0..width {
            let SettledLink { literal_len, target, .. } = link(column);
            let [stop, step] = &mut self.stops[target as usize];
            let first = std::mem::replace(stop, *stop + TILE_ROWS as u64 * *step);
            let [values, choices] = [0, 32].map(|shift| {
                let start = (first >> shift) as u32 as usize;
                start..start + TILE_ROWS * (*step >> shift) as u32 as usize
            });
            // The next step mends the last row's choice, if it takes another link.
            self.choice = choices.start.max(choices.end.saturating_sub(1));
            self.cells[choices].fill(link(column + 1).choice.into());
            let rows = tile[column..].windows(2).step_by(width);
            for (cell, pair) in self.cells[values].iter_mut().zip(rows) {
                let span = (pair[0][1] + literal_len) as usize..pair[1][1] as usize;
                *cell = bytemuck::cast(Piece::of(text, span));
            }
        }
    }
}
