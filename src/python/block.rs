//! Bindings for the coding of one block, or of a batch of records.

use std::io::Write;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::arrays::{Array, to_regions};
use super::buffers::{Frozen, Room, filled_bytes, rooms};
use super::dictionary::{Loaded, to_level};
use super::work::{detached, to_bytes};
use crate::base::cancel;
use crate::base::error::CodecError;
use crate::base::reserve::with_reserve;
use crate::frame::{self, CodedBlock, Copied, Ending, Facts, Fault, Links, ReferenceId, records};
use crate::model::{self, Options};

/// Watches and stops the work on one block from another thread.
#[pyclass(frozen, module = "ctxtree._native.block")]
#[derive(Default)]
pub struct Cancel(cancel::Cancel);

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

/// An executor's worker is given no `Cancel`.
pub fn options<'a>(cancel: Option<&'a Cancel>, dictionary: Option<&'a Loaded>) -> Options<'a> {
    static NEVER: cancel::Cancel = cancel::Cancel::watched_by(|| false);
    Options::new(cancel.map_or(&NEVER, |cancel| &cancel.0))
        .with(dictionary.map(|loaded| &loaded.dictionary))
}

/// The cutter's `Member`.
#[derive(FromPyObject)]
struct Member {
    offset: u64,
    ends_in_record: bool,
    ends_early: bool,
}

impl Member {
    fn place(&self) -> (u64, Ending) {
        (self.offset, Ending { is_in_record: self.ends_in_record, is_early: self.ends_early })
    }
}

/// The encoder's `Linked`.
#[derive(FromPyObject)]
struct Linked {
    window: u64,
    reference_id: Option<(u64, u32)>,
    matched: Option<(u64, PyBackedBytes, PyBackedBytes)>,
}

impl Linked {
    fn parts(&self) -> (Links, Option<Copied<&[u8]>>) {
        let (reach, far) = self
            .matched
            .as_ref()
            .map(|(reach, code, kept)| (*reach, Copied { code: &code[..], kept }))
            .unzip();
        let reference = self.reference_id.map(|(size, crc)| ReferenceId { size, crc });
        (Links { window: self.window, reach: reach.unwrap_or(0), reference }, far)
    }
}

/// A section or a block's data, and the facts that an index has of it.
pub type WithFacts<'py> = (Bound<'py, PyBytes>, Vec<u8>);

#[pyfunction(signature = (block, level, member, is_low_on_memory, cancel = None, dictionary = None, linked = None, arrays = Vec::new()))]
#[expect(clippy::too_many_arguments)]
fn encode_block<'py>(
    block: &Bound<'py, PyAny>,
    level: u8,
    member: Option<Member>,
    is_low_on_memory: bool,
    cancel: Option<&Cancel>,
    dictionary: Option<&Loaded>,
    linked: Option<Linked>,
    arrays: Vec<Array>,
) -> PyResult<WithFacts<'py>> {
    let (py, block) = (block.py(), Frozen::of(block)?);
    let (block, place) = (block.as_slice(), member.as_ref().map(Member::place));
    let options = options(cancel, dictionary).at(to_level(level)?.low_on_memory(is_low_on_memory));
    let regions = to_regions(arrays)?;
    let options = options.holding(&regions);
    let linked = linked.as_ref().map(Linked::parts).unwrap_or_default();
    let encode = || frame::encode_linked_block(block, place, linked, options);
    let encoded = detached(py, || with_reserve(block.len(), encode))??;
    let parts = encoded.parts();
    let section = filled_bytes(py, parts.iter().map(|part| part.len()).sum(), |mut unwritten| {
        Ok(parts.iter().try_for_each(|part| unwritten.write_all(part))?)
    })?;
    Ok((section, encoded.listed.map(|(_, facts)| facts.to_bytes()).unwrap_or_default()))
}

#[pyfunction(signature = (section, position, cancel = None, dictionary = None))]
fn decode_block<'py>(
    section: &Bound<'py, PyAny>,
    position: u64,
    cancel: Option<&Cancel>,
    dictionary: Option<&Loaded>,
) -> PyResult<Bound<'py, PyBytes>> {
    Ok(decode(section, position, options(cancel, dictionary), false)?.0)
}

#[pyfunction(signature = (room, section, position, cancel = None, dictionary = None))]
fn decode_into<'py>(
    room: &mut Room,
    section: &Bound<'py, PyAny>,
    position: u64,
    cancel: Option<&Cancel>,
    dictionary: Option<&Loaded>,
) -> PyResult<&'static [u8]> {
    let (py, section) = (section.py(), Frozen::of(section)?);
    let (coded, block) = (parse(py, section.as_slice(), position)?, room.as_mut_slice(py));
    let options = options(cancel, dictionary);
    // The caller's buffer may have changed since the header was first read.
    let outcome = if block.len() == coded.fields.size {
        detached(py, || with_reserve(block.len(), || coded.decode(block, options)))?
    } else {
        Err(Fault::DamagedHeader)
    };
    Ok(outcome.map(|()| &[][..]).map_err(|fault| fault.at(position))?)
}

