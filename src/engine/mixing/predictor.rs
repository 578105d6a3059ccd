//! Joins contexts, tree, match models and mixer into the prediction of one nibble after another.
//!
//! A nibble passes through four stages: `aim` finds its lines in the table, `gather` takes its
//! nodes, `predict` mixes them, and `learn` writes them back. The next nibble is aimed before this
//! one learns, and its lines are fetched during the work that is left. Many lines are fetched one
//! at a time, since a burst of TLB misses stalls the CPU.

use std::hint::select_unpredictable;

use bytemuck::Pod;
use fearless_simd::Simd;

use super::config::{Config, MAX_CONTEXTS, MAX_MATCH_MODELS, Plan, Selector};
use super::context::{Feature, Features};
use super::counters::{Nodes, Tables, Update};
use super::frontend::{Binarize, Frontend};
use super::match_model::{MATCH_STATES, MatchModel, REFUTED};
use super::mixer::{HEADROOM, Mixer};
use super::nibble::{self, NO_LEAF, Nibble, Outcome};
use super::node_fsm::NODE_FSM;
use super::scout;
use super::slots::Slots;
use super::weighting::{self, StopWeights};
use crate::base::error::CodecError;
use crate::base::simd::{Lanes, Row};
use crate::base::table::prefetch;

/// One well-predicted nibble in this many is still learned, or nothing would become certain.
const IDLE_PERIOD: u8 = 13;

/// A front end's external input takes the place of the bias, whose weight starts at 0. So that it
/// counts from the start, this share of it, in units of 2^-15, is added too.
const FIRST_EXTERNAL_WEIGHT: i16 = 24576;

/// A table this small is quick to clear, so a short block need not do with less.
const SMALL_TABLE_KIB: usize = 4096;

/// What one context holds between `gather` and `learn`.
#[derive(Clone, Copy, Default)]
struct Gathered {
    nodes: Row,
    stop_weights: Row,
    weighted: Row,
    rates: [i8; 16],
}

/// Every method takes the configuration that `new` was given: as an argument it can be a constant,
/// which lets the compiler unroll the loops over it.
pub struct Predictor {
    features: Features,
    repeats: [MatchModel; MAX_MATCH_MODELS],
    slots: Slots,
    mixer: Mixer,
    /// The log-odds that a guess adds, by match model, match state, and first or later nibble.
    confidence: [[Row; 2 * MATCH_STATES]; MAX_MATCH_MODELS],
    priors: Vec<Row>,
    tables: Tables,
    dither: i16,
    idled: u8,

    // For the nibble that was gathered last.
    gathered: [Gathered; MAX_CONTEXTS],
    inputs: [Row; 2 * MAX_CONTEXTS + 2 + MAX_MATCH_MODELS],
    nibble: Nibble,
    /// For each match model, the path to its guess as signs, and its row of `confidence`.
    guesses: [(Row, usize); MAX_MATCH_MODELS],
}

/// The lines for each context: enough for all that a block can hold, up to the configuration's
/// limit.
fn region_sizes(config: &Config, block_len: usize) -> impl Iterator<Item = usize> + Clone {
    let inner_len = config.inner_len();
    // In 1024ths. Distinct contexts grow about as the root of the length; 4 MiB takes it all.
    let share = (block_len / 4).isqrt().min(1024);
    config.contexts.iter().enumerate().map(move |(index, spec)| {
        // An inner context has no second half to fall back on, so it needs more room.
        let wanted = block_len * if index < inner_len { 4 } else { 1 };
        let allowed = (spec.table_kib * share).max(spec.table_kib.min(SMALL_TABLE_KIB) << 10);
        wanted.min(allowed / Slots::LINE_SIZE)
    })
}

/// The most working memory for `block_len` symbols and a binarization of `nibbles` nibbles.
pub fn memory(config: &Config, block_len: usize, nibbles: usize) -> usize {
    Slots::lines(region_sizes(config, block_len), nibbles) * Slots::LINE_SIZE
        + Mixer::memory(config)
        + nibbles * size_of::<Row>()
        + config.repeats.iter().map(|search| search.memory(block_len)).sum::<usize>()
}

