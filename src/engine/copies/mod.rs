//! Codes a block's copies, and the edits between them.
//!
//! Its contexts are the bytes that were restored so far and those at the source, so the decoder
//! restores the block as it reads.

mod guesses;
mod text;
mod values;

use self::guesses::Guesses;
use self::text::Text;
use self::values::{Field, Values};
use crate::base::cancel::{Cancel, Pulse};
use crate::base::error::{CodecError, require};
use crate::base::hash::table_bits;
use crate::coder::binary::{BitCoder, Decoder, Encoder};
use crate::transform::copies::{Copy, Sources};

const MAX_BITS: u32 = 15;
/// The most that the tables take, and the text that is learned.
pub const MEMORY: usize = (64 << MAX_BITS) + guesses::MEMORY + text::MEMORY + 2 * MAX_LEARNED;
/// Gaps of text may have so many bytes in all.
pub const MAX_TEXT_LEN: usize = 64 << 10;
/// Before such a gap, the text model learns from so many bytes of the block for each of its own, and
/// from so many of the source that it replaces.
const LEARNED_BEFORE: usize = 24;
const LEARNED_REPLACED: usize = 2;
/// The gap counts as longer by this.
const LEARNED_ANYWAY: usize = 64;
/// Forged gaps of one byte must not cost more.
const MAX_LEARNED: usize = 2 << 20;

/// What comes before a copy, or instead of one.
const NOTHING: u32 = 0;
const EDIT: u32 = 1;
const KEPT: u32 = 2;
const END: u32 = 3;
const TEXT: u32 = 4;

/// A source is named by the rank of a recent distance, or in one of the two other ways.
const RECENT: usize = 6;
/// It starts so many bytes after the last one's end.
const SKIP: u32 = 6;
const NEW: u32 = 7;
const MAX_SKIP: u64 = 1 << 16;
/// A new source is named by a cell of so many addresses, and by its place from a line's end there.
const CELL: u64 = 64;

/// So many of a source's first bytes predict the copy's length.
const SOURCE_CONTEXT: usize = 48;
/// So does the end of its line, if it is within so many.
const LINE_CONTEXT: usize = 256;

/// Of a copy or of an edit's byte, in the units of a [`Pulse`].
const WORK_PER_VALUE: usize = 64;

/// If the code `holds_text`, nothing is kept for a model.
pub fn write(
    block: &[u8],
    copies: &[Copy],
    holds_text: bool,
    sources: Sources,
    cancel: &Cancel,
) -> Result<Vec<u8>, CodecError> {
    let (mut encoder, mut pulse) = (Encoder::default(), Pulse::new(cancel));
    let (mut model, mut at) = (Model::new(&mut encoder, sources, block.len())?, 0);
    for copy in copies {
        pulse.spend(WORK_PER_VALUE)?;
        if copy.start == at {
            model.gap(&block[..at], NOTHING);
        } else if copy.follows_edit {
            model.gap(&block[..at], EDIT);
            for at in at..copy.start {
                model.edit_byte(&block[..at], block[at], at + 1 == copy.start);
            }
        } else if holds_text {
            model.write_text(block, at..copy.start)?;
        } else {
            model.gap(&block[..at], KEPT);
            model.kept_len(copy.start - at);
        }
        model.copy(&block[..copy.start], copy.distance, copy.size())?;
        at = copy.end;
    }
    if holds_text && at < block.len() {
        model.write_text(block, at..block.len())?;
    } else {
        model.gap(&block[..at], END);
    }
    drop(model);
    Ok(encoder.finish())
}

