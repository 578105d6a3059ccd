//! The frame: headers, the walker, the index from either end, blocks' checksums and the cutter.
//!
//! Each input is read as it is, and again with its checksums put right on the way.

#![no_main]

use ctxtree::base::cancel::Cancel;
use ctxtree::frame::{
    BlockTable, CHECK_LEN, Cutter, Ending, Facts, Fault, FrameIndex, Header, Listing, MAGIC,
    MAX_HEADER_LEN, MIN_SECTION_LEN, MIN_SHORT_FRAME_LEN, Walker, boundaries, decode_block,
    encode_block, salvage,
};
use ctxtree::model::{DictionaryId, Fact, Level, MAX_BLOCK_SIZE, Model, Options};
use ctxtree_fuzz::{plant, within_memory};

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn seeds() -> Vec<Vec<u8>> {
    let cancel = Cancel::default();
    let options = Options::new(&cancel).at(Level::new(1).unwrap());
    let frame = |blocks: &[&[u8]], tags: &[u64]| {
        let (mut frame, mut index) = (Vec::new(), FrameIndex::default());
        for block in blocks {
            let member = Some((index.size(), Ending::default()));
            let encoded = encode_block(block, member, options).unwrap();
            frame.extend(encoded.parts().concat());
            let (entry, facts) = encoded.listed.unwrap();
            let tagged = tags.iter().map(|&tag| Fact { tag, bytes: vec![1, 2] }).collect();
            index.push_with_facts(entry, &Facts::new(facts.lines, tagged));
        }
        [frame, index.to_bytes()].concat()
    };
    let sole = |block| encode_block(block, None, options).unwrap().parts().concat();
    let mut seeds = [&b""[..], b"stored", &[7; 200]].map(sole).to_vec();
    seeds.extend([frame(&[b"one"], &[]), frame(&[b"a,\"b\n\"\n", &[7; 200], b"three"], &[1, 9])]);
    seeds.push(include_bytes!("../../python/ctxtree/verify/golden/archives/frames.ctz").to_vec());
    seeds.push(seeds.concat());
    seeds
}

fn run(data: &[u8]) {
    for (at, ..) in salvage::find_headers(data, None) {
        if let Ok(listing) = within_memory(64 + 40 * data.len(), || Listing::parse(&data[at..])) {
            assert!(at as u64 + listing.len <= data.len() as u64);
        }
    }
    follow_index(data);
    cut(data);
    walk(&mut data.to_vec(), false);
    let mut archive = data.to_vec();
    if walk(&mut archive, true) == Some(Verified::Everything) {
        assert_eq!(walk(&mut archive, false), Some(Verified::Everything));
        // No bit can change unnoticed. The input's hash picks one.
        let choice = crc32fast::hash(data) as usize;
        archive[choice / 8 % data.len()] ^= 1 << (choice % 8);
        assert_ne!(walk(&mut archive, false), Some(Verified::Everything));
    }
}

/// Reads the last index from the end, with its check put right.
fn follow_index(data: &[u8]) {
    let Some(len) = Listing::len_from_end(data).filter(|&len| len <= data.len()) else { return };
    let mut archive = data.to_vec();
    if let Some((at, _, header_len)) = salvage::find_headers(data, None).last() {
        mend_index(&mut archive[at..], header_len);
    }
    let tail = &archive[data.len() - len..];
    let Ok(listing) = within_memory(64 + 40 * len, || Listing::from_end(tail)) else { return };
    let mut table = BlockTable::default();
    table.push_frame(0, &listing).unwrap();
    assert_eq!((table.size(), table.find(listing.size)), (listing.size, listing.entries.len()));
    assert!(table.line_feeds().last().is_some_and(|&count| count <= listing.size));
    if let Some(start) = (data.len() as u64).checked_sub(listing.len) {
        let _ = listing.with_start(&archive[start as usize..]);
    }
}

fn cut(data: &[u8]) {
    let (most, mut cutter) = (1 + crc32fast::hash(data) as usize % 300, Cutter::default());
    let mut rest = data;
    while let Some(window) = rest.get(..most) {
        let size = cutter.cut(window);
        assert!((1..=most).contains(&size));
        rest = &rest[size..];
    }
    cutter.pass(rest);
    let ends = boundaries::record_ends(data);
    assert!(ends.is_sorted_by(|one, next| one < next));
    assert_eq!(ends.last().map_or(0, |&end| end), data.len());
}

