//! The models that use a dictionary, and the short frames that hold their payloads.

#![no_main]

use std::sync::LazyLock;

use ctxtree::frame::{dictionary, records};
use ctxtree::model::{Dictionary, Model, Options};
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::{NEVER, dictionaries, plant, samples};

const TARGET: Target = Target { models: [Model::TRAINED, Model::PRIMED], longest_block: 1024 };

static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(|| {
    let file = dictionaries::trained(&samples::records(20).concat(), 8000);
    dictionary::load(&file, &NEVER).unwrap()
});

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn options() -> Options<'static> {
    Options::new(&NEVER).with(Some(&DICTIONARY))
}

fn seeds() -> Vec<Vec<u8>> {
    let blocks = [samples::records(1), samples::records(9), samples::mixed()].concat();
    let frames = blocks.iter().map(|block| records::encode(block, options()).unwrap());
    frames.filter(|frame| is_short(frame)).chain(TARGET.seeds(&blocks, options())).collect()
}

fn is_short(frame: &[u8]) -> bool {
    frame.starts_with(&[0xC1])
}

fn run(data: &[u8]) {
    if is_short(data) {
        records::decode(data, TARGET.longest_block, options()).unwrap();
    } else {
        TARGET.run_with(data, Options::new(&NEVER).with(Some(&DICTIONARY)));
    }
}
