//! Cuts a block into lines of text and lines of residues.

/// The last is for a line that the block's end cuts off.
pub const ENDINGS: [&[u8]; 4] = [b"\n", b"\r\n", b"\r", b""];

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub content: &'a [u8],
    pub ending: usize,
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
