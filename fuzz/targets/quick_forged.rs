//! The quick model behind its coding: forged counts, choices, layouts, lexicons and symbols.
//!
//! An input is a block's length and its way, and then the three sections of a plain message.

#![no_main]

use ctxtree::base::streams::{StreamReader, StreamWriter};
use ctxtree::engine::static_tree::plain::{PLAIN, Plain};
use ctxtree::model::{Model, Options};
use ctxtree_fuzz::{NEVER, models, parts, plant, samples};

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn seeds() -> Vec<Vec<u8>> {
    PLAIN.set(Plain::Everything);
    let opened = |block: &Vec<u8>| {
        let payload = models::encode(Model::QUICK, block, Options::new(&NEVER)).unwrap();
        let mut reader = StreamReader::new(&payload);
        let [way, _, lengths @ ..] = [(); 5].map(|()| reader.number(usize::MAX).unwrap());
        let [notes, symbols, bits] = lengths.map(|len| reader.bare_stream(len).unwrap());
        let head = [&parts::len_bytes(block.len())[..], &[way as u8]].concat();
        let seed = parts::joined(&[&head, notes, symbols, bits]);
        assert!(decode(&seed).as_ref() == Some(block));
        seed
    };
    [samples::quick(), samples::records(12)].concat().iter().map(opened).collect()
}

fn run(data: &[u8]) {
    decode(data);
}

fn decode(data: &[u8]) -> Option<Vec<u8>> {
    let [head, sections @ ..] = parts::of::<4>(data);
    let (len, way) = parts::split_len(head)?;
    let mut writer = StreamWriter::default();
    [usize::from(*way.first()?), 0].into_iter().for_each(|number| writer.number(number));
    sections.iter().for_each(|section| writer.number(section.len()));
    let payload = writer.finish_with(&sections.concat()).unwrap();
    models::decode(Model::QUICK, &payload, len, Options::new(&NEVER))
}
