use std::collections::BTreeSet;

use proptest::prelude::*;

use super::records::prelude;
use super::*;
use crate::base::simd::Path;
use crate::testing::{noise, prose, seeded};
use crate::transform::fields::tests::{every_kind, untidy};
use crate::transform::fields::{Field, Sample, string_of};

type Write = fn(&mut Writer, &[u8]) -> Result<bool, CodecError>;
type Read = fn(&mut Reader, &mut [u8]) -> Result<(), CodecError>;

/// Each way by itself, so that it is also given what the classifier would keep from it.
const WAYS: &[(Write, Read)] = &[
    (|writer, data| bytes::write(writer, data).map(|()| true), bytes::read),
    (
        |writer, text| match words::tokens(text, writer.cancel)? {
            Some(tokens) => words::write(writer, tokens).map(|()| true),
            None => Ok(false),
        },
        words::read,
    ),
    (|writer, text| fasta::write(writer, text, bases::write), fasta::read),
];

/// All of `text` as one row group.
fn row_group(text: &[u8], level: u8) -> Option<Vec<u8>> {
    let (cancel, effort) = (Cancel::default(), Level::new(level).unwrap().tier().quick);
    let sample = Sample::of(text, &cancel).unwrap();
    let facts = &mut FactsWriter::default();
    records::write(text, &sample, text.len(), effort, facts, &cancel)
        .unwrap()
        .map(|(.., coded)| coded)
}

fn open<'a>(mut coded: &'a [u8], len: usize) -> Result<RowGroup<'a>, CodecError> {
    static NEVER: Cancel = Cancel::watched_by(|| false);
    RowGroup::open(&mut coded, (Format::Columns, len), &NEVER)
}

fn joined(coded: &[u8], len: usize) -> Result<Vec<u8>, CodecError> {
    let mut text = vec![0xAA; len];
    open(coded, len)?.join(&mut text).map(|()| text)
}

/// A field's values, as they are spelled.
fn spelled(row_group: &RowGroup, field: usize) -> Vec<Vec<u8>> {
    let (Field { form, values, .. }, [cells, _]) =
        (&row_group.layout().fields[field], row_group.cells(field));
    let spell = |row| match string_of(cells.get(row)) {
        Some(string) => row_group.strings().get(string).to_vec(),
        None => format!("{} {}", form.name(), cells.get(row)).into_bytes(),
    };
    (0..values.len()).map(spell).collect()
}

fn message(write: Write, data: &[u8]) -> Option<Vec<u8>> {
    let (cancel, mut message) = (Cancel::default(), Vec::new());
    let mut writer = Writer::new(&cancel).unwrap();
    write(&mut writer, data).unwrap().then(|| writer.finish(&mut message).unwrap())?;
    Some(message)
}

fn data(read: Read, message: &[u8], len: usize) -> Result<Vec<u8>, CodecError> {
    let (cancel, mut data) = (Cancel::default(), vec![0xAA; len]);
    let mut reader = Reader::new(&mut &message[..], &cancel)?;
    read(&mut reader, &mut data)?;
    reader.finish().map(|()| data)
}

fn encode(block: &[u8]) -> Vec<u8> {
    Format::Columns
        .encode(&Classified::of(block), Options::new(&Cancel::default()))
        .unwrap()
        .unwrap()
}

fn decode(payload: &[u8], len: usize) -> Result<Vec<u8>, CodecError> {
    let mut block = vec![0xAA; len];
    Format::Columns.decode(payload, &mut block, Options::new(&Cancel::default())).map(|()| block)
}

/// The payload's length, once it is known to be of this way and to come back on every path.
fn size(way: Way, block: &[u8]) -> usize {
    let payload = encode(block);
    assert_eq!(Way::from_byte(payload[0]), Some(way));
    assert!(decode(&payload, block.len()).unwrap() == block);
    Path::Portable.force(|| {
        assert!(encode(block) == payload);
        assert!(decode(&payload, block.len()).unwrap() == block);
    });
    payload.len()
}

fn bases(seed: u64, len: usize) -> Vec<u8> {
    noise(seed, len).iter().map(|&draw| b"ACGT"[usize::from(draw % 4)]).collect()
}

