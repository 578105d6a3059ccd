//! What the encoder learns of a block by a quick survey, and tells the decoder first.

use super::spelling::{LATIN_SHORTCUTS, Shortcuts, choose_shortcuts, code_shortcuts, count_forks};
use crate::coder::binary::BitCoder;
use crate::transform::x86;

/// Below this length, a block's own shortcuts cost more in size than they are worth in time.
const MIN_LEN_FOR_OWN_SHORTCUTS: usize = 1 << 17;
const RECORD_LENGTH_BITS: u32 = 11;
const MIN_RECORD_LENGTH: usize = 2;
/// Serves data without records: 32-bit fields are the commonest.
const DEFAULT_RECORD_LENGTH: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub is_text: bool,
    /// Whether call addresses were made absolute.
    pub is_x86: bool,
    pub record_length: usize,
    pub shortcuts: Option<Shortcuts>,
}

impl Header {
    /// What a decoder passes to `code`, and the header of short text.
    pub const PLAIN: Self = Self {
        is_text: true,
        is_x86: false,
        record_length: DEFAULT_RECORD_LENGTH,
        shortcuts: None,
    };

    pub fn survey(block: &[u8]) -> Self {
        let mut counts = [0; 256];
        block.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let controls: u32 = counts[1..9].iter().chain(&counts[14..27]).sum();
        // Zeros alone do not tell: an archive of text files is padded with them.
        let lone_zeros = block.windows(2).filter(|pair| (pair[0] == 0) & (pair[1] != 0)).count();
        let is_text = (controls as usize + lone_zeros) * 50 <= block.len();
        let shortcuts = if block.len() < MIN_LEN_FOR_OWN_SHORTCUTS {
            LATIN_SHORTCUTS
        } else {
            choose_shortcuts(&counts)
        };
        // The plain spelling takes 20 tenths of a fork a byte, and suits binary fields better.
        let most_tenths = if is_text { 19 } else { 15 };
        let shortcuts = (10 * count_forks(&shortcuts, &counts) < most_tenths * block.len() as u64)
            .then_some(shortcuts);
        if is_text {
            return Self { shortcuts, ..Self::PLAIN };
        }
        Self {
            is_text,
            is_x86: x86::is_code(block),
            record_length: record_length(block),
            shortcuts,
        }
    }

    /// Writes the header, or reads one in its place.
    pub fn code(mut self, coder: &mut impl BitCoder) -> Self {
        self.is_text = coder.code_plain(self.is_text.into(), 1) == 1;
        if !self.is_text {
            self.is_x86 = coder.code_plain(self.is_x86.into(), 1) == 1;
            let excess = (self.record_length - MIN_RECORD_LENGTH) as u32;
            self.record_length =
                MIN_RECORD_LENGTH + coder.code_plain(excess, RECORD_LENGTH_BITS) as usize;
        }
        self.shortcuts = (coder.code_plain(self.shortcuts.is_some().into(), 1) == 1)
            .then(|| code_shortcuts(coder, self.shortcuts.unwrap_or(LATIN_SHORTCUTS)));
        self
    }
}

/// The distance at which bytes that begin a run recur most often, in samples of the block.
fn record_length(block: &[u8]) -> usize {
    const SAMPLE: usize = 2048;
    let longest = (block.len() / 16).min(1 << RECORD_LENGTH_BITS);
    let samples = (block.len() / (16 * SAMPLE)).clamp(1, 16);
    let score = |distance: usize| -> usize {
        let starts = (0..samples)
            .map(|sample| longest + (2 * sample + 1) * (block.len() - longest) / (2 * samples + 1));
        let recurrences = |start: usize| {
            let (bytes, before, above) =
                (&block[start..], &block[start - 1..], &block[start - distance..]);
            let triples = bytes.iter().zip(before).zip(above).take(SAMPLE);
            triples
                .map(|((byte, before), above)| u16::from((byte == above) & (byte != before)))
                .sum::<u16>()
        };
        starts.map(recurrences).map(usize::from).sum()
    };
    // A multiple of the true length scores about as well, so a longer one must win clearly.
    let mut best = (DEFAULT_RECORD_LENGTH, 0);
    for distance in MIN_RECORD_LENGTH..longest {
        let score = score(distance);
        if score > best.1 + best.1 / 8 {
            best = (distance, score);
        }
    }
    best.0
}
