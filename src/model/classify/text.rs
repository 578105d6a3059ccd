//! Tells text from binary data, and prose from other text.

use super::sample::windows;

/// One window is counted in each `SPACING` bytes, but at least `MIN_WINDOWS` in all.
const WINDOW: usize = 64;
const SPACING: usize = 16 << 10;
const MIN_WINDOWS: usize = 128;
const MAX_CONTROLS_PERCENT: usize = 2;
/// In markup, code and logs, over this share is neither letters nor white space.
const MAX_MARKS_PERCENT: usize = 8;
const EBCDIC_SPACE: u8 = 0x40;
/// Periods are looked for in this many windows of this length.
const PERIOD_WINDOWS: usize = 8;
const PERIOD_WINDOW: usize = 4096;

/// Counts of the classes of bytes, in a sample from all over a block.
#[derive(Clone, Default)]
pub struct ByteClasses {
    total: usize,
    /// By their values.
    controls: [usize; 27],
    /// Digits and punctuation.
    marks: usize,
    /// Bytes in JSON's escapes.
    escaped: usize,
    /// Bytes beyond ASCII, those of them before a space, and those in Chinese, Japanese or Korean
    /// characters of UTF-8.
    high: usize,
    high_before_space: usize,
    wide: usize,
}

impl ByteClasses {
    pub fn of(block: &[u8]) -> Self {
        let mut classes = Self::default();
        for window in windows(block, (block.len() / SPACING).max(MIN_WINDOWS), WINDOW) {
            let count = |is_in: fn(&&u8) -> bool| window.iter().filter(is_in).count();
            classes.total += window.len();
            // JSON spells a letter of most scripts as `\u` and four digits.
            let escaped = 6 * window.windows(2).filter(|two| two == b"\\u").count();
            let marks = count(|byte| byte.is_ascii_graphic() && !byte.is_ascii_alphabetic());
            classes.escaped += escaped;
            classes.marks += marks.saturating_sub(escaped);
            if !window.is_ascii() {
                classes.high += count(|byte| !byte.is_ascii());
                let is_wide =
                    |three: &&[u8]| matches!(three, [0xE3..=0xED, 0x80..0xC0, 0x80..0xC0]);
                classes.wide += 3 * window.windows(3).filter(is_wide).count();
                classes.high_before_space += window
                    .windows(2)
                    .filter(|two| matches!(two, [0x80..=0xFF, b' ' | EBCDIC_SPACE]))
                    .count();
            }
            if count(|byte| matches!(byte, ..9 | 14..27)) == 0 {
                continue;
            }
            for &byte in window.iter().filter(|byte| matches!(byte, 1..9 | 14..27)) {
                classes.controls[usize::from(byte)] += 1;
            }
            // A run of zeros counts once: an archive of text files is padded with them.
            classes.controls[0] +=
                window.windows(2).filter(|two| two[0] == 0 && two[1] != 0).count();
        }
        classes
    }

    pub fn are_of_text(&self) -> bool {
        100 * self.controls.iter().sum::<usize>() <= MAX_CONTROLS_PERCENT * self.total
    }

    /// Whether they would be those of text without one control byte, which may part cells. In
    /// UTF-16, every other byte is a zero.
    pub fn have_one_control(&self) -> bool {
        let others = self.controls.iter().sum::<usize>() - self.controls.iter().max().unwrap_or(&0);
        1000 * others <= self.total && 100 * self.controls[0] < 45 * self.total
    }

    /// Whether much of it is in a script whose words are not set apart, or are made of syllables.
    /// Escapes cut up the words of any script.
    pub fn are_unspaced(&self) -> bool {
        8 * (self.wide + self.escaped) >= self.total
            || (3 * self.high >= self.total && 32 * self.high_before_space < self.high)
    }

    pub fn are_escaped(&self) -> bool {
        8 * self.escaped >= self.total
    }

    pub fn are_of_prose(&self) -> bool {
        100 * self.marks <= MAX_MARKS_PERCENT * self.total
    }
}

/// Whether the block repeats with a short period nearly everywhere.
pub fn is_periodic(block: &[u8]) -> bool {
    let has_period =
        |window: &&[u8]| memchr::memmem::find(&window[1..], &window[..window.len() / 2]).is_some();
    let sample = windows(block, PERIOD_WINDOWS, PERIOD_WINDOW);
    4 * sample.clone().filter(has_period).count() > 3 * sample.count()
}
