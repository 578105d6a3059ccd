//! How every binding calls the core: in the default floating-point environment, and for all but
//! the briefest work without the GIL.

use std::cell::Cell;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::base::cancel::{Cancel, Cancelled};
pub use crate::base::float::in_default_environment as brief;

/// Looking for signals takes the GIL, for which a thread may have to wait.
const LOOK_EVERY: Duration = Duration::from_millis(50);

thread_local! {
    static LAST_LOOK: Cell<Option<Instant>> = const { Cell::new(None) };
    /// What a signal handler raised, on its way out past the work that it stopped.
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs `work` without the GIL.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> T {
    py.detach(|| brief(work))
}

/// Runs `work` without the GIL, and cancels it if a signal handler raises, as on Ctrl-C.
pub fn interruptible<T: Send, E: Into<PyErr> + Send>(
    py: Python<'_>,
    work: impl FnOnce(&Cancel) -> Result<T, E> + Send,
) -> PyResult<T> {
    let outcome = detached(py, || work(&Cancel::watched_by(is_interrupted)));
    RAISED.take().map_or_else(|| outcome.map_err(Into::into), Err)
}

fn is_interrupted() -> bool {
    if LAST_LOOK.get().is_some_and(|last| last.elapsed() < LOOK_EVERY) {
        return false;
    }
    // A handler may change the environment too.
    let signals = brief(|| Python::try_attach(|py| py.check_signals()));
    LAST_LOOK.set(Some(Instant::now()));
    signals.is_none_or(|signals| signals.map_err(|error| RAISED.set(Some(error))).is_err())
}

/// Only a `Cancel` that no signal handler raised comes to this.
impl From<Cancelled> for PyErr {
    fn from(_: Cancelled) -> Self {
        PyRuntimeError::new_err("the interpreter is shutting down")
    }
}

/// Unlike `PyBytes::new`, raises where memory runs out.
pub fn to_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |buffer| {
        buffer.copy_from_slice(bytes);
        Ok(())
    })
}
