//! Bindings for searching.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::block::{Cancel, options, parse};
use super::buffers::Frozen;
use super::work::{detached, to_bytes};
use crate::base::error::CodecError;
use crate::base::reserve::with_reserve;
use crate::frame::Fault;
use crate::model::Model;
use crate::search::{self, Selection, Style, Syntax};

#[pyclass(frozen, module = "ctxtree._native.search")]
struct Pattern {
    pattern: search::Pattern,
    is_inverted: bool,
}

#[pymethods]
impl Pattern {
    #[new]
    #[pyo3(signature = (patterns, *, is_fixed, ignores_case, is_word = false, is_inverted = false))]
    fn new(
        patterns: Vec<PyBackedBytes>,
        is_fixed: bool,
        ignores_case: bool,
        is_word: bool,
        is_inverted: bool,
    ) -> PyResult<Self> {
        let pattern = search::Pattern::new(&patterns, Syntax { is_fixed, ignores_case, is_word });
        Ok(Self { pattern: pattern.map_err(PyValueError::new_err)?, is_inverted })
    }

    #[pyo3(signature = (data, start, end, cancel = None))]
    fn select(
        &self,
        py: Python<'_>,
        data: PyBackedBytes,
        start: usize,
        end: usize,
        cancel: Option<&Cancel>,
    ) -> PyResult<Lines> {
        let text = data.get(start..end).ok_or_else(|| PyValueError::new_err("out of range"))?;
        let cancel = options(cancel, None).cancel;
        let select = || Selection::of(text, &self.pattern, self.is_inverted, cancel);
        let selection =
            detached(py, || with_reserve(text.len(), select))?.map_err(CodecError::from)?;
        Ok(Lines { data, start, end, selection })
    }

    #[pyo3(signature = (section, position, cancel = None))]
    fn rules_out(
        &self,
        section: &Bound<'_, PyAny>,
        position: u64,
        cancel: Option<&Cancel>,
    ) -> PyResult<bool> {
        let (py, section) = (section.py(), Frozen::of(section)?);
        let coded = parse(py, section.as_slice(), position)?;
        // Damage must be reported, and without such a check only the data would show it.
        let can_tell = !self.is_inverted && coded.fields.has_payload_check();
        let Some(payload) = coded.whole_payload().filter(|_| can_tell) else { return Ok(false) };
        let block: (Model, _, _) = (coded.fields.model, payload, coded.fields.size);
        let look = || search::may_match(&self.pattern, block, options(cancel, None).cancel);
        let may_match = detached(py, || with_reserve(block.2, look))?;
        Ok(!may_match.map_err(|error| Fault::from(error).at(position))?)
    }
}

/// Whole lines, of which some are selected.
#[pyclass(frozen, module = "ctxtree._native.search")]
struct Lines {
    data: PyBackedBytes,
    start: usize,
    end: usize,
    selection: Selection,
}

impl Lines {
    fn text(&self) -> &[u8] {
        &self.data[self.start..self.end]
    }
}

#[pymethods]
impl Lines {
    #[getter]
    fn count(&self) -> usize {
        self.selection.lines
    }

    #[getter]
    fn selected(&self) -> usize {
        self.selection.count()
    }

    fn numbered<'py>(
        &self,
        py: Python<'py>,
        first: usize,
    ) -> PyResult<Vec<(usize, Bound<'py, PyBytes>)>> {
        let lines = self.selection.each(self.text());
        lines.map(|(number, line)| Ok((first + number, to_bytes(py, line)?))).collect()
    }
}

#[pyclass(module = "ctxtree._native.search")]
struct Printer(search::Printer);

#[pymethods]
impl Printer {
    #[new]
    fn new(
        name: Option<Vec<u8>>,
        has_numbers: bool,
        context: Option<(usize, usize)>,
        most: usize,
        has_printed: bool,
    ) -> Self {
        Self(search::Printer::new(Style { name, has_numbers, context, most }, has_printed))
    }

    #[getter]
    fn selected(&self) -> usize {
        self.0.selected()
    }

    #[getter]
    fn is_done(&self) -> bool {
        self.0.is_done()
    }

    fn skip(&mut self, lines: usize) {
        self.0.skip(lines);
    }

    fn print<'py>(&mut self, py: Python<'py>, lines: &Lines) -> PyResult<Bound<'py, PyBytes>> {
        to_bytes(py, &detached(py, || self.0.print(lines.text(), &lines.selection)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(module, classes: [Lines, Pattern, Printer])
}
