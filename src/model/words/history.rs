//! The features of a sequence of words.

use crate::model::lexicon::Symbol;
use crate::model::lexicon::vocabulary::{CLASS_BITS, Vocabulary};
use crate::model::mixing::context::{Feature, Features};

#[derive(Clone, Copy)]
struct Traits {
    /// Its class, or for a rare symbol a number above the classes for its kind and ending.
    class: u8,
    of_letters: bool,
    has_line_end: bool,
    /// Its bytes after any line end, counting the space before a word.
    width: u8,
}

pub struct History {
    traits: Vec<Traits>,
    column: u8,
}

impl History {
    pub fn new(vocabulary: &Vocabulary) -> Self {
        let traits = |index: Symbol| {
            let entry = &vocabulary.entries[usize::from(index)];
            let bytes = vocabulary.bytes(entry);
            let rare =
                (1 << CLASS_BITS) | (vocabulary.kind(entry) << 5) | (bytes[bytes.len() - 1] % 32);
            let last_line = bytes.iter().rev().take_while(|&&byte| byte != b'\n').count();
            Traits {
                class: entry.class.unwrap_or(rare),
                of_letters: entry.of_letters,
                has_line_end: last_line < bytes.len(),
                width: last_line as u8 + u8::from(entry.of_letters & entry.is_word),
            }
        };
        Self { traits: vocabulary.ranking().into_iter().map(traits).collect(), column: 0 }
    }

    #[inline(always)]
    pub fn advance(&mut self, features: &mut Features, symbol: Symbol) {
        let Traits { class, of_letters, has_line_end, width } = self.traits[usize::from(symbol)];
        features.push_if(true, Feature::Symbols, symbol);
        features.push_if(true, Feature::Shape, class);
        features.push_if(of_letters, Feature::Words, symbol);
        features.push_if(of_letters, Feature::WordClasses, class);
        features.push_if(!of_letters, Feature::Marks, symbol);
        self.column = (self.column * u8::from(!has_line_end)).saturating_add(width);
        features.set(Feature::Column, self.column.into());
    }
}
