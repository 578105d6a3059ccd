//! One test for each kind of malformed archive.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::model::{Fact, MAX_BLOCK_SIZE, Model, Options};
use crate::testing::{noise, seeded};

fn encoded(block: &[u8], place: Place) -> EncodedBlock<'_> {
    let member =
        if let Place::At(offset) = place { Some((offset, Ending::default())) } else { None };
    encode_block(block, member, Options::new(&Cancel::default())).unwrap()
}

fn section(block: &[u8], place: Place) -> Vec<u8> {
    encoded(block, place).parts().concat()
}

/// The sections of a frame with one block for each of `blocks`.
fn frame(blocks: &[&[u8]]) -> Vec<Vec<u8>> {
    frame_with(blocks, |_| Vec::new())
}

fn frame_with(blocks: &[&[u8]], facts_of: fn(&[u8]) -> Vec<Fact>) -> Vec<Vec<u8>> {
    let mut index = FrameIndex::default();
    let mut sections = Vec::new();
    for block in blocks {
        let encoded = encoded(block, Place::At(index.size()));
        sections.push(encoded.parts().concat());
        let (entry, facts) = encoded.listed.unwrap();
        index.push_with_facts(entry, &Facts::new(facts.lines, facts_of(block)));
    }
    sections.push(index.to_bytes());
    sections
}

fn first_byte(block: &[u8]) -> Vec<Fact> {
    vec![Fact { tag: 900, bytes: block[..1].to_vec() }, Fact { tag: 7, bytes: Vec::new() }]
}

fn version_1_frame(blocks: &[&[u8]]) -> Vec<Vec<u8>> {
    let (mut index, mut sections) = (FrameIndex::default(), Vec::new());
    for block in blocks {
        let header = Header::Block(BlockHeader::stored(Place::At(index.size()), None, block.len()));
        let mut section = [&header.to_bytes(), *block].concat();
        section.extend(crc32fast::hash(&section).to_le_bytes());
        index.push(Entry::new(block.len(), section.len(), &section).unwrap());
        sections.push(section);
    }
    sections.push(index.to_version_1());
    sections
}

fn read(mut archive: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut walker = Walker::default();
    let mut data = Vec::new();
    while let Some((header, len)) = walker.peek(archive).map_err(|error| error.fault)? {
        let Some((section, rest)) = archive.split_at_checked(len) else { break };
        walker.pass(header, len, section).map_err(|error| error.fault)?;
        if let Header::Block(fields) = header {
            let mut block = vec![0; fields.size];
            decode_block(section, &mut block, Options::new(&Cancel::default()))?;
            data.extend(block);
        }
        archive = &rest[walker.pass_padding(rest)..];
    }
    walker.finish(archive.len()).map_err(|error| error.fault)?;
    Ok(data)
}

/// A header with a valid checksum around any tag and numbers.
fn forge(fields: &[u8]) -> Vec<u8> {
    forge_in(1, fields)
}

fn forge_in(version: u8, fields: &[u8]) -> Vec<u8> {
    let mut header = [&MAGIC[..], &[version], fields].concat();
    header.extend(&crc32fast::hash(&header).to_le_bytes()[..2]);
    header
}

fn samples() -> [Vec<u8>; 5] {
    let several = frame(&[&[b'a'; 150], &noise(1, 9), &[b'b'; 40]]).concat();
    let with_facts = frame_with(&[b"one\n", b"two"], first_byte).concat();
    let old = version_1_frame(&[b"one", b"two"]).concat();
    [section(b"", Place::Sole), section(&b"abc".repeat(50), Place::Sole), several, with_facts, old]
}

#[test]
fn the_shortest_section_is_an_empty_block() {
    assert_eq!(section(b"", Place::Sole).len(), MIN_SECTION_LEN);
}

