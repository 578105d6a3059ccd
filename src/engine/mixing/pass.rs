//! One pass over a block, the same for encoding and decoding.

use fearless_simd::Simd;

use super::config::{Config, MAX_SELECTORS, Plan};
use super::frontend::{Binarize, Frontend};
use super::nibble::{self, Nibble, Target};
use super::predictor::Predictor;
use super::scout::{self, Scout};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::{Kernel, Path};
use crate::coder::binary::{BitCoder, Probability};

/// The mixer's rates are set, and cancellation is polled, this many symbols apart.
const STRETCH: usize = 1024;
/// A decoder waits for its lines, so up to this many are fetched at once.
const BURST: usize = 8;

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

pub struct Pass<'a, L: Frontend, C, B> {
    binarization: L::Binarization,
    frontend: L,
    coder: C,
    block: B,
    cancel: &'a Cancel,
    predictor: Predictor,
    scout: Option<Scout>,
    /// The chance that a long repeat goes on, in units of 2^-32, by the log of its length.
    persistence: [u32; 32],
}

impl<'a, L: Frontend, C: BitCoder, B: Block<L::Symbol>> Pass<'a, L, C, B> {
    /// A pass has tens of kilobytes. Boxed, it is on the stack only here and in its kernel.
    #[inline(never)]
    pub fn new(
        config: &Config,
        binarization: L::Binarization,
        frontend: L,
        coder: C,
        block: B,
        cancel: &'a Cancel,
    ) -> Result<Box<Self>, CodecError> {
        Ok(Box::new(Self {
            predictor: Predictor::new(config, binarization.priors(), block.as_ref().len())?,
            scout: Self::scouts(config).then(|| Scout::new(&binarization)),
            binarization,
            frontend,
            coder,
            block,
            cancel,
            persistence: std::array::from_fn(|log| u32::MAX - (u32::MAX >> log.max(1))),
        }))
    }

    #[inline(always)]
    fn scouts(config: &Config) -> bool {
        !C::DECODES && L::IS_STATELESS && config.contexts.len() <= scout::CONTEXTS
    }

    #[inline(always)]
    fn bursts(config: &Config) -> bool {
        C::DECODES && config.contexts.len() <= BURST
    }

