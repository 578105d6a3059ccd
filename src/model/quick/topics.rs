//! The topics of the model's own notes.

use crate::engine::static_tree::Topic;

/// The length of a stream, or another count.
pub const COUNT: Topic = 0;
/// One of a few ways to code what follows.
pub const CHOICE: Topic = 1;
/// What describes a column of records. A formula and the contexts have two topics each.
pub const CODING: Topic = 2;
pub const ALPHABET: Topic = 3;
pub const NEIGHBOUR: Topic = 4;
pub const FORMULA: Topic = 5;
pub const CONTEXT: Topic = 7;
/// The first of eight, for the cells that stand in the notes.
pub const LOOSE: Topic = 9;
