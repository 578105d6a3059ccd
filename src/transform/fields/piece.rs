//! Some text in the room of a cell, before it is read as a value or after that is printed.

use std::ops::Range;

/// Up to seven bytes, with their number in the eighth; or else where they lie in some longer text.
#[derive(Clone, Copy, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Piece(u64);

impl Piece {
    /// Stands for a forged value. No text has room for it.
    pub const INVALID: Self = Self(u64::MAX << 32);
    const STORED: u64 = 1 << 63;

    #[inline(always)]
    pub fn stored(span: Range<usize>) -> Self {
        Self(Self::STORED | ((span.end - span.start) as u64) << 32 | span.start as u64)
    }

    /// It holds the bytes itself if it can. That takes no branch on their number.
    #[inline(always)]
    pub fn of(text: &[u8], span: Range<usize>) -> Self {
        let (len, stored) = (span.end - span.start, Self::stored(span.clone()));
        let Some(bytes) = text.get(span.start..span.start + 8) else { return stored };
        let bytes =
            bytemuck::pod_read_unaligned::<u64>(bytes) & !u64::MAX.wrapping_shl(8 * len as u32);
        std::hint::select_unpredictable(len < 8, Self(bytes | (len as u64) << 56), stored)
    }

    /// Its bytes and their number, if it holds them itself; else their place.
    #[inline(always)]
    pub fn text(self) -> Result<([u8; 8], usize), Range<usize>> {
        if self.0 & Self::STORED == 0 {
            return Ok((self.0.to_le_bytes(), (self.0 >> 56) as usize));
        }
        let start = self.0 as u32 as usize;
        Err(start..start + ((self.0 ^ Self::STORED) >> 32) as usize)
    }

    /// `text` is what it may lie in.
    #[inline(always)]
    pub fn bytes<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        match self.text() {
            Ok((_, len)) => &bytemuck::bytes_of(self)[..len % 8],
            Err(span) => &text[span],
        }
    }
}
