//! Bindings for what ties sections together: indexes, the walker and the table of blocks.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;

use super::frame::{Section, typed_error};
use crate::frame::{self, Facts, Fault, Header, Place};

#[pyclass(module = "ctxtree._native.index")]
#[derive(Default)]
struct Walker(frame::Walker);

#[pymethods]
impl Walker {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    #[getter]
    fn position(&self) -> u64 {
        self.0.position()
    }

    #[getter]
    fn frame_position(&self) -> u64 {
        self.0.frame_position()
    }

    #[getter]
    fn data_size(&self) -> u64 {
        self.0.data_size()
    }

    fn pass_padding(&mut self, head: &[u8]) -> usize {
        self.0.pass_padding(head)
    }

    fn peek(&self, head: &[u8]) -> PyResult<Option<Section>> {
        let (position, frame_start) = (self.0.position(), self.0.frame_start());
        let section = |(header, length)| Section::new(header, position, length, frame_start);
        Ok(self.0.peek(head)?.map(section))
    }

    fn advance(&mut self, section: &Section, tail: &[u8]) -> PyResult<Option<Listing>> {
        Ok(self.0.pass(section.header.0, section.length, tail)?.map(Listing))
    }

    fn pass_frame(&mut self, listing: &Listing) -> PyResult<()> {
        Ok(self.0.pass_frame(&listing.0)?)
    }

    fn finish(&self, leftover: usize) -> PyResult<()> {
        Ok(self.0.finish(leftover)?)
    }
}

#[pyclass(frozen, eq, hash, module = "ctxtree._native.index")]
#[derive(PartialEq, Hash)]
struct Entry(frame::Entry);

#[pymethods]
impl Entry {
    #[new]
    fn new(size: u32, length: u32, check: [u8; frame::CHECK_LEN]) -> Self {
        Self(frame::Entry { size, len: length, check })
    }

    #[getter]
    fn size(&self) -> u32 {
        self.0.size
    }

    #[getter]
    fn length(&self) -> u32 {
        self.0.len
    }
}

#[pyclass(module = "ctxtree._native.index")]
#[derive(Default)]
struct FrameIndex(frame::FrameIndex);

#[pymethods]
impl FrameIndex {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, section: &[u8], facts: &[u8]) -> PyResult<()> {
        let (header, _) = Header::parse(section).map_err(|fault| fault.at(0))?;
        if let Some(block) = header.block().filter(|block| block.place != Place::Sole) {
            let entry = frame::Entry::new(block.size, section.len(), section);
            self.push(&Entry(entry.expect("a header is longer than a check")), facts)?;
        }
        Ok(())
    }

    fn push(&mut self, entry: &Entry, facts: &[u8]) -> PyResult<()> {
        let facts = Facts::from_bytes(facts, entry.0.size as usize);
        self.0.push_with_facts(entry.0, &facts.ok_or_else(|| PyValueError::new_err("bad facts"))?);
        Ok(())
    }

    fn finish(&self) -> Vec<u8> {
        if self.0.size() > 0 { self.0.to_bytes() } else { Vec::new() }
    }
}

#[pyclass(frozen, module = "ctxtree._native.index")]
struct Listing(frame::Listing);

#[pymethods]
impl Listing {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(frame::Listing::parse(bytes).map_err(typed_error)?))
    }

    #[staticmethod]
    fn length_from_end(tail: &[u8]) -> Option<usize> {
        frame::Listing::len_from_end(tail)
    }

    #[staticmethod]
    fn from_end(tail: &[u8]) -> Option<Self> {
        let listing = frame::Listing::from_end(tail).ok()?;
        match (tail.len() as u64).checked_sub(listing.len).map(|start| &tail[start as usize..]) {
            Some(whole) => listing.with_start(whole).ok().map(Self),
            None => Some(Self(listing)),
        }
    }

    #[getter]
    fn length(&self) -> u64 {
        self.0.len
    }

    #[getter]
    fn blocks_length(&self) -> u64 {
        self.0.blocks_len()
    }

    #[getter]
    fn has_tagged_facts(&self) -> bool {
        self.0.has_tagged_facts()
    }

    fn entries(&self) -> Vec<Entry> {
        self.0.entries.iter().copied().map(Entry).collect()
    }

    fn fact(&self, number: usize, tag: u64) -> Option<&[u8]> {
        let facts = frame::split_tagged(self.0.tagged.get(number)?).ok()?;
        facts.into_iter().find_map(|(other, bytes)| (other == tag).then_some(bytes))
    }

    fn agrees_with(&self, number: usize, found: &[u8]) -> bool {
        self.0.facts(number).is_none_or(|listed| {
            let found = Facts::from_bytes(found, self.0.entries[number].size as usize);
            found.is_some_and(|found| listed.agree_with(&found))
        })
    }
}

