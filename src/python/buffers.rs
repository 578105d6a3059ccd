//! Bytes that cross between Python and the core without a copy.

use std::ops::Range;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyMemoryError, PyTypeError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use pyo3::{ffi, intern};

use crate::base::table::prefer_huge_pages;

/// `bytes`, or a memoryview of some. No other thread can change them while the GIL is released.
pub enum Frozen {
    Whole(PyBackedBytes),
    Slice(PyBuffer<u8>),
}

impl Frozen {
    pub fn of(data: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = data.cast::<PyBytes>() {
            return Ok(Self::Whole(bytes.clone().into()));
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
            Self::Whole(bytes) => bytes,
            // SAFETY: the view is contiguous, and keeps alive a `bytes`, which never changes.
            Self::Slice(view) => unsafe {
                std::slice::from_raw_parts(view.buf_ptr().cast(), view.len_bytes())
            },
        }
    }
}

impl AsRef<[u8]> for Frozen {
    fn as_ref(&self) -> &[u8] {
        self.as_slice()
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

/// The place of one block in the data of many, which is then never copied.
#[pyclass(module = "ctxtree._native.block")]
pub struct Room {
    data: Py<PyBytes>,
    span: Range<usize>,
}

impl Room {
    pub fn as_mut_slice(&mut self, _: Python<'_>) -> &mut [u8] {
        // SAFETY: `rooms` made the data, and gave each span of it to one room.
        unsafe {
            let start = ffi::PyBytes_AsString(self.data.as_ptr()).add(self.span.start);
            std::slice::from_raw_parts_mut(start.cast(), self.span.len())
        }
    }
}

/// New `bytes`, cut into rooms of these sizes. Nothing may read them until the rooms are filled.
#[pyfunction]
pub fn rooms(py: Python<'_>, sizes: Vec<usize>) -> PyResult<(Bound<'_, PyBytes>, Vec<Room>)> {
    let len = sizes.iter().fold(0usize, |len, &size| len.saturating_add(size));
    // Shorter `bytes` may be shared.
    if !(2..=isize::MAX as usize / 2).contains(&len) {
        return Err(PyMemoryError::new_err(()));
    }
    let (data, mut end) = (filled_bytes(py, len, |_| Ok(()))?, 0);
    let room = |size| {
        end += size;
        Room { data: data.clone().unbind(), span: end - size..end }
    };
    let rooms = sizes.into_iter().map(room).collect();
    Ok((data, rooms))
}
