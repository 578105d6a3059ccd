//! Hashes, whose digits no model can predict, and which are therefore packed.

use crate::base::error::CodecError;

/// A field's strings are packed if there are this many, each with this many hex digits.
const MIN_STRINGS: usize = 32;
const MIN_DIGITS: usize = 16;
const MAX_PATTERN: usize = 160;
const DIGITS: [&[u8; 16]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];

/// What some strings have in common: each `0` of the text stands for a hex digit.
pub struct Pattern {
    pub text: Vec<u8>,
    pub is_upper: bool,
}

impl Pattern {
    fn digit(is_upper: bool, byte: u8) -> Option<u8> {
        let letter = byte.wrapping_sub(if is_upper { b'A' } else { b'a' });
        if byte.is_ascii_digit() { Some(byte - b'0') } else { (letter < 6).then(|| letter + 10) }
    }

    /// The pattern of these strings, if most have it and their digits look random.
    pub fn of<'a>(strings: impl ExactSizeIterator<Item = &'a [u8]>) -> Option<Self> {
        let few: Vec<_> = strings.skip(1).take(MIN_STRINGS).collect();
        let first = few.get(MIN_STRINGS - 1).filter(|first| first.len() <= MAX_PATTERN)?;
        let is_upper = !first.iter().any(|byte| (b'a'..=b'f').contains(byte));
        let is_fixed = |at: usize, byte: u8| {
            few.iter().filter(|other| other.get(at) == Some(&byte)).count() > MIN_STRINGS / 2
        };
        let masked = |(at, &byte): (usize, &u8)| match Self::digit(is_upper, byte) {
            Some(_) if !is_fixed(at, byte) => b'0',
            _ => byte,
        };
        let pattern = Self { text: first.iter().enumerate().map(masked).collect(), is_upper };
        let fitting: Vec<_> = few.iter().filter(|string| pattern.fits(string)).collect();
        let places = || (0..first.len()).filter(|&at| pattern.text[at] == b'0');
        let agreeing = |pair: &[&&[u8]]| places().filter(|&at| pair[0][at] == pair[1][at]).count();
        let (digits, agreements) =
            (places().count(), fitting.windows(2).map(agreeing).sum::<usize>());
        let has_letters = places().any(|at| first[at] > b'9');
        let is_random = has_letters && 12 * agreements < digits * fitting.len();
        (digits >= MIN_DIGITS && 8 * fitting.len() >= 7 * MIN_STRINGS && is_random)
            .then_some(pattern)
    }

    pub fn fits(&self, string: &[u8]) -> bool {
        let fits = |(&wanted, &byte): (&u8, &u8)| {
            if wanted == b'0' { Self::digit(self.is_upper, byte).is_some() } else { byte == wanted }
        };
        string.len() == self.text.len() && self.text.iter().zip(string).all(fits)
    }

    pub fn pack(&self, string: &[u8], packed: &mut Vec<u8>) {
        let places = self.text.iter().zip(string).filter(|(wanted, _)| **wanted == b'0');
        let mut digits = places.filter_map(|(_, &byte)| Self::digit(self.is_upper, byte));
        while let Some(high) = digits.next() {
            packed.push(high << 4 | digits.next().unwrap_or(0));
        }
    }

    pub fn unpack(&self, packed: &mut &[u8], string: &mut Vec<u8>) -> Result<(), CodecError> {
        string.clone_from(&self.text);
        let count = string.iter().filter(|&&byte| byte == b'0').count();
        let bytes = packed.split_off(..count.div_ceil(2)).ok_or(CodecError::Malformed)?;
        let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        for (place, digit) in string.iter_mut().filter(|byte| **byte == b'0').zip(digits) {
            *place = DIGITS[usize::from(self.is_upper)][usize::from(digit)];
        }
        Ok(())
    }
}
