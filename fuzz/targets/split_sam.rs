//! The splitter for SAM: forward, then inverse.

#![no_main]

use ctxtree::transform::fields::RecordKind::Sam;
use ctxtree_fuzz::splitters::{plant, run};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: plant(Sam), |text: &[u8]| -> Corpus { run(Sam, text) });
