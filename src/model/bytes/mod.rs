//! The byte model: a context tree over the bits of each byte, mixed with what lies beside it.
//!
//! A byte is [spelled](spelling) as one to three [forks](fork). For each fork, every context of
//! the [history] finds its [counters] in the [slots]. The nested contexts are joined by
//! [weighting], and the [mixer] adds the tree, all counters and the guess of a [repeat].
//! A [profile] says which of these a model has; [profiles] lists the ones that ship.

pub mod counters;
mod fork;
pub mod header;
pub mod history;
mod mixer;
pub mod node_fsm;
mod pass;
mod predictor;
pub mod profile;
pub mod profiles;
pub mod repeat;
mod slots;
mod spelling;
#[cfg(test)]
mod tests;
mod weighting;
mod x86;

use fearless_simd::Simd;

use self::header::Header;
use self::pass::{Block, Pass};
use self::predictor::Predictor;
use self::profile::Profile;
use self::profiles::DEFAULT_TEXT;
use super::ModelError;
use super::simd::{Kernel, Path};
use super::table::Table;
use crate::cancel::Cancel;
use crate::coder::binary::{BitCoder, Decoder, Encoder};

/// A model: a profile for text and one for other data.
#[derive(Clone, Copy, Debug)]
pub struct ByteModel<'a> {
    pub text: &'a Profile<'a>,
    pub binary: &'a Profile<'a>,
}

impl ByteModel<'_> {
    /// The most working memory of a decoder.
    pub fn memory(self, len: usize) -> usize {
        Predictor::memory(self.text, len).max(Predictor::memory(self.binary, len))
    }

    pub fn encode(self, block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, ModelError> {
        self.encode_on(Path::chosen(), block, cancel)
    }

    pub fn decode(
        self,
        payload: &[u8],
        block: &mut [u8],
        cancel: &Cancel,
    ) -> Result<(), ModelError> {
        self.decode_on(Path::chosen(), payload, block, cancel)
    }

    fn encode_on(self, path: Path, block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, ModelError> {
        let mut encoder = Encoder::default();
        let header = Header::survey(block).code(&mut encoder);
        let mut filtered;
        let block = if header.is_x86 {
            filtered = Table::zeroed(block.len())?;
            filtered.copy_from_slice(block);
            x86::make_absolute(&mut filtered);
            &filtered
        } else {
            block
        };
        Ok(self.code(path, &header, encoder, block, cancel)?.finish())
    }

    fn decode_on(
        self,
        path: Path,
        payload: &[u8],
        block: &mut [u8],
        cancel: &Cancel,
    ) -> Result<(), ModelError> {
        let mut decoder = Decoder::new(payload);
        let header = Header::PLAIN.code(&mut decoder);
        self.code(path, &header, decoder, &mut *block, cancel)?;
        if header.is_x86 {
            x86::make_relative(block);
        }
        Ok(())
    }

    fn code<C: BitCoder, B: Block>(
        self,
        path: Path,
        header: &Header,
        coder: C,
        block: B,
        cancel: &Cancel,
    ) -> Result<C, ModelError> {
        let profile = if header.is_text { self.text } else { self.binary };
        let pass = Pass::new(profile, header, coder, block, cancel)?;
        if *profile == DEFAULT_TEXT {
            path.run(DefaultText(pass))
        } else {
            path.run(Interpreted(pass, profile))
        }
    }
}

/// A pass that reads its profile as it goes.
struct Interpreted<'a, C, B>(Pass<'a, C, B>, &'a Profile<'a>);

impl<C: BitCoder, B: Block> Kernel for Interpreted<'_, C, B> {
    type Output = Result<C, ModelError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        self.0.run(simd, self.1, self.1.needs())
    }
}

/// The same pass compiled for the profile that runs most, with its loops unrolled.
struct DefaultText<'a, C, B>(Pass<'a, C, B>);

impl<C: BitCoder, B: Block> Kernel for DefaultText<'_, C, B> {
    type Output = Result<C, ModelError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        self.0.run(simd, &DEFAULT_TEXT, const { DEFAULT_TEXT.needs() })
    }
}
