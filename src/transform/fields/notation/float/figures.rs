//! A number as significant digits and a power of ten, and its conversions to and from floats.

use std::io::Write;

use super::super::digits::{self, POWERS_OF_TEN, Printed};

/// Any decimal of so many digits comes back from the nearest double.
pub const SAFE_DIGITS: u8 = 15;
pub const MAX_DIGITS: u8 = 19;

/// `digits` × 10^`exponent`, where `digits` does not end in a zero. Zero has an exponent of 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Figures {
    pub digits: u64,
    pub exponent: i32,
}

/// The parts of a number's text.
#[derive(Clone, Copy, Default)]
pub struct Parts<'a> {
    pub sign: Option<u8>,
    pub whole: &'a [u8],
    pub point: Option<u8>,
    pub decimals: &'a [u8],
    /// The letter before the exponent, and then its sign and its digits.
    pub letter: Option<u8>,
    pub exponent_sign: Option<u8>,
    pub exponent: &'a [u8],
}

impl<'a> Parts<'a> {
    #[inline(always)]
    pub fn of(mut text: &'a [u8]) -> Option<Self> {
        let mark = |text: &mut &[u8], marks: &[u8]| {
            text.first().filter(|first| marks.contains(first))?;
            text.split_off_first().copied()
        };
        let run = |text: &mut &'a [u8]| text.split_off(..digits::count(text));
        let text = &mut text;
        let parts = Self {
            sign: mark(text, b"-+"),
            whole: run(text)?,
            point: mark(text, b".,"),
            decimals: run(text)?,
            letter: mark(text, b"eEdD"),
            exponent_sign: mark(text, b"-+"),
            exponent: run(text)?,
        };
        let has_digits = parts.whole.len() + parts.decimals.len() > 0;
        (text.is_empty() && has_digits && parts.exponent.len() <= 3).then_some(parts)
    }

    /// Without the sign.
    #[inline(always)]
    pub fn figures(&self) -> Option<Figures> {
        let whole = digits::read(self.whole)?;
        let zeros = self.decimals.iter().take_while(|&&digit| whole == 0 && digit == b'0').count();
        let decimals = &self.decimals[zeros..];
        let digits = whole.checked_mul(*POWERS_OF_TEN.get(decimals.len())?)?;
        let digits = digits.checked_add(digits::read(decimals)?)?;
        let exponent = digits::read(self.exponent)? as i32;
        let exponent = if self.exponent_sign == Some(b'-') { -exponent } else { exponent };
        let is_short = digits < POWERS_OF_TEN[usize::from(MAX_DIGITS)] && self.decimals.len() < 64;
        is_short.then(|| Figures::new(digits, exponent - self.decimals.len() as i32))
    }
}

impl Figures {
    #[inline(always)]
    pub fn new(mut digits: u64, mut exponent: i32) -> Self {
        if digits == 0 {
            return Self::default();
        }
        while digits.is_multiple_of(10) {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        Self { digits, exponent }
    }

    /// The fewest digits that read back as this finite float, which is not negative.
    #[inline(always)]
    pub fn shortest(float: impl zmij::Float) -> Self {
        Self::of_text(zmij::Buffer::new().format_finite(float).as_bytes())
    }

    /// Rounded to at most `MAX_DIGITS`, with ties to even.
    pub fn rounded(float: f64, digits: u8) -> Self {
        Self::rounded_by_integers(float, digits).unwrap_or_else(|| Self::printed(float, digits))
    }

    /// The same, for the usual sizes, whose exact products fit in 128 bits.
    #[inline(always)]
    pub(super) fn rounded_by_integers(float: f64, digits: u8) -> Option<Self> {
        const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let power = (float.to_bits() >> FRACTION_BITS) as i32 - (f64::MAX_EXP - 1);
        let mantissa = float.to_bits() % (1 << FRACTION_BITS) + (1 << FRACTION_BITS);
        // The multiplier is log10(2), which gives the order or one less.
        let most = i32::from(digits) - 1 - ((power * 78_913) >> 18);
        for decimals in [most, most - 1] {
            let fives = 5u128.pow(u32::try_from(decimals).ok().filter(|&count| count <= 32)?);
            let shift = FRACTION_BITS as i32 - power - decimals;
            let shift = u32::try_from(shift).ok().filter(|shift| (1..128).contains(shift))?;
            let scaled = u128::from(mantissa) * fives;
            let (whole, rest) = (scaled >> shift, scaled & ((1 << shift) - 1));
            if whole < POWERS_OF_TEN[usize::from(digits)].into() {
                let goes_up = rest + (whole & 1) > 1 << (shift - 1);
                return Some(Self::new(whole as u64 + u64::from(goes_up), -decimals));
            }
        }
        None
    }

    pub(super) fn printed(float: f64, digits: u8) -> Self {
        let mut text = [0; 32];
        let mut room = &mut text[..];
        write!(room, "{float:.0$e}", usize::from(digits) - 1).expect("there is room");
        let rest = room.len();
        Self::of_text(&text[..text.len() - rest])
    }

    #[inline(always)]
    fn of_text(text: &[u8]) -> Self {
        Parts::of(text).and_then(|parts| parts.figures()).expect("a finite float's text")
    }

    #[inline(always)]
    pub fn len(self) -> i32 {
        self.digits.checked_ilog10().unwrap_or(0) as i32 + 1
    }

    /// The power of ten of the first digit.
    #[inline(always)]
    pub fn order(self) -> i32 {
        self.exponent + self.len() - 1
    }

    /// The nearest multiple of 10^`exponent`, in that unit.
    #[inline(always)]
    pub fn in_units(self, exponent: i32) -> Option<u64> {
        let power = POWERS_OF_TEN.get(self.exponent.abs_diff(exponent) as usize);
        match power {
            _ if self.digits == 0 => Some(0),
            _ if self.exponent >= exponent => self.digits.checked_mul(*power?),
            _ => Some(power.map_or(0, |power| (self.digits + power / 2) / power)),
        }
    }

    /// The nearest double.
    #[inline(always)]
    pub fn double(self) -> f64 {
        // With exact operands, the one rounding is the right one.
        if let Some(&power) = POWERS_OF_TEN.get(self.exponent.unsigned_abs() as usize)
            && self.digits < 1 << f64::MANTISSA_DIGITS
        {
            let (digits, power) = (self.digits as f64, power as f64);
            return if self.exponent < 0 { digits / power } else { digits * power };
        }
        let mut room = [0; _];
        let mut printed = Printed::new(&mut room);
        printed.prepend_number(self.exponent.unsigned_abs().into(), 1);
        printed.prepend(if self.exponent < 0 { b'-' } else { b'+' });
        printed.prepend(b'e');
        printed.prepend_number(self.digits, 1);
        let text = str::from_utf8(printed.text()).ok();
        text.and_then(|text| text.parse().ok()).expect("it is a number")
    }
}
