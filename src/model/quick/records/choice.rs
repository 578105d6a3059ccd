//! Picks how a column's symbols are coded, and tells what they will take.

use super::references::{Reference, Symbols};
use super::sorting;
use super::symbols::{ContextSource, Method, RUN_SYMBOLS, RunLengths, coarsening, steps};
use crate::base::error::CodecError;
use crate::base::hash::table_bits;
use crate::base::simd::{accelerated, flags};
use crate::engine::static_tree::cost::{BIT, Cost, entropy, log2};
use crate::engine::static_tree::node_limit;

/// The sources that the quick test lets through to the exact one, for each context.
const FINALISTS: [usize; 2] = [2, 1];
/// The nearest reference columns that are tried.
const TRIED: usize = 14;

/// Runs are tried if they are this long on the whole.
const LONG_RUN: usize = 12;
/// What it is worth, for each row, to be spared a tree's time; and that of a reference column.
const TREE_TIME: Cost = BIT / 128;
const REFERENCE_TIME: Cost = BIT / 256;

/// Sorting is tried on so many rows of a matrix, or on more that have so many symbols.
const SORTED_TRIAL: [usize; 2] = [12, 1 << 15];
const MIN_SORTED_WIDTH: usize = 16;

pub struct Choice {
    pub method: Method,
    pub cost: Cost,
}

/// `counts` tells how often each symbol occurs.
pub fn choose(symbols: &Symbols, counts: &[u32], references: &[Reference]) -> Choice {
    let tree_time = symbols.list.len() as Cost * TREE_TIME;
    let quick = [runs(symbols), map(symbols, references)];
    match quick.into_iter().flatten().min_by_key(|choice| choice.cost) {
        Some(quick) if quick.cost <= 2 * tree_time => quick,
        quick => {
            let tree = accelerated(
                #[inline(always)]
                || tree(symbols, counts, references),
            );
            quick.filter(|quick| quick.cost <= tree.cost + tree_time).unwrap_or(tree)
        }
    }
}

/// The symbols as a matrix of this `width`, if sorting its rows makes more of them repeat.
pub fn sorted(
    symbols: &Symbols,
    counts: impl FnOnce() -> Vec<u32>,
    width: usize,
) -> Result<Option<Choice>, CodecError> {
    let len = symbols.list.len();
    if !(MIN_SORTED_WIDTH..len / 4).contains(&width)
        || symbols.alphabet > sorting::max_alphabet(width)
    {
        return Ok(None);
    }
    let tried = (SORTED_TRIAL[0] * width).max(SORTED_TRIAL[1]).min(len);
    let repeats = |list: &[u16]| tried - changes(&list[..tried]) as usize;
    let [before, after] =
        [repeats(&symbols.list), repeats(&sorting::sorted(symbols, width, tried)?.list)];
    if after < before + (tried - before) / 32 {
        return Ok(None);
    }
    let sorted = sorting::sorted(symbols, width, len)?;
    let Choice { method, cost } = choose(&sorted, &counts(), &[]);
    let cost = cost + len as Cost * TREE_TIME;
    Ok(Some(Choice { method: Method::Sorted(width, sorted, Box::new(method)), cost }))
}

#[inline(always)]
fn changes(list: &[u16]) -> u32 {
    list.iter().zip(&list[1..]).map(|(a, b)| u32::from(a != b)).sum()
}

fn runs(symbols: &Symbols) -> Option<Choice> {
    const BATCH: usize = 64;
    let (list, mut ends) = (&symbols.list[..], Vec::new());
    // Most columns change far more often, which a stretch shows.
    let stretch = &list[list.len().saturating_sub(1024) / 2..][..list.len().min(1024)];
    if changes(stretch) as usize > stretch.len() / 2
        || changes(list) as usize > list.len() / LONG_RUN
    {
        return None;
    }
    let (batches, rest) = list[1..].as_chunks::<BATCH>();
    for (first, batch) in (1..).step_by(BATCH).zip(batches) {
        let mut steps = *batch;
        steps
            .iter_mut()
            .zip(&list[first - 1..][..BATCH])
            .for_each(|(step, before)| *step ^= before);
        let mut changed = flags(&steps, |step| step != 0);
        while changed != 0 {
            ends.push(first as u32 + changed.trailing_zeros());
            changed &= changed - 1;
        }
    }
    let last = (list.len() - rest.len()..list.len()).filter(|&at| list[at] != list[at - 1]);
    ends.extend(last.map(|at| at as u32));
    ends.push(list.len() as u32);
    // A length is priced under whether its run is of the commonest symbol, and a symbol by its step.
    let (mut heads, mut lengths) = (vec![0; symbols.alphabet], [[0; RUN_SYMBOLS]; 2]);
    let (mut start, mut bits, mut last) = (0, 0, 0);
    let usual = list[list.len() / 2];
    for &end in &ends {
        let (head, (length, raw)) = (list[start as usize], RunLengths::split(end - start - 1));
        heads[(usize::from(head) + symbols.alphabet - last) % symbols.alphabet] += 1;
        lengths[usize::from(head == usual)][length] += 1;
        (start, bits, last) = (end, bits + raw, head.into());
    }
    let priced = |counts: &[u32]| entropy(counts) + root_cost(counts);
    let cost = Cost::from(bits) * BIT + priced(&heads) + priced(&lengths[0]) + priced(&lengths[1]);
    Some(Choice { method: Method::Runs(ends), cost: cost + 4 * BIT * symbols.alphabet as Cost })
}

