//! Packs 64-bit integers, from 1 up, with a prefix code.
//!
//! Packed data is, in order:
//!
//! | Bytes | Content |
//! |---|---|
//! | 1 | `FORMAT` in the high nibble, the code's id in the low |
//! | 1 to 10 | the number of integers, in LEB128 |
//! | any | the words, first bit highest, padded with zeros to a whole byte |
//! | 4 | CRC-32 of everything before, little-endian |

mod bits;
mod wallace;
mod words;

use std::num::NonZeroU64;

use bits::{Reader, Writer};
pub use words::MAX_WORD_BITS;
use words::Words;

use crate::base::cancel::{Cancel, Cancelled};
use crate::base::leb128;

const FORMAT: u8 = 0xC;
const CHECKSUM_BYTES: usize = 4;
/// Integers between two checks of a `Cancel`.
const BATCH: usize = 1 << 20;

/// A code, numbered by the id that packed data holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Unary = 0,
    LogStar = 1,
    LogStarCompact = 2,
    EliasGamma = 3,
    EliasDelta = 4,
    EliasOmega = 5,
    Wallace = 6,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PackError {
    #[error("position {index} holds 0, but the codes start at 1; add 1 to every integer")]
    Zero { index: usize },
    #[error(
        "position {index} holds {value}, whose word would pass the limit of {MAX_WORD_BITS} bits; \
         choose a code with shorter words"
    )]
    TooLong { index: usize, value: u64 },
    #[error("packed data is cut short: it has only {len} bytes")]
    Short { len: usize },
    #[error(
        "byte 0 is {found:#04x}: this is not packed data, is damaged, or needs a newer ctxtree"
    )]
    Foreign { found: u8 },
    #[error("the data was packed with {}, not with {}", found.name(), expected.name())]
    OtherCode { expected: Code, found: Code },
    #[error(
        "packed data is damaged or cut short: the checksum at byte {offset} is {stored:#010x}, \
         but the bytes before it give {computed:#010x}"
    )]
    Checksum { offset: usize, stored: u32, computed: u32 },
    #[error("packed data is damaged: byte 1 starts no count that its {len} bytes can hold")]
    Count { len: usize },
    #[error("packed data is damaged: no word for integer {index} starts at bit {bit} of the words")]
    Word { index: usize, bit: u64 },
    #[error("packed data is damaged: bits are left over from bit {bit} of the words")]
    LeftOver { bit: u64 },
    #[error("cannot allocate {bytes} bytes of memory")]
    OutOfMemory { bytes: u64 },
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Calls a function that is generic over `Words`, so that each code gets a loop of its own.
macro_rules! with_words {
    ($code:expr, $function:ident($($argument:expr),*)) => {
        match $code {
            Code::Unary => $function::<words::Unary>($($argument),*),
            Code::LogStar => $function::<words::LogStar>($($argument),*),
            Code::LogStarCompact => $function::<words::LogStarCompact>($($argument),*),
            Code::EliasGamma => $function::<words::EliasGamma>($($argument),*),
            Code::EliasDelta => $function::<words::EliasDelta>($($argument),*),
            Code::EliasOmega => $function::<words::EliasOmega>($($argument),*),
            Code::Wallace => $function::<wallace::Wallace>($($argument),*),
        }
    };
}

impl Code {
    pub const ALL: [Self; 7] = [
        Self::Unary,
        Self::LogStar,
        Self::LogStarCompact,
        Self::EliasGamma,
        Self::EliasDelta,
        Self::EliasOmega,
        Self::Wallace,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Unary => "unary",
            Self::LogStar => "log_star",
            Self::LogStarCompact => "log_star_compact",
            Self::EliasGamma => "elias_gamma",
            Self::EliasDelta => "elias_delta",
            Self::EliasOmega => "elias_omega",
            Self::Wallace => "wallace",
        }
    }

    fn tag(self) -> u8 {
        FORMAT << 4 | self as u8
    }

    /// The bits in each integer's word, with no limit.
    pub fn lengths(self, values: &[u64]) -> Result<Vec<u64>, PackError> {
        with_words!(self, lengths(values))
    }

    pub fn pack(self, values: &[u64], cancel: &Cancel) -> Result<Vec<u8>, PackError> {
        let mut header = vec![self.tag()];
        leb128::push(&mut header, values.len() as u64);
        let bits = with_words!(self, measure(values, cancel))?;
        let mut packed = reserve(bits.div_ceil(8) + (header.len() + CHECKSUM_BYTES) as u64)?;
        packed.extend(header);
        let mut packed = with_words!(self, write_words(values, packed, cancel))?;
        packed.extend(crc32fast::hash(&packed).to_le_bytes());
        Ok(packed)
    }

    pub fn unpack(self, packed: &[u8], cancel: &Cancel) -> Result<Vec<u64>, PackError> {
        let len = packed.len();
        let Some((checked @ [tag, body @ ..], stored)) = packed.split_last_chunk() else {
            return Err(PackError::Short { len });
        };
        let found = Self::ALL.into_iter().find(|code| code.tag() == *tag);
        let found = found.ok_or(PackError::Foreign { found: *tag })?;
        let (stored, computed) = (u32::from_le_bytes(*stored), crc32fast::hash(checked));
        if stored != computed {
            return Err(PackError::Checksum { offset: checked.len(), stored, computed });
        }
        if found != self {
            return Err(PackError::OtherCode { expected: self, found });
        }
        // Every word has a bit, so the count cannot claim more memory than the data justifies.
        let (count, words) = leb128::split(body)
            .ok()
            .and_then(|(count, words)| Some((usize::try_from(count).ok()?, words)))
            .filter(|(count, words)| count.div_ceil(8) <= words.len())
            .ok_or(PackError::Count { len })?;
        with_words!(self, read_words(words, count, cancel))
    }
}

