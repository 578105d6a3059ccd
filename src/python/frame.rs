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

#[pyclass(frozen, module = "ctxtree._native.frame")]
#[derive(Clone, Copy)]
pub struct ParsedHeader(pub Header);

/// What a header says of its block or index. `frame.pyi` describes each field.
#[pyclass(frozen, get_all, module = "ctxtree._native.frame")]
pub struct Section {
    pub header: ParsedHeader,
    pub position: u64,
    pub length: usize,
    is_block: bool,
    version: u8,
    ends_early: Option<bool>,
    index_body_length: Option<u64>,
    model: Option<&'static str>,
    size: usize,
    dictionary_id: Option<u32>,
    steps: Vec<&'static str>,
    has_far_copies: bool,
    window: u64,
    reach: u64,
    reference_id: Option<(u64, u32)>,
    offset: u64,
    start: u64,
    ends_frame: bool,
    memory: usize,
}

impl Section {
    pub fn new(header: Header, position: u64, length: usize, frame_start: u64) -> Self {
        let block = header.block();
        let (steps, links) = block.map(|it| (it.steps, it.links)).unwrap_or_default();
        let (offset, index_body_length) = match header {
            Header::Block(BlockHeader { place: Place::Sole, .. }) => (0, None),
            Header::Block(BlockHeader { place: Place::At(offset), .. }) => (offset, None),
            Header::Index { size, body_len } => (size, body_len),
        };
        let names = [
            steps.has_far_copies.then_some("far"),
            steps.utf16.map(|_| "utf-16"),
            steps.has_near_copies.then_some("copies"),
        ];
        let memory =
            |it: BlockHeader| it.size + steps.decoder_memory(it.model, it.size).max(it.size);
        Self {
            header: ParsedHeader(header),
            position,
            length,
            is_block: block.is_some(),
            version: header.version(),
            ends_early: block.and_then(|it| Some(it.ending?.is_early)),
            index_body_length,
            model: block.map(|it| it.model.name()),
            size: block.map_or(0, |it| it.size),
            dictionary_id: block.and_then(|it| Some(it.dictionary?.number())),
            steps: names.into_iter().flatten().collect(),
            has_far_copies: steps.has_far_copies,
            window: links.window,
            reach: links.reach,
            reference_id: links.reference.map(|id| (id.size, id.crc)),
            offset,
            start: frame_start + offset,
            ends_frame: block.is_none_or(|it| it.place == Place::Sole),
            memory: length + block.map_or(0, memory),
        }
    }

    /// Apart from its frame, only the header of an index is known to belong to it.
    fn alone(header: Header, header_len: usize, position: u64) -> Self {
        Self::new(header, position, header_len + header.block().map_or(0, |it| it.body_len()), 0)
    }
}

#[pymethods]
impl Section {
    fn content(&self, head: &[u8]) -> Option<&'static str> {
        let block = self.header.0.block()?;
        block.steps.are_none().then_some(())?;
        block.model.content(*head.get(self.length - block.body_len())?)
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
    export!(
        module,
        classes: [Section],
        functions: [find_sections, read_header, stored_overhead, was_stored_block]
    )
}
