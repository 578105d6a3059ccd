//! The `.ctz` format, which `docs/format/frame.md` specifies.
//!
//! An archive is a run of self-describing *sections*. A frame is either one sole block, or
//! several blocks and the index that ends them. Nothing here reads or writes a file:
//! blocks are coded one by one, in any order and on any machine, and a [`FrameIndex`] (writing) or
//! a [`Walker`] (reading) sees the sections in order.

mod block;
pub mod boundaries;
mod constants;
mod cutter;
pub mod dictionary;
#[cfg(test)]
mod dictionary_tests;
mod error;
mod facts;
mod header;
mod index;
mod links;
pub mod records;
pub mod salvage;
mod short;
mod steps;
mod table;
#[cfg(test)]
mod tests;
mod walker;

pub use block::{
    CodedBlock, EncodedBlock, MAX_SOLE_PAYLOAD_LEN, decode_block, encode_block, encode_linked_block,
};
pub use constants::{CHECK_LEN, MAGIC, MIN_SECTION_LEN, VERSION};
pub use cutter::Cutter;
pub use error::{Fault, FrameError};
pub use facts::{Facts, Lines, split_tagged};
pub use header::{BlockHeader, Ending, Header, MAX_HEADER_LEN, Place};
pub use index::{Entry, FrameIndex, Listing};
pub use links::{Copied, Links, Matcher, ReferenceId};
pub use short::MIN_LEN as MIN_SHORT_FRAME_LEN;
pub use steps::{Steps, model_input_bound};
pub use table::{Block, BlockTable};
pub use walker::Walker;
