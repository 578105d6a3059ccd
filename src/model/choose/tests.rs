use super::*;
use crate::base::cancel::Cancel;
use crate::model::classify::Kind;
use crate::model::classify::tests::{kind_of, wrapped};
use crate::testing::{noise, prose};
use crate::transform::fields::tests::{fastq, log, table};

fn chosen(block: &[u8], level: Level) -> (Model, usize) {
    let cancel = Cancel::default();
    let (model, payload) =
        encode(&Classified::of(block), Options::new(&cancel).at(level), |_, _| Some(0)).unwrap();
    (model, payload.len())
}

/// What levels 3 and 5 pick. No model that they could have picked may be better.
fn best_picks(block: &[u8]) -> [Model; 2] {
    [(3, [Model::COLUMNS, Model::SORTED]), (5, [Model::RECORDS, Model::BYTES])].map(
        |(level, all)| {
            let (level, cancel) = (Level::new(level).unwrap(), Cancel::default());
            let (model, len) = chosen(block, level);
            for other in all.iter().filter(|&&other| other != model) {
                let payload = other.encode(&Classified::of(block), Options::new(&cancel).at(level));
                assert!(payload.unwrap().is_none_or(|payload| len <= payload.len()), "{other:?}");
            }
            model
        },
    )
}

#[test]
fn tables_and_logs_are_coded_by_their_fields() {
    for block in [table(12_000), log(6000), table(1000)] {
        assert_eq!(best_picks(&block), [Model::COLUMNS, Model::RECORDS]);
    }
}

#[test]
fn lines_that_repeat_beyond_a_sample_are_sorted_at_level_3() {
    for block in [table(2500).repeat(9), fastq(600).repeat(5)] {
        assert_eq!(kind_of(&block), Kind::Records);
        assert_eq!(chosen(&block, Level::new(3).unwrap()).0, Model::SORTED);
    }
}

#[test]
fn numbers_beside_free_text_win_the_block_for_records() {
    let block = wrapped(150_000, |row, line| {
        let cells = (1..9).map(|key| format!("\"k{key}\":{},", row * key * 7919));
        format!("{{{}\"text\":\"{line}\"}}\n", cells.collect::<String>())
    });
    assert_eq!(kind_of(&block), Kind::TextRecords);
    assert_eq!(best_picks(&block), [Model::COLUMNS, Model::RECORDS]);
    assert_eq!(chosen(&block, Level::new(1).unwrap()).0, Model::COLUMNS);
}

#[test]
fn a_sorted_list_is_no_larger_at_level_3_than_at_level_1() {
    let stem = |draws: &[u8]| String::from_iter(draws.iter().map(|d| char::from(b'a' + d % 26)));
    let mut stems: Vec<_> = noise(1, 40_000).chunks(8).map(stem).collect();
    stems.sort();
    let forms = |stem| ["", "ed", "ing", "s"].map(|ending| format!("{stem}{ending}\n"));
    let list: String = stems.iter().flat_map(forms).collect();
    let [first, third] = [1, 3].map(|level| chosen(list.as_bytes(), Level::new(level).unwrap()));
    assert_eq!(third, first);
}

#[test]
fn no_level_pays_for_noise_that_repeats() {
    let block = noise(1, 100_000).repeat(3);
    assert_eq!([3, 5].map(|level| chosen(&block, Level::new(level).unwrap()).0), [Model::QUICK; 2]);
}

#[test]
fn rows_that_repeat_in_part_are_sorted_at_level_3() {
    let cells = |draws: &[u8]| String::from_iter(draws.iter().map(|it| format!("{},", it % 10)));
    let (starts, draws) = (noise(1, 40 * 1024), noise(2, 4 * 6000));
    let row = |draws: &[u8]| {
        let start = usize::from(u16::from_le_bytes([draws[0], draws[1]]) % 1024);
        format!("{}{}0\n", cells(&starts[40 * start..][..40]), cells(&draws[2..]))
    };
    let block: String = draws.chunks(4).map(row).collect();
    assert_eq!(kind_of(block.as_bytes()), Kind::Records);
    assert_eq!(chosen(block.as_bytes(), Level::new(3).unwrap()).0, Model::SORTED);
}

#[test]
fn an_alignment_pays_once_for_each_change() {
    let mut sequences: Vec<Vec<_>> =
        vec![noise(1, 1000).iter().map(|draw| b"ACGT"[usize::from(draw % 4)]).collect()];
    for draws in noise(2, 200 * 9).chunks(9) {
        let mut sequence = sequences[usize::from(draws[0]) % sequences.len()].clone();
        for change in draws[1..].chunks(2) {
            let at = usize::from(u16::from_le_bytes([change[0], change[1]])) % 1000;
            sequence[at] = b"ACGT-"[usize::from(change[1]) % 5];
        }
        sequences.push(sequence);
    }
    let block: Vec<_> =
        sequences.iter().flat_map(|it| [b">s\n", &it[..], b"\n"].concat()).collect();
    assert_eq!(kind_of(&block), Kind::Nucleotides);
    let lens = [1, 3, 5].map(|level| chosen(&block, Level::new(level).unwrap()).1);
    assert!(lens[0] < 3500 && lens.is_sorted_by(|a, b| a >= b), "{lens:?}");
}

#[test]
fn pieces_of_related_sequences_are_not_taken_for_words() {
    let residue = |draw: &u8| b'A' + draw % 20;
    let mut lines = vec![noise(1, 600).iter().map(residue).collect::<Vec<_>>()];
    for draws in noise(2, 600 * 25).chunks(25) {
        let mut line = lines[usize::from(draws[0]) % lines.len()].clone();
        for (part, change) in line.chunks_mut(50).zip(draws[1..].chunks(2)) {
            part[usize::from(change[0]) % 50] =
                if change[1] < 40 { b'-' } else { residue(&change[1]) };
        }
        lines.push(line);
    }
    let block = lines.join(&b'\n');
    let [first, third] = [1, 3].map(|level| chosen(&block, Level::new(level).unwrap()).1);
    assert!(first < 3 * 12 * 600 && third <= first, "{first}, {third}");
}

#[test]
fn long_runs_of_digits_are_not_taken_for_words() {
    let digits: Vec<_> = noise(1, 120_000).iter().map(|draw| b'0' + draw % 8).collect();
    assert!(chosen(&digits, Level::new(1).unwrap()).1 < 49_000);
}

#[test]
fn other_blocks_go_by_the_table_alone() {
    let bases: Vec<_> = noise(1, 9000).iter().map(|draw| b"ACGT"[usize::from(draw % 4)]).collect();
    let at = |block: &[u8]| [1, 3, 5, 9].map(|level| chosen(block, Level::new(level).unwrap()).0);
    assert_eq!(at(&bases), [Model::QUICK, Model::QUICK, Model::DNA, Model::DNA_9]);
    assert_eq!(at(&prose(1, 9000)), [Model::QUICK, Model::SORTED, Model::BYTES, Model::BYTES_9]);
    assert_eq!([at(&noise(1, 9000)), at(b"")], [[Model::STORED; 4]; 2]);
}

#[test]
fn low_memory_keeps_to_the_models_of_the_first_release() {
    for level in (1..=9).filter_map(Level::new) {
        let (model, _) = chosen(&table(700), level.low_on_memory(true));
        assert!((1..=7).contains(&model.id()), "{level:?}: {model:?}");
    }
}
