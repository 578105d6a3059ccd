//! Made-up records of every kind, and round trips through the splitters.

use std::fmt::Write;

use proptest::prelude::*;

use super::*;
use crate::base::cancel::Cancel;
use crate::testing::{noise, prose, seeded};

/// `rows` records, each written by `row` from its number and some random numbers.
fn records(rows: usize, mut row: impl FnMut(&mut String, usize, &[usize])) -> Vec<u8> {
    let draws: Vec<usize> = noise(7, 128 * rows).into_iter().map(usize::from).collect();
    let mut text = String::new();
    draws.chunks(128).enumerate().for_each(|(index, draws)| row(&mut text, index, draws));
    text.into_bytes()
}

const CITIES: [&str; 5] = ["Oslo", "Lima", "\"Paris, Texas\"", "Kyiv", "Pune"];

/// The zone follows from the city, and the total from the two amounts.
pub fn table(rows: usize) -> Vec<u8> {
    let body = records(rows, |text, row, draws| {
        let (city, net, tax) = (draws[0] % 5, 256 * draws[1] + draws[2], draws[3]);
        let rate = if draws[4] < 9 { "NA".into() } else { format!("0.{:02}", draws[5] % 50) };
        let (name, zone, total) = (CITIES[city], 7 * city, net + tax);
        writeln!(text, "{row:06},{name},{net},{tax},{zone},{total},{rate}").unwrap();
    });
    [b"id,city,net,tax,zone,total,rate\n".to_vec(), body].concat()
}

pub fn json(rows: usize) -> Vec<u8> {
    records(rows, |text, row, draws| {
        let (user, tags) = (draws[0] % 20, vec!["\"a\\\"b\""; draws[1] % 3].join(","));
        let extra = if draws[2] < 99 { format!(",\"ms\":{}", draws[3]) } else { String::new() };
        let user = format!("{{\"id\":{user},\"name\":\"user {user}\"}}");
        writeln!(text, "{{\"n\":{row},\"user\":{user},\"tags\":[{tags}]{extra}}}").unwrap();
    })
}

/// A job is closed a few lines after it was opened.
pub fn log(rows: usize) -> Vec<u8> {
    let mut open = Vec::new();
    records(rows, |text, row, draws| {
        write!(text, "2024-02-29 10:{:02}:{:02}.{:03} ", row / 600 % 60, row / 10 % 60, row % 10)
            .unwrap();
        if open.len() > draws[0] % 16 {
            writeln!(text, "INFO closed job 0x{:x}", open.remove(draws[1] % open.len())).unwrap();
        } else {
            let job = draws[2..8].iter().fold(1, |job, draw| job << 8 | draw);
            writeln!(text, "INFO opened 0x{job:x} for 10.0.0.{} at /a/b.c", draws[1] % 8).unwrap();
            open.push(job);
        }
    })
}

fn read(draws: &[usize]) -> (String, String) {
    let genome = noise(3, 400);
    let bases = genome[draws[0]..][..100].iter().map(|draw| b"ACGT"[usize::from(draw % 4)] as char);
    let qualities =
        (0..100).map(|at| (73 - draws[at] * draws[at + 1] * at / 400_000) as u8 as char);
    (bases.collect(), qualities.collect())
}

pub fn fastq(rows: usize) -> Vec<u8> {
    records(rows, |text, row, draws| {
        let ((bases, qualities), name) = (read(draws), format!("run.{row} lane:{}", draws[120]));
        writeln!(text, "@{name}\n{bases}\n+{name}\n{qualities}").unwrap();
    })
}

pub fn sam(rows: usize) -> Vec<u8> {
    records(rows, |text, row, draws| {
        let ((bases, qualities), place) = (read(draws), 10 * row + draws[120] % 10);
        writeln!(text, "r{row}\t0\tchr1\t{place}\t60\t100M\t*\t0\t0\t{bases}\t{qualities}\tNM:i:0")
            .unwrap();
    })
}

pub fn vcf(rows: usize) -> Vec<u8> {
    records(rows, |text, row, draws| {
        write!(text, "1\t{}\t.\tA\tG\t.\tPASS\tDB;DP={}\tGT:DP", 99 * row, draws[0]).unwrap();
        for (sample, draw) in draws[1..20].iter().enumerate() {
            write!(text, "\t0|{}:{}", draw / 240, 3 * sample + draw % 2).unwrap();
        }
        text.push('\n');
    })
}

