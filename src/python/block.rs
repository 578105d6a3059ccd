//! Bindings for the coding of one block.

use std::io::Write;

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffers::{Frozen, filled_bytes};
use super::dictionary::{Loaded, to_level};
use super::work::detached;
use crate::base::cancel;
use crate::frame::{self, Fault, Header, Place};
use crate::model::Options;

/// Watches and stops the work on one block from another thread.
#[pyclass(frozen, module = "ctxtree._native.block")]
#[derive(Default)]
struct Cancel(cancel::Cancel);

#[pymethods]
impl Cancel {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn set(&self) {
        self.0.raise();
    }

    #[getter]
    fn progress(&self) -> f32 {
        self.0.progress()
    }
}

#[pyfunction(signature = (block, level, offset, cancel, dictionary = None, is_frugal = false))]
fn encode_block<'py>(
    block: &Bound<'py, PyAny>,
    level: u8,
    offset: Option<u64>,
    cancel: &Cancel,
    dictionary: Option<&Loaded>,
    is_frugal: bool,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, block) = (block.py(), Frozen::of(block)?);
    let (block, place) = (block.as_slice(), offset.map_or(Place::Sole, Place::At));
    let options = Options::new(&cancel.0)
        .with(dictionary.map(|loaded| &loaded.dictionary))
        .at(to_level(level)?.frugal(is_frugal));
    let encoded = detached(py, || frame::encode_block(block, place, options))?;
    let parts = encoded.parts();
    filled_bytes(py, parts.iter().map(|part| part.len()).sum(), |mut unwritten| {
        Ok(parts.iter().try_for_each(|part| unwritten.write_all(part))?)
    })
}

#[pyfunction(signature = (section, position, cancel, dictionary = None))]
fn decode_block<'py>(
    section: &Bound<'py, PyAny>,
    position: u64,
    cancel: &Cancel,
    dictionary: Option<&Loaded>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, section) = (section.py(), Frozen::of(section)?);
    let (section, options) = (
        section.as_slice(),
        Options::new(&cancel.0).with(dictionary.map(|loaded| &loaded.dictionary)),
    );
    let fields = Header::parse(section)
        .and_then(|(header, _)| header.block().ok_or(Fault::DamagedHeader))
        .map_err(|fault| fault.at(position))?;
    filled_bytes(py, fields.size, |block| {
        let outcome = detached(py, || frame::decode_block(section, block, options));
        Ok(outcome.map_err(|fault| fault.at(position))?)
    })
}

#[pyfunction]
fn default_block_size(level: u8) -> PyResult<usize> {
    Ok(to_level(level)?.default_block_size())
}

#[pyfunction(signature = (level, size, has_dictionary = false, is_frugal = false))]
fn encoder_memory(
    level: u8,
    size: usize,
    has_dictionary: bool,
    is_frugal: bool,
) -> PyResult<usize> {
    let level = to_level(level)?.frugal(is_frugal);
    let rivals = if has_dictionary { level.dictionary_models(size) } else { &[] };
    let for_rivals: usize = rivals.iter().map(|model| model.encoder_memory(size, level)).sum();
    Ok(size + level.encoder_memory(size).max(size) + for_rivals)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Cancel>()?;
    module.add_function(wrap_pyfunction!(decode_block, module)?)?;
    module.add_function(wrap_pyfunction!(default_block_size, module)?)?;
    module.add_function(wrap_pyfunction!(encode_block, module)?)?;
    module.add_function(wrap_pyfunction!(encoder_memory, module)?)
}
