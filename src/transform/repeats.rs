//! Cuts bytes into literals and repeats of what came before (LZ77).

use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::hash::table_bits;
use crate::base::table::{Table, prefetch};

/// Places take 24 bits.
pub const MAX_LEN: usize = 1 << 24;
pub const MIN_REPEAT: usize = 3;
/// How many of the latest distances can be named by their rank.
pub const RECENT: usize = 3;

/// The search reads this far ahead, so it stops this far from the end.
const MARGIN: usize = 32;
/// The bytes that each index is keyed by. The long key finds what a deep search would.
const SHORT_KEY: usize = 5;
const LONG_KEY: usize = 12;
const WAYS: usize = 4;
/// A repeat of this length is taken without looking for a better one at the next byte.
const GOOD_ENOUGH: usize = 48;
/// The places that are entered at the end of a repeat.
const ENTERED: usize = 4;
/// About the bits that a repeat takes, beside those of its distance.
const REPEAT_BITS: i32 = 8;

/// How hard to look for repeats.
#[derive(Clone, Copy)]
pub struct Search {
    /// The most bits of the short key's hash.
    short_bits: u32,
    /// The places that are entered at the start of a repeat.
    entered: usize,
}

impl Search {
    pub const QUICK: Self = Self { short_bits: 13, entered: ENTERED };
    /// Text has short repeats from far back, and repeats of parts of repeats.
    pub const FOR_TEXT: Self = Self { short_bits: 16, entered: 32 };
}

/// Some literals, and then a repeat.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Step {
    pub literals: u32,
    pub len: u32,
    /// The rank of a recent distance, or else the distance plus `RECENT - 1`.
    pub source: u32,
}

/// The latest distances, newest first.
#[derive(Clone, Copy)]
struct Recent([u32; RECENT]);

impl Recent {
    const START: Self = Self([1, 2, 4]);

    /// The distance that `source` names, which becomes the newest.
    #[inline(always)]
    fn follow(&mut self, source: u32) -> usize {
        use std::hint::select_unpredictable as select;
        let [first, second, third] = self.0;
        let ranked = select(source == 0, first, select(source == 1, second, third));
        let distance = select(source < 3, ranked, source.wrapping_sub(2));
        self.0 = [distance, select(source == 0, second, first), select(source < 2, third, second)];
        distance as usize
    }
}

/// The latest places of each hash. An entry is a place, and in its low byte more of the hash.
struct MatchTable<const KEY: usize> {
    buckets: Table<[u32; WAYS]>,
    bits: u32,
}

impl<const KEY: usize> MatchTable<KEY> {
    fn new(len: usize, most_bits: u32) -> Result<Self, CodecError> {
        let bits = table_bits(len / WAYS, 4, most_bits);
        Ok(Self { buckets: Table::cleared(1 << bits)?, bits })
    }

    #[inline(always)]
    fn locate(&self, data: &[u8], at: usize) -> (usize, u32) {
        let key = match KEY {
            ..=8 => word(data, at) << (64 - 8 * KEY),
            _ => word(data, at).wrapping_mul(0xD6E8_FEB8_6659_FD93) ^ word(data, at + KEY - 8),
        };
        let hash = key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (56 - self.bits);
        (hash as usize >> 8, hash as u32 & 0xFF)
    }

    #[inline(always)]
    fn prefetch(&self, data: &[u8], at: usize) {
        prefetch(&self.buckets, self.locate(data, at).0);
    }

    /// Enters `at`. Returns the entries from before, whose low byte is zero if their hash agrees.
    #[inline(always)]
    fn enter(&mut self, data: &[u8], at: usize) -> [u32; WAYS] {
        let (bucket, check) = self.locate(data, at);
        let old = self.buckets[bucket];
        self.buckets[bucket] =
            std::array::from_fn(
                |way| if way == 0 { (at as u32) << 8 | check } else { old[way - 1] },
            );
        old.map(|entry| entry ^ check)
    }
}

#[inline(always)]
fn word(data: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(data[at..at + 8].try_into().expect("eight bytes"))
}