fn other_strand(bases: &[u8]) -> Vec<u8> {
    let complement = |base| b"TGCA"[b"ACGT".iter().position(|other| other == base).unwrap()];
    bases.iter().rev().map(complement).collect()
}

fn wrapped(sequence: &[u8], line_end: &[u8]) -> Vec<u8> {
    sequence.chunks(60).flat_map(|line| [line, line_end].concat()).collect()
}

/// The same words, with each letter spelled as `spell` does.
fn respelled(text: &[u8], spell: impl Fn(u32) -> String) -> Vec<u8> {
    let spelled = |&byte: &u8| match byte {
        b'a'..=b'z' => spell(u32::from(byte - b'a')).into_bytes(),
        _ => vec![byte],
    };
    text.iter().flat_map(spelled).collect()
}

#[test]
fn words_beat_bytes_in_every_script() {
    let text = prose(1, 200_000);
    let from = |first: u32| move |letter| char::from_u32(first + letter).unwrap().to_string();
    let scripts = [0x61, 0x430, 0x915, 0xE01, 0x4E00].map(|first| respelled(&text, from(first)));
    let escaped = respelled(&text, |letter| format!("\\u{:04x}", 0x430 + letter));
    let legacy = text.iter().map(|&byte| byte | u8::from(byte >= b'a') << 7).collect();
    for (script, text) in scripts.iter().chain([&escaped, &legacy]).enumerate() {
        let as_bytes = message(WAYS[0].0, text).unwrap().len();
        assert!(size(Way::Text, text) < as_bytes, "script {script}");
    }
}

#[test]
fn text_that_comes_again_is_nearly_free() {
    let text = prose(1, 100_000);
    assert!(size(Way::Text, &text.repeat(3)) < size(Way::Text, &text) * 21 / 20);
}

#[test]
fn bases_take_two_bits_and_copies_of_either_strand_next_to_none() {
    let first = bases(1, 100_000);
    let mut changed = first.clone();
    changed.iter_mut().step_by(500).for_each(|base| *base = b'A');
    let sequence =
        [&first[..], &[b'N'; 5000], &other_strand(&first), &changed.to_ascii_lowercase()];
    for line_end in [&b""[..], b"\n", b"\r\n"] {
        let size =
            size(Way::Fasta, &[b">one\n", &wrapped(&sequence.concat(), line_end)[..]].concat());
        assert!((25_000..25_800).contains(&size), "{size}");
    }
}

/// Rows with 32 random bits, 20 of which a later row repeats, and what follows from those.
fn related_columns(seed: u64, rows: usize) -> Vec<u8> {
    let draws: Vec<u32> =
        noise(seed, 4 * rows).chunks(4).map(bytemuck::pod_read_unaligned).collect();
    let mut totals = [0; 16];
    let row = |row: usize| {
        let (key, amount) = (draws[row] as usize % 16, draws[row] / 16 % 256);
        totals[key] += amount;
        let [id, earlier] = [row, row.saturating_sub(3)].map(|row| draws[row] >> 12);
        let (time, total) = (1_700_000_000 + 60 * row, totals[key]);
        let (name, end) = (char::from(b'a' + key as u8), time + amount as usize);
        format!("{time},{key},{amount},{total},{name},{end},{id},{earlier},x\n").into_bytes()
    };
    (0..rows).flat_map(row).collect()
}

#[test]
fn columns_that_follow_from_others_are_nearly_free() {
    let size = size(Way::Records(RecordKind::Table), &related_columns(1, 20_000));
    assert!((80_000..84_000).contains(&size), "{size}");
}

#[test]
fn a_column_needs_few_others_and_damage_elsewhere_does_not_reach_it() {
    // Each column leans on the one before.
    let cells = |draws: &[u8]| {
        let sums =
            draws.iter().scan(0, |sum, draw| Some(std::mem::replace(sum, (*sum + draw / 192) % 9)));
        sums.map(|sum| sum.to_string()).collect::<Vec<_>>().join(",") + "\n"
    };
    let table = noise(1, 40 * 25_000).chunks(40).map(cells).collect::<String>().into_bytes();
    let coded = row_group(&table, 1).unwrap();
    let parts = directory::read(&mut &coded[..]).unwrap();
    let mut closures = Vec::<BTreeSet<usize>>::new();
    for (index, part) in parts.iter().enumerate() {
        let needed = part.needs.iter().flat_map(|&need| closures[need].clone());
        closures.push(needed.chain([index]).collect());
    }
    assert!((8..=14).contains(&closures.iter().map(BTreeSet::len).max().unwrap()));
    let mut damaged = coded.clone();
    damaged[parts[10].message.as_ptr().addr() - coded.as_ptr().addr() + 20] ^= 1;
    for (part, closure) in parts.iter().zip(closures).skip(1) {
        let outcome = open(&damaged, table.len()).unwrap().load(&[part.fields.start]);
        assert_eq!(outcome.is_err(), closure.contains(&10), "{closure:?}");
    }
}

