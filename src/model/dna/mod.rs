//! The model for nucleotides, bare or FASTA. `docs/dna-model.md` describes it.
//!
//! A block is taken apart into text (headers), the layout of its lines, the spelling of its
//! residues, and bases. Any bytes survive this; `recognises` says whether it pays.
//!
//! A payload is the size of the compressed text in LEB128, that text, and then one range-coded
//! stream: the three `Sizes`, the bases, the spelling and the layout.

mod bases;
mod codons;
mod hidden;
pub mod lines;
mod math;
mod mixer;
mod numbers;
pub mod recipe;
mod repeats;
mod seeds;
pub mod spelling;
mod strand;
#[cfg(test)]
mod tests;
mod tree;

use bases::{BaseCoder, Coding};
use numbers::Number;
use recipe::Recipe;
use strand::Strand;

use super::bytes::{ByteModel, profiles};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::leb128;
use crate::base::simd::Path;
use crate::base::table::Table;
use crate::coder::binary::{BitCoder, Decoder, Encoder};

/// Covers the side streams' statistics, and the padding of tables to huge pages.
const FIXED_MEMORY: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Default,
    Strongest,
}

impl Effort {
    pub fn recipe(self) -> &'static Recipe {
        match self {
            Self::Default => &recipe::DEFAULT,
            Self::Strongest => &recipe::STRONGEST,
        }
    }

    fn text_model(self) -> ByteModel<'static> {
        match self {
            Self::Default => profiles::DEFAULT,
            Self::Strongest => profiles::STRONGEST,
        }
    }

    fn code_bases(
        self,
        path: Path,
        len: usize,
        coder: &mut dyn BaseCoder,
        cancel: &Cancel,
    ) -> Result<Strand, CodecError> {
        match self {
            Self::Default => bases::run(|| &recipe::DEFAULT, path, len, coder, cancel),
            Self::Strongest => bases::run(|| &recipe::STRONGEST, path, len, coder, cancel),
        }
    }
}

/// Whether a block is nucleotides, with little else but FASTA headers.
pub fn recognises(block: &[u8]) -> bool {
    let (mut stray_text, mut separators, mut sequence_lines) = (0, 0, 0);
    let mut counts = [0; 256];
    for line in lines::split(block) {
        if !line.is_text {
            sequence_lines += usize::from(!line.content.is_empty());
            line.content.iter().for_each(|byte| counts[usize::from(byte | 0x20)] += 1);
        } else if !lines::is_header(line.content) {
            stray_text += line.content.len();
            // FASTQ's qualities can pass for bases, but its `+` lines give it away.
            separators += usize::from(line.content[0] == b'+');
            if stray_text > block.len() / 16 || separators > 1 {
                return false;
            }
        }
    }
    let count =
        |letters: &[u8]| letters.iter().map(|&letter| counts[usize::from(letter)]).sum::<usize>();
    let residues: usize = counts.iter().sum();
    let letters_seen = b"acgtu".iter().filter(|&&letter| count(&[letter]) > 0).count();
    letters_seen >= 3
        && count(b"acgtun") >= residues - residues / 8
        && residues >= (block.len() / 8).max(8 * sequence_lines)
}

/// The most working memory that `encode` or `decode` takes, beside the block and the payload.
pub fn memory(effort: Effort, len: usize) -> usize {
    // Text and bases are coded one after the other. The encoder's byte model copies its input.
    let text = 2 * len + effort.text_model().memory(len);
    text.max(bases::memory(effort.recipe(), len)) + FIXED_MEMORY
}

#[derive(Clone, Copy, Default)]
struct Sizes {
    text: usize,
    residues: usize,
    bases: usize,
}

impl Sizes {
    fn code(self, coder: &mut impl BitCoder, block_len: usize) -> Result<Self, CodecError> {
        let mut number = Number::NEW;
        let mut up_to = |most: usize, size| {
            Some(number.code(coder, size)).filter(|&size| size <= most).ok_or(CodecError::Malformed)
        };
        let residues = up_to(block_len, self.residues)?;
        let bases = up_to(residues, self.bases)?;
        // Every line of text is followed by a line feed, even if the block's last line is not.
        Ok(Self { residues, bases, text: up_to(block_len - residues + 1, self.text)? })
    }
}

