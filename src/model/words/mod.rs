//! The word model, for long text: the [mixing](crate::engine::mixing) engine over a block's words.
//!
//! A word takes about half as many nibbles as its bytes would, and contexts of word classes know
//! something of grammar. That repays the vocabulary only in a long block. In a script
//! without spaces, each character is a word.

mod binarization;
pub mod configs;
mod history;
#[cfg(test)]
mod tests;
mod weights;

use self::binarization::Binarization;
pub use self::configs::WordModel;
use self::history::History;
use super::classify::Classified;
use super::codec::Codec;
use super::levels::Level;
use super::options::Options;
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::coder::binary::{BitCoder, Decoder, Encoder};
use crate::engine::bisection::WEIGHT_BITS;
use crate::engine::mixing::config::Config;
use crate::engine::mixing::pass::Pass;
use crate::engine::side::{Field, Side};
use crate::engine::{self, mixing};
use crate::transform::symbol::Symbol;
use crate::transform::words::vocabulary::{Spacing, Vocabulary};
use crate::transform::words::{self, Search};

/// The byte model wins on text that is mostly spelled out byte by byte.
const MIN_BYTES_PER_SYMBOL: usize = 3;

impl Codec for WordModel<'_> {
    /// Gives the block back if its words do not repay their vocabulary.
    fn encode(&self, input: &Classified, options: Options) -> Result<Option<Vec<u8>>, CodecError> {
        let (block, cancel) = (input.block, options.cancel);
        let (search, min_bytes_per_symbol) = match self.spacing {
            Spacing::AllLetters if input.may_have_words() => (Search::Words, MIN_BYTES_PER_SYMBOL),
            Spacing::AsciiLetters if input.is_unspaced() => (Search::Characters, 1),
            _ => return Ok(None),
        };
        let mut room = Table::zeroed(block.len())?;
        let (vocabulary, symbols) = words::forward(block, search, &mut room, cancel)?;
        let mut counts = vec![0u32; vocabulary.len()];
        symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
        if (block.len() < self.repaying_len(&vocabulary, &counts, min_bytes_per_symbol)
            || !vocabulary.has_words())
            && !cfg!(fuzzing)
        {
            return Ok(None);
        }

        let mut encoder = Encoder::default();
        let config = self.code_config(&mut encoder, input.is_prose() && !input.is_escaped());
        let mut side = Side::new(&mut encoder, block.len())?;
        engine::vocabulary::write(&vocabulary, &mut side);
        side.below(block.len() + 1, symbols.len());
        let paths = code_binarization(side, &vocabulary, &weights::logarithms(&counts));
        let pass = Pass::new(config, paths, History::new(&vocabulary), encoder, &*symbols, cancel)?;
        Ok(Some(pass.finish(config)?.finish()))
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        let mut decoder = Decoder::new(payload);
        let config = self.code_config(&mut decoder, false);
        let mut side = Side::new(&mut decoder, block.len())?;
        let vocabulary = engine::vocabulary::read(&mut side, block.len())?;
        let mut symbols = Table::zeroed(side.below(block.len() + 1, 0))?;
        let paths = code_binarization(side, &vocabulary, &vec![0; vocabulary.len()]);
        let (history, cancel) = (History::new(&vocabulary), options.cancel);
        Pass::new(config, paths, history, decoder, &mut *symbols, cancel)?.finish(config)?;
        words::inverse(&vocabulary, self.spacing, &symbols, block)
    }

    fn encoder_memory(&self, len: usize, _: Level) -> usize {
        // The search for words is over before the engine takes its tables and writes the payload.
        let search = len * size_of::<Symbol>() + words::forward_memory(len);
        search.max(2 * len + self.decoder_memory(len))
    }

    fn decoder_memory(&self, len: usize) -> usize {
        let tables = |config| mixing::memory(config, len, 1 << 16);
        tables(self.prose).max(self.markup.map_or(0, tables))
            + len * size_of::<Symbol>()
            + (16 << 20)
    }
}

impl<'a> WordModel<'a> {
    /// The least length of a block that repays these words. A rare one counts as spelled out, since
    /// the byte model predicts its letters better than the vocabulary does.
    fn repaying_len(
        self,
        vocabulary: &Vocabulary,
        counts: &[u32],
        bytes_per_symbol: usize,
    ) -> usize {
        let (mut frequent_words, mut symbols) = (0, 0);
        for (index, &count) in vocabulary.ranking().into_iter().zip(counts) {
            let bytes = vocabulary.bytes(&vocabulary.entries[usize::from(index)]);
            let is_word = self.spacing == Spacing::AllLetters || !words::is_character(bytes);
            let is_rare = count < words::MIN_COUNT;
            frequent_words += usize::from(is_word && !is_rare);
            symbols += count as usize * if is_word && is_rare { bytes.len() } else { 1 };
        }
        (self.min_bytes_per_entry * frequent_words).max(bytes_per_symbol * symbols)
    }

    /// Writes which configuration the block has, or reads it.
    fn code_config(self, coder: &mut impl BitCoder, is_prose: bool) -> &'a Config<'a> {
        match self.markup {
            Some(markup) if coder.code_plain(is_prose.into(), 1) == 0 => markup,
            _ => self.prose,
        }
    }
}

/// Writes the logarithm of each symbol's weight, or reads it, and binarizes the symbols by it.
fn code_binarization(
    mut side: Side<'_, impl BitCoder>,
    vocabulary: &Vocabulary,
    logs: &[u8],
) -> Binarization {
    let mut sums = vec![0];
    for (&log, index) in logs.iter().zip(vocabulary.ranking()) {
        let entry = &vocabulary.entries[usize::from(index)];
        let class = entry.class.map_or(256, u32::from);
        let form = (vocabulary.bytes(entry).len() as u32) << 1 | class >> 8;
        let log = side.value(Field::Weight, [class, form], WEIGHT_BITS, log);
        sums.push(sums[sums.len() - 1] + (1 << log));
    }
    Binarization::new(&sums)
}
