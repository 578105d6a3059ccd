//! Small values and numbers, each predicted by a [sum of log-odds](crate::engine::odds).

use crate::base::error::CodecError;
use crate::base::hash::hash;
use crate::base::table::Table;
use crate::coder::binary::BitCoder;
use crate::engine::odds::{LogOdds, decide};

/// Keeps apart the statistics of different kinds of value.
#[derive(Clone, Copy)]
pub enum Field {
    Gap,
    EditByte,
    EditEnds,
    KeptLen,
    Source,
    Skip,
    Cell,
    Place,
    Len,
    Text,
}

/// What one context knows of a nibble, in one cache line: more of its hash above its visits, then a
/// term for each prefix.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Slot([LogOdds; 16]);

const CHECK_BITS: u32 = 12;
/// From so many visits on, a slot learns at its slowest.
const MAX_VISITS: LogOdds = 255;
/// A width of so many bits or more goes on in another nibble.
const WIDE: u32 = 15;

/// Each method writes the value that it is given and returns it, or returns the one it reads.
pub struct Values {
    slots: Table<Slot>,
    bits: u32,
}

impl Values {
    /// It takes 64 bytes for each of 2^`bits` slots.
    pub fn new(bits: u32) -> Result<Self, CodecError> {
        Ok(Self { slots: Table::zeroed(1 << bits)?, bits })
    }

    /// The low `width` bits of `value`, at most four. `prefix` is what came before them.
    #[inline(always)]
    pub fn nibble<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        (field, prefix): (Field, u32),
        contexts: [u32; N],
        width: u32,
        value: u32,
    ) -> u32 {
        let (slots, mut places, mut rates) = (&mut *self.slots, [0; N], [0; N]);
        for (number, context) in contexts.into_iter().enumerate() {
            let key = u64::from(prefix << 7 | (field as u32) << 3 | number as u32) << 32
                | u64::from(context);
            let hashed = hash(key.wrapping_mul(key | 1) ^ key >> 7, self.bits + CHECK_BITS);
            places[number] = hashed >> CHECK_BITS;
            let (Slot(slot), check) =
                (&mut slots[places[number]], hashed as LogOdds % (1 << CHECK_BITS));
            if slot[0] >> 8 != check {
                *slot = [0; 16];
            }
            let visits = MAX_VISITS.min(slot[0] % 256 + 1);
            slot[0] = check << 8 | visits;
            rates[number] = (visits as u32 | 1).ilog2() * 3 / 7;
        }
        let mut node = 1;
        for shift in (0..width).rev() {
            let terms: [LogOdds; N] =
                std::array::from_fn(|number| slots[places[number]].0[node % 16]);
            let (bit, error) = decide(coder, value >> shift & 1 == 1, terms);
            for (place, rate) in places.into_iter().zip(rates) {
                error.update(&mut slots[place].0[node % 16], rate);
            }
            node = node << 1 | usize::from(bit);
        }
        node as u32 - (1 << width)
    }

    #[inline(always)]
    pub fn byte<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        field: Field,
        contexts: [u32; N],
        byte: u8,
    ) -> u8 {
        let high = self.nibble(coder, (field, 0), contexts, 4, u32::from(byte) >> 4);
        (high << 4 | self.nibble(coder, (field, 16 + high), contexts, 4, byte.into())) as u8
    }

    /// A number below 2^60: its width in bits, then the bits after its first, a nibble at a time.
    pub fn number<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        field: Field,
        contexts: [u32; N],
        number: u64,
    ) -> u64 {
        let (whole, mut width) = (u64::BITS - number.leading_zeros(), 0);
        for part in 0..4 {
            let more = self.nibble(
                coder,
                (field, part),
                contexts,
                4,
                whole.saturating_sub(width).min(WIDE),
            );
            width += more;
            if more < WIDE {
                break;
            }
        }
        let (mut value, mut left) = (u64::from(width > 0), width.saturating_sub(1));
        while left > 0 {
            let count = left.min(4);
            left -= count;
            let bits = (number >> left) as u32;
            value = value << count
                | u64::from(match value {
                    ..0x1_0000 => self.nibble(
                        coder,
                        (field, (value as u32) << 6 | width),
                        contexts,
                        count,
                        bits,
                    ),
                    _ => coder.code_plain(bits, count),
                });
        }
        value
    }
}
