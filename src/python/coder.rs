//! Bindings for `coder::categorical`. `ctxtree._rows` converts arguments, and says what is wrong
//! with them. Its checks take longer than a symbol does, so a plain row comes here first.

use numpy::npyffi::{_PyArray_GET_ITEM_DATA, PyArray_CheckExact};
use numpy::{PyArray1, PyArrayDescrMethods, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::work::{brief, interruptible, to_bytes};
use crate::base::cancel::Pulse;
use crate::coder::categorical::{self, Error, Half, MAX_SIZE, Rows, Weight};

/// Less work than this, in weights and symbols, takes microseconds and keeps the GIL.
const BRIEF: usize = 1 << 16;

type Array<'py> = Bound<'py, PyUntypedArray>;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Cancelled(cancelled) => cancelled.into(),
            Error::OutOfMemory(_) => PyMemoryError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

/// Work on rows of any float type.
trait Job: Send {
    fn run<W: Weight>(self, rows: Rows<W>, pulse: &mut Pulse) -> Result<(), Error>;
}

/// Runs `job` on one row, or on one for each of `len` symbols. It gives `None`, and does nothing,
/// unless they are contiguous floats in this machine's byte order.
fn with_rows(array: &Array<'_>, len: usize, job: impl Job) -> Option<PyResult<()>> {
    let dtype = array.dtype();
    match (dtype.kind(), dtype.itemsize(), dtype.is_native_byteorder()?) {
        (b'f', 2, true) => run::<Half>(array, len, job),
        (b'f', 4, true) => run::<f32>(array, len, job),
        (b'f', 8, true) => run::<f64>(array, len, job),
        _ => None,
    }
}

/// `W` has the size of the array's items.
fn run<W: Weight>(array: &Array<'_>, len: usize, job: impl Job) -> Option<PyResult<()>> {
    // SAFETY: the pointer is to a live array.
    let start = unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data }.cast::<W>();
    let weights = match array.len() {
        0 => &[],
        _ if !(array.is_c_contiguous() && start.is_aligned()) => return None,
        // SAFETY: the array holds so many aligned items, it outlives the job, and any bits are a
        // `Weight`. The numpy crate's borrows would take as long as coding a symbol does.
        count => unsafe { std::slice::from_raw_parts(start, count) },
    };
    let rows = match *array.shape() {
        [1..=MAX_SIZE] => Rows::shared(weights),
        [count, size @ 1..=MAX_SIZE] if count == len => Rows::separate(weights, size),
        _ => return None,
    };
    Some(if weights.len() + len < BRIEF {
        brief(|| job.run(rows, &mut Pulse::default())).map_err(Into::into)
    } else {
        interruptible(array.py(), |cancel| job.run(rows, &mut Pulse::new(cancel)))
    })
}

/// `probabilities`, if that is an array of one dimension. A subclass may have a mask.
fn plain_row<'a, 'py>(probabilities: &'a Bound<'py, PyAny>) -> Option<&'a Array<'py>> {
    // SAFETY: the pointer is to a live object.
    let is_exact = unsafe { PyArray_CheckExact(probabilities.py(), probabilities.as_ptr()) } != 0;
    probabilities.cast::<PyUntypedArray>().ok().filter(|array| is_exact && array.ndim() == 1)
}

fn checked(outcome: Option<PyResult<()>>) -> PyResult<()> {
    outcome.unwrap_or_else(|| Err(PyValueError::new_err("the rows changed during the call")))
}

impl<S: Copy + Into<i64> + Sync> Job for (&mut categorical::Encoder, &[S]) {
    fn run<W: Weight>(self, rows: Rows<W>, pulse: &mut Pulse) -> Result<(), Error> {
        self.0.encode(self.1, rows, pulse)
    }
}

impl Job for (&mut categorical::Decoder, &mut [i64]) {
    fn run<W: Weight>(self, rows: Rows<W>, pulse: &mut Pulse) -> Result<(), Error> {
        self.0.decode(self.1, rows, pulse)
    }
}

#[pyclass(module = "ctxtree._native.coder")]
struct Encoder(categorical::Encoder);

#[pymethods]
impl Encoder {
    #[new]
    fn new() -> Self {
        Self(categorical::Encoder::default())
    }

    /// Returns false, having done nothing, unless it is given an integer and a row of floats.
    fn encode_one(&mut self, symbol: &Bound<'_, PyAny>, row: &Bound<'_, PyAny>) -> PyResult<bool> {
        let outcome = plain_row(row).and_then(|row| {
            with_rows(row, 1, (&mut self.0, [symbol.extract::<i64>().ok()?].as_slice()))
        });
        Ok(outcome.transpose()?.is_some())
    }

    /// `symbols` holds `int32` or `int64`.
    fn encode(&mut self, symbols: &Array<'_>, rows: &Array<'_>) -> PyResult<()> {
        let (encoder, len) = (&mut self.0, symbols.len());
        checked(if let Ok(narrow) = symbols.cast::<PyArray1<i32>>() {
            with_rows(rows, len, (encoder, narrow.try_readonly()?.as_slice()?))
        } else {
            let wide = symbols.cast::<PyArray1<i64>>()?;
            with_rows(rows, len, (encoder, wide.try_readonly()?.as_slice()?))
        })
    }

    /// Returns the code, and starts again.
    fn finish<'py>(&mut self, py: Python<'py>, check: bool) -> PyResult<Bound<'py, PyBytes>> {
        let check = check.then(|| self.0.check().to_le_bytes());
        let mut code = std::mem::take(&mut self.0).finish();
        code.extend(check.into_iter().flatten());
        to_bytes(py, &code)
    }
}

#[pyclass(module = "ctxtree._native.coder")]
struct Decoder(categorical::Decoder);

#[pymethods]
impl Decoder {
    #[new]
    fn new(code: &[u8]) -> PyResult<Self> {
        Ok(Self(categorical::Decoder::new(code)?))
    }

    /// Returns `None`, having done nothing, unless it is given a row of floats.
    fn decode_one(&mut self, row: &Bound<'_, PyAny>) -> PyResult<Option<i64>> {
        let mut symbol = [0];
        let job = (&mut self.0, symbol.as_mut_slice());
        Ok(plain_row(row).and_then(|row| with_rows(row, 1, job)).transpose()?.map(|()| symbol[0]))
    }

    fn decode(
        &mut self,
        mut symbols: PyReadwriteArray1<'_, i64>,
        rows: &Array<'_>,
    ) -> PyResult<()> {
        checked(with_rows(rows, symbols.len(), (&mut self.0, symbols.as_slice_mut()?)))
    }

    fn check(&self) -> u32 {
        self.0.check()
    }
}

/// The sum of a row, or an error that says what the row has or does.
#[pyfunction]
fn total(row: PyReadonlyArray1<'_, f64>) -> PyResult<f64> {
    let row = Rows::shared(row.as_slice()?);
    brief(|| row.total()).map_err(|fault| PyValueError::new_err(fault.to_string()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(module, classes: [Encoder, Decoder], functions: [total])
}
