//! Predicts and codes bases, the four letters of DNA. `docs/format/dna.md` describes it.

mod codons;
mod hidden;
mod inputs;
mod math;
mod mixer;
pub mod recipe;
mod repeats;
mod seeds;
mod situation;
mod strand;
mod tree;

use fearless_simd::Simd;

use self::codons::Codons;
use self::inputs::Inputs;
use self::math::PerBase;
use self::mixer::Mixer;
use self::recipe::Recipe;
use self::repeats::Repeats;
use self::situation::Situation;
pub use self::strand::Strand;
use self::tree::Tree;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::{Kernel, Path};
use crate::coder::binary::{BitCoder, Probability};

/// Bases between changes to the learning rates and looks at the cancel flag.
const STRETCH: usize = 1 << 10;
/// Bases between two fadings of the codon counts.
const FADE_PERIOD: usize = 1 << 16;

/// As a `dyn` object, it lets both directions share the predictor's machine code.
pub trait BaseCoder {
    /// Is given the chances of the next base, codes it, and returns it.
    fn code(&mut self, chances: &PerBase) -> usize;

    fn is_overrun(&self) -> bool;
}

/// A bit coder, and the bases to write with it; a decoder needs none.
pub struct Coding<'a, C, I>(pub &'a mut C, pub I);

impl<C: BitCoder, I: Iterator<Item = usize>> BaseCoder for Coding<'_, C, I> {
    fn code(&mut self, &[a, c, g, t]: &PerBase) -> usize {
        let Self(coder, known) = self;
        let base = known.next().unwrap_or(0);
        let quantize = |chance: f32| Probability::new((chance * 65536.0) as u16);
        let low_chances = [c / (a + c), t / (g + t)];
        let high = usize::from(coder.code(base >= 2, quantize(g + t)));
        2 * high + usize::from(coder.code(base % 2 == 1, quantize(low_chances[high])))
    }

    fn is_overrun(&self) -> bool {
        self.0.is_overrun()
    }
}

/// Predicts `len` bases, and returns them.
///
/// The recipe comes from a function so that each constant one is compiled into a loop of its own.
pub fn run<'a>(
    recipe_of: impl Fn() -> &'a Recipe + Copy,
    path: Path,
    len: usize,
    coder: &mut dyn BaseCoder,
    cancel: &Cancel,
) -> Result<Strand, CodecError> {
    let recipe = recipe_of();
    let mut predictor = Predictor::new(recipe, len)?;
    for seen in (0..len).step_by(STRETCH) {
        cancel.reach(seen, len)?;
        predictor.mixer.mature(&recipe.mixer, seen);
        if seen % FADE_PERIOD == FADE_PERIOD - STRETCH {
            predictor.codons.fade(&recipe.codons);
        }
        path.run(Stretch {
            predictor: &mut predictor,
            recipe_of,
            len: STRETCH.min(len - seen),
            coder,
        });
        if coder.is_overrun() {
            return Err(CodecError::Malformed);
        }
    }
    Ok(predictor.strand)
}

pub fn memory(recipe: &Recipe, len: usize) -> usize {
    Strand::memory(len)
        + Codons::memory(&recipe.codons)
        + Tree::memory(recipe, len)
        + Repeats::memory(&recipe.repeats, len)
        + Mixer::MEMORY
}

struct Predictor {
    strand: Strand,
    codons: Codons,
    tree: Tree,
    repeats: Repeats,
    mixer: Mixer,
}

impl Predictor {
    fn new(recipe: &Recipe, len: usize) -> Result<Self, CodecError> {
        Ok(Self {
            strand: Strand::new(len)?,
            codons: Codons::new(&recipe.codons)?,
            tree: Tree::new(recipe, len)?,
            repeats: Repeats::new(&recipe.repeats, len)?,
            mixer: Mixer::new(&recipe.mixer)?,
        })
    }
}

struct Stretch<'a, R> {
    predictor: &'a mut Predictor,
    recipe_of: R,
    len: usize,
    coder: &'a mut dyn BaseCoder,
}

impl<'a, R: Fn() -> &'a Recipe> Kernel for Stretch<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Predictor { strand, codons, tree, repeats, mixer } = self.predictor;
        let recipe = (self.recipe_of)();
        let mut storage = Inputs::BLANK;
        for _ in 0..self.len {
            let mut inputs = Inputs::new(&mut storage);
            codons.predict(simd, &recipe.codons, strand, &mut inputs);
            tree.predict(simd, recipe, strand, &mut inputs);
            repeats.recruit(&recipe.repeats, strand);
            let situation = Situation {
                repeats: repeats.predict(simd, &recipe.repeats, strand, &mut inputs),
                codon_state: codons.state(simd),
                context: strand.last(2) as usize,
            };
            let base = self.coder.code(&mixer.predict(simd, &recipe.mixer, &inputs, situation));

            // The order leaves work to do while each cache miss is in flight.
            tree.update(simd, recipe, strand, base);
            strand.push(base);
            repeats.locate(&recipe.repeats, strand);
            tree.locate(recipe, strand);
            mixer.update(simd, &recipe.mixer, &inputs, base);
            codons.update(simd, &recipe.codons, strand);
            repeats.update(&recipe.repeats, strand);
            repeats.collect(&recipe.repeats, strand);
        }
    }
}
