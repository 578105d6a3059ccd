//! Joins contexts, tree, matchers and mixer into the prediction of one fork after another.
//!
//! A fork passes through four stages: `aim` finds its lines in the table, `gather` takes its
//! nodes, `predict` mixes them, and `learn` writes them back. The next fork is aimed before this
//! one learns, and its lines are fetched during the work that is left. They are fetched one at a
//! time, since a burst of TLB misses stalls the CPU.

use std::hint::select_unpredictable;

use fearless_simd::Simd;

use super::context::{Feature, Features};
use super::counters::{Lesson, Nodes, Tables};
use super::fork::{self, Fork, NO_LEAF, Outcome};
use super::language::Language;
use super::mixer::{HEADROOM, Mixer};
use super::profile::{MAX_CONTEXTS, MAX_REPEATS, Plan, Profile, Selector};
use super::repeat::{REFUTED, Repeat, STANDINGS};
use super::slots::Slots;
use super::weighting::{self, StopWeights};
use crate::base::error::CodecError;
use crate::base::simd::{Lanes, Row};
use crate::base::table::prefetch;

/// One well-predicted fork in this many still teaches, or nothing would ever become certain.
const IDLE_PERIOD: u8 = 13;

/// A language's advice takes the place of the bias, whose weight starts at 0. So that it counts
/// from the start, this share of it, in units of 2^-15, is added too.
const FIRST_ADVICE_WEIGHT: i16 = 24576;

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

/// Every method takes the profile that `new` was given: as an argument it can be a constant,
/// which lets the compiler unroll the loops over it.
pub struct Predictor {
    features: Features,
    repeats: [Repeat; MAX_REPEATS],
    slots: Slots,
    mixer: Mixer,
    /// The log-odds that a guess adds, by matcher, standing, and first or later fork.
    trust: [[Row; 2 * STANDINGS]; MAX_REPEATS],
    priors: Vec<Row>,
    tables: Tables,
    dither: i16,
    idled: u8,

    // For the fork that was gathered last.
    gathered: [Gathered; MAX_CONTEXTS],
    inputs: [Row; 2 * MAX_CONTEXTS + 2 + MAX_REPEATS],
    fork: Fork,
    /// For each matcher, the turns to its guess, and its row of `trust`.
    guesses: [(Row, usize); MAX_REPEATS],
}

/// The lines for each context: enough for all that a block can hold, up to the profile's limit.
fn region_sizes(profile: &Profile, block_len: usize) -> impl Iterator<Item = usize> + Clone {
    let inner_len = profile.inner_len();
    // In 1024ths. Distinct contexts grow about as the root of the length; 4 MiB takes it all.
    let share = (block_len / 4).isqrt().min(1024);
    profile.contexts.iter().enumerate().map(move |(index, source)| {
        // An inner context has no second half to fall back on, so it needs more room.
        let wanted = block_len * if index < inner_len { 4 } else { 1 };
        let allowed = (source.table_kib * share).max(source.table_kib.min(SMALL_TABLE_KIB) << 10);
        wanted.min(allowed / Slots::LINE_SIZE)
    })
}

/// The most working memory for `block_len` symbols in a language of `forks` forks.
pub fn memory(profile: &Profile, block_len: usize, forks: usize) -> usize {
    Slots::lines(region_sizes(profile, block_len), forks) * Slots::LINE_SIZE
        + Mixer::memory(profile)
        + forks * size_of::<Row>()
        + profile.repeats.iter().map(|search| search.memory(block_len)).sum::<usize>()
}

impl Predictor {
    #[inline(never)]
    pub fn new(profile: &Profile, priors: Vec<Row>, block_len: usize) -> Result<Self, CodecError> {
        let constants = &profile.constants;
        let mut gathered = [Gathered::default(); MAX_CONTEXTS];
        for (context, source) in gathered.iter_mut().zip(profile.contexts) {
            context.rates = constants.node_rates.map(|rate| rate.max(source.rate_floor) as i8);
        }
        let trust = std::array::from_fn(|row| {
            let standing = (row / 2) as i16;
            Row::splat(constants.trust * if standing < REFUTED.into() { standing } else { 2 })
        });
        let repeat = |index: usize| match profile.repeats.get(index) {
            Some(search) => Repeat::new(search, block_len),
            None => Repeat::new(&profile.repeats[0], 0),
        };
        Ok(Self {
            features: Features::default(),
            repeats: [repeat(0)?, repeat(1)?],
            slots: Slots::new(region_sizes(profile, block_len), priors.len())?,
            priors,
            mixer: Mixer::new(profile)?,
            trust: [trust; MAX_REPEATS],
            tables: Tables::new(profile.fsm, constants.estimates.map(|estimate| estimate as i8)),
            dither: 0,
            idled: 0,
            gathered,
            inputs: [Row::ZERO; _],
            fork: 0,
            guesses: [(Row::ZERO, 0); MAX_REPEATS],
        })
    }

