//! Bindings for `counter`. `ctxtree.counters` has checked every argument.

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::work::{brief, detached, interruptible};
use crate::counter::bits::Bits;
use crate::counter::combined::{Combined, MAX_INPUTS, Mix, MultiSse};
use crate::counter::contextual::Contextual;
use crate::counter::delayed::{Delayed, Lines, Queue, Sse};
use crate::counter::fsm::{Fsm, State};
use crate::counter::simple::{Counts, DecayedCounts, Linear, Precision};
use crate::counter::{Counter, Word, quantize, trace};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_INPUTS", MAX_INPUTS)?;
    export!(
        module,
        classes: [Core],
        functions: [built_in_bits, byte_contexts, gradient, rewire, usage]
    )
}

type Array<'py, T> = Bound<'py, PyArray1<T>>;

#[derive(FromPyObject)]
struct Data<'py>(PyReadonlyArray1<'py, u8>, Option<PyReadonlyArray1<'py, u32>>, usize);

impl Data<'_> {
    fn bits(&self) -> PyResult<Bits<'_>> {
        let contexts = self.1.as_ref().map(|contexts| contexts.as_slice()).transpose()?;
        Ok(Bits { values: self.0.as_slice()?, contexts, context_count: self.2 })
    }
}

/// Delay, precision, learning rate, early estimates and ends.
#[derive(FromPyObject)]
struct LinesArguments(u32, u32, f64, Vec<f64>, Vec<[f64; 2]>);

impl LinesArguments {
    fn build(self, ends_learn: bool) -> Lines {
        let Self(delay, bits, learning_rate, early, ends) = self;
        let queue = Queue { delay, precision: Precision::new(bits), early, learning_rate };
        Lines { queue, ends, ends_learn }
    }
}

/// A counter with the state of one context.
#[pyclass(module = "ctxtree._native.counter")]
struct Core {
    counter: Box<dyn Counter>,
    #[pyo3(get, set)]
    state: Vec<Word>,
}

impl Core {
    fn of<C: Counter + 'static>(make: impl FnOnce() -> C) -> Self {
        brief(|| {
            let counter = make();
            Self { state: counter.start(), counter: Box::new(counter) }
        })
    }
}

