//! Context-tree weighting (Willems, Shtarkov, Tjalkens 1995) in its sequential form (Willems,
//! Tjalkens, Ignatenko 2006).
//!
//! Each node on the present context's path mixes its own add-α estimate with its child's
//! prediction, at odds β: q = (β · own + q(child)) / (β + 1). A symbol multiplies β by
//! own / q(child). A context that the data never reached predicts uniformly, and is not stored.

use std::hint::black_box;

use super::arena::Undo;
use super::history::History;
use super::maps::Slot;
use super::memory::OutOfMemory;
use super::trie::{Place, ROOT, Trie};
use super::wide::Wide;
use super::{ALPHAS, Error, MAX_ALPHABET, MAX_DEPTH, Symbol};

/// How many symbols [`Ctw::scout`] looks ahead.
pub(super) const SCOUTED: usize = 32;
/// A tree with fewer nodes stays in the cache without scouting.
const CACHED_NODES: usize = 1 << 13;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The number of symbols that are predicted.
    pub size: u32,
    /// The number of symbols that a context can hold: more than `size` if a side sequence has more.
    pub context_size: u32,
    pub depth: usize,
    pub alpha: f64,
    /// The prior chance that a node is a leaf. 0 gives the Markov mixture of order `depth`.
    pub stop_prior: f64,
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), Error> {
        let valid = (1..=self.context_size).contains(&self.size)
            && self.context_size <= MAX_ALPHABET
            && self.depth <= MAX_DEPTH
            && ALPHAS.contains(&self.alpha)
            && (0.0..1.0).contains(&self.stop_prior);
        if valid { Ok(()) } else { Err(Error::invalid(format!("out of range: {self:?}"))) }
    }
}

/// A node on the present context's path.
#[derive(Clone, Copy, Debug)]
struct Visit {
    node: u32,
    /// The weights of its own estimate and of its child's prediction.
    stop: f64,
    split: f64,
    /// 1 / (n + Mα)
    per_count: f64,
}

#[derive(Debug)]
pub struct Ctw {
    pub(super) settings: Settings,
    pub(super) trie: Trie,
    pub(super) history: History,
    pub(super) prior_odds: Wide,
    /// Root first. Set by `prepare`.
    path: Vec<Visit>,
}

impl Ctw {
    /// `context` holds the `depth` symbols before the first, oldest first.
    pub fn new(settings: Settings, context: &[Symbol]) -> Result<Self, Error> {
        settings.check()?;
        if context.len() != settings.depth || context.iter().any(|&s| s >= settings.context_size) {
            return Err(Error::invalid("the context does not fit the depth and the alphabet"));
        }
        let history = History::new(context, settings.depth, 0)?;
        let mut ctw = Self::from_parts(settings, Trie::new(settings.context_size), history);
        ctw.trie.add_node(ctw.prior_odds)?;
        Ok(ctw)
    }

    pub(super) fn from_parts(settings: Settings, trie: Trie, history: History) -> Self {
        let stop = settings.stop_prior;
        let prior_odds =
            if stop == 0.0 { Wide::NEGLIGIBLE } else { Wide::ONE.times(stop / (1.0 - stop)) };
        Self { settings, trie, history, prior_odds, path: Vec::new() }
    }

