//! What a caller hands to every model, beside the data.

use super::dictionary::Dictionary;
use crate::base::cancel::Cancel;

/// How hard to work, from 1 (fastest) to 9 (smallest).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level {
    number: u8,
    is_frugal: bool,
}

impl Level {
    pub const DEFAULT: Self = Self { number: 5, is_frugal: false };

    pub fn new(level: u8) -> Option<Self> {
        (1..=9).contains(&level).then_some(Self { number: level, is_frugal: false })
    }

    pub fn get(self) -> u8 {
        self.number
    }

    /// The level with only the models of the first release, which needed less memory. A limit
    /// that sufficed then must still do.
    pub fn frugal(self, is_frugal: bool) -> Self {
        Self { is_frugal, ..self }
    }

    pub fn is_frugal(self) -> bool {
        self.is_frugal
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
