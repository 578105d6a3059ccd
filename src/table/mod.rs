//! Reads delimited tables and JSON lines as typed columns, in Arrow's layout.
//!
//! A block's rows are first *gathered* into a *sheet*, which says where each column's cells lie.
//! There are two ways to do that. Any text can be parsed. A row group of the column model need not
//! be: only one row of each *shape* is parsed, and the cells stay in its fields, of which
//! only the wanted ones are decoded. A sheet then gives a [`Summary`] of types and ranges, and
//! [`arrays`] in the types that the whole table turned out to have.

pub mod arrays;
mod cell;
mod convert;
mod delimited;
mod dialect;
mod error;
mod facts;
mod gather;
mod json;
mod kinds;
mod paths;
mod rows;
mod scale;
mod shapes;
mod sheet;
mod stand_ins;
mod store;
mod summary;
mod survey;
#[cfg(test)]
mod tests;
mod times;

pub use self::delimited::Separator;
pub use self::dialect::{Dialect, Hints};
pub use self::error::TableError;
pub use self::facts::{FactsWriter, FoundFacts, TableFacts};
pub use self::kinds::Kind;
pub use self::paths::Selection;
pub use self::rows::{Request, Rows};
pub use self::store::Store;
pub use self::summary::{Bounds, Column, Summary};
