//! Builds a machine whose states group like forecasts.
//!
//! The machine runs beside the counter, and each of its transitions pools the forecasts that the
//! counter makes just after it. A state stands for the pools that lead into it. From a first
//! partition of the counter's states, three moves lower the cost of coding futures with the
//! states' mean forecasts: pointing a transition at the state that suits it best (Lloyd's step),
//! dropping a state that others can replace, and giving a transition a state of its own. Pools
//! come from the machine as it really runs, so errors that build up along a sequence are seen.

use super::forecast::{Codebook, Explored, Forecast, Pool};
use super::partition::partition;
use crate::base::cancel::{Cancel, Cancelled};
use crate::counter::fsm::{Fsm, State};
use crate::counter::math::{Random, uncertain};

/// From this size on, no transition leads back to the start, so state 0 means "nothing seen".
const RESERVED_START: usize = 8;

/// Rounds of improvement. Each costs the square of the size, and a large machine needs few.
fn rounds(states: usize) -> usize {
    (8192 / states).clamp(2, 32)
}

/// A round exchanges at most one in so many states.
const EXCHANGE: usize = 16;

/// The cost of a target that is ruled out.
const BARRED: f32 = f32::MAX;

pub fn design(explored: &Explored<'_>, states: usize, cancel: &Cancel) -> Result<Fsm, Cancelled> {
    let mut design = Design::from_partition(explored, states, cancel)?;
    design.fill(states, cancel)?;
    let mut random = Random(0);
    // Moves are judged one by one but made together, so a round can fail; the next makes fewer.
    let mut boldness = 1.0;
    for _ in 0..rounds(states) {
        let spare = (boldness * (states / EXCHANGE) as f64) as usize + 1;
        let mut trial = design.clone();
        trial.reassign(spare, || random.fraction() < boldness, cancel)?;
        trial.fill(states, cancel)?;
        if trial.cost() < design.cost() {
            (design, boldness) = (trial, f64::min(1.5 * boldness, 1.0));
        } else {
            boldness = f64::max(boldness / 2.0, 1.0 / 16.0);
        }
    }
    Ok(design.machine())
}

/// A machine in the making. Transition `2 * state + bit` is called an edge.
#[derive(Clone)]
struct Design<'a> {
    explored: &'a Explored<'a>,
    /// The lowest state that an edge may lead to.
    first_target: usize,
    next: Vec<State>,
    /// One for each edge.
    pools: Vec<Pool>,
    /// For each state, a state of the counter that was seen with it.
    witnesses: Vec<Option<u32>>,
}

impl<'a> Design<'a> {
    /// One state for each cell of a partition, with each edge led where the counter goes.
    fn from_partition(
        explored: &'a Explored<'a>,
        states: usize,
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let first_target = usize::from(states >= RESERVED_START);
        let cells = partition(explored, states - first_target, cancel)?;
        let len = first_target + cells.iter().max().map_or(1, |last| last + 1);
        let next = vec![first_target as State; 2 * len];
        let mut design = Self { explored, first_target, next, pools: vec![], witnesses: vec![] };
        // Unless the start is reserved, its cell must be state 0.
        let offset = if first_target == 0 { len - cells[0] } else { 1 };
        let state_of = |counter_state: u32| (cells[counter_state as usize] + offset) % len;
        design.run(|_, _, counter_state| state_of(counter_state), cancel)?;

        let mut means = vec![Pool::of(&explored.forecasts[0], f32::MIN_POSITIVE); len];
        for (&state, &weight) in explored.after.iter().zip(&explored.sample.weights) {
            means[state_of(state)].add(&Pool::of(&explored.forecasts[state as usize], weight));
        }
        let means: Vec<Forecast> = means.iter().map(Pool::mean).collect();
        let codebook = Codebook::new(&means);
        for edge in 0..2 * len {
            cancel.check()?;
            let mut costs = codebook.divergences(&design.edge_forecast(edge));
            let mut best = design.two_cheapest(&costs)[0];
            if best == edge / 2 {
                bar_backward(&mut costs, &codebook.divergences(&means[best]));
                let onward = design.two_cheapest(&costs)[0];
                best = if costs[onward] < BARRED { onward } else { best };
            }
            design.next[edge] = best as State;
        }
        Ok(design)
    }

