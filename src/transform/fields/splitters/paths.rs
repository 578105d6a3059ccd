//! Where a value stands in JSON: the objects and arrays that are open around it.

use std::ops::Range;

use super::super::cutter::Key;

/// Deeper values share the field of their ancestor at this depth.
const MAX_DEPTH: usize = 32;
/// In an array, the objects from this one on share their fields; likewise the plain values.
const LAST_OBJECT: usize = 63;
const LAST_VALUE: usize = 3;
/// Names are told apart by this many bytes, since broken JSON can give one name many values.
const MAX_NAME: usize = 256;

/// An object or an array that is open.
pub struct Container {
    pub key: Key,
    /// The current member's name, which is empty in an array.
    pub name: Range<usize>,
    pub index: usize,
}

impl Container {
    #[inline(always)]
    pub fn set_name(&mut self, name: Range<usize>) {
        self.name = name.start..name.end.min(name.start + MAX_NAME);
    }
}

#[derive(Default)]
pub struct Path {
    open: Vec<Container>,
    pub depth: usize,
}

impl Path {
    pub fn clear(&mut self) {
        self.open.clear();
        self.depth = 0;
    }

    #[inline(always)]
    pub fn inner(&mut self) -> Option<&mut Container> {
        self.open.last_mut()
    }

    /// Arrays in an array, such as the points of a line, are all alike however deep they lie. But
    /// not in one that `is_row`.
    #[inline(always)]
    pub fn enter(&mut self, text: &[u8], bracket: u8, is_row: bool) {
        if self.depth < MAX_DEPTH {
            let key = match self.open.last() {
                Some(inner) if bracket == b'[' && inner.name.is_empty() && !is_row => inner.key,
                _ => self.key(text, LAST_OBJECT),
            };
            self.open.push(Container { key, name: 0..0, index: 0 });
        }
        self.depth += 1;
    }

    #[inline(always)]
    pub fn leave(&mut self) {
        self.depth = self.depth.saturating_sub(1);
        self.open.truncate(self.depth);
    }

    /// The key of the plain value that starts now. An array that `is_row` has a table's cells.
    #[inline(always)]
    pub fn value_key(&self, text: &[u8], is_row: bool) -> Key {
        self.key(text, if is_row { LAST_OBJECT } else { LAST_VALUE })
    }

    #[inline(always)]
    fn key(&self, text: &[u8], last_index: usize) -> Key {
        match self.open.last() {
            None => Key(b'{'.into()),
            Some(inner) if inner.name.is_empty() => inner.key.and(inner.index.min(last_index)),
            Some(inner) => inner.key.and_text(&text[inner.name.clone()]),
        }
    }

    /// For listings, without the first `skipped` steps.
    pub fn name(&self, text: &[u8], skipped: usize) -> String {
        let step = |container: &Container| match &text[container.name.clone()] {
            [] => format!("[{}]", container.index),
            name => format!(
                ".{}",
                String::from_utf8_lossy(&name[..name.len().min(64)]).trim_matches('"')
            ),
        };
        self.open.iter().skip(skipped).map(step).collect::<String>().trim_start_matches('.').into()
    }
}
