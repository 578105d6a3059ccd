//! Bindings for the copies that reach outside a block: the parts of the work that go in order.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::block::{WithFacts, parse};
use super::buffers::{Frozen, Room, filled_bytes};
use super::dictionary::to_level;
use super::work::{interruptible, to_bytes};
use crate::base::reserve::with_reserve;
use crate::frame::{self, CodedBlock, Fault};
use crate::transform::copies::{self, Piece};

#[pyclass(module = "ctxtree._native.copies")]
struct Matcher(frame::Matcher);

/// How far back the copies reach, their code, and the bytes that they leave.
type Matched<'py> = (u64, Bound<'py, PyBytes>, Bound<'py, PyBytes>);

#[pymethods]
impl Matcher {
    #[new]
    fn new(window: u64, reference: Option<&Bound<'_, PyAny>>, level: u8) -> PyResult<Self> {
        Ok(Self(frame::Matcher::new(window, reference.map(piece).transpose()?, to_level(level)?)))
    }

    fn search<'py>(&mut self, block: &Bound<'py, PyAny>) -> PyResult<Option<Matched<'py>>> {
        let (py, block) = (block.py(), Frozen::of(block)?);
        let block = block.as_slice();
        let found = interruptible(py, |cancel| {
            with_reserve(block.len(), || self.0.search(block, cancel))?
        })?;
        let kept = |kept: &[u8]| {
            filled_bytes(py, kept.len(), |bytes| {
                bytes.copy_from_slice(kept);
                Ok(())
            })
        };
        found.map(|it| Ok((it.reach, to_bytes(py, &it.code)?, kept(&it.kept)?))).transpose()
    }

    fn keep(&mut self, block: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.keep(piece(block)?);
        Ok(())
    }
}

#[pyclass(module = "ctxtree._native.copies")]
#[derive(Default)]
struct Window(copies::History);

#[pymethods]
impl Window {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, offset: u64, block: &Bound<'_, PyAny>, window: u64) -> PyResult<()> {
        self.0.push(offset, piece(block)?, window);
        Ok(())
    }

    fn block_at<'py>(&self, py: Python<'py>, offset: u64) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let held = self.0.piece_at(offset).filter(|&(start, _)| start == offset);
        held.map(|(_, bytes)| to_bytes(py, bytes)).transpose()
    }

    fn restore<'py>(
        &self,
        section: &Bound<'py, PyAny>,
        position: u64,
        kept: &[u8],
        reference: &[u8],
        wants_facts: bool,
    ) -> PyResult<WithFacts<'py>> {
        let (py, section, mut facts) = (section.py(), Frozen::of(section)?, Vec::new());
        let coded = parse(py, section.as_slice(), position)?;
        let data = filled_bytes(py, coded.fields.size, |block| {
            self.fill(py, (coded, position), kept, reference, block)?;
            if wants_facts {
                facts = coded.bare_facts(block).to_bytes();
            }
            Ok(())
        })?;
        Ok((data, facts))
    }

    fn restore_into(
        &self,
        room: &mut Room,
        section: &Bound<'_, PyAny>,
        position: u64,
        kept: &[u8],
        reference: &[u8],
    ) -> PyResult<()> {
        let (py, section) = (section.py(), Frozen::of(section)?);
        let coded = parse(py, section.as_slice(), position)?;
        self.fill(py, (coded, position), kept, reference, room.as_mut_slice(py))
    }
}

impl Window {
    fn fill(
        &self,
        py: Python<'_>,
        (coded, position): (CodedBlock, u64),
        kept: &[u8],
        reference: &[u8],
        block: &mut [u8],
    ) -> PyResult<()> {
        interruptible(py, |cancel| {
            with_reserve(block.len(), || coded.restore(kept, reference, &self.0, block, cancel))
                .unwrap_or_else(|error| Err(Fault::from(error)))
                .map_err(|fault| fault.at(position))
        })
    }
}

#[pyclass(module = "ctxtree._native.copies")]
#[derive(Default)]
struct FarRepeats(copies::FarRepeats);

#[pymethods]
impl FarRepeats {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, block: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.add(Frozen::of(block)?.as_slice());
        Ok(())
    }

    #[getter]
    fn repeated(&self) -> u64 {
        self.0.repeated()
    }
}

fn piece(bytes: &Bound<'_, PyAny>) -> PyResult<Piece> {
    Ok(Box::new(Frozen::of(bytes)?))
}

#[pyfunction]
fn checksum(py: Python<'_>, data: &[u8]) -> u32 {
    py.detach(|| crc32fast::hash(data))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(module, classes: [FarRepeats, Matcher, Window], functions: [checksum])
}
