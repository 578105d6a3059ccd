//! Whether the models of bytes should code a block that the array model has coded.

use crate::base::error::CodecError;
use crate::model::arrays::Encoded;
use crate::model::classify::{Classified, sample};
use crate::model::options::Options;
use crate::transform::numbers::region::Region;

/// On a block this short, the array model's tables weigh much.
const SHORT: usize = 16 << 10;
const LONGEST_SAMPLE: usize = 64 << 10;
const STRETCHES: usize = 4;

/// `trial` tells what those models make of a sample.
pub fn may_lose(
    encoded: &Encoded,
    input: &Classified,
    options: Options,
    trial: impl FnOnce(&Classified) -> Result<Option<usize>, CodecError>,
) -> Result<bool, CodecError> {
    let (tier, len) = (options.level.tier(), input.block.len());
    let of_region = |region: &Region| region.within(0..len).filter(|_| region.stride() > 1);
    let wide: usize =
        options.arrays.iter().filter_map(of_region).map(|(bytes, _)| bytes.len()).sum();
    let may_be_text = 2 * wide < len && input.is_text();
    // The array model has tried the quick model's repeats, but none of its ways with text or raw data.
    let has_better = tier.arrays.len() > 1 || may_be_text || options.arrays.is_empty();
    if len <= SHORT || (has_better && 2 * encoded.doubtful > encoded.payload.len()) {
        return Ok(true);
    }
    if !(options.arrays.is_empty() || tier.doubts_arrays || may_be_text) {
        return Ok(false);
    }
    let stretch = (len / 16).clamp(SHORT, LONGEST_SAMPLE) / STRETCHES;
    let sample: Vec<u8> =
        sample::windows(input.block, STRETCHES, stretch).flatten().copied().collect();
    let Some(tried) = trial(&input.with_bytes(&sample))? else { return Ok(false) };
    // The more a model finds in a sample, the more it has still to learn. Noise teaches nothing.
    let share = tried as f64 / sample.len() as f64;
    Ok(share * share.sqrt().sqrt() * len as f64 * 1.05 < encoded.payload.len() as f64)
}
