//! `tests/test_arrow.py` compares values with pyarrow's. These tests compare the text, the fields
//! and the facts of one table, and forge what a reader is given.

use proptest::prelude::*;

use super::arrays::Wanted;
use super::*;
use crate::base::cancel::Cancel;
use crate::testing::seeded;
use crate::transform::fields::{Fields, Sample, split, string_value};

fn text(is_json: bool) -> Vec<u8> {
    let row = |n: usize| match is_json {
        true => format!("{{\"a\":{n},\"b\":[{}],\"c\":{{\"d\":\"x{}\"}}}}\n", n % 3, n % 7),
        false => format!("{n},{}.5,\"w,{}\",2020-01-{:02}\n", n % 9, n % 4, 1 + n % 28),
    };
    let header = if is_json { "{}\n" } else { "a,b,c,d\n" };
    [header.into()].into_iter().chain((0..90).map(row)).collect::<String>().into()
}

fn fields_of(text: &[u8]) -> Fields {
    let cancel = Cancel::default();
    split(text, &Sample::of(text, &cancel).unwrap(), &cancel).unwrap().unwrap().fields
}

fn facts_of(fields: &Fields, len: usize) -> Option<Vec<u8>> {
    let mut facts = FactsWriter::default();
    facts.add((fields, len)).ok()?;
    facts.finish(0)
}

/// Reads each column in one kind, and gives the bytes that this took.
fn read(
    mut rows: Rows<(&Fields, usize)>,
    (dialect, summary): (&Dialect, &Summary),
    kind: Kind,
) -> Result<usize, TableError> {
    let selection = &Selection::new(None, vec![b"c".into()]);
    let preamble = dialect.preamble;
    rows.gather(Request { dialect, selection, preamble, skips_bad_rows: true }, true)?;
    let wanted = summary.columns.iter().map(|column| Wanted {
        parent: column.parent.map(|parent| parent as usize),
        name: column.name.clone(),
        kind,
    });
    let (mut memory, mut used) = (vec![0u64; 1 << 12], 0);
    let mut free: &mut [u8] = bytemuck::cast_slice_mut(&mut memory);
    let mut allocate = |sizes: &[usize]| {
        used += sizes.iter().sum::<usize>();
        let mut take =
            |size: usize| &mut free.split_off_mut(..size.next_multiple_of(8)).unwrap()[..size];
        Ok(sizes.iter().map(|&size| take(size)).collect())
    };
    rows.write(0, &wanted.collect::<Vec<_>>(), &mut allocate)?;
    Ok(used)
}

fn summary_of(
    mut rows: Rows<(&Fields, usize)>,
    dialect: &Dialect,
    skips_bad_rows: bool,
) -> Result<Summary, TableError> {
    let (selection, preamble) = (&Selection::default(), dialect.preamble);
    rows.gather(Request { dialect, selection, preamble, skips_bad_rows }, false)?;
    rows.summary().cloned()
}

/// What the text says of its table; and the fields and the facts, where they can tell.
fn summaries(text: &[u8]) -> Option<(Summary, [Option<Summary>; 2])> {
    let (dialect, fields) = (&Dialect::guess(text, Hints::default())?, &fields_of(text));
    let rows = Rows::of_row_groups(vec![(fields, text.len())]);
    let of_fields = rows.and_then(|rows| summary_of(rows, dialect, true)).ok();
    let facts = facts_of(fields, text.len()).map(|bytes| TableFacts::from_bytes(&bytes).unwrap());
    let of_facts = facts.and_then(|facts| facts.summary(dialect));
    Some((summary_of(Rows::of_text(text).unwrap(), dialect, true).unwrap(), [of_fields, of_facts]))
}

fn assert_rows(text: &str, rows: u64) {
    let (of_text, others) = summaries(text.as_bytes()).unwrap();
    assert_eq!(of_text.rows, rows);
    others.iter().flatten().for_each(|other| assert_eq!(other.rows, rows));
}

fn assert_agreement(text: &[u8]) {
    let outline = |summary: &Summary| {
        let columns = summary.columns.iter();
        let columns = columns.map(|c| (c.name.clone(), c.stats.kinds.first(), c.stats.values));
        (summary.rows, columns.collect::<Vec<_>>())
    };
    let Some((of_text, others)) = summaries(text) else { return };
    for other in others.iter().flatten() {
        assert_eq!(outline(other), outline(&of_text), "{}", text.escape_ascii());
    }
}

#[test]
fn the_facts_are_those_of_the_text() {
    for text in [text(false), text(true)] {
        let dialect = &Dialect::guess(&text, Hints::default()).unwrap();
        let found = summary_of(Rows::of_text(&text).unwrap(), dialect, false).unwrap();
        let (_, [_, listed]) = summaries(&text).unwrap();
        let listed = listed.unwrap();
        assert_eq!((listed.rows, &listed.columns[..2]), (found.rows, &found.columns[..2]));
    }
}

/// A `%` stands for a number.
const CELLS: [&str; 12] = [
    "%",
    "%.5",
    "x%",
    "w",
    "",
    "\"%\"",
    "\"x%\"",
    "\"x\"%",
    "\"%\"x",
    "\"x\"\"%\"",
    "\"x\\\"%\"",
    "\"%,5\"x",
];

