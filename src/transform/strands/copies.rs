//! Finds the stretches of bases that copy earlier ones, on the same strand or on the other.

use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::hash::table_bits;
use crate::base::table::{Table, prefetch};
use crate::transform::repeats::copy_repeat;

pub const MIN_COPY: usize = 6;
/// The bases that a copy is looked up by.
const SEED: usize = 16;
/// The bases that one load of [`Packed`] gives.
const LOADED: usize = 28;
/// Seeds are looked up and then judged in pieces of this many bases.
const PIECE: usize = 128 * LOADED;
/// A copy must be this long if it needs a new source.
const MIN_FRESH_COPY: usize = 20;
const LOW_BITS: u64 = 0x0055_5555_5555_5555;

/// Some new bases, and then a copy.
#[derive(Clone, Copy, Debug)]
pub struct Copied {
    pub fresh: u32,
    pub len: u32,
    /// 0 to go on along the last copy's source. Else twice the distance to the first base that is
    /// copied, plus 1 if the copy runs backward from there and takes complements.
    pub source: u32,
}

/// Where the base at some place comes from, if a copy goes on to there.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Track {
    Forward { distance: usize },
    Backward { sum: usize },
}

impl Track {
    const START: Self = Self::Forward { distance: 1 };

    fn of(source: u32, at: usize) -> Option<Self> {
        let distance = source as usize / 2;
        let from = at.checked_sub(distance).filter(|_| distance > 0)?;
        Some(if source.is_multiple_of(2) {
            Self::Forward { distance }
        } else {
            Self::Backward { sum: at + from }
        })
    }

    fn source(self, at: usize) -> u32 {
        match self {
            Self::Forward { distance } => 2 * distance as u32,
            Self::Backward { sum } => 2 * (2 * at - sum) as u32 + 1,
        }
    }
}

/// Four bases to a byte, with room to load before the first and after the last.
struct Packed {
    bytes: Table<u8>,
    len: usize,
}

impl Packed {
    const PADDING: usize = 16;

    fn of(codes: &[u8]) -> Result<Self, CodecError> {
        let mut bytes = Table::cleared(codes.len() / 4 + 3 * Self::PADDING)?;
        let (fours, rest) = codes.as_chunks::<4>();
        for (byte, &four) in bytes[Self::PADDING..].iter_mut().zip(fours) {
            *byte = (u32::from_le_bytes(four).wrapping_mul(0x0104_1040) >> 24) as u8;
        }
        bytes[Self::PADDING + fours.len()] =
            rest.iter().rev().fold(0, |byte, code| byte << 2 | code);
        Ok(Self { bytes, len: codes.len() })
    }

    /// At least [`LOADED`] bases from `at - back` on, the first lowest.
    #[inline(always)]
    fn load(&self, at: usize, back: usize) -> u64 {
        let at = at + 4 * Self::PADDING - back;
        bytemuck::pod_read_unaligned::<u64>(&self.bytes[at / 4..at / 4 + 8]) >> (2 * (at % 4))
    }

    /// What `track` has for the [`LOADED`] bases from `at - back` on, against what is there.
    #[inline(always)]
    fn differences(&self, track: Track, at: usize, back: usize) -> u64 {
        let copied = match track {
            Track::Forward { distance } => self.load(at - distance, back),
            Track::Backward { sum } => other_strand(self.load(sum + back - at, LOADED - 1)) >> 8,
        };
        (copied ^ self.load(at, back)) & (3 * LOW_BITS)
    }

    /// How many bases from `at` on follow `track`.
    #[inline(always)]
    fn ahead(&self, track: Track, at: usize) -> usize {
        let most = match track {
            Track::Forward { .. } => self.len - at,
            Track::Backward { sum } => (self.len - at).min((sum + 1).saturating_sub(at)),
        };
        let mut len = 0;
        while len < most {
            match self.differences(track, at + len, 0) {
                0 => len += LOADED,
                different => return most.min(len + different.trailing_zeros() as usize / 2),
            }
        }
        most
    }

    /// How many bases before `at`, and from `floor` on, follow `track`.
    #[inline(always)]
    fn behind(&self, track: Track, at: usize, floor: usize) -> usize {
        let most = match track {
            Track::Forward { distance } => at - floor.max(distance),
            Track::Backward { sum } => at - floor.max(sum / 2 + 1),
        };
        let mut len = 0;
        while len < most {
            match self.differences(track, at - len, LOADED) << 8 {
                0 => len += LOADED,
                different => return most.min(len + different.leading_zeros() as usize / 2),
            }
        }
        most
    }
}

/// The complements of 32 bases, in reverse.
#[inline(always)]
fn other_strand(bases: u64) -> u64 {
    let bases = bases.swap_bytes() ^ 0xAAAA_AAAA_AAAA_AAAA;
    let bases = (bases & 0x0F0F_0F0F_0F0F_0F0F) << 4 | bases >> 4 & 0x0F0F_0F0F_0F0F_0F0F;
    (bases & 0x3333_3333_3333_3333) << 2 | bases >> 2 & 0x3333_3333_3333_3333
}

