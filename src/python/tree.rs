//! Bindings for `tree`. Symbols cross as arrays of columns; `ctxtree._predict` checks arguments.

use std::cell::Cell;
use std::sync::Mutex;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::work::{brief, detached, to_bytes};
use crate::base::memory;
use crate::coder::symbol::{BitString, Encoder};
use crate::tree::backoff::Backoff;
use crate::tree::ctw::{Ctw, Settings};
use crate::tree::lz78::Lz78;
use crate::tree::posterior::Tree;
use crate::tree::{self, Before, Error, Pulse, Symbol, rows, scan};

pyo3::import_exception!(ctxtree._arguments, TooLargeError);

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Symbols<'py> = PyReadonlyArray1<'py, Symbol>;
/// The shape, the counts as flat triples, the log-prior and the log-posterior.
type TreeParts<'py> = (Array<'py, bool>, Array<'py, u32>, f64, f64);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(message) => PyValueError::new_err(message),
            Error::Cancelled(cancelled) => cancelled.into(),
            _ => TooLargeError::new_err(error.to_string()),
        }
    }
}

/// Runs `work` without the GIL, stopping it if a signal handler raises, as on Ctrl-C.
fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut Pulse) -> Result<T, Error> + Send,
) -> PyResult<T> {
    super::work::interruptible(py, |cancel| work(&mut Pulse::new(cancel)))
}

fn before(anywhere: bool, flat: bool) -> Before {
    match (anywhere, flat) {
        (true, _) => Before::Anything,
        (_, true) => Before::FlatStart,
        _ => Before::Start,
    }
}

fn tree_parts(py: Python<'_>, tree: Tree) -> TreeParts<'_> {
    let counts = tree.counts.into_flattened().into_pyarray(py);
    (tree.shape.into_pyarray(py), counts, tree.log2_prior, tree.log2_posterior)
}

#[pyclass(frozen, module = "ctxtree._native.tree")]
struct Learner(Mutex<tree::Learner>);

thread_local! {
    /// The learner that this thread is running, which its signal handlers must not wait for.
    static RUNNING: Cell<*const Learner> = const { Cell::new(std::ptr::null()) };
}

impl Learner {
    fn wrap(learner: impl Into<tree::Learner>) -> Self {
        Self(Mutex::new(learner.into()))
    }

    /// Threads take turns. The lock is awaited without the GIL, which its holder needs to poll.
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut tree::Learner, &mut Pulse) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let outer = RUNNING.replace(self);
        let result = if std::ptr::eq(outer, self) {
            Err(PyRuntimeError::new_err(
                "a signal handler cannot use the model that it interrupted",
            ))
        } else {
            interruptible(py, |pulse| {
                work(&mut self.0.lock().expect("no call has panicked"), pulse)
            })
        };
        RUNNING.set(outer);
        result
    }
}

#[pymethods]
impl Learner {
    #[staticmethod]
    fn ctw(
        size: u32,
        context_size: u32,
        context: Symbols<'_>,
        alpha: f64,
        stop_prior: f64,
    ) -> PyResult<Self> {
        let context = context.as_slice()?;
        let settings = Settings { size, context_size, depth: context.len(), alpha, stop_prior };
        Ok(Self::wrap(brief(|| Ctw::new(settings, context))?))
    }

    #[staticmethod]
    fn cts(size: u32, context: Symbols<'_>, alpha: f64) -> PyResult<Self> {
        let (context, stop_prior) = (context.as_slice()?, 0.5);
        let settings =
            Settings { size, context_size: size, depth: context.len(), alpha, stop_prior };
        Ok(Self::wrap(brief(|| Ctw::new(settings, context)?.switching())?))
    }

    #[staticmethod]
    fn backoff(size: u32, depth: usize) -> PyResult<Self> {
        Ok(Self::wrap(brief(|| Backoff::new(size, depth))?))
    }

    #[staticmethod]
    fn lz78(size: u32) -> PyResult<Self> {
        Ok(Self::wrap(brief(|| Lz78::new(size))?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, saved: &[u8]) -> PyResult<Self> {
        Ok(Self::wrap(detached(py, || tree::Learner::load(saved))?))
    }

    fn save<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        to_bytes(py, &self.run(py, |learner, _| Ok(learner.save()?))?)
    }

    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        self.run(py, |learner, _| learner.try_clone().map(Self::wrap))
    }

