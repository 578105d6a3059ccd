//! What a caller hands to every model, beside the data.

use super::dictionary::Dictionary;
use crate::base::cancel::Cancel;

/// How hard to work, from 1 (fastest) to 9 (smallest).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

impl Level {
    pub const DEFAULT: Self = Self(5);

    pub fn new(level: u8) -> Option<Self> {
        (1..=9).contains(&level).then_some(Self(level))
    }

    pub fn get(self) -> u8 {
        self.0
    }
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// For encoders alone. A frame does not store it, so a payload holds what follows from it.
    pub level: Level,
    pub cancel: &'a Cancel,
    pub dictionary: Option<&'a Dictionary>,
}

impl<'a> Options<'a> {
    pub fn new(cancel: &'a Cancel) -> Self {
        Self { level: Level::DEFAULT, cancel, dictionary: None }
    }

    pub fn at(self, level: Level) -> Self {
        Self { level, ..self }
    }

    pub fn with(self, dictionary: Option<&'a Dictionary>) -> Self {
        Self { dictionary, ..self }
    }
}