/// Finds a reference column whose symbol always tells this one's.
fn map(symbols: &Symbols, references: &[Reference]) -> Option<Choice> {
    const UNSEEN: u16 = u16::MAX;
    let (list, mut map) = (&symbols.list[..], Vec::new());
    let is_fit = |(_, reference): &(usize, &Reference)| {
        (symbols.alphabet..=list.len() / 4).contains(&reference.symbols.alphabet)
    };
    let (at, _) = references.iter().enumerate().filter(is_fit).find(|(_, reference)| {
        let keys = &reference.symbols.list[..];
        map.clear();
        map.resize(reference.symbols.alphabet, UNSEEN);
        let mut holds = |row: usize| {
            let known = std::mem::replace(&mut map[usize::from(keys[row])], list[row]);
            (known == list[row]) | (known == UNSEEN)
        };
        // Rows that are far apart disagree soonest.
        (0..list.len()).step_by((list.len() / 512) | 1).all(&mut holds)
            && (0..list.len()).all(holds)
    })?;
    for key in 0..map.len() {
        if map[key] == UNSEEN {
            map[key] = key.checked_sub(1).map_or(0, |before| map[before]);
        }
    }
    let bits: u32 = steps(&map, symbols.alphabet).map(|step| 1 + 32 - step.leading_zeros()).sum();
    Some(Choice { method: Method::Map(at, map), cost: Cost::from(bits + 32) * BIT })
}

fn root_cost(counts: &[u32]) -> Cost {
    4 * BIT * counts.iter().filter(|&&count| count > 0).count() as Cost
}

/// Picks the contexts from a sample of the rows.
#[inline(always)]
fn tree(symbols: &Symbols, counts: &[u32], references: &[Reference]) -> Choice {
    use ContextSource::{Column, Last, Nothing, SecondLast};
    let (len, alphabet, root) = (symbols.list.len(), symbols.alphabet, root_cost(counts));
    let (mut sources, mut best) = ([Nothing; 2], entropy(counts) + root);
    // A tree would not repay the time to find it.
    if best < 200 * BIT + len as Cost * (BIT / 256) {
        return Choice { method: Method::Tree(sources), cost: best };
    }
    let mut sample = Sample::of(symbols, counts);
    let own = [1, 0].map(|first| sample.rows_of(&symbols.list[first..]));
    let candidate = |source: ContextSource<usize>| {
        let column = source.map(|at| references[at].symbols);
        let rows = match column {
            Column(symbols) => {
                &symbols.sample.get_or_init(|| sample.rows_of(&symbols.list[2..]))[..]
            }
            Last => &own[0],
            _ => &own[1],
        };
        (source, column.values(alphabet), rows)
    };
    let columns = (0..references.len().min(TRIED)).map(Column);
    let candidates: Vec<_> = [Last, SecondLast].into_iter().chain(columns).map(candidate).collect();
    let (mut chosen, mut first) = (&vec![0; sample.symbols.len()][..], 1);
    for (depth, finalists) in FINALISTS.into_iter().enumerate() {
        let mut ranked = Vec::new();
        for &(ref source, ref values, rows) in &candidates {
            let shift = if depth == 0 { 0 } else { coarsening(len, [first, *values]) };
            if *source != sources[0] && (depth > 0 || *values <= 2 * node_limit(len, alphabet)) {
                ranked.push((sample.misses(chosen, rows, shift), *source, *values, rows, shift));
            }
        }
        ranked.sort_by_key(|&(misses, ..)| misses);
        let parent = chosen;
        for &(_, source, values, rows, shift) in ranked.iter().take(finalists) {
            let time = if matches!(source, Column(_)) { len as Cost * REFERENCE_TIME } else { 0 };
            let cost = sample.cost(parent, rows, shift, len) + root + time;
            if cost < best - best / 128 {
                (sources[depth], best) = (source, cost);
                (chosen, first) = (rows, values);
            }
        }
        if sources[0] == Nothing || best < root + len as Cost * (BIT / 64) {
            break;
        }
    }
    Choice { method: Method::Tree(sources), cost: best }
}

