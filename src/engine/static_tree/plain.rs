//! Messages without their coding, for the fuzz targets alone.
//!
//! A changed byte garbles all that follows it in a coded message, so a fuzzer would hardly get
//! past the first stream. In a plain one it changes one number. A forger can code whatever a
//! plain message says, so what breaks a model's reader here breaks it in earnest.

use std::cell::Cell;

use super::encoding;
use super::lanes::History;
use super::side_info::{self, SideContext};
use super::symbol::Symbol;
use super::tree::Shape;
use crate::base::error::{CodecError, require};
use crate::base::leb128;

/// What is left uncoded, in the messages that this thread writes and reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plain {
    Nothing,
    /// And so the trees, under which the streams are still coded.
    SideInfo,
    Everything,
}

thread_local! {
    pub static PLAIN: Cell<Plain> = const { Cell::new(Plain::Nothing) };
}

/// Any bytes give a number, and none give 0.
fn take(bytes: &mut &[u8]) -> usize {
    let len = bytes.iter().position(|&byte| byte < 0x80).map_or(bytes.len(), |last| last + 1);
    let digits = bytes.split_off(..len).unwrap_or_default();
    digits.iter().rfold(0, |high, &byte| high << 7 | usize::from(byte & 0x7F)) % (1 << 30)
}

pub(super) enum SideWriter {
    Coded(side_info::SideWriter),
    Plain(Vec<u8>),
}

impl SideWriter {
    pub fn new() -> Self {
        match PLAIN.get() {
            Plain::Nothing => Self::Coded(side_info::SideWriter::new()),
            _ => Self::Plain(Vec::new()),
        }
    }

    pub fn put(&mut self, context: SideContext, number: usize) {
        match self {
            Self::Coded(side_info) => side_info.put(context, number),
            Self::Plain(bytes) => leb128::push(bytes, number as u64),
        }
    }

    pub fn finish(self) -> Vec<u8> {
        match self {
            Self::Coded(side_info) => side_info.finish(),
            Self::Plain(bytes) => bytes,
        }
    }
}

pub(super) enum SideReader<'a> {
    Coded(side_info::SideReader<'a>),
    Plain(&'a [u8]),
}

impl<'a> SideReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, CodecError> {
        match PLAIN.get() {
            Plain::Nothing => side_info::SideReader::new(bytes).map(Self::Coded),
            _ => Ok(Self::Plain(bytes)),
        }
    }

    /// Too great a plain number stands for the greatest that is allowed, where faults gather.
    pub fn take(&mut self, context: SideContext, limit: usize) -> Result<usize, CodecError> {
        match self {
            Self::Coded(side_info) => side_info.take(context, limit),
            Self::Plain(bytes) => require(limit > 0).map(|()| take(bytes).min(limit - 1)),
        }
    }

    pub fn finish(self) -> Result<(), CodecError> {
        match self {
            Self::Coded(side_info) => side_info.finish(),
            Self::Plain(bytes) => require(bytes.is_empty()),
        }
    }
}

/// One more than each symbol, and a 0.
pub(super) fn write<S: Symbol>(symbols: &[S], bytes: &mut Vec<u8>) {
    symbols.iter().for_each(|symbol| leb128::push(bytes, symbol.index() as u64 + 1));
    bytes.push(0);
}

/// Symbols that are too few repeat, so a changed count leaves the later streams as they were.
pub(super) fn read<S: Symbol, G: Symbol>(
    bytes: &mut &[u8],
    shape: Shape,
    (symbols, known): (&mut [S], &[G]),
    context: impl Fn(usize, History) -> usize,
) {
    let mut given = 0;
    while let Some(symbol) = take(bytes).checked_sub(1) {
        if let Some(place) = symbols.get_mut(given) {
            *place = S::from_index(symbol.min(shape.symbols - 1) as u16);
            given += 1;
        }
    }
    if given == 0 {
        symbols[0] = S::from_index(0);
    }
    let period = given.max(1);
    (period..symbols.len()).for_each(|at| symbols[at] = symbols[at - period]);
    encoding::trace((symbols, known), &mut vec![0; symbols.len()], |known, history| {
        assert!(context(known, history) < shape.contexts(), "a context that the machine lacks");
        0
    });
}
