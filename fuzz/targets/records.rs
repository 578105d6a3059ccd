//! The records models, with every splitter and at every effort.

#![no_main]

use ctxtree::model::{Level, Model, Options};
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::{NEVER, plant, samples};

const TARGET: Target =
    Target { models: [Model::RECORDS, Model::RECORDS_9], longest_block: 1 << 13 };

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| TARGET.run(data));

/// Only a longer table is fitted.
fn seeds() -> impl Iterator<Item = Vec<u8>> {
    [(4, 40), (5, 45), (6, 12), (5, 120)].into_iter().flat_map(|(level, rows)| {
        let options = Options::new(&NEVER).at(Level::new(level).unwrap());
        TARGET.seeds(&samples::records(rows), options)
    })
}
