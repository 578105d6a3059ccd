//! One stream of the static tree: forged trees run as machines, and any symbols come back.
//!
//! An input is a stream's length, its shape and a mode, and then a message's side information and
//! symbols.

#![no_main]

use ctxtree::base::error::CodecError;
use ctxtree::base::streams::{StreamReader, StreamWriter};
use ctxtree::engine::static_tree::plain::{PLAIN, Plain};
use ctxtree::engine::static_tree::{History, MAX_SYMBOLS, Reader, Shape, Writer};
use ctxtree_fuzz::{NEVER, parts, plant, samples, unless_refused, within_budget};

const SHAPES: [Shape; 5] = [
    Shape::new(2, 2, 2),
    Shape::new(16, 16, 16),
    Shape::new(256, 256, 4),
    Shape::new(300, 1, 300).thrifty(),
    Shape::new(MAX_SYMBOLS, MAX_SYMBOLS, 16),
];

const PLAIN_SIDE_INFO: u8 = 1;
/// The side information then holds the symbols to write, again and again.
const ROUND_TRIP: u8 = 6;
/// Both bits make the stream four times as long, which gives it the most lanes.
const LONG: u8 = 24;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn context(shape: Shape) -> impl Fn(History) -> usize {
    move |past| shape.context(past.last % shape.first, past.second % shape.second)
}

fn set_mode(mode: u8) {
    PLAIN.set(if mode & PLAIN_SIDE_INFO == 0 { Plain::Nothing } else { Plain::SideInfo });
}

fn symbols_of(text: &[u8], shape: Shape, len: usize) -> Vec<u16> {
    let symbol = |&byte: &u8| (usize::from(byte) * 17 % shape.symbols) as u16;
    text.iter().map(symbol).cycle().take(len).collect()
}

fn write(shape: Shape, symbols: &[u16]) -> Vec<u8> {
    let (mut writer, mut message) = (Writer::new(&NEVER).unwrap(), Vec::new());
    writer.stream(shape, symbols, context(shape)).unwrap();
    writer.finish(&mut message).unwrap();
    message
}

/// The symbols stay in `symbols` even if the message is refused.
fn read(mut message: &[u8], shape: Shape, symbols: &mut [u16]) -> Result<(), CodecError> {
    // A table of contexts, and nodes of 16 entries for each symbol.
    within_budget((1 << 20) + 400 * symbols.len(), message.len() + symbols.len(), || {
        let mut reader = Reader::new(&mut message, &NEVER)?;
        reader.fill(shape, symbols, &[0u8; 0], |_, past| context(shape)(past))?;
        reader.finish()
    })
}

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (index, shape) in (0..).zip(SHAPES) {
        for (text, len) in samples::prose().iter().zip([40, 600, 5000, 1500]) {
            let head = |mode| [parts::len_bytes(len), [index, mode]].concat();
            seeds.push(parts::joined(&[&head(ROUND_TRIP), text]));
            for mode in [0, PLAIN_SIDE_INFO] {
                set_mode(mode);
                let message = write(shape, &symbols_of(text, shape, len));
                let mut reader = StreamReader::new(&message);
                let lengths = [(); 3].map(|()| reader.number(usize::MAX).unwrap());
                let [side_info, coded, _] = lengths.map(|len| reader.bare_stream(len).unwrap());
                seeds.push(parts::joined(&[&head(mode), side_info, coded]));
            }
        }
    }
    seeds
}

fn run(data: &[u8]) {
    let [head, side_info, coded] = parts::of(data);
    let Some((len, &[shape, mode, ..])) = parts::split_len(head) else { return };
    let shape = SHAPES[usize::from(shape) % SHAPES.len()];
    let len = if mode & LONG == LONG { 4 * len } else { len };
    set_mode(mode);
    if mode & ROUND_TRIP == ROUND_TRIP {
        let symbols = symbols_of(side_info, shape, len);
        let mut restored = vec![0; symbols.len()];
        read(&write(shape, &symbols), shape, &mut restored).unwrap();
        assert!(restored == symbols);
    } else {
        let (mut writer, mut symbols) = (StreamWriter::default(), vec![0; len]);
        [side_info.len(), coded.len(), 0].into_iter().for_each(|len| writer.number(len));
        let message = writer.finish_with(&[side_info, coded].concat()).unwrap();
        unless_refused(read(&message, shape, &mut symbols));
        assert!(symbols.iter().all(|&symbol| usize::from(symbol) < shape.symbols));
    }
}
