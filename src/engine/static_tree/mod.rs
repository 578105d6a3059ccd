//! A semi-static context tree: found once for a whole stream, sent, and then run as a machine.
//!
//! Choose it for speed. Nothing adapts, so no symbol waits for the last one's update. A node stays
//! if it saves more than its description takes, which is Rissanen's (1983) way to select contexts.
//! A *message* holds any number of streams, each under its own tree, in three sections: the
//! [`side_info`], with the trees; the symbols; and raw bits. `docs/format/static-tree.md`
//! specifies them.
//!
//! ```
//! # use ctxtree::engine::static_tree::{Reader, Shape, Writer};
//! # let cancel = &ctxtree::base::cancel::Cancel::default();
//! let (text, shape, mut message) = (b"abc".repeat(1000), Shape::new(256, 256, 1), Vec::new());
//! let mut writer = Writer::new(cancel).unwrap();
//! writer.stream(shape, &text, |past| past.last).unwrap(); // The context is the last byte.
//! writer.finish(&mut message).unwrap();
//! let mut reader = Reader::new(&mut &message[..], cancel).unwrap();
//! let decoded = reader.stream::<u8>(shape, text.len(), |past| past.last).unwrap();
//! assert!(message.len() < 50 && decoded[..] == text);
//! ```

pub mod cost;
mod decoding;
mod describe;
mod encoding;
pub mod groups;
mod grow;
mod lanes;
mod machine;
pub mod numbers;
#[cfg(feature = "plain-messages")]
pub mod plain;
mod side_info;
mod symbol;
#[cfg(test)]
mod tests;
mod tree;

use self::groups::Groups;
pub use self::lanes::History;
use self::machine::Machine;
#[cfg(feature = "plain-messages")]
use self::plain::{SideReader, SideWriter};
pub use self::side_info::SideContext;
#[cfg(not(feature = "plain-messages"))]
use self::side_info::{SideReader, SideWriter};
pub use self::symbol::Symbol;
pub use self::tree::{MAX_CONTEXTS, MAX_SYMBOLS, Shape, node_limit};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::leb128;
use crate::base::streams::StreamReader;
use crate::base::table::Table;
use crate::coder::raw_bits::{BitReader, BitWriter};

/// The most symbols in one stream.
pub const MAX_LEN: usize = 1 << 25;

/// An entry of a node takes as long to read as so many symbols.
const ENTRY_WORK: usize = 10;

/// For a stream whose contexts are known beforehand.
#[inline(always)]
pub fn as_given(context: usize, _: History) -> usize {
    context
}

/// Writes a message.
pub struct Writer<'a> {
    side_info: SideWriter,
    coded: Vec<u8>,
    pub bits: BitWriter,
    work: usize,
    pub cancel: &'a Cancel,
}

impl<'a> Writer<'a> {
    pub fn new(cancel: &'a Cancel) -> Result<Self, CodecError> {
        let (side_info, bits) = (SideWriter::new(), BitWriter::default());
        Ok(Self { side_info, coded: Vec::new(), bits, work: 0, cancel })
    }

    /// Writes a number below 2^30. Numbers of one context, which is below 32, should be alike.
    pub fn side(&mut self, context: SideContext, number: usize) {
        debug_assert!(context < describe::MODEL_CONTEXTS);
        self.side_info.put(context, number);
    }

    /// Writes symbols, whose number the reader must know. `context` answers each one's history with
    /// a [`Shape::context`]. It is quickest if it has no branch and no look-up.
    #[inline(always)]
    pub fn stream<S: Symbol>(
        &mut self,
        shape: Shape,
        symbols: &[S],
        context: impl Fn(History) -> usize,
    ) -> Result<(), CodecError> {
        self.stream_given(shape, symbols, &[0u16; 0], |_, past| context(past))
    }

    /// The same, where `context` is also told what is `given` in the symbol's place.
    pub fn stream_given<S: Symbol, G: Symbol>(
        &mut self,
        shape: Shape,
        symbols: &[S],
        given: &[G],
        context: impl Fn(usize, History) -> usize,
    ) -> Result<(), CodecError> {
        debug_assert!(symbols.len() <= MAX_LEN);
        self.cancel.check()?;
        if symbols.is_empty() {
            return Ok(());
        }
        let mut contexts = Table::scratch(symbols.len())?;
        encoding::trace((symbols, given), &mut contexts, context);
        self.traced_stream(shape, symbols, &mut contexts)
    }

    fn traced_stream<S: Symbol>(
        &mut self,
        shape: Shape,
        symbols: &[S],
        contexts: &mut [u16],
    ) -> Result<(), CodecError> {
        #[cfg(feature = "plain-messages")]
        if plain::PLAIN.get() == plain::Plain::Everything {
            plain::write(symbols, &mut self.coded);
            return Ok(());
        }
        let counts = grow::ContextCounts::take(shape, symbols, contexts)?;
        let mut tree = counts.prune();
        describe::write(&mut self.side_info, &mut tree, shape);
        if tree.root.len() > 1 {
            self.work += symbols.len() + ENTRY_WORK * tree.nodes().map(Vec::len).sum::<usize>();
            let (spans, starts) = counts.into_spans(&tree);
            let (spans, room) = (bytemuck::cast_slice(&spans), &mut Table::scratch(symbols.len())?);
            encoding::encode((symbols, contexts), (spans, &starts), room, &mut self.coded);
        }
        Ok(())
    }

    /// About the time that reading has taken so far, in symbols of a stream.
    pub fn work(&self) -> usize {
        self.work
    }

