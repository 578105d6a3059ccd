//! Takes records apart into typed columns, and puts them together again.
//!
//! Whatever the kind of record, a block is a walk through a [`Layout`]: a graph whose nodes are
//! *fields* and whose *links* carry the literal text between them. Each visit to a field gives
//! one value, and one choice of link if there are several. Field 0 starts a row. So only the
//! [splitters] know tables, JSON, logs and reads; [`join`] and the engines know the graph.

mod appraisal;
mod cells;
mod columns;
mod cutter;
mod dealing;
mod join;
mod layout;
mod notation;
mod piece;
mod recent;
mod retrace;
mod sample;
mod scan;
mod split;
mod splitters;
mod strings;
#[cfg(test)]
pub mod tests;
mod tokens;
mod values;

pub use cells::{Cells, SpareCells};
pub use columns::{Fields, MAX_ROW_GROUP_LEN, memory, splitting_memory};
pub use join::{join, join_columns};
pub use layout::{Field, Form, Layout, MAX_FIELDS, Reader, RecordKind, Visit, max_visits};
pub use notation::measure::{Measure, Unit};
pub use notation::{Float, Notation};
pub use sample::Sample;
pub use split::{Split, split, split_within};
pub use strings::{MAX_STRINGS, Strings, string_of, string_value};
