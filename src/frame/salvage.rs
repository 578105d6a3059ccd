//! What can still be told from the bytes of a damaged archive.

use super::constants::{CHECK_LEN, MAGIC, MIN_SECTION_LEN};
use super::header::{
    BlockHeader, Ending, HEADER_CHECK_LEN, Header, MAX_HEADER_LEN, Place, TAG_END,
};
use super::short;
use crate::model::{DictionaryId, MAX_BLOCK_SIZE};

/// Every sound header in `bytes`, in order, with its place and its length. That of a short frame
/// has no check, so it counts only if it names `dictionary`.
pub fn find_headers(
    bytes: &[u8],
    dictionary: Option<u32>,
) -> impl Iterator<Item = (usize, Header, usize)> {
    memchr::memchr2_iter(MAGIC[0], short::MARKER, bytes).filter_map(move |at| {
        let (header, len) = Header::parse(&bytes[at..]).ok()?;
        let named = header.block().and_then(|block| block.dictionary).map(DictionaryId::number);
        (bytes[at] != short::MARKER || named == dictionary).then_some((at, header, len))
    })
}

/// What the section of a stored block adds to its data, if there can be such a block.
pub fn stored_overhead(size: usize, place: Place, version: u8) -> Option<usize> {
    Some(stored_header(size, place, version)?.len() + CHECK_LEN)
}

/// Whether the damaged header that starts `head` was that of a stored sole block whose section
/// takes `len` bytes. It was if its size or its check is still there.
pub fn was_stored_block(head: &[u8], len: usize) -> bool {
    (MIN_SECTION_LEN..MAX_HEADER_LEN + CHECK_LEN)
        .filter_map(|overhead| {
            let header = stored_header(len.checked_sub(overhead)?, Place::Sole, 1)?;
            (header.len() + CHECK_LEN == overhead).then_some(header)
        })
        .any(|header| {
            let check_start = header.len() - HEADER_CHECK_LEN;
            [TAG_END..check_start, check_start..header.len()]
                .into_iter()
                .any(|field| head.get(field.clone()) == header.get(field))
        })
}

fn stored_header(size: usize, place: Place, version: u8) -> Option<Vec<u8>> {
    let block = BlockHeader::stored(place, (version > 1).then(Ending::default), size);
    (1..=MAX_BLOCK_SIZE).contains(&size).then(|| Header::Block(block).to_bytes())
}
