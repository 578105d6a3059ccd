//! The topics of the model's own notes.

use crate::engine::static_tree::Topic;

/// The length of a stream, or another count.
pub const COUNT: Topic = 0;
/// One of a few ways to code what follows.
pub const CHOICE: Topic = 1;
