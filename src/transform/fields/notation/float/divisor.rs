//! Finds the divisor of floats that are quotients of integers, as means and scaled samples are.

use super::value::{MAX_DIVISOR, numerator, quotient};

/// Fewer floats could share a divisor by chance.
const MIN_FLOATS: usize = 16;
/// Quotients must lie so many floats apart. Nearer ones would save little, and be slow to find.
const MIN_GAP: f64 = 64.0;
/// The greatest factor that a numerator is taken to share with the divisor.
const MAX_COMMON: usize = 128;

/// The least divisor that most of the `floats` have. They are positive, and rise.
pub fn find(floats: &[f64], is_single: bool) -> Option<u32> {
    let len = Some(floats.len()).filter(|&len| len >= MIN_FLOATS)?;
    let epsilon = if is_single { f32::EPSILON.into() } else { f64::EPSILON };
    let ulp = |float: f64| f64::from_bits(float.to_bits() & 0x7FF << 52) * epsilon;
    let most = ((1.0 / (MIN_GAP * ulp(floats[len / 2]))) as u32).min(MAX_DIVISOR);
    let explains = |&divisor: &u32| {
        let fits = |&float: &f64| quotient(numerator(float, divisor), divisor, is_single) == float;
        floats[len / 2..][..2].iter().any(fits)
            && floats.iter().filter(|float| !fits(float)).nth(len / 8).is_none()
    };
    // A small float is near to few fractions. Either of these may be an exception.
    let seeds = [floats[len / 8], floats[len / 4]].into_iter();
    seeds.filter(|seed| seed * f64::from(most) >= 1.0).find_map(|seed| {
        let multiple =
            |least: u32| (least..=most).step_by(least as usize).take(MAX_COMMON).find(explains);
        denominators(seed, ulp(seed) / 2.0, most).into_iter().filter_map(multiple).min()
    })
}

/// Those up to `most` of the reduced fractions within `error` of `float`, by the Stern-Brocot tree.
fn denominators(float: f64, error: f64, most: u32) -> Vec<u32> {
    let (part, mut found) = (float.fract(), Vec::new());
    let mut intervals = vec![[[0, 1], [1, 1]]];
    while let Some([low, high]) = intervals.pop() {
        let mediant @ [_, below] = [low[0] + high[0], low[1] + high[1]];
        let excess_of = |[above, below]: [u32; 2]| f64::from(above) / f64::from(below) - part;
        // No other fraction comes nearer to an end than this.
        let gap = |[_, below]: [u32; 2]| 1.0 / (f64::from(below) * f64::from(most + 1));
        let is_open = excess_of(low) + gap(low) <= error && excess_of(high) - gap(high) >= -error;
        if below <= most && is_open {
            let excess = excess_of(mediant);
            intervals.extend((excess >= -error).then_some([low, mediant]));
            intervals.extend((excess <= error).then_some([mediant, high]));
            found.extend((excess.abs() <= error).then_some(below));
        }
    }
    found
}
