//! Sorts a counter's states into cells of like forecasts, with no regard to transitions.

use super::forecast::{Explored, Forecast, Pool, cost};
use crate::base::cancel::{Cancel, Cancelled};

/// Rounds of two-means that settle where a cell is cut.
const ROUNDS: usize = 4;

/// Splits the cell that gains most until there are `limit`, or none gains. Returns the cell of
/// each explored state.
pub fn partition(
    explored: &Explored<'_>,
    limit: usize,
    cancel: &Cancel,
) -> Result<Vec<usize>, Cancelled> {
    let Explored { sample, after, forecasts, .. } = explored;
    let mut members: Vec<_> = (0..forecasts.len() as u32).map(|state| (state, 0.0)).collect();
    for (&state, &weight) in after.iter().zip(&sample.weights) {
        members[state as usize].1 += f64::from(weight);
    }
    let mut cells = vec![Cell::cut(members, forecasts)];
    while cells.len() < limit {
        cancel.check()?;
        let best = (0..cells.len()).max_by(|&a, &b| cells[a].gain.total_cmp(&cells[b].gain));
        let Some(best) = best.filter(|&best| cells[best].gain > 0.0) else { break };
        let halves = cells.swap_remove(best).halves;
        cells.extend(halves.map(|half| Cell::cut(half, forecasts)));
    }
    let mut numbers = vec![0; forecasts.len()];
    for (number, cell) in cells.iter().enumerate() {
        cell.halves.iter().flatten().for_each(|&(state, _)| numbers[state as usize] = number);
    }
    Ok(numbers)
}

/// A state and its weight.
type Member = (u32, f64);

/// A cell, already cut the way that it would split.
struct Cell {
    halves: [Vec<Member>; 2],
    gain: f64,
}

impl Cell {
    fn cut(members: Vec<Member>, forecasts: &[Forecast]) -> Self {
        let forecast = |member: &Member| &forecasts[member.0 as usize];
        let pools_by = |is_second: &dyn Fn(&Member) -> bool| {
            let mut pools = [Pool::default(); 2];
            for member in &members {
                let pool = Pool::of(forecast(member), member.1 as f32);
                pools[usize::from(is_second(member))].add(&pool);
            }
            pools
        };
        let dot = |a: &Forecast, b: &Forecast| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();

        // The first cut goes through the mean, across the future whose chance varies most.
        let [whole, _] = pools_by(&|_| false);
        let mean = whole.mean();
        let mut spreads = mean.map(|_| 0.0);
        for member in &members {
            for ((spread, chance), mean) in spreads.iter_mut().zip(forecast(member)).zip(mean) {
                *spread += member.1 * f64::from((chance - mean) / mean * (chance - mean));
            }
        }
        let widest = (0..mean.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b]));
        let widest = widest.expect("there are futures");
        let mut normal: Forecast = std::array::from_fn(|f| f32::from(f == widest) - mean[widest]);

        let mut pools = pools_by(&|member| dot(forecast(member), &normal) > 0.0);
        for _ in 1..ROUNDS {
            let [first, second] = pools.map(|pool| pool.mean().map(cost));
            normal = std::array::from_fn(|future| first[future] - second[future]);
            pools = pools_by(&|member| dot(forecast(member), &normal) > 0.0);
        }
        let divided = pools.iter().all(|pool| pool.weight() > 0.0);
        let gain = whole.entropy() - pools[0].entropy() - pools[1].entropy();
        let (second, first) = members.iter().partition(|m| dot(forecast(m), &normal) > 0.0);
        Self { halves: [first, second], gain: if divided { gain } else { 0.0 } }
    }
}
