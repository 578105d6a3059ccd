//! Tables and JSON lines as columns: from any text, from the column model's payload of it, and from
//! the facts in an index. Where two of them can be read, they agree.
//!
//! An input is the text, and then forged facts.

#![no_main]

use std::fmt::Debug;

use ctxtree::model::quick::RowGroup;
use ctxtree::model::{Level, Model, Options};
use ctxtree::table::{Dialect, Hints, Kind, Rows, Summary, TableFacts};
use ctxtree_fuzz::{NEVER, in_place, models, parts, plant, samples};

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn options() -> Options<'static> {
    Options::new(&NEVER).at(Level::new(1).unwrap())
}

/// The payload, and the facts if there are any.
fn coded(text: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let payload = models::encode(Model::COLUMNS, text, options()).unwrap();
    let facts = Model::COLUMNS.facts(&payload, text, options()).unwrap();
    (payload, facts.into_iter().flat_map(|fact| fact.bytes).collect())
}

fn seeds() -> Vec<Vec<u8>> {
    samples::records(24).iter().map(|text| parts::joined(&[text, &coded(text).1])).collect()
}

/// The rows, and the path, the kind and the number of the values of each column.
fn outline(summary: &Summary) -> (u64, Vec<impl Debug + PartialEq>) {
    let columns = summary.columns.iter();
    let columns = columns.map(|c| (c.parent, &c.name, c.stats.kinds.first(), c.stats.values));
    (summary.rows, columns.collect())
}

fn run(data: &[u8]) {
    let [text, forged] = parts::of(data);
    let Some(dialect) = &Dialect::guess(text, Hints::default()).filter(|_| !text.is_empty()) else {
        return;
    };
    let listed = |facts| TableFacts::from_bytes(facts)?.summary(dialect);
    if let Some(mut summary) = listed(forged) {
        summary.merge(&summary.clone());
        let path: Vec<_> = summary.columns.iter().take(1).filter_map(|c| c.name.clone()).collect();
        Kind::ALL.iter().for_each(|&kind| _ = summary.bounds(&path, kind));
    }
    let (payload, facts) = coded(text);
    in_place::search(Model::COLUMNS, &payload, text.len(), Some(text));
    let rows = Rows::<Box<RowGroup>>::of_text(text).unwrap();
    let Ok(of_text) = in_place::query(rows, dialect) else { return };
    let rows = in_place::rows(&payload, text.len());
    let of_fields = rows.and_then(|rows| in_place::query(rows, dialect)).ok();
    for other in of_fields.iter().chain(&listed(&facts)) {
        assert_eq!(outline(other), outline(&of_text));
    }
}
