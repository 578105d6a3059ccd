//! The block-sorting model, with blocks long enough for several chains.

#![no_main]

use ctxtree::model::Model;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::samples;

const TARGET: Target = Target { models: [Model::SORTED; 2], longest_block: 1 << 16 };

libfuzzer_sys::fuzz_target!(init: TARGET.plant(&blocks()), |data: &[u8]| TARGET.run(data));

fn blocks() -> Vec<Vec<u8>> {
    [samples::mixed(), vec![samples::long()]].concat()
}