/// Fills `block`, and refuses a code that leaves it or its sources, or does not use up `kept`.
pub fn read(
    code: &[u8],
    mut kept: &[u8],
    sources: Sources,
    block: &mut [u8],
    cancel: &Cancel,
) -> Result<(), CodecError> {
    let (mut decoder, mut pulse) = (Decoder::new(code), Pulse::new(cancel));
    let (mut model, mut at) = (Model::new(&mut decoder, sources, block.len())?, 0);
    let mut text_left = MAX_TEXT_LEN;
    loop {
        match model.gap(&block[..at], END) {
            NOTHING => {}
            EDIT => loop {
                let (byte, is_last) = model.edit_byte(&block[..at], 0, false);
                require(at < block.len() && !model.coder.is_overrun())?;
                (block[at], at) = (byte, at + 1);
                pulse.spend(WORK_PER_VALUE)?;
                if is_last {
                    break;
                }
            },
            KEPT => {
                let len = model.kept_len(1);
                require(len <= kept.len().min(block.len() - at))?;
                block[at..at + len].copy_from_slice(&kept[..len]);
                (kept, at) = (&kept[len..], at + len);
            }
            TEXT => {
                let len = model.kept_len(1);
                require(len <= text_left.min(block.len() - at))?;
                let (text, coder) = model.text_after(&block[..at], len, block.len())?;
                block[at..at + len].fill_with(|| text.code(coder, 0));
                (at, text_left) = (at + len, text_left - len);
                cancel.check()?;
                if at == block.len() {
                    break;
                }
            }
            END => break,
            _ => return Err(CodecError::Malformed),
        }
        let (distance, len) = model.copy(&block[..at], 1, 1)?;
        require(len <= block.len() - at && !model.coder.is_overrun())?;
        restore(sources, &mut block[..at + len], at, distance)?;
        at += len;
        pulse.spend(WORK_PER_VALUE)?;
    }
    require(kept.len() == block.len() - at && !model.coder.is_overrun())?;
    block[at..].copy_from_slice(kept);
    Ok(())
}

/// Fills `block` from `at` on. If it overlaps its source, each step doubles what can be copied.
fn restore(
    sources: Sources,
    block: &mut [u8],
    mut at: usize,
    distance: u64,
) -> Result<(), CodecError> {
    let mut address = sources.base() + at as u64 - distance;
    while at < block.len() {
        let (done, rest) = block.split_at_mut(at);
        let source = sources.starting(done, address);
        let len = source.len().min(rest.len());
        require(len > 0)?;
        rest[..len].copy_from_slice(&source[..len]);
        at += len;
        if address < sources.base() {
            address += len as u64;
        }
    }
    Ok(())
}

/// Each method is given the block as far as it is `done`, and writes its values or reads them.
struct Model<'a, C> {
    coder: &'a mut C,
    values: Values,
    guesses: Guesses,
    /// Made for the first gap of text, and how far into the block it has learned.
    text: Option<Text>,
    learned: usize,
    sources: Sources<'a>,
    /// Newest first.
    distances: [u64; RECENT],
    /// Of the last copy: where it ends in the block, its length, and how its source was named.
    end: usize,
    len: u32,
    way: u32,
    /// The kinds of the latest gaps, the newest in the lowest three bits.
    gaps: u32,
}

impl<'a, C: BitCoder> Model<'a, C> {
    fn new(coder: &'a mut C, sources: Sources<'a>, size: usize) -> Result<Self, CodecError> {
        let values = Values::new(table_bits(size / 32, 8, MAX_BITS))?;
        Ok(Self {
            coder,
            values,
            guesses: Guesses::default(),
            text: None,
            learned: 0,
            sources,
            distances: [0; RECENT],
            end: 0,
            len: 0,
            way: 0,
            gaps: 0,
        })
    }

    /// The next two bytes if the last copy had gone on, and the last four, the nearest highest.
    fn neighbours(&self, done: &[u8]) -> (u32, u32) {
        let address = self.sources.base() + done.len() as u64 - self.distances[0];
        let replaced = u16::from_be_bytes(self.sources.peek(done, address));
        (replaced.into(), done.last_chunk().map_or(0, |&last| u32::from_le_bytes(last)))
    }

    fn gap(&mut self, done: &[u8], kind: u32) -> u32 {
        let (replaced, last) = self.neighbours(done);
        let (values, contexts) = (&mut self.values, [self.gaps % 64, last >> 24, replaced]);
        let key = u64::from((self.gaps % 64) << 16 | replaced);
        let kind = self.guesses.code(self.coder, (Field::Gap, key), kind, |coder| {
            values.nibble(coder, (Field::Gap, 0), contexts, 3, kind)
        });
        self.gaps = self.gaps << 3 | kind;
        kind
    }