    /// Sets the mixer's rates for the stretch that starts at `position`.
    pub fn cool(&mut self, profile: &Profile, position: usize) {
        self.mixer.cool(profile, position);
    }

    /// The matcher with the longest reach.
    #[inline(always)]
    pub fn repeat(&self) -> &Repeat {
        &self.repeats[0]
    }

    pub fn refute_repeat(&mut self) {
        self.repeats[0].refute();
    }

    /// Takes in `symbol`, which is the last of `past`.
    #[inline(always)]
    pub fn advance<L: Language>(
        &mut self,
        Plan { profile, needs, .. }: Plan,
        language: &mut L,
        past: &[L::Symbol],
        symbol: L::Symbol,
    ) {
        for (repeat, search) in self.repeats.iter_mut().zip(profile.repeats) {
            repeat.advance(search, past, symbol);
        }
        if needs.has(Feature::Expected) {
            let expected = self.repeat().expected(past).into() + 1;
            self.features
                .set(Feature::Expected, expected * u64::from(self.repeat().standing() > 0));
        }
        language.advance(&mut self.features, needs, past, symbol);
    }

    /// Finds the contexts of the next symbol.
    #[inline(always)]
    pub fn hash_contexts(&mut self, profile: &Profile) {
        for (index, source) in profile.contexts.iter().enumerate() {
            self.slots.set_hash(index, self.features.hash(source.context));
        }
    }

    #[inline(always)]
    pub fn aim(&mut self, fork: Fork) {
        self.slots.aim(fork);
    }

    #[inline(always)]
    pub fn fetch_prior(&self, profile: &Profile, fork: Fork) {
        if profile.constants.prior_rate > 0 {
            prefetch(&self.priors, fork.into());
        }
    }

    /// The last contexts are the likeliest to miss the cache, so they are always fetched first.
    #[inline(always)]
    pub fn fetch(&self, profile: &Profile) {
        for index in (0..profile.contexts.len()).rev() {
            self.slots.fetch(index);
        }
    }

    #[inline(always)]
    pub fn gather<S: Simd, L: Language>(
        &mut self,
        simd: S,
        profile: &Profile,
        language: &L,
        fork: Fork,
        past: &[L::Symbol],
    ) {
        let mut seen = 0;
        for index in 0..profile.inner_len() {
            let (nodes, stop_weights, found) = self.slots.read_line(simd, index);
            self.gathered[index].stop_weights = stop_weights.row();
            self.take(profile, index, Nodes(nodes));
            seen |= usize::from(found) << index;
        }
        for index in profile.inner_len()..profile.contexts.len() {
            let (nodes, found) = self.slots.read_half(simd, index);
            self.take(profile, index, Nodes(nodes));
            seen |= usize::from(found) << index;
        }

        let later = usize::from(fork != language.first_fork());
        let mut standings = [0; MAX_REPEATS];
        for (index, repeat) in self.repeats[..profile.repeats.len()].iter().enumerate() {
            let leaf = language.leaf(fork, repeat.expected(past));
            let leaf = select_unpredictable(repeat.standing() == 0, NO_LEAF, leaf);
            let turns = fork::turns(simd, leaf);
            standings[index] = select_unpredictable(leaf == NO_LEAF, 0, repeat.standing());
            self.guesses[index] = (turns.times(i16::MAX).row(), 2 * standings[index] + later);
            self.inputs[profile.contexts.len() + 2 + index] =
                turns.times(profile.constants.guess >> HEADROOM).row();
        }

        self.fork = fork;
        self.mixer.choose_fork(profile, fork);
        for (index, &selector) in profile.selectors.iter().enumerate() {
            let value = match selector {
                Selector::Byte(feature, shift) => {
                    usize::from((self.features.get(feature) >> shift) as u8)
                }
                Selector::Shapes => usize::from(
                    (self.features.get(Feature::Shape) as u16).wrapping_mul(0x9E37) >> 8,
                ),
                Selector::Seen(first) => seen >> first & 255,
                Selector::Repeat => standings[0],
            };
            self.mixer.select(profile, index, 2 * value + later);
        }
    }

