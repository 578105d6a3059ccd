//! The array model: numbers as numbers, predicted from their neighbours along up to three axes.
//!
//! The encoder is told of [regions](Region) that hold arrays, or guesses one. It `cut`s them into
//! `series`, and a `search` finds each one's `coding`. What is no array goes to the quick model.
//! `docs/format/arrays.md` specifies the payload.

mod coding;
mod contexts;
mod cut;
mod guess;
mod ids;
mod numbers;
mod pieces;
mod read;
mod repeats;
mod search;
mod series;
#[cfg(test)]
mod tests;
mod write;

pub use self::pieces::Encoded;
use super::classify::Classified;
use super::codec::Codec;
use super::levels::Level;
use super::options::Options;
use super::quick;
use crate::base::error::CodecError;
use crate::transform::numbers::region::Region;

pub struct Arrays;

/// `None` if the block holds no array that is known or can be guessed.
pub fn encode(input: &Classified, options: Options) -> Result<Option<Encoded>, CodecError> {
    let (block, guessed) = (input.block, guess_if_untold(input, options));
    let regions = if options.arrays.is_empty() { guessed.as_slice() } else { options.arrays };
    if cut::stretches(regions, 0..block.len()).is_empty() {
        return Ok(None);
    }
    quick::keep_scratch(block.len());
    pieces::encode(block, regions, options.level.tier().arrays, options.cancel).map(Some)
}

fn guess_if_untold(input: &Classified, options: Options) -> Option<Region> {
    let is_candidate = input.block.len() >= guess::MIN_LEN && options.arrays.is_empty();
    (is_candidate && !input.is_text()).then(|| guess::region(input.block))?
}

impl Codec for Arrays {
    fn encode(&self, input: &Classified, options: Options) -> Result<Option<Vec<u8>>, CodecError> {
        Ok(encode(input, options)?.map(|encoded| encoded.payload))
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        quick::keep_scratch(block.len());
        pieces::decode(payload, block, options.cancel)
    }

    /// A series takes less than the quick model's hungriest chunk, which a piece may be too.
    fn encoder_memory(&self, len: usize, level: Level) -> usize {
        quick::Format::Quick.encoder_memory(len, level)
    }

    fn decoder_memory(&self, len: usize) -> usize {
        quick::Format::Quick.decoder_memory(len)
    }
}