    /// A byte of an edit, and whether it is the last.
    fn edit_byte(&mut self, done: &[u8], byte: u8, is_last: bool) -> (u8, bool) {
        let (replaced, last) = self.neighbours(done);
        let (old, next_old) = (replaced >> 8, replaced & 0xFF);
        let place = (done.len() - self.end).min(255) as u32;
        let (values, len) = (&mut self.values, self.len & 0xFFFF);
        let key = u64::from(last >> 8) << 16 | u64::from(replaced);
        let both = u32::from(byte) << 1 | u32::from(is_last);
        let both = self.guesses.code(self.coder, (Field::EditByte, key), both, |coder| {
            let start = place.min(2);
            let contexts =
                [start, last >> 24, last >> 8, old << 2 | start, last >> 24 << 16 | replaced];
            let byte = u32::from(values.byte(coder, Field::EditByte, contexts, byte));
            let contexts =
                [place << 16 | len, byte << 8 | next_old, next_old, byte << 24 | last >> 8];
            byte << 1 | values.nibble(coder, (Field::EditEnds, 0), contexts, 1, both)
        });
        ((both >> 1) as u8, both & 1 == 1)
    }

    fn write_text(&mut self, block: &[u8], gap: std::ops::Range<usize>) -> Result<(), CodecError> {
        self.gap(&block[..gap.start], TEXT);
        self.kept_len(gap.len());
        let (text, coder) = self.text_after(&block[..gap.start], gap.len(), block.len())?;
        block[gap].iter().for_each(|&byte| _ = text.code(coder, byte));
        Ok(())
    }

    /// The text model, once it has learned what bears on a gap of `len` bytes.
    fn text_after(
        &mut self,
        done: &[u8],
        len: usize,
        size: usize,
    ) -> Result<(&mut Text, &mut C), CodecError> {
        let text = match &mut self.text {
            Some(text) => text,
            none => none.insert(Text::new(size)?),
        };
        if text.seen() < MAX_LEARNED {
            let weight = len + LEARNED_ANYWAY;
            // Before the first copy, the source is the same place in the reference.
            let here = self.sources.base() + done.len() as u64;
            let source =
                if self.distances[0] == 0 { self.sources.offset } else { here - self.distances[0] };
            for address in (source..here).take(LEARNED_REPLACED * weight) {
                text.learn(self.sources.peek::<1>(done, address)[0]);
            }
            let start = self.learned.max(done.len().saturating_sub(LEARNED_BEFORE * weight));
            done[start..].iter().for_each(|&byte| text.learn(byte));
        }
        self.learned = done.len() + len;
        Ok((text, self.coder))
    }

    fn kept_len(&mut self, len: usize) -> usize {
        let len = self.values.number(self.coder, Field::KeptLen, [0, self.len], len as u64 - 1) + 1;
        usize::try_from(len).unwrap_or(usize::MAX)
    }

    /// A copy's distance and its length.
    fn copy(&mut self, done: &[u8], distance: u64, len: usize) -> Result<(u64, usize), CodecError> {
        let distance = self.distance(done, distance)?;
        self.len = self.copy_len(done, len as u32);
        self.end = done.len().saturating_add(self.len as usize);
        require(self.len > 0).map(|()| (distance, self.len as usize))
    }

    fn distance(&mut self, done: &[u8], distance: u64) -> Result<u64, CodecError> {
        let gap = (done.len() - self.end) as u64;
        let resumed = self.distances[0] + gap;
        let skip = resumed.wrapping_sub(distance);
        let way = match self.distances.iter().position(|&recent| recent == distance) {
            Some(0) => 0,
            _ if skip < MAX_SKIP.min(distance / 4) => SKIP,
            rank => rank.map_or(NEW, |rank| rank as u32),
        };
        let (kind, replaced) = (self.gaps % 8, self.neighbours(done).0 >> 8);
        let short_gap = gap.min(255) as u32;
        let contexts = [8 * self.way + kind, short_gap, 8 * replaced + kind];
        let (values, key) =
            (&mut self.values, u64::from(short_gap << 16 | contexts[0] << 8 | replaced));
        self.way = self.guesses.code(self.coder, (Field::Source, key), way, |coder| {
            values.nibble(coder, (Field::Source, 0), contexts, 3, way)
        });
        let distance = match self.way {
            SKIP => resumed.saturating_sub(self.values.number(
                self.coder,
                Field::Skip,
                [kind, short_gap],
                skip,
            )),
            NEW => self.new_distance(done, distance)?,
            rank => *self.distances.get(rank as usize).ok_or(CodecError::Malformed)?,
        };
        let here = self.sources.base() + done.len() as u64;
        require((1..=here).contains(&distance))?;
        let rank = self.distances.iter().position(|&recent| recent == distance);
        self.distances[..=rank.unwrap_or(RECENT - 1)].rotate_right(1);
        self.distances[0] = distance;
        Ok(distance)
    }

