use proptest::collection::vec;
use proptest::prelude::*;

use super::follow::{Change, next_match};
use super::*;
use crate::base::cancel::Cancel;
use crate::testing::{noise, seeded};

fn rows(seed: u64, count: usize) -> Vec<Vec<u8>> {
    let row = |bytes: &[u8]| format!("{bytes:?}\n").into_bytes();
    noise(seed, 12 * count).chunks(12).map(row).collect()
}

fn found(block: &[u8], grain: Grain, reference: &[u8]) -> Vec<Copy> {
    let (cancel, sources) = (Cancel::default(), Sources { reference, ..Sources::default() });
    let mut anchors = Anchors::within((block.len() + reference.len()) as u64, true).unwrap();
    anchors.enter_reference(reference, &cancel).unwrap();
    find(block, grain, sources, &mut anchors, &cancel).unwrap()
}

#[test]
fn a_changed_cell_is_an_edit_and_new_rows_are_kept_whole() {
    let (old, new) = (rows(1, 300), rows(2, 3));
    let mut changed = [&old[..100], &new, &old[100..250], &old[252..]].concat();
    changed[30][5] = b'x';
    let block = changed.concat();
    let copies = found(&block, Grain::Lines, &old.concat());
    assert_eq!(kept_bytes(&block, &copies).unwrap()[..], new.concat());
    assert_eq!(copies.len(), 4);
}

#[test]
fn dumps_in_which_every_row_changes_are_followed_throughout() {
    let (table, values) = (rows(1, 3000), noise(2, 6 * 3000));
    let row = |(row, value): (&Vec<u8>, &u8)| [format!("{value},").as_bytes(), row].concat();
    let block: Vec<_> = table.iter().cycle().zip(&values).flat_map(row).collect();
    let (cancel, sources) = (Cancel::default(), Sources::default());
    let mut anchors = Anchors::within(block.len() as u64, false).unwrap();
    let copies = find(&block, Grain::Lines, sources, &mut anchors, &cancel).unwrap();
    assert!(kept_bytes(&block, &copies).unwrap().len() < block.len() / 5);
}

#[test]
fn binary_data_is_kept_in_whole_words() {
    let old = noise(1, 8000);
    let block = [&old[3..3000], &noise(2, 501), &old[3000..]].concat();
    let copies = found(&block, Grain::Words, &old);
    assert_eq!((copies.len(), copies[0].end, copies[1].start), (2, 2992, 3504));
}

#[test]
fn a_repeat_is_followed_past_each_kind_of_change() {
    let rest = noise(1, 100);
    for (old, new) in [(3, 3), (0, 40), (200, 0), (7, 2)] {
        let [one, other] =
            [(2, old), (3, new)].map(|it| [noise(it.0, it.1), rest.clone()].concat());
        assert_eq!(next_match(&one, &other), Some(Change { new, old }));
    }
    assert_eq!(next_match(&rest, &noise(2, 100)), None);
}

#[test]
fn samples_tell_repeats_from_rows_that_are_only_alike() {
    let (dump, others) = (rows(1, 2000).concat(), rows(2, 16_000).concat());
    assert!(recurrence(&dump.repeat(8)).is_some_and(|it| it.has_whole_lines && it.cost == 0));
    assert_eq!(recurrence(&others), None);
    let dated = |day| rows(1, 100).into_iter().flat_map(move |row| [vec![day], row].concat());
    let found = recurrence(&(b'a'..b'q').flat_map(dated).collect::<Vec<_>>());
    assert!(found.is_some_and(|it| !it.has_whole_lines && it.cost < 100), "{found:?}");
}

#[test]
fn rows_in_another_order_recur_one_by_one() {
    let table = rows(1, 1009);
    let dumps = (1..9).flat_map(|step| (0..1009).map(move |row| row * step * 31 % 1009));
    let block: Vec<_> = dumps.flat_map(|row| table[row].clone()).collect();
    let seen = recurrence(&block).unwrap();
    assert!(seen.grain == Grain::Rows && (22_000..26_000).contains(&seen.cost), "{seen:?}");
    assert!(ends_with_old_lines(&block) && !ends_with_old_lines(&table.concat()));
    assert!(kept_bytes(&block, &found(&block, Grain::Rows, &[])).unwrap().len() < block.len() / 6);
}

#[test]
fn a_quarter_of_a_table_four_times_over_is_new() {
    let table = rows(1, 6000).concat();
    assert!(novelty(&table) > 0.95 && novelty(b"") == 1.0);
    assert!((0.22..0.28).contains(&novelty(&table.repeat(4))));
}

#[test]
fn far_repeats_are_those_of_other_blocks() {
    let share = |blocks: &[Vec<u8>]| {
        let mut repeats = FarRepeats::default();
        blocks.iter().for_each(|block| repeats.add(block));
        repeats.repeated() as f64 / blocks.concat().len() as f64
    };
    let [one, other] = [1, 2].map(|seed| noise(seed, 1 << 20));
    assert!(share(&[one.clone(), one.clone(), one.clone()]) > 0.5);
    assert!(share(&[one.repeat(2), other]) < 0.01);
}

#[test]
fn nothing_is_read_beyond_the_reach_or_from_a_lost_block() {
    let mut history = History::default();
    for (offset, block) in [(0, b"abcd"), (4, b"efgh"), (12, b"mnop")] {
        history.push(offset, Box::new(block), 12);
    }
    assert_eq!(history.piece_at(3), None);
    let sources = Sources { reference: b"R", history: Some(&history), offset: 16, reach: 10 };
    assert_eq!(&sources.peek(b"q", 0), b"R\0\0\0\0\0\0gh\0\0\0\0mnopq\0");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn copies_are_in_order_and_true(
        pieces in vec((0..9000usize, 0..1500usize), 0..20),
        grain in prop_oneof![Just(Grain::Words), Just(Grain::Lines), Just(Grain::Reads)],
        reference_len in 0..6000usize,
    ) {
        let pool = rows(1, 250).concat();
        let block: Vec<_> = pieces.iter().flat_map(|&(at, len)| &pool[at..at + len]).copied().collect();
        let (all, mut end) = ([&pool[..reference_len], &block].concat(), 0);
        for copy in found(&block, grain, &pool[..reference_len]) {
            prop_assert!(end <= copy.start && copy.start < copy.end);
            let source = reference_len + copy.start - copy.distance as usize;
            prop_assert_eq!(&all[source..][..copy.size()], &block[copy.start..copy.end]);
            end = copy.end;
        }
    }
}
