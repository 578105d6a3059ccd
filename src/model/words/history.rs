//! The features of a sequence of words.

use std::hint::select_unpredictable;

use super::binarization::Binarization;
use super::configs::{DEFAULT_MARKUP, DEFAULT_PROSE};
use crate::engine::mixing::Frontend;
use crate::engine::mixing::config::Config;
use crate::engine::mixing::context::{Feature, Features, Needs};
use crate::transform::symbol::Symbol;
use crate::transform::words::vocabulary::{CLASS_BITS, Entry, Vocabulary};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Marks,
    MarksWithLineEnd,
    /// One letter of a word that is spelled out.
    Letter,
    Word,
}

#[derive(Clone, Copy)]
struct Traits {
    form: Form,
    /// Its class, or for a rare symbol a number above the classes for its kind and ending.
    class: u8,
    /// Stands for it in [`Feature::Kinds`].
    kind: u8,
    /// Its bytes after any line end, counting the space before a word.
    width: u8,
    /// Of its bytes, case folded.
    hash: u32,
}

impl Traits {
    fn of(vocabulary: &Vocabulary, entry: &Entry) -> Self {
        let bytes = vocabulary.bytes(entry);
        let last_line = bytes.iter().rev().take_while(|&&byte| byte != b'\n').count();
        let form = match (entry.of_letters, entry.is_word) {
            (true, true) => Form::Word,
            (true, false) => Form::Letter,
            _ if last_line < bytes.len() => Form::MarksWithLineEnd,
            _ => Form::Marks,
        };
        let rare = 1 << CLASS_BITS | vocabulary.kind(entry) << 5 | (bytes[bytes.len() - 1] % 32);
        let hash =
            bytes.iter().fold(0, |hash, byte| extend(hash, byte.to_ascii_lowercase().into()));
        let kind = match bytes[0] {
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            _ if entry.of_letters => b'a',
            _ if entry.is_word => (hash >> 57) as u8 | 128,
            mark => mark,
        };
        Self {
            form,
            class: entry.class.unwrap_or(rare),
            kind,
            width: last_line as u8 + u8::from(form == Form::Word),
            hash: (hash >> 32) as u32,
        }
    }
}

pub struct History {
    traits: Vec<Traits>,
}

impl History {
    pub fn new(vocabulary: &Vocabulary) -> Self {
        let traits = |index| Traits::of(vocabulary, &vocabulary.entries[usize::from(index)]);
        let traits = vocabulary.ranking().into_iter().map(traits).collect();
        Self { traits }
    }
}

impl Frontend for History {
    type Symbol = Symbol;
    type Binarization = Binarization;
    const USUAL_CONFIGS: [&'static Config<'static>; 2] = [&DEFAULT_PROSE, &DEFAULT_MARKUP];
    const IS_STATELESS: bool = true;

    #[inline(always)]
    fn advance(&mut self, features: &mut Features, _: Needs, _: &[Symbol], symbol: Symbol) {
        let Traits { form, class, kind, width, hash } = self.traits[usize::from(symbol)];
        let of_letters = form >= Form::Letter;
        features.push_if(true, Feature::Symbols, symbol);
        features.push_if(true, Feature::Shape, class);
        features.push_if(of_letters, Feature::Words, symbol);
        features.push_if(of_letters, Feature::WordClasses, class);
        features.push_if(!of_letters, Feature::Marks, symbol);
        features.push_if(kind != features.get(Feature::Kinds) as u8, Feature::Kinds, kind);

        let goes_on = (form == Form::Letter) & (features.get(Feature::Spelling) == 1);
        let spelled = select_unpredictable(goes_on, features.get(Feature::Word), 0);
        features.set(Feature::Word, extend(spelled, hash.into()));
        features.set(Feature::Spelling, (form == Form::Letter).into());

        let column = features.get(Feature::Column) as u8;
        let column = select_unpredictable(form == Form::MarksWithLineEnd, 0, column);
        features.set(Feature::Column, column.saturating_add(width).into());
    }
}

#[inline(always)]
fn extend(hash: u64, item: u64) -> u64 {
    hash.wrapping_add(item + 1).wrapping_mul(0x2F0B_4C47_F5A3_D1B5)
}
