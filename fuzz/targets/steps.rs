//! The steps around a model: any code of copies or UTF-8 is decoded or refused, and any data comes
//! back from a frame with a window and a reference.
//!
//! An input is a size and a mode, a reference, a code of copies, and the bytes that it keeps.

#![no_main]

use ctxtree::engine::copies;
use ctxtree::frame::{
    CodedBlock, Copied, Ending, Links, Matcher, ReferenceId, encode_linked_block,
};
use ctxtree::model::{Level, Options};
use ctxtree::transform::copies::{History, Sources};
use ctxtree::transform::utf16::{self, Form};
use ctxtree_fuzz::{NEVER, parts, plant, samples, unless_refused, within_budget};

/// The kept bytes are then the data to write, in blocks of the size.
const ROUND_TRIP: u8 = 3;
const HOLDS_TEXT: u8 = 4;
const BIG_ENDIAN: u8 = 8;
const MARKED: u8 = 16;
const MAX_BLOCKS: usize = 4;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn matcher(window: u64, reference: &[u8], mode: u8) -> Matcher {
    let level = Level::new(if mode & HOLDS_TEXT == 0 { 1 } else { 5 }).unwrap();
    Matcher::new(window, Some(Box::new(reference.to_vec())), level)
}

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for old in samples::records(30).into_iter().chain(samples::prose()) {
        let old = &old[..old.len().min(1200)];
        let (start, end) = old.split_at(old.len() / 2);
        let new = [end, b"a new line that is no edit, for its length\n", start, b"7", end].concat();
        let wide: Vec<_> = start.iter().flat_map(|&byte| [byte, 0]).collect();
        for mode in [0, HOLDS_TEXT] {
            let head = |len, mode| [&parts::len_bytes(len)[..], &[mode]].concat();
            for data in [&new, &wide] {
                seeds.push(parts::joined(&[&head(1100, mode | ROUND_TRIP), start, b"", data]));
            }
            if let Some(it) = matcher(0, old, mode).search(&new, &NEVER).unwrap() {
                seeds.push(parts::joined(&[&head(new.len(), mode), old, &it.code, &it.kept]));
            }
        }
    }
    seeds
}

fn run(data: &[u8]) {
    let [head, reference, code, kept] = parts::of(data);
    let Some((len, &[mode, ..])) = parts::split_len(head) else { return };
    if mode & ROUND_TRIP == ROUND_TRIP {
        return round_trip(kept, len.max(1), reference, mode);
    }
    // The reference is the block before too, of which half is within reach.
    let (mut history, mut block) = (History::default(), vec![0; len]);
    let offset = reference.len() as u64;
    history.push(0, Box::new(reference.to_vec()), offset);
    let sources = Sources { reference, history: Some(&history), offset, reach: offset / 2 };
    unless_refused(within_budget(copies::MEMORY, code.len() + 4 * len, || {
        copies::read(code, kept, sources, &mut block, &NEVER)
    }));
    let form = Form { is_big_endian: mode & BIG_ENDIAN != 0, is_marked: mode & MARKED != 0 };
    unless_refused(utf16::inverse(kept, form, &mut block));
}

fn round_trip(data: &[u8], block_size: usize, reference: &[u8], mode: u8) {
    let (window, options) = (3 * block_size as u64 / 2, Options::new(&NEVER));
    let options = options.at(Level::new(1).unwrap());
    let (mut matcher, mut history) = (matcher(window, reference, mode), History::default());
    let id = Some(ReferenceId { size: reference.len() as u64, crc: 0 });
    for (offset, block) in (0..).step_by(block_size).zip(data.chunks(block_size)).take(MAX_BLOCKS) {
        let found = matcher.search(block, &NEVER).unwrap();
        matcher.keep(Box::new(block.to_vec()));
        let links = Links { window, reach: found.as_ref().map_or(0, |it| it.reach), reference: id };
        let far = found.as_ref().map(|it| Copied { code: &it.code[..], kept: &it.kept[..] });
        let member = Some((offset, Ending::default()));
        let encoded = encode_linked_block(block, member, (links, far), options).unwrap();
        let (section, mut back) = (encoded.parts().concat(), vec![0; block.len()]);
        let coded = CodedBlock::parse(&section).unwrap();
        if coded.fields.steps.has_far_copies {
            let mut kept = vec![0; coded.kept_len().unwrap()];
            coded.decode_kept(&mut kept, options).unwrap();
            coded.restore(&kept, reference, &history, &mut back, &NEVER).unwrap();
        } else {
            coded.decode(&mut back, options).unwrap();
        }
        assert!(back == block);
        history.push(offset, Box::new(back), window);
    }
}
