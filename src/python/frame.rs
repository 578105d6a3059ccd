//! Bindings for the structure of a frame. Python sees sections, never their bytes.

use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyInterruptedError, PyMemoryError};
use pyo3::prelude::*;

use crate::base::error::CodecError;
use crate::frame::{self, BlockHeader, Fault, FrameError, Header, Place, salvage};
use crate::model::MAX_BLOCK_SIZE;

create_exception!(
    ctxtree,
    CtzError,
    PyException,
    "The data is damaged, truncated or not a .ctz archive, or it exceeds a limit."
);
// Only the functions that read a section apart from its frame raise these. Users see `CtzError`.
create_exception!(ctxtree._native.frame, ForeignError, CtzError);
create_exception!(ctxtree._native.frame, DamagedHeaderError, CtzError);
create_exception!(ctxtree._native.frame, TruncatedError, CtzError);

impl From<CodecError> for PyErr {
    fn from(error: CodecError) -> Self {
        match error {
            CodecError::Cancelled(_) => PyInterruptedError::new_err(error.to_string()),
            CodecError::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
            _ => CtzError::new_err(error.to_string()),
        }
    }
}

impl From<FrameError> for PyErr {
    fn from(error: FrameError) -> Self {
        match error.fault {
            Fault::Stopped(cause) => cause.into(),
            _ => CtzError::new_err(error.to_string()),
        }
    }
}

pub fn typed_error(fault: Fault) -> PyErr {
    match fault {
        Fault::Foreign => ForeignError::new_err(fault.to_string()),
        Fault::DamagedHeader => DamagedHeaderError::new_err(fault.to_string()),
        Fault::Truncated => TruncatedError::new_err(fault.to_string()),
        _ => fault.at(0).into(),
    }
}

/// What a header says of its block or index.
#[pyclass(frozen, module = "ctxtree._native.frame")]
pub struct Section {
    pub header: Header,
    #[pyo3(get)]
    pub position: u64,
    #[pyo3(get)]
    pub length: usize,
    pub frame_start: u64,
}

impl Section {
    /// Apart from its frame, only the header of an index is known to belong to it.
    pub fn alone(header: Header, header_len: usize, position: u64) -> Self {
        let length = header_len + header.block().map_or(0, |block| block.body_len());
        Self { header, position, length, frame_start: 0 }
    }
}

#[pymethods]
impl Section {
    #[getter]
    fn is_block(&self) -> bool {
        self.header.block().is_some()
    }

    #[getter]
    fn version(&self) -> u8 {
        self.header.version()
    }

    #[getter]
    fn ends_early(&self) -> Option<bool> {
        Some(self.header.block()?.ending?.is_early)
    }

    #[getter]
    fn index_body_length(&self) -> Option<u64> {
        if let Header::Index { body_len, .. } = self.header { body_len } else { None }
    }

    #[getter]
    fn model(&self) -> Option<&'static str> {
        self.header.block().map(|block| block.model.name())
    }

    fn content(&self, head: &[u8]) -> Option<&'static str> {
        let block = self.header.block()?;
        block.steps.are_none().then_some(())?;
        block.model.content(*head.get(self.length - block.body_len())?)
    }

    #[getter]
    fn size(&self) -> usize {
        self.header.block().map_or(0, |block| block.size)
    }

    #[getter]
    fn dictionary_id(&self) -> Option<u32> {
        Some(self.header.block()?.dictionary?.number())
    }

    #[getter]
    fn steps(&self) -> Vec<&'static str> {
        let steps = self.header.block().map(|block| block.steps).unwrap_or_default();
        let names = [
            (steps.has_far_copies, "far"),
            (steps.utf16.is_some(), "utf-16"),
            (steps.has_near_copies, "copies"),
        ];
        names.into_iter().filter_map(|(is_taken, name)| is_taken.then_some(name)).collect()
    }

    #[getter]
    fn has_far_copies(&self) -> bool {
        self.header.block().is_some_and(|block| block.steps.has_far_copies)
    }

    #[getter]
    fn window(&self) -> u64 {
        self.header.block().map_or(0, |block| block.links.window)
    }

    #[getter]
    fn reach(&self) -> u64 {
        self.header.block().map_or(0, |block| block.links.reach)
    }

    #[getter]
    fn reference_id(&self) -> Option<(u64, u32)> {
        self.header.block()?.links.reference.map(|id| (id.size, id.crc))
    }

    #[getter]
    fn offset(&self) -> u64 {
        match self.header {
            Header::Block(BlockHeader { place: Place::Sole, .. }) => 0,
            Header::Block(BlockHeader { place: Place::At(offset), .. }) => offset,
            Header::Index { size, .. } => size,
        }
    }

    #[getter]
    fn start(&self) -> u64 {
        self.frame_start + self.offset()
    }

    #[getter]
    fn ends_frame(&self) -> bool {
        self.header.block().is_none_or(|block| block.place == Place::Sole)
    }

    #[getter]
    fn memory(&self) -> usize {
        let of_block =
            |b: BlockHeader| b.size + b.steps.decoder_memory(b.model, b.size).max(b.size);
        self.length + self.header.block().map_or(0, of_block)
    }
}

#[pyfunction]
fn read_header(head: &[u8], position: u64) -> PyResult<Section> {
    let (header, header_len) = Header::parse(head).map_err(typed_error)?;
    Ok(Section::alone(header, header_len, position))
}

#[pyfunction]
fn find_sections(bytes: &[u8], position: u64, dictionary_id: Option<u32>) -> Vec<Section> {
    let section = |(at, header, len)| Section::alone(header, len, position + at as u64);
    salvage::find_headers(bytes, dictionary_id).map(section).collect()
}

#[pyfunction]
fn stored_overhead(size: i64, offset: u64, version: u8) -> Option<usize> {
    salvage::stored_overhead(size.try_into().ok()?, Place::At(offset), version)
}

#[pyfunction]
fn was_stored_block(head: &[u8], length: i64) -> bool {
    length.try_into().is_ok_and(|length| salvage::was_stored_block(head, length))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("CtzError", py.get_type::<CtzError>())?;
    module.add("DamagedHeaderError", py.get_type::<DamagedHeaderError>())?;
    module.add("ForeignError", py.get_type::<ForeignError>())?;
    module.add("TruncatedError", py.get_type::<TruncatedError>())?;
    module.add("CHECK_LENGTH", frame::CHECK_LEN)?;
    module.add("MAX_BLOCK_SIZE", MAX_BLOCK_SIZE)?;
    module.add("MAX_HEADER_LENGTH", frame::MAX_HEADER_LEN)?;
    module.add("MAX_SOLE_PAYLOAD_LENGTH", frame::MAX_SOLE_PAYLOAD_LEN)?;
    module.add("MIN_SECTION_LENGTH", frame::MIN_SECTION_LEN)?;
    module.add("MIN_SHORT_FRAME_LENGTH", frame::MIN_SHORT_FRAME_LEN)?;
    module.add_class::<Section>()?;
    module.add_function(wrap_pyfunction!(find_sections, module)?)?;
    module.add_function(wrap_pyfunction!(read_header, module)?)?;
    module.add_function(wrap_pyfunction!(stored_overhead, module)?)?;
    module.add_function(wrap_pyfunction!(was_stored_block, module)?)
}
