//! The quick model, in each of its ways, with streams long enough for several lanes.

#![no_main]

use ctxtree::model::Model;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::samples;

const TARGET: Target = Target { models: [Model::QUICK; 2], longest_block: 1 << 16 };

libfuzzer_sys::fuzz_target!(init: TARGET.plant(&samples::quick()), |data: &[u8]| TARGET.run(data));
