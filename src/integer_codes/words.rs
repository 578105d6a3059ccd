//! The unary code, and the codes that write an integer in binary after stating its width.

use std::num::NonZeroU64;

use super::bits::{Reader, Writer};

/// The longest word that is written or read. Only a unary word can reach it.
pub const MAX_WORD_BITS: u64 = 1 << 26;

/// The words of one code.
pub trait Words {
    fn length(value: NonZeroU64) -> u64;

    fn write(value: NonZeroU64, writer: &mut Writer);

    /// `None` if the bits are no word, or the word of an integer past 64 bits.
    fn read(reader: &mut Reader) -> Option<u64>;
}

#[inline(always)]
pub const fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// An announced width, if an integer of that width fits in 64 bits.
#[inline(always)]
fn checked_width(width: u64) -> Option<u32> {
    (width <= 64).then_some(width as u32)
}

pub struct Unary;

impl Words for Unary {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        value.get()
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        let mut left = value.get().min(MAX_WORD_BITS);
        while left > 64 {
            writer.put(!0, 64);
            left -= 64;
        }
        writer.put(!1, left as u32);
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        let start = reader.position();
        while reader.peek() == !0 {
            reader.skip(64);
        }
        reader.skip(reader.peek().leading_ones() + 1);
        Some(reader.position() - start).filter(|&value| value <= MAX_WORD_BITS)
    }
}

pub struct EliasGamma;

impl Words for EliasGamma {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        u64::from(2 * value.ilog2() + 1)
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        let zeros = value.ilog2();
        if zeros < 32 {
            writer.put(value.get(), 2 * zeros + 1);
        } else {
            writer.put(0, zeros);
            writer.put(value.get(), zeros + 1);
        }
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        let zeros = NonZeroU64::new(reader.peek())?.leading_zeros();
        if zeros < 32 {
            return Some(reader.take(2 * zeros + 1));
        }
        reader.skip(zeros);
        Some(reader.take(zeros + 1))
    }
}

pub struct EliasDelta;

impl Words for EliasDelta {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        EliasGamma::length(NonZeroU64::MIN.saturating_add(value.ilog2().into()))
            + u64::from(value.ilog2())
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        let digits = value.ilog2();
        EliasGamma::write(NonZeroU64::MIN.saturating_add(digits.into()), writer);
        if digits > 0 {
            writer.put(value.get(), digits);
        }
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        let digits = checked_width(EliasGamma::read(reader)?)? - 1;
        Some(if digits > 0 { 1 << digits | reader.take(digits) } else { 1 })
    }
}

/// The chain of lengths that goes before an integer. It depends only on the integer's width.
#[derive(Clone, Copy)]
struct Chain {
    bits: u32,
    length: u32,
}

type Chains = [Chain; 65];

/// The chain for each width, where a length is stated as the width minus `less`, with `lead` as
/// its first bit, and an integer of `first_width` needs no chain.
const fn chains(less: usize, lead: u32, first_width: usize) -> Chains {
    let mut chains = [Chain { bits: 0, length: 0 }; 65];
    let mut width = 2;
    while width <= 64 {
        let stated = (width - less) as u32;
        let digits = stated.ilog2();
        let component = stated ^ (1 - lead) << digits;
        let before = chains[digits as usize + 1];
        if width != first_width {
            chains[width] = Chain {
                bits: before.bits << (digits + 1) | component,
                length: before.length + digits + 1,
            };
        }
        width += 1;
    }
    chains
}

#[inline(always)]
fn chained_length(chains: &Chains, value: NonZeroU64) -> u64 {
    let width = width_of(value.get());
    u64::from(chains[width as usize].length + width)
}

#[inline(always)]
fn write_chained(chains: &Chains, value: NonZeroU64, writer: &mut Writer) {
    let width = width_of(value.get());
    let Chain { bits, length } = chains[width as usize];
    if length + width < 64 {
        writer.put(u64::from(bits) << width | value.get(), length + width);
    } else {
        writer.put(bits.into(), length);
        writer.put(value.get(), width);
    }
}

/// Follows lengths, which start with 0, to the integer, which starts with 1.
#[inline(always)]
fn read_chained(reader: &mut Reader, mut width: u32, less: u64) -> Option<u64> {
    // Widths grow, so a chain that stays within 64 is far shorter than the window.
    let mut window = reader.peek();
    while window >> 63 == 0 {
        let stated = (window | 1 << 63) >> (64 - width);
        reader.skip(width);
        window = window.unbounded_shl(width);
        width = checked_width(stated.saturating_add(less))?;
    }
    Some(reader.take(width))
}

pub struct LogStar;

static LOG_STAR: Chains = chains(0, 0, 1);

impl Words for LogStar {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        chained_length(&LOG_STAR, value)
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        write_chained(&LOG_STAR, value, writer);
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        match reader.peek() >> 60 {
            0b1000.. => Some(reader.take(1)),
            0b0001..=0b0011 => {
                reader.skip(2);
                read_chained(reader, 2, 0)
            }
            _ => None,
        }
    }
}

pub struct LogStarCompact;

static LOG_STAR_COMPACT: Chains = chains(1, 0, 1);

impl Words for LogStarCompact {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        chained_length(&LOG_STAR_COMPACT, value)
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        write_chained(&LOG_STAR_COMPACT, value, writer);
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        read_chained(reader, 1, 1)
    }
}

pub struct EliasOmega;

static ELIAS_OMEGA: Chains = chains(1, 1, 2);

impl Words for EliasOmega {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        LogStarCompact::length(value)
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        if value.get() > 1 {
            write_chained(&ELIAS_OMEGA, value, writer);
        }
        writer.put(0, 1);
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        let mut value = 1u64;
        while reader.peek() >> 63 == 1 {
            value = reader.take(checked_width(value.saturating_add(1))?);
        }
        reader.skip(1);
        Some(value)
    }
}