#[pyclass(frozen, module = "ctxtree._native.index")]
#[derive(Clone)]
struct Listed(frame::Block);

/// `index.pyi` describes each field.
#[pyclass(frozen, get_all, module = "ctxtree._native.index")]
struct Block {
    listed: Listed,
    number: usize,
    position: u64,
    length: u32,
    start: u64,
    size: u32,
    line_feeds: Option<u32>,
    ends_line: Option<bool>,
    ends_record: bool,
    starts_frame: bool,
    is_indexed: bool,
}

#[pymethods]
impl Block {
    fn section(&self, head: &[u8]) -> PyResult<Section> {
        let frame::Block { position, start, place, len, check, .. } = self.listed.0;
        let (header, header_len) = Header::parse(head).map_err(|fault| match fault {
            Fault::Foreign | Fault::Version(_) => Fault::DamagedHeader.at(position),
            _ => fault.at(position),
        })?;
        let found = head.get(..len as usize).and_then(<[u8]>::last_chunk);
        if !header.block().is_some_and(|fields| self.listed.0.has_header(fields, header_len))
            || check.zip(found).is_some_and(|(listed, &found)| listed != found)
        {
            return Err(Fault::Unlisted.at(position).into());
        }
        let frame_start = if let Place::At(offset) = place { start - offset } else { start };
        Ok(Section::new(header, position, len as usize, frame_start))
    }
}

/// Threads read it while one adds to it, and Python may have no GIL to keep them apart.
#[pyclass(frozen, sequence, module = "ctxtree._native.index")]
#[derive(Default)]
struct BlockTable(Mutex<frame::BlockTable>);

impl BlockTable {
    /// No holder calls Python, so none waits for a thread that waits here.
    fn table(&self) -> MutexGuard<'_, frame::BlockTable> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl BlockTable {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn __len__(&self) -> usize {
        self.table().blocks().len()
    }

    fn __getitem__(&self, number: usize) -> PyResult<Block> {
        let block =
            *self.table().blocks().get(number).ok_or_else(|| PyIndexError::new_err(number))?;
        Ok(Block {
            listed: Listed(block),
            number,
            position: block.position,
            length: block.len,
            start: block.start,
            size: block.size,
            line_feeds: block.lines.map(|lines| lines.line_feeds),
            ends_line: block.lines.map(|lines| !lines.ends_in_line),
            ends_record: block.lines.is_some_and(|it| !it.ends_in_line && !it.ends_in_record),
            starts_frame: matches!(block.place, Place::Sole | Place::At(0)),
            is_indexed: block.is_indexed,
        })
    }

    #[getter]
    fn size(&self) -> u64 {
        self.table().size()
    }

    #[getter]
    fn counted(&self) -> usize {
        self.table().line_feeds().len()
    }

    fn add(&self, section: &Section) {
        if let Some(header) = section.header.0.block() {
            self.table().push(section.position, header, section.length);
        }
    }

    fn add_frame(&self, position: u64, listing: &Listing) -> PyResult<usize> {
        let mut table = self.table();
        table.push_frame(position, &listing.0).map_err(|fault| fault.at(position))?;
        Ok(table.blocks().len() - listing.0.entries.len())
    }

    fn find(&self, offset: u64) -> usize {
        self.table().find(offset)
    }

    fn count(&self, block: &Block, data: &[u8]) -> PyResult<()> {
        Ok(self.table().count(block.number, data).map_err(|fault| fault.at(block.position))?)
    }

    fn line_feeds_before(&self, number: usize) -> Option<u64> {
        number.checked_sub(1).map_or(Some(0), |last| self.table().line_feeds().get(last).copied())
    }

    fn find_line_feed(&self, count: u64) -> usize {
        self.table().line_feeds().partition_point(|&so_far| so_far < count)
    }
}

#[pyfunction]
fn version_1_length(entries: Vec<PyRef<'_, Entry>>) -> usize {
    let mut index = frame::FrameIndex::default();
    entries.iter().for_each(|entry| index.push(entry.0));
    index.to_version_1().len()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(
        module,
        classes: [Block, BlockTable, Entry, FrameIndex, Listing, Walker],
        functions: [version_1_length]
    )
}