    fn len(&self) -> usize {
        self.next.len() / 2
    }

    /// Fills the pools and witnesses from the sample. `follow` gives the state after an edge,
    /// from the transitions, the edge and the counter's own new state.
    fn run(
        &mut self,
        follow: impl Fn(&[State], usize, u32) -> usize,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let Explored { sample, after, forecasts, .. } = self.explored;
        let mut pools = vec![Pool::default(); self.next.len()];
        let mut witnesses = vec![None; self.len()];
        witnesses[0] = Some(0);
        for sequence in &sample.sequences {
            cancel.check()?;
            let mut state = 0;
            for at in sequence.clone() {
                let edge = 2 * state + usize::from(sample.bits[at]);
                pools[edge].add(&Pool::of(&forecasts[after[at] as usize], sample.weights[at]));
                state = follow(&self.next, edge, after[at]);
                witnesses[state] = Some(after[at]);
            }
        }
        (self.pools, self.witnesses) = (pools, witnesses);
        Ok(())
    }

    /// Runs the machine, and drops the states that it does not reach.
    fn measure(&mut self, cancel: &Cancel) -> Result<(), Cancelled> {
        self.run(|next, edge, _| next[edge].into(), cancel)?;
        let reached: Vec<_> = (0..self.len()).filter(|&s| self.witnesses[s].is_some()).collect();
        let edges = || reached.iter().flat_map(|state| [2 * state, 2 * state + 1]);
        // Only an edge that was never taken can lead to a dropped state; `machine` mends it.
        let renumbered = |state: State| reached.binary_search(&state.into());
        let target = |edge: usize| renumbered(self.next[edge]).unwrap_or(self.first_target);
        self.next = edges().map(|edge| target(edge) as State).collect();
        self.pools = edges().map(|edge| self.pools[edge]).collect();
        self.witnesses.retain(Option::is_some);
        Ok(())
    }

    /// Measures the machine, and splits states until there are `states` or it hardly grows.
    fn fill(&mut self, states: usize, cancel: &Cancel) -> Result<(), Cancelled> {
        self.measure(cancel)?;
        for _ in 0..states.ilog2() + 4 {
            if self.len() == states || !self.split(states - self.len()) {
                break;
            }
            self.measure(cancel)?;
        }
        Ok(())
    }

    fn state_pools(&self) -> Vec<Pool> {
        let Explored { sample, forecasts, .. } = self.explored;
        let starts: f64 = sample.sequences.iter().map(|s| f64::from(sample.weights[s.start])).sum();
        let mut states = vec![Pool::default(); self.len()];
        states[0] = Pool::of(&forecasts[0], starts as f32);
        for (pool, &target) in self.pools.iter().zip(&self.next) {
            states[usize::from(target)].add(pool);
        }
        states
    }

    fn means(&self) -> Vec<Forecast> {
        self.state_pools().iter().map(Pool::mean).collect()
    }

    /// The bits that the sample's futures cost under the states' mean forecasts.
    fn cost(&self) -> f64 {
        self.state_pools().iter().map(Pool::entropy).sum()
    }

    fn edge_forecast(&self, edge: usize) -> Forecast {
        if self.pools[edge].weight() > 0.0 {
            self.pools[edge].mean()
        } else {
            self.explored.forecast_after(self.witnesses[edge / 2].unwrap_or(0), edge % 2 == 1)
        }
    }

