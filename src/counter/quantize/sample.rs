//! The weighted bit sequences on which a machine is designed.

use std::ops::Range;

use crate::base::cancel::{Cancel, Cancelled, Pulse};
use crate::counter::bits::Bits;
use crate::counter::math::Random;

/// About the most bits that are kept of the data, which bounds time and memory.
const BUDGET: usize = 1 << 21;

/// Sequences are cut no shorter than this; if that is not enough, some are left out.
const SHORTEST_CUT: usize = 1 << 10;

/// The weight of the built-in sequences beside data. It is too small to cost the data anything,
/// but gives sense to the transitions that the data never takes.
const BUILT_IN_SHARE: f64 = 1.0 / 64.0;

/// Independent sequences, end to end.
#[derive(Debug, Default)]
pub struct Sample {
    pub bits: Vec<u8>,
    /// How many bits of the data each bit stands for.
    pub weights: Vec<f32>,
    pub sequences: Vec<Range<usize>>,
}

impl Sample {
    /// One sequence for each context of `bits`. Past the budget, long sequences are cut, and
    /// the later half of what is kept stands for the rest.
    pub fn draw(bits: Bits<'_>, seed: u64, cancel: &Cancel) -> Result<Self, Cancelled> {
        let mut lengths = vec![0; bits.context_count];
        bits.iter().for_each(|(context, _)| lengths[context] += 1);
        let total_at = |cut: usize| lengths.iter().map(|&len| cut.min(len)).sum::<usize>();
        let mut cut = BUDGET;
        while cut > SHORTEST_CUT && total_at(cut) > BUDGET {
            cut /= 2;
        }
        let share_kept = (BUDGET as f64 / total_at(cut) as f64).min(1.0);

        let mut sample = Self::default();
        let mut random = Random(seed);
        let mut unfilled = Vec::with_capacity(lengths.len());
        for &len in &lengths {
            // A sequence that weighs as much as several cut ones is kept the more surely.
            let chance = (share_kept * (len as f64 / cut as f64).max(1.0)).min(1.0);
            let start = sample.weights.len();
            if len > 0 && random.fraction() < chance {
                let (kept, head) = (len.min(cut), len.min(cut) / 2);
                let stretch = (len - head) as f64 / (kept - head) as f64;
                sample.weights.resize(start + head, (1.0 / chance) as f32);
                sample.weights.resize(start + kept, (stretch / chance) as f32);
                sample.sequences.push(start..start + kept);
            }
            unfilled.push(start..sample.weights.len());
        }
        sample.bits = vec![0; sample.weights.len()];
        let mut pulse = Pulse::new(cancel);
        for (context, bit) in bits.iter() {
            pulse.spend(1)?;
            if let Some(at) = unfilled[context].next() {
                sample.bits[at] = bit.into();
            }
        }
        Ok(sample)
    }

    pub fn built_in() -> Self {
        let mut sample = Self::default();
        sample.add_built_in(1 << 16);
        sample.weights = vec![1.0; sample.bits.len()];
        sample
    }

    /// Divides each sequence's weight by the square root of its length.
    pub fn favouring_short(mut self) -> Self {
        for sequence in &self.sequences {
            let divisor = (sequence.len() as f32).sqrt();
            self.weights[sequence.clone()].iter_mut().for_each(|weight| *weight /= divisor);
        }
        self
    }

    pub fn with_built_in(mut self) -> Self {
        let data_weight: f64 = self.weights.iter().copied().map(f64::from).sum();
        self.add_built_in(1 << 13);
        let added = (self.bits.len() - self.weights.len()) as f64;
        let weight = BUILT_IN_SHARE * data_weight.max(1.0) / added;
        self.weights.resize(self.bits.len(), weight as f32);
        self
    }

    /// Adds the bits of sequences like those in a compressor's contexts. Each octave of length
    /// up to 4,096 has as many bits, so most sequences are short. A sequence's source is often
    /// certain, mostly skewed, and changes now and then.
    fn add_built_in(&mut self, bits_per_octave: usize) {
        fn draw_source(random: &mut Random) -> f64 {
            let root = (1.3 * random.fraction() - 0.3).max(0.0);
            let rarer = root * root / 2.0;
            if random.word() & 1 == 1 { rarer } else { 1.0 - rarer }
        }
        let mut random = Random(0);
        for len in (0..=12).map(|octave| 1 << octave) {
            for _ in 0..bits_per_octave / len {
                let change = 1.0 / f64::from(8 << (random.word() % 12));
                let mut chance = draw_source(&mut random);
                self.sequences.push(self.bits.len()..self.bits.len() + len);
                for _ in 0..len {
                    self.bits.push((random.fraction() < chance).into());
                    if random.fraction() < change {
                        chance = draw_source(&mut random);
                    }
                }
            }
        }
    }
}

/// The sequences that stand in for absent data: their bits, and the context of each.
pub fn built_in_bits() -> (Vec<u8>, Vec<u32>) {
    let Sample { bits, sequences, .. } = Sample::built_in();
    (bits, (0..).zip(sequences).flat_map(|(context, at)| at.map(move |_| context)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_is_bounded_and_weighs_as_much_as_its_data() {
        let values = vec![1; 3 * BUDGET];
        for (run, context_count) in [(values.len(), 1), (8, values.len() / 8)] {
            let contexts: Vec<u32> = (0..values.len()).map(|at| (at / run) as u32).collect();
            let bits = Bits { values: &values, contexts: Some(&contexts), context_count };
            let sample = Sample::draw(bits, 0, &Cancel::default()).unwrap();
            let weight: f64 = sample.weights.iter().copied().map(f64::from).sum();
            assert!((sample.bits.len() as f64) < 1.01 * BUDGET as f64);
            assert!((weight / values.len() as f64 - 1.0).abs() < 0.01);
            assert!(sample.bits.iter().all(|&bit| bit == 1));
        }
    }
}
