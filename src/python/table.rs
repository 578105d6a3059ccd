//! Bindings for reading a block's rows as Arrow's arrays.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, create_exception};

use super::buffers::Frozen;
use super::frame::CtzError;
use super::work::detached;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::reserve::with_reserve;
use crate::frame::{CodedBlock, Fault};
use crate::model::quick::{RowGroup, keep_scratch, row_groups};
use crate::model::{Fact, Model};
use crate::table::arrays::Wanted;
use crate::table::{self, Bounds, Hints, Kind, Request, Separator, TableError, TableFacts};

create_exception!(ctxtree._native.table, BadRowError, PyException);
create_exception!(ctxtree._native.table, NeedsTextError, PyException);

fn to_error(error: TableError, position: u64) -> PyErr {
    match error {
        TableError::Codec(cause) => Fault::from(cause).at(position).into(),
        TableError::BadRow { line, reason } => BadRowError::new_err((line, reason)),
        TableError::NeedsText => NeedsTextError::new_err(()),
        TableError::WrongKind => CtzError::new_err(error.to_string()),
    }
}

fn to_kind(number: usize) -> PyResult<Kind> {
    Kind::ALL.get(number).copied().ok_or_else(|| PyValueError::new_err("no such kind"))
}

fn to_text(name: &[u8]) -> String {
    String::from_utf8_lossy(name).into()
}

fn to_names(names: Vec<String>) -> Vec<Vec<u8>> {
    names.into_iter().map(Vec::from).collect()
}

type Lines = Vec<Vec<Vec<u8>>>;
type DialectState = (Option<(u8, bool)>, Vec<Vec<u8>>, usize, Lines, Lines);

#[pyclass(frozen, module = "ctxtree._native.table")]
struct Dialect(table::Dialect);

#[pymethods]
impl Dialect {
    #[new]
    fn new(state: DialectState) -> Self {
        let (separator, names, preamble, leading, repeated) = state;
        let separator = separator.map(|(byte, aligns)| Separator { byte, aligns });
        Self(table::Dialect { separator, names, preamble, leading, repeated })
    }

    fn __getnewargs__(&self) -> (DialectState,) {
        let table::Dialect { separator, names, preamble, leading, repeated } = self.0.clone();
        let separator = separator.map(|separator| (separator.byte, separator.aligns));
        ((separator, names, preamble, leading, repeated),)
    }

    #[staticmethod]
    fn guess(
        py: Python<'_>,
        text: &[u8],
        header: Option<bool>,
        separator: Option<u8>,
    ) -> Option<Self> {
        detached(py, || table::Dialect::guess(text, Hints { header, separator })).map(Self)
    }

    #[getter]
    fn preamble(&self) -> usize {
        self.0.preamble
    }

    #[getter]
    fn names(&self) -> Vec<String> {
        self.0.names.iter().map(|name| to_text(name)).collect()
    }

    fn whole_rows(&self, py: Python<'_>, text: &[u8]) -> usize {
        detached(py, || self.0.whole_rows(text))
    }

    fn read_facts(&self, bytes: &[u8]) -> (bool, Option<Summary>) {
        let facts = TableFacts::from_bytes(bytes).filter(|facts| facts.vouch_for(&self.0));
        (facts.is_some(), facts.and_then(|facts| facts.summary(&self.0)).map(Summary))
    }
}

#[pyclass(frozen, module = "ctxtree._native.table")]
struct Selection(table::Selection);

#[pymethods]
impl Selection {
    #[new]
    fn new(wanted: Option<Vec<String>>, verbatim: Vec<String>) -> Self {
        Self(table::Selection::new(wanted.map(to_names), to_names(verbatim)))
    }
}

#[pyclass(frozen, module = "ctxtree._native.table")]
struct Summary(table::Summary);

#[pymethods]
impl Summary {
    #[staticmethod]
    fn merged(summaries: Vec<PyRef<Self>>) -> Self {
        let mut all = table::Summary::default();
        summaries.iter().for_each(|summary| all.merge(&summary.0));
        Self(all)
    }

    fn columns(&self) -> Vec<(Option<u32>, Option<String>, u16, bool)> {
        let describe = |table::Column { parent, name, stats }: &table::Column| {
            (*parent, name.as_deref().map(to_text), stats.kinds.0, stats.values < self.0.rows)
        };
        self.0.columns.iter().map(describe).collect()
    }

    fn bounds(
        &self,
        py: Python<'_>,
        path: Vec<String>,
        kind: usize,
    ) -> PyResult<(Py<PyAny>, bool)> {
        let (bounds, has_nulls) = self.0.bounds(&to_names(path), to_kind(kind)?);
        let bounds = match bounds {
            Bounds::Unknown => Ok(py.None()),
            Bounds::OnlyNulls => [0i64; 0].into_py_any(py),
            Bounds::Integers(range) => range.into_py_any(py),
            Bounds::Floats(range) => range.into_py_any(py),
            Bounds::Texts(range) => range.into_py_any(py),
        };
        Ok((bounds?, has_nulls))
    }
}

#[pyclass(frozen, module = "ctxtree._native.table")]
struct Arrays(Vec<Wanted>);

#[pymethods]
impl Arrays {
    #[new]
    fn new(arrays: Vec<(Option<usize>, Option<String>, usize)>) -> PyResult<Self> {
        let wanted = arrays.into_iter().enumerate().map(|(index, (parent, name, kind))| {
            let parent = parent.filter(|&parent| parent < index);
            Ok(Wanted { parent, name: name.map(Vec::from), kind: to_kind(kind)? })
        });
        wanted.collect::<PyResult<_>>().map(Self)
    }
}

