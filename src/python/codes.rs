//! Bindings for `codes`.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::base::cancel::Cancelled;
use crate::codes::{Code, MAX_WORD_BITS, PackError, Poll};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_WORD_BITS", MAX_WORD_BITS)?;
    module.add_function(wrap_pyfunction!(lengths, module)?)?;
    module.add_function(wrap_pyfunction!(pack, module)?)?;
    module.add_function(wrap_pyfunction!(unpack, module)?)
}

/// Runs `work` on the named code without the GIL, looking for signals whenever it polls.
fn run<T: Send>(
    py: Python<'_>,
    name: &str,
    work: impl FnOnce(Code, Poll) -> Result<T, PackError> + Send,
) -> PyResult<T> {
    let code = Code::ALL.into_iter().find(|code| code.name() == name);
    let code = code.ok_or_else(|| PyValueError::new_err(format!("no code is named {name:?}")))?;
    let mut interruption = None;
    let result = py.detach(|| {
        work(code, &mut || {
            interruption = Python::attach(|py| py.check_signals().err());
            if interruption.is_some() { Err(Cancelled) } else { Ok(()) }
        })
    });
    result.map_err(|error| match (interruption, error) {
        (Some(interruption), _) => interruption,
        (None, PackError::OutOfMemory { .. }) => PyMemoryError::new_err(error.to_string()),
        (None, _) => PyValueError::new_err(error.to_string()),
    })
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
    let packed = run(py, name, |code, poll| code.pack(values, poll))?;
    // Unlike `PyBytes::new`, this reports a failed allocation as a `MemoryError`.
    PyBytes::new_with(py, packed.len(), |bytes| {
        bytes.copy_from_slice(&packed);
        Ok(())
    })
}

#[pyfunction]
fn unpack<'py>(py: Python<'py>, name: &str, packed: &[u8]) -> PyResult<Bound<'py, PyArray1<u64>>> {
    Ok(PyArray1::from_vec(py, run(py, name, |code, poll| code.unpack(packed, poll))?))
}
