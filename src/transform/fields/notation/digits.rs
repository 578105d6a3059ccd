//! Reads and writes runs of decimal digits.

pub const POWERS_OF_TEN: [u64; 20] = {
    let (mut powers, mut exponent) = ([1; 20], 1);
    while exponent < 20 {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// How many digits start `text`.
#[inline(always)]
pub fn count(text: &[u8]) -> usize {
    text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len())
}

/// The number that at most 19 digits spell.
#[inline(always)]
pub fn read(digits: &[u8]) -> Option<u64> {
    if digits.len() > 19 {
        return None;
    }
    digits.iter().try_fold(0, |number, byte| {
        let digit = byte.wrapping_sub(b'0');
        (digit < 10).then(|| number * 10 + u64::from(digit))
    })
}

/// Whether `text` has the recurring digit of a third or a ninth, as many means do. A model of text
/// sees that, and none of numbers does.
pub fn recur(text: &[u8]) -> bool {
    let is_run = |run: &[u8]| run.len() >= 5 && matches!(run[0], b'1'..=b'8');
    text.len() >= 14 && text.chunk_by(|a, b| a == b).any(is_run)
}

/// The digits that a 64-bit word holds.
const WORD: usize = 8;

/// The eight digits of a number below 10^8, the first in the lowest byte. Each multiplication
/// divides all parts at once (Khuong 2017).
#[inline(always)]
fn spread(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7F_0000_007F;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000F_000F_000F_000F;
    tens | (twos - 10 * tens) << 8
}

/// A day's number, and its year, month and day.
pub type Date = Option<(u64, (u64, u64, u64))>;

/// The text of one value, written from the end of some room.
pub struct Printed<'a> {
    /// Digits are written a word at a time, which needs a margin before the text.
    bytes: &'a mut [u8; WORD + Printed::END],
    start: usize,
    /// The one that was printed last: the next time is likely on it.
    pub date: Date,
}

impl<'a> Printed<'a> {
    /// No notation writes more.
    pub const END: usize = 64;
    pub const ROOM: usize = WORD + Self::END;

    #[inline(always)]
    pub fn new(room: &'a mut [u8; Printed::ROOM]) -> Self {
        Self { bytes: room, start: Self::END, date: None }
    }

    #[inline(always)]
    pub fn text(&self) -> &[u8] {
        &self.bytes[WORD + self.start.min(Self::END)..]
    }

    #[inline(always)]
    pub fn prepend(&mut self, byte: u8) {
        self.start = self.start.wrapping_sub(1) % Self::END;
        self.bytes[WORD + self.start] = byte;
    }

    /// That takes no branch.
    #[inline(always)]
    pub fn prepend_if(&mut self, is_wanted: bool, byte: u8) {
        self.bytes[WORD - 1 + self.start.min(Self::END)] = byte;
        self.start = self.start.saturating_sub(is_wanted.into());
    }

    /// Writes the last `count` of eight [`spread`] digits.
    #[inline(always)]
    fn prepend_word(&mut self, digits: u64, count: usize) {
        let text = digits | u64::from_le_bytes([b'0'; WORD]);
        self.bytes[self.start.min(Self::END)..][..WORD].copy_from_slice(&text.to_le_bytes());
        self.start = self.start.saturating_sub(count);
    }

    /// Writes a number below 100 with two digits.
    #[inline(always)]
    pub fn prepend_pair(&mut self, number: u64) {
        let tens = (number * 103) >> 10;
        self.prepend_word((tens | (number - 10 * tens) << 8) << 48, 2);
    }

    /// Writes the lowest `count` digits of `number`, and returns the digits above them.
    #[inline(always)]
    pub fn prepend_digits(&mut self, mut number: u64, mut count: usize) -> u64 {
        while count > WORD {
            self.prepend_word(spread(number % POWERS_OF_TEN[WORD]), WORD);
            (number, count) = (number / POWERS_OF_TEN[WORD], count - WORD);
        }
        self.prepend_word(spread(number % POWERS_OF_TEN[WORD]), count);
        number / POWERS_OF_TEN[count]
    }

    /// Writes `number` with zeros before it, up to `width` digits.
    #[inline(always)]
    pub fn prepend_number(&mut self, mut number: u64, mut width: usize) {
        while number >= POWERS_OF_TEN[WORD] || width > WORD {
            (number, width) = (self.prepend_digits(number, WORD), width.saturating_sub(WORD));
        }
        let digits = spread(number);
        self.prepend_word(digits, (WORD - digits.trailing_zeros() as usize / 8).max(width).max(1));
    }
}

