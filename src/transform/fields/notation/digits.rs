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

/// The text of one value, written from its end.
pub struct Printed {
    /// The text ends at `END`, so that as much again can be read from wherever it starts.
    bytes: [u8; 2 * Self::END],
    start: usize,
}

impl Printed {
    /// No notation writes more.
    pub const END: usize = 64;

    pub fn new() -> Self {
        Self { bytes: [0; _], start: Self::END }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.start = Self::END;
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        Self::END - self.start
    }

    /// The text, and the padding that follows it.
    #[inline(always)]
    pub fn padded(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    #[inline(always)]
    pub fn prepend(&mut self, byte: u8) {
        self.start = self.start.wrapping_sub(1) % Self::END;
        self.bytes[self.start] = byte;
    }

    /// Writes the lowest `count` digits of `number`, and returns the digits above them.
    #[inline(always)]
    pub fn prepend_digits(&mut self, mut number: u64, count: usize) -> u64 {
        for _ in 0..count {
            self.prepend(b'0' + (number % 10) as u8);
            number /= 10;
        }
        number
    }

    /// Writes `number` with zeros before it, up to `width` digits.
    #[inline(always)]
    pub fn prepend_number(&mut self, number: u64, width: usize) {
        let mut rest = self.prepend_digits(number, width.max(1));
        while rest > 0 {
            rest = self.prepend_digits(rest, 1);
        }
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

    fn point(self) -> u8 {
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
