//! The stream container: what is read was written in just that way, and a nested stream stays
//! within its room.
//!
//! An input is a script, with a byte for each call of the reader, and a payload.

#![no_main]

use ctxtree::base::error::CodecError;
use ctxtree::base::streams::{StreamReader, StreamWriter};
use ctxtree::model::Options;
use ctxtree::model::nested::{self, Inner};
use ctxtree_fuzz::{NEVER, parts, plant, samples, unless_refused, within_budget, within_memory};

/// Each model has a target of its own, so one quick one stands for all.
const MODEL: Inner = Inner::Sorted;
const ROOM: usize = 300;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    samples::prose().into_iter().zip([0, 5, 130, 200]).map(|(text, len)| {
        let mut writer = StreamWriter::default();
        writer.number(usize::MAX >> len.min(63));
        writer.push(&text[..len]).unwrap();
        writer.push_bare(b"bare").unwrap();
        nested::write(&mut writer, &text[..len], &[MODEL], Options::new(&NEVER)).unwrap();
        parts::joined(&[&[0, 1, 4 << 2 | 2, 3], &writer.finish_with(b"last").unwrap()])
    })
}

fn run(data: &[u8]) {
    let [script, payload] = parts::of(data);
    unless_refused(copy(script, payload));
}

fn copy(script: &[u8], payload: &[u8]) -> Result<(), CodecError> {
    let (mut reader, mut writer) = (StreamReader::new(payload), StreamWriter::default());
    let mut room = ROOM;
    for &step in script.iter().take(16) {
        let argument = step >> 2;
        match step % 4 {
            0 => {
                let number = reader.number(usize::MAX >> argument)?;
                assert!(number <= usize::MAX >> argument);
                writer.number(number);
            }
            1 => writer.push(within_memory(0, || reader.stream())?)?,
            2 => writer.push_bare(reader.bare_stream(argument.into())?)?,
            _ => writer.push_bare(pass_nested(&mut reader, &mut room)?)?,
        }
    }
    let rest = reader.clone().last();
    assert_eq!(reader.finish().is_ok(), rest.is_empty());
    assert_eq!(writer.finish_with(rest)?, payload);
    Ok(())
}

/// Reads a nested stream, and returns the bytes that held it.
fn pass_nested<'a>(
    reader: &mut StreamReader<'a>,
    room: &mut usize,
) -> Result<&'a [u8], CodecError> {
    let (unread, before, len) = (reader.clone().last(), *room, nested::peek_len(reader));
    let memory = 1 + before + MODEL.codec().decoder_memory(before);
    let work = || nested::read(reader, &[MODEL], room, Options::new(&NEVER));
    let stream = within_budget(memory, before, work)?;
    assert_eq!((len, *room + stream.len()), (Ok(stream.len()), before));
    Ok(&unread[..unread.len() - reader.clone().last().len()])
}
