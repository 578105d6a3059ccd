//! Cuts text into runs of letters and of other bytes, and counts the distinct ones.

use bytemuck::{Pod, Zeroable};

use super::characters::{Encoding, is_character};
use super::vocabulary::{MAX_WORD_LEN, MAX_WORDS, is_letter};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;
use crate::transform::symbol::Symbol;

/// For each length, a mask of that many bytes.
static MASKS: [u128; 17] = {
    let mut masks = [u128::MAX; 17];
    let mut len = 0;
    while len < 16 {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

/// Stands for no symbol: the run is spelled byte by byte.
pub const SPELLED: Symbol = Symbol::MAX;
/// Bounds a look-up's time, even on input made to collide.
const MAX_PROBES: usize = 16;
/// The runs in this many bytes are looked up together, so that their cache misses overlap.
const BATCH_LEN: usize = 512;
const HEAD_LEN: usize = 16;
/// A rarer run is spelled, unless it is plain.
pub const MIN_COUNT: u32 = 3;
const MAX_PLAIN_LEN: usize = 20;

/// A run of letters or of other bytes: its candidate (0 for none), whether one space and more
/// letters follow, and its length.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Run(u32);

impl Run {
    fn new(candidate: u32, before_space: bool, len: usize) -> Self {
        Self(candidate << 8 | u32::from(before_space) << 7 | len as u32)
    }

    pub fn candidate(self) -> usize {
        (self.0 >> 8) as usize
    }

    pub fn before_space(self) -> bool {
        self.0 & 0x80 != 0
    }

    pub fn len(self) -> usize {
        (self.0 & 0x7F) as usize
    }
}

/// A distinct run, which may become a word.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    /// Its first bytes, padded with zeros: comparing them settles most look-ups.
    head: [u64; 2],
    start: u32,
    len: u32,
    count: u32,
    hash: u32,
}

impl Candidate {
    #[inline(always)]
    fn new(block: &[u8], start: usize, len: usize) -> Self {
        let head = u128::from_le_bytes(padded(block, start)) & MASKS[len.min(HEAD_LEN)];
        let head = [head as u64, (head >> 64) as u64];
        let mut key = head[0] ^ head[1].wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(29);
        if len > HEAD_LEN {
            key ^= u64::from_le_bytes(padded(block, start + len - 8)).rotate_left(len as u32);
        }
        // The low bits choose the slot, so the best mixed ones go there.
        let hash = (hash(key, 32) as u32).swap_bytes();
        Self { head, start: start as u32, len: len as u32, count: 0, hash }
    }

    #[inline(always)]
    fn starts_like(&self, other: &Self) -> bool {
        (self.head[0] == other.head[0]) & (self.head[1] == other.head[1]) & (self.len == other.len)
    }

    fn bytes<'a>(&self, block: &'a [u8]) -> &'a [u8] {
        &block[self.start as usize..][..self.len as usize]
    }
}

/// Counts distinct runs in a hash table. Once that is full, new ones are spelled.
pub struct RunCounts<'a> {
    block: &'a [u8],
    slots: Table<u32>,
    /// In order of appearance, which keeps the frequent ones close. The first is unused.
    candidates: Table<Candidate>,
    used: usize,
}

impl<'a> RunCounts<'a> {
    pub fn new(block: &'a [u8]) -> Result<Self, CodecError> {
        let slots = 1 << table_bits(block.len() / 16, 14, 20);
        let candidates = Table::zeroed(slots / 2)?;
        Ok(Self { block, slots: Table::zeroed(slots)?, candidates, used: 1 })
    }

