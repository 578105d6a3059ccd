//! One pass over a block, the same for encoding and decoding.

use fearless_simd::Simd;

use super::fork;
use super::header::Header;
use super::history::Needs;
use super::predictor::Predictor;
use super::profile::Profile;
use super::spelling::{Fork, Spelling, Target};
use crate::cancel::Cancel;
use crate::coder::binary::{BitCoder, Probability};
use crate::model::ModelError;

/// The mixer's rates are set, and cancellation is polled, this many bytes apart.
const STRETCH: usize = 1024;

/// The block that an encoder reads or a decoder fills.
pub trait Block: AsRef<[u8]> {
    fn put(&mut self, position: usize, byte: u8);
}

impl Block for &[u8] {
    #[inline(always)]
    fn put(&mut self, _: usize, _: u8) {}
}

impl Block for &mut [u8] {
    #[inline(always)]
    fn put(&mut self, position: usize, byte: u8) {
        self[position] = byte;
    }
}

pub struct Pass<'a, C, B> {
    coder: C,
    block: B,
    cancel: &'a Cancel,
    spelling: Spelling,
    predictor: Predictor,
    /// The chance that a long repeat goes on, in units of 2^-32, by the log of its length.
    persistence: [u32; 32],
}

impl<'a, C: BitCoder, B: Block> Pass<'a, C, B> {
    pub fn new(
        profile: &Profile,
        header: &Header,
        coder: C,
        block: B,
        cancel: &'a Cancel,
    ) -> Result<Self, ModelError> {
        Ok(Self {
            predictor: Predictor::new(profile, header.record_length, block.as_ref().len())?,
            spelling: Spelling::new(header.shortcuts),
            coder,
            block,
            cancel,
            persistence: std::array::from_fn(|log| u32::MAX - (u32::MAX >> log.max(1))),
        })
    }

    /// Codes the whole block and hands back the coder. `needs` are the profile's.
    #[inline(always)]
    pub fn run<S: Simd>(
        mut self,
        simd: S,
        profile: &Profile,
        needs: Needs,
    ) -> Result<C, ModelError> {
        let len = self.block.as_ref().len();
        self.aim_at_byte(profile);
        for start in (0..len).step_by(STRETCH) {
            self.cancel.reach(start, len)?;
            self.predictor.cool(profile, start);
            for position in start..len.min(start + STRETCH) {
                if self.predictor.repeat().length() >= profile.long_repeat
                    && self.follow_repeat(profile, needs, position)
                {
                    continue;
                }
                let mut next = Target::Fork(self.spelling.first);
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
    ) -> Target {
        self.predictor.gather(
            simd,
            profile,
            &self.spelling,
            fork,
            &self.block.as_ref()[..position],
        );
        // An encoder knows the way already, and can aim at the next fork that much sooner.
        let mut known = 0;
        if !C::DECODES {
            known = self.spelling.leaf(fork, self.block.as_ref()[position]);
            self.move_to(profile, needs, position, self.spelling.target(fork, known));
        }
        let log_odds = self.predictor.predict(simd, profile);
        let (leaf, outcome) = fork::code(simd, &mut self.coder, log_odds, known);
        let target = self.spelling.target(fork, leaf);
        if C::DECODES {
            self.move_to(profile, needs, position, target);
        }
        self.predictor.learn(simd, profile, outcome);
        target
    }

    #[inline(always)]
    fn move_to(&mut self, profile: &Profile, needs: Needs, position: usize, target: Target) {
        match target {
            Target::Fork(fork) => self.predictor.aim(profile, fork),
            Target::Byte(byte) => {
                self.take_byte(profile, needs, position, byte);
                self.aim_at_byte(profile);
            }
        }
    }

    #[inline(always)]
    fn take_byte(&mut self, profile: &Profile, needs: Needs, position: usize, byte: u8) {
        self.block.put(position, byte);
        self.predictor.advance(profile, needs, &self.block.as_ref()[..=position], byte);
    }

    #[inline(always)]
    fn aim_at_byte(&mut self, profile: &Profile) {
        self.predictor.hash_contexts(profile);
        self.predictor.aim(profile, self.spelling.first);
    }

    /// Codes whether a long repeat goes on. If not, the byte is still to be coded.
    #[inline(always)]
    fn follow_repeat(&mut self, profile: &Profile, needs: Needs, position: usize) -> bool {
        let (block, repeat) = (self.block.as_ref(), self.predictor.repeat());
        let expected = repeat.expected(&block[..position]).expect("a long repeat has a source");
        let log_length = repeat.length().ilog2();
        let chance = &mut self.persistence[log_length as usize];
        let goes_on =
            self.coder.code(block[position] == expected, Probability::new((*chance >> 16) as u16));
        // Breaks are rarer in longer repeats, so their chance is averaged over more bytes.
        let slowness = (log_length + 4).min(16);
        if goes_on {
            *chance += !*chance >> slowness;
            self.take_byte(profile, needs, position, expected);
        } else {
            *chance -= *chance >> slowness;
            self.aim_at_byte(profile);
        }
        goes_on
    }
}