    fn new_distance(&mut self, done: &[u8], distance: u64) -> Result<u64, CodecError> {
        let here = self.sources.base() + done.len() as u64;
        let address = here.saturating_sub(distance);
        let back = self.values.number(self.coder, Field::Cell, [0], here / CELL - address / CELL);
        let start = CELL * (here / CELL).checked_sub(back).ok_or(CodecError::Malformed)?;
        let cell: [u8; CELL as usize] = self.sources.peek(done, start);
        let (line_end, context) =
            memchr::memchr(b'\n', &cell).map_or((0, here % 8), |at| (at as u64, 8));
        let place = (address.wrapping_sub(line_end) % CELL) as u8;
        let place = self.values.byte(self.coder, Field::Place, [context as u32], place);
        Ok(here.saturating_sub(start + (line_end + u64::from(place)) % CELL))
    }

    /// It is guessed as what it adds to the length of its source's first line.
    fn copy_len(&mut self, done: &[u8], len: u32) -> u32 {
        let address = self.sources.base() + done.len() as u64 - self.distances[0];
        let source: [u8; LINE_CONTEXT] = self.sources.peek(done, address);
        let line = memchr::memchr(b'\n', &source[1..]).map_or(0, |at| at as u32 + 1);
        let (values, last_len, named) =
            (&mut self.values, self.len, 8 * (self.gaps % 8) + self.way);
        let in_full = |coder: &mut C| {
            let first = u32::from_le_bytes([source[0], source[1], source[2], source[3]]);
            let contexts =
                [named, last_len, first, crc32fast::hash(&source[..SOURCE_CONTEXT]), line];
            let len = values.number(coder, Field::Len, contexts, u64::from(len) - 1) + 1;
            u32::try_from(len).unwrap_or(0).wrapping_sub(line)
        };
        let key = (Field::Len, named.into());
        self.guesses.code(self.coder, key, len.wrapping_sub(line), in_full).wrapping_add(line)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{prose, seeded};
    use crate::transform::copies::kept_bytes;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn any_copies_come_back_and_no_changed_code_panics(
            steps in vec((0..4usize, any::<bool>(), prop_oneof![4 => Just(99), 1 => 1..300usize], 1..30usize), 1..30),
            holds_text: bool,
            flip: (usize, u8),
        ) {
            let (mut all, mut copies) = (prose(1, 300), Vec::new());
            let base = all.len();
            for (gap, is_edit, distance, len) in steps {
                all.extend(&b"new"[..gap]);
                let copy = Copy::new(all.len() - base, all.len() - base + len, distance as u64);
                copies.push(Copy { follows_edit: is_edit, ..copy });
                (0..len).for_each(|_| all.push(all[all.len() - distance]));
            }
            let ((reference, block), cancel) = (all.split_at(base), Cancel::default());
            let (sources, mut back) = (Sources { reference, ..Sources::default() }, vec![0; block.len()]);
            let mut code = write(block, &copies, holds_text, sources, &cancel).unwrap();
            let kept = kept_bytes(block, &copies).unwrap();
            let kept = if holds_text { &[] } else { &kept[..] };
            read(&code, kept, sources, &mut back, &cancel).unwrap();
            prop_assert_eq!(&back, block);
            let at = flip.0 % code.len();
            code[at] ^= flip.1;
            let outcome = read(&code, kept, sources, &mut back, &cancel);
            prop_assert!(matches!(outcome, Ok(()) | Err(CodecError::Malformed)));
        }
    }
}
