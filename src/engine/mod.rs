//! Engines predict streams and code them. An engine knows no file type.
//!
//! They are [`mixing`], [`column`](mod@column), [`static_tree`], [`field_tree`], [`bases`],
//! [`quick_bases`] and [`trained`]. The other modules are parts that several of them use.

pub mod bases;
pub mod bisection;
pub mod column;
pub mod copies;
pub mod field_tree;
pub mod lags;
pub mod mixing;
pub mod odds;
pub mod quick_bases;
pub mod relations;
pub mod side;
pub mod static_tree;
pub mod trained;
pub mod vocabulary;
