//! The splitter for JSON lines: forward, then inverse.

#![no_main]

use ctxtree::transform::fields::RecordKind::Json;
use ctxtree_fuzz::splitters::{plant, run};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: plant(Json), |text: &[u8]| -> Corpus { run(Json, text) });
