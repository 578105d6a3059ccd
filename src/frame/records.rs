//! Records, each of which is an archive of one block.

use super::block::{decode_block, encode_block};
use super::error::Fault;
use super::header::{Header, Place};
use super::index::FrameIndex;
use crate::base::error::CodecError;
use crate::model::Options;

pub fn encode(record: &[u8], options: Options) -> Result<Vec<u8>, CodecError> {
    let block = encode_block(record, None, options)?;
    let mut archive = block.parts().concat();
    if let Some((entry, facts)) = block.listed {
        let mut index = FrameIndex::default();
        index.push_with_facts(entry, &facts);
        archive.extend(index.to_bytes());
    }
    Ok(archive)
}

/// The size of the record, if `archive` is one sole block and no more.
fn size(archive: &[u8]) -> Option<usize> {
    let (header, header_len) = Header::parse(archive).ok()?;
    let block = header
        .block()
        .filter(|block| block.place == Place::Sole && block.links.reference.is_none())?;
    (header_len + block.body_len() == archive.len()).then_some(block.size)
}

/// `None` for all but a sound archive of one record of at most `most` bytes: a reader of whole
/// archives can tell what else it is.
pub fn decode(
    archive: &[u8],
    most: usize,
    options: Options,
) -> Result<Option<Vec<u8>>, CodecError> {
    let Some(size) = size(archive).filter(|&size| size <= most) else { return Ok(None) };
    let mut record =
        bytemuck::try_zeroed_vec(size).map_err(|()| CodecError::OutOfMemory { bytes: size })?;
    match decode_block(archive, &mut record, options) {
        Ok(()) => Ok(Some(record)),
        Err(Fault::Stopped(cause)) => Err(cause),
        Err(_) => Ok(None),
    }
}