/// How many bytes from `at` on equal those from `from` on, which is earlier.
#[inline(always)]
pub fn common_len(data: &[u8], from: usize, at: usize) -> usize {
    let mut len = 0;
    while at + len + 16 <= data.len() {
        let wide = |at: usize| u128::from_le_bytes(data[at..at + 16].try_into().expect("sixteen"));
        let difference = wide(from + len) ^ wide(at + len);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 16;
    }
    len + data[at + len..].iter().zip(&data[from + len..]).take_while(|(a, b)| a == b).count()
}

#[derive(Clone, Copy, Default)]
struct Found {
    len: usize,
    source: u32,
    /// The bits that it should save.
    gain: i32,
}

struct Finder<'a> {
    data: &'a [u8],
    short: MatchTable<SHORT_KEY>,
    long: MatchTable<LONG_KEY>,
    recent: Recent,
    literal_bits: i32,
    entered: usize,
}

impl Finder<'_> {
    /// Enters `at`, which is not 0, and finds the best repeat that starts there.
    #[inline(always)]
    fn search(&mut self, at: usize) -> Found {
        let data = self.data;
        self.long.prefetch(data, at + 2);
        self.short.prefetch(data, at + 2);
        let (long, short) = (self.long.enter(data, at), self.short.enter(data, at));
        let mut best = Found::default();
        let mut consider = |from: usize, source: u32, bits: i32| {
            let len = common_len(data, from, at);
            let gain = len as i32 * self.literal_bits - bits;
            let better = gain > best.gain && len >= MIN_REPEAT;
            best = std::hint::select_unpredictable(better, Found { len, source, gain }, best);
        };
        for (rank, distance) in (0..).zip(self.recent.0) {
            let from = at.saturating_sub(distance as usize);
            if (word(data, from) ^ word(data, at)) << 40 == 0 && distance as usize <= at {
                consider(from, rank, REPEAT_BITS + rank as i32);
            }
        }
        let agreeing = |entries: &[u32; WAYS]| {
            (0..WAYS).fold(0u32, |ways, way| ways | u32::from(entries[way] & 0xFF == 0) << way)
        };
        // What only the short index knows is shorter than what the long one does.
        let long_ways = agreeing(&long);
        let (entries, mut ways) =
            if long_ways != 0 { (long, long_ways) } else { (short, agreeing(&short)) };
        while ways != 0 {
            let from = entries[ways.trailing_zeros() as usize % WAYS] as usize >> 8;
            ways &= ways - 1;
            let source = (at - from + RECENT - 1) as u32;
            consider(from, source, REPEAT_BITS + 2 + source.ilog2() as i32);
        }
        best
    }

    /// Enters the places inside a repeat. But for its ends, it is in the indexes already.
    #[inline(always)]
    fn pass(&mut self, start: usize, end: usize) {
        let skipped_from = end.min(start + self.entered);
        for at in (start..skipped_from).chain(end.saturating_sub(ENTERED).max(skipped_from)..end) {
            self.short.enter(self.data, at);
            self.long.enter(self.data, at);
        }
    }
}

/// The steps that make `data`, and their literals. The literals after the last step end `data`.
pub struct Parse {
    steps: Table<Step>,
    literals: Table<u8>,
    step_count: usize,
    literal_count: usize,
}

