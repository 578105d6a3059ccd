//! Turns UTF-16 into UTF-8, which is what the models know.
//!
//! A surrogate without its partner takes the three bytes that its number would (WTF-8).

use crate::base::error::{CodecError, require};
use crate::base::table::Table;

const MARK: u16 = 0xFEFF;
/// So many stretches of so many units tell UTF-16 from other data.
const STRETCHES: usize = 8;
const STRETCH_LEN: usize = 256;
/// Text has at most one odd unit in so many.
const UNITS_PER_ODDITY: usize = 24;
/// So many units of ASCII are moved at once.
const GROUP: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    pub is_big_endian: bool,
    /// The block starts with a byte-order mark, which the UTF-8 leaves out.
    pub is_marked: bool,
}

impl Form {
    /// `None` unless the block is mostly text in UTF-16.
    pub fn of(block: &[u8]) -> Option<Self> {
        let units = block.as_chunks().0;
        let forms = [false, true].map(|is_big_endian| {
            let form = Self { is_big_endian, is_marked: false };
            Self { is_marked: units.first().is_some_and(|&unit| form.unit(unit) == MARK), ..form }
        });
        let step = units.len().div_ceil(STRETCHES).max(STRETCH_LEN);
        let stretches = || units.chunks(step).map(|part| &part[..part.len().min(STRETCH_LEN)]);
        let has_zeros = stretches().any(|units| memchr::memchr(0, units.as_flattened()).is_some());
        let fit = |form: &Self| {
            let (mut all, mut ascii, mut breaks, mut odd) = (0, 0, 0, 0);
            for units in stretches() {
                let count = |is_in: fn(u16) -> bool| {
                    units.iter().filter(|&&unit| is_in(form.unit(unit))).count()
                };
                all += units.len();
                ascii += count(|unit| unit < 0x80);
                // White space, and the comma and the full stop of Chinese and Japanese.
                breaks += count(|unit| matches!(unit, 9 | 10 | 13 | 32 | 0x3001 | 0x3002 | 0xFF0C));
                odd +=
                    count(|unit| matches!(unit, 0 | 2..=8 | 14..=26 | 0xE000..0xF800 | 0xFFFE..));
                // Text of single bytes would pass for Chinese.
                let pairs =
                    count(|unit| unit.to_le_bytes().iter().all(|byte| (9..127).contains(byte)));
                odd += if 10 * pairs > 9 * units.len() { pairs / 4 } else { 0 };
            }
            // Only a file's first block has the mark, and a wide table has few breaks.
            let is_written = form.is_marked || 400 * breaks >= all || 16 * (all - ascii) <= all;
            (UNITS_PER_ODDITY * odd <= all && is_written).then_some((form.is_marked, ascii))
        };
        let candidates = forms.into_iter().filter(|form| has_zeros || form.is_marked);
        candidates.filter_map(|form| Some((fit(&form)?, form))).max_by_key(|it| it.0).map(|it| it.1)
    }

    #[inline(always)]
    fn unit(self, bytes: [u8; 2]) -> u16 {
        if self.is_big_endian { u16::from_be_bytes(bytes) } else { u16::from_le_bytes(bytes) }
    }

    #[inline(always)]
    fn bytes(self, unit: u16) -> [u8; 2] {
        if self.is_big_endian { unit.to_be_bytes() } else { unit.to_le_bytes() }
    }
}

/// The most bytes that the UTF-8 of `len` bytes takes.
pub fn max_narrow_len(len: usize) -> usize {
    len / 2 * 3 + len % 2
}

/// The UTF-8, in the first so many bytes of a table. A last odd byte follows it as it is.
pub fn forward(block: &[u8], form: Form) -> Result<(Table<u8>, usize), CodecError> {
    let (units, odd) = block.as_chunks();
    let mut units = &units[usize::from(form.is_marked)..];
    let (mut text, mut len) = (Table::zeroed(max_narrow_len(block.len()))?, 0);
    while !units.is_empty() {
        let group = &units[..units.len().min(GROUP)];
        if group.iter().fold(0, |any, &unit| any | form.unit(unit)) < 0x80 {
            let pairs = text[len..len + group.len()].iter_mut().zip(group);
            pairs.for_each(|(byte, &unit)| *byte = form.unit(unit) as u8);
            (units, len) = (&units[group.len()..], len + group.len());
            continue;
        }
        let rest = units.len() - group.len();
        while units.len() > rest {
            let mut point = u32::from(form.unit(units[0]));
            let next = units.get(1).map_or(0, |&unit| u32::from(form.unit(unit)));
            let is_pair = point >> 10 == 0xD800 >> 10 && next >> 10 == 0xDC00 >> 10;
            if is_pair {
                point = 0x1_0000 + ((point & 0x3FF) << 10 | next & 0x3FF);
            }
            units = &units[1 + usize::from(is_pair)..];
            let tail = |shift: u32| 0x80 | (point >> shift) as u8 & 0x3F;
            let mut put = |bytes: &[u8]| {
                text[len..len + bytes.len()].copy_from_slice(bytes);
                len += bytes.len();
            };
            match point {
                ..0x80 => put(&[point as u8]),
                0x80..0x800 => put(&[0xC0 | (point >> 6) as u8, tail(0)]),
                0x800..0x1_0000 => put(&[0xE0 | (point >> 12) as u8, tail(6), tail(0)]),
                _ => put(&[0xF0 | (point >> 18) as u8, tail(12), tail(6), tail(0)]),
            }
        }
    }
    text[len..len + odd.len()].copy_from_slice(odd);
    Ok((text, len + odd.len()))
}

