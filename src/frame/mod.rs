//! The `.ctz` format, which `docs/format.md` specifies.
//!
//! An archive is a run of self-describing *records*. A frame is either one sole block, or
//! several blocks and the index that ends them. Nothing here reads, writes or starts a thread:
//! blocks are coded one by one, in any order and on any machine, and an [`Index`] (writing) or
//! a [`Walker`] (reading) sees the records in order.

mod block;
mod error;
mod header;
mod index;
#[cfg(test)]
mod tests;
mod walker;

pub use block::{EncodedBlock, decode_block, encode_block};
pub use error::{Fault, FrameError};
pub use header::{BlockHeader, Header, MAX_HEADER_LEN, Place};
pub use index::Index;
pub use walker::Walker;

/// Starts every record. No UTF-8 text holds these bytes.
pub const MAGIC: [u8; 3] = *b"\xC7TZ";

/// The format version that this release writes, and the newest that it reads.
pub const VERSION: u8 = 1;

/// Every record ends with a CRC-32.
pub const CHECK_LEN: usize = 4;

/// The length of an empty block, which is the shortest record.
pub const MIN_RECORD_LEN: usize = 12;
