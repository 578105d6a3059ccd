//! Cells from all over a series, with their neighbours, on which codings are tried.

use std::ops::Range;

use super::super::series::Series;
use crate::base::simd::accelerated;
use crate::transform::numbers::mapping::Mapping;
use crate::transform::numbers::predictor::{Filter, PRECISION};

/// The cells before, above and behind.
pub const ADJACENT: [[isize; 3]; 3] = [[0, 0, 1], [0, 1, 0], [1, 0, 0]];

/// The first cells lack neighbours, and are not sampled. If they are many, the coding must suit them too.
pub fn margin(series: &Series) -> usize {
    series.lags(&ADJACENT).iter().sum::<usize>().min(series.count() / 8)
}

/// Up to `size` places in rising order, one at random from each of as many equal stretches.
pub fn places(range: Range<usize>, size: usize) -> Vec<usize> {
    if range.len() <= size {
        return range.collect();
    }
    let (stretch, mut state) = (((range.len() as u64) << 16) / size as u64, 0u64);
    let place = |number: u64| {
        state = state.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(0x1405_7B7E_F767_814F);
        range.start + ((number * stretch + (((state >> 48) * stretch) >> 16)) >> 16) as usize
    };
    (0..size as u64).map(place).collect()
}

/// None of its cells holds the fill value.
pub struct Sample<'a> {
    pub series: &'a Series<'a>,
    pub places: Vec<usize>,
    pub values: Vec<i64>,
    fill: Option<i64>,
    /// For each cell, what stands in for a neighbour that holds the fill value.
    stand_ins: Vec<i64>,
}

impl<'a> Sample<'a> {
    pub fn new(series: &'a Series, places: &[usize], values: &[i64], fill: Option<i64>) -> Self {
        let real = places.iter().zip(values).filter(|&(_, &value)| Some(value) != fill);
        let (places, values): (Vec<usize>, Vec<i64>) = real.unzip();
        let mut sample = Self { series, stand_ins: values.clone(), places, values, fill };
        if fill.is_some() && !sample.places.is_empty() {
            sample.stand_ins.rotate_right(1);
            for lag in series.lags(&ADJACENT).into_iter().rev() {
                sample.stand_ins = sample.neighbours(lag);
            }
        }
        sample
    }

    fn neighbours(&self, lag: usize) -> Vec<i64> {
        let mut values = self.series.gather(&self.places, lag);
        if let Some(fill) = self.fill {
            for (value, &stand_in) in values.iter_mut().zip(&self.stand_ins) {
                *value = if *value == fill { stand_in } else { *value };
            }
        }
        values
    }

    /// Calls `visit` with each slice of `mapping`, and which of the cells lie in it.
    pub fn by_slices(&self, mapping: &Mapping, mut visit: impl FnMut(usize, Range<usize>)) {
        for (slice, places) in mapping.slices(0..self.series.count()) {
            let cell = |place| self.places.partition_point(|&other| other < place);
            visit(slice, cell(places.start)..cell(places.end));
        }
    }

    /// The latents that stand `lag` before each cell, in the unit of that cell's slice.
    pub fn latents(&self, mapping: &Mapping, lag: usize) -> Vec<i64> {
        let mut numbers = if lag == 0 { self.values.clone() } else { self.neighbours(lag) };
        let width = self.series.column.element.width;
        self.by_slices(mapping, |slice, cells| {
            accelerated(
                #[inline(always)]
                || mapping.forward(slice, width, &mut numbers[cells]),
            );
        });
        numbers
    }
}

/// A sample under one mapping, which keeps the latents that it was asked for.
pub struct Latents<'a> {
    pub sample: &'a Sample<'a>,
    mapping: &'a Mapping,
    known: Vec<(usize, Vec<i64>)>,
}

impl<'a> Latents<'a> {
    pub fn new(sample: &'a Sample, mapping: &'a Mapping) -> Self {
        Self { sample, mapping, known: Vec::new() }
    }

    pub fn at(&mut self, lag: usize) -> &[i64] {
        let place = self.known.iter().position(|known| known.0 == lag).unwrap_or_else(|| {
            self.known.push((lag, self.sample.latents(self.mapping, lag)));
            self.known.len() - 1
        });
        &self.known[place].1
    }

    pub fn residuals(&mut self, filter: &Filter) -> Vec<i64> {
        let mut sums = vec![filter.bias; self.sample.places.len()];
        for tap in &filter.taps {
            for (sum, latent) in sums.iter_mut().zip(self.at(tap.lag)) {
                *sum = sum.wrapping_add(latent.wrapping_mul(tap.weight.into()));
            }
        }
        for (sum, last) in sums.iter_mut().zip(self.at(1)) {
            *sum = last.wrapping_add(*sum >> PRECISION);
        }
        sums.iter().zip(self.at(0)).map(|(guess, latent)| latent.wrapping_sub(*guess)).collect()
    }
}