    /// Lists the block's runs in `output`, which has room for one a byte.
    pub fn count_runs<'r>(
        &mut self,
        by_characters: bool,
        output: &'r mut [Run],
        cancel: &Cancel,
    ) -> Result<&'r [Run], CodecError> {
        let block = self.block;
        let (mut start, mut count) = (0, 0);
        let mut batch = Vec::with_capacity(BATCH_LEN);
        let mut found = [0; BATCH_LEN];
        let encoding = by_characters.then(|| Encoding::of(block));
        for batch_start in (0..=block.len()).step_by(BATCH_LEN) {
            cancel.check()?;
            batch.clear();
            let batch_end = batch_start + BATCH_LEN;
            if let Some(encoding) = encoding {
                while start < batch_end.min(block.len()) {
                    let (len, before_space) = encoding.first_run(&block[start..]);
                    batch.push((Candidate::new(block, start, len), before_space));
                    start += len + usize::from(before_space);
                }
            } else {
                for chunk in (batch_start..batch_end.min(block.len() + 1)).step_by(64) {
                    let mut ends = run_ends(block, chunk);
                    while ends != 0 {
                        let end = chunk + ends.trailing_zeros() as usize;
                        let before_space = is_letter(block[start]) & (block[end - 1] == b' ');
                        let len = end - start - usize::from(before_space);
                        batch.push((Candidate::new(block, start, len), before_space));
                        (start, ends) = (end, ends & (ends - 1));
                    }
                }
            }
            self.find_quickly(&batch, &mut found);
            for ((run, before_space), &found) in batch.iter().zip(&found) {
                let mut len = run.len as usize;
                let candidate = if found != 0 { found } else { self.find_or_add(run) };
                while len > MAX_WORD_LEN {
                    output[count] = Run::new(0, false, MAX_WORD_LEN);
                    (count, len) = (count + 1, len - MAX_WORD_LEN);
                }
                output[count] = Run::new(candidate, *before_space, len);
                count += 1;
            }
        }
        Ok(&output[..count])
    }

    /// Finds and counts the short runs that lie in their first slot, and gives 0 for the others.
    /// These loops have no branch to mispredict.
    fn find_quickly(&mut self, batch: &[(Candidate, bool)], found: &mut [u32]) {
        let (slots, candidates) = (&*self.slots, &mut *self.candidates);
        for ((run, _), found) in batch.iter().zip(&mut *found) {
            *found = slots[run.hash as usize & (slots.len() - 1)];
        }
        for ((run, _), found) in batch.iter().zip(found) {
            let known = &mut candidates[*found as usize];
            let same = u32::from(known.starts_like(run) & (run.len as usize <= HEAD_LEN));
            known.count += same;
            *found *= same;
        }
    }

    /// Counts one more of any run, and returns its candidate, or 0 if it can have none.
    fn find_or_add(&mut self, run: &Candidate) -> u32 {
        let (slots, candidates) = (&mut *self.slots, &mut *self.candidates);
        let probes = if run.len as usize > MAX_WORD_LEN { 0 } else { MAX_PROBES };
        for probe in 0..probes {
            let slot = &mut slots[(run.hash as usize).wrapping_add(probe) & (slots.len() - 1)];
            if *slot == 0 {
                let Some(free) = candidates.get_mut(self.used) else { break };
                (*free, *slot) = (*run, self.used as u32);
                self.used += 1;
            }
            let known = &mut candidates[*slot as usize];
            let same_tail = || known.bytes(self.block) == run.bytes(self.block);
            if known.starts_like(run) && (run.len as usize <= HEAD_LEN || same_tail()) {
                known.count += 1;
                return *slot;
            }
        }
        0
    }

    /// The words in alphabetical order, and the symbol of each candidate.
    pub fn choose_words(self, takes_plain: bool) -> (Vec<&'a [u8]>, Vec<Symbol>) {
        let candidates = &self.candidates[..self.used];
        let bytes = |id: usize| candidates[id].bytes(self.block);
        let mut symbol_of = vec![SPELLED; candidates.len()];
        let mut chosen = Vec::new();
        for (id, candidate) in candidates.iter().enumerate().skip(1) {
            let first = candidate.head[0] as u8;
            if candidate.len == 1 && !is_letter(first) {
                symbol_of[id] = first.into();
            } else if candidate.count >= MIN_COUNT || (takes_plain && is_plain(bytes(id))) {
                chosen.push(id);
            }
        }
        if chosen.len() > MAX_WORDS {
            chosen.sort_unstable_by_key(|&id| (std::cmp::Reverse(candidates[id].count), id));
            chosen.truncate(MAX_WORDS);
        }
        chosen.sort_by_cached_key(|&id| (candidates[id].head[0].swap_bytes(), bytes(id)));
        for (rank, &id) in chosen.iter().enumerate() {
            symbol_of[id] = (256 + rank) as Symbol;
        }
        (chosen.into_iter().map(bytes).collect(), symbol_of)
    }
}

/// Whether a run looks like a word of a language, or a character. However rare, that takes no more
/// room in the vocabulary than spelled out, and less time. Names in code are better spelled.
fn is_plain(run: &[u8]) -> bool {
    let is_word = run[0].is_ascii_alphabetic() && run[1..].iter().all(u8::is_ascii_lowercase);
    (is_word && run.len() <= MAX_PLAIN_LEN) || is_character(run)
}

/// The `N` bytes from `start` on, with zeros past the block's end.
#[inline(always)]
fn padded<const N: usize>(block: &[u8], start: usize) -> [u8; N] {
    match block[start..].first_chunk() {
        Some(bytes) => *bytes,
        None => std::array::from_fn(|i| block.get(start + i).copied().unwrap_or(0)),
    }
}

/// Bit `i` is set if a run ends just before byte `start + i`. A lone space between letters is
/// left on the end of the run before it.
#[inline(always)]
fn run_ends(block: &[u8], start: usize) -> u64 {
    let bytes: [u8; 64] = padded(block, start);
    let letter_at = |at: usize| u64::from(block.get(at).is_some_and(|&byte| is_letter(byte)));
    let letters = mask(&bytes, is_letter);
    let after_letter = letters << 1 | letter_at(start.saturating_sub(1));
    let before_letter = letters >> 1 | letter_at(start + 64) << 63;
    let lone_spaces = mask(&bytes, |byte| byte == b' ') & after_letter & before_letter;
    let block_end = if block.len() - start < 64 { 1 << (block.len() - start) } else { 0 };
    (letters ^ after_letter) & !lone_spaces | block_end
}

/// One bit for each byte that passes `test`.
#[inline(always)]
fn mask(bytes: &[u8; 64], test: impl Fn(u8) -> bool) -> u64 {
    let mut flags = [0u8; 64];
    flags.iter_mut().zip(bytes).for_each(|(flag, &byte)| *flag = test(byte).into());
    // The product gathers the low bits of eight bytes in its top byte.
    let gather =
        |eight| (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    u64::from_le_bytes(bytemuck::cast::<_, [[u8; 8]; 8]>(flags).map(gather))
}
