//! Prose: a static tree over its common words, and over groups of its rarer ones.

mod layout;
mod lexicon;
mod read;
mod write;

pub use lexicon::spellings;
pub use read::{read, read_ids};
pub use write::{tokens, write, write_ids};
