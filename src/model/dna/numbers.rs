//! Adaptive codes for the flags, bytes and lengths of the side streams.

use crate::coder::binary::{BitCoder, Probability};

/// A flag's chance of being set. It starts as a count, and in the end forgets slowly.
#[derive(Clone, Copy)]
pub struct Flag {
    /// In units of 2^-32, so that a flag that never changes comes to cost almost nothing.
    chance: u32,
    divisor: u32,
}

const SLOWEST: u32 = 1024;

impl Flag {
    pub const NEW: Self = Self { chance: 1 << 31, divisor: 2 };

    pub fn code(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        let bit = coder.code(bit, Probability::new((self.chance >> 16) as u16));
        if bit {
            self.chance += !self.chance / self.divisor;
        } else {
            self.chance -= self.chance / self.divisor;
        }
        self.divisor += u32::from(self.divisor < SLOWEST);
        bit
    }
}

/// A value below `SIZE`, a power of two, as a path through a tree of flags.
#[derive(Clone)]
pub struct Choice<const SIZE: usize>([Flag; SIZE]);

impl<const SIZE: usize> Choice<SIZE> {
    pub const NEW: Self = Self([Flag::NEW; SIZE]);

    pub fn code(&mut self, coder: &mut impl BitCoder, value: usize) -> usize {
        self.code_bits(coder, value, SIZE.ilog2())
    }

    /// Codes the low `width` bits of `value`.
    fn code_bits(&mut self, coder: &mut impl BitCoder, value: usize, width: u32) -> usize {
        let node = (0..width).rev().fold(1, |node, shift| {
            2 * node + usize::from(self.0[node].code(coder, value >> shift & 1 == 1))
        });
        node - (1 << width)
    }
}

/// A number below 2^31: whether it repeats the last, and if not its width and its digits.
#[derive(Clone)]
pub struct Number {
    last: usize,
    repeats: Flag,
    width: Choice<32>,
    /// By width. They take 32 kB, which is too much for a small stack.
    digits: Vec<Choice<128>>,
}

impl Number {
    pub fn new() -> Self {
        Self { last: 0, repeats: Flag::NEW, width: Choice::NEW, digits: vec![Choice::NEW; 32] }
    }

    pub fn code(&mut self, coder: &mut impl BitCoder, value: usize) -> usize {
        if !self.repeats.code(coder, value == self.last) {
            self.last = self.code_afresh(coder, value);
        }
        self.last
    }

    fn code_afresh(&mut self, coder: &mut impl BitCoder, value: usize) -> usize {
        let width = self.width.code(coder, (usize::BITS - value.leading_zeros()) as usize);
        let Some(digits) = (width as u32).checked_sub(1) else { return 0 };
        // Small numbers are learnt exactly; of large ones, only the first digits are worth it.
        let learnt = if digits <= 7 { digits } else { 3 };
        let plain = digits - learnt;
        let high = self.digits[width].code_bits(coder, value >> plain, learnt);
        (1 << learnt | high) << plain | coder.code_plain(value as u32, plain) as usize
    }
}
