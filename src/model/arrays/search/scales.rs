//! Finds the step of floats that are decimals, or multiples of one step from some base.
//!
//! Weather and climate data often has a step for each field, so each slice may have its own.

use std::ops::Range;

use super::super::series::{Axes, Series};
use super::sample::places;
use crate::transform::numbers::mapping::{Mapping, Scale, Slice, float_of};

/// The values from which a step is found.
const SAMPLE: usize = 256;
const MIN_SLICE: usize = 1 << 10;
/// The slices that are looked at first.
const PROBES: usize = 4;

/// The floats of a series, and how finely they are rounded.
pub struct Floats<'a> {
    pub series: &'a Series<'a>,
    pub fill: Option<i64>,
    /// Whether they have the precision of 32 bits, whatever their width.
    pub is_single: bool,
}

impl Floats<'_> {
    /// With a step for each slice. `None` if few slices have one.
    pub fn stepped(&self) -> Option<Mapping> {
        let (count, slices) = (self.series.count(), self.slices());
        let whole = self.scale_of(&self.sample(0..count, 2 * SAMPLE));
        let probes = if slices.len() > 1 { places(0..slices.len(), PROBES) } else { Vec::new() };
        let found: Vec<_> = probes
            .iter()
            .map(|&at| self.scale_of(&self.sample(slices[at].clone(), SAMPLE)))
            .collect();
        let is_coarser =
            |scale: &&Scale| whole.is_none_or(|whole| scale.unit() > 1.5 * whole.unit());
        if found.iter().flatten().filter(is_coarser).count() == 0 {
            return Some(self.mapping(vec![Slice { end: count, scale: whole? }]));
        }
        let mut scaled: Vec<Slice> = Vec::new();
        for places in slices {
            let (end, last) = (places.end, scaled.last().map(|slice| slice.scale));
            let glimpse = self.sample(places.clone(), SAMPLE / 8);
            let scale = last.filter(|last| self.suits(last, &glimpse)).unwrap_or_else(|| {
                let floats = self.sample(places, SAMPLE);
                self.scale_of(&floats).or(whole).unwrap_or_else(|| self.fixed_point(&floats))
            });
            scaled.pop_if(|slice| slice.scale == scale);
            scaled.push(Slice { end, scale });
        }
        Some(self.mapping(scaled))
    }

    /// With the step that the largest have between them. The others' low bits are corrections.
    pub fn fixed(&self) -> Mapping {
        let count = self.series.count();
        let scale = self.fixed_point(&self.sample(0..count, 2 * SAMPLE));
        self.mapping(vec![Slice { end: count, scale }])
    }

    fn mapping(&self, slices: Vec<Slice>) -> Mapping {
        Mapping::Scaled { slices, is_single: self.is_single }
    }

    fn slices(&self) -> Vec<Range<usize>> {
        let (Axes { row, plane, phase }, count) = (self.series.axes, self.series.count());
        let len = Some(plane.max(row)).filter(|&len| len >= MIN_SLICE).unwrap_or(16 * MIN_SLICE);
        let ends = (len - phase % len..count + len).step_by(len);
        ends.map(|end| end.saturating_sub(len)..end.min(count)).collect()
    }

    /// Finite floats, in rising order, without repeats.
    fn sample(&self, range: Range<usize>, size: usize) -> Vec<f64> {
        let size = if self.fill.is_some() { 2 * size } else { size };
        let values = self.series.gather(&places(range, size), 0).into_iter();
        let floats = values.filter(|&value| Some(value) != self.fill);
        let floats = floats.map(|value| float_of(value, self.series.column.element.width));
        let mut floats: Vec<_> = floats.filter(|float| float.is_finite()).collect();
        floats.sort_unstable_by(f64::total_cmp);
        floats.dedup();
        floats
    }

    /// The distance from a float of this size to the next.
    fn ulp(&self, float: f64) -> f64 {
        let power = f64::from_bits(float.to_bits() & 0x7FF << 52);
        power * if self.is_single { f32::EPSILON.into() } else { f64::EPSILON }
    }

    fn fixed_point(&self, floats: &[f64]) -> Scale {
        // Latents must leave room for the predictor's weights, and for what the sample missed.
        let ulp = self.ulp(largest(floats)) * if self.is_single { 1.0 } else { 256.0 };
        let scale = Scale { step: ulp, base: 0.0, divisor: 1.0, truncates: true };
        if scale.is_valid() { scale } else { Scale { step: 1.0, ..scale } }
    }

    /// How many floats `scale` misses by more than `ulps`.
    fn misses(&self, scale: &Scale, floats: &[f64], ulps: f64) -> usize {
        let is_far = |&&float: &&f64| {
            (scale.float(scale.latent(float)) - float).abs() > ulps * self.ulp(float)
        };
        floats.iter().filter(is_far).count()
    }

    /// Whether the floats have this scale, and no coarser one.
    fn suits(&self, scale: &Scale, floats: &[f64]) -> bool {
        floats.is_empty()
            || (self.misses(scale, floats, 0.5) == 0 && common_factor(scale, floats) == 1)
    }

    fn scale_of(&self, floats: &[f64]) -> Option<Scale> {
        let decimal = self.decimal(floats);
        let stepped = || self.lattice(floats).filter(Scale::is_valid);
        let scale = match decimal {
            Some(decimal)
                if self.misses(&decimal, floats, 0.5) == 0
                    && decimal.unit() > 64.0 * self.ulp(largest(floats)) =>
            {
                Some(decimal)
            }
            Some(decimal) => {
                stepped().filter(|it| it.unit() > 1.5 * decimal.unit()).or(Some(decimal))
            }
            None => stepped(),
        };
        scale.map(|scale| self.as_computed(scale, floats))
    }

    /// `n * 0.1` is often an ulp from `n / 10`, which would cost a correction.
    fn as_computed(&self, quotient: Scale, floats: &[f64]) -> Scale {
        let step = if self.is_single { f64::from(quotient.unit() as f32) } else { quotient.unit() };
        let product =
            Scale { step, base: quotient.base / quotient.divisor, divisor: 1.0, ..quotient };
        let misses = self.misses(&quotient, floats, 0.5);
        let is_better =
            misses > 0 && product.is_valid() && 2 * self.misses(&product, floats, 0.5) < misses;
        if is_better { product } else { quotient }
    }

    /// The power of ten under which the floats take the fewest bits, if that is less than they have.
    fn decimal(&self, floats: &[f64]) -> Option<Scale> {
        let some: Vec<_> = floats.iter().copied().step_by(floats.len() / 64 + 1).collect();
        let mut sizes: Vec<_> = some.iter().map(|float| float.abs()).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let ulp = self.ulp(*sizes.get(sizes.len() / 2)?);
        let (mut best, mut divisor) = (None, 1.0);
        let mut most_saved = some.len() as i64;
        while divisor * ulp < 0.4 && divisor <= 1e22 {
            let scale = Scale { step: 1.0, base: 0.0, divisor, truncates: false };
            // A float that is near by chance saves nothing, so slack needs room.
            let ulps = if divisor * ulp < 1.0 / 64.0 { 2.0 } else { 0.5 };
            let hits = some.len() - self.misses(&scale, &some, ulps);
            let spare_bits = 1023 - ((divisor * ulp).to_bits() >> 52) as i64;
            let saved = spare_bits * hits as i64 - 3 * (some.len() - hits) as i64;
            if saved > most_saved && 2 * hits > some.len() {
                (best, most_saved) = (Some(scale), saved);
            }
            if hits == some.len() {
                break;
            }
            divisor *= 10.0;
        }
        let best = best?;
        let factor = common_factor(&best, floats);
        if factor < 2 || floats.len() < 16 {
            return Some(best);
        }
        let base = best.latent(floats[0]).rem_euclid(factor as i64) as f64;
        Some(Scale { step: factor as f64, base, ..best })
    }

    /// Euclid's algorithm on the gaps between the floats, with bounds on their errors.
    fn lattice(&self, floats: &[f64]) -> Option<Scale> {
        // Floats that were worked out in their own precision all have the error of the largest.
        let (first, last) = (*floats.first()?, *floats.last()?);
        let step = [0.0, self.ulp(largest(floats))].into_iter().find_map(|floor| {
            let error = |float: f64| self.ulp(float).max(2.0 * floor) / 2.0;
            let gap = |low: f64, high: f64| Inexact {
                value: high - low,
                error: error(low) + error(high),
            };
            let mut gaps: Vec<_> = floats.windows(2).map(|pair| gap(pair[0], pair[1])).collect();
            gaps.retain(|gap| gap.value > 4.0 * gap.error);
            gaps.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
            let mut step = Inexact::common_divisor(gaps.get(..gaps.len().max(16))?)?;
            let mut span = 2;
            while span < 2 * floats.len() {
                let low = floats.len().saturating_sub(span) / 2;
                step = step.refined(gap(floats[low], floats[(low + span).min(floats.len() - 1)]));
                span *= 2;
            }
            Some(step.refined(gap(first, last)))
        })?;
        // The least float has the least error.
        let least = floats.iter().copied().min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let divisor = (1.0 / step.value).round();
        let is_near = |other: f64| (other - step.value).abs() <= 2.0 * step.error;
        let power = f64::from_bits((step.value * 1.25).to_bits() & 0x7FF << 52);
        let (step, divisor) = match step.value {
            _ if is_near(power) => (power, 1.0),
            _ if is_near(1.0 / divisor) => (1.0, divisor),
            value => (value, 1.0),
        };
        let plain = Scale { step, base: 0.0, divisor, truncates: false };
        let based = Scale { base: least * divisor - plain.latent(least) as f64 * step, ..plain };
        let misses =
            |scale: &Scale| self.misses(scale, floats, 0.5) + self.misses(scale, floats, 8.0);
        Some(if misses(&based) < misses(&plain) { based } else { plain })
    }
}

