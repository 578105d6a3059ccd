//! Cuts text of a script without spaces into characters, and what is ASCII into the usual runs.

/// Samples of this length, from so many places, tell the encoding.
const SAMPLE_LEN: usize = 512;
const SAMPLES: usize = 16;

const ESCAPE_LEN: usize = 6;

/// JSON spells a character as `\u` and four digits.
#[inline(always)]
pub fn starts_with_escape(text: &[u8]) -> bool {
    let is_escape = |[slash, u, digits @ ..]: &[u8; ESCAPE_LEN]| {
        [*slash, *u] == *b"\\u" && digits.iter().all(u8::is_ascii_hexdigit)
    };
    text.first_chunk().is_some_and(is_escape)
}

/// Whether a run looks like one character beyond ASCII.
pub fn is_character(run: &[u8]) -> bool {
    (!run[0].is_ascii() && run.len() <= 4) || starts_with_escape(run)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    /// A byte beyond ASCII and any after it are a character, as in Shift JIS, GBK, Big5 and EUC.
    TwoBytes,
}

impl Encoding {
    /// UTF-8, unless much of a sample's bytes beyond ASCII are not.
    pub fn of(text: &[u8]) -> Self {
        let parts = text.chunks((text.len() / SAMPLES).max(SAMPLE_LEN));
        let (mut valid, mut invalid) = (0, 0);
        for chunk in parts.flat_map(|part| part[..part.len().min(SAMPLE_LEN)].utf8_chunks()) {
            valid += chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count();
            invalid += chunk.invalid().len();
        }
        if 4 * invalid > valid { Self::TwoBytes } else { Self::Utf8 }
    }

    /// The length of the run that starts `text`, and whether one space and more letters follow.
    #[inline(always)]
    pub fn first_run(self, text: &[u8]) -> (usize, bool) {
        let span = |most: usize, goes_on: fn(&u8) -> bool| {
            1 + text[1..].iter().take(most - 1).take_while(|byte| goes_on(byte)).count()
        };
        match (text[0], self) {
            (0x80.., Self::Utf8) => (span(4, |byte| byte & 0xC0 == 0x80), false),
            (0x80.., Self::TwoBytes) => (span(2, |&byte| byte >= 0x40), false),
            (first, _) if first.is_ascii_alphanumeric() => {
                let len = span(usize::MAX, u8::is_ascii_alphanumeric);
                (len, matches!(text[len..], [b' ', next, ..] if next.is_ascii_alphanumeric()))
            }
            _ if starts_with_escape(text) => (ESCAPE_LEN, false),
            _ => {
                let is_mark = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
                let len = span(usize::MAX, is_mark);
                (len - usize::from(starts_with_escape(&text[len - 1..])), false)
            }
        }
    }
}
