//! How a float's text becomes an integer, and back.

use super::super::digits::{POWERS_OF_TEN, Printed};
use super::figures::{Figures, MAX_DIGITS, Parts, SAFE_DIGITS};
use super::spelling::Spelling;

pub const MAX_SPELLINGS: usize = 6;
/// So many digits tell any double from all others.
const EXACT_DIGITS: u8 = 17;
const MAX_ERROR: u8 = 4;
/// A decimal scale's powers of ten are counted from minus this, and stay below it.
pub const BIAS: i32 = 300;
pub const MAX_DIVISOR: u32 = 1 << 16;

/// The numbers that there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    /// The multiples of one power of ten.
    Fixed,
    /// The decimals of so many significant digits.
    Decimal(u8),
    /// All floats of the field's width.
    Binary,
    /// The integers over one divisor.
    Quotients,
}

/// Which digits of a float are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    /// The fewest that tell it from all other doubles, or from all other singles.
    Double,
    Single,
    Rounded(u8),
}

impl Precision {
    #[inline(always)]
    pub(super) fn figures(self, float: f64) -> Figures {
        match self {
            Self::Double => Figures::shortest(float),
            Self::Single => Figures::shortest(single(float)),
            Self::Rounded(digits) => Figures::rounded(float, digits),
        }
    }
}

/// A number as its text has it, or as the program had it.
pub enum Number {
    Written(Figures),
    Held(f64),
}

#[inline(always)]
pub fn single(float: f64) -> f32 {
    float.min(f32::MAX.into()) as f32
}

#[inline(always)]
pub fn quotient(numerator: u64, divisor: u32, is_single: bool) -> f64 {
    let quotient = numerator as f64 / f64::from(divisor);
    if is_single { single(quotient).into() } else { quotient }
}