fn residues(block: &[u8]) -> impl Iterator<Item = u8> {
    lines::split(block).filter(|line| !line.is_text).flat_map(|line| line.content).copied()
}

fn bases_of(block: &[u8]) -> impl Iterator<Item = usize> {
    residues(block).filter_map(spelling::base_of)
}

pub fn encode(effort: Effort, block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, CodecError> {
    encode_on(Path::chosen(), effort, block, cancel)
}

fn encode_on(
    path: Path,
    effort: Effort,
    block: &[u8],
    cancel: &Cancel,
) -> Result<Vec<u8>, CodecError> {
    let (mut sizes, mut text) = (Sizes::default(), Vec::new());
    for line in lines::split(block) {
        cancel.check()?;
        let len = line.content.len();
        if line.is_text {
            text.try_reserve(len + 1)
                .map_err(|_| CodecError::OutOfMemory { bytes: text.len() + len })?;
            text.extend_from_slice(line.content);
            text.push(b'\n');
        } else {
            sizes.residues += len;
            sizes.bases += line.content.iter().copied().filter_map(spelling::base_of).count();
        }
    }
    sizes.text = text.len();
    text.shrink_to_fit();
    let packed_text =
        if text.is_empty() { Vec::new() } else { effort.text_model().encode(&text, cancel)? };
    drop(text);

    let mut coder = Encoder::default();
    sizes.code(&mut coder, block.len())?;
    effort.code_bases(path, sizes.bases, &mut Coding(&mut coder, bases_of(block)), cancel)?;
    spelling::encode(&mut coder, residues(block));
    cancel.check()?;
    lines::encode(&mut coder, block);
    join(&packed_text, &coder.finish())
}

/// Fills `block`. A damaged payload may give wrong bytes: the caller checks them.
pub fn decode(
    effort: Effort,
    payload: &[u8],
    block: &mut [u8],
    cancel: &Cancel,
) -> Result<(), CodecError> {
    let (packed_text, stream) = part(payload).ok_or(CodecError::Malformed)?;
    let mut coder = Decoder::new(stream);
    let sizes = Sizes::default().code(&mut coder, block.len())?;

    let reading = &mut Coding(&mut coder, std::iter::empty());
    let strand = effort.code_bases(Path::chosen(), sizes.bases, reading, cancel)?;
    let first_residue = block.len() - sizes.residues;
    spelling::decode(&mut coder, strand.bases(), &mut block[first_residue..])?;
    drop(strand);

    let mut text = Table::zeroed(sizes.text)?;
    if !text.is_empty() {
        effort.text_model().decode(packed_text, &mut text, cancel)?;
    }
    lines::decode(&mut coder, &text, sizes.residues, block)
}

/// The bytes that a recipe under trial takes for a block's bases.
pub fn measure(recipe: &Recipe, block: &[u8]) -> Result<usize, CodecError> {
    let mut coder = Encoder::default();
    let writing = &mut Coding(&mut coder, bases_of(block));
    bases::run(|| recipe, Path::chosen(), bases_of(block).count(), writing, &Cancel::default())?;
    Ok(coder.finish().len())
}

fn join(text: &[u8], stream: &[u8]) -> Result<Vec<u8>, CodecError> {
    let (mut payload, bytes) = (Vec::new(), leb128::MAX_LEN + text.len() + stream.len());
    payload.try_reserve_exact(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
    leb128::push(&mut payload, text.len() as u64);
    payload.extend_from_slice(text);
    payload.extend_from_slice(stream);
    Ok(payload)
}

fn part(payload: &[u8]) -> Option<(&[u8], &[u8])> {
    let (len, rest) = leb128::split(payload).ok()?;
    rest.split_at_checked(len.try_into().ok()?)
}