impl Parse {
    /// `literal_bits` is about what a byte takes if no repeat covers it.
    pub fn of(
        data: &[u8],
        literal_bits: u32,
        search: Search,
        cancel: &Cancel,
    ) -> Result<Self, CodecError> {
        debug_assert!(data.len() <= MAX_LEN);
        let mut parse = Self {
            steps: Table::scratch(data.len() / MIN_REPEAT)?,
            literals: Table::scratch(data.len() + 16)?,
            step_count: 0,
            literal_count: 0,
        };
        let mut finder = Finder {
            data,
            short: MatchTable::new(data.len(), search.short_bits)?,
            long: MatchTable::new(data.len(), 16)?,
            recent: Recent::START,
            literal_bits: literal_bits as i32,
            entered: search.entered,
        };
        let limit = data.len().saturating_sub(MARGIN);
        let (mut at, mut covered) = (1, 0);
        while at < limit {
            cancel.check()?;
            let mut found = finder.search(at);
            if found.len == 0 {
                // Where nothing has been found for long, little is lost by looking less often.
                at += 1 + ((at - covered) >> 8).min(62) / 2 * 2;
                continue;
            }
            let mut entered = at + 1;
            while found.len < GOOD_ENOUGH && entered < limit {
                let next = finder.search(entered);
                entered += 1;
                if next.gain <= found.gain {
                    break;
                }
                (at, found) = (at + 1, next);
            }
            let distance = finder.recent.follow(found.source);
            let end = at + found.len;
            finder.long.prefetch(data, end.min(limit));
            finder.short.prefetch(data, end.min(limit));
            while at > covered.max(distance) && data[at - 1] == data[at - 1 - distance] {
                at -= 1;
            }
            parse.add_literals(data, covered, at);
            let (literals, len) = ((at - covered) as u32, (end - at) as u32);
            parse.steps[parse.step_count] = Step { literals, len, source: found.source };
            parse.step_count += 1;
            finder.pass(entered, end.min(limit));
            (at, covered) = (end, end);
        }
        parse.add_literals(data, covered, data.len());
        Ok(parse)
    }

    #[inline(always)]
    fn add_literals(&mut self, data: &[u8], start: usize, end: usize) {
        copy_literals(&data[start..], &mut self.literals[self.literal_count..], end - start);
        self.literal_count += end - start;
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps[..self.step_count]
    }

    pub fn literals(&self) -> &[u8] {
        &self.literals[..self.literal_count]
    }
}

/// Copies `len` bytes, and perhaps some more: a fixed number is quicker to copy.
#[inline(always)]
fn copy_literals(from: &[u8], to: &mut [u8], len: usize) {
    match (from.first_chunk::<16>(), to.first_chunk_mut()) {
        (Some(from), Some(to)) if len <= 16 => *to = *from,
        _ => to[..len].copy_from_slice(&from[..len]),
    }
}

/// Copies `len` items, and up to `CHUNK` more. Most copies are short, and so take no branch.
#[inline(always)]
pub fn copy_chunks<T: Copy, const CHUNK: usize>(
    data: &mut [T],
    from: usize,
    to: usize,
    len: usize,
) {
    let mut done = 0;
    loop {
        data.copy_within(from + done..from + done + CHUNK, to + done);
        done += CHUNK;
        if done >= len {
            return;
        }
    }
}

/// Makes `data[at..at + len]` repeat what stands `distance` before. Later items may be overwritten.
#[inline(always)]
pub fn copy_repeat<T: Copy, const CHUNK: usize>(
    data: &mut [T],
    at: usize,
    distance: usize,
    len: usize,
) {
    let from = at - distance;
    if (distance >= CHUNK || distance >= len) && at + len + CHUNK <= data.len() {
        copy_chunks::<T, CHUNK>(data, from, at, len);
    } else {
        // Each copy doubles the stretch that the next can copy from.
        let mut done = 0;
        while done < len {
            let count = (distance + done).min(len - done);
            data.copy_within(from..from + count, at + done);
            done += count;
        }
    }
}

/// Fills `data` from any steps and literals, if they fit it exactly.
#[inline(always)]
pub fn restore(
    steps: impl Iterator<Item = Step>,
    mut literals: &[u8],
    data: &mut [u8],
) -> Result<(), CodecError> {
    let (mut at, mut recent) = (0, Recent::START);
    for step in steps {
        let (count, len) = (step.literals as usize, step.len as usize);
        let distance = recent.follow(step.source);
        require(
            count <= literals.len() && count + len <= data.len() - at && distance <= at + count,
        )?;
        copy_literals(literals, &mut data[at..], count);
        literals = &literals[count..];
        copy_repeat::<u8, 32>(data, at + count, distance, len);
        at += count + len;
    }
    require(literals.len() == data.len() - at)?;
    data[at..].copy_from_slice(literals);
    Ok(())
}