    /// Writes the tree of whole [`groups`] of `symbols`, and returns their states and words.
    pub fn groups(
        &mut self,
        shape: Shape,
        symbols: &[u8],
        contexts: &[u8],
    ) -> Result<Vec<u8>, CodecError> {
        groups::encode(shape, symbols, contexts, |tree| {
            describe::write(&mut self.side_info, tree, shape)
        })
    }

    /// Writes bytes that no tree would shrink, among the coded symbols.
    pub fn verbatim(&mut self, bytes: &[u8]) {
        self.coded.extend_from_slice(bytes);
    }

    /// Appends the message: the lengths of its three sections, then the sections.
    pub fn finish(mut self, output: &mut Vec<u8>) -> Result<(), CodecError> {
        self.end_message(output)
    }

    /// The same, after which another message begins.
    pub fn end_message(&mut self, output: &mut Vec<u8>) -> Result<(), CodecError> {
        let side_info = std::mem::replace(&mut self.side_info, SideWriter::new());
        let (coded, bits) = (std::mem::take(&mut self.coded), std::mem::take(&mut self.bits));
        let sections = [side_info.finish(), coded, bits.finish()];
        self.work = 0;
        let bytes = sections.iter().map(|section| leb128::MAX_LEN + section.len()).sum();
        output.try_reserve(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
        sections.iter().for_each(|section| leb128::push(output, section.len() as u64));
        sections.iter().for_each(|section| output.extend_from_slice(section));
        Ok(())
    }
}

/// Reads a message, by the calls that wrote it. Any bytes are safe to give.
pub struct Reader<'a> {
    side_info: SideReader<'a>,
    coded: &'a [u8],
    pub bits: BitReader<'a>,
    pub cancel: &'a Cancel,
}

impl<'a> Reader<'a> {
    /// Opens the message that starts `input`, and moves past it.
    pub fn new(input: &mut &'a [u8], cancel: &'a Cancel) -> Result<Self, CodecError> {
        let [side_info, coded, bits] = Self::sections(input)?;
        Ok(Self {
            side_info: SideReader::new(side_info)?,
            coded,
            bits: BitReader::new(bits),
            cancel,
        })
    }

    /// The message that starts `input`, which moves past it.
    pub fn measure(input: &mut &'a [u8]) -> Result<&'a [u8], CodecError> {
        let start = *input;
        Self::sections(input).map(|_| &start[..start.len() - input.len()])
    }

    fn sections(input: &mut &'a [u8]) -> Result<[&'a [u8]; 3], CodecError> {
        let mut reader = StreamReader::new(input);
        let [a, b, c] = [(); 3].map(|()| reader.number(usize::MAX));
        let sections = [reader.bare_stream(a?)?, reader.bare_stream(b?)?, reader.bare_stream(c?)?];
        *input = reader.last();
        Ok(sections)
    }

    /// Reads a number, which must be at most `most`.
    pub fn side(&mut self, context: SideContext, most: usize) -> Result<usize, CodecError> {
        self.side_info.take(context, most + 1)
    }

    /// Reads `len` symbols, each below `shape.symbols`.
    #[inline(always)]
    pub fn stream<S: Symbol>(
        &mut self,
        shape: Shape,
        len: usize,
        context: impl Fn(History) -> usize,
    ) -> Result<Table<S>, CodecError> {
        let mut symbols = Table::scratch(len)?;
        self.fill(shape, &mut symbols, &[0u16; 0], |_, past| context(past))?;
        Ok(symbols)
    }

    /// Reads a symbol for each that is `given`.
    #[inline(always)]
    pub fn stream_given<S: Symbol, G: Symbol>(
        &mut self,
        shape: Shape,
        given: &[G],
        context: impl Fn(usize, History) -> usize,
    ) -> Result<Table<S>, CodecError> {
        let mut symbols = Table::scratch(given.len())?;
        self.fill(shape, &mut symbols, given, context)?;
        Ok(symbols)
    }

    /// Reads a stream into `symbols`. If nothing is `given`, that counts as zeros.
    #[inline(never)]
    pub fn fill<S: Symbol, G: Symbol>(
        &mut self,
        shape: Shape,
        symbols: &mut [S],
        given: &[G],
        context: impl Fn(usize, History) -> usize,
    ) -> Result<(), CodecError> {
        self.cancel.check()?;
        if symbols.is_empty() {
            return Ok(());
        }
        require(symbols.len() <= MAX_LEN)?;
        #[cfg(feature = "plain-messages")]
        if plain::PLAIN.get() == plain::Plain::Everything {
            plain::read(&mut self.coded, shape, (symbols, given), context);
            return Ok(());
        }
        let tree = describe::read(&mut self.side_info, shape, symbols.len())?;
        if let [only] = tree.root[..] {
            symbols.fill(S::from_index(only.symbol));
            return Ok(());
        }
        let machine = Machine::new(&tree, shape, symbols.len())?;
        decoding::decode(&machine, &mut self.coded, (symbols, given), context)
    }

    /// Reads the tree of `len` symbols in [`groups`], whose states and words are `code`.
    pub fn groups<'b>(
        &mut self,
        shape: Shape,
        len: usize,
        code: &'b [u8],
    ) -> Result<Groups<'b>, CodecError> {
        Groups::new(&describe::read(&mut self.side_info, shape, len)?, shape, len, code)
    }

    pub fn verbatim(&mut self, len: usize) -> Result<&'a [u8], CodecError> {
        self.coded.split_off(..len).ok_or(CodecError::Malformed)
    }

    /// Fails unless the whole message has been read.
    pub fn finish(self) -> Result<(), CodecError> {
        require(self.coded.is_empty())?;
        self.bits.finish()?;
        self.side_info.finish()
    }
}
