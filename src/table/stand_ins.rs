//! Spares a survey the spelling of cells that have several pieces, where they can only be text.

use rustc_hash::FxHashMap;

use super::cell::Syntax;
use super::shapes::{HOLE, Hole};
use super::store::Store;
use crate::transform::fields::{Cells, string_of};

/// Beside hex digits, the bytes of all numbers and times.
const SIGNS: &[u8] = b"+-.: \t\"xXTZ";
/// No word for a null, a truth value or a float is longer than this.
const LONGEST_WORD: usize = "-infinity".len() + 2;

pub struct StandIns {
    syntax: Syntax,
    /// Whether each field that has been looked at is [plain](Self::is_plain).
    fields: FxHashMap<u32, bool>,
}

impl StandIns {
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, fields: <_>::default() }
    }

    /// A text that parses as every cell of this template does. Its fields have been loaded.
    pub fn of(&mut self, store: &dyn Store, cell: &[u8], holes: &[Hole]) -> Option<Vec<u8>> {
        let is_foreign = |byte: &u8| !(byte.is_ascii_hexdigit() || SIGNS.contains(byte));
        let is_text = cell.iter().filter(|&&byte| byte != HOLE).any(is_foreign)
            && (holes.len() > 1 || (holes.len() == 1 && cell.len() > LONGEST_WORD))
            // An escape may go on in a hole.
            && !cell.contains(&b'\\');
        let syntax = self.syntax;
        let mut is_plain = |field: u32| {
            *self
                .fields
                .entry(field)
                .or_insert_with(|| Self::is_plain(store, field as usize, syntax))
        };
        (is_text && holes.iter().all(|hole| is_plain(hole.field)))
            .then(|| cell.iter().map(|&byte| if byte == HOLE { b'0' } else { byte }).collect())
    }

    /// Whether each value has a digit, and nothing that a parser heeds.
    fn is_plain(store: &dyn Store, field: usize, syntax: Syntax) -> bool {
        let is_inert = |text: &[u8]| {
            let is_inert = |&byte: &u8| {
                matches!(byte, b' '..=b'~')
                    & !matches!(byte, b'"' | b'\\')
                    & (syntax != Syntax::Delimited(byte))
            };
            text.iter().fold(true, |all, byte| all & is_inert(byte))
        };
        let outline = store.layout().fields[field].form.notation().map(|it| it.outline());
        if outline.is_some_and(|(prefix, bytes, suffix)| {
            ![prefix, &bytes, suffix].into_iter().all(is_inert)
        }) {
            return false;
        }
        let values = match &store.cells(field)[0] {
            Cells::Constant(value) => &[*value],
            Cells::Dictionary { values, .. } | Cells::Plain(values) => *values,
        };
        let (strings, mut last) = (store.strings(), None);
        let mut named = values.iter().filter_map(|&value| string_of(value));
        named.all(|string| {
            last.replace(string) == Some(string)
                || (string < strings.len()
                    && is_inert(strings.get(string))
                    && strings.get(string).iter().any(u8::is_ascii_digit))
        })
    }
}
