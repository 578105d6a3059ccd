//! Decimal, unsigned and hexadecimal numbers, and IPv4 addresses.

use super::digits::{self, Fraction, Printed};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Decimal {
    /// Zeros fill the whole part and its sign up to this width.
    pub width: u8,
    /// Whether a number that is not negative has a `+`.
    pub has_plus: bool,
    /// Whether the last two digits count to 60, as in 1759 for a minute before 1800.
    pub is_clock: bool,
    /// Whether a number stands in quotes just when it has a fraction, as a comma in a CSV file needs.
    pub quotes_fraction: bool,
    pub fraction: Fraction,
}

impl Decimal {
    pub const MAX_WIDTH: u8 = 20;

    /// The narrowest notation that writes `text`.
    pub fn of(text: &[u8]) -> Option<Self> {
        let sign = usize::from(matches!(text.first()?, b'-' | b'+'));
        let whole = sign + digits::count(&text[sign..]);
        let is_padded = whole > sign + 1 && text[sign] == b'0';
        let notation = Self {
            width: if is_padded { whole.min(Self::MAX_WIDTH.into()) as u8 } else { 0 },
            has_plus: text[0] == b'+',
            is_clock: false,
            quotes_fraction: false,
            fraction: Fraction::of(&text[whole..])?,
        };
        notation.parse(text).map(|_| notation)
    }

    #[inline(always)]
    pub fn parse(self, mut text: &[u8]) -> Option<i64> {
        if self.quotes_fraction && text.iter().any(|byte| matches!(byte, b',' | b'.')) {
            text = text.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
        }
        let is_negative = *text.first()? == b'-';
        if self.has_plus && !is_negative && text[0] != b'+' {
            return None;
        }
        let sign = usize::from(is_negative || self.has_plus);
        let (mut end, mut whole) = (sign, 0u64);
        while let Some(&digit @ b'0'..=b'9') = text.get(end) {
            whole = whole.wrapping_mul(10).wrapping_add((digit - b'0').into());
            end += 1;
        }
        let width = usize::from(self.width).max(sign + 1);
        if end < width || end > sign + 19 || (end > width && text[sign] == b'0') {
            return None;
        }
        if self.is_clock {
            whole = (whole % 100 < 60).then_some(whole / 100 * 60 + whole % 100)?;
        }
        let size = i64::try_from(self.fraction.parse(whole, &text[end..])?).ok()?;
        if is_negative { (size != 0).then_some(-size) } else { Some(size) }
    }

    #[inline(always)]
    pub fn print(self, value: i64, printed: &mut Printed) {
        let is_plain = self.width <= 1 && !(self.has_plus || self.is_clock || self.quotes_fraction);
        if is_plain && self.fraction.print_short(value.unsigned_abs(), printed) {
            return printed.prepend_if(value < 0, b'-');
        }
        let is_quoted = self.quotes_fraction && self.fraction.shows(value.unsigned_abs());
        if is_quoted {
            printed.prepend(b'"');
        }
        let mut whole = self.fraction.print(value.unsigned_abs(), printed);
        if self.is_clock {
            whole = whole / 60 * 100 + whole % 60;
        }
        let has_sign = value < 0 || self.has_plus;
        printed.prepend_number(whole, usize::from(self.width).saturating_sub(has_sign.into()));
        if has_sign {
            printed.prepend(if value < 0 { b'-' } else { b'+' });
        }
        if is_quoted {
            printed.prepend(b'"');
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hex {
    /// Zeros fill the number up to this width.
    pub width: u8,
    pub is_upper: bool,
}

impl Hex {
    pub const MAX_WIDTH: u8 = 16;

    pub fn of(text: &[u8]) -> Option<Self> {
        let width = if *text.first()? == b'0' { text.len().min(16) as u8 } else { 0 };
        let notation = Self { width, is_upper: text.iter().any(u8::is_ascii_uppercase) };
        notation.parse(text).map(|_| notation)
    }

    fn ten(self) -> u8 {
        if self.is_upper { b'A' } else { b'a' }
    }

    #[inline(always)]
    pub fn parse(self, text: &[u8]) -> Option<i64> {
        let width = usize::from(self.width).max(1);
        if text.len() < width || text.len() > 16 || (text.len() > width && text[0] == b'0') {
            return None;
        }
        text.iter().try_fold(0, |number: i64, &byte| {
            let (digit, letter) = (byte.wrapping_sub(b'0'), byte.wrapping_sub(self.ten()));
            let value = if digit < 10 { digit } else { letter.wrapping_add(10) };
            ((digit < 10) | (letter < 6)).then_some(number << 4 | i64::from(value))
        })
    }

    #[inline(always)]
    pub fn print(self, value: i64, printed: &mut Printed) {
        let len = (64 - (value | 1).leading_zeros()).div_ceil(4).max(self.width.into());
        for place in 0..len {
            let digit = (value >> (4 * place) & 15) as u8;
            printed.prepend(if digit < 10 { b'0' + digit } else { self.ten() + digit - 10 });
        }
    }
}

#[inline(always)]
pub fn parse_address(text: &[u8]) -> Option<i64> {
    let (mut address, mut parts) = (0, 0);
    for part in text.split(|&byte| byte == b'.') {
        let is_plain = matches!(part, [_] | [b'1'..=b'9', _] | [b'1'..=b'9', _, _]);
        address = address << 8 | digits::read(part).filter(|&byte| is_plain && byte < 256)?;
        parts += 1;
    }
    (parts == 4).then_some(address as i64)
}

#[inline(always)]
pub fn print_address(address: i64, printed: &mut Printed) {
    for place in 0..4 {
        if place > 0 {
            printed.prepend(b'.');
        }
        printed.prepend_number((address >> (8 * place) & 255) as u64, 1);
    }
}

/// What an unsigned integer exceeds its cell by. The cells that name strings then stand for numbers
/// from 3 × 2^62 on, and not for those from 0, from 2^63 or just below 2^64, which are common.
const UNSIGNED_OFFSET: u64 = 1 << 62;

pub fn parse_unsigned(text: &[u8]) -> Option<i64> {
    let (rest, last) = text.split_last_chunk::<1>()?;
    let number = digits::read(rest)?.checked_mul(10)?.checked_add(digits::read(last)?)?;
    (!rest.starts_with(b"0")).then_some(number.wrapping_sub(UNSIGNED_OFFSET) as i64)
}

pub fn print_unsigned(cell: i64, printed: &mut Printed) {
    printed.prepend_number((cell as u64).wrapping_add(UNSIGNED_OFFSET), 1);
}
