//! The quick model behind its coding: forged counts, choices, layouts, lexicons and symbols.
//!
//! An input is a block's length, its way and its scale, and then the three sections of a plain
//! message. For the column model, the entries of a directory follow the scale, and each has a message.
//! The payload is decoded, searched and queried.

#![no_main]

use ctxtree::base::streams::{StreamReader, StreamWriter};
use ctxtree::engine::static_tree::plain::{PLAIN, Plain};
use ctxtree::model::quick::directory::{self, Part};
use ctxtree::model::{Level, Model, Options};
use ctxtree::table::Hints;
use ctxtree_fuzz::{NEVER, in_place, models, parts, plant, samples};

/// Each scale above this doubles the length, up to that of a whole chunk. Only there do the limits
/// that bound the memory come into force.
const UNSCALED: u8 = 248;
const FIRST_RECORDS: u8 = 3;
const MAX_PARTS: usize = 6;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn seeds() -> Vec<Vec<u8>> {
    PLAIN.set(Plain::Everything);
    let opened = |block: &Vec<u8>| {
        let options = Options::new(&NEVER).at(Level::new(1).unwrap());
        let payload = models::encode(Model::COLUMNS, block, options).unwrap();
        let (way, mut rest) = (payload[0], &payload[2..]);
        let (mut entries, mut messages) = (StreamWriter::default(), vec![rest]);
        if way >= FIRST_RECORDS {
            messages.clear();
            for part in directory::read(&mut rest).unwrap() {
                let entry = [part.strings.len(), part.fields.len(), part.needs.len().min(1)];
                entry.into_iter().for_each(|number| entries.number(number));
                messages.push(part.message);
            }
        }
        let head = [&parts::len_bytes(block.len())[..], &[way, 0], &entries.finish()].concat();
        let sections = messages.into_iter().flat_map(|message| {
            let mut reader = StreamReader::new(message);
            [(); 3]
                .map(|()| reader.number(usize::MAX).unwrap())
                .map(|len| reader.bare_stream(len).unwrap())
        });
        let seed = parts::joined(&[&head[..]].into_iter().chain(sections).collect::<Vec<_>>());
        assert!(decode(&seed).as_ref() == Some(block));
        seed
    };
    [samples::quick(), samples::records(12)].concat().iter().map(opened).chain(greedy()).collect()
}

/// The longest chunk, of words and of records, with as many of everything as it may have.
fn greedy() -> [Vec<u8>; 2] {
    let message = |way: u8, side_info: &[usize], streams: &[&[u8]]| {
        let mut writer = StreamWriter::default();
        side_info.iter().for_each(|&side| writer.number(side));
        parts::joined(&[&[255, 255, way, 255], &writer.finish(), &streams.join(&0)])
    };
    let mut layout = StreamWriter::default();
    // One field of strings, with two links to itself. A plain symbol is one more than it says.
    [1, 1, 1 << 21, 2, 1, 1].into_iter().for_each(|number| layout.number(number));
    let (layout, mut symbols) = (layout.finish(), StreamWriter::default());
    layout.iter().for_each(|&byte| symbols.number(usize::from(byte) + 1));
    let (most, strings) = ((1 << 30) - 1, 1 << 21);
    let side_info = [layout.len(), strings + 2, 0, 0, most, 0, 0, 0, most, 0, strings];
    [
        message(1, &[1, 1, 2, most, most], &[b"\x01", b"b\x81\x02", b"\x01", b"\x01", b"\x01"]),
        message(3, &side_info, &[&symbols.finish(), b"\x0B"]),
    ]
}

fn run(data: &[u8]) {
    decode(data);
}

fn decode(data: &[u8]) -> Option<Vec<u8>> {
    let [head, sections @ ..] = parts::of::<{ 1 + 3 * MAX_PARTS }>(data);
    let (len, &[way, scale, ref entries @ ..]) = parts::split_len(head)? else { return None };
    let len = len << scale.saturating_sub(UNSCALED);
    let mut messages = sections.chunks(3).map(|sections| {
        let mut writer = StreamWriter::default();
        sections.iter().for_each(|section| writer.number(section.len()));
        writer.finish_with(&sections.concat()).unwrap()
    });
    let (mut entries, mut all) = (StreamReader::new(entries), Vec::new());
    while let [Ok(strings), Ok(fields), Ok(needs)] = [(); 3].map(|()| entries.number(1 << 30)) {
        // A part needs all the earlier ones, or none.
        let (needs, message) = ((0..all.len() * needs.min(1)).collect(), messages.next()?);
        all.push(Part { strings: 0..strings, fields: 0..fields, needs, message, check: None });
    }
    let (model, chunk) = match all.len() {
        0 => (Model::QUICK, messages.next()?),
        _ => (Model::COLUMNS, directory::write(&all).unwrap()),
    };
    let payload = &[&[way, 0], &chunk[..]].concat();
    let text = models::decode(model, payload, len, Options::new(&NEVER));
    in_place::search(model, payload, len, text.as_deref());
    if let Ok(mut rows) = in_place::rows(payload, len)
        && let Ok(Some(dialect)) = rows.guess_dialect(Hints::default())
    {
        let _ = in_place::query(rows, &dialect);
    }
    text
}
