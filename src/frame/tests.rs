//! One test for each kind of malformed archive.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::base::cancel::Cancel;
use crate::model::{MAX_BLOCK_SIZE, Model, Options};
use crate::testing::{noise, seeded};

fn record(block: &[u8], place: Place) -> Vec<u8> {
    encode_block(block, place, Options::new(&Cancel::default())).unwrap().parts().concat()
}

/// The records of a frame with one block for each of `blocks`.
fn frame(blocks: &[&[u8]]) -> Vec<Vec<u8>> {
    let mut index = Index::default();
    let mut records = Vec::new();
    for block in blocks {
        let record = record(block, Place::At(index.size()));
        index.push(block.len(), record.len(), *record.last_chunk().unwrap());
        records.push(record);
    }
    records.push(index.to_bytes());
    records
}

fn read(mut archive: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut walker = Walker::default();
    let mut data = Vec::new();
    while let Some((header, len)) = walker.peek(archive).map_err(|error| error.fault)? {
        let Some((record, rest)) = archive.split_at_checked(len) else { break };
        walker.pass(header, len, record).map_err(|error| error.fault)?;
        if let Header::Block(fields) = header {
            let mut block = vec![0; fields.size];
            decode_block(record, &mut block, Options::new(&Cancel::default()))?;
            data.extend(block);
        }
        archive = rest;
    }
    walker.finish(archive.len()).map_err(|error| error.fault)?;
    Ok(data)
}

/// A header with a valid checksum around any tag and numbers.
fn forge(fields: &[u8]) -> Vec<u8> {
    let mut header = [&MAGIC[..], &[VERSION], fields].concat();
    header.extend(&crc32fast::hash(&header).to_le_bytes()[..2]);
    header
}

fn samples() -> [Vec<u8>; 3] {
    let several = frame(&[&[b'a'; 150], &noise(1, 9), &[b'b'; 40]]).concat();
    [record(b"", Place::Sole), record(&b"abc".repeat(50), Place::Sole), several]
}

#[test]
fn the_shortest_record_is_an_empty_block() {
    assert_eq!(record(b"", Place::Sole).len(), MIN_RECORD_LEN);
}

#[test]
fn a_sole_block_costs_at_most_20_bytes() {
    let model = Model::from_id(1).unwrap();
    let (size, payload_len) = (MAX_BLOCK_SIZE, MAX_BLOCK_SIZE - 1);
    let header = Header::Block(BlockHeader { place: Place::Sole, model, size, payload_len });
    assert_eq!(header.to_bytes().len() + CHECK_LEN, 20);
}

#[test]
fn every_cut_is_truncation() {
    assert_eq!(read(b""), Err(Fault::Empty));
    for archive in samples() {
        assert!(read(&archive).is_ok());
        for len in 1..archive.len() {
            assert_eq!(read(&archive[..len]), Err(Fault::Truncated), "cut at {len}");
        }
    }
}

#[test]
fn every_flipped_bit_is_found() {
    for archive in samples() {
        for bit in 0..8 * archive.len() {
            let mut damaged = archive.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&damaged).is_err(), "bit {bit}");
        }
    }
}

#[test]
fn only_the_written_order_of_records_is_read() {
    // Equal blocks are the hard case: only their offsets tell them apart.
    let records = frame(&[b"same", b"same"]);
    for len in 1..=5 {
        for choice in 0..3usize.pow(len) {
            let order: Vec<_> = (0..len).map(|place| choice / 3usize.pow(place) % 3).collect();
            let archive: Vec<_> = order.iter().flat_map(|&i| records[i].clone()).collect();
            assert_eq!(read(&archive).is_ok(), order == [0, 1, 2], "{order:?}");
        }
    }
}

#[test]
fn a_block_of_another_archive_is_found() {
    let mut records = frame(&[b"one", b"two"]);
    records[1] = frame(&[b"one", b"six"]).remove(1);
    assert_eq!(read(&records.concat()), Err(Fault::IndexMismatch));
}

#[test]
fn a_frame_cut_between_records_cannot_hide_behind_another() {
    let archive = [record(b"one", Place::At(0)), record(b"two", Place::Sole)].concat();
    assert_eq!(read(&archive), Err(Fault::Unfinished));
}

#[test]
fn foreign_data_is_named() {
    assert_eq!(read(b"\x1f\x8b"), Err(Fault::Foreign));
    assert_eq!(read(&[record(b"", Place::Sole), vec![0]].concat()), Err(Fault::TrailingData));
}

#[test]
fn newer_archives_are_named() {
    assert_eq!(read(b"\xC7TZ\x02"), Err(Fault::Version(2)));
    assert_eq!(read(&forge(&[63, 9, 1])), Err(Fault::NewerModel(63)));
}

#[test]
fn forged_headers_are_refused() {
    let oversized = forge(&[0, 0x81, 0x80, 0x80, 0x80, 0x01]);
    assert_eq!(read(&oversized), Err(Fault::OversizedBlock((1 << 28) + 1)));
    assert_eq!(read(&Index::default().to_bytes()), Err(Fault::IndexMismatch));
    let payload_as_long_as_the_block = &[1, 9, 9][..];
    let empty_member = &[0x40, 0, 0];
    let padded_number = &[0, 0x81, 0];
    let endless_number = &[0x40, 255, 255, 255, 255, 255, 255, 255, 255, 255, 1, 1];
    let unknown_kind = &[0xC0, 0];
    for fields in
        [payload_as_long_as_the_block, empty_member, padded_number, endless_number, unknown_kind]
    {
        assert_eq!(read(&forge(fields)), Err(Fault::DamagedHeader), "{fields:?}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn headers_round_trip(offset in 0..1u64 << 63, size in 1..=MAX_BLOCK_SIZE, sole: bool) {
        let place = if sole { Place::Sole } else { Place::At(offset) };
        let block = BlockHeader { place, model: Model::STORED, size, payload_len: size };
        for header in [Header::Block(block), Header::Index { size: offset }] {
            let bytes = header.to_bytes();
            prop_assert_eq!(Header::parse(&bytes), Ok((header, bytes.len())));
        }
    }

    #[test]
    fn frames_concatenate(blocks in vec(vec(0..3u8, 1..60), 1..4)) {
        let several = frame(&blocks.iter().map(Vec::as_slice).collect::<Vec<_>>()).concat();
        let archive = [&several[..], &record(b"between", Place::Sole), &several].concat();
        let data = blocks.concat();
        prop_assert_eq!(read(&archive), Ok([&data[..], b"between", &data].concat()));
    }

    #[test]
    fn no_payload_behind_a_valid_header_passes(id in 0..16u8, body in vec(any::<u8>(), 4..60)) {
        let header = forge(&[id, 100, body.len() as u8 - 4]);
        prop_assert!(read(&[header, body].concat()).is_err());
    }
}
