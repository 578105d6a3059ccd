//! Turns a field's numbers into Arrow's values by arithmetic, where its notation allows that.

use super::cell::Syntax;
use super::kinds::Kind;
use super::store::Store;
use super::times::{DAY, NANOSECONDS};
use crate::transform::fields::{Float, Measure, Unit, string_of};

/// Integers below this are floats exactly, as is every power of ten that a notation has.
const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

/// The measure of a field, if its values rise with its numbers, and if those between two numbers
/// convert to whatever both do, fractions apart.
pub fn regular_measure(store: &dyn Store, field: usize, syntax: Syntax) -> Option<Measure> {
    let measure = store.layout().fields[field].form.notation()?.measure()?;
    let is_plain = !(measure.has_affixes || (measure.is_padded && syntax == Syntax::Json));
    let is_regular = match measure.unit {
        Unit::Ones => is_plain,
        Unit::ClockMinutes => is_plain && measure.one == 1,
        Unit::Time(_) => measure.one <= NANOSECONDS,
    };
    is_regular.then_some(measure)
}

/// The notation of a field, if all its numbers are floats in this syntax.
pub fn regular_floats(store: &dyn Store, field: usize, syntax: Syntax) -> Option<&Float> {
    let float = store.layout().fields[field].form.notation()?.float()?;
    float.is_standard(syntax == Syntax::Json).then_some(float)
}

#[derive(Clone, Copy, Debug)]
pub enum Scale {
    Same,
    Affine { divisor: i64, factor: i64, offset: i64 },
    Clock,
    Float { divisor: i64 },
}

impl Scale {
    /// `zero` is the value in this kind of the text of the number 0.
    pub fn new(measure: Measure, kind: Kind, zero: i64) -> Option<Self> {
        let affine = |divisor, factor| Some(Self::Affine { divisor, factor, offset: zero });
        match (measure.unit, kind) {
            (Unit::Ones, Kind::Integer | Kind::Boolean) if measure.one == 1 => Some(Self::Same),
            (Unit::Ones, Kind::Integer | Kind::Boolean) => affine(measure.one, 1),
            (Unit::Ones, Kind::Float) => Some(Self::Float { divisor: measure.one }),
            (Unit::ClockMinutes, Kind::Integer) => Some(Self::Clock),
            (Unit::Time(DAY), Kind::Date) => affine(measure.one, 1),
            (Unit::Time(seconds), Kind::Time | Kind::Seconds | Kind::ZonedSeconds) => {
                affine(measure.one, seconds)
            }
            (Unit::Time(seconds), Kind::Nanoseconds | Kind::ZonedNanoseconds) => {
                affine(1, seconds * NANOSECONDS / measure.one)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn apply(self, number: i64) -> i64 {
        let mut value = [0];
        self.apply_all(&[number], &mut value, |value| value);
        value[0]
    }

    /// Any number gives some value, so that cells which name strings need not be left out.
    #[inline(always)]
    pub fn apply_all<T>(self, numbers: &[i64], values: &mut [T], narrow: impl Fn(i64) -> T) {
        #[inline(always)]
        fn each<T>(numbers: &[i64], values: &mut [T], convert: impl Fn(i64) -> T) {
            values.iter_mut().zip(numbers).for_each(|(value, &number)| *value = convert(number));
        }
        let size = |&n: &i64| if string_of(n).is_some() { 0 } else { n.unsigned_abs() };
        let is_within = |limit: u64| numbers.iter().map(size).fold(0, |all, n| all | n) < limit;
        match self {
            Self::Same => each(numbers, values, narrow),
            Self::Affine { divisor: 1, factor, offset } => {
                each(numbers, values, |n| narrow(n.wrapping_mul(factor).wrapping_add(offset)));
            }
            Self::Affine { divisor, factor, offset } => each(numbers, values, |n| {
                narrow((n / divisor).wrapping_mul(factor).wrapping_add(offset))
            }),
            // Only narrow division is vectorized.
            Self::Clock if is_within(1 << 30) => {
                each(numbers, values, |n| narrow(n.wrapping_add((n as i32 / 60 * 40).into())));
            }
            Self::Clock => each(numbers, values, |n| narrow(n.wrapping_add(n / 60 * 40))),
            Self::Float { divisor } if is_within(1 << 31) => each(numbers, values, |n| {
                narrow((f64::from(n as i32) / divisor as f64).to_bits() as i64)
            }),
            Self::Float { divisor } => {
                each(numbers, values, |n| narrow(quotient(n, divisor as u64).to_bits() as i64));
            }
        }
    }
}

/// The nearest float, as a parser of the decimal gives it.
#[inline(always)]
fn quotient(number: i64, divisor: u64) -> f64 {
    let size = number.unsigned_abs();
    if size < EXACT {
        return number as f64 / divisor as f64;
    }
    // A quotient of 63 or 64 bits, whose last tells of any remainder, is rounded only once.
    let shift = size.leading_zeros() + divisor.ilog2();
    let scaled = u128::from(size) << shift;
    let whole = (scaled / u128::from(divisor)) as u64;
    let has_remainder = u128::from(whole) * u128::from(divisor) != scaled;
    let power = f64::from_bits(u64::from(f64::MAX_EXP as u32 - 1 - shift) << 52);
    ((whole | u64::from(has_remainder)) as f64 * power).copysign(number as f64)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(20_000))]

        #[test]
        fn a_quotient_is_what_its_decimal_parses_to(bits: i64, shift in 0..16, decimals in 0..19u32) {
            let number = bits >> shift;
            let parsed: f64 = format!("{number}e-{decimals}").parse().unwrap();
            prop_assert_eq!(quotient(number, 10u64.pow(decimals)), parsed);
        }
    }
}
