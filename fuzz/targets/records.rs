//! The records models, with every splitter.

#![no_main]

use ctxtree::model::Model;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::samples;

const TARGET: Target =
    Target { models: [Model::RECORDS, Model::RECORDS_9], longest_block: 1 << 13 };

libfuzzer_sys::fuzz_target!(init: TARGET.plant(&samples::records(40)), |data: &[u8]| TARGET.run(data));
