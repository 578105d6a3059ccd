//! Bindings that tell how records are coded.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::dictionary::to_level;
use super::work::interruptible;
use crate::base::cancel::Cancel;
use crate::base::reserve::with_reserve;
use crate::engine::field_tree::Blend;
use crate::model::Options;
use crate::model::records::{self, explain::Part};

const BLENDS: [&str; Blend::ALL.len()] =
    ["tree", "tree and mixer", "deepest context", "mixer", "tree and sparing mixer"];

#[derive(IntoPyObject)]
struct Explanation {
    kind: &'static str,
    size: usize,
    rows: usize,
    payload: usize,
    fields: Vec<Part>,
}

#[pyfunction]
#[pyo3(signature = (block, level, blend=None))]
fn explain(py: Python, block: &[u8], level: u8, blend: Option<&str>) -> PyResult<Explanation> {
    let level = to_level(level)?;
    let mut effort = level.tier().records;
    if let Some(name) = blend {
        let index = BLENDS.iter().position(|&known| known == name);
        effort.fallbacks = &[];
        effort.tree.blend =
            Blend::ALL[index.ok_or_else(|| PyValueError::new_err(name.to_owned()))?];
    }
    let work = |cancel: &Cancel| {
        if let Some(cause) = records::obstacle::obstacle(block, cancel)? {
            return Ok(Err(cause));
        }
        let found = records::explain::explain(block, &effort, Options::new(cancel).at(level));
        found.map(|found| found.ok_or_else(|| "its fields are mostly free text".into()))
    };
    let found =
        with_reserve(block.len(), || interruptible(py, work))??.map_err(PyValueError::new_err)?;
    Ok(Explanation {
        kind: found.kind.name(),
        size: found.len,
        rows: found.rows,
        payload: found.payload_len,
        fields: found.parts,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("BLENDS", BLENDS)?;
    export!(module, functions: [explain])
}
