//! The qualities of sequencing reads, in the same tree as fields but with terms of their own.

use std::ops::Range;

use super::binarization::{Bisection, Weights};
use super::effort::Effort;
use super::plan::{Context, depth_of, read_contexts, write_contexts};
use super::predictor::{Contexts, Predictor, Setup, Shape, extend};
use super::search::estimate::{Estimate, Estimator, Growth, grow, rank};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::hash::hash;
use crate::coder::binary::BitCoder;

use crate::transform::fields::{Fields, Reader};

pub const TERMS: [&str; 14] = [
    "last quality",
    "second last",
    "third last",
    "greater of second and third last",
    "position",
    "coarse position",
    "recent mean",
    "long mean",
    "recent change",
    "base",
    "3 bases",
    "5 bases",
    "distance to the end",
    "quality in the read before",
];

/// Cancellation is polled this many qualities apart.
const STRETCH: usize = 1 << 14;

/// Fewer qualities take little time, and their sample is too short to tell what the mixer is worth.
const MANY: usize = 1 << 20;

/// What is known within one read.
#[derive(Default)]
struct Track {
    last: [u8; 3],
    /// Running means, in 16ths and in 256ths.
    mean: i32,
    long_mean: i32,
    change: i32,
}

impl Track {
    #[inline(always)]
    fn push(&mut self, quality: u8, position: usize) {
        let (now, before) = (i32::from(quality), i32::from(self.last[0]));
        if position == 0 {
            (self.mean, self.long_mean) = (16 * now, 256 * now);
        } else {
            self.change += (16 * (now - before).abs() - self.change) >> 3;
        }
        self.mean += (16 * now - self.mean) >> 2;
        self.long_mean += (256 * now - self.long_mean) >> 5;
        self.last = [quality, self.last[0], self.last[1]];
    }

    /// One of the [`TERMS`]. `bases` is empty unless there is one for each quality.
    #[inline(always)]
    fn term(&self, term: usize, position: usize, len: usize, bases: &[u8], above: &[u8]) -> i64 {
        let window = |span: Range<usize>| {
            let base =
                |offset: usize| bases.get((position + offset).wrapping_sub(2)).map_or(0, |b| b & 7);
            span.fold(0, |window, offset| window << 3 | i64::from(base(offset)))
        };
        let coarse = |n: usize| {
            if n < 8 { n as i64 } else { i64::from(4 * n.ilog2()) + (n >> (n.ilog2() - 2)) as i64 }
        };
        match term {
            0..3 => self.last[term].into(),
            3 => (self.last[1].max(self.last[2]) / 2).into(),
            4 => position.min(511) as i64,
            5 => coarse(position / 4),
            6 => (self.mean >> 5).into(),
            7 => (self.long_mean >> 9).into(),
            8 => coarse((self.change >> 3) as usize) / 2,
            9 => window(2..3),
            10 => window(1..4),
            11 => window(0..5),
            12 => coarse(len - position),
            _ => above.get(position).map_or(0, |&quality| quality / 2).into(),
        }
    }
}

/// How the qualities of a row group are coded.
pub struct QualityPlan {
    weights: Weights,
    pub contexts: Vec<Context<usize>>,
}

/// Calls `take` with the bases, the qualities and the read before, as ranges, for each read.
fn for_each_read(
    reads: &[[u32; 2]],
    mut take: impl FnMut(Range<usize>, Range<usize>, Range<usize>) -> Result<(), CodecError>,
) -> Result<(), CodecError> {
    let (mut base, mut before) = (0, 0..0);
    for [bases, qualities] in reads.iter().map(|lengths| lengths.map(|len| len as usize)) {
        let own = before.end..before.end + qualities;
        take(base..base + if bases == qualities { bases } else { 0 }, own.clone(), before)?;
        (base, before) = (base + bases, own);
    }
    Ok(())
}

