//! Bindings for `frame`. They take only `bytes`, which no other thread can change while the
//! GIL is released.

use std::io::Write;

use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyInterruptedError, PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::work::detached;
use crate::base::cancel;
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::base::{memory, simd};
use crate::frame::{self, BlockHeader, Fault, FrameError, Header, Place};
use crate::model::{Level, MAX_BLOCK_SIZE, Model, Options};

create_exception!(
    ctxtree,
    CtzError,
    PyException,
    "The data is damaged, truncated or not a .ctz archive, or it exceeds a limit."
);

fn model_error(error: CodecError) -> PyErr {
    match error {
        CodecError::Cancelled(_) => PyInterruptedError::new_err(error.to_string()),
        CodecError::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => CtzError::new_err(error.to_string()),
    }
}

impl From<FrameError> for PyErr {
    fn from(error: FrameError) -> Self {
        match error.fault {
            Fault::Stopped(cause) => model_error(cause),
            _ => CtzError::new_err(error.to_string()),
        }
    }
}

fn to_level(level: u8) -> PyResult<Level> {
    Level::new(level).ok_or_else(|| PyValueError::new_err(format!("there is no level {level}")))
}

fn block_header(record: &[u8]) -> Result<BlockHeader, Fault> {
    match Header::parse(record)? {
        (Header::Block(block), _) => Ok(block),
        (Header::Index { .. }, _) => Err(Fault::DamagedHeader),
    }
}

/// Watches and stops the work on one block from another thread.
#[pyclass(frozen, module = "ctxtree._native.frame")]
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

/// What a header says of its record.
#[pyclass(frozen, module = "ctxtree._native.frame")]
struct Record {
    header: Header,
    #[pyo3(get)]
    position: u64,
    #[pyo3(get)]
    length: usize,
}

impl Record {
    fn block(&self) -> Option<BlockHeader> {
        match self.header {
            Header::Block(block) => Some(block),
            Header::Index { .. } => None,
        }
    }
}

#[pymethods]
impl Record {
    #[getter]
    fn model(&self) -> Option<&'static str> {
        self.block().map(|block| block.model.name())
    }

    #[getter]
    fn size(&self) -> usize {
        self.block().map_or(0, |block| block.size)
    }

    #[getter]
    fn offset(&self) -> u64 {
        match self.header {
            Header::Block(BlockHeader { place: Place::Sole, .. }) => 0,
            Header::Block(BlockHeader { place: Place::At(offset), .. }) => offset,
            Header::Index { size } => size,
        }
    }

    #[getter]
    fn ends_frame(&self) -> bool {
        self.block().is_none_or(|block| block.place == Place::Sole)
    }

    #[getter]
    fn memory(&self) -> usize {
        self.length
            + self.block().map_or(0, |b| b.size + b.model.decoder_memory(b.size).max(b.size))
    }
}

#[pyclass(module = "ctxtree._native.frame")]
#[derive(Default)]
struct Walker(frame::Walker);

#[pymethods]
impl Walker {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn peek(&self, head: &[u8]) -> PyResult<Option<Record>> {
        let position = self.0.position();
        Ok(self.0.peek(head)?.map(|(header, length)| Record { header, position, length }))
    }

    fn advance(&mut self, record: &Record, tail: &[u8]) -> PyResult<()> {
        Ok(self.0.pass(record.header, record.length, tail)?)
    }

    fn finish(&self, leftover: usize) -> PyResult<()> {
        Ok(self.0.finish(leftover)?)
    }
}

#[pyclass(module = "ctxtree._native.frame")]
#[derive(Default)]
struct Index(frame::Index);

#[pymethods]
impl Index {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, record: &[u8]) -> PyResult<()> {
        let block = block_header(record).map_err(|fault| fault.at(0))?;
        if block.place != Place::Sole {
            let check = record.last_chunk().expect("a header is longer than a checksum");
            self.0.push(block.size, record.len(), *check);
        }
        Ok(())
    }

    fn push(&mut self, size: usize, length: usize, check: [u8; frame::CHECK_LEN]) {
        self.0.push(size, length, check);
    }

    fn finish(&self) -> Option<Vec<u8>> {
        (self.0.size() > 0).then(|| self.0.to_bytes())
    }
}

