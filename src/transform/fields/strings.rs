//! The strings of a row group: each once, whatever its field, numbered as they first appear.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::layout::{Layout, Reader};
use super::scan::is_same;
use crate::base::error::{CodecError, require};
use crate::base::table::Table;

/// The most different strings in a row group.
pub const MAX_STRINGS: usize = 1 << 21;

/// The cell that names a string. No notation's number is read into this range.
#[inline(always)]
pub fn string_value(string: usize) -> i64 {
    i64::MIN + string as i64
}

/// The string that a cell names, unless it is a number.
#[inline(always)]
pub fn string_of(value: i64) -> Option<usize> {
    (value < i64::MIN + (1 << 32)).then(|| (value - i64::MIN) as usize)
}

pub struct Strings {
    bytes: Table<u8>,
    used: usize,
    spans: Vec<[u32; 2]>,
    /// The field in which each first appears.
    owners: Vec<u16>,
    most: usize,
}

impl Strings {
    /// Room for `count` strings of `bytes` bytes in all.
    pub fn with_room(count: usize, bytes: usize) -> Result<Self, CodecError> {
        // An encoder uses little of the room, which is therefore not cleared.
        let (mut spans, mut owners) = (Vec::new(), Vec::new());
        (spans.try_reserve_exact(count).and_then(|()| owners.try_reserve_exact(count)))
            .map_err(|_| CodecError::OutOfMemory { bytes: 10 * count })?;
        Ok(Self { bytes: Table::scratch(bytes)?, used: 0, spans, owners, most: count })
    }

    /// Room for those of a row group of `len` bytes. Only the empty string takes no byte.
    pub fn for_layout(layout: &Layout, len: usize) -> Result<Self, CodecError> {
        Self::with_room(layout.visits().min(len + 1).min(MAX_STRINGS), len)
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    pub fn total_bytes(&self) -> usize {
        self.used
    }

    pub fn owners(&self) -> &[u16] {
        &self.owners
    }

    #[inline(always)]
    pub fn get(&self, string: usize) -> &[u8] {
        &self.bytes[self.span(string)]
    }

    #[inline(always)]
    pub(super) fn span(&self, string: usize) -> Range<usize> {
        let [start, end] = self.spans[string];
        start as usize..end as usize
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Numbers a string that first appears in the field `owner`. Its text is still to be set.
    #[inline(always)]
    pub fn announce(&mut self, owner: usize) -> Result<usize, CodecError> {
        require(self.len() < self.most)?;
        self.owners.push(owner as u16);
        self.spans.push([0; 2]);
        Ok(self.len() - 1)
    }

    /// Sets a string's text.
    #[inline(always)]
    pub fn set(&mut self, string: usize, text: &[u8]) -> Result<(), CodecError> {
        self.spans[string] = [self.used as u32; 2];
        self.extend(string, text)
    }

    /// Adds to the text of the string that was set last.
    #[inline(always)]
    pub fn extend(&mut self, string: usize, text: &[u8]) -> Result<(), CodecError> {
        require(text.len() <= self.bytes.len() - self.used)?;
        self.bytes[self.used..][..text.len()].copy_from_slice(text);
        self.used += text.len();
        self.spans[string][1] = self.used as u32;
        Ok(())
    }

    /// Sets a string's text from what [`Reader::write_text`] wrote.
    pub fn read(&mut self, string: usize, reader: &mut Reader) -> Result<(), CodecError> {
        let mut fits = self.set(string, &[]);
        reader.text(|piece| fits = fits.and(self.extend(string, piece)))?;
        fits
    }

    /// Every string, those of one field together.
    pub fn by_owner(&self) -> Result<Table<u32>, CodecError> {
        let fields = self.owners().iter().max().map_or(0, |&last| usize::from(last) + 1);
        let mut starts = vec![0; fields + 1];
        self.owners().iter().for_each(|&owner| starts[usize::from(owner) + 1] += 1);
        (1..=fields).for_each(|field| starts[field] += starts[field - 1]);
        let mut order = Table::zeroed(self.len())?;
        for (string, &owner) in self.owners().iter().enumerate() {
            order[starts[usize::from(owner)]] = string as u32;
            starts[usize::from(owner)] += 1;
        }
        Ok(order)
    }
}

/// Finds the number of a string, and adds those that are new.
pub struct Interner {
    /// A hash, and one more than its string's number; at most half are in use.
    slots: Table<[u32; 2]>,
}

impl Interner {
    pub fn new() -> Result<Self, CodecError> {
        Ok(Self { slots: Table::cleared(1 << 10)? })
    }

    #[inline(always)]
    pub fn intern(
        &mut self,
        strings: &mut Strings,
        text: &[u8],
        field: usize,
    ) -> Result<usize, CodecError> {
        let hash = FxBuildHasher.hash_one(text) as u32;
        let slot = probe(&self.slots, hash, |string| is_same(strings.get(string), text));
        if let Some(string) = self.slots[slot][1].checked_sub(1) {
            return Ok(string as usize);
        }
        let string = strings.announce(field)?;
        strings.set(string, text)?;
        self.slots[slot] = [hash, string as u32 + 1];
        if 2 * strings.len() > self.slots.len() {
            self.grow()?;
        }
        Ok(string)
    }

    #[cold]
    fn grow(&mut self) -> Result<(), CodecError> {
        let mut slots = Table::cleared(2 * self.slots.len())?;
        for &entry in self.slots.iter().filter(|entry| entry[1] != 0) {
            let slot = probe(&slots, entry[0], |_| false);
            slots[slot] = entry;
        }
        self.slots = slots;
        Ok(())
    }
}

/// The slot of the string that `is_wanted`, or else the empty one where it belongs.
#[inline(always)]
fn probe(slots: &Table<[u32; 2]>, hash: u32, is_wanted: impl Fn(usize) -> bool) -> usize {
    let mut slot = slots.index_of(u64::from(hash.wrapping_mul(0x9E37_79B1)) << 32);
    while let [known, string @ 1..=u32::MAX] = slots[slot]
        && !(known == hash && is_wanted(string as usize - 1))
    {
        slot = (slot + 1) & (slots.len() - 1);
    }
    slot
}