impl QualityPlan {
    pub fn search(fields: &Fields, effort: &Effort) -> Result<Self, CodecError> {
        let all = &fields.qualities[..];
        let mut counts = [0u32; 256];
        all.iter().for_each(|&quality| counts[usize::from(quality)] += 1);
        let wanted = ((all.len() as f32 * effort.work / 24.0) as usize)
            .clamp(1 << 12, 8 * effort.longest_sample);
        let (mut symbols, mut terms) =
            (Vec::new(), Vec::from_iter((0..TERMS.len()).map(|term| (term, Vec::new()))));
        for_each_read(&fields.reads()?, |bases, own, before| {
            // Whole reads from all over the row group, but only the start of a very long one.
            if symbols.len() as u64 * all.len() as u64 <= own.start as u64 * wanted as u64 {
                let mut track = Track::default();
                for (position, &quality) in all[own.clone()].iter().enumerate().take(wanted / 8) {
                    for (term, values) in &mut terms {
                        let (bases, before) = (&fields.bases[bases.clone()], &all[before.clone()]);
                        values.push(track.term(*term, position, own.len(), bases, before) as u64);
                    }
                    symbols.push(hash(quality.into(), 32) as u32);
                    track.push(quality, position);
                }
            }
            Ok(())
        })?;
        let mut estimator = Estimator::default();
        let warm_up = if 2 * symbols.len() < all.len() { symbols.len() / 2 } else { 0 };
        let mut estimate = Estimate { chances: vec![1.0 / 64.0; symbols.len()], symbols, warm_up };
        let bits = estimator.adopt_root(&mut estimate);
        let mut ranked = Vec::new();
        rank(&mut estimator, &estimate, &terms, 0..terms.len(), &mut ranked);
        let Effort { others, price, .. } = *effort;
        let (depth, least_mixed_gain) = match all.len() {
            ..MANY => (effort.depth, 0.0),
            _ => (effort.quality_depth, effort.least_mixed_gain),
        };
        let growth = Growth {
            depth,
            others,
            shortlist: TERMS.len(),
            overlap_credit: 0.02,
            least_gain: (price / 60.0 + 0.0006) * bits,
        };
        let grown = |estimator: &mut Estimator, growth| {
            grow(estimator, estimate.clone(), bits, &terms, &ranked, 0..0, growth)
        };
        let (mut contexts, mixed_bits) = grown(&mut estimator, growth);
        let tree = &contexts[..depth_of(&contexts)];
        if least_mixed_gain > 0.0 && tree.len() < contexts.len() {
            let (mut alone, mut hashes) = (estimate.clone(), vec![0; estimate.symbols.len()]);
            let tree_bits = tree.iter().fold(bits, |_, context| {
                let values = hashes.iter_mut().zip(&terms[context.term].1);
                values.for_each(|(hash, &value)| *hash = extend(*hash, value as i64));
                estimator.adopt(&mut alone, &hashes)
            });
            if mixed_bits > tree_bits * (1.0 - least_mixed_gain) {
                contexts = grown(&mut estimator, Growth { depth: effort.depth, ..growth }).0;
            }
        }
        Ok(Self { weights: Weights::of(&counts), contexts })
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        self.weights.write(bytes);
        write_contexts(bytes, &self.contexts, |bytes, &term| bytes.push(term as u8));
    }

    pub fn read(reader: &mut Reader) -> Result<Self, CodecError> {
        let weights = Weights::read(reader, 256)?;
        Ok(Self {
            weights,
            contexts: read_contexts(reader, |reader| reader.number(TERMS.len() - 1))?,
        })
    }

    /// Codes the qualities of `fields`, which a decoder fills.
    pub fn code<C: BitCoder>(
        &self,
        coder: &mut C,
        fields: &mut Fields,
        setup: Setup,
        cancel: &Cancel,
    ) -> Result<(), CodecError> {
        let len = 1 + self.contexts.len();
        let shape = Shape::new(len, depth_of(&self.contexts), 0, setup.blend);
        let mut predictor = Predictor::new(setup, Predictor::weights_for(len))?;
        let (tree, mut contexts) =
            (Bisection::new(&self.weights, !C::DECODES), [Contexts::default(); 2]);
        for_each_read(&fields.reads()?, |bases, own, before| {
            let qualities = &mut fields.qualities[..];
            let (mut track, bases) = (Track::default(), &fields.bases[bases]);
            // An encoder knows the next quality, and fetches its slots while it codes this one.
            let lead = usize::from(!C::DECODES);
            for next in 0..own.len() + lead {
                if next < own.len() {
                    let (contexts, above) = (&mut contexts[next % 2], &qualities[before.clone()]);
                    for (place, context) in self.contexts.iter().enumerate() {
                        let term = track.term(context.term, next, own.len(), bases, above);
                        contexts.set(place, context.parent, term);
                    }
                    if !C::DECODES {
                        let way = tree.way(qualities[own.start + next].into());
                        predictor.prefetch(shape, contexts, way.unwrap_or(tree.escape));
                    }
                }
                if let Some(position) = next.checked_sub(lead) {
                    let (at, contexts) = (own.start + position, &contexts[position % 2]);
                    if at % STRETCH == 0 {
                        cancel.reach(at, qualities.len())?;
                        require(!coder.is_overrun())?;
                    }
                    predictor.begin(shape);
                    qualities[at] =
                        predictor.symbol(coder, contexts, &tree, qualities[at].into(), 256) as u8;
                }
                if next < own.len() {
                    track.push(qualities[own.start + next], next);
                }
            }
            Ok(())
        })
    }
}
