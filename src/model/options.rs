//! What a caller hands to every model, beside the data.

use super::dictionary::Dictionary;
use super::levels::Level;
use crate::base::cancel::Cancel;
use crate::table::FoundFacts;
use crate::transform::numbers::region::Region;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// For encoders alone. A frame does not store it, so a payload holds what follows from it.
    pub level: Level,
    pub cancel: &'a Cancel,
    pub dictionary: Option<&'a Dictionary>,
    /// For encoders alone: the arrays that the block is said to hold, in order.
    pub arrays: &'a [Region],
    /// Where an encoder may leave what `Codec::facts` will be asked for.
    pub found_facts: Option<&'a FoundFacts>,
}

impl<'a> Options<'a> {
    pub fn new(cancel: &'a Cancel) -> Self {
        Self { level: Level::DEFAULT, cancel, dictionary: None, arrays: &[], found_facts: None }
    }

    pub fn at(self, level: Level) -> Self {
        Self { level, ..self }
    }

    pub fn holding(self, arrays: &'a [Region]) -> Self {
        Self { arrays, ..self }
    }

    pub fn with(self, dictionary: Option<&'a Dictionary>) -> Self {
        Self { dictionary, ..self }
    }
}
