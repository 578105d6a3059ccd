//! Bindings for what the machine offers this process.

use pyo3::prelude::*;

use crate::base::{memory, reserve, simd};

#[pyfunction]
fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pyfunction]
fn available_memory() -> Option<usize> {
    memory::available()
}

#[pyfunction]
fn left_by_ulimit() -> Option<usize> {
    memory::left_by_ulimit()
}

#[pyfunction]
fn prepare_for_threads() -> PyResult<()> {
    memory::share_heap();
    // A thread that gets its stack and no more hangs Python's `Thread.start`, or aborts.
    Ok(reserve::with_reserve(1 << 20, || ())?)
}

#[pyfunction]
fn simd_path() -> &'static str {
    simd::Path::chosen().name()
}

#[cfg(unix)]
#[pyfunction]
fn handle_only_once(signal: libc::c_int) {
    // SAFETY: zeros are a valid `sigaction`, and the handler that is put back is the one read.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 {
            action.sa_flags |= libc::SA_RESETHAND;
            libc::sigaction(signal, &raw const action, std::ptr::null_mut());
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    #[cfg(unix)]
    module.add_function(wrap_pyfunction!(handle_only_once, module)?)?;
    export!(
        module,
        functions: [available_cores, available_memory, left_by_ulimit, prepare_for_threads,
            simd_path]
    )
}