    /// Gives up to `count` edges a copy of their target for themselves, where that gains most.
    /// Returns whether any gains.
    fn split(&mut self, count: usize) -> bool {
        let states = self.state_pools();
        let entropies: Vec<f64> = states.iter().map(Pool::entropy).collect();
        let mut best_edges = vec![(0.0, None); self.len()];
        for (edge, pool) in self.pools.iter().enumerate() {
            let target = usize::from(self.next[edge]);
            let rest = states[target].without(pool);
            let gain = entropies[target] - pool.entropy() - rest.entropy();
            if pool.weight() > 0.0 && rest.weight() > 0.0 && gain > best_edges[target].0 {
                best_edges[target] = (gain, Some(edge));
            }
        }
        best_edges.sort_by(|a, b| b.0.total_cmp(&a.0));
        let edges = best_edges.into_iter().filter_map(|(_, edge)| edge).take(count);
        let originals: Vec<usize> = (self.len() as State..)
            .zip(edges)
            .map(|(copy, edge)| std::mem::replace(&mut self.next[edge], copy).into())
            .collect();
        // Copying last keeps a split loop a loop; otherwise it would only count parity.
        for original in &originals {
            self.next.extend_from_within(2 * original..2 * original + 2);
        }
        !originals.is_empty()
    }

    /// Points each edge that `may_move` at the state that suits it best, but for up to `spare`
    /// states that are missed least, which are left without edges.
    fn reassign(
        &mut self,
        spare: usize,
        mut may_move: impl FnMut() -> bool,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let means = self.means();
        let codebook = Codebook::new(&means);
        let mut losses = vec![0.0; self.len()];
        let mut fallbacks = vec![Vec::new(); self.len()];
        for (state, mean) in means.iter().enumerate() {
            cancel.check()?;
            let before = codebook.divergences(mean);
            for edge in [2 * state, 2 * state + 1] {
                let mut costs = codebook.divergences(&self.edge_forecast(edge));
                let present = usize::from(self.next[edge]);
                let present_cost = costs[present];
                bar_backward(&mut costs, &before);
                costs[present] = present_cost;
                let [target, fallback] = match self.two_cheapest(&costs) {
                    [best, _] if best != present && !may_move() => [present, best],
                    cheapest => cheapest,
                };
                self.next[edge] = target as State;
                let loss = f64::from(costs[fallback]) - f64::from(costs[target]);
                losses[target] += self.pools[edge].weight() * loss;
                fallbacks[target].push((edge, fallback));
            }
        }

        let mut candidates: Vec<usize> = (1..self.len()).collect();
        candidates.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
        let (mut dropped, mut needed) = (vec![false; self.len()], vec![false; self.len()]);
        let mut left = spare;
        for state in candidates {
            if left > 0 && !needed[state] && fallbacks[state].iter().all(|&(_, to)| !dropped[to]) {
                left -= 1;
                dropped[state] = true;
                for &(edge, to) in &fallbacks[state] {
                    self.next[edge] = to as State;
                    needed[to] = true;
                }
            }
        }
        Ok(())
    }

    fn two_cheapest(&self, costs: &[f32]) -> [usize; 2] {
        let (mut best, mut second) = ((BARRED, self.first_target), (BARRED, self.first_target));
        for (state, &cost) in costs.iter().enumerate().skip(self.first_target) {
            if cost < best.0 {
                (best, second) = ((cost, state), best);
            } else if cost < second.0 {
                second = (cost, state);
            }
        }
        [best.1, second.1]
    }

    /// The machine as last measured, with a fitting target for each edge that was never taken.
    fn machine(&self) -> Fsm {
        let codebook = Codebook::new(&self.means());
        let target = |edge: usize| {
            if self.pools[edge].weight() > 0.0 {
                return self.next[edge];
            }
            self.two_cheapest(&codebook.divergences(&self.edge_forecast(edge)))[0] as State
        };
        Fsm {
            next: (0..self.len()).map(|state| [target(2 * state), target(2 * state + 1)]).collect(),
            estimates: self.state_pools().iter().map(|pool| uncertain(pool.estimate())).collect(),
            learning_rate: 0.0,
        }
    }
}

/// Rules out the targets that a bit has brought no nearer. Where the counter's step is finer than
/// the machine's, the nearest state is the source or one behind it, and a loop through those
/// would trap every long run.
fn bar_backward(costs: &mut [f32], costs_before: &[f32]) {
    for (cost, &before) in costs.iter_mut().zip(costs_before) {
        *cost = if *cost < before { *cost } else { BARRED };
    }
}
