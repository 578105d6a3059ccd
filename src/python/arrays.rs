//! What Python knows of the arrays in a block.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::transform::numbers::column::{Element, Kind};
use crate::transform::numbers::region::Region;

/// The encoder's `Array`: a start, fields and a shape.
pub type Array = (i64, Vec<Field>, Vec<usize>);
/// NumPy's letter for a kind, a width, whether it is big-endian, and a count.
type Field = (char, usize, bool, usize);

pub fn to_regions(arrays: Vec<Array>) -> PyResult<Vec<Region>> {
    let region = |(start, fields, shape): Array| {
        let fields = fields.into_iter().map(to_field).collect::<PyResult<_>>()?;
        Ok(Region { start, fields, shape })
    };
    arrays.into_iter().map(region).collect()
}

fn to_field((kind, width, is_big_endian, count): Field) -> PyResult<(Element, usize)> {
    let kind = match (kind, width) {
        ('u', 1 | 2 | 4 | 8) => Kind::Unsigned,
        ('i', 1 | 2 | 4 | 8) => Kind::Signed,
        ('f', 1 | 2 | 4 | 8) => Kind::Float,
        _ => return Err(PyValueError::new_err(format!("no element has the type {kind}{width}"))),
    };
    Ok((Element { kind, width, is_big_endian }, count))
}
