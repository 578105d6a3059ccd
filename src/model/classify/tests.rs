use super::*;
use crate::testing::{noise, prose};
use crate::transform::fields::tests::every_kind;

pub fn kind_of(block: &[u8]) -> Kind {
    Classified::of(block).kind(&Cancel::default()).unwrap()
}

/// Each line of some prose, as `wrap` writes it.
pub fn wrapped(len: usize, wrap: impl Fn(usize, &str) -> String) -> Vec<u8> {
    let text = String::from_utf8(prose(1, len)).unwrap();
    text.lines().enumerate().map(|(row, line)| wrap(row, line)).collect::<String>().into_bytes()
}

#[test]
fn records_of_every_sort_are_records_unless_they_are_few() {
    for (index, block) in every_kind(2000).iter().enumerate() {
        assert_eq!(kind_of(block), Kind::Records, "{index}");
        let few = Classified::of(&block[..MIN_LEN_FOR_RECORDS - 1]);
        assert!(!few.kind(&Cancel::default()).unwrap().has_fields(), "{index}");
        assert!(few.kind_at_any_length(&Cancel::default()).unwrap().has_fields(), "{index}");
    }
}

#[test]
fn free_text_makes_text_of_records() {
    let json = |fields: usize| {
        let numbers = |row| (0..fields).map(move |key| format!("\"key{key}\":{},", row * key));
        wrapped(99_000, |row, line| {
            format!("{{{}\"text\":\"{line}\"}}\n", numbers(row).collect::<String>())
        })
    };
    assert_eq!(
        [40, 10, 2].map(|fields| kind_of(&json(fields))),
        [Kind::Records, Kind::TextRecords, Kind::Markup]
    );
    assert_eq!(kind_of(&prose(1, 99_000)), Kind::Prose);
}

#[test]
fn a_table_of_words_is_not_prose() {
    let answers = ["Strongly agree with this", "Somewhat disagree with this", "No opinion at all"];
    let row = |draws: &[u8]| {
        draws.iter().map(|&draw| answers[usize::from(draw) % 3]).collect::<Vec<_>>().join(",")
            + "\n"
    };
    let table: String = noise(1, 9000).chunks(6).map(row).collect();
    assert!(Classified::of(table.as_bytes()).is_prose());
    assert_eq!(kind_of(table.as_bytes()), Kind::Records);
}

#[test]
fn padding_leaves_text_text() {
    let padded = |file: &[u8]| [file, &[0; 700]].concat();
    let tar: Vec<_> = prose(1, 99_000).chunks(900).flat_map(padded).collect();
    assert_eq!(kind_of(&tar), Kind::Prose);
    assert_eq!(kind_of(&noise(1, 99_000)), Kind::Binary);
    assert_eq!(kind_of(&b"1,2,3\n".repeat(9000)), Kind::Markup);
}

#[test]
fn scripts_without_spaces_are_told_from_others() {
    let is_unspaced = |line: &[u8]| Classified::of(&line.repeat(9000)).is_unspaced();
    assert!(is_unspaced("<p>吾輩は猫である。</p>\n".as_bytes()));
    assert!(is_unspaced(b"\x8C\xE1\x94\x79\x82\xCD\x94\x4C\x82\xC5\x81\x42\n"));
    assert!(is_unspaced(br#"{"text": "\u543e\u8f29\u306f\u732b"}"#));
    assert!(!is_unspaced("Одно слово, и ещё одно. ".as_bytes()));
    assert!(!is_unspaced(b"\xCE\xE4\xED\xEE \xF1\xEB\xEE\xE2\xEE \xE8 "));
}

#[test]
fn a_sample_has_whole_lines_from_all_over() {
    let block: String = (0..100_000).map(|row| format!("{row:05}\n")).collect();
    let sample = String::from_utf8(sample::lines(block.as_bytes(), 4, 2400).to_vec()).unwrap();
    let mut quarters: Vec<_> =
        sample.lines().map(|row| row.parse::<u32>().unwrap() / 25_000).collect();
    assert!(sample.lines().all(|line| line.len() == 5) && (400..410).contains(&quarters.len()));
    quarters.dedup();
    assert_eq!(quarters, [0, 1, 2, 3]);
}