#[test]
fn fields_that_are_loaded_alone_have_the_values_that_all_together_have() {
    for text in [related_columns(1, 10_000), remarks(10_000, 1000), every_kind(3000)[1].clone()] {
        let coded = row_group(&text, 1).unwrap();
        let mut whole = open(&coded, text.len()).unwrap();
        let fields: Vec<_> = (0..whole.layout().fields.len()).collect();
        whole.load(&fields).unwrap();
        for field in fields {
            let mut alone = open(&coded, text.len()).unwrap();
            alone.load(&[field]).unwrap();
            assert!(spelled(&alone, field) == spelled(&whole, field), "field {field}");
        }
    }
}

#[test]
fn fields_beat_bytes_in_every_kind_of_record() {
    for (kind, text) in every_kind(2000).iter().enumerate() {
        assert!(
            size(Way::Records(RecordKind::ALL[kind]), text)
                < message(WAYS[0].0, text).unwrap().len(),
            "kind {kind}"
        );
    }
}

/// A table with a line of prose in every row, of which there are `texts` different ones.
fn remarks(rows: usize, texts: usize) -> Vec<u8> {
    let mut text = prose(1, 40 * texts);
    text.iter_mut().filter(|byte| !byte.is_ascii_alphabetic()).for_each(|byte| *byte = b' ');
    let row = |(row, remark)| [format!("{row},{},", row % 7).as_bytes(), remark, b"\n"].concat();
    text.chunks(40).cycle().take(rows).enumerate().flat_map(row).collect()
}

#[test]
fn above_level_1_a_short_text_and_a_long_one_go_to_stronger_models() {
    for table in [remarks(10_000, 100), remarks(1000, 1000)] {
        let [fastest, thorough] = [1, 3].map(|level| row_group(&table, level).unwrap());
        assert!(thorough.len() < fastest.len() * 97 / 100, "{} {}", thorough.len(), fastest.len());
        assert!(joined(&thorough, table.len()).unwrap() == table);
    }
}

#[test]
fn the_stated_memory_has_room_for_any_nested_prelude() {
    for chunk in (0..=MAX_CHUNK.ilog2()).map(|bits| 1 << bits) {
        for len in [chunk / 64, prelude::limit(chunk).min(prelude::MAX_NESTED)] {
            let nested = prelude::nested_model(len, chunk).codec();
            assert!(
                len + nested.decoder_memory(len) <= Format::Columns.decoder_memory(chunk),
                "{chunk} {len}"
            );
        }
    }
}

#[test]
fn a_table_with_too_many_cells_for_one_chunk_takes_two() {
    let digit = |draws: &[u8]| [b'0' + draws[0] % 2, if draws[1] == 0 { b'\n' } else { b',' }];
    let mut draws = noise(1, 4_400_000);
    draws.iter_mut().skip(1).step_by(2).zip(1..).for_each(|(end, cell)| *end = (cell % 10) as u8);
    let table: Vec<_> = draws.chunks(2).flat_map(digit).collect();
    let payload = encode(&table);
    assert!(
        payload[0] == Way::Records(RecordKind::Table).to_byte()
            && payload[1] != 0
            && payload.len() < table.len() / 15
    );
    assert!(decode(&payload, table.len()).unwrap() == table);
}

#[test]
fn noise_runs_and_periods_cost_next_to_nothing_extra() {
    assert!(size(Way::Bytes, &noise(1, 300_000)) < 300_030);
    assert!(size(Way::Bytes, &noise(1, 100_000).repeat(3)) < 100_100);
    for period in [&[0][..], b"a,b\n", b"ACGT", &prose(1, 700)] {
        assert!(size(Way::Bytes, &period.repeat(300_000 / period.len())) < period.len() + 40);
    }
}

