//! What the fuzz targets share.

mod budget;
pub mod dictionaries;
#[path = "../../src/testing/heap.rs"]
mod heap;
pub mod in_place;
pub mod models;
pub mod parts;
pub mod samples;
pub mod splitters;

use std::path::PathBuf;

pub use budget::{within_budget, within_memory};
use ctxtree::base::cancel::Cancel;
use ctxtree::base::error::CodecError;

pub static NEVER: Cancel = Cancel::watched_by(|| false);

/// `None` for a malformed input. No other error may come of one.
pub fn unless_refused<T>(outcome: Result<T, CodecError>) -> Option<T> {
    match outcome {
        Ok(result) => Some(result),
        Err(CodecError::Malformed) => None,
        Err(error) => panic!("{error}"),
    }
}

/// `body` and the CRC-32 of `salt` and `body`, so that changed bytes get past a checksum.
pub fn sealed(salt: &[u8], body: &[u8]) -> Vec<u8> {
    [body, &crc32fast::hash(&[salt, body].concat()).to_le_bytes()].concat()
}

pub fn unsealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len() - 4);
    bytes
}

/// Writes a target's first inputs to its corpus, which is the first folder on the command line.
pub fn plant(seeds: impl IntoIterator<Item = Vec<u8>>) {
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let Some(corpus) = arguments.find(|path| path.is_dir()) else { return };
    for (index, seed) in seeds.into_iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{index}")), seed).unwrap();
    }
}