/// Fills `block`, and refuses a text that is malformed or of another length.
pub fn inverse(mut text: &[u8], form: Form, block: &mut [u8]) -> Result<(), CodecError> {
    let (mut units, odd) = block.as_chunks_mut();
    if let [odd] = odd {
        *odd = *text.split_off_last().ok_or(CodecError::Malformed)?;
    }
    let put = |units: &mut &mut [[u8; 2]], unit: u32| {
        units
            .split_off_first_mut()
            .map(|it| *it = form.bytes(unit as u16))
            .ok_or(CodecError::Malformed)
    };
    if form.is_marked {
        put(&mut units, MARK.into())?;
    }
    while let Some(&first) = text.first() {
        if let Some(group) =
            text.first_chunk::<GROUP>().filter(|group| first < 0x80 && group.is_ascii())
        {
            let wide = units.split_off_mut(..GROUP).ok_or(CodecError::Malformed)?;
            wide.iter_mut().zip(group).for_each(|(unit, &byte)| *unit = form.bytes(byte.into()));
            text = &text[GROUP..];
            continue;
        }
        let (len, allowed) = match first {
            ..0x80 => (1, 0..0x80),
            0xC0..0xE0 => (2, 0x80..0x800),
            0xE0..0xF0 => (3, 0x800..0x1_0000),
            0xF0..0xF8 => (4, 0x1_0000..0x11_0000),
            _ => return Err(CodecError::Malformed),
        };
        let tail = &text.split_off(..len).ok_or(CodecError::Malformed)?[1..];
        let high = u32::from(first & 0xFF >> len);
        let point = tail.iter().fold(high, |point, &byte| point << 6 | u32::from(byte & 0x3F));
        require(allowed.contains(&point) && tail.iter().all(|byte| byte >> 6 == 2))?;
        if let Some(beyond) = point.checked_sub(0x1_0000) {
            put(&mut units, 0xD800 | beyond >> 10)?;
            put(&mut units, 0xDC00 | beyond & 0x3FF)?;
        } else {
            put(&mut units, point)?;
        }
    }
    require(units.is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{noise, prose, seeded};

    const LITTLE: Form = Form { is_big_endian: false, is_marked: false };

    #[test]
    fn only_text_is_taken_for_utf_16() {
        let text = prose(1, 5000);
        for is_big_endian in [false, true] {
            let form = Form { is_big_endian, ..LITTLE };
            let wide: Vec<_> = text.iter().flat_map(|&byte| form.bytes(byte.into())).collect();
            assert_eq!(Form::of(&wide), Some(form));
            assert_eq!(Form::of(&[&wide[..], &text.repeat(9)].concat()), None);
        }
        let numbers = noise(1, 5000).iter().flat_map(|&byte| [byte % 128, 0]).collect();
        assert_eq!([text, noise(2, 5000), numbers, vec![]].map(|it| Form::of(&it)), [None; 4]);
    }

    #[test]
    fn long_lines_need_no_mark() {
        for line in ["17,0,".repeat(300), "吾輩は猫である。".repeat(60)] {
            let text = (line + "\n").repeat(4);
            let wide: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            assert_eq!(Form::of(&wide), Some(LITTLE));
        }
    }

    #[test]
    fn malformed_text_is_refused() {
        let texts: [&[u8]; 7] =
            [b"", b"ab", b"\x80", b"\xC1\x81", b"\xC3", b"\xC3a", b"\xF0\x90\x80\x80"];
        assert!(texts.iter().all(|text| inverse(text, LITTLE, &mut [0; 2]).is_err()));
        assert!(inverse(b"\xF4\x90\x80\x80", LITTLE, &mut [0; 4]).is_err());
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_bytes_come_back(
            units in vec(prop_oneof![30 => 0..128u16, 1 => any::<u16>(), 2 => 0xDBFE..0xDC02u16], 0..90),
            odd: Option<u8>,
            is_big_endian: bool,
            is_marked: bool,
        ) {
            let form = Form { is_big_endian, is_marked };
            let all = is_marked.then_some(&MARK).into_iter().chain(&units);
            let block: Vec<_> = all.flat_map(|&unit| form.bytes(unit)).chain(odd).collect();
            let ((text, len), mut back) = (forward(&block, form).unwrap(), vec![0; block.len()]);
            if let (Ok(string), None) = (String::from_utf16(&units), odd) {
                prop_assert_eq!(string.as_bytes(), &text[..len]);
            }
            inverse(&text[..len], form, &mut back).unwrap();
            prop_assert_eq!(back, block);
        }
    }
}
