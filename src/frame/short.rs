//! The header of a short frame: a sole block of the trained model, in as few bytes as can be.
//!
//! It is a marker and one little-endian word, which holds the form's tag, the block's size and
//! the length of its code, from the lowest bit up. The block's checksum is its only check.

use super::constants::CHECK_LEN;
use crate::model::DictionaryId;

/// No UTF-8 text holds this byte.
pub const MARKER: u8 = 0xC1;

/// The length of a short frame without any code, which is the shortest frame.
pub const MIN_LEN: usize = 1 + FORMS[0].len() + DictionaryId::LEN + CHECK_LEN;

struct Form {
    tag: u64,
    tag_bits: u32,
    size_bits: u32,
    code_bits: u32,
}

const FORMS: [Form; 3] = [
    Form { tag: 0b0, tag_bits: 1, size_bits: 9, code_bits: 6 },
    Form { tag: 0b01, tag_bits: 2, size_bits: 13, code_bits: 9 },
    Form { tag: 0b11, tag_bits: 2, size_bits: 16, code_bits: 14 },
];

impl Form {
    const fn len(&self) -> usize {
        (self.tag_bits + self.size_bits + self.code_bits) as usize / 8
    }
}

/// The header, in the first form that holds both numbers.
pub fn write(size: usize, code_len: usize) -> Option<Vec<u8>> {
    let holds = |form: &&Form| size >> form.size_bits == 0 && code_len >> form.code_bits == 0;
    let form = FORMS.iter().find(holds)?;
    let word = ((code_len as u64) << form.size_bits | size as u64) << form.tag_bits | form.tag;
    Some([&[MARKER], &word.to_le_bytes()[..form.len()]].concat())
}

/// The size, the length of the code and that of the header, or `None` if `bytes` end too soon.
pub fn read(bytes: &[u8]) -> Option<(usize, usize, usize)> {
    let first = u64::from(*bytes.get(1)?);
    let form = FORMS.iter().find(|form| first % (1 << form.tag_bits) == form.tag)?;
    let word =
        bytes.get(1..=form.len())?.iter().rfold(0, |high, &byte| high << 8 | u64::from(byte));
    let numbers = (word >> form.tag_bits) as usize;
    Some((numbers % (1 << form.size_bits), numbers >> form.size_bits, 1 + form.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_holds_its_numbers_and_no_more() {
        let cases = [(0, 0, 3), (511, 63, 3), (512, 0, 4), (0, 64, 4), (8191, 511, 4)];
        for (size, code_len, len) in cases.into_iter().chain([(8192, 0, 5), (65535, 16383, 5)]) {
            let header = write(size, code_len).unwrap();
            assert_eq!((header.len(), read(&header)), (len, Some((size, code_len, len))));
            assert_eq!(read(&header[..len - 1]), None);
        }
        assert_eq!((write(65536, 0), write(0, 16384)), (None, None));
    }
}