/// That of the nearest quotient.
#[inline(always)]
pub fn numerator(float: f64, divisor: u32) -> u64 {
    (float * f64::from(divisor) + 0.5) as u64
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Float {
    pub(super) scale: Scale,
    /// The biased exponent of the first step after zero. Lower exponents follow the highest. For
    /// quotients, one less than the divisor.
    pub(super) floor: u16,
    /// Whether the numbers were rounded to 32 bits.
    pub(super) is_single: bool,
    /// How many doubles a number may lie beside its step, as 0.1 + 0.2 does.
    pub(super) error: u8,
    pub(super) precision: Precision,
    pub(super) spellings: [Spelling; MAX_SPELLINGS],
    pub(super) count: u8,
}

impl Float {
    /// How many exponents the scale has, and the steps that each takes.
    #[inline(always)]
    pub(super) fn extent(&self) -> (u64, u64) {
        match self.scale {
            Scale::Fixed => (2 * BIAS as u64 - u64::from(MAX_DIGITS), 1),
            Scale::Decimal(digits) => (2 * BIAS as u64, 9 * POWERS_OF_TEN[usize::from(digits) - 1]),
            Scale::Binary if self.is_single => (255, 1 << (f32::MANTISSA_DIGITS - 1)),
            Scale::Binary => (2047, 1 << (f64::MANTISSA_DIGITS - 1)),
            Scale::Quotients => (MAX_DIVISOR.into(), 1),
        }
    }

    fn divisor(&self) -> u32 {
        u32::from(self.floor) + 1
    }

    /// What is written for `size`, which is a cell without its spelling and its sign.
    #[inline(always)]
    pub(super) fn figures(&self, size: u64) -> Figures {
        match self.number(size) {
            Number::Written(figures) => figures,
            Number::Held(float) => self.precision.figures(float),
        }
    }

    #[inline(always)]
    pub(super) fn number(&self, size: u64) -> Number {
        let (step, error) = match u64::from(self.error) {
            0 => (size, 0),
            most => (
                (size + most) / (2 * most + 1),
                ((size + most) % (2 * most + 1)) as i64 - most as i64,
            ),
        };
        let (exponents, steps) = self.extent();
        let place = || (step - 1 + u64::from(self.floor) * steps) % (exponents * steps);
        let decimal = match self.scale {
            _ if step == 0 => Figures::default(),
            Scale::Fixed => Figures::new(step, i32::from(self.floor) - BIAS),
            Scale::Decimal(digits) => {
                let exponent = (place() / steps) as i32 - BIAS - (i32::from(digits) - 1);
                Figures::new(steps / 9 + place() % steps, exponent)
            }
            Scale::Binary if self.is_single => {
                return Number::Held(f32::from_bits(place() as u32).into());
            }
            Scale::Binary => return Number::Held(f64::from_bits(place())),
            Scale::Quotients => {
                return Number::Held(quotient(step, self.divisor(), self.is_single));
            }
        };
        let is_unchanged = match self.precision {
            Precision::Double => decimal.len() <= SAFE_DIGITS.into(),
            Precision::Rounded(digits) => decimal.len() <= digits.into() && digits <= SAFE_DIGITS,
            Precision::Single => false,
        };
        if is_unchanged && !self.is_single && error == 0 {
            return Number::Written(decimal);
        }
        let float = if self.is_single { single(decimal.double()).into() } else { decimal.double() };
        Number::Held(f64::from_bits(float.to_bits().saturating_add_signed(error)))
    }

    /// The size that comes nearest to these figures.
    #[inline(always)]
    pub(super) fn size(&self, figures: Figures) -> Option<u64> {
        let (exponents, steps) = self.extent();
        let step_at = |place: u64| {
            let (first, all) = (u64::from(self.floor) * steps, exponents * steps);
            (place < all)
                .then(|| 1 + if place < first { place + (all - first) } else { place - first })
        };
        let (step, decimal) = match self.scale {
            _ if figures.digits == 0 => return Some(0),
            Scale::Fixed => {
                let exponent = i32::from(self.floor) - BIAS;
                figures.in_units(exponent).map(|step| (step, Figures::new(step, exponent)))?
            }
            Scale::Decimal(digits) => {
                let exponent = figures.order() - (i32::from(digits) - 1);
                let (units, order) = (figures.in_units(exponent)?, figures.order() + BIAS);
                let order = u64::try_from(order).ok().filter(|&order| order < exponents)?;
                (step_at(order * steps + units - steps / 9)?, Figures::new(units, exponent))
            }
            Scale::Binary if self.is_single => {
                return step_at(single(figures.double()).to_bits().into());
            }
            Scale::Binary => return step_at(figures.double().to_bits()),
            Scale::Quotients => return Some(numerator(figures.double(), self.divisor())),
        };
        let most = u64::from(self.error);
        let error = if most == 0 || decimal == figures { 0 } else { error_of(figures, decimal)? };
        step.checked_mul(2 * most + 1)?.checked_add_signed(error)
    }

    pub fn parse(&self, text: &[u8]) -> Option<i64> {
        let parts = Parts::of(text)?;
        let (figures, is_negative) = (parts.figures()?, parts.sign == Some(b'-'));
        let size = i64::try_from(self.size(figures)?).ok()?;
        if self.figures(size as u64) != figures || (is_negative && size == 0) {
            return None;
        }
        let mut spellings = self.spellings[..self.count.into()].iter();
        let spelling = spellings.position(|spelling| writes(*spelling, figures, text))?;
        let number = if is_negative { -size } else { size };
        number.checked_mul(self.count.into())?.checked_add(spelling as i64)
    }

    /// A cell's signed size, and its spelling.
    #[inline(always)]
    pub(super) fn split(&self, cell: i64) -> (i64, Spelling) {
        match i64::from(self.count) {
            1 => (cell, self.spellings[0]),
            count => (cell.div_euclid(count), self.spellings[cell.rem_euclid(count) as usize]),
        }
    }

    #[inline(never)]
    pub fn print(&self, cell: i64, printed: &mut Printed) {
        let (size, spelling) = self.split(cell);
        spelling.print(self.figures(size.unsigned_abs()), size < 0, printed);
    }

    /// The double that is nearest to a cell's text.
    #[inline(always)]
    pub fn value(&self, cell: i64) -> f64 {
        let size = self.split(cell).0;
        let value = match (self.number(size.unsigned_abs()), self.precision) {
            (Number::Written(figures), _) => figures.double(),
            (Number::Held(float), Precision::Double | Precision::Rounded(EXACT_DIGITS..)) => float,
            (Number::Held(float), precision) => precision.figures(float).double(),
        };
        value.copysign(size as f64)
    }

    /// Whether its numbers are those of a plain decimal notation.
    pub fn only_spells(&self) -> bool {
        self.scale == Scale::Fixed && !self.is_single && self.error == 0
    }

    /// Whether C reads all its texts; or JSON, if it `is_strict`.
    pub fn is_standard(&self, is_strict: bool) -> bool {
        self.spellings[..self.count.into()].iter().all(|spelling| {
            let is_lax = spelling.has_plus || spelling.omits_zero;
            b"eE".contains(&spelling.letter) && !spelling.has_comma && !(is_strict && is_lax)
        })
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        let scale = match self.scale {
            Scale::Fixed => 0,
            Scale::Decimal(digits) => digits,
            Scale::Binary => SAFE_DIGITS + 1,
            Scale::Quotients => SAFE_DIGITS + 2,
        };
        let precision = match self.precision {
            Precision::Double => 0,
            Precision::Rounded(digits) => digits,
            Precision::Single => MAX_DIGITS + 1,
        };
        bytes.extend([scale, self.is_single.into(), self.error, precision, self.count]);
        bytes.extend(self.floor.to_le_bytes());
        bytes.extend(self.spellings[..self.count.into()].iter().flat_map(|each| each.to_bytes()));
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let &[scale, is_single @ ..2, error @ ..=MAX_ERROR, precision, count @ 1..=255, low, high] =
            bytes.split_off(..7)?
        else {
            return None;
        };
        let scale = match scale {
            0 => Scale::Fixed,
            1..=SAFE_DIGITS => Scale::Decimal(scale),
            _ => *[Scale::Binary, Scale::Quotients]
                .get(usize::from(scale - SAFE_DIGITS - 1))
                .filter(|_| error == 0)?,
        };
        let precision = match precision {
            0 => Precision::Double,
            1..=MAX_DIGITS => Precision::Rounded(precision),
            _ => (precision == MAX_DIGITS + 1).then_some(Precision::Single)?,
        };
        let mut spellings = [Spelling::default(); _];
        for spelling in spellings.get_mut(..count.into())? {
            *spelling = Spelling::from_bytes(bytes.split_off(..7)?.try_into().ok()?)?;
        }
        let (floor, is_single) = (u16::from_le_bytes([low, high]), is_single == 1);
        let float = Self { scale, floor, is_single, error, precision, spellings, count };
        (u64::from(floor) < float.extent().0).then_some(float)
    }
}

/// How many doubles the `figures` lie above the `decimal`, if that is few.
#[inline(always)]
pub fn error_of(figures: Figures, decimal: Figures) -> Option<i64> {
    let error = figures.double().to_bits() as i64 - decimal.double().to_bits() as i64;
    (error.unsigned_abs() <= MAX_ERROR.into()).then_some(error)
}

/// Whether the spelling makes `text` of its figures.
#[inline(always)]
pub fn writes(spelling: Spelling, figures: Figures, text: &[u8]) -> bool {
    let mut room = [0; _];
    let mut printed = Printed::new(&mut room);
    spelling.print(figures, text[0] == b'-', &mut printed);
    printed.text() == text
}
