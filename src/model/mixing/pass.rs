//! One pass over a block, the same for encoding and decoding.

use fearless_simd::Simd;

use super::Language;
use super::context::Needs;
use super::fork::{self, Fork, Target};
use super::predictor::Predictor;
use super::profile::Profile;
use crate::cancel::Cancel;
use crate::coder::binary::{BitCoder, Probability};
use crate::model::ModelError;
use crate::model::simd::{Kernel, Path};

/// The mixer's rates are set, and cancellation is polled, this many symbols apart.
const STRETCH: usize = 1024;

/// The block that an encoder reads or a decoder fills.
pub trait Block<T>: AsRef<[T]> {
    fn put(&mut self, position: usize, symbol: T);
}

impl<T> Block<T> for &[T] {
    #[inline(always)]
    fn put(&mut self, _: usize, _: T) {}
}

impl<T> Block<T> for &mut [T] {
    #[inline(always)]
    fn put(&mut self, position: usize, symbol: T) {
        self[position] = symbol;
    }
}

pub struct Pass<'a, L, C, B> {
    language: L,
    coder: C,
    block: B,
    cancel: &'a Cancel,
    predictor: Predictor,
    /// The chance that a long repeat goes on, in units of 2^-32, by the log of its length.
    persistence: [u32; 32],
}

impl<'a, L: Language, C: BitCoder, B: Block<L::Symbol>> Pass<'a, L, C, B> {
    pub fn new(
        profile: &Profile,
        language: L,
        coder: C,
        block: B,
        cancel: &'a Cancel,
    ) -> Result<Self, ModelError> {
        Ok(Self {
            predictor: Predictor::new(profile, language.priors(), block.as_ref().len())?,
            language,
            coder,
            block,
            cancel,
            persistence: std::array::from_fn(|log| u32::MAX - (u32::MAX >> log.max(1))),
        })
    }

    /// Codes the whole block and hands back the coder. `profile` is the one that `new` was given.
    pub fn finish(self, path: Path, profile: &Profile) -> Result<C, ModelError> {
        let mut pass = self;
        if profile == L::USUAL_PROFILE {
            match path.run_if_vector(Unrolled(pass)) {
                Ok(result) => return result,
                Err(Unrolled(unused)) => pass = unused,
            }
        }
        path.run(Interpreted(pass, profile))
    }

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S, profile: &Profile, needs: Needs) -> Result<C, ModelError> {
        let len = self.block.as_ref().len();
        self.aim_at_symbol(profile);
        for start in (0..len).step_by(STRETCH) {
            self.cancel.reach(start, len)?;
            self.predictor.cool(profile, start);
            for position in start..len.min(start + STRETCH) {
                if self.predictor.repeat().length() >= profile.long_repeat
                    && self.follow_repeat(profile, needs, position)
                {
                    continue;
                }
                let mut next = Target::Fork(self.language.first_fork());
                while let Target::Fork(fork) = next {
                    next = self.code_fork(simd, profile, needs, position, fork);
                }
            }
        }
        Ok(self.coder)
    }

    #[inline(always)]
    fn code_fork<S: Simd>(
        &mut self,
        simd: S,
        profile: &Profile,
        needs: Needs,
        position: usize,
        fork: Fork,
    ) -> Target<L::Symbol> {
        self.predictor.gather(
            simd,
            profile,
            &self.language,
            fork,
            &self.block.as_ref()[..position],
        );
        // An encoder knows the way already, and can aim at the next fork that much sooner.
        let mut known = 0;
        if !C::DECODES {
            known = self.language.leaf(fork, self.block.as_ref()[position]);
            self.move_to(profile, needs, position, self.language.target(fork, known));
        }
        let log_odds = self.predictor.predict(simd, profile);
        let (leaf, outcome) = fork::code(simd, &mut self.coder, log_odds, known);
        let target = self.language.target(fork, leaf);
        if C::DECODES {
            self.move_to(profile, needs, position, target);
        }
        self.predictor.learn(simd, profile, outcome);
        target
    }

    #[inline(always)]
    fn move_to(
        &mut self,
        profile: &Profile,
        needs: Needs,
        position: usize,
        target: Target<L::Symbol>,
    ) {
        match target {
            Target::Fork(fork) => self.predictor.aim(profile, fork),
            Target::Symbol(symbol) => {
                self.take_symbol(profile, needs, position, symbol);
                self.aim_at_symbol(profile);
            }
        }
    }

    #[inline(always)]
    fn take_symbol(&mut self, profile: &Profile, needs: Needs, position: usize, symbol: L::Symbol) {
        self.block.put(position, symbol);
        self.predictor.advance(
            profile,
            needs,
            &mut self.language,
            &self.block.as_ref()[..=position],
            symbol,
        );
    }

    #[inline(always)]
    fn aim_at_symbol(&mut self, profile: &Profile) {
        self.predictor.hash_contexts(profile);
        self.predictor.aim(profile, self.language.first_fork());
    }

    /// Codes whether a long repeat goes on. If not, the symbol is still to be coded.
    #[inline(always)]
    fn follow_repeat(&mut self, profile: &Profile, needs: Needs, position: usize) -> bool {
        let (block, repeat) = (self.block.as_ref(), self.predictor.repeat());
        let expected = repeat.expected(&block[..position]);
        let log_length = repeat.length().ilog2();
        let chance = &mut self.persistence[log_length as usize];
        let goes_on =
            self.coder.code(block[position] == expected, Probability::new((*chance >> 16) as u16));
        // Breaks are rarer in longer repeats, so their chance is averaged over more symbols.
        let slowness = (log_length + 4).min(16);
        if goes_on {
            *chance += !*chance >> slowness;
            self.take_symbol(profile, needs, position, expected);
        } else {
            *chance -= *chance >> slowness;
            self.predictor.refute_repeat();
            self.aim_at_symbol(profile);
        }
        goes_on
    }
}

/// A pass that reads its profile as it goes.
struct Interpreted<'a, L, C, B>(Pass<'a, L, C, B>, &'a Profile<'a>);

impl<L: Language, C: BitCoder, B: Block<L::Symbol>> Kernel for Interpreted<'_, L, C, B> {
    type Output = Result<C, ModelError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        self.0.run(simd, self.1, self.1.needs())
    }
}

/// The same pass compiled for its language's usual profile, which unrolls its loops.
struct Unrolled<'a, L, C, B>(Pass<'a, L, C, B>);

impl<L: Language, C: BitCoder, B: Block<L::Symbol>> Kernel for Unrolled<'_, L, C, B> {
    type Output = Result<C, ModelError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        self.0.run(simd, L::USUAL_PROFILE, const { L::USUAL_PROFILE.needs() })
    }
}
