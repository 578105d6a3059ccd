//! Bindings for `codes`.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::work::{interruptible, to_bytes};
use crate::base::cancel::Cancel;
use crate::integer_codes::{Code, MAX_WORD_BITS, PackError};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_WORD_BITS", MAX_WORD_BITS)?;
    export!(module, functions: [lengths, pack, unpack])
}

impl From<PackError> for PyErr {
    fn from(error: PackError) -> Self {
        match error {
            PackError::Cancelled(cancelled) => cancelled.into(),
            PackError::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

/// Runs `work` on the named code.
fn run<T: Send>(
    py: Python<'_>,
    name: &str,
    work: impl FnOnce(Code, &Cancel) -> Result<T, PackError> + Send,
) -> PyResult<T> {
    let code = Code::ALL.into_iter().find(|code| code.name() == name);
    let code = code.ok_or_else(|| PyValueError::new_err(format!("no code is named {name:?}")))?;
    interruptible(py, |cancel| work(code, cancel))
}

#[pyfunction]
fn lengths<'py>(
    py: Python<'py>,
    name: &str,
    values: PyReadonlyArray1<'py, u64>,
) -> PyResult<Bound<'py, PyArray1<u64>>> {
    let values = values.as_slice()?;
    Ok(PyArray1::from_vec(py, run(py, name, |code, _| code.lengths(values))?))
}

#[pyfunction]
fn pack<'py>(
    py: Python<'py>,
    name: &str,
    values: PyReadonlyArray1<'py, u64>,
) -> PyResult<Bound<'py, PyBytes>> {
    let values = values.as_slice()?;
    to_bytes(py, &run(py, name, |code, cancel| code.pack(values, cancel))?)
}

#[pyfunction]
fn unpack<'py>(py: Python<'py>, name: &str, packed: &[u8]) -> PyResult<Bound<'py, PyArray1<u64>>> {
    Ok(PyArray1::from_vec(py, run(py, name, |code, cancel| code.unpack(packed, cancel))?))
}