#[test]
fn a_long_block_is_coded_in_chunks() {
    let mut block = vec![0; 2 * MAX_CHUNK + 5];
    block[MAX_CHUNK - 500..][..1000].copy_from_slice(&noise(1, 1000));
    assert!(size(Way::Bytes, &block) < 1200);
}

#[test]
fn a_payload_must_be_whole() {
    let block = prose(1, 2000);
    let payload = encode(&block);
    for len in 0..payload.len() {
        assert_eq!(decode(&payload[..len], block.len()), Err(CodecError::Malformed));
    }
    assert_eq!(decode(&[&payload[..], &[0]].concat(), block.len()), Err(CodecError::Malformed));
    assert_eq!(decode(&payload, block.len() + 1), Err(CodecError::Malformed));
}

#[test]
fn both_directions_stop_on_request() {
    let (cancel, stopped) = (Cancel::default(), CodecError::Cancelled(Cancelled));
    cancel.raise();
    for mut block in [prose(1, 100_000), noise(1, 100_000), bases(1, 100_000)] {
        assert_eq!(
            Format::Columns.encode(&Classified::of(&block), Options::new(&cancel)),
            Err(stopped)
        );
        assert_eq!(
            Format::Columns.decode(&encode(&block), &mut block, Options::new(&cancel)),
            Err(stopped)
        );
    }
}

/// Pieces of every kind, some of them repeated.
fn mixtures() -> impl Strategy<Value = Vec<u8>> {
    let binned = |make: fn(u64, usize) -> Vec<u8>| {
        (0..3u64, 0..1500usize).prop_map(move |(seed, len)| make(seed, len))
    };
    let piece = prop_oneof![
        binned(prose),
        untidy(),
        binned(|seed, len| related_columns(seed, len / 10)),
        binned(|seed, len| noise(seed, len / 10)),
        binned(|seed, len| wrapped(&bases(seed, len), b"\n")),
        binned(|seed, len| other_strand(&bases(seed, len))),
        binned(|seed, len| vec![b" aN"[seed as usize]; len]),
        "(\\\\u00e9|[a-c ]|[ >\r\n\\\\]|é|я|中|ก|क|—|😀){0,80}".prop_map(String::into_bytes),
    ];
    prop::collection::vec(piece, 0..8).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_way_gives_back_what_it_takes(block in mixtures()) {
        for &(write, read) in WAYS {
            if let Some(message) = message(write, &block) {
                prop_assert_eq!(&data(read, &message, block.len()).unwrap(), &block);
            }
        }
        for coded in [1, 3].into_iter().filter_map(|level| row_group(&block, level)) {
            prop_assert_eq!(&joined(&coded, block.len()).unwrap(), &block);
        }
        prop_assert_eq!(decode(&encode(&block), block.len()).unwrap(), block);
    }

    #[test]
    fn damage_gives_an_error_or_bytes_but_no_panic(
        block in mixtures(),
        changes in prop::collection::vec((any::<prop::sample::Index>(), 0..8u8), 20),
    ) {
        let is_calm = |outcome| matches!(outcome, Ok(_) | Err(CodecError::Malformed));
        for &(write, read) in WAYS {
            let Some(message) = message(write, &block) else { continue };
            for (place, bit) in &changes {
                let mut damaged = message.clone();
                *place.get_mut(&mut damaged) ^= 1u8 << bit;
                prop_assert!(is_calm(data(read, &damaged, block.len())));
            }
        }
        // A forger mends the checks.
        for coded in [1, 3].into_iter().filter_map(|level| row_group(&block, level)) {
            for (place, bit) in &changes {
                let owned = |part: directory::Part<&[u8]>| {
                    let directory::Part { strings, fields, needs, message, check } = part;
                    directory::Part { strings, fields, needs, message: message.to_vec(), check }
                };
                let mut parts: Vec<_> = directory::read(&mut &coded[..]).unwrap().into_iter().map(owned).collect();
                let part = usize::from(*bit) % parts.len();
                *place.get_mut(&mut parts[part].message) ^= 1u8 << bit;
                prop_assert!(is_calm(joined(&directory::write(&parts).unwrap(), block.len())));
            }
        }
    }
}