fn largest(floats: &[f64]) -> f64 {
    floats.first().zip(floats.last()).map_or(0.0, |(first, last)| first.abs().max(last.abs()))
}

/// What divides the distances between the floats' latents.
fn common_factor(scale: &Scale, floats: &[f64]) -> u64 {
    let mut factor = 0;
    for pair in floats.windows(2) {
        factor = gcd(factor, scale.latent(pair[0]).abs_diff(scale.latent(pair[1])));
        if factor == 1 {
            break;
        }
    }
    factor
}

pub fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b > 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[derive(Clone, Copy)]
struct Inexact {
    value: f64,
    error: f64,
}

impl Inexact {
    /// How often this goes into `other`, and what is left.
    fn divide(self, other: Self) -> (f64, Self) {
        let times = (other.value / self.value).round();
        let value = (other.value - times * self.value).abs();
        (times, Self { value, error: other.error + times * self.error })
    }

    /// Made more exact by a multiple of it, if the errors leave no doubt which that is.
    fn refined(self, multiple: Self) -> Self {
        let (times, rest) = self.divide(multiple);
        let finer = Self { value: multiple.value / times, error: multiple.error / times };
        let is_sure = rest.error < self.value / 2.0 && rest.value <= rest.error;
        if is_sure && finer.error < self.error { finer } else { self }
    }

    /// Of `gaps`, which rise, if most of them bear it out.
    fn common_divisor(gaps: &[Self]) -> Option<Self> {
        let (mut step, mut witnesses) = (gaps[0], 0);
        for &gap in &gaps[1..] {
            let mut dividend = gap;
            loop {
                let rest = step.divide(dividend).1;
                if rest.value <= rest.error {
                    witnesses += usize::from(rest.error < step.value / 4.0);
                    break;
                }
                // A quotient that overflows leaves no number, which fails this too.
                let is_progress = rest.value >= 4.0 * rest.error && rest.value < 0.75 * step.value;
                if !is_progress {
                    return None;
                }
                (dividend, step, witnesses) = (step, rest, 0);
            }
            step = step.refined(dividend).refined(gap);
        }
        (witnesses >= 12.max(gaps.len() / 3)).then_some(step)
    }
}