pub fn every_kind(rows: usize) -> [Vec<u8>; 6] {
    [table, json, log, fastq, sam, vcf].map(|make| make(rows))
}

/// Records of one kind, cut short at both ends, with scraps of syntax put in anywhere.
pub fn untidy() -> impl Strategy<Value = Vec<u8>> {
    let scraps =
        ["\n", "\r\n", "\r", "\"", ",", "\t", ":", "\0", "{", "]", "\\", "-", "0", "+\n", "\x1B"];
    let edit = (any::<prop::sample::Index>(), 0..3usize, prop::sample::select(scraps.to_vec()));
    let kinds = prop::sample::select(every_kind(60).to_vec());
    (kinds, 0..300usize, prop::collection::vec(edit, 0..20)).prop_map(|(text, cut, edits)| {
        let mut text = text[cut..text.len() - cut / 2].to_vec();
        for (at, removed, scrap) in edits {
            let at = at.index(text.len() - removed);
            text.splice(at..at + removed, scrap.bytes());
        }
        text
    })
}

fn round_trip(text: &[u8]) -> Split {
    round_trip_within(text, layout::MAX_VISITS).unwrap()
}

fn round_trip_within(text: &[u8], visits: usize) -> Option<Split> {
    let cancel = Cancel::default();
    let sample = Sample::of(text, &cancel).unwrap().with_names();
    let cut = || split_within(text, visits, &sample, &cancel).unwrap();
    let (split, copy) = (cut()?, cut()?);
    let (mut description, mut literals) = (Vec::new(), Vec::new());
    split.fields.layout.write(&mut description, &mut literals);
    let layout = Layout::read(&mut Reader(&description), &mut Reader(&literals), split.len);
    assert_eq!(layout.as_ref(), Ok(&split.fields.layout));
    let mut joined = vec![0; split.len];
    join(copy.fields, &mut joined).unwrap();
    assert!(joined == text[..split.len]);
    Some(split)
}

fn forms(split: &Split) -> Vec<(&str, &str)> {
    let fields = split.names.iter().zip(&split.fields.layout.fields);
    let own = fields.filter(|(_, field)| field.visits > 10).skip(1);
    own.map(|(name, field)| (name.as_str(), field.form.name())).collect()
}

#[test]
fn every_kind_is_known_and_leaves_little_text() {
    for (text, kind) in every_kind(400).iter().zip(RecordKind::ALL) {
        let split = round_trip(text);
        assert_eq!((split.kind, split.len), (kind, text.len()));
        assert!(
            split.fields.strings.total_bytes() + split.fields.layout.literals.len() < 500,
            "{kind:?}"
        );
    }
}

#[test]
fn fields_are_named_and_typed() {
    let table = round_trip(&table(300));
    assert_eq!(forms(&table)[..2], [("id", "integer"), ("city", "string")]);
    assert_eq!(forms(&table)[6], ("rate", "decimal"));
    assert_eq!(
        forms(&round_trip(&json(300)))[1..3],
        [("user.id", "integer"), ("user.name", "integer")]
    );
    let log = round_trip(&log(300));
    let types: Vec<_> = forms(&log).into_iter().map(|(_, form)| form).collect();
    assert_eq!(types, ["time", "hex", "address", "string", "hex"]);
}

#[test]
fn the_commas_of_a_log_make_no_table() {
    for line in
        ["[{n}s][info][gc,heap] freed {n}", "read({n}, \"ab\", 9) = 9", "10:00:00,{n} a, b, c"]
    {
        let text = records(200, |text, row, _| {
            writeln!(text, "{}", line.replace("{n}", &(100 + row).to_string())).unwrap();
        });
        assert_eq!(round_trip(&text).kind, RecordKind::Log, "{line}");
    }
    let text = records(200, |text, row, _| writeln!(text, "{row},a (b),\"(c, d\"").unwrap());
    assert_eq!(round_trip(&text).kind, RecordKind::Table);
}

#[test]
fn names_and_versions_that_recur_in_a_log_are_taken_whole() {
    let mut packages = Vec::new();
    let text = records(1600, |text, row, draws| {
        if row % 8 == 0 {
            let name: String =
                draws[..7].iter().map(|draw| char::from(b'g' + *draw as u8 % 16)).collect();
            let part =
                |at: usize| format!("{}{}", draws[at], [".", "-", "+", "~"][draws[at + 9] % 4]);
            let version: String = (10..13 + draws[9] % 4).map(part).collect();
            packages.push(format!("{name} version {version}1"));
        }
        let package = &packages[packages.len().saturating_sub(1 + draws[8] % 6)];
        writeln!(text, "10:00:00 {} {package}", ["fetch", "unpack", "record"][draws[7] % 3])
            .unwrap();
    });
    let visits = round_trip(&text).fields.layout.visits();
    assert!(visits < 5 * 1600, "{visits}");
}