#[test]
fn a_sole_block_costs_at_most_20_bytes() {
    let model = Model::from_id(1).unwrap();
    let (size, payload_len) = (MAX_BLOCK_SIZE, MAX_BLOCK_SIZE - 1);
    let stored = BlockHeader::stored(Place::Sole, None, size);
    let header = Header::Block(BlockHeader { model, payload_len, ..stored });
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
fn only_the_written_order_of_sections_is_read() {
    // Equal blocks are the hard case: only their offsets tell them apart.
    let sections = frame(&[b"same", b"same"]);
    for len in 1..=5 {
        for choice in 0..3usize.pow(len) {
            let order: Vec<_> = (0..len).map(|place| choice / 3usize.pow(place) % 3).collect();
            let archive: Vec<_> = order.iter().flat_map(|&i| sections[i].clone()).collect();
            assert_eq!(read(&archive).is_ok(), order == [0, 1, 2], "{order:?}");
        }
    }
}

#[test]
fn a_block_of_another_archive_is_found() {
    let mut sections = frame(&[b"one", b"two"]);
    sections[1] = frame(&[b"one", b"six"]).remove(1);
    assert_eq!(read(&sections.concat()), Err(Fault::IndexMismatch));
}

#[test]
fn a_frame_cut_between_sections_cannot_hide_behind_another() {
    let archive = [section(b"one", Place::At(0)), section(b"two", Place::Sole)].concat();
    assert_eq!(read(&archive), Err(Fault::Unfinished));
}

#[test]
fn foreign_data_is_named() {
    assert_eq!(read(b"\x1f\x8b"), Err(Fault::Foreign));
    assert_eq!(read(&[section(b"", Place::Sole), vec![1]].concat()), Err(Fault::TrailingData));
}

#[test]
fn zeros_may_follow_a_whole_frame_and_nothing_else() {
    let (sections, zeros) = (frame(&[b"one", b"two"]), vec![0; 50]);
    let whole = sections.concat();
    assert_eq!(read(&[&whole[..], &zeros, &whole, &zeros].concat()).unwrap(), b"onetwoonetwo");
    assert_eq!(read(&[&whole[..], &zeros, &[1]].concat()), Err(Fault::TrailingData));
    assert_eq!(read(&[&zeros[..], &whole].concat()), Err(Fault::Foreign));
    assert_eq!(read(&sections.join(&0)), Err(Fault::DamagedHeader));
    assert_eq!(Walker::default().pass_padding(&zeros), 0);
}

#[test]
fn an_index_is_read_without_its_blocks_only_if_it_is_intact() {
    let blocks: &[&[u8]] = &[b"one", b"three"];
    for sections in [frame(blocks), frame_with(blocks, first_byte), version_1_frame(blocks)] {
        let index = &sections[2];
        let parsed = Listing::parse(&[index, &b"more"[..]].concat()).unwrap();
        let listed: Vec<_> = parsed.entries.iter().map(|it| (it.size, it.len as usize)).collect();
        assert_eq!(listed, [(3, sections[0].len()), (5, sections[1].len())]);
        assert_eq!(parsed.len, index.len() as u64);
        for len in 0..index.len() {
            assert_eq!(
                Listing::parse(&index[..len]).unwrap_err(),
                Fault::Truncated,
                "cut at {len}"
            );
        }
        for bit in 0..8 * index.len() {
            let mut damaged = index.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Listing::parse(&damaged).is_err(), "bit {bit}");
        }
    }
}

#[test]
fn an_index_is_read_from_its_end_without_its_facts() {
    let sections = frame_with(&[b"one\ntwo\n", b"three"], first_byte);
    let (archive, index) = (sections.concat(), &sections[2]);
    let table = &archive[archive.len() - Listing::len_from_end(&archive).unwrap()..];
    let listing = Listing::from_end(table).unwrap();
    assert_eq!(listing.blocks_len() + listing.len, archive.len() as u64);
    let lines: Vec<_> = listing.lines.iter().map(|it| (it.line_feeds, it.ends_in_line)).collect();
    assert_eq!((lines, listing.tagged.len()), (vec![(2, false), (0, true)], 0));
    let facts = listing.with_start(index).unwrap().facts(1).unwrap();
    assert_eq!(split_tagged(&facts.tagged).unwrap(), [(7, &b""[..]), (900, b"t")]);
    assert_eq!(Listing::len_from_end(&version_1_frame(&[b"one"]).concat()), None);
}

#[test]
fn listed_facts_must_agree_unless_they_are_unknown() {
    let facts = |block: &[u8], tagged| Facts::new(Lines::of(block, false), tagged);
    let found = facts(b"a\n", first_byte(b"a"));
    assert!(found.agree_with(&found) && facts(b"a\n", Vec::new()).agree_with(&found));
    assert!(found.agree_with(&facts(b"a\n", Vec::new())));
    assert!(!facts(b"a\n", first_byte(b"b")).agree_with(&found));
    assert!(!facts(b"\na", first_byte(b"a")).agree_with(&found));
    let huge = Fact { tag: 1, bytes: vec![0; 1 << 16] };
    assert_eq!(facts(b"a\n", [vec![huge], first_byte(b"a")].concat()), found);
}

