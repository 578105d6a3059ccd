//! Tables, logs, JSON lines and reads: a static tree for each column of their fields.
//!
//! `docs/format/columns.md` specifies a row group.

mod choice;
mod coding;
mod dictionary;
pub mod directory;
mod fitting;
mod lags;
mod lookbacks;
mod parts;
mod predictor;
pub mod prelude;
mod qualities;
mod read;
mod references;
mod row_group;
mod sorting;
mod store;
mod symbols;
mod values;
mod write;

pub use self::parts::write;
pub use self::row_group::RowGroup;
