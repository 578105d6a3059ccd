//! The quick model, in each of its ways, with streams long enough for several lanes.

#![no_main]

use ctxtree::model::Model;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::samples;

const TARGET: Target = Target { name: "quick", models: [Model::QUICK; 2], longest_block: 1 << 16 };

libfuzzer_sys::fuzz_target!(init: TARGET.plant(&blocks()), |data: &[u8]| TARGET.run(data));

fn blocks() -> Vec<Vec<u8>> {
    let licence = include_bytes!("../../LICENSE-APACHE").to_vec();
    [samples::mixed(), samples::fasta(), vec![licence, samples::long()]].concat()
}