#[test]
fn a_frame_has_one_version() {
    let (old, new) = (version_1_frame(&[b"one", b"two"]), frame(&[b"one", b"two"]));
    assert_eq!(read(&[&old[0][..], &new[1], &new[2]].concat()), Err(Fault::DamagedHeader));
    assert_eq!(read(&[old.concat(), new.concat()].concat()).unwrap(), b"onetwoonetwo");
}

#[test]
fn only_a_long_sole_block_gets_an_index() {
    for (len, is_listed) in [(MAX_SOLE_PAYLOAD_LEN, false), (MAX_SOLE_PAYLOAD_LEN + 1, true)] {
        let data = noise(3, len);
        assert_eq!(encoded(&data, Place::Sole).listed.is_some(), is_listed);
        let archive = records::encode(&data, Options::new(&Cancel::default())).unwrap();
        assert_eq!(read(&archive), Ok(data));
    }
}

#[test]
fn a_payload_is_checked_without_decoding_it() {
    let coded = section(&b"abc".repeat(50), Place::At(0));
    assert!(CodedBlock::parse(&coded).is_ok_and(|block| block.fields.model != Model::STORED));
    for bit in 0..8 * coded.len() {
        let mut damaged = coded.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(CodedBlock::parse(&damaged).is_err(), "bit {bit}");
    }
}

#[test]
fn a_stored_block_is_known_by_its_size_or_its_check() {
    let stored = section(&noise(2, 300), Place::Sole);
    let without = |places: &[usize]| {
        let mut damaged = stored.clone();
        places.iter().for_each(|&place| damaged[place] ^= 1);
        salvage::was_stored_block(&damaged, stored.len())
    };
    assert_eq!([without(&[0, 5]), without(&[0, 8]), without(&[5, 8])], [true, true, false]);
    assert_eq!(salvage::stored_overhead(300, Place::Sole, 1), Some(stored.len() - 300));
    assert_eq!(salvage::stored_overhead(0, Place::Sole, 1), None);
}

#[test]
fn newer_archives_are_named() {
    assert_eq!(read(b"\xC7TZ\x03"), Err(Fault::Version(3)));
    // With steps, even a stored block has a payload's length. Their number follows.
    assert_eq!(read(&forge_in(2, &[0, 4, 9, 5, 32])), Err(Fault::NewerSteps(32)));
    assert_eq!(read(&forge_in(2, &[1, 128, 9, 5])), Err(Fault::NewerFlags(128)));
    assert_eq!(read(&forge(&[63, 9, 1])), Err(Fault::NewerModel(63)));
}