#[test]
fn a_cell_with_a_template_is_cut_alike_in_every_row() {
    for gap in ["\t", ",", "  "] {
        let text = records(400, |text, row, draws| {
            let (name, gene) = (["a", "\"b, c\"", "dd"][draws[0] % 3], 256 * draws[1] + draws[2]);
            writeln!(text, "{row}{gap}gene_{gene}_rank_{}{gap}{name}{gap}x\r", draws[3]).unwrap();
        });
        let split = round_trip(&text);
        let types: Vec<_> = forms(&split).into_iter().map(|(_, form)| form).collect();
        assert_eq!(types, ["integer", "integer", "integer", "string", "string"], "{gap:?}");
    }
}

#[test]
fn files_end_to_end_are_each_cut_in_their_own_way() {
    let semicolons = table(400).iter().map(|&b| if b == b',' { b';' } else { b }).collect();
    let files = [every_kind(400).to_vec(), vec![semicolons]].concat();
    for gap in [&[][..], &[0; 700]] {
        let text = files.join(gap);
        let fields = round_trip(&text).fields;
        let left = [fields.strings.total_bytes(), fields.layout.literals.len()];
        assert!(left[0] + left[1] < text.len() / 16, "{left:?} of {}", text.len());
    }
}

#[test]
fn prose_and_noise_are_mostly_text() {
    for text in [prose(1, 100_000), noise(1, 100_000)] {
        assert!(Sample::of(&text, &Cancel::default()).unwrap().text_share > 80);
    }
}

#[test]
fn extreme_shapes_come_back() {
    let wide = ["1,".repeat(100_000), "\n".into()].concat().repeat(3);
    let deep = ["[".repeat(10_000), "1".into(), "]".repeat(10_000), "\n".into()].concat().repeat(9);
    let lines = ["\n", "\r", "a\n", "1\r\n", ",\n", "\"\n", "@\n"].map(|line| line.repeat(3000));
    for text in [wide, deep].iter().chain(&lines) {
        assert_eq!(round_trip(text.as_bytes()).len, text.len());
    }
}

#[test]
fn a_row_group_that_runs_out_of_visits_ends_with_a_whole_row() {
    let text = b"1,2,3,4,5\n".repeat(100);
    let rows = |visits| round_trip_within(&text, visits).map(|split| split.len as f64 / 10.0);
    // The first line is taken whole, in two visits. Each other takes six.
    assert_eq!([0, 3, 60, 63].map(rows), [None, Some(1.0), Some(10.0), Some(11.0)]);
}

#[test]
fn so_does_one_that_runs_out_of_fields() {
    let text = records(layout::MAX_LINKS / 4, |text, row, _| {
        writeln!(text, r#"{{"id":{row},"key{row}":1}}"#).unwrap();
    });
    let len = round_trip(&text).len;
    assert!(len < text.len() && text[..len].ends_with(b"}\n"), "{len}");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_rows_that_fit_come_back(text in untidy(), visits in 3..400usize) {
        if let Some(split) = round_trip_within(&text, visits) {
            prop_assert!(split.fields.layout.visits() <= visits);
        }
    }

    #[test]
    fn untidy_records_come_back(text in untidy()) {
        prop_assert_eq!(round_trip(&text).len, text.len());
    }

    #[test]
    fn any_jumble_of_syntax_comes_back(text in "[-0-2a-cx,;\t\"\\\\{}\\[\\]:./@+ \r\n]{1,400}") {
        prop_assert_eq!(round_trip(text.as_bytes()).len, text.len());
    }
}

#[test]
fn rows_that_are_alike_come_back_around_one_that_is_not() {
    // The odd row falls first, last and within a tile, and the last tile ends with the text.
    for (rows, odd) in [(640, 0), (640, 255), (640, 256), (641, 300), (642, 641), (769, 513)] {
        let row = |row| match row == odd {
            true => format!("{row},odd,1,2\r\n"),
            false => format!("{row},a longer text {},{}\n", row % 7, row * row),
        };
        let text: String = (0..rows).map(row).collect();
        assert_eq!(round_trip(text.as_bytes()).len, text.len());
    }
}