#[test]
fn a_header_is_left_out_where_it_was_cut_as_numbers() {
    for cell in CELLS.iter().filter(|cell| cell.contains('%')) {
        let row = |n: usize| format!("y%,{cell}\n").replace('%', &n.to_string());
        let rows = |range: std::ops::Range<usize>| range.map(row).collect::<String>();
        let text = rows(7..90) + &rows(7..90);
        let has_header = Dialect::guess(text.as_bytes(), Hints::default()).unwrap().preamble > 0;
        assert_rows(&text, if has_header { 164 } else { 166 });
    }
}

#[test]
fn a_comment_between_a_title_and_the_table_is_no_row() {
    let rows: String = (0..90).map(|n| format!("{n},{}\n", n % 7)).collect();
    assert_rows(&format!("Title\n#1,2\n{rows}"), 90);
}

#[test]
fn a_bad_row_leaves_no_trace_in_the_columns() {
    let rows: String = (0..90).map(|n| format!("{{\"a\":{{\"c\":{n}}},\"b\":[{n}]}}\n")).collect();
    let (clean, _) = summaries(rows.as_bytes()).unwrap();
    for bad in [r#"{"b":[1,}"#, r#"{"c":1,"b":}"#, r#"{"z":1,"a":{"b":x}}"#, r#"{"b":[],"b":1}"#] {
        let (of_text, others) = summaries(format!("{bad}\n{rows}").as_bytes()).unwrap();
        assert_eq!(of_text, clean);
        others.iter().flatten().for_each(|other| assert_eq!(*other, clean));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn text_fields_and_facts_agree(
        columns in prop::collection::vec(prop::sample::select(&CELLS[..]), 2..4),
        odd_lines in prop::collection::vec(prop::collection::vec(prop::sample::select(
            [&CELLS[..], &["a", "b", "\"a\"", "#", "#%", "Title", "\u{FEFF}a"]].concat()
        ), 1..5), 0..4),
        copies in prop::collection::vec((0..5usize, 0..40usize), 0..3),
    ) {
        let lines = odd_lines.iter().chain([&columns; 40]).enumerate();
        let mut lines: Vec<_> =
            lines.map(|(n, cells)| cells.join(",").replace('%', &n.to_string()) + "\n").collect();
        copies.iter().for_each(|&(from, to)| lines.insert(to, lines[from].clone()));
        assert_agreement(lines.concat().as_bytes());
    }

    #[test]
    fn they_agree_on_a_damaged_table_too(
        is_json: bool,
        edits in prop::collection::vec(
            (prop_oneof![0..150usize, 0..1500usize], 0..3usize, r##"[\[\]{},;:"#\\\r\n a1.e\-]{0,2}"##), 1..5
        ),
    ) {
        let mut text = text(is_json);
        edits.iter().for_each(|(at, len, new)| _ = text.splice(*at..at + len, new.bytes()));
        assert_agreement(&text);
    }

    #[test]
    fn forged_fields_take_little_memory_and_cause_no_panic(
        is_json: bool,
        cells in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![
            0..3i64, any::<i64>(), (0..40usize).prop_map(string_value)
        ]), 0..3),
        links in prop::collection::vec(any::<[prop::sample::Index; 2]>(), 0..2),
        literals in prop::collection::vec((any::<prop::sample::Index>(), r#"[\[\],{}"\n:]"#), 0..2),
        kind in prop::sample::select(&Kind::ALL[..]),
    ) {
        let text = text(is_json);
        let mut fields = fields_of(&text);
        let dialect = Dialect::guess(&text, Hints::default()).unwrap();
        let facts = TableFacts::from_bytes(&facts_of(&fields, text.len()).unwrap()).unwrap();
        let summary = facts.summary(&dialect).unwrap();
        let layout = &mut fields.layout;
        cells.iter().for_each(|(at, value)| *at.get_mut(&mut fields.cells) = *value);
        for [at, target] in links {
            at.get_mut(&mut layout.links).target = target.index(layout.fields.len()) as u32;
        }
        literals.iter().for_each(|(at, text)| *at.get_mut(&mut layout.literals) = text.as_bytes()[0]);
        facts_of(&fields, text.len());
        let rows = Rows::of_row_groups(vec![(&fields, text.len())]);
        let used = rows.and_then(|rows| read(rows, (&dialect, &summary), kind));
        prop_assert!(used.unwrap_or(0) <= 4 * text.len());
    }

    #[test]
    fn forged_facts_cause_no_panic(is_json: bool, at: prop::sample::Index, byte: u8) {
        let text = text(is_json);
        let mut bytes = facts_of(&fields_of(&text), text.len()).unwrap();
        *at.get_mut(&mut bytes) = byte;
        let dialect = Dialect::guess(&text, Hints::default()).unwrap();
        if let Some(summary) = TableFacts::from_bytes(&bytes).and_then(|f| f.summary(&dialect)) {
            let mut twice = summary.clone();
            twice.merge(&summary);
            prop_assert!(twice.columns.len() >= summary.columns.len());
            Kind::ALL.iter().for_each(|&kind| _ = twice.bounds(&[b"a".into()], kind));
        }
    }

    #[test]
    fn any_text_is_refused_or_read(text in "[a1,;\t \"\\\\#\r\n{}:]{0,40}", header: Option<bool>) {
        let text = text.as_bytes();
        if let Some(dialect) = &Dialect::guess(text, Hints { header, separator: None }) {
            prop_assert!(summary_of(Rows::of_text(text)?, dialect, true)?.rows as usize <= text.len());
            prop_assert!(dialect.whole_rows(text) <= text.len());
        }
    }
}