#[pyfunction]
fn read_header(head: &[u8], position: u64) -> PyResult<Record> {
    let (header, header_len) = Header::parse(head).map_err(|fault| fault.at(0))?;
    let length = match header {
        Header::Block(block) => header_len + block.body_len(),
        Header::Index { .. } => header_len,
    };
    Ok(Record { header, position, length })
}

#[pyfunction]
fn stored_header(size: usize, offset: Option<u64>) -> Vec<u8> {
    let place = offset.map_or(Place::Sole, Place::At);
    Header::Block(BlockHeader { place, model: Model::STORED, size, payload_len: size }).to_bytes()
}

#[pyfunction]
fn encode_block<'py>(
    py: Python<'py>,
    block: &[u8],
    level: u8,
    offset: Option<u64>,
    cancel: &Cancel,
) -> PyResult<Bound<'py, PyBytes>> {
    let (level, place) = (to_level(level)?, offset.map_or(Place::Sole, Place::At));
    let encoded =
        detached(py, || frame::encode_block(block, place, Options::new(&cancel.0).at(level)));
    let encoded = encoded.map_err(model_error)?;
    join(py, &encoded.parts())
}

#[pyfunction]
fn decode_block<'py>(
    py: Python<'py>,
    record: &[u8],
    position: u64,
    cancel: &Cancel,
) -> PyResult<Bound<'py, PyBytes>> {
    let size = block_header(record).map_err(|fault| fault.at(position))?.size;
    // Unlike a new `bytes`, a table takes no memory until it is written, which block sorting
    // does only after it has freed its own.
    let mut block = Table::zeroed(size).map_err(model_error)?;
    let output = &mut *block;
    detached(py, || frame::decode_block(record, output, Options::new(&cancel.0)))
        .map_err(|f| f.at(position))?;
    join(py, &[&block])
}

fn join<'py>(py: Python<'py>, parts: &[&[u8]]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, parts.iter().map(|part| part.len()).sum(), |mut unwritten| {
        Ok(parts.iter().try_for_each(|part| unwritten.write_all(part))?)
    })
}

#[pyfunction]
fn default_block_size(level: u8) -> PyResult<usize> {
    Ok(to_level(level)?.default_block_size())
}

#[pyfunction]
fn encoder_memory(level: u8, size: usize) -> PyResult<usize> {
    Ok(size + to_level(level)?.encoder_memory(size).max(size))
}

#[pyfunction]
fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pyfunction]
fn available_memory() -> Option<usize> {
    memory::available()
}

#[pyfunction]
fn simd_path() -> &'static str {
    simd::Path::chosen().name()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("CtzError", module.py().get_type::<CtzError>())?;
    module.add("CHECK_LENGTH", frame::CHECK_LEN)?;
    module.add("MAGIC", PyBytes::new(module.py(), &frame::MAGIC))?;
    module.add("MAX_BLOCK_SIZE", MAX_BLOCK_SIZE)?;
    module.add("MAX_HEADER_LENGTH", frame::MAX_HEADER_LEN)?;
    module.add("MIN_RECORD_LENGTH", frame::MIN_RECORD_LEN)?;
    module.add_class::<Cancel>()?;
    module.add_class::<Index>()?;
    module.add_class::<Record>()?;
    module.add_class::<Walker>()?;
    module.add_function(wrap_pyfunction!(available_cores, module)?)?;
    module.add_function(wrap_pyfunction!(available_memory, module)?)?;
    module.add_function(wrap_pyfunction!(decode_block, module)?)?;
    module.add_function(wrap_pyfunction!(default_block_size, module)?)?;
    module.add_function(wrap_pyfunction!(encode_block, module)?)?;
    module.add_function(wrap_pyfunction!(read_header, module)?)?;
    module.add_function(wrap_pyfunction!(simd_path, module)?)?;
    module.add_function(wrap_pyfunction!(stored_header, module)?)?;
    module.add_function(wrap_pyfunction!(encoder_memory, module)?)
}
