//! The word model over characters.

#![no_main]

use ctxtree::model::Model;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::samples;

const TARGET: Target = Target { models: [Model::CHARACTERS; 2], longest_block: 2048 };

libfuzzer_sys::fuzz_target!(init: TARGET.plant(&samples::unspaced()), |data: &[u8]| TARGET.run(data));
