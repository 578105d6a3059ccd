//! The section that ends a frame of member blocks, and lists them.

use super::constants::{CHECK_LEN, MIN_SECTION_LEN};
use super::error::Fault;
use super::facts::{self, Facts, Lines, MAX_TAGGED_LEN, take_number, take_stream};
use super::header::{Header, MAX_HEADER_LEN};
use crate::base::leb128;
use crate::model::MAX_BLOCK_SIZE;

/// Ends an index of version 2. Its last byte is not zero, which tells it from padding.
const END_MARK: [u8; 3] = *b"ZT\xC7";
/// The length of the table, the check and the end mark.
const TRAILER_LEN: usize = size_of::<u32>() + CHECK_LEN + END_MARK.len();
const MAX_SECTION_LEN: usize = MAX_HEADER_LEN + MAX_BLOCK_SIZE + 2 * CHECK_LEN;
/// A bound on what one block adds to an index, and on the parts that it has only once.
const MAX_ENTRY_LEN: usize = MAX_TAGGED_LEN + 64;

/// A block, as an index lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    /// The bytes of its data.
    pub size: u32,
    /// The bytes of its section.
    pub len: u32,
    /// Ties the block to this frame: one from another archive does not pass at the same offset.
    pub check: [u8; CHECK_LEN],
}

/// The blocks of one frame, as a writer or a [`Walker`](super::Walker) has seen them so far.
#[derive(Debug, Default)]
pub struct FrameIndex {
    size: u64,
    entries: Vec<Entry>,
    /// A writer's entries, spelled as in version 2.
    table: Vec<u8>,
    /// A stream of tagged facts for each block.
    tagged: Vec<u8>,
}

/// An index that has been read, and passed its checks.
#[derive(Debug, Default)]
pub struct Listing {
    /// Of the frame's data.
    pub size: u64,
    /// Of the index's own section.
    pub len: u64,
    pub entries: Vec<Entry>,
    /// Empty in version 1.
    pub lines: Vec<Lines>,
    /// Empty if no block has tagged facts, or if only the table was read.
    pub tagged: Vec<Vec<u8>>,
    tagged_len: u64,
    tagged_check: [u8; CHECK_LEN],
}

impl FrameIndex {
    /// The original bytes in the blocks so far, which is the next block's offset.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn push(&mut self, entry: Entry) {
        self.size += u64::from(entry.size);
        self.entries.push(entry);
    }

    /// For `to_bytes`, every block must come through this.
    pub fn push_with_facts(&mut self, entry: Entry, facts: &Facts) {
        self.push(entry);
        for number in [entry.size.into(), entry.len.into(), facts.lines.to_number()] {
            leb128::push(&mut self.table, number);
        }
        self.table.extend(entry.check);
        facts::push_stream(&mut self.tagged, &facts.tagged);
    }

    /// Whether so many bytes can follow the header of an index of these blocks.
    pub fn admits_body_len(&self, len: u64) -> bool {
        (TRAILER_LEN as u64..=self.entries.len() as u64 * MAX_ENTRY_LEN as u64).contains(&len)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let has_facts = self.tagged.len() > self.entries.len();
        let tagged = if has_facts { &self.tagged[..] } else { &[] };
        let mut table = Vec::new();
        leb128::push(&mut table, tagged.len() as u64);
        if has_facts {
            table.extend(crc32fast::hash(tagged).to_le_bytes());
        }
        table.extend(&self.table);
        let header = header_of(self.size, tagged.len() as u64, table.len());
        table.extend(u32::try_from(table.len()).expect("under 2^27 blocks").to_le_bytes());
        [&header, tagged, &table, &table_check(&header, &table), &END_MARK].concat()
    }

    /// In version 1 an index follows from its blocks, so a reader builds it and compares.
    pub fn to_version_1(&self) -> Vec<u8> {
        let mut section = Header::Index { size: self.size, body_len: None }.to_bytes();
        for Entry { size, len, check } in &self.entries {
            section.extend([size.to_le_bytes(), len.to_le_bytes(), *check].as_flattened());
        }
        let len = section.len() + size_of::<u64>() + CHECK_LEN;
        section.extend((len as u64).to_le_bytes());
        section.extend(crc32fast::hash(&section).to_le_bytes());
        section
    }
}