#[pyfunction(signature = (section, position, cancel = None, dictionary = None))]
fn decode_with_facts<'py>(
    section: &Bound<'py, PyAny>,
    position: u64,
    cancel: Option<&Cancel>,
    dictionary: Option<&Loaded>,
) -> PyResult<WithFacts<'py>> {
    decode(section, position, options(cancel, dictionary), true)
}

#[pyfunction(signature = (section, position, cancel = None))]
fn decode_kept<'py>(
    section: &Bound<'py, PyAny>,
    position: u64,
    cancel: Option<&Cancel>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, section, options) = (section.py(), Frozen::of(section)?, options(cancel, None));
    let coded = parse(py, section.as_slice(), position)?;
    filled_bytes(py, coded.kept_len().map_err(|fault| fault.at(position))?, |kept| {
        let outcome =
            detached(py, || with_reserve(kept.len(), || coded.decode_kept(kept, options)))?;
        Ok(outcome.map_err(|fault| fault.at(position))?)
    })
}

fn decode<'py>(
    section: &Bound<'py, PyAny>,
    position: u64,
    options: Options,
    wants_facts: bool,
) -> PyResult<WithFacts<'py>> {
    let (py, section) = (section.py(), Frozen::of(section)?);
    let (coded, mut facts) = (parse(py, section.as_slice(), position)?, Vec::new());
    let data = filled_bytes(py, coded.fields.size, |block| {
        let outcome = detached(py, || {
            with_reserve(block.len(), || {
                coded.decode(block, options)?;
                wants_facts.then(|| coded.facts(block, options)).transpose()
            })
        })?;
        facts.extend(outcome.map_err(|fault| fault.at(position))?.iter().flat_map(Facts::to_bytes));
        Ok(())
    })?;
    Ok((data, facts))
}

pub fn parse<'a>(py: Python<'_>, section: &'a [u8], position: u64) -> PyResult<CodedBlock<'a>> {
    let parse = || CodedBlock::parse(section).map_err(|fault| fault.at(position));
    // A short section is checked sooner than the GIL changes hands.
    Ok(if section.len() > frame::MAX_SOLE_PAYLOAD_LEN { py.detach(parse) } else { parse() }?)
}

#[pyfunction]
fn find_payload(section: &Bound<'_, PyAny>, position: u64) -> PyResult<(u8, usize, usize, bool)> {
    let (py, section) = (section.py(), Frozen::of(section)?);
    let CodedBlock { fields, header, payload, .. } = parse(py, section.as_slice(), position)?;
    Ok((fields.model.id(), header.len(), header.len() + payload.len(), fields.has_payload_check()))
}

#[pyfunction]
fn encode_records<'py>(
    py: Python<'py>,
    records: Vec<PyBackedBytes>,
    cancel: &Cancel,
    dictionary: &Loaded,
) -> PyResult<Vec<Bound<'py, PyBytes>>> {
    let archives =
        code_each(py, &records, options(Some(cancel), Some(dictionary)), records::encode)?;
    archives.into_iter().map(|archive| to_bytes(py, &archive)).collect()
}

#[pyfunction]
fn decode_records<'py>(
    py: Python<'py>,
    archives: Vec<PyBackedBytes>,
    most: usize,
    cancel: &Cancel,
    dictionary: &Loaded,
) -> PyResult<Vec<Option<Bound<'py, PyBytes>>>> {
    let decode = |archive: &[u8], options: Options| records::decode(archive, most, options);
    let records = code_each(py, &archives, options(Some(cancel), Some(dictionary)), decode)?;
    records.into_iter().map(|record| record.map(|bytes| to_bytes(py, &bytes)).transpose()).collect()
}

fn code_each<T: Send>(
    py: Python<'_>,
    items: &[PyBackedBytes],
    options: Options,
    code: impl Fn(&[u8], Options) -> Result<T, CodecError> + Sync,
) -> Result<Vec<T>, CodecError> {
    let each = |item: &PyBackedBytes| {
        options.cancel.check()?;
        code(item, options)
    };
    let longest = items.iter().map(|item| item.len()).max().unwrap_or(0);
    detached(py, || with_reserve(longest, || items.iter().map(each).collect()))?
}

#[pyfunction]
fn default_block_size(level: u8) -> PyResult<usize> {
    Ok(to_level(level)?.tier().block_size)
}

#[pyfunction(signature = (level, size, has_dictionary = false, is_low_on_memory = false))]
fn encoder_memory(
    level: u8,
    size: usize,
    has_dictionary: bool,
    is_low_on_memory: bool,
) -> PyResult<usize> {
    let level = to_level(level)?.low_on_memory(is_low_on_memory);
    Ok(size + model::encoder_memory(level, size, has_dictionary))
}

#[pyfunction]
fn model_input_bound(block: &Bound<'_, PyAny>) -> PyResult<usize> {
    Ok(frame::model_input_bound(Frozen::of(block)?.as_slice()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(
        module,
        classes: [Cancel, Room],
        functions: [decode_block, rooms, decode_into, decode_kept, model_input_bound,
            decode_with_facts, find_payload, decode_records, encode_records, default_block_size,
            encode_block, encoder_memory]
    )
}