/// The decimals of a number or a time. Zeros that end them are written only up to `least`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fraction {
    pub has_comma: bool,
    pub least: u8,
    /// A value counts in units of this many decimals.
    pub most: u8,
}

impl Fraction {
    pub const MOST: u8 = 18;

    /// The fraction that writes `text`, which is empty or a point and digits, and nothing else.
    pub fn of(text: &[u8]) -> Option<Self> {
        let Some((&point, digits)) = text.split_first() else { return Some(Self::default()) };
        let len = u8::try_from(digits.len()).ok().filter(|&len| len <= Self::MOST)?;
        Some(Self { has_comma: point == b',', least: len, most: len })
    }

    /// How many bytes of a point and digits start `text`.
    #[inline(always)]
    pub fn measure(text: &[u8]) -> usize {
        match text {
            [b'.' | b',', b'0'..=b'9', rest @ ..] => 2 + count(rest),
            _ => 0,
        }
    }

    /// The fraction that writes the values of both, if they leave out the same zeros.
    pub fn widened(self, other: Self) -> Self {
        Self {
            has_comma: self.has_comma || other.has_comma,
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }

    pub fn point(self) -> u8 {
        if self.has_comma { b',' } else { b'.' }
    }

    /// `whole` and the fraction in `text` as one number.
    #[inline(always)]
    pub fn parse(self, whole: u64, text: &[u8]) -> Option<u64> {
        let (least, most) = (usize::from(self.least), usize::from(self.most));
        let decimals = match text {
            [] if most == 0 => return Some(whole),
            [] => text,
            [point, decimals @ ..] if *point == self.point() && !decimals.is_empty() => decimals,
            _ => return None,
        };
        let len = decimals.len();
        if len < least || len > most || (len > least && decimals[len - 1] == b'0') {
            return None;
        }
        let fraction = read(decimals)? * POWERS_OF_TEN[most - len];
        whole.checked_mul(POWERS_OF_TEN[most])?.checked_add(fraction)
    }

    /// Whether `number` is written with a fraction.
    #[inline(always)]
    pub fn shows(self, number: u64) -> bool {
        self.least > 0 || !number.is_multiple_of(POWERS_OF_TEN[usize::from(self.most)])
    }

    /// Writes all of `number` in one go, if it has few digits, and tells whether it has.
    #[inline(always)]
    pub fn print_short(self, number: u64, printed: &mut Printed) -> bool {
        let (least, most) = (usize::from(self.least), usize::from(self.most));
        if number >= POWERS_OF_TEN[WORD] || most >= WORD {
            return false;
        }
        let digits = spread(number);
        if most > 0 {
            let dropped = (digits.leading_zeros() as usize / 8).min(most - least);
            printed.prepend_word(digits << (8 * dropped), most - dropped);
            printed.prepend_if(dropped < most, self.point());
        }
        let whole = (WORD - most).saturating_sub(digits.trailing_zeros() as usize / 8);
        printed.prepend_word(digits << (8 * most), whole.max(1));
        true
    }

    /// Writes the fraction of `number`, and returns its whole part.
    #[inline(always)]
    pub fn print(self, mut number: u64, printed: &mut Printed) -> u64 {
        let mut decimals = self.most;
        while decimals > self.least && number.is_multiple_of(10) {
            (number, decimals) = (number / 10, decimals - 1);
        }
        if decimals > 0 {
            number = printed.prepend_digits(number, decimals.into());
            printed.prepend(self.point());
        }
        number
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn numbers_are_printed_as_the_library_prints_them(bits: u64, shift in 0..64, width in 0..=20usize) {
            let (number, mut room) = (bits >> shift, [0; _]);
            let mut printed = Printed::new(&mut room);
            printed.prepend_pair(number % 100);
            printed.prepend_number(number, width);
            let expected = format!("{number:0width$}{:02}", number % 100);
            prop_assert_eq!(printed.text(), expected.as_bytes());
        }

        #[test]
        fn short_numbers_are_printed_as_long_ones(digits in "[00019]{1,8}", a in 0..8u8, b in 0..8u8) {
            let fraction = Fraction { has_comma: a > b, least: a.min(b), most: a.max(b) };
            let (number, mut rooms) = (digits.parse().unwrap(), [[0; _]; 2]);
            let [mut short, mut long] = rooms.each_mut().map(Printed::new);
            prop_assert!(fraction.print_short(number, &mut short));
            let whole = fraction.print(number, &mut long);
            long.prepend_number(whole, 0);
            prop_assert_eq!(short.text(), long.text());
        }
    }
}