    fn seen(&self, py: Python<'_>) -> PyResult<u32> {
        self.run(py, |learner, _| Ok(learner.seen()))
    }

    fn has_starts(&self, py: Python<'_>) -> PyResult<bool> {
        self.run(py, |learner, _| Ok(learner.has_starts()))
    }

    /// Learns all or nothing if `keep`, and else nothing.
    #[pyo3(signature = (symbols, *, keep, side=None, costs=None))]
    fn score(
        &self,
        py: Python<'_>,
        symbols: Symbols<'_>,
        keep: bool,
        side: Option<Symbols<'_>>,
        mut costs: Option<PyReadwriteArray1<'_, f64>>,
    ) -> PyResult<f64> {
        let symbols = symbols.as_slice()?;
        let side = side.as_ref().map(|side| side.as_slice()).transpose()?;
        let costs = costs.as_mut().map(|costs| costs.as_slice_mut()).transpose()?;
        self.run(py, |learner, pulse| {
            let work = |learner: &mut tree::Learner| learner.score(symbols, side, costs, pulse);
            if keep { learner.atomically(work) } else { learner.on_trial(work) }
        })
    }

    fn restart(&self, py: Python<'_>, context: Symbols<'_>) -> PyResult<()> {
        let context = context.as_slice()?;
        self.run(py, |learner, _| learner.atomically(|learner| learner.restart(context)))
    }

    fn score_frozen<'py>(
        &self,
        py: Python<'py>,
        symbols: Symbols<'_>,
        context_len: usize,
        anywhere: bool,
        flat: bool,
    ) -> PyResult<Array<'py, f64>> {
        let (symbols, before) = (symbols.as_slice()?, before(anywhere, flat));
        let scores = self
            .run(py, |learner, pulse| learner.score_frozen(before, symbols, context_len, pulse))?;
        Ok(scores.into_pyarray(py))
    }

    /// Learns one piece of a stream, with no copy to go back to: after an error, drop the learner.
    #[pyo3(signature = (symbols, *, costs=None, meter=None))]
    fn stream(
        &self,
        py: Python<'_>,
        symbols: Symbols<'_>,
        mut costs: Option<PyReadwriteArray1<'_, f64>>,
        mut meter: Option<PyRefMut<'_, Meter>>,
    ) -> PyResult<f64> {
        let symbols = symbols.as_slice()?;
        let costs = costs.as_mut().map(|costs| costs.as_slice_mut()).transpose()?;
        let encoder = meter.as_mut().map(|meter| &mut *meter.0);
        self.run(py, |learner, pulse| match encoder {
            Some(encoder) => learner.encode_into(symbols, encoder, pulse),
            None => learner.score(symbols, None, costs, pulse),
        })
    }

    fn predict_along(
        &self,
        py: Python<'_>,
        symbols: Symbols<'_>,
        mut rows: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let (symbols, rows) = (symbols.as_slice()?, rows.as_slice_mut()?);
        self.run(py, |learner, pulse| learner.predict_along(symbols, rows, pulse))
    }

    fn predict_after(
        &self,
        py: Python<'_>,
        context: Symbols<'_>,
        mut row: PyReadwriteArray1<'_, f64>,
        anywhere: bool,
        flat: bool,
    ) -> PyResult<()> {
        let (context, row) = (context.as_slice()?, row.as_slice_mut()?);
        let before = before(anywhere, flat);
        self.run(py, |learner, pulse| learner.predict_after(before, context, row, pulse))
    }

    fn predict_beside(
        &self,
        py: Python<'_>,
        side: Symbol,
        mut row: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let row = row.as_slice_mut()?;
        self.run(py, |learner, _| learner.predict_beside(side, row))
    }

    fn encode<'py>(
        &self,
        py: Python<'py>,
        symbols: Symbols<'_>,
        alphabet: u32,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let symbols = symbols.as_slice()?;
        to_bytes(py, &self.run(py, |learner, pulse| learner.encode(symbols, alphabet, pulse))?)
    }

    fn decode<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        alphabet: u32,
        max_len: u64,
    ) -> PyResult<Array<'py, Symbol>> {
        Ok(self
            .run(py, |learner, pulse| learner.decode(data, alphabet, max_len, pulse))?
            .into_pyarray(py))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        uniforms: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Array<'py, Symbol>> {
        let uniforms = uniforms.as_slice()?;
        let symbols = self.run(py, |learner, pulse| {
            learner.on_trial(|learner| learner.sample(uniforms, pulse))
        })?;
        Ok(symbols.into_pyarray(py))
    }

    fn top_trees<'py>(&self, py: Python<'py>, k: usize) -> PyResult<Vec<TreeParts<'py>>> {
        let trees = self.run(py, |learner, pulse| learner.weighted_tree()?.top_trees(k, pulse))?;
        Ok(trees.into_iter().map(|tree| tree_parts(py, tree)).collect())
    }

    fn tree<'py>(&self, py: Python<'py>, shape: Vec<bool>) -> PyResult<TreeParts<'py>> {
        Ok(tree_parts(
            py,
            self.run(py, |learner, pulse| learner.weighted_tree()?.tree(&shape, pulse))?,
        ))
    }

    fn log2_evidence<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, f64>> {
        Ok(self
            .run(py, |learner, pulse| learner.weighted_tree()?.log2_evidence(pulse))?
            .into_pyarray(py))
    }

    /// The log-evidence and the summed entropy that a pseudo-count of `alpha` would have given.
    fn fit_under(&self, py: Python<'_>, alpha: f64) -> PyResult<(f64, f64)> {
        let fit =
            self.run(py, |learner, pulse| learner.weighted_tree()?.fit_under(alpha, pulse))?;
        Ok((fit.log2_evidence, fit.entropy))
    }

    fn entropy_rates<'py>(
        &self,
        py: Python<'py>,
        draws: Option<usize>,
        seed: u64,
    ) -> PyResult<Array<'py, f64>> {
        let rates = self
            .run(py, |learner, pulse| learner.weighted_tree()?.entropy_rates(draws, seed, pulse))?;
        Ok(rates.into_pyarray(py))
    }
}