impl Listing {
    /// Reads the whole index that starts `bytes`, without its blocks.
    /// The fault is `Truncated` only if more bytes could still make an index.
    pub fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let (Header::Index { size: size @ 1.., body_len }, header_len) = Header::parse(bytes)?
        else {
            return Err(Fault::DamagedHeader);
        };
        let Some(body_len) = body_len else {
            return Self::parse_version_1(bytes, header_len, size);
        };
        let len = usize::try_from(header_len as u64 + body_len).unwrap_or(usize::MAX);
        let section = bytes.get(..len).ok_or(Fault::Truncated)?;
        Self::from_end(section)?.with_start(section)
    }

    /// Goes on from [`from_end`](Self::from_end) to the header and the tagged facts.
    pub fn with_start(mut self, section: &[u8]) -> Result<Self, Fault> {
        let (header, header_len) = Header::parse(section).map_err(|_| Fault::IndexMismatch)?;
        let body = &section[header_len..];
        let expected = Header::Index { size: self.size, body_len: Some(body.len() as u64) };
        if header != expected || self.len != section.len() as u64 {
            return Err(Fault::IndexMismatch);
        }
        if self.has_tagged_facts() {
            let mut unread = body.get(..self.tagged_len as usize).ok_or(Fault::IndexMismatch)?;
            let is_intact = crc32fast::hash(unread).to_le_bytes() == self.tagged_check;
            for _ in &self.entries {
                let tagged = take_stream(&mut unread)?;
                facts::split_tagged(tagged)?;
                self.tagged.push(tagged.to_vec());
            }
            if !(is_intact && unread.is_empty()) {
                return Err(Fault::IndexMismatch);
            }
        }
        Ok(self)
    }

    pub fn has_tagged_facts(&self) -> bool {
        self.tagged_len > 0
    }

    /// If an index of version 2 seems to end `tail`, how many of the last bytes
    /// [`from_end`](Self::from_end) needs. With a header's length more, it has all of an index
    /// without tagged facts.
    pub fn len_from_end(tail: &[u8]) -> Option<usize> {
        let trailer = tail.last_chunk::<TRAILER_LEN>().filter(|end| end.ends_with(&END_MARK))?;
        (u32::from_le_bytes(*trailer.first_chunk()?) as usize).checked_add(TRAILER_LEN)
    }

    /// The bytes of the blocks' sections.
    pub fn blocks_len(&self) -> u64 {
        self.entries.iter().map(|entry| u64::from(entry.len)).sum()
    }

    pub fn facts(&self, number: usize) -> Option<Facts> {
        let tagged = self.tagged.get(number).cloned().unwrap_or_default();
        Some(Facts { lines: *self.lines.get(number)?, tagged })
    }

    /// Reads the table of the index that ends `tail`, and none of its tagged facts.
    pub fn from_end(tail: &[u8]) -> Result<Self, Fault> {
        let start = Self::len_from_end(tail).and_then(|len| tail.len().checked_sub(len));
        let end = &tail[start.ok_or(Fault::IndexMismatch)?..];
        let table_len = end.len() - TRAILER_LEN;
        let (checked, check) = end.split_at(table_len + size_of::<u32>());

        let (mut table, mut listing) = (&end[..table_len], Self::default());
        let tagged_len = take_number(&mut table)?;
        if tagged_len > 0 {
            (listing.tagged_len, listing.tagged_check) = (tagged_len, take_check(&mut table)?);
        }
        while !table.is_empty() {
            let (size, len) = (take_number(&mut table)?, take_number(&mut table)?);
            let lines = take_number(&mut table)?;
            let entry = possible_entry(size, len, take_check(&mut table)?)?;
            listing.size += size;
            listing.entries.push(entry);
            listing
                .lines
                .push(Lines::from_number(lines, size as usize).ok_or(Fault::IndexMismatch)?);
        }
        if listing.size == 0 || tagged_len > listing.entries.len() as u64 * MAX_ENTRY_LEN as u64 {
            return Err(Fault::IndexMismatch);
        }
        // The header follows from the table, and so is checked without being read.
        let header = header_of(listing.size, tagged_len, table_len);
        listing.len = (header.len() + end.len()) as u64 + tagged_len;
        let is_intact = check.starts_with(&table_check(&header, checked));
        is_intact.then_some(listing).ok_or(Fault::IndexMismatch)
    }

    fn parse_version_1(bytes: &[u8], header_len: usize, size: u64) -> Result<Self, Fault> {
        let mut rows = bytes[header_len..].as_chunks::<CHECK_LEN>().0.as_chunks().0.iter();
        let mut index = FrameIndex::default();
        // The entries end where their sizes add up to that in the header.
        while index.size < size {
            let &[size, len, check] = rows.next().ok_or(Fault::Truncated)?;
            let [size, len] = [size, len].map(|field| u32::from_le_bytes(field).into());
            index.push(possible_entry(size, len, check)?);
        }
        let expected = index.to_version_1();
        if bytes.starts_with(&expected) {
            Ok(Self { size, len: expected.len() as u64, entries: index.entries, ..Self::default() })
        } else if expected.starts_with(bytes) {
            Err(Fault::Truncated)
        } else {
            Err(Fault::IndexMismatch)
        }
    }
}

impl Entry {
    /// Of a whole section, or of one whose length is `len` and which ends with `tail`.
    pub fn new(size: usize, len: usize, tail: &[u8]) -> Option<Self> {
        // Both are within a header of `MAX_BLOCK_SIZE`, far below 2^32.
        Some(Self { size: size as u32, len: len as u32, check: *tail.last_chunk()? })
    }
}

fn possible_entry(size: u64, len: u64, check: [u8; CHECK_LEN]) -> Result<Entry, Fault> {
    let is_possible = (1..=MAX_BLOCK_SIZE as u64).contains(&size)
        && (MIN_SECTION_LEN as u64..=MAX_SECTION_LEN as u64).contains(&len);
    let entry = Entry { size: size as u32, len: len as u32, check };
    is_possible.then_some(entry).ok_or(Fault::IndexMismatch)
}

fn header_of(size: u64, tagged_len: u64, table_len: usize) -> Vec<u8> {
    let body_len = Some(tagged_len + (table_len + TRAILER_LEN) as u64);
    Header::Index { size, body_len }.to_bytes()
}

/// Leaves out the tagged facts, which have their own, so that a reader can skip them.
fn table_check(header: &[u8], table_and_len: &[u8]) -> [u8; CHECK_LEN] {
    let mut crc = crc32fast::Hasher::new();
    crc.update(header);
    crc.update(table_and_len);
    crc.finalize().to_le_bytes()
}

fn take_check(bytes: &mut &[u8]) -> Result<[u8; CHECK_LEN], Fault> {
    let (check, rest) = bytes.split_first_chunk().ok_or(Fault::IndexMismatch)?;
    *bytes = rest;
    Ok(*check)
}
