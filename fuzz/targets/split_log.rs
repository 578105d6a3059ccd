//! The splitter for logs: forward, then inverse.

#![no_main]

use ctxtree::transform::fields::RecordKind::Log;
use ctxtree_fuzz::splitters::{plant, run};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: plant(Log), |text: &[u8]| -> Corpus { run(Log, text) });
