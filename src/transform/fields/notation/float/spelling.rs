//! How the digits of a float are laid out: plainly, or with an exponent.

use super::super::digits::{Fraction, Printed};
use super::figures::Figures;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spelling {
    /// A number has no exponent if its first digit stands for a power of ten from the first of
    /// these to below the second.
    pub plain: [i8; 2],
    /// Zeros fill the decimals up to so many: without an exponent, and with one.
    pub least: [u8; 2],
    pub letter: u8,
    pub exponent_width: u8,
    pub has_plus: bool,
    pub has_exponent_plus: bool,
    pub has_comma: bool,
    /// As in `.5`.
    pub omits_zero: bool,
    /// As in Fortran's `0.15E+01`.
    pub is_below_one: bool,
}

impl Spelling {
    /// With the widest range of plain numbers, a text has at most 40 bytes.
    pub const WIDEST: [i8; 2] = [-16, 20];
    pub const LETTERS: &[u8] = b"eEdD";

    #[inline(always)]
    pub fn print(self, figures: Figures, is_negative: bool, printed: &mut Printed) {
        let (order, mut exponent) = (figures.order(), figures.exponent);
        let is_plain = (self.plain[0].into()..self.plain[1].into()).contains(&order);
        if !is_plain {
            let power = order + i32::from(self.is_below_one && figures.digits > 0);
            printed.prepend_number(power.unsigned_abs().into(), self.exponent_width.into());
            if power < 0 || self.has_exponent_plus {
                printed.prepend(if power < 0 { b'-' } else { b'+' });
            }
            printed.prepend(self.letter);
            exponent -= power;
        }
        let (decimals, least) =
            (exponent.min(0).unsigned_abs(), self.least[usize::from(!is_plain)]);
        printed.prepend_digits(0, u32::from(least).saturating_sub(decimals) as usize);
        let whole = printed.prepend_digits(figures.digits, decimals as usize);
        let has_point = decimals > 0 || least > 0;
        if has_point {
            printed.prepend(if self.has_comma { b',' } else { b'.' });
        }
        printed.prepend_digits(0, exponent.max(0) as usize);
        if whole > 0 || !(has_point && self.omits_zero) {
            printed.prepend_number(whole, 1);
        }
        if is_negative || self.has_plus {
            printed.prepend(if is_negative { b'-' } else { b'+' });
        }
    }

    pub fn to_bytes(self) -> [u8; 7] {
        let Self { plain, least, letter, exponent_width, .. } = self;
        let flags = [
            self.has_plus,
            self.has_exponent_plus,
            self.has_comma,
            self.omits_zero,
            self.is_below_one,
        ];
        let flags = flags.iter().rfold(0, |flags, &flag| flags << 1 | u8::from(flag));
        [flags, plain[0].unsigned_abs(), plain[1] as u8, least[0], least[1], letter, exponent_width]
    }

    pub fn from_bytes(bytes: [u8; 7]) -> Option<Self> {
        let [flags, below, above, plain, scientific, letter, exponent_width] = bytes;
        let flag = |bit: u8| flags >> bit & 1 == 1;
        let is_sound = flags < 32
            && below <= Self::WIDEST[0].unsigned_abs()
            && above <= Self::WIDEST[1] as u8
            && plain.max(scientific) <= Fraction::MOST
            && Self::LETTERS.contains(&letter)
            && exponent_width <= 3;
        is_sound.then(|| Self {
            plain: [-(below as i8), above as i8],
            least: [plain, scientific],
            letter,
            exponent_width,
            has_plus: flag(0),
            has_exponent_plus: flag(1),
            has_comma: flag(2),
            omits_zero: flag(3),
            is_below_one: flag(4),
        })
    }
}
