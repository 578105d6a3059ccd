//! Bytes that cross between Python and the core without a copy.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pyo3::{ffi, intern};

use crate::base::table::prefer_huge_pages;

/// `bytes`, or a memoryview of some. No other thread can change them while the GIL is released.
pub enum Frozen<'py> {
    Whole(Bound<'py, PyBytes>),
    Slice(PyBuffer<u8>),
}

impl<'py> Frozen<'py> {
    pub fn of(data: &Bound<'py, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = data.cast::<PyBytes>() {
            return Ok(Self::Whole(bytes.clone()));
        }
        let view = PyBuffer::get(data)?;
        let owner = data.getattr(intern!(data.py(), "obj"))?;
        if owner.is_exact_instance_of::<PyBytes>() && view.is_c_contiguous() {
            Ok(Self::Slice(view))
        } else {
            Err(PyTypeError::new_err("expected bytes, or a contiguous view of bytes"))
        }
    }

    pub fn as_slice(&self) -> &[u8] {
        match self {
            Self::Whole(bytes) => bytes.as_bytes(),
            // SAFETY: the view is contiguous, and keeps alive a `bytes`, which never changes.
            Self::Slice(view) => unsafe {
                std::slice::from_raw_parts(view.buf_ptr().cast(), view.len_bytes())
            },
        }
    }
}

/// New `bytes`, which `fill` is given as zeros. Unlike with `PyBytes::new_with`, large ones take
/// no memory until they are written, which block sorting does only after it has freed its own.
pub fn filled_bytes<'py>(
    py: Python<'py>,
    len: usize,
    fill: impl FnOnce(&mut [u8]) -> PyResult<()>,
) -> PyResult<Bound<'py, PyBytes>> {
    // Shorter ones may be shared.
    if len < 2 {
        return PyBytes::new_with(py, len, fill);
    }
    let bytes = py.get_type::<PyBytes>().call1((len,))?.cast_into::<PyBytes>()?;
    // SAFETY: the object is new and holds `len` bytes, and nothing else has seen it yet.
    let contents = unsafe {
        std::slice::from_raw_parts_mut(ffi::PyBytes_AsString(bytes.as_ptr()).cast(), len)
    };
    prefer_huge_pages(contents);
    fill(contents)?;
    Ok(bytes)
}
