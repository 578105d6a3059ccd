use proptest::prelude::*;

use super::explain::{Explanation, explain};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::engine::field_tree::Blend;
use crate::model::classify::Classified;
use crate::model::effort::{RecordsEffort, Strength};
use crate::model::{Codec, Level, Options};
use crate::testing::{noise, seeded};
use crate::transform::fields::tests::{every_kind, fastq, log, table, untidy, vcf};

const LEVELS: [u8; 3] = [5, 6, 9];

fn effort(level: u8) -> RecordsEffort {
    Level::new(level).unwrap().tier().records
}

fn decode(level: u8, payload: &[u8], len: usize) -> Result<Vec<u8>, CodecError> {
    let mut block = vec![0; len];
    effort(level).strength.decode(payload, &mut block, Options::new(&Cancel::default()))?;
    Ok(block)
}

fn round_trip(level: u8, text: &[u8]) -> Option<Vec<u8>> {
    let cancel = Cancel::default();
    let options = Options::new(&cancel).at(Level::new(level).unwrap());
    let payload = effort(level).strength.encode(&Classified::of(text), options).unwrap()?;
    assert!(decode(level, &payload, text.len()).unwrap() == text, "level {level}");
    Some(payload)
}

fn explained(text: &[u8], effort: &RecordsEffort) -> Explanation {
    explain(text, effort, Options::new(&Cancel::default())).unwrap().unwrap()
}

/// The bits that each value of a field takes at level 5.
fn bits(text: &[u8]) -> impl Fn(&str) -> f64 + use<> {
    let parts = explained(text, &effort(5)).parts;
    move |name| {
        let part = parts.iter().find(|part| part.name == name).expect(name);
        8.0 * part.bytes / part.values as f64
    }
}

#[test]
fn every_kind_comes_back_at_every_effort() {
    for (text, level) in every_kind(300).iter().flat_map(|text| LEVELS.map(|level| (text, level))) {
        assert!(round_trip(level, text).unwrap().len() < text.len() / 3);
    }
}

#[test]
fn what_follows_from_other_fields_is_nearly_free() {
    let bits = bits(&table(3000));
    for field in ["id", "zone", "total"] {
        assert!(bits(field) < 0.1, "{field}: {}", bits(field));
    }
    for (field, entropy) in [("city", 2.32), ("net", 16.0), ("tax", 8.0), ("rate", 5.66)] {
        assert!((entropy - 0.1..entropy + 0.3).contains(&bits(field)), "{field}: {}", bits(field));
    }
}

/// A table of 8000 rows, each made from some random numbers below 2^16.
fn drawn_table(header: &str, row: impl Fn([usize; 4]) -> String) -> Vec<u8> {
    let draws = |bytes: &[u8]| {
        [0, 2, 4, 6].map(|at| usize::from(bytes[at]) << 8 | usize::from(bytes[at + 1]))
    };
    let rows: String = noise(5, 8 * 8000).chunks(8).map(|bytes| row(draws(bytes)) + "\n").collect();
    format!("{header}\n{rows}").into_bytes()
}

#[test]
fn a_product_a_quotient_and_a_weighted_mean_cost_only_their_rounding() {
    let bits = bits(&drawn_table("a,b,product,quotient,mean", |[a, b, ..]| {
        let (a, b) = (1000 + a / 8, 1000 + b / 8);
        format!("{a},{b},{},{:.3},{}", a * b, a as f64 / b as f64, (3 * a + 7 * b) / 10)
    }));
    for field in ["product", "quotient", "mean"] {
        assert!(bits(field) < 1.5, "{field}: {}", bits(field));
    }
}

#[test]
fn what_two_columns_settle_together_is_paid_for_once() {
    let fares = noise(6, 2 * 900);
    let bits = bits(&drawn_table("from,to,fare", |[from, to, ..]| {
        let fare = &fares[2 * (from % 30 * 30 + to % 30)..];
        format!("{},{},{}", from % 30, to % 30, usize::from(fare[0]) << 8 | usize::from(fare[1]))
    }));
    // Each of 900 fares has 16 bits, which is 1.8 for each row; and half a bit tells if it is new.
    assert!(bits("fare") < 2.7, "{}", bits("fare"));
}

