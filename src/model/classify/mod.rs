//! What a block is. Every question that an encoder asks of a block's content is answered here.
//!
//! Each block has one [`Kind`], which every level reads. An answer is worked out when it is first
//! asked for, and kept. No decoder runs this: it can change without a new model id.

mod binary;
mod digits;
mod noise;
mod nucleotides;
pub mod sample;
#[cfg(test)]
pub mod tests;
mod text;

use std::cell::OnceCell;

use self::text::ByteClasses;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::coder::rans::Frequencies;
use crate::transform::{copies, fields};

/// Shorter blocks cannot repay a layout and plans, or a vocabulary. A fuzzer needs both in short
/// ones too.
pub const MIN_LEN_FOR_RECORDS: usize = if cfg!(fuzzing) { 100 } else { 16 << 10 };
const MIN_LEN_FOR_WORDS: usize = if cfg!(fuzzing) { 100 } else { 200_000 };
const MIN_LEN_FOR_CHARACTERS: usize = if cfg!(fuzzing) { 100 } else { 100_000 };
/// The percentage of new text up to which JSON lines are [`Kind::Records`]. Tables and reads,
/// whose fields are beyond doubt, may have twice as much. Any lines pass for a log, markup and code
/// too, so a log may have half as much. [`Kind::TextRecords`] may have twice as much again.
const MAX_TEXT_PERCENT: usize = 35;
/// Few marks nearly always mean prose, and never a log. This many bytes tell it from a table.
const PROSE_SAMPLE: usize = 8 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Bare or FASTA.
    Nucleotides,
    /// With many control bytes.
    Binary,
    /// Tables, JSON lines, logs and reads.
    Records,
    /// Lines that may be records, but have much free text.
    TextRecords,
    /// Text that is mostly letters and white space.
    Prose,
    /// Any other text, such as markup and code.
    Markup,
}

impl Kind {
    pub fn has_fields(self) -> bool {
        matches!(self, Self::Records | Self::TextRecords)
    }
}

#[derive(Clone)]
pub struct Classified<'a> {
    pub block: &'a [u8],
    /// Whether it only stands for a longer block.
    pub is_sample: bool,
    kind: OnceCell<Kind>,
    byte_classes: OnceCell<ByteClasses>,
    records: OnceCell<fields::Sample>,
    novelty: OnceCell<f64>,
}

impl<'a> Classified<'a> {
    pub fn of(block: &'a [u8]) -> Self {
        let (kind, byte_classes, records, novelty) = Default::default();
        Self { block, is_sample: false, kind, byte_classes, records, novelty }
    }

    /// A sample of this block, which is taken to be of its kind.
    pub fn with_bytes<'b>(&self, block: &'b [u8]) -> Classified<'b> {
        let is_sample = block.len() < self.block.len();
        Classified { block, is_sample, novelty: OnceCell::new(), ..self.clone() }
    }

    pub fn kind(&self, cancel: &Cancel) -> Result<Kind, CodecError> {
        let has_room = self.block.len() >= MIN_LEN_FOR_RECORDS;
        kept(&self.kind, || self.classify(has_room, cancel)).copied()
    }

    /// The kind of a longer block of the same data.
    pub fn kind_at_any_length(&self, cancel: &Cancel) -> Result<Kind, CodecError> {
        self.classify(true, cancel)
    }

    fn classify(&self, may_be_records: bool, cancel: &Cancel) -> Result<Kind, CodecError> {
        if nucleotides::prevail(self.block) {
            return Ok(Kind::Nucleotides);
        }
        if !self.is_text() {
            let may_be_table = may_be_records && self.byte_classes().have_one_control();
            let is_table = may_be_table && !self.is_periodic() && self.records(cancel)?.is_table;
            let kind = if is_table { kind_of_records(self.records(cancel)?) } else { None };
            return Ok(kind.unwrap_or(Kind::Binary));
        }
        let text = if self.is_prose() { Kind::Prose } else { Kind::Markup };
        let first_look = || fields::Sample::within(self.block, PROSE_SAMPLE, cancel);
        let is_prose = |look: fields::Sample| look.is_log || kind_of_records(&look).is_none();
        if !may_be_records || self.is_periodic() || (self.is_prose() && is_prose(first_look()?)) {
            return Ok(text);
        }
        Ok(kind_of_records(self.records(cancel)?).unwrap_or(text))
    }

    /// Whether control bytes are rare.
    pub fn is_text(&self) -> bool {
        self.byte_classes().are_of_text()
    }

    /// Whether it repeats with a short period nearly everywhere.
    pub fn is_periodic(&self) -> bool {
        text::is_periodic(self.block)
    }

    /// Whether digits and punctuation are rare.
    pub fn is_prose(&self) -> bool {
        self.byte_classes().are_of_prose()
    }

    /// Whether a search for frequent words could pay. In binary data, runs of letters are
    /// accidents, and making words of them only blurs the contexts.
    pub fn may_have_words(&self) -> bool {
        self.block.len() >= MIN_LEN_FOR_WORDS && self.is_text()
    }

    /// Whether it is long enough for a vocabulary of characters, and in a script that needs one.
    pub fn is_unspaced(&self) -> bool {
        self.block.len() >= MIN_LEN_FOR_CHARACTERS
            && self.is_text()
            && self.byte_classes().are_unspaced()
    }

    /// Whether much of it is JSON's escapes, such as `\u732b`.
    pub fn is_escaped(&self) -> bool {
        self.byte_classes().are_escaped()
    }

    /// What a trial cut into fields shows.
    pub fn records(&self, cancel: &Cancel) -> Result<&fields::Sample, CodecError> {
        kept(&self.records, || fields::Sample::of(self.block, cancel))
    }

    /// The share of its strings that did not come before. It reads the whole block.
    pub fn novelty(&self) -> f64 {
        *self.novelty.get_or_init(|| copies::novelty(self.block))
    }

    /// Whether the block is x86 machine code. It reads the whole block.
    pub fn is_x86(&self) -> bool {
        binary::is_x86(self.block)
    }

    /// The distance, from 2 to below `limit`, at which binary data best repeats its layout.
    pub fn stride(&self, limit: usize) -> Option<usize> {
        binary::stride(self.block, limit)
    }

    /// Whether bytes are evenly spread and nothing recurs. Most blocks are dismissed early.
    pub fn looks_random(&self) -> bool {
        noise::looks_random(self.block)
    }

    /// The frequencies of the bytes, if they are independent draws such as base64 of noise.
    pub fn random_digits(&self, cancel: &Cancel) -> Result<Option<Frequencies>, CodecError> {
        digits::frequencies(self.block, cancel)
    }

    fn byte_classes(&self) -> &ByteClasses {
        self.byte_classes.get_or_init(|| ByteClasses::of(self.block))
    }
}

fn kind_of_records(sample: &fields::Sample) -> Option<Kind> {
    let most = if sample.is_table {
        2 * MAX_TEXT_PERCENT
    } else if sample.is_log {
        MAX_TEXT_PERCENT / 2
    } else {
        MAX_TEXT_PERCENT
    };
    let kind = if sample.text_share <= most { Kind::Records } else { Kind::TextRecords };
    (sample.text_share <= 2 * most).then_some(kind)
}

/// `OnceCell::get_or_try_init`, which is not yet stable.
fn kept<T, E>(cell: &OnceCell<T>, work_out: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    match cell.get() {
        Some(value) => Ok(value),
        None => work_out().map(|value| cell.get_or_init(|| value)),
    }
}
