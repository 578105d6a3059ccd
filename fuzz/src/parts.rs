//! An input in several parts. A mark stands between them and not a length before each, so that a
//! part can grow or shrink and leave the others whole.

const MARK: &[u8] = b"\xF5|\xF6";

pub fn joined(parts: &[&[u8]]) -> Vec<u8> {
    parts.join(MARK)
}

/// Parts that are missing are empty, and those that are too many are left out.
pub fn of<const N: usize>(mut input: &[u8]) -> [&[u8]; N] {
    std::array::from_fn(|_| {
        let end = input.windows(MARK.len()).position(|bytes| bytes == MARK).unwrap_or(input.len());
        let part = &input[..end];
        input = input.get(end + MARK.len()..).unwrap_or_default();
        part
    })
}

/// The length of a block, from 1 to 2^16, and what follows it.
pub fn split_len(part: &[u8]) -> Option<(usize, &[u8])> {
    part.split_first_chunk().map(|(len, rest)| (1 + usize::from(u16::from_le_bytes(*len)), rest))
}

pub fn len_bytes(len: usize) -> [u8; 2] {
    u16::try_from(len - 1).unwrap().to_le_bytes()
}