impl Predictor {
    #[inline(never)]
    pub fn new(config: &Config, priors: Vec<Row>, block_len: usize) -> Result<Self, CodecError> {
        let constants = &config.constants;
        let mut gathered = [Gathered::default(); MAX_CONTEXTS];
        for (context, spec) in gathered.iter_mut().zip(config.contexts) {
            context.rates = constants.node_rates.map(|rate| rate.max(spec.rate_floor) as i8);
        }
        let confidence = std::array::from_fn(|row| {
            let match_state = (row / 2) as i16;
            Row::splat(
                constants.confidence * if match_state < REFUTED.into() { match_state } else { 2 },
            )
        });
        let repeat = |index: usize| match config.repeats.get(index) {
            Some(search) => MatchModel::new(search, block_len),
            None => MatchModel::new(&config.repeats[0], 0),
        };
        Ok(Self {
            features: Features::default(),
            repeats: [repeat(0)?, repeat(1)?],
            slots: Slots::new(region_sizes(config, block_len), priors.len())?,
            priors,
            mixer: Mixer::new(config)?,
            confidence: [confidence; MAX_MATCH_MODELS],
            tables: Tables::new(&NODE_FSM, constants.estimates.map(|estimate| estimate as i8)),
            dither: 0,
            idled: 0,
            gathered,
            inputs: [Row::ZERO; _],
            nibble: 0,
            guesses: [(Row::ZERO, 0); MAX_MATCH_MODELS],
        })
    }

    /// Sets the mixer's rates for the stretch that starts at `position`.
    pub fn decay_rates(&mut self, config: &Config, position: usize) {
        self.mixer.decay_rates(config, position);
    }

    /// The match model with the longest reach.
    #[inline(always)]
    pub fn repeat(&self) -> &MatchModel {
        &self.repeats[0]
    }

    pub fn refute_repeat(&mut self) {
        self.repeats[0].refute();
    }

    /// Takes in `symbol`, which is the last of `past`, as far as the contexts need it.
    #[inline(always)]
    pub fn advance<L: Frontend>(
        &mut self,
        Plan { config, needs, .. }: Plan,
        frontend: &mut L,
        past: &[L::Symbol],
        symbol: L::Symbol,
    ) {
        if needs.has(Feature::Expected) {
            self.advance_repeats(config, past, symbol);
            let expected = self.repeat().expected(past).into() + 1;
            self.features
                .set(Feature::Expected, expected * u64::from(self.repeat().match_state() > 0));
        }
        frontend.advance(&mut self.features, needs, past, symbol);
    }

    /// Does what `advance` left. That may miss the cache, so it waits until the lines are fetched.
    #[inline(always)]
    pub fn catch_up<T: Pod + Eq + Into<u64>>(&mut self, plan: Plan, past: &[T], symbol: T) {
        if !plan.needs.has(Feature::Expected) {
            self.advance_repeats(plan.config, past, symbol);
        }
    }

    #[inline(always)]
    fn advance_repeats<T: Pod + Eq + Into<u64>>(&mut self, config: &Config, past: &[T], symbol: T) {
        for (repeat, search) in self.repeats.iter_mut().zip(config.repeats) {
            repeat.advance(search, past, symbol);
        }
    }

    /// What finds the lines of the symbols to come.
    #[inline(always)]
    pub fn outlook(&self) -> (&Features, &Slots) {
        (&self.features, &self.slots)
    }

    /// Finds the contexts of the next symbol.
    #[inline(always)]
    pub fn hash_contexts(&mut self, config: &Config) {
        for (index, spec) in config.contexts.iter().enumerate() {
            self.slots.set_hash(index, self.features.hash(spec.context));
        }
    }