    pub(super) fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Self::from_parts(self.settings, self.trie.try_clone()?, self.history.try_clone()?))
    }

    /// Finds the present context's path, for `predict` and `learn`, and returns its length.
    #[inline]
    pub(super) fn prepare(&mut self) -> Result<usize, OutOfMemory> {
        let Settings { size, depth: max_depth, alpha, .. } = self.settings;
        let prior_total = f64::from(size) * alpha;
        let now = self.history.symbols().len();
        self.path.clear();
        let mut index = ROOT;
        for depth in 0..=max_depth {
            let node = self.trie.node(index);
            let (stop, split) = if depth == max_depth { (1.0, 0.0) } else { node.odds.chances() };
            let per_count = 1.0 / (f64::from(node.total) + prior_total);
            self.path.push(Visit { node: index, stop, split, per_count });
            if depth == max_depth {
                break;
            }
            let older = self.history.symbols()[now - 1 - depth];
            index = match self.trie.child(index, older) {
                Place::Node(child) => child,
                Place::Once(position) => self.unfold(index, older, depth + 1, position)?,
                Place::Unseen => break,
            };
        }
        Ok(self.path.len())
    }

    /// Gives a context that occurred once, and now recurs, the node that its position stood for.
    fn unfold(
        &mut self,
        parent: u32,
        symbol: Symbol,
        depth: usize,
        position: u32,
    ) -> Result<u32, OutOfMemory> {
        let past = self.history.symbols();
        let node = self.trie.add_node(self.prior_odds)?;
        self.trie.link(parent, symbol, Place::Node(node))?;
        self.trie.count(node, past[position as usize], 1)?;
        if depth < self.settings.depth {
            self.trie.link(node, past[position as usize - 1 - depth], Place::Once(position))?;
        }
        Ok(node)
    }

    /// The recursion for q, unrolled from the root into a weighted sum of counts.
    #[inline]
    pub(super) fn predict(&self, row: &mut [f64]) {
        let (mut reach, mut per_alpha) = (1.0, 0.0);
        row.fill(0.0);
        for visit in &self.path {
            let weight = reach * visit.stop * visit.per_count;
            if weight > 0.0 {
                self.trie.maps.add_to(self.trie.node(visit.node).counts, weight, row);
            }
            per_alpha += weight;
            reach *= visit.split;
        }
        let floor = per_alpha * self.settings.alpha + reach / f64::from(self.settings.size);
        row.iter_mut().for_each(|probability| *probability += floor);
    }

    /// Returns the probability that the symbol had.
    #[inline]
    pub(super) fn learn(&mut self, symbol: Symbol) -> Result<f64, OutOfMemory> {
        let Settings { size, depth: max_depth, alpha, stop_prior, .. } = self.settings;
        // A Markov mixture predicts from the full depth alone.
        let shallowest = if stop_prior == 0.0 { max_depth } else { 0 };
        let mut mixed = 1.0 / f64::from(size);
        for depth in (shallowest..self.path.len()).rev() {
            let visit = &self.path[depth];
            let (count, node) = self.trie.count(visit.node, symbol, 1)?;
            let own = (f64::from(count) + alpha) * visit.per_count;
            if depth < max_depth {
                node.odds = node.odds.times(own / mixed);
            }
            mixed = visit.stop * own + visit.split * mixed;
        }
        self.history.push(symbol)?;
        let deepest = self.path.len() - 1;
        if deepest < max_depth {
            let position = self.history.pin();
            let older = self.history.symbols()[position as usize - 1 - deepest];
            self.trie.link(self.path[deepest].node, older, Place::Once(position))?;
        }
        Ok(mixed)
    }

    /// Draws into the cache the nodes that the `SCOUTED` symbols from `from` will visit.
    ///
    /// One path is a chain of loads that each wait for the last. Walking many paths a level at a
    /// time lets their cache misses overlap.
    pub(super) fn scout(&self, symbols: &[Symbol], from: usize) {
        let Trie { nodes, maps } = &self.trie;
        if nodes.len() < CACHED_NODES
            || from < self.settings.depth
            || from + SCOUTED > symbols.len()
        {
            return;
        }
        let slot =
            |map, symbol| maps.slots.get(maps.home(map, symbol)).map_or(0, |slot| slot.value);
        let mut walkers = [ROOT; SCOUTED];
        let mut touched = 0;
        for depth in 0..self.settings.depth {
            let older = &symbols[from - 1 - depth..][..SCOUTED];
            let mut walking = 0;
            for (walker, &symbol) in walkers.iter_mut().zip(older) {
                // A wrong guess, after a collision or the end of a path, only wastes a load.
                let link = slot(nodes[*walker as usize].children, symbol);
                let goes_on = (link as usize) < nodes.len() && (depth == 0 || *walker != ROOT);
                *walker = std::hint::select_unpredictable(goes_on, link, ROOT);
                walking |= *walker;
            }
            for (&walker, &symbol) in walkers.iter().zip(&symbols[from..]) {
                touched ^= slot(nodes[walker as usize].counts, symbol);
            }
            if walking == ROOT {
                break;
            }
        }
        black_box(touched);
    }

    /// The context that adds the older `symbol` to one of length `depth`.
    pub(super) fn descend(&self, place: Place, depth: usize, symbol: Symbol) -> Place {
        match place {
            Place::Node(index) => self.trie.child(index, symbol),
            Place::Once(at) if self.history.symbols()[at as usize - 1 - depth] == symbol => place,
            _ => Place::Unseen,
        }
    }

    /// The symbols that followed a context, with their counts.
    pub(super) fn counts(&self, place: Place) -> impl Iterator<Item = Slot> + '_ {
        let (map, only) = match place {
            Place::Node(index) => (self.trie.node(index).counts, None),
            Place::Once(at) => (Default::default(), Some(self.history.symbols()[at as usize])),
            Place::Unseen => (Default::default(), None),
        };
        self.trie.maps.entries(map).chain(only.map(|symbol| Slot { symbol, value: 1 }))
    }

    /// The posterior odds that a context short of the full depth is a leaf, if it is in the tree.
    pub(super) fn odds(&self, place: Place) -> Wide {
        match place {
            Place::Node(index) => self.trie.node(index).odds,
            _ => self.prior_odds,
        }
    }
}

impl Undo for Ctw {
    fn begin(&mut self) {
        self.trie.begin();
        self.history.begin();
    }

    fn commit(&mut self) {
        self.trie.commit();
        self.history.commit();
    }

    fn roll_back(&mut self) {
        self.trie.roll_back();
        self.history.roll_back();
    }
}