    /// Codes the whole block and hands back the coder. `config` is the one that `new` was given.
    pub fn finish(self: Box<Self>, config: &Config) -> Result<C, CodecError> {
        let path = Path::chosen();
        let interpret = |pass| path.run(Interpreted(pass, config));
        match L::USUAL_CONFIGS.iter().position(|&usual| usual == config) {
            Some(0) => (path.run_if_vector(Unrolled::<_, 0>(self)))
                .unwrap_or_else(|Unrolled(pass)| interpret(pass)),
            Some(1) => (path.run_if_vector(Unrolled::<_, 1>(self)))
                .unwrap_or_else(|Unrolled(pass)| interpret(pass)),
            _ => interpret(self),
        }
    }

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S, plan: Plan) -> Result<C, CodecError> {
        let (config, len) = (plan.config, self.block.as_ref().len());
        self.aim_at_symbol(config);
        for start in (0..len).step_by(STRETCH) {
            self.cancel.reach(start, len)?;
            if self.coder.is_overrun() {
                return Err(CodecError::Malformed);
            }
            self.predictor.decay_rates(config, start);
            for position in start..len.min(start + STRETCH) {
                if self.predictor.repeat().length() >= config.long_repeat
                    && self.follow_repeat(plan, position)
                {
                    continue;
                }
                if let Some(scout) = self.scout.as_mut().filter(|_| Self::scouts(config)) {
                    let (outlook, block) = (self.predictor.outlook(), self.block.as_ref());
                    scout.begin_symbol(plan, &mut self.frontend, outlook, block, position);
                }
                let mut next = Target::Nibble(self.binarization.first());
                while let Target::Nibble(nibble) = next {
                    next = self.code_nibble(simd, plan, position, nibble);
                }
            }
        }
        Ok(self.coder)
    }

    #[inline(always)]
    fn code_nibble<S: Simd>(
        &mut self,
        simd: S,
        plan: Plan,
        position: usize,
        nibble: Nibble,
    ) -> Target<L::Symbol> {
        self.predictor.gather(
            simd,
            plan.config,
            &self.binarization,
            nibble,
            &self.block.as_ref()[..position],
        );
        let external = self.frontend.external(simd, nibble);
        // An encoder knows the way already, and can aim at the next nibble that much sooner.
        let mut known = 0;
        if !C::DECODES {
            known = self.binarization.leaf(nibble, self.block.as_ref()[position]);
            self.move_to(plan, position, self.binarization.target(nibble, known));
        }
        let scouted = self.scout.as_mut().filter(|_| Self::scouts(plan.config)).map(Scout::step);
        let fetches = !C::DECODES && !Self::scouts(plan.config);
        let log_odds = self.predictor.predict(simd, plan, external, scouted, fetches);
        let (leaf, outcome) = nibble::code(simd, &mut self.coder, log_odds, known);
        let target = self.binarization.target(nibble, leaf);
        if C::DECODES {
            self.move_to(plan, position, target);
        }
        self.predictor.learn(plan, outcome, C::DECODES && !Self::bursts(plan.config));
        target
    }

    #[inline(always)]
    fn move_to(&mut self, plan: Plan, position: usize, target: Target<L::Symbol>) {
        match target {
            Target::Nibble(nibble) => {
                self.predictor.aim(nibble);
                if Self::bursts(plan.config) {
                    self.predictor.fetch(plan.config);
                }
                self.binarization.fetch(nibble);
                self.predictor.fetch_prior(plan.config, nibble);
            }
            Target::Symbol(symbol) => {
                self.take_symbol(plan, position, symbol);
                self.aim_at_symbol(plan.config);
                if Self::bursts(plan.config) {
                    self.predictor.fetch(plan.config);
                }
                self.predictor.catch_up(plan, &self.block.as_ref()[..=position], symbol);
            }
        }
    }

    #[inline(always)]
    fn take_symbol(&mut self, plan: Plan, position: usize, symbol: L::Symbol) {
        self.block.put(position, symbol);
        self.predictor.advance(plan, &mut self.frontend, &self.block.as_ref()[..=position], symbol);
    }

    #[inline(always)]
    fn aim_at_symbol(&mut self, config: &Config) {
        self.predictor.hash_contexts(config);
        self.predictor.aim(self.binarization.first());
    }

    /// Codes whether a long repeat goes on. If not, the symbol is still to be coded.
    #[inline(always)]
    fn follow_repeat(&mut self, plan: Plan, position: usize) -> bool {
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
            self.take_symbol(plan, position, expected);
            self.predictor.catch_up(plan, &self.block.as_ref()[..=position], expected);
        } else {
            *chance -= *chance >> slowness;
            self.predictor.refute_repeat();
            self.aim_at_symbol(plan.config);
            self.predictor.fetch(plan.config);
        }
        goes_on
    }
}

/// A pass that reads its configuration as it goes.
struct Interpreted<'a, L: Frontend, C, B>(Box<Pass<'a, L, C, B>>, &'a Config<'a>);

impl<L: Frontend, C: BitCoder, B: Block<L::Symbol>> Kernel for Interpreted<'_, L, C, B> {
    type Output = Result<C, CodecError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self(pass, config) = self;
        pass.run(simd, Plan { config, needs: config.needs(), selectors: MAX_SELECTORS })
    }
}

/// The same pass compiled for one of its front end's usual configurations, which unrolls its loops.
struct Unrolled<P, const USUAL: usize>(P);

impl<L: Frontend, C: BitCoder, B: Block<L::Symbol>, const USUAL: usize> Kernel
    for Unrolled<Box<Pass<'_, L, C, B>>, USUAL>
{
    type Output = Result<C, CodecError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let plan = const {
            let config = L::USUAL_CONFIGS[USUAL];
            Plan { config, needs: config.needs(), selectors: config.selectors.len() }
        };
        self.0.run(simd, plan)
    }
}