fn counters(cores: &[PyRef<'_, Core>]) -> Vec<Box<dyn Counter>> {
    cores.iter().map(|core| core.counter.clone()).collect()
}

#[pymethods]
impl Core {
    #[staticmethod]
    fn counts(alpha: f64, limit: u32) -> Self {
        Self::of(|| Counts { alpha, limit })
    }

    #[staticmethod]
    fn decayed_counts(rate: f64, alpha: f64, precision: u32) -> Self {
        Self::of(|| DecayedCounts::new(rate, alpha, Precision::new(precision)))
    }

    #[staticmethod]
    fn linear(rate: f64, precision: u32) -> Self {
        Self::of(|| Linear::new(rate, Precision::new(precision)))
    }

    #[staticmethod]
    fn delayed(lines: LinesArguments, rate: f64, ends_learn: bool) -> Self {
        Self::of(|| Delayed::new(lines.build(ends_learn), rate))
    }

    #[staticmethod]
    fn sse(lines: LinesArguments, rate: f64, points: usize) -> Self {
        Self::of(|| Sse::new(lines.build(true), rate, points))
    }

    #[staticmethod]
    fn contextual(
        lines: LinesArguments,
        rates: Vec<f64>,
        targets: Vec<f64>,
        adaptation: f64,
    ) -> Self {
        Self::of(|| Contextual { lines: lines.build(true), rates, targets, adaptation })
    }

    #[staticmethod]
    fn fsm(next: Vec<[State; 2]>, estimates: Vec<f64>, learning_rate: f64) -> Self {
        Self::of(|| Fsm { next, estimates, learning_rate })
    }

    #[staticmethod]
    fn mix(inputs: Vec<PyRef<'_, Self>>, weight: f64, half: f64) -> Self {
        Self::of(|| Combined::new(counters(&inputs), Mix { weight, half }))
    }

    #[staticmethod]
    fn multi_sse(inputs: Vec<PyRef<'_, Self>>, points: usize, learning_rate: f64) -> Self {
        let grid = || MultiSse::new(inputs.len(), points, learning_rate);
        Self::of(|| Combined::new(counters(&inputs), grid()))
    }

    #[getter]
    fn get_tables(&self) -> Vec<Vec<f64>> {
        self.counter.clone().tables().into_iter().map(|table| table.to_vec()).collect()
    }

    #[setter]
    fn set_tables(&mut self, tables: Vec<Vec<f64>>) {
        for (table, values) in self.counter.tables().into_iter().zip(tables) {
            table.copy_from_slice(&values);
        }
    }

    fn predict(&self) -> f64 {
        brief(|| self.counter.predict(&self.state))
    }

    fn step(&mut self, bit: bool) -> f64 {
        brief(|| self.counter.step(&mut self.state, bit))
    }

    /// The state moves on only if the bits have no contexts of their own.
    fn run(
        &mut self,
        py: Python<'_>,
        data: Data<'_>,
        mut predictions: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let (bits, predictions) = (data.bits()?, predictions.as_slice_mut()?);
        let last = interruptible(py, |cancel| {
            trace::predict_all(&mut *self.counter, &self.state, bits, predictions, cancel)
        })?;
        if bits.contexts.is_none() {
            self.state = last;
        }
        Ok(())
    }

    fn code_length(&self, py: Python<'_>, data: Data<'_>) -> PyResult<f64> {
        let bits = data.bits()?;
        interruptible(py, |cancel| {
            trace::code_length(&mut *self.counter.clone(), &self.state, bits, cancel)
        })
    }

    fn quantize(
        &self,
        py: Python<'_>,
        states: usize,
        data: Option<Data<'_>>,
    ) -> PyResult<(Vec<[State; 2]>, Vec<f64>)> {
        let bits = data.as_ref().map(Data::bits).transpose()?;
        let fsm =
            interruptible(py, |cancel| quantize::quantize(&*self.counter, states, bits, cancel))?;
        Ok((fsm.next, fsm.estimates))
    }
}

#[pyfunction]
fn built_in_bits(py: Python<'_>) -> (Array<'_, u8>, Array<'_, u32>) {
    let (bits, contexts) = detached(py, quantize::built_in_bits);
    (PyArray1::from_vec(py, bits), PyArray1::from_vec(py, contexts))
}

#[pyfunction]
fn byte_contexts<'py>(py: Python<'py>, bytes: &[u8], order: u32) -> PyResult<Array<'py, u32>> {
    let contexts = interruptible(py, |cancel| trace::byte_contexts(bytes, order, cancel))?;
    Ok(PyArray1::from_vec(py, contexts))
}

/// The code length, and its slopes along the early estimates, ends, rates and targets.
#[pyfunction]
fn gradient(
    py: Python<'_>,
    lines: LinesArguments,
    rates: Vec<f64>,
    targets: Vec<f64>,
    data: Data<'_>,
) -> PyResult<(f64, [Vec<f64>; 4])> {
    let counter =
        Contextual { lines: brief(|| lines.build(false)), rates, targets, adaptation: 0.0 };
    let bits = data.bits()?;
    let found = interruptible(py, |cancel| counter.gradient(bits, cancel))?;
    Ok((found.length, [found.early, found.ends.into_flattened(), found.rates, found.targets]))
}

#[pyfunction]
fn rewire(
    py: Python<'_>,
    next: Vec<[State; 2]>,
    estimates: Vec<f64>,
    data: Data<'_>,
    seed: u64,
) -> PyResult<Vec<[State; 2]>> {
    let (fsm, bits) = (Fsm { next, estimates, learning_rate: 0.0 }, data.bits()?);
    interruptible(py, |cancel| quantize::rewire(&fsm, bits, seed, cancel))
}

/// For each state: its zeros, its ones, and the sum of their contexts' ages.
#[pyfunction]
fn usage(py: Python<'_>, next: Vec<[State; 2]>, data: Data<'_>) -> PyResult<Vec<[f64; 3]>> {
    let (fsm, bits) = (Fsm { next, estimates: Vec::new(), learning_rate: 0.0 }, data.bits()?);
    let usage = interruptible(py, |cancel| fsm.usage(bits, cancel))?;
    Ok(usage.iter().map(|of| [of.bits[0] as f64, of.bits[1] as f64, of.ages as f64]).collect())
}
