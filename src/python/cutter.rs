//! Bindings for finding where blocks and records end.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffers::{Frozen, filled_bytes};
use super::work::to_bytes;
use crate::frame::{self, boundaries};

#[pyclass(module = "ctxtree._native.cutter")]
#[derive(Default)]
struct Cutter(frame::Cutter);

#[pymethods]
impl Cutter {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    #[getter]
    fn is_in_record(&self) -> bool {
        self.0.is_in_record()
    }

    fn cut(&mut self, window: &Bound<'_, PyAny>) -> PyResult<usize> {
        Ok(self.0.cut(Frozen::of(window)?.as_slice()))
    }

    fn advance(&mut self, block: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.pass(Frozen::of(block)?.as_slice());
        Ok(())
    }
}

#[pyclass(module = "ctxtree._native.cutter")]
#[derive(Default)]
struct RecordScanner(boundaries::RecordScanner);

#[pymethods]
impl RecordScanner {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn advance(&mut self, text: &[u8]) -> Option<usize> {
        self.0.pass(text)
    }
}

#[pyfunction]
fn split_records<'py>(py: Python<'py>, text: &[u8]) -> PyResult<Vec<Bound<'py, PyBytes>>> {
    let mut start = 0;
    let record = |end| to_bytes(py, &text[std::mem::replace(&mut start, end)..end]);
    py.detach(|| boundaries::record_ends(text)).into_iter().map(record).collect()
}

#[pyfunction]
fn line_ends<'py>(py: Python<'py>, block: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    let line_feeds = || memchr::memchr_iter(b'\n', block);
    filled_bytes(py, size_of::<u32>() * line_feeds().count(), |ends| {
        for (end, at) in ends.as_chunks_mut().0.iter_mut().zip(line_feeds()) {
            *end = (at as u32 + 1).to_ne_bytes();
        }
        Ok(())
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(module, classes: [Cutter, RecordScanner], functions: [line_ends, split_records])
}