#[test]
fn a_row_that_repeats_an_earlier_one_in_part_is_found_by_many_small_cells() {
    let kinds = noise(6, 16 * 500);
    let header = String::from_iter((0..16).map(|column| format!("c{column},"))) + "own";
    let bits = bits(&drawn_table(&header, |[kind, own, ..]| {
        let cells = kinds[16 * (kind % 500)..][..16].iter().map(|cell| format!("{},", cell % 4));
        cells.chain([(own % 4).to_string()]).collect()
    }));
    let later: f64 = (8..16).map(|column| bits(&format!("c{column}"))).sum();
    assert!(later < 4.0, "{later} of 16");
}

#[test]
fn the_step_of_a_running_total_can_be_part_of_a_key() {
    let total = std::cell::Cell::new(0);
    let bits = bits(&drawn_table("total,day", |[step, ..]| {
        total.set(total.get() + step % 100);
        format!("{},{}", total.get(), total.get() % 7)
    }));
    assert!(bits("day") < 0.7, "{} of 2.8", bits("day"));
}

fn name_of(draws: [usize; 4]) -> String {
    let letters =
        |draw: usize| [0, 4, 8, 12].map(|shift| char::from(b'g' + (draw >> shift & 15) as u8));
    draws.into_iter().flat_map(letters).collect()
}

#[test]
fn what_a_string_repeats_of_its_row_is_nearly_free() {
    let size = |link: fn(&str, usize) -> String| {
        let text = drawn_table("name,id,link", |draws| {
            let (name, id) = (name_of(draws), draws[0] * draws[1]);
            format!("\"{name}\",{id},{}", link(&name, id))
        });
        round_trip(5, &text).unwrap().len()
    };
    let (plain, linked) = (size(|_, _| "none".into()), size(|name, id| format!("/{name}/x{id}y")));
    assert!(linked < plain + plain / 50, "{linked} {plain}");
}

#[test]
fn strings_with_the_bytes_of_marks_come_back() {
    for (in_name, in_link) in [("\x01", ""), ("", "\x02"), ("\x04", "\x04")] {
        let text = drawn_table("name,link", |draws| {
            let [name, link] = [in_name, in_link].map(|odd| if draws[0] < 99 { odd } else { "" });
            format!("{0}{name},/to/{0}{link}", name_of(draws))
        });
        assert!(round_trip(5, &text).is_some());
    }
}

#[test]
fn an_identifier_that_comes_back_in_another_template_is_paid_for_once() {
    let bits = bits(&log(3000));
    assert!((48.0..49.0).contains(&bits("opened#1")), "{}", bits("opened#1"));
    assert!(bits("job#1") < 6.0, "{}", bits("job#1"));
}

#[test]
fn a_reading_is_coded_against_its_station_a_long_cycle_before() {
    let starts = noise(3, 4 * 2000);
    let row = |row: usize| {
        let station = &starts[4 * (row % 2000)..][..4];
        let [name, start] =
            [0, 2].map(|at| usize::from(station[at]) << 8 | usize::from(station[at + 1]));
        format!("{},s{name}x{},{}\n", row / 2000, row % 2000, start + row / 2000)
    };
    let text: String =
        ["day,station,count\n".into()].into_iter().chain((0..40_000).map(row)).collect();
    assert!(bits(text.as_bytes())("count") < 2.0);
}

#[test]
fn a_few_truncated_rows_do_not_hide_a_key_behind_their_choices() {
    let draws = noise(1, 20_000);
    let row = |(row, draws): (usize, &[u8])| {
        let station = usize::from(draws[0] % 50);
        let reading = station * station * 7919 % 100_000 + usize::from(draws[1] % 4);
        match row % 100 {
            99 => format!("s{station}{}\n", ",0".repeat(31 + row / 100 % 30)),
            _ => format!("s{station}{},{reading}\n", ",0".repeat(60)),
        }
    };
    let text: String = draws.chunks(2).enumerate().map(row).collect();
    let bits = bits(text.as_bytes())("column 62");
    assert!((2.0..3.2).contains(&bits), "{bits}");
}

#[test]
fn a_context_is_found_for_numbers_of_many_sizes() {
    let row = |draws: &[u8]| {
        let number = u64::from_le_bytes(draws[1..].try_into().unwrap()) >> (2 + draws[0] % 48);
        format!("kind {},{number}\n", char::from(b'A' + draws[0] % 48 / 2))
    };
    let text: String = ["kind,number\n".into()]
        .into_iter()
        .chain(noise(4, 9 * 20_000).chunks(9).map(row))
        .collect();
    // Its length has a mean of 37.5 bits, of which the first is known. The kind leaves 2.3 of it
    // open.
    assert!(bits(text.as_bytes())("number") < 40.0);
}