fn reserve<T>(len: u64) -> Result<Vec<T>, PackError> {
    let mut items = Vec::new();
    match usize::try_from(len).map(|len| items.try_reserve_exact(len)) {
        Ok(Ok(())) => Ok(items),
        _ => Err(PackError::OutOfMemory { bytes: len.saturating_mul(size_of::<T>() as u64) }),
    }
}

#[inline(always)]
fn for_each_positive(
    values: &[u64],
    cancel: &Cancel,
    mut visit: impl FnMut(usize, NonZeroU64) -> Result<(), PackError>,
) -> Result<(), PackError> {
    for (start, batch) in (0..).step_by(BATCH).zip(values.chunks(BATCH)) {
        if start > 0 {
            cancel.check()?;
        }
        for (index, &value) in (start..).zip(batch) {
            visit(index, NonZeroU64::new(value).ok_or(PackError::Zero { index })?)?;
        }
    }
    Ok(())
}

fn lengths<W: Words>(values: &[u64]) -> Result<Vec<u64>, PackError> {
    let mut lengths = reserve(values.len() as u64)?;
    for_each_positive(values, &Cancel::default(), |_, value| {
        lengths.push(W::length(value));
        Ok(())
    })?;
    Ok(lengths)
}

/// The bits in all words together.
fn measure<W: Words>(values: &[u64], cancel: &Cancel) -> Result<u64, PackError> {
    let mut total = 0;
    for_each_positive(values, cancel, |index, value| {
        let length = W::length(value);
        if length > MAX_WORD_BITS {
            return Err(PackError::TooLong { index, value: value.get() });
        }
        total += length;
        Ok(())
    })?;
    Ok(total)
}

fn write_words<W: Words>(
    values: &[u64],
    bytes: Vec<u8>,
    cancel: &Cancel,
) -> Result<Vec<u8>, PackError> {
    let mut writer = Writer::after(bytes);
    for_each_positive(values, cancel, |_, value| {
        W::write(value, &mut writer);
        Ok(())
    })?;
    Ok(writer.finish())
}

fn read_words<W: Words>(
    words: &[u8],
    count: usize,
    cancel: &Cancel,
) -> Result<Vec<u64>, PackError> {
    let mut values = reserve(count as u64)?;
    let mut reader = Reader::new(words);
    let end = 8 * words.len() as u64;
    for index in 0..count {
        if index % BATCH == BATCH - 1 {
            cancel.check()?;
        }
        let bit = reader.position();
        let value = W::read(&mut reader).filter(|_| reader.position() <= end);
        values.push(value.ok_or(PackError::Word { index, bit })?);
    }
    if end - reader.position() >= 8 || reader.peek() != 0 {
        return Err(PackError::LeftOver { bit: reader.position() });
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::testing::seeded;

    fn pack(code: Code, values: &[u64]) -> Result<Vec<u8>, PackError> {
        code.pack(values, &Cancel::default())
    }

    fn unpack(code: Code, packed: &[u8]) -> Result<Vec<u64>, PackError> {
        code.unpack(packed, &Cancel::default())
    }

    /// Data whose checksum is right whatever its words are.
    fn forge(code: Code, count: usize, words: &[u8]) -> Vec<u8> {
        let mut packed = vec![code.tag()];
        leb128::push(&mut packed, count as u64);
        packed.extend(words);
        packed.extend(crc32fast::hash(&packed).to_le_bytes());
        packed
    }

    #[test]
    fn a_count_cannot_claim_memory() {
        let packed = forge(Code::Unary, 1 << 30, &[0; 9]);
        assert_eq!(unpack(Code::Unary, &packed), Err(PackError::Count { len: 19 }));
    }

    #[test]
    fn a_padded_count_is_refused() {
        let mut packed = vec![Code::Unary.tag(), 0x81, 0, 0];
        packed.extend(crc32fast::hash(&packed).to_le_bytes());
        assert_eq!(unpack(Code::Unary, &packed), Err(PackError::Count { len: 8 }));
    }

    #[test]
    fn long_work_can_be_cancelled() {
        let ones = vec![1; BATCH + 1];
        let packed = pack(Code::Unary, &ones).unwrap();
        assert_eq!(Code::Unary.pack(&ones, &Cancel::watched_by(|| true)), Err(Cancelled.into()));
        assert_eq!(
            Code::Unary.unpack(&packed, &Cancel::watched_by(|| true)),
            Err(Cancelled.into())
        );
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn round_trips_at_the_stated_length(
            code in select(&Code::ALL),
            draws in vec((prop_oneof![any::<u64>(), Just(u64::MAX)], 0..64u32), 0..30),
        ) {
            let least_shift = if code == Code::Unary { 55 } else { 0 };
            let values: Vec<_> =
                draws.iter().map(|(bits, shift)| (bits >> shift.max(&least_shift)).max(1)).collect();
            let packed = pack(code, &values).unwrap();
            let bits: u64 = code.lengths(&values).unwrap().iter().sum();
            prop_assert_eq!(packed.len() as u64, 6 + bits.div_ceil(8));
            prop_assert_eq!(unpack(code, &packed), Ok(values));
        }

        #[test]
        fn only_what_pack_writes_is_accepted(
            code in select(&Code::ALL),
            count in 0..6usize,
            words in prop_oneof![
                vec(any::<u8>(), 0..4),
                vec(prop_oneof![Just(0), Just(255), any::<u8>()], 0..24),
            ],
        ) {
            let packed = forge(code, count, &words);
            if let Ok(values) = unpack(code, &packed) {
                prop_assert_eq!(pack(code, &values), Ok(packed));
            }
        }
    }
}
