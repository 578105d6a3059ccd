//! Decides whether a block is better off as records, at a small part of the cost of trying both.
//!
//! Samples of growing size are coded the other way until one shows a clear win. If none does, the
//! whole block is, and the shorter payload is kept.

use super::survey::Survey;
use crate::base::error::CodecError;

/// The first sample is this part of the block, but at least `MIN_SAMPLE`; each next is `GROWTH`
/// times as long.
const FIRST_PART: usize = 96;
const MIN_SAMPLE: usize = 32 << 10;
const GROWTH: usize = 4;
const STRETCHES: usize = 3;
/// On the first sample, records must make no more than this share of what the rival makes.
const EARLY_LEAD: f64 = 0.8;
/// Later, no more than this share of what the trend of the samples gives for the rival.
const LATE_LEAD: f64 = 0.94;

/// Whole lines from a few places in the block. Each sample holds those before it.
fn sample(block: &[u8], len: usize) -> Vec<u8> {
    let line_after = |at: usize| {
        memchr::memchr(b'\n', &block[at..block.len().min(at + len)]).map_or(at, |n| at + n + 1)
    };
    let stretch = |index: usize| {
        let start = line_after(block.len() * (3 * index + 1) / (3 * STRETCHES));
        &block[start..line_after(block.len().min(start + len / STRETCHES))]
    };
    (0..STRETCHES).flat_map(stretch).copied().collect()
}

/// Whether samples show that `records`, which makes `payload_len` bytes of the block, beats
/// `rival`. Each tells the length of its payload for some bytes.
pub fn is_clear_win(
    survey: &Survey,
    payload_len: usize,
    records: impl Fn(&[u8]) -> Result<usize, CodecError>,
    rival: impl Fn(&[u8]) -> Result<usize, CodecError>,
) -> Result<bool, CodecError> {
    let block = survey.block;
    // A rival codes long repeats for nothing, and a sample hides them.
    let unrepeated = 1.0 - survey.repeated_lines() as f64 / 100.0;
    let own_rate = payload_len as f64 / block.len() as f64 / unrepeated;
    let mut len = (block.len() / FIRST_PART).max(MIN_SAMPLE);
    // The last sample's length, the rival's bytes for it, and the ratio of the records' to those.
    let mut last: Option<(f64, f64, f64)> = None;
    while len * GROWTH <= block.len() {
        let sample = sample(block, len);
        let (size, theirs) = (sample.len() as f64, rival(&sample)? as f64);
        if own_rate > theirs / size {
            break;
        }
        // The rival goes on learning: its rate is taken to fall as much again with each growth.
        let growths = (block.len() / len).ilog(GROWTH) as usize;
        if let Some((last_size, last_theirs, _)) = last {
            let rate = (theirs - last_theirs) / (size - last_size);
            let fall = (rate / (last_theirs / last_size)).clamp(0.0, 1.0);
            let at_last = rate * (0..growths).fold(1.0, |all: f64, _| all * fall).max(0.5);
            if own_rate <= LATE_LEAD * at_last {
                return Ok(true);
            }
        }
        let ratio = records(&sample)? as f64 / theirs / unrepeated;
        let is_clear = match last {
            None => ratio <= EARLY_LEAD,
            Some((.., before)) => {
                ratio + (ratio - before).max(0.0) * (growths + 1) as f64 <= LATE_LEAD
            }
        };
        if is_clear {
            return Ok(true);
        }
        (last, len) = (Some((size, theirs, ratio)), len * GROWTH);
    }
    Ok(false)
}
