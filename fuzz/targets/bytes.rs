//! The byte models.

#![no_main]

use ctxtree::model::Model;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::samples;

const TARGET: Target = Target { models: [Model::BYTES, Model::BYTES_9], longest_block: 1024 };

libfuzzer_sys::fuzz_target!(init: TARGET.plant(&samples::mixed()), |data: &[u8]| TARGET.run(data));
