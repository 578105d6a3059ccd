//! A batch's strings as one text for a text model, but for hashes, whose digits are packed.

use crate::base::error::{CodecError, require};
use crate::base::leb128;
use crate::transform::fields::{Reader, Strings};

/// A field's strings are packed if there are this many, each with this many hex digits.
const MIN_STRINGS: usize = 32;
const MIN_DIGITS: usize = 16;
const MAX_PATTERN: usize = 160;
const DIGITS: [&[u8; 16]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];

/// A field, and its bytes of text and of packed digits.
pub type Share = (usize, [usize; 2]);

/// What some strings have in common: each `0` of the text stands for a hex digit.
struct Pattern {
    text: Vec<u8>,
    is_upper: bool,
}

impl Pattern {
    fn digit(is_upper: bool, byte: u8) -> Option<u8> {
        let letter = byte.wrapping_sub(if is_upper { b'A' } else { b'a' });
        if byte.is_ascii_digit() { Some(byte - b'0') } else { (letter < 6).then(|| letter + 10) }
    }

    /// The pattern of these strings, if most have it and their digits look random.
    fn of<'a>(strings: impl ExactSizeIterator<Item = &'a [u8]>) -> Option<Self> {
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

    fn fits(&self, string: &[u8]) -> bool {
        let fits = |(&wanted, &byte): (&u8, &u8)| {
            if wanted == b'0' { Self::digit(self.is_upper, byte).is_some() } else { byte == wanted }
        };
        string.len() == self.text.len() && self.text.iter().zip(string).all(fits)
    }

    fn pack(&self, string: &[u8], packed: &mut Vec<u8>) {
        let places = self.text.iter().zip(string).filter(|(wanted, _)| **wanted == b'0');
        let mut digits = places.filter_map(|(_, &byte)| Self::digit(self.is_upper, byte));
        while let Some(high) = digits.next() {
            packed.push(high << 4 | digits.next().unwrap_or(0));
        }
    }

    fn unpack(&self, packed: &mut &[u8], string: &mut Vec<u8>) -> Result<(), CodecError> {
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

/// The stretches of `order` whose strings first appear in the same field.
fn by_field(strings: &Strings, order: &[u32]) -> Vec<std::ops::Range<usize>> {
    let owners = strings.owners();
    let fields = order.chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]);
    fields.scan(0, |end, field| Some(std::mem::replace(end, *end + field.len())..*end)).collect()
}

/// Writes each field's strings together. One with a pattern tells in the `description` how many
/// fit it before each that does not. Returns the packed digits too.
pub fn write(
    strings: &Strings,
    description: &mut Vec<u8>,
    text: &mut Vec<u8>,
) -> Result<(Vec<u8>, Vec<Share>), CodecError> {
    let bytes = strings.total_bytes() + strings.len();
    text.try_reserve_exact(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
    let (order, mut packed, mut shares) = (strings.by_owner()?, Vec::new(), Vec::new());
    for field in by_field(strings, &order) {
        let (owner, before) =
            (strings.owners()[order[field.start] as usize], [text.len(), packed.len()]);
        let own = order[field].iter().map(|&string| strings.get(string as usize));
        let pattern = Pattern::of(own.clone());
        description.push(pattern.as_ref().map_or(0, |pattern| 1 + u8::from(pattern.is_upper)));
        pattern.iter().for_each(|pattern| Reader::write_text(text, &pattern.text));
        let mut run = 0;
        for string in own {
            match &pattern {
                Some(pattern) if pattern.fits(string) => {
                    pattern.pack(string, &mut packed);
                    run += 1;
                    continue;
                }
                Some(_) => leb128::push(description, std::mem::take(&mut run)),
                None => {}
            }
            Reader::write_text(text, string);
        }
        pattern.iter().for_each(|_| leb128::push(description, run));
        shares.push((owner.into(), [text.len() - before[0], packed.len() - before[1]]));
    }
    Ok((packed, shares))
}

/// Sets the text of every string that was announced.
pub fn read(
    strings: &mut Strings,
    description: &mut Reader,
    text: &mut Reader,
    mut packed: &[u8],
) -> Result<(), CodecError> {
    let (order, mut unpacked) = (strings.by_owner()?, Vec::new());
    for field in by_field(strings, &order) {
        let mut own = order[field].iter().map(|&string| string as usize);
        let Some(case) = description.number(2)?.checked_sub(1) else {
            own.try_for_each(|string| strings.read(string, text))?;
            continue;
        };
        let mut pattern = Pattern { text: Vec::new(), is_upper: case == 1 };
        text.text(|piece| pattern.text.extend_from_slice(piece))?;
        loop {
            let run = description.number(own.len())?;
            for string in own.by_ref().take(run) {
                pattern.unpack(&mut packed, &mut unpacked)?;
                strings.set(string, &unpacked)?;
            }
            let Some(string) = own.next() else { break };
            strings.read(string, text)?;
        }
    }
    require(packed.is_empty())
}