    #[inline(always)]
    fn take<S: Simd>(&mut self, profile: &Profile, index: usize, nodes: Nodes<S>) {
        self.gathered[index].nodes = nodes.0.row();
        if index >= profile.unmixed {
            self.inputs[index] = (nodes.0 >> HEADROOM).row();
        }
        self.inputs[profile.shared_inputs().end + index] =
            (nodes.fsm_estimate(&self.tables) >> HEADROOM).row();
    }

    /// The log-odds of every node of the gathered fork. Fetches the aimed one if `fetch`.
    #[inline(always)]
    pub fn predict<S: Simd>(
        &mut self,
        simd: S,
        plan: Plan,
        advice: Option<Lanes<S>>,
        fetch: bool,
    ) -> Lanes<S> {
        let profile = plan.profile;
        if profile.tree_len > 0 {
            self.inputs[profile.contexts.len()] =
                (weighting::log_odds(self.weigh_tree(simd, profile)) >> HEADROOM).row();
        }
        let bias = advice.unwrap_or(Lanes::splat(simd, profile.constants.bias));
        self.inputs[profile.contexts.len() + 1] = (bias >> HEADROOM).row();

        let mut sum = self.mixer.mix(
            simd,
            plan,
            &self.inputs[profile.inputs()],
            #[inline(always)]
            |index| {
                if fetch && index < profile.contexts.len() {
                    self.slots.fetch(profile.contexts.len() - 1 - index);
                }
            },
        );
        for (trust, (turns, row)) in
            self.trust.iter().zip(&self.guesses).take(profile.repeats.len())
        {
            sum = sum + Lanes::load(simd, &trust[*row]).scale(Lanes::load(simd, turns));
        }
        if let Some(advice) = advice {
            sum = sum + advice.scale(advice.constant(FIRST_ADVICE_WEIGHT));
        }
        if profile.constants.prior_rate > 0 {
            sum = sum + Lanes::load(simd, &self.priors[usize::from(self.fork)]);
        }
        sum
    }

    #[inline(always)]
    fn weigh_tree<S: Simd>(&mut self, simd: S, profile: &Profile) -> Lanes<S> {
        let mut weighted =
            Nodes(Lanes::load(simd, &self.gathered[profile.inner_len()].nodes)).lean();
        for index in (0..profile.inner_len()).rev() {
            let unseen = Nodes(Lanes::load(simd, &self.gathered[index + 1].nodes)).unseen();
            let context = &mut self.gathered[index];
            let stop_weights = StopWeights(Lanes::load(simd, &context.stop_weights));
            weighted = stop_weights.weigh(
                Nodes(Lanes::load(simd, &context.nodes)).lean(),
                weighted,
                unseen,
            );
            context.weighted = weighted.row();
        }
        weighted
    }

    /// Teaches the gathered fork its outcome. Fetches the aimed one if `fetch`.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, plan: Plan, outcome: Outcome<S>, fetch: bool) {
        let (profile, error) = (plan.profile, outcome.error);
        let (simd, constants) = (error.simd(), &profile.constants);
        if !error.size().any_above(profile.idle_below - 1) {
            self.idled = (self.idled + 1) % IDLE_PERIOD;
            if self.idled != 0 {
                if fetch {
                    self.fetch(profile);
                }
                return;
            }
        }
        self.dither = (self.dither + 7) & 15;
        let lesson = Lesson::new(outcome, constants.shared_rate, self.dither);
        for (index, context) in self.gathered[..profile.contexts.len()].iter().enumerate().rev() {
            if fetch {
                self.slots.fetch(index);
            }
            let nodes = Nodes(Lanes::load(simd, &context.nodes));
            let lean = nodes.lean();
            let nodes = nodes.learned(lean, &context.rates, &lesson, &self.tables);
            self.slots.write_nodes(index, nodes);
            if index < profile.inner_len() {
                let weights = StopWeights(Lanes::load(simd, &context.stop_weights));
                let weighted = Lanes::load(simd, &context.weighted);
                let weights = weights.learned(lean, weighted, outcome, constants.switch_rate);
                self.slots.write_weights(index, weights);
            }
        }

        self.mixer.learn(plan, &self.inputs[profile.inputs()], error);
        if constants.prior_rate > 0 {
            let prior = &mut self.priors[usize::from(self.fork)];
            error.scale(error.constant(constants.prior_rate)).add_to(prior);
        }
        let step = error.scale(error.constant(constants.trust_rate));
        for (trust, (turns, row)) in
            self.trust.iter_mut().zip(&self.guesses).take(profile.repeats.len())
        {
            step.scale(Lanes::load(simd, turns)).add_to(&mut trust[*row]);
        }
    }
}
