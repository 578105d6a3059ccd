//! Strings of bits in bytes, first bit highest.

pub struct Writer {
    bytes: Vec<u8>,
    /// Bits that wait for a full word, at the top.
    pending: u64,
    /// How many wait; below 64.
    filled: u32,
}

impl Writer {
    pub fn after(bytes: Vec<u8>) -> Self {
        Self { bytes, pending: 0, filled: 0 }
    }

    /// Appends the low `width` bits of `value`, where `width` is 1 to 64.
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        let at_top = value << (64 - width);
        self.pending |= at_top >> self.filled;
        self.filled += width;
        if self.filled >= 64 {
            self.bytes.extend_from_slice(&self.pending.to_be_bytes());
            self.filled -= 64;
            self.pending = at_top.unbounded_shl(width - self.filled);
        }
    }

    /// Pads with zeros to a whole byte.
    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_be_bytes()[..self.filled.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Reads zeros past the end; the caller compares `position` with the length afterwards.
pub struct Reader<'a> {
    bytes: &'a [u8],
    position: u64,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The next 64 bits.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let rest = self.bytes.get((self.position / 8) as usize..).unwrap_or_default();
        let window = rest.first_chunk().copied().unwrap_or_else(|| pad(rest));
        (u128::from_be_bytes(window) << (self.position % 8) >> 64) as u64
    }

    #[inline(always)]
    pub fn skip(&mut self, width: u32) {
        self.position += u64::from(width);
    }

    /// The next `width` bits, where `width` is 1 to 64.
    #[inline(always)]
    pub fn take(&mut self, width: u32) -> u64 {
        let value = self.peek() >> (64 - width);
        self.skip(width);
        value
    }
}

#[cold]
fn pad(rest: &[u8]) -> [u8; 16] {
    let mut window = [0; 16];
    window[..rest.len()].copy_from_slice(rest);
    window
}
