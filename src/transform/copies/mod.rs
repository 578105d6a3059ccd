//! Takes long repeats out of a block, so that a model codes only what is new.
//!
//! A *copy* repeats earlier bytes: of the block, of its frame, or of a reference file. The gap
//! before it is either an *edit*, a few bytes that changed within a repeat, or is *kept* for the
//! model. In text, what is kept is whole lines, so that a table stays a table.

mod anchors;
mod copy;
mod find;
mod follow;
mod forecast;
mod novelty;
mod sampling;
mod select;
mod sources;
#[cfg(test)]
mod tests;

pub use self::anchors::Anchors;
pub use self::copy::{Copy, kept_bytes};
pub use self::find::{MIN_FAR_SHARE, find};
pub use self::forecast::FarRepeats;
pub use self::novelty::novelty;
pub use self::sampling::{Recurrence, ends_with_old_lines, recurrence};
pub use self::select::Grain;
pub use self::sources::{History, Piece, Sources};
