//! Engines predict streams and code them. An engine knows no file type.

pub mod bases;
pub mod bisection;
pub mod column;
pub mod field_tree;
pub mod mixing;
pub mod odds;
pub mod quick_bases;
pub mod side;
pub mod static_tree;
pub mod trained;
pub mod vocabulary;