#[derive(Debug, PartialEq)]
enum Verified {
    Everything,
    /// Some payloads were skipped, as in a listing.
    Structure,
}

/// `None` if the archive is refused.
fn walk(archive: &mut [u8], mend: bool) -> Option<Verified> {
    let (mut walker, mut verified) = (Walker::default(), Verified::Everything);
    let memory = 256 + 40 * archive.len();
    loop {
        walker.pass_padding(&archive[walker.position() as usize..]);
        let rest = &mut archive[walker.position() as usize..];
        if mend {
            mend_header(rest);
        }
        let peeked = within_memory(memory, || walker.peek(rest)).ok()?;
        assert!(peeked.is_some() || rest.len() < MAX_HEADER_LEN);
        let Some((header, len)) = peeked.filter(|&(_, len)| len <= rest.len()) else {
            return walker.finish(rest.len()).ok().map(|()| verified);
        };
        let is_record = header.block().is_some_and(|block| block.model == Model::TRAINED);
        assert!(len >= if is_record { MIN_SHORT_FRAME_LEN } else { MIN_SECTION_LEN });
        let (section, spelled) = (&mut rest[..len], header.to_bytes());
        // A record's header may take a longer form than it needs. Its checksum covers the form.
        assert!(is_record || section.starts_with(&spelled));
        assert!((0..spelled.len()).all(|cut| matches!(walker.peek(&section[..cut]), Ok(None))));

        match header {
            // Each model has a target of its own, so only the quick ones run here.
            Header::Block(block)
                if block.is_stored()
                    || ([Model::STORED, Model::SORTED].contains(&block.model)
                        && block.size < 256) =>
            {
                if mend && block.has_payload_check() {
                    set_check(section, crc32fast::hash(&section[..len - CHECK_LEN]));
                }
                match decode_block(
                    section,
                    &mut vec![0; block.size],
                    Options::new(&Cancel::default()),
                ) {
                    Err(Fault::Checksum { found, .. }) if mend => {
                        set_check(&mut section[..len - block.checks_len() + CHECK_LEN], found);
                        if block.has_payload_check() {
                            set_check(section, crc32fast::hash(&section[..len - CHECK_LEN]));
                        }
                    }
                    outcome => outcome.ok()?,
                }
            }
            Header::Block(block) => {
                assert!(is_record || block.payload_len < block.size);
                assert!(block.size <= MAX_BLOCK_SIZE);
                verified = Verified::Structure;
            }
            Header::Index { body_len: Some(_), .. } if mend => mend_index(section, spelled.len()),
            Header::Index { .. } if mend => {
                set_check(section, crc32fast::hash(&section[..len - CHECK_LEN]));
            }
            Header::Index { .. } => {}
        }
        within_memory(memory, || walker.pass(header, len, section)).ok()?;
    }
}

fn set_check(section: &mut [u8], check: u32) {
    *section.last_chunk_mut().unwrap() = check.to_le_bytes();
}

/// Puts right the check of the table in an index of version 2.
fn mend_index(section: &mut [u8], header_len: usize) {
    let start = Listing::len_from_end(section).and_then(|len| section.len().checked_sub(len));
    if let Some(start) = start {
        let check_end = section.len() - MAGIC.len();
        let checked = [&section[..header_len], &section[start..check_end - CHECK_LEN]].concat();
        set_check(&mut section[..check_end], crc32fast::hash(&checked));
    }
}

/// Writes a header's checksum at the first place where the parser takes it.
fn mend_header(bytes: &mut [u8]) {
    if !bytes.starts_with(&MAGIC) {
        return;
    }
    for end in 8..=bytes.len().min(MAX_HEADER_LEN) {
        let check = (crc32fast::hash(&bytes[..end - 2]) as u16).to_le_bytes();
        let header = [&bytes[..end - 2], &check].concat();
        let with_id = Header::parse(&[&header[..], &[0; DictionaryId::LEN]].concat());
        if with_id.is_ok_and(|(_, len)| len == end)
            || !matches!(Header::parse(&header), Err(Fault::Truncated))
        {
            return bytes[..end].copy_from_slice(&header);
        }
    }
}