    #[inline(always)]
    pub fn aim(&mut self, nibble: Nibble) {
        self.slots.aim(nibble);
    }

    #[inline(always)]
    pub fn fetch_prior(&self, config: &Config, nibble: Nibble) {
        if config.constants.prior_rate > 0 {
            prefetch(&self.priors, nibble.into());
        }
    }

    /// The last contexts are the likeliest to miss the cache, so they are always fetched first.
    #[inline(always)]
    pub fn fetch(&self, config: &Config) {
        for index in (0..config.contexts.len()).rev() {
            self.slots.fetch(index);
        }
    }

    #[inline(always)]
    pub fn gather<S: Simd, T: Pod>(
        &mut self,
        simd: S,
        config: &Config,
        binarization: &impl Binarize<T>,
        nibble: Nibble,
        past: &[T],
    ) {
        let later = usize::from(nibble != binarization.first());
        let mut match_states = [0; MAX_MATCH_MODELS];
        for (index, repeat) in self.repeats[..config.repeats.len()].iter().enumerate() {
            let leaf = binarization.leaf(nibble, repeat.expected(past));
            let leaf = select_unpredictable(repeat.match_state() == 0, NO_LEAF, leaf);
            let signs = nibble::signs(simd, leaf);
            match_states[index] = select_unpredictable(leaf == NO_LEAF, 0, repeat.match_state());
            self.guesses[index] = (signs.times(i16::MAX).row(), 2 * match_states[index] + later);
            self.inputs[config.contexts.len() + 2 + index] =
                signs.times(config.constants.guess >> HEADROOM).row();
        }

        self.nibble = nibble;
        self.mixer.choose_nibble(config, nibble);
        for (index, &selector) in config.selectors.iter().enumerate() {
            let value = match selector {
                Selector::Byte(feature, shift) => {
                    usize::from((self.features.get(feature) >> shift) as u8)
                }
                Selector::Shapes => usize::from(
                    (self.features.get(Feature::Shape) as u16).wrapping_mul(0x9E37) >> 8,
                ),
                Selector::Seen(_) => continue,
                Selector::MatchState => match_states[0],
            };
            self.mixer.select(config, index, 2 * value + later);
        }

        // The lines come last, so that they have had the most time to arrive.
        let mut seen = 0;
        for index in 0..config.inner_len() {
            let (nodes, stop_weights, found) = self.slots.read_line(simd, index);
            self.gathered[index].stop_weights = stop_weights.row();
            self.take(config, index, Nodes(nodes));
            seen |= usize::from(found) << index;
        }
        for index in (config.inner_len()..config.contexts.len()).rev() {
            let (nodes, found) = self.slots.read_half(simd, index);
            self.take(config, index, Nodes(nodes));
            seen |= usize::from(found) << index;
        }
        for (index, &selector) in config.selectors.iter().enumerate() {
            if let Selector::Seen(first) = selector {
                self.mixer.select(config, index, 2 * (seen >> first & 255) + later);
            }
        }
    }

    #[inline(always)]
    fn take<S: Simd>(&mut self, config: &Config, index: usize, nodes: Nodes<S>) {
        self.gathered[index].nodes = nodes.0.row();
        if index >= config.unmixed {
            self.inputs[index] = (nodes.0 >> HEADROOM).row();
        }
        self.inputs[config.shared_inputs().end + index] =
            (nodes.fsm_estimate(&self.tables) >> HEADROOM).row();
    }

