//! Where the elements of a series lie among the bytes of its records.

use std::ops::Range;

use crate::base::table::prefetch;

/// What an element's bits mean. Only an encoder needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub kind: Kind,
    /// 1, 2, 4 or 8 bytes.
    pub width: usize,
    pub is_big_endian: bool,
}

impl Element {
    /// The value that has the low bytes of `bits`.
    #[inline(always)]
    pub fn value(self, bits: i64) -> i64 {
        let spare = 64 - 8 * self.width as u32;
        match self.kind {
            Kind::Unsigned => ((bits as u64) << spare >> spare) as i64,
            _ => bits << spare >> spare,
        }
    }
}

/// Each record holds `channels` adjacent elements. The series has the first of every record, then
/// the second of every record, and so on.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub element: Element,
    pub channels: usize,
    /// Where the first element lies in a record of `stride` bytes.
    pub offset: usize,
    pub stride: usize,
    pub records: usize,
}

/// Calls a method that is generic over the element's width.
macro_rules! by_width {
    ($column:ident . $method:ident $arguments:tt) => {
        match $column.element.width {
            1 => $column.$method::<1> $arguments,
            2 => $column.$method::<2> $arguments,
            4 => $column.$method::<4> $arguments,
            _ => $column.$method::<8> $arguments,
        }
    };
}

impl Column {
    /// Elements that follow one another.
    pub fn dense(element: Element, records: usize) -> Self {
        Self { element, channels: 1, offset: 0, stride: element.width, records }
    }

    pub fn count(&self) -> usize {
        self.records * self.channels
    }

    /// Fills `values` with the elements from `first` on.
    #[inline(always)]
    pub fn load(&self, bytes: &[u8], first: usize, values: &mut [i64]) {
        for (start, run) in self.runs(first, values.len()) {
            by_width!(self.load_run(&bytes[start..], &mut values[run]));
        }
    }

    #[inline(always)]
    pub fn store(&self, values: &[i64], first: usize, bytes: &mut [u8]) {
        for (start, run) in self.runs(first, values.len()) {
            by_width!(self.store_run(&values[run], &mut bytes[start..]));
        }
    }

    /// Fetches the places of the next few elements while they are being decoded.
    #[inline(always)]
    pub fn prefetch(&self, bytes: &[u8], first: usize, count: usize) {
        let start = self.start_of(first);
        (start..start + count * self.element.width).step_by(64).for_each(|at| prefetch(bytes, at));
    }

    /// The elements that stand `lag` before each of `places`.
    pub fn gather(&self, bytes: &[u8], places: &[usize], lag: usize) -> Vec<i64> {
        by_width!(self.gather_each(bytes, places, lag))
    }

    #[inline(always)]
    fn start_of(&self, place: usize) -> usize {
        let channel = if self.channels == 1 { 0 } else { place / self.records };
        self.offset + channel * self.element.width + (place - channel * self.records) * self.stride
    }

    /// For each channel that `count` elements from `first` on touch: a byte, and which they are.
    #[inline(always)]
    fn runs(&self, first: usize, count: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let mut done = 0;
        std::iter::from_fn(move || {
            let (start, place) = (done, first + done);
            done = count.min(done + self.records - place % self.records);
            (start < count).then(|| (self.start_of(place), start..done))
        })
    }

    #[inline(always)]
    fn read<const WIDTH: usize>(&self, bytes: &[u8], is_big_endian: bool) -> i64 {
        let mut word = [0; 8];
        word[..WIDTH].copy_from_slice(&bytes[..WIDTH]);
        let bits = match is_big_endian {
            true => u64::from_be_bytes(word) >> (64 - 8 * WIDTH),
            false => u64::from_le_bytes(word),
        };
        let sign = u64::from(self.element.kind != Kind::Unsigned) << (8 * WIDTH - 1);
        (bits ^ sign).wrapping_sub(sign) as i64
    }

    #[inline(always)]
    fn load_run<const WIDTH: usize>(&self, bytes: &[u8], values: &mut [i64]) {
        if self.stride == WIDTH && !self.element.is_big_endian {
            for (value, element) in values.iter_mut().zip(bytes.as_chunks::<WIDTH>().0) {
                *value = self.read::<WIDTH>(element, false);
            }
        } else {
            for (record, value) in values.iter_mut().enumerate() {
                *value =
                    self.read::<WIDTH>(&bytes[record * self.stride..], self.element.is_big_endian);
            }
        }
    }

    #[inline(always)]
    fn store_run<const WIDTH: usize>(&self, values: &[i64], bytes: &mut [u8]) {
        if self.stride == WIDTH && !self.element.is_big_endian {
            for (element, value) in bytes.as_chunks_mut::<WIDTH>().0.iter_mut().zip(values) {
                element.copy_from_slice(&value.to_le_bytes()[..WIDTH]);
            }
        } else {
            for (record, value) in values.iter().enumerate() {
                let word = match self.element.is_big_endian {
                    true => (value << (64 - 8 * WIDTH)).to_be_bytes(),
                    false => value.to_le_bytes(),
                };
                bytes[record * self.stride..][..WIDTH].copy_from_slice(&word[..WIDTH]);
            }
        }
    }

    fn gather_each<const WIDTH: usize>(
        &self,
        bytes: &[u8],
        places: &[usize],
        lag: usize,
    ) -> Vec<i64> {
        let start = |place: &usize| self.start_of(place.saturating_sub(lag));
        let read = |start| self.read::<WIDTH>(&bytes[start..], self.element.is_big_endian);
        places.iter().map(start).map(read).collect()
    }
}