/// The latest place of each seed. A seed and its other strand count as one.
struct SeedTable {
    /// A place, a bit for the strand, and 7 more bits of the hash.
    places: Table<u32>,
    /// The seeds of a piece: an entry, and its slot.
    seeds: Vec<(u32, u32)>,
}

impl SeedTable {
    /// Enters the seeds of a piece. Keeps those that were known, with the entries that they had.
    fn enter(&mut self, packed: &Packed, start: usize, end: usize) -> &[(u32, u32)] {
        let (places, seeds) = (&mut self.places[..], &mut self.seeds);
        let shift = 64 - 7 - places.len().ilog2();
        seeds.clear();
        for first in (start..end).step_by(LOADED) {
            // A seed has AT, TA, CG or GC in its middle, and so has its other strand.
            let pairs = packed.load(first + SEED / 2 - 1, 0) ^ packed.load(first + SEED / 2, 0);
            let mut starts = pairs >> 1 & !pairs & LOW_BITS;
            while starts != 0 {
                let at = first + starts.trailing_zeros() as usize / 2;
                starts &= starts - 1;
                let bases = packed.load(at, 0);
                let (own, other) = (bases as u32, (other_strand(bases) >> 32) as u32);
                let hash = u64::from(own.min(other)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> shift;
                prefetch(places, hash as usize >> 7);
                let entry = (at as u32) << 8 | u32::from(other < own) << 7 | hash as u32 & 0x7F;
                seeds.push((entry, hash as u32 >> 7));
            }
        }
        let mut known = 0;
        for index in 0..seeds.len() {
            let (entry, slot) = seeds[index];
            let old = std::mem::replace(&mut places[slot as usize], entry);
            seeds[known] = (entry, old);
            known += usize::from((entry ^ old) & 0x7F == 0 && old != 0);
        }
        &seeds[..known]
    }
}

/// The copies among at most 2^24 codes.
pub fn find(codes: &[u8], cancel: &Cancel) -> Result<Vec<Copied>, CodecError> {
    let packed = Packed::of(codes)?;
    let places = Table::cleared(1 << table_bits(codes.len() / 4, 4, 18))?;
    let mut index = SeedTable { places, seeds: Vec::new() };
    let (mut copies, mut covered, mut last) = (Vec::new(), 0, Track::START);
    let limit = codes.len().saturating_sub(SEED + LOADED);
    for start in (0..limit).step_by(PIECE) {
        cancel.check()?;
        if covered > start + 2 * PIECE {
            continue;
        }
        for &(entry, old) in index.enter(&packed, start, limit.min(start + PIECE)) {
            let (at, from) = (entry as usize >> 8, old as usize >> 8);
            if at < covered {
                continue;
            }
            let track = match (entry ^ old) & 0x80 {
                0 => Track::Forward { distance: at - from },
                _ if from + SEED <= at => Track::Backward { sum: at + from + SEED - 1 },
                _ => continue,
            };
            let (mut first, mut end) =
                (at - packed.behind(track, at, covered), at + packed.ahead(track, at));
            if end - first < MIN_FRESH_COPY {
                continue;
            }
            // A copy often goes on after a changed base, and then needs no new source.
            while end - first >= MIN_COPY {
                let source = if track == last { 0 } else { track.source(first) };
                copies.push(Copied {
                    fresh: (first - covered) as u32,
                    len: (end - first) as u32,
                    source,
                });
                (covered, last, first) = (end, track, codes.len().min(end + 1));
                end = first + packed.ahead(track, first);
            }
        }
    }
    Ok(copies)
}

/// Calls `take` with each stretch of `codes` that no copy covers.
pub fn for_each_fresh(codes: &[u8], copies: &[Copied], mut take: impl FnMut(&[u8])) {
    let mut at = 0;
    for copy in copies {
        take(&codes[at..at + copy.fresh as usize]);
        at += (copy.fresh + copy.len) as usize;
    }
    take(&codes[at..]);
}

/// Fills `codes` from any copies and new bases, if they fit it exactly.
pub fn restore(
    copies: impl Iterator<Item = Copied>,
    mut fresh: &[u8],
    codes: &mut [u8],
) -> Result<(), CodecError> {
    let (mut at, mut track) = (0, Track::START);
    for copy in copies {
        let (count, len) = (copy.fresh as usize, copy.len as usize);
        require(count <= fresh.len() && count + len <= codes.len() - at)?;
        codes[at..at + count].copy_from_slice(&fresh[..count]);
        (fresh, at) = (&fresh[count..], at + count);
        if copy.source != 0 {
            track = Track::of(copy.source, at).ok_or(CodecError::Malformed)?;
        }
        match track {
            Track::Forward { distance } => {
                require(distance <= at)?;
                copy_repeat::<u8, 32>(codes, at, distance, len);
            }
            Track::Backward { sum } => {
                require(at + len <= sum + 1)?;
                let (before, after) = codes.split_at_mut(at);
                let sources = before[..sum + 1 - at].iter().rev();
                after[..len].iter_mut().zip(sources).for_each(|(code, source)| *code = source ^ 2);
            }
        }
        at += len;
    }
    require(fresh.len() == codes.len() - at)?;
    codes[at..].copy_from_slice(fresh);
    Ok(())
}
