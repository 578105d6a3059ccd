//! Engines predict streams and code them. An engine knows no file type.

pub mod column;
pub mod mixing;
pub mod odds;
pub mod search_tree;
pub mod side;