#[test]
fn a_sample_is_coded_against_itself_in_the_row_above() {
    assert!(bits(&vcf(300))("sample.DP[0]") < 1.3);
}

#[test]
fn samples_that_went_alike_in_the_last_rows_predict_each_other() {
    let (founder_of, calls) = (noise(1, 200), noise(2, 8 * 500));
    let row = |(position, calls): (usize, &[u8])| {
        let call =
            |&founder: &u8| ["\t0|0", "\t0|1"][usize::from(calls[usize::from(founder % 8)] % 2)];
        format!(
            "1\t{position}\t.\tA\tC\t.\t.\t.\tGT{}\n",
            founder_of.iter().map(call).collect::<String>()
        )
    };
    let text: String = calls.chunks(8).enumerate().map(row).collect();
    // Alone, each call is a coin's toss. But only 8 of a row's 200 are news.
    let bits = bits(text.as_bytes())("sample.GT[0]");
    assert!((0.04..0.2).contains(&bits), "{bits}");
}

#[test]
fn hashes_cost_their_digits_and_others_among_them_come_back() {
    let row = |(row, bytes): (usize, &[u8])| {
        let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("{row},\"{}\",x\n", if row % 50 == 7 { format!("none {row}") } else { digits })
    };
    let text: String = noise(1, 20 * 1000).chunks(20).enumerate().map(row).collect();
    assert!((19_600..20_100).contains(&round_trip(5, text.as_bytes()).unwrap().len()));
}

#[test]
fn bases_of_any_letters_come_back() {
    let reads = String::from_utf8(fastq(200)).unwrap();
    for text in [reads.replacen("GATT", "GNNT", 9), reads.replace("GA", "ga")] {
        assert_ne!(text, reads);
        LEVELS.into_iter().for_each(|level| drop(round_trip(level, text.as_bytes()).unwrap()));
    }
}

#[test]
fn the_tree_beats_its_deepest_context() {
    let (text, mut effort) = (fastq(400), RecordsEffort { fallbacks: &[], ..effort(9) });
    let [tree, deepest] = [Blend::Weighted, Blend::DeepestAlone].map(|blend| {
        effort.tree.blend = blend;
        explained(&text, &effort).payload_len
    });
    assert!(tree < deepest, "{tree} {deepest}");
}

#[test]
fn a_block_of_several_row_groups_comes_back() {
    let text = ["0,".repeat(40), "1\n".into()].concat().repeat(140_000);
    assert!(explained(text.as_bytes(), &effort(5)).len < text.len());
    assert!(round_trip(5, text.as_bytes()).unwrap().len() < 1000);
}

#[test]
fn a_raised_flag_stops_both_directions() {
    let (text, cancel) = (table(500), Cancel::default());
    let payload = round_trip(5, &text).unwrap();
    cancel.raise();
    let (model, options) = (Strength::Default, Options::new(&cancel));
    assert!(matches!(model.encode(&Classified::of(&text), options), Err(CodecError::Cancelled(_))));
    let decoded = model.decode(&payload, &mut vec![0; text.len()], options);
    assert!(matches!(decoded, Err(CodecError::Cancelled(_))));
}

#[test]
fn damage_gives_an_error_or_wrong_bytes_but_no_panic() {
    for text in every_kind(40) {
        let (payload, mut refused) = (round_trip(5, &text).unwrap(), 0);
        for (at, change) in (0..payload.len()).step_by(payload.len() / 150 + 1).zip(noise(2, 999)) {
            let mut damaged = payload.clone();
            damaged[at] ^= change.max(1);
            refused += usize::from(decode(5, &damaged, text.len()).is_err());
        }
        assert!(refused > 0);
        assert!(decode(5, &payload, text.len() + 1).is_err());
        assert!(decode(5, &payload[..payload.len() - 1], text.len()).is_err());
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn untidy_records_come_back(text in untidy(), level in prop::sample::select(&LEVELS[..])) {
        prop_assert!(round_trip(level, &text).is_some());
    }

    #[test]
    fn numbers_at_the_ends_of_their_range_come_back(
        rows in prop::collection::vec(prop_oneof![any::<i64>(), Just(i64::MIN), Just(i64::MAX), -2..2i64], 40..80),
    ) {
        let text: String = rows.iter().map(|n| format!("{n},{:x},{}\n", n.wrapping_neg(), n / 2)).collect();
        prop_assert!(round_trip(9, text.as_bytes()).is_some());
    }
}
