//! The codec of each model.

use std::ops::Deref;

use super::codec::Codec;
use super::effort::Strength;
use super::ids::Model;
use super::{arrays, bytes, dna, quick, records, sorted, stored, trained, words};

impl Deref for Model {
    type Target = dyn Codec;

    fn deref(&self) -> &Self::Target {
        match *self {
            Self::STORED => &stored::Stored,
            Self::BYTES => &bytes::configs::DEFAULT,
            Self::BYTES_9 => &bytes::configs::STRONGEST,
            Self::SORTED => &sorted::Sorted,
            Self::WORDS => &words::configs::DEFAULT,
            Self::DNA => &dna::Effort::Default,
            Self::DNA_9 => &dna::Effort::Strongest,
            Self::WORDS_9 => &words::configs::STRONGEST,
            Self::CHARACTERS => &words::configs::CHARACTERS,
            Self::RECORDS => &Strength::Default,
            Self::OLD_RECORDS => &records::Released(Strength::Default),
            Self::OLD_RECORDS_9 => &records::Released(Strength::Strongest),
            Self::QUICK => &quick::Format::Quick,
            Self::COLUMNS => &quick::Format::Columns,
            Self::ARRAYS => &arrays::Arrays,
            Self::TRAINED => &trained::WithDictionary::Trained,
            Self::PRIMED => &trained::WithDictionary::Primed,
            Self::RECORDS_9 => &Strength::Strongest,
            _ => unreachable!("{self:?} has no codec"),
        }
    }
}