/// Measures the arithmetic code of a stream. Boxed, as Python does not align objects for `u128`.
#[pyclass(module = "ctxtree._native.tree")]
struct Meter(Box<Encoder>);

#[pymethods]
impl Meter {
    #[new]
    fn new() -> Self {
        Self(Box::new(Encoder::measuring()))
    }

    fn bits(&self) -> u64 {
        self.0.clone().finish().bits
    }
}

/// `settings` are the two sizes, the depth, α and the stop prior.
#[pyfunction]
fn scan_evidence<'py>(
    py: Python<'py>,
    settings: (u32, u32, usize, f64, f64),
    sequence: Symbols<'_>,
    first: usize,
    stride: isize,
    stops: Vec<usize>,
) -> PyResult<Array<'py, f64>> {
    let (size, context_size, depth, alpha, stop_prior) = settings;
    let settings = Settings { size, context_size, depth, alpha, stop_prior };
    let sequence = sequence.as_slice()?;
    let work =
        |pulse: &mut Pulse| scan::log2_evidence(settings, sequence, first, stride, &stops, pulse);
    Ok(interruptible(py, work)?.into_pyarray(py))
}

#[pyfunction]
fn encode_rows<'py>(
    py: Python<'py>,
    symbols: Symbols<'_>,
    rows: PyReadonlyArray1<'_, f64>,
    size: usize,
) -> PyResult<(Array<'py, u8>, u64)> {
    let (symbols, rows) = (symbols.as_slice()?, rows.as_slice()?);
    let code = interruptible(py, |pulse| rows::encode(symbols, rows, size, pulse))?;
    Ok((code.bytes.into_pyarray(py), code.bits))
}

#[pyfunction]
fn decode_rows<'py>(
    py: Python<'py>,
    bytes: &[u8],
    bits: u64,
    rows: PyReadonlyArray1<'_, f64>,
    size: usize,
) -> PyResult<Array<'py, Symbol>> {
    let (code, rows) = (BitString { bytes: bytes.to_vec(), bits }, rows.as_slice()?);
    Ok(interruptible(py, |pulse| rows::decode(&code, rows, size, pulse))?.into_pyarray(py))
}

#[pyfunction]
fn available_memory() -> Option<usize> {
    memory::available_with_swap()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("START", tree::START)?;
    export!(
        module,
        classes: [Learner, Meter],
        functions: [scan_evidence, encode_rows, decode_rows, available_memory]
    )
}
