//! The records models with their nested streams stored, so that forged layouts, plans and patterns
//! reach the field tree.
//!
//! An input is the parts of one row group: its head, the description, the text, the bases, and the
//! streams of packed digits, cells and qualities.

#![no_main]

use ctxtree::base::streams::{StreamReader, StreamWriter};
use ctxtree::engine::field_tree::plan::{Context, Operand, Place, Plan, Precision};
use ctxtree::model::nested::{self, Inner};
use ctxtree::model::{Level, Model, Options};
use ctxtree_fuzz::{NEVER, models, parts, plant, samples};

const MODELS: [Model; 4] =
    [Model::RECORDS, Model::RECORDS_9, Model::OLD_RECORDS, Model::OLD_RECORDS_9];
const LONGEST_BLOCK: usize = 1 << 14;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn seeds() -> Vec<Vec<u8>> {
    let blocks = [samples::records(8), samples::records(50)].concat();
    let at_levels = |block| [(0, 5), (0, 6), (1, 9)].map(|(which, at)| opened(block, which, at));
    blocks
        .iter()
        .map(Vec::as_slice)
        .flat_map(at_levels)
        .flatten()
        .chain((0..=4).map(slowest))
        .collect()
}

/// The most visits and contexts, of which `depth` are nested, and 63 predicted bits in each cell.
fn slowest(depth: usize) -> Vec<u8> {
    let (len, mut description) = (40, vec![1, 1, 120, 1, 1]);
    let context = |index: usize| Context {
        parent: if index < depth { index } else { 0 },
        term: (Operand::PlaceInRow, Precision::Coarse),
    };
    let mut plan =
        Plan { residual_bits: 63, contexts: (0..15).map(context).collect(), ..Plan::default() };
    // Zeros decode to the last token, which is that of the longest residual.
    plan.tokens.0 = vec![(0, 0), (195, 1)];
    Place { column: 0, columns: 2 }.write(&mut description, &plan);
    let head = [parts::len_bytes(len), [1, depth as u8], [1, 0]].concat();
    parts::joined(&[&head, &description, b"\n", b"", b"", &[0; 40]])
}

fn opened(block: &[u8], which: usize, level: u8) -> Option<Vec<u8>> {
    let options = Options::new(&NEVER).at(Level::new(level).unwrap());
    let payload = models::encode(MODELS[which], block, options)?;
    let reader = &mut StreamReader::new(&payload);
    let unnested = |reader: &mut StreamReader| {
        use Inner::*;
        let models = [Bytes, Bytes9, Sorted, Words, Words9, Dna, Dna9];
        nested::read(reader, &models, &mut block.len().saturating_mul(9), options).unwrap()
    };
    let [_, len, blend, slots] = [(); 4].map(|()| reader.number(usize::MAX).unwrap());
    let head = [parts::len_bytes(len), [which as u8, blend as u8], [slots as u8, 0]].concat();
    let [description, text] = [(); 2].map(|()| unnested(reader));
    // The `records` target has the bases of the quick predictor.
    reader.number(0).ok()?;
    let bases = unnested(reader);
    let [packed, cells, qualities] = [(); 3].map(|()| reader.stream().unwrap());
    let seed = parts::joined(&[&head, &description, &text, &bases, packed, cells, qualities]);
    assert!(decode(&seed).as_deref() == Some(block));
    Some(seed)
}

fn run(data: &[u8]) {
    decode(data);
}

fn decode(data: &[u8]) -> Option<Vec<u8>> {
    let [head, description, text, bases, streams @ ..] = parts::of::<7>(data);
    let (len, &[which, blend, slots, ..]) = parts::split_len(head)? else { return None };
    let (len, options) = (1 + (len - 1) % LONGEST_BLOCK, Options::new(&NEVER));
    let writer = &mut StreamWriter::default();
    let store = |writer: &mut _, stream| nested::write(writer, stream, &[], options).unwrap();
    [0, len, blend.into(), slots.into()].into_iter().for_each(|number| writer.number(number));
    store(writer, description);
    store(writer, text);
    writer.number(0);
    store(writer, bases);
    streams.iter().for_each(|stream| writer.push(stream).unwrap());
    let payload = std::mem::take(writer).finish();
    models::decode(MODELS[usize::from(which % 4)], &payload, len, options)
}