struct Sample {
    step: usize,
    symbols: Vec<u16>,
    /// The chance of each row's symbol under the root, in units of 2^-12.
    chances: Vec<u16>,
    /// Scratch, by the hash of a context and by that of a context and a symbol.
    cells: Vec<u16>,
    /// Scratch, for each row.
    slots: Vec<u16>,
    bits: u32,
}

impl Sample {
    fn of(symbols: &Symbols, counts: &[u32]) -> Self {
        let len = symbols.list.len();
        let step = (len / (len / 24).clamp(192, 2048).max(len / 128)) | 1;
        let symbols: Vec<_> = symbols.list[2..].iter().copied().step_by(step).collect();
        let scale = (1 << 44) / len as u64;
        let chance =
            |&symbol: &u16| ((u64::from(counts[usize::from(symbol)]) * scale) >> 32).max(1) as u16;
        let bits = table_bits(4 * symbols.len(), 8, 14);
        Self {
            step,
            chances: symbols.iter().map(chance).collect(),
            slots: vec![0; symbols.len()],
            symbols,
            cells: vec![0; 2 << bits],
            bits,
        }
    }

    fn rows_of(&self, symbols: &[u16]) -> Vec<u16> {
        (0..self.symbols.len()).map(|row| symbols[row * self.step]).collect()
    }

    #[inline(always)]
    fn slot(bits: u32, key: u32) -> usize {
        (key.wrapping_mul(0x9E37_79B1) >> (32 - bits)) as usize
    }

    /// How often a symbol differs from the last one in its context: a quick test of the context.
    #[inline(always)]
    fn misses(&mut self, first: &[u16], second: &[u16], shift: u32) -> u32 {
        for (slot, (&first, &second)) in self.slots.iter_mut().zip(first.iter().zip(second)) {
            *slot =
                Self::slot(self.bits, u32::from(first) << 12 | u32::from(second) >> shift) as u16;
        }
        let cells = &mut self.cells[..1 << self.bits];
        cells.fill(self.symbols[0]);
        for (slot, &symbol) in self.slots.iter_mut().zip(&self.symbols) {
            *slot = std::mem::replace(&mut cells[usize::from(*slot)], symbol);
        }
        let pairs = self.slots.iter().zip(&self.symbols);
        pairs.map(|(last, symbol)| u32::from(last != symbol)).sum()
    }

    /// What `len` symbols would take, by the code length of a learner that starts at the root.
    #[inline(always)]
    fn cost(&mut self, first: &[u16], second: &[u16], shift: u32, len: usize) -> Cost {
        /// How many symbols the root counts as: few suit sure contexts, and many suit weak ones.
        const PRIORS: [u32; 2] = [1, 16];
        self.cells.fill(0);
        let (totals, counts) = self.cells.split_at_mut(1 << self.bits);
        // The first half also pays for learning; the rest of the column goes as the second half.
        let (half, mut costs) = (self.symbols.len() / 2, [[0; 2]; 2]);
        for (row, (&symbol, &chance)) in self.symbols.iter().zip(&self.chances).enumerate() {
            let context = u32::from(first[row]) << 12 | u32::from(second[row]) >> shift;
            let total = &mut totals[Self::slot(self.bits, context)];
            let count = &mut counts[Self::slot(
                self.bits,
                context.wrapping_mul(0x0001_0DCD) ^ u32::from(symbol) << 19,
            )];
            for (cost, prior) in costs[usize::from(row >= half)].iter_mut().zip(PRIORS) {
                let seen = u32::from((*count).min(*total)) << 12;
                *cost += log2((u32::from(*total) + prior) << 12)
                    - log2(seen + prior * u32::from(chance));
            }
            (*total, *count) = (*total + 1, *count + 1);
        }
        let whole = |prior: usize| {
            costs[0][prior]
                + costs[1][prior] / (self.symbols.len() - half) as Cost * (len - half) as Cost
        };
        whole(0).min(whole(1))
    }
}
