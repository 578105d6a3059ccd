//! The splitter for FASTQ: forward, then inverse.

#![no_main]

use ctxtree::transform::fields::RecordKind::Fastq;
use ctxtree_fuzz::splitters::{plant, run};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: plant(Fastq), |text: &[u8]| -> Corpus { run(Fastq, text) });
