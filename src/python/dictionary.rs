//! Bindings for dictionaries: training, loading, and records that are spared the scheduler.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffers::Frozen;
use super::frame::CtzError;
use super::work::{detached, interruptible, to_bytes};
use crate::base::cancel::Cancel;
use crate::base::reserve::with_reserve;
use crate::engine::trained::training;
use crate::frame::dictionary::{self, DictionaryFault};
use crate::frame::records;
use crate::model::{self, Level, Options};

/// Training allocates far more than its samples hold, so its reserve is that of so long a block.
const TRAINING_LEN: usize = 32 << 20;

pub fn to_level(level: u8) -> PyResult<Level> {
    Level::new(level).ok_or_else(|| PyValueError::new_err(format!("there is no level {level}")))
}

impl From<DictionaryFault> for PyErr {
    fn from(fault: DictionaryFault) -> Self {
        match fault {
            DictionaryFault::Stopped(cause) => cause.into(),
            _ => CtzError::new_err(fault.to_string()),
        }
    }
}

#[pyclass(module = "ctxtree._native.dictionary")]
#[derive(Default)]
struct Samples(training::Samples);

#[pymethods]
impl Samples {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, sample: &Bound<'_, PyAny>) -> PyResult<()> {
        let sample = Frozen::of(sample)?;
        Ok(with_reserve(TRAINING_LEN, || self.0.add(sample.as_slice()))?)
    }

    fn train<'py>(&self, py: Python<'py>, size: usize, level: u8) -> PyResult<Bound<'py, PyBytes>> {
        let (size, level) = (size.max(dictionary::MIN_SIZE), to_level(level)?);
        let train = || interruptible(py, |cancel| dictionary::train(&self.0, size, level, cancel));
        to_bytes(py, &with_reserve(TRAINING_LEN, train)??)
    }
}

#[pyclass(frozen, weakref, module = "ctxtree._native.dictionary")]
pub struct Loaded {
    pub dictionary: model::Dictionary,
    #[pyo3(get)]
    file: Py<PyBytes>,
}

impl Loaded {
    fn options<'a>(&'a self, cancel: &'a Cancel) -> Options<'a> {
        Options::new(cancel).with(Some(&self.dictionary))
    }
}

#[pymethods]
impl Loaded {
    #[new]
    fn new(file: Bound<'_, PyBytes>) -> PyResult<Self> {
        let bytes = file.as_bytes();
        let load = || interruptible(file.py(), |cancel| dictionary::load(bytes, cancel));
        let dictionary = with_reserve(bytes.len(), load)??;
        Ok(Self { dictionary, file: file.unbind() })
    }

    #[getter]
    fn id(&self) -> u32 {
        self.dictionary.id().number()
    }

    fn encode<'py>(
        &self,
        py: Python<'py>,
        record: &[u8],
        level: u8,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let cancel = Cancel::default();
        let options = self.options(&cancel).at(to_level(level)?);
        let encode = || records::encode(record, options);
        to_bytes(py, &detached(py, || with_reserve(record.len(), encode))??)
    }

    fn decode<'py>(
        &self,
        py: Python<'py>,
        archive: &[u8],
        most: usize,
    ) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let cancel = Cancel::default();
        let decode = || records::decode(archive, most, self.options(&cancel));
        let record = detached(py, || with_reserve(most, decode))??;
        record.map(|record| to_bytes(py, &record)).transpose()
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_SIZE", dictionary::MAX_SIZE)?;
    module.add("MIN_SIZE", dictionary::MIN_SIZE)?;
    export!(module, classes: [Loaded, Samples])
}
