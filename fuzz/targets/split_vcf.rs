//! The splitter for VCF: forward, then inverse.

#![no_main]

use ctxtree::transform::fields::RecordKind::Vcf;
use ctxtree_fuzz::splitters::{plant, run};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(init: plant(Vcf), |text: &[u8]| -> Corpus { run(Vcf, text) });
