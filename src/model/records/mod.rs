//! The model for tables, JSON lines, logs and reads. `docs/records.md` describes it.
//!
//! A block is [split](crate::transform::fields) in row groups. The [field
//! tree](crate::engine::field_tree) codes their columns; new strings go to a text model, and
//! bases to a quick predictor or, from level 6 on, to the DNA model.

mod bases;
mod cells;
mod codec;
pub mod explain;
pub mod obstacle;
mod row_group;
mod strength;
mod strings;
#[cfg(test)]
mod tests;

pub use self::codec::Released;
