//! Unsigned LEB128: seven bits a byte, lowest first, the top bit set on all bytes but the last.

/// The most bytes that one number takes.
pub const MAX_LEN: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// More bytes could still make a number.
    Truncated,
    /// Not the shortest form of a 64-bit number.
    Invalid,
}

/// 0, -1, 1, -2 and so on become 0, 1, 2, 3.
#[inline(always)]
pub fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

#[inline(always)]
pub fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}

pub fn push(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// As [`split`], but moves `bytes` past the number.
#[inline]
pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    let number;
    (number, *bytes) = split(bytes).ok()?;
    Some(number)
}

/// The number that starts `bytes`, and the bytes after it. Accepts only what `push` writes.
pub fn split(bytes: &[u8]) -> Result<(u64, &[u8]), Error> {
    let mut number = 0;
    for (index, &byte) in bytes.iter().enumerate() {
        if (index > 0 && byte == 0) || (index == MAX_LEN - 1 && byte > 1) {
            return Err(Error::Invalid);
        }
        number |= u64::from(byte & 0x7F) << (7 * index);
        if byte < 0x80 {
            return Ok((number, &bytes[index + 1..]));
        }
    }
    Err(Error::Truncated)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_width_come_back_and_their_prefixes_are_truncated() {
        for number in (0..64).flat_map(|shift| [(1 << shift) - 1, 1 << shift, u64::MAX >> shift]) {
            let mut bytes = Vec::new();
            push(&mut bytes, number);
            for len in 0..bytes.len() {
                assert_eq!(split(&bytes[..len]), Err(Error::Truncated));
            }
            bytes.push(7);
            assert_eq!(split(&bytes), Ok((number, &[7][..])));
        }
    }

    #[test]
    fn only_the_shortest_form_of_64_bits_is_read() {
        assert_eq!(split(&[0xE5, 0x8E, 0x26]), Ok((624_485, &[][..])));
        assert_eq!(split(&[0x81, 0]), Err(Error::Invalid));
        for last in [2, 0x80, 0x81] {
            assert_eq!(split(&[&[0xFF; 9][..], &[last, 1]].concat()), Err(Error::Invalid));
        }
    }
}
