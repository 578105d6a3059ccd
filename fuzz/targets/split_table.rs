//! The splitter for tables: forward, then inverse.

#![no_main]

use ctxtree::transform::fields::RecordKind::Table;
use ctxtree_fuzz::splitters::{plant, run};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: plant(Table), |text: &[u8]| -> Corpus { run(Table, text) });
