//! Cuts text into tokens, numbered by a vocabulary, at the speed that level 1 needs.
//!
//! A token is a run of letters, a run of other bytes, or one character of a script that is written
//! without spaces. One space between two runs of letters is implied.

mod boundaries;
pub mod chains;
mod dictionary;
pub mod phrases;
pub mod speller;
pub mod spelling;

use self::boundaries::{Boundaries, Script};
use self::dictionary::Dictionary;
pub use self::dictionary::MAX_VOCABULARY;
use self::spelling::Spelling;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::table::Table;

/// The number of an empty spelling that no token has.
pub const BLANK: u32 = 0;

/// Text is scanned and then looked up in pieces of this size, which stay in the cache.
const PIECE: usize = 1 << 11;

/// A text as numbers of tokens, in the order in which they first appear.
pub struct Tokens {
    vocabulary: Vec<Spelling>,
    numbers: Table<u32>,
    len: usize,
}

impl Tokens {
    /// Returns `None` if there would be more than `most` tokens, or too many distinct ones.
    pub fn of(text: &[u8], most: usize, cancel: &Cancel) -> Result<Option<Self>, CodecError> {
        let mut numbers = Table::scratch(most)?;
        let mut dictionary = Dictionary::new(text.len(), PIECE)?;
        let mut boundaries = Boundaries::new(text, Script::of(text));
        let mut len = 0;
        while let Some(mut edges) = boundaries.next_piece(PIECE) {
            cancel.check()?;
            // Where nearly every token is new, as in base64, a vocabulary is of no use.
            if dictionary.len() > 4096 + edges.first().map_or(0, |edge| edge.start() as usize) / 20
            {
                return Ok(None);
            }
            while edges.len() > 1 {
                edges = dictionary.gather(text, edges);
                if let [first, second, ..] = *edges {
                    // The run that `gather` stopped at is too long for one token.
                    let (mut start, end) = (first.start() as usize, first.end(second) as usize);
                    while start < end {
                        if dictionary.is_full() && !dictionary.number(&mut numbers, &mut len)? {
                            return Ok(None);
                        }
                        start += dictionary.chop(text, start..end, first.spacing());
                    }
                    edges = &edges[1..];
                }
                if (edges.len() < 2 || dictionary.is_full())
                    && !dictionary.number(&mut numbers, &mut len)?
                {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Self { vocabulary: dictionary.finish(), numbers, len }))
    }

    /// The vocabulary, and the number of each token.
    pub fn parts(&mut self) -> (&[Spelling], &mut [u32]) {
        (&self.vocabulary, &mut self.numbers[..self.len])
    }
}