#[test]
fn forged_headers_are_refused() {
    let oversized = forge(&[0, 0x81, 0x80, 0x80, 0x80, 0x01]);
    assert_eq!(read(&oversized), Err(Fault::OversizedBlock((1 << 28) + 1)));
    assert_eq!(read(&FrameIndex::default().to_bytes()), Err(Fault::IndexMismatch));
    let vast_index = forge_in(2, &[0x80, 3, 255, 255, 255, 1]);
    assert_eq!(
        read(&[section(b"one", Place::At(0)), vast_index].concat()),
        Err(Fault::IndexMismatch)
    );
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

#[test]
fn a_check_covers_the_header_the_payload_and_the_data() {
    let data = b"abc".repeat(50);
    let coded = section(&data, Place::Sole);
    let (body, check) = coded.split_last_chunk().unwrap();
    assert!(coded.len() < 50);
    assert_eq!(*check, crc32fast::hash(&[body, &data].concat()).to_le_bytes());
    // A stored block's payload is its data, and counts once.
    let stored = section(b"abc", Place::Sole);
    let (body, check) = stored.split_last_chunk().unwrap();
    assert_eq!(*check, crc32fast::hash(body).to_le_bytes());
}

#[test]
fn the_walker_counts_bytes_across_frames_and_padding() {
    let (sole, members) = (section(b"sole", Place::Sole), frame(&[b"one", b"three"]));
    let (mut walker, mut position) = (Walker::default(), 0);
    let sections = [&sole, &members[0], &members[1], &members[2]];
    for (section, counts) in sections.into_iter().zip([[4, 4], [4, 7], [4, 12], [12, 12]]) {
        let (header, len) = walker.peek(section).unwrap().unwrap();
        walker.pass(header, len, section).unwrap();
        position += (section.len() + walker.pass_padding(&[0, 0, 1])) as u64;
        assert_eq!(
            ([walker.frame_start(), walker.data_size()], walker.position()),
            (counts, position)
        );
    }
}

#[test]
fn a_missing_block_is_reported_where_it_should_be() {
    let sections = frame(&[b"one", b"two", b"six"]);
    for (next, found) in [(2, 6), (3, 9)] {
        let archive = [&sections[0][..], &sections[next]].concat();
        assert_eq!(read(&archive), Err(Fault::OutOfOrder { expected: 3, found }));
    }
}

#[test]
fn an_index_too_short_for_its_trailer_is_refused_by_its_header() {
    let index = Header::Index { size: 3, body_len: Some(2) }.to_bytes();
    assert_eq!(read(&[section(b"one", Place::At(0)), index].concat()), Err(Fault::IndexMismatch));
}

#[test]
fn an_index_lists_only_possible_blocks() {
    let is_read = |size: usize, len: usize, line_feeds| {
        let mut index = FrameIndex::default();
        let lines = Lines { line_feeds, ends_in_line: false, ends_in_record: false };
        let entry = Entry::new(size, len, &[0; CHECK_LEN]).unwrap();
        index.push_with_facts(entry, &Facts::new(lines, Vec::new()));
        [index.to_version_1(), index.to_bytes()].map(|bytes| Listing::parse(&bytes).is_ok())
    };
    assert_eq!(is_read(MAX_BLOCK_SIZE, MIN_SECTION_LEN, 1), [true; 2]);
    assert_eq!(is_read(MAX_BLOCK_SIZE + 1, MIN_SECTION_LEN, 1), [false; 2]);
    assert_eq!(is_read(1, MIN_SECTION_LEN - 1, 1), [false; 2]);
    assert_eq!([0, 5, 6].map(|count| is_read(5, 20, count)[1]), [false, true, false]);
}

#[test]
fn headers_are_read_up_to_their_limits() {
    let largest = Header::parse(&forge(&[0, 0x80, 0x80, 0x80, 0x80, 0x01])).unwrap().0;
    assert_eq!(largest.block().unwrap().size, MAX_BLOCK_SIZE);
    let longest = forge(&[vec![0x41], [&[0xFF; 8][..], &[1]].concat().repeat(3)].concat());
    assert!(longest.len() <= MAX_HEADER_LEN);
    assert!(matches!(Header::parse(&longest), Err(Fault::OversizedBlock(_))));
    let index_with_a_model = forge(&[0x81, 9]);
    assert_eq!(Header::parse(&index_with_a_model), Err(Fault::DamagedHeader));
}

#[test]
fn a_model_that_was_stopped_does_not_blame_the_archive() {
    let shortage = CodecError::OutOfMemory { bytes: 1 };
    let faults = [shortage, CodecError::Malformed].map(Fault::from);
    assert_eq!(faults, [Fault::Stopped(shortage), Fault::Malformed]);
    assert_eq!(Fault::Truncated.at(7).to_string(), format!("at byte 7: {}", Fault::Truncated));
}

#[test]
fn sound_headers_are_found_among_other_bytes() {
    let bytes = [&MAGIC[..], &section(b"one", Place::Sole), &MAGIC].concat();
    let places: Vec<_> = salvage::find_headers(&bytes, None).map(|(at, ..)| at).collect();
    assert_eq!(places, [MAGIC.len()]);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn headers_round_trip(offset in 0..1u64 << 63, size in 1..=MAX_BLOCK_SIZE, sole: bool, flags: Option<(bool, bool)>) {
        let place = if sole { Place::Sole } else { Place::At(offset) };
        let ending = flags.map(|(is_in_record, is_early)| Ending { is_in_record, is_early });
        let index = Header::Index { size: offset, body_len: flags.map(|_| size as u64) };
        for header in [Header::Block(BlockHeader::stored(place, ending, size)), index] {
            let bytes = header.to_bytes();
            prop_assert_eq!(Header::parse(&bytes), Ok((header, bytes.len())));
        }
    }

    #[test]
    fn frames_concatenate(blocks in vec(vec(0..3u8, 1..60), 1..4)) {
        let several = frame(&blocks.iter().map(Vec::as_slice).collect::<Vec<_>>()).concat();
        let archive = [&several[..], &section(b"between", Place::Sole), &several].concat();
        let data = blocks.concat();
        prop_assert_eq!(read(&archive), Ok([&data[..], b"between", &data].concat()));
    }

    #[test]
    fn no_payload_behind_a_valid_header_passes(id in 0..16u8, body in vec(any::<u8>(), 4..60)) {
        let header = forge(&[id, 100, body.len() as u8 - 4]);
        prop_assert!(read(&[header, body].concat()).is_err());
    }
}