    /// The log-odds of every node of the gathered nibble. Meanwhile it fetches the lines that were
    /// `scouted`, or else those of the aimed nibble if `fetch`.
    #[inline(always)]
    pub fn predict<S: Simd>(
        &mut self,
        simd: S,
        plan: Plan,
        external: Option<Lanes<S>>,
        scouted: Option<&[u32; scout::CONTEXTS]>,
        fetch: bool,
    ) -> Lanes<S> {
        let config = plan.config;
        if config.tree_len > 0 {
            self.inputs[config.contexts.len()] =
                (weighting::log_odds(self.weigh_tree(simd, config)) >> HEADROOM).row();
        }
        let bias = external.unwrap_or(Lanes::splat(simd, config.constants.bias));
        self.inputs[config.contexts.len() + 1] = (bias >> HEADROOM).row();

        let mut sum = self.mixer.mix(
            simd,
            plan,
            &self.inputs[config.inputs()],
            #[inline(always)]
            |index| match (config.contexts.len().checked_sub(index + 1), scouted) {
                (Some(context @ 1..), Some(lines)) => self.slots.fetch_at(lines[context] as usize),
                (Some(context), None) if fetch => self.slots.fetch(context),
                _ => {}
            },
        );
        for (confidence, (signs, row)) in
            self.confidence.iter().zip(&self.guesses).take(config.repeats.len())
        {
            sum = sum + Lanes::load(simd, &confidence[*row]).scale(Lanes::load(simd, signs));
        }
        if let Some(external) = external {
            sum = sum + external.scale(external.constant(FIRST_EXTERNAL_WEIGHT));
        }
        if config.constants.prior_rate > 0 {
            sum = sum + Lanes::load(simd, &self.priors[usize::from(self.nibble)]);
        }
        sum
    }

    #[inline(always)]
    fn weigh_tree<S: Simd>(&mut self, simd: S, config: &Config) -> Lanes<S> {
        let mut weighted =
            Nodes(Lanes::load(simd, &self.gathered[config.inner_len()].nodes)).centred();
        for index in (0..config.inner_len()).rev() {
            let unseen = Nodes(Lanes::load(simd, &self.gathered[index + 1].nodes)).unseen();
            let context = &mut self.gathered[index];
            let stop_weights = StopWeights(Lanes::load(simd, &context.stop_weights));
            weighted = stop_weights.weigh(
                Nodes(Lanes::load(simd, &context.nodes)).centred(),
                weighted,
                unseen,
            );
            context.weighted = weighted.row();
        }
        weighted
    }

    /// Updates the gathered nibble with its outcome. Fetches the aimed one if `fetch`.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, plan: Plan, outcome: Outcome<S>, fetch: bool) {
        let (config, error) = (plan.config, outcome.error);
        let (simd, constants) = (error.simd(), &config.constants);
        if !error.size().any_above(config.idle_below - 1) {
            self.idled = (self.idled + 1) % IDLE_PERIOD;
            if self.idled != 0 {
                if fetch {
                    self.fetch(config);
                }
                return;
            }
        }
        self.dither = (self.dither + 7) & 15;
        let update = Update::new(outcome, constants.shared_rate, self.dither);
        for (index, context) in self.gathered[..config.contexts.len()].iter().enumerate().rev() {
            if fetch {
                self.slots.fetch(index);
            }
            let nodes = Nodes(Lanes::load(simd, &context.nodes));
            let centred = nodes.centred();
            let nodes = nodes.learned(centred, &context.rates, &update, &self.tables);
            self.slots.write_nodes(index, nodes);
            if index < config.inner_len() {
                let weights = StopWeights(Lanes::load(simd, &context.stop_weights));
                let weighted = Lanes::load(simd, &context.weighted);
                let weights = weights.learned(centred, weighted, outcome, constants.switch_rate);
                self.slots.write_weights(index, weights);
            }
        }

        self.mixer.learn(plan, &self.inputs[config.inputs()], error);
        if constants.prior_rate > 0 {
            let prior = &mut self.priors[usize::from(self.nibble)];
            error.scale(error.constant(constants.prior_rate)).add_to(prior);
        }
        let step = error.scale(error.constant(constants.confidence_rate));
        for (confidence, (signs, row)) in
            self.confidence.iter_mut().zip(&self.guesses).take(config.repeats.len())
        {
            step.scale(Lanes::load(simd, signs)).add_to(&mut confidence[*row]);
        }
    }
}
