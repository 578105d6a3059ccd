//! Cuts a block into lines of text and lines of residues.

use crate::base::error::{CodecError, require};

/// The last is for a line that the block's end cuts off.
const ENDINGS: [&[u8]; 4] = [b"\n", b"\r\n", b"\r", b""];

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub content: &'a [u8],
    ending: usize,
    /// A header, a comment, or whatever else is not mostly nucleotides.
    pub is_text: bool,
}

pub fn is_header(content: &[u8]) -> bool {
    matches!(content.first(), Some(b'>' | b';'))
}

/// Anything that a sequence may hold: IUPAC codes, gaps and masks too.
fn is_residue(byte: u8) -> bool {
    static RESIDUES: [bool; 256] = {
        let mut table = [false; 256];
        let mut letters: &[u8] = b"ACGTUNRYKMSWBDHVX-.";
        while let [letter, rest @ ..] = letters {
            table[*letter as usize] = true;
            table[letter.to_ascii_lowercase() as usize] = true;
            letters = rest;
        }
        table
    };
    RESIDUES[usize::from(byte)]
}

pub fn split(mut block: &[u8]) -> impl Iterator<Item = Line<'_>> + Clone {
    std::iter::from_fn(move || {
        if block.is_empty() {
            return None;
        }
        let len = block.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        let (content, rest) = block.split_at(len.unwrap_or(block.len()));
        let ending = ENDINGS.iter().position(|ending| rest.starts_with(ending))?;
        block = &rest[ENDINGS[ending].len()..];
        let others = content.iter().filter(|&&byte| !is_residue(byte)).count();
        Some(Line { content, ending, is_text: is_header(content) || 5 * others > content.len() })
    })
}

/// Lines in a row that look alike. Lines of text end where the text says, so their `len` is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub is_text: bool,
    /// LF, CRLF, CR or none: 0 to 3.
    pub ending: usize,
    pub len: usize,
}

/// The runs of lines of one shape, and the count of each. [`split`] gives their content.
pub fn forward(block: &[u8]) -> impl Iterator<Item = (Shape, usize)> {
    let shape_of = |Line { content, ending, is_text }: Line| Shape {
        is_text,
        ending,
        len: if is_text { 0 } else { content.len() },
    };
    let mut shapes = split(block).map(shape_of).peekable();
    std::iter::from_fn(move || {
        let shape = shapes.next()?;
        Some((shape, 1 + std::iter::from_fn(|| shapes.next_if_eq(&shape)).count()))
    })
}

/// The content of the lines that are not text.
pub fn residues(block: &[u8]) -> impl Iterator<Item = u8> {
    split(block).filter(|line| !line.is_text).flat_map(|line| line.content).copied()
}

/// Spreads the `residues` that lie at the end of `block` over it, between the lines of `text`,
/// each of which ends in a line feed. The runs may be any.
pub fn inverse(
    mut runs: impl Iterator<Item = (Shape, usize)>,
    text: &[u8],
    residues: usize,
    block: &mut [u8],
) -> Result<(), CodecError> {
    let mut texts = text.split(|&byte| byte == b'\n');
    // Writing never passes reading, since each byte that it adds is one that was left room for.
    let (mut written, mut read) = (0, block.len() - residues);
    while written < block.len() {
        let (shape, count) = runs.next().ok_or(CodecError::Malformed)?;
        require(count > 0)?;
        for _ in 0..count {
            let line_start = written;
            require(shape.len <= block.len() - read)?;
            block.copy_within(read..read + shape.len, written);
            (written, read) = (written + shape.len, read + shape.len);
            let text = if shape.is_text { texts.next().ok_or(CodecError::Malformed)? } else { &[] };
            for bytes in [text, ENDINGS[shape.ending]] {
                let room = block[written..read].get_mut(..bytes.len());
                room.ok_or(CodecError::Malformed)?.copy_from_slice(bytes);
                written += bytes.len();
            }
            require(written > line_start)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn like_lines_make_one_run() {
        let shape = |is_text, ending, len| Shape { is_text, ending, len };
        let runs: Vec<_> = forward(b">ACGTACGT\nACGTn\r\nacgt!\r\nACG!\rAC").collect();
        let expected = [
            (shape(true, 0, 0), 1),
            (shape(false, 1, 5), 2),
            (shape(true, 2, 0), 1),
            (shape(false, 3, 2), 1),
        ];
        assert_eq!(runs, expected);
    }

    #[test]
    fn runs_that_write_nothing_or_too_much_are_refused() {
        let fits = |(ending, len, count)| {
            let good = (Shape { is_text: false, ending: 0, len: 2 }, 1);
            let runs = [(Shape { is_text: false, ending, len }, count), good, good];
            inverse(runs.into_iter(), b"", 4, &mut [0; 6]).is_ok()
        };
        assert!(fits((0, 2, 2)));
        assert_eq!([(0, 2, 0), (3, 0, 1), (0, 5, 1), (0, 2, 3), (1, 2, 1)].map(fits), [false; 5]);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_block_comes_back(block in vec(select(b"ACGTACGTn\n\n\r>!"), 0..200)) {
            let texts = split(&block).filter(|line| line.is_text);
            let text = texts.flat_map(|line| [line.content, b"\n"]).collect::<Vec<_>>().concat();
            let residues: Vec<_> = residues(&block).collect();
            let mut restored = [&vec![0; block.len() - residues.len()][..], &residues].concat();
            inverse(forward(&block), &text, residues.len(), &mut restored).unwrap();
            prop_assert_eq!(restored, block);
        }
    }
}
