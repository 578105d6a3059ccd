//! What the payloads of both models share.

use crate::base::error::{CodecError, require};
use crate::coder::binary::{Decoder, Encoder};
use crate::engine::trained::guess::MAX_LEN;
use crate::engine::trained::tree::Tree;
use crate::model::options::Options;

/// Gives the block back if there is no dictionary, or if it is too long.
pub fn write(
    block_len: usize,
    options: Options,
    code: impl FnOnce(&Tree, Encoder) -> Result<Encoder, CodecError>,
) -> Result<Option<Vec<u8>>, CodecError> {
    let Some(dictionary) = options.dictionary.filter(|_| block_len <= MAX_LEN) else {
        return Ok(None);
    };
    let code = code(&dictionary.tree, Encoder::default())?.finish();
    Ok(Some([&dictionary.id().0[..], &code].concat()))
}

/// The frame has told the user of a missing or wrong dictionary; here that is just malformed.
pub fn open<'a>(
    payload: &'a [u8],
    block_len: usize,
    options: Options<'a>,
) -> Result<(&'a Tree, Decoder<'a>), CodecError> {
    require(block_len <= MAX_LEN)?;
    let dictionary = options.dictionary.ok_or(CodecError::Malformed)?;
    let code = payload.strip_prefix(&dictionary.id().0).ok_or(CodecError::Malformed)?;
    Ok((&dictionary.tree, Decoder::new(code)))
}

/// The code and its copy. Data that is unlike the samples can grow to twice its length.
pub fn encoder_memory(block_len: usize) -> usize {
    4 * block_len.min(MAX_LEN)
}