type CodedRows = table::Rows<Box<RowGroup<'static>>>;

#[pyclass(module = "ctxtree._native.table")]
struct Rows {
    /// It borrows from `_payload`, and so is dropped before it.
    rows: Mutex<CodedRows>,
    _payload: Option<Arc<[u8]>>,
    position: u64,
    size: usize,
}

impl Rows {
    /// The lock is never taken: it only lets Python's threads hand the rows on.
    fn rows(&mut self) -> &mut CodedRows {
        self.rows.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn work<T: Send>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut CodedRows) -> Result<T, TableError> + Send,
    ) -> PyResult<T> {
        keep_scratch(self.size);
        let (size, rows) = (self.size, self.rows());
        let outcome = detached(py, || with_reserve(size, || work(rows)))?;
        outcome.map_err(|error| to_error(error, self.position))
    }
}

#[pymethods]
impl Rows {
    #[staticmethod]
    fn of_text(py: Python<'_>, text: &[u8]) -> PyResult<Self> {
        let rows = py.detach(|| table::Rows::of_text(text))?;
        Ok(Self { rows: rows.into(), _payload: None, position: 0, size: text.len() })
    }

    #[staticmethod]
    fn of_section(section: &Bound<'_, PyAny>, position: u64) -> PyResult<Self> {
        /// A row group takes only some milliseconds.
        static NEVER: Cancel = Cancel::watched_by(|| false);
        let (py, section) = (section.py(), Frozen::of(section)?);
        let section = section.as_slice();
        detached(py, || {
            let coded = CodedBlock::parse(section).map_err(|fault| fault.at(position))?;
            let payload = coded.whole_payload().filter(|_| coded.fields.model == Model::COLUMNS);
            let payload = payload.ok_or_else(|| to_error(TableError::NeedsText, position))?;
            let (payload, size) = (Arc::<[u8]>::from(payload), coded.fields.size);
            // SAFETY: the bytes never move or change, and `Self` keeps them for longer than `rows`.
            let bytes: &'static [u8] = unsafe { &*Arc::as_ptr(&payload) };
            let open = || {
                table::Rows::of_row_groups(
                    row_groups(bytes, size, &NEVER).collect::<Result<_, _>>()?,
                )
            };
            let rows = with_reserve(size, open)?.map_err(|error| to_error(error, position))?;
            Ok(Self { rows: rows.into(), _payload: Some(payload), position, size })
        })
    }

    fn guess_dialect(
        &mut self,
        py: Python<'_>,
        header: Option<bool>,
        separator: Option<u8>,
    ) -> PyResult<Option<Dialect>> {
        Ok(self.work(py, |rows| rows.guess_dialect(Hints { header, separator }))?.map(Dialect))
    }

    fn gather(
        &mut self,
        dialect: &Bound<'_, Dialect>,
        preamble: usize,
        selection: &Selection,
        skips_bad_rows: bool,
        is_vouched_for: bool,
    ) -> PyResult<()> {
        let (py, dialect, selection) = (dialect.py(), &dialect.get().0, &selection.0);
        let request = Request { dialect, selection, preamble, skips_bad_rows };
        self.work(py, |rows| rows.gather(request, is_vouched_for))
    }

    fn summary(&mut self, py: Python<'_>) -> PyResult<Summary> {
        self.work(py, |rows| rows.summary().cloned()).map(Summary)
    }

    fn batches(&mut self) -> Vec<usize> {
        self.rows().batches().collect()
    }

    fn write(
        &mut self,
        py: Python<'_>,
        batch: usize,
        arrays: &Arrays,
        allocate: Py<PyAny>,
    ) -> PyResult<Vec<(usize, usize)>> {
        let (mut held, mut raised) = (Vec::new(), None);
        let mut lend = |sizes: &[usize]| {
            if sizes.is_empty() {
                return Ok(Vec::new());
            }
            Python::attach(|py| borrow_buffers(allocate.bind(py), sizes, &mut held)).map_err(
                |error| {
                    raised = Some(error);
                    CodecError::OutOfMemory { bytes: sizes.iter().sum() }.into()
                },
            )
        };
        let written = self.work(py, |rows| rows.write(batch, &arrays.0, &mut lend));
        let written = raised.map_or(written, Err)?;
        Ok(written.into_iter().map(|array| (array.len, array.nulls)).collect())
    }
}

/// The slices must not outlive `held`.
fn borrow_buffers<'a>(
    allocate: &Bound<'_, PyAny>,
    sizes: &[usize],
    held: &mut Vec<PyBuffer<i8>>,
) -> PyResult<Vec<&'a mut [u8]>> {
    let buffers: Vec<Bound<PyAny>> = allocate.call1((sizes,))?.extract()?;
    let borrow = |(buffer, &size): (&Bound<PyAny>, &usize)| {
        if size == 0 {
            return Ok(&mut [][..]);
        }
        let view = PyBuffer::get(buffer)?;
        let start: *mut u8 = view.buf_ptr().cast();
        if view.readonly() || view.len_bytes() != size || !start.cast::<u64>().is_aligned() {
            return Err(PyValueError::new_err("expected a new buffer of the size that was asked"));
        }
        held.push(view);
        // SAFETY: the buffer is new, so nothing else uses it, and `held` keeps it where it is.
        Ok(unsafe { std::slice::from_raw_parts_mut(start, size) })
    };
    buffers.iter().zip(sizes).map(borrow).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("FACT_TAG", Fact::TABLE)?;
    module.add("BadRowError", module.py().get_type::<BadRowError>())?;
    module.add("NeedsTextError", module.py().get_type::<NeedsTextError>())?;
    export!(module, classes: [Arrays, Dialect, Rows, Selection, Summary])
}
