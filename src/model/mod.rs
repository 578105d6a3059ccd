//! The compressor's models: each turns one block into a payload, and back.
//!
//! A model is a folder that implements [`Codec`], with an [id](Model), a line in the registry, and
//! rows in the table of [`levels`] that name the [kinds](classify::Kind) of block that it takes.

pub mod arrays;
pub mod bytes;
mod choose;
pub mod classify;
mod codec;
mod dictionary;
pub mod dna;
pub mod effort;
mod ids;
pub mod levels;
pub mod nested;
mod options;
pub mod quick;
pub mod records;
mod registry;
pub mod sorted;
mod stored;
pub mod trained;
pub mod words;

pub use self::choose::{encode, encoder_memory};
pub use self::codec::{Codec, Fact, MAX_BLOCK_SIZE};
pub use self::dictionary::{Dictionary, DictionaryId};
pub use self::ids::Model;
pub use self::levels::Level;
pub use self::options::Options;
