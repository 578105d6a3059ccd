//! Runs a model as the frame would behind a valid checksum.
//!
//! An input is a byte of switches and then either a block to round-trip, or a block's length in
//! two bytes and a payload to decode.

use ctxtree::model::classify::Classified;
use ctxtree::model::{Level, Model, Options};

use crate::{NEVER, parts, plant, unless_refused, within_budget, within_memory};

/// Picks the second of two models.
const SECOND: u8 = 1;
/// Both bits must be set, so that most inputs go to the decoder.
const ROUND_TRIP: u8 = 6;
/// The bits from this one up pick the level.
const LEVEL_SHIFT: u32 = 3;

pub struct Target {
    pub models: [Model; 2],
    /// Time goes by the block's length, and a few bytes of payload can claim any.
    pub longest_block: usize,
}

impl Target {
    pub fn plant(&self, blocks: &[Vec<u8>]) {
        plant(self.seeds(blocks, Options::new(&NEVER)));
    }

    pub fn seeds(&self, blocks: &[Vec<u8>], options: Options) -> Vec<Vec<u8>> {
        let (mut seeds, level) = (Vec::new(), options.level.get() << LEVEL_SHIFT);
        for (switches, model) in [level, level | SECOND].into_iter().zip(self.models) {
            for block in blocks.iter().filter(|block| block.len() <= self.longest_block) {
                let payload = encode(model, block, options).expect("each sample suits the model");
                seeds.push([&[switches], &parts::len_bytes(block.len())[..], &payload].concat());
                seeds.push([&[switches | ROUND_TRIP], &block[..]].concat());
            }
        }
        seeds
    }

    pub fn run(&self, data: &[u8]) {
        self.run_with(data, Options::new(&NEVER));
    }

    pub fn run_with(&self, data: &[u8], options: Options) {
        let Some((&switches, rest)) = data.split_first() else { return };
        let Some((len, payload)) = parts::split_len(rest) else { return };
        let model = self.models[usize::from(switches & SECOND)];
        let level = Level::new(switches >> LEVEL_SHIFT).unwrap_or(Level::DEFAULT);
        let options = options.at(level);
        if switches & ROUND_TRIP == ROUND_TRIP {
            round_trip(model, &rest[..rest.len().min(self.longest_block)], options);
        } else {
            decode(model, payload, 1 + (len - 1) % self.longest_block, options);
        }
    }
}

/// `None` if the model gives the block back.
pub fn encode(model: Model, block: &[u8], options: Options) -> Option<Vec<u8>> {
    let work = || model.encode(&Classified::of(block), options).unwrap();
    within_memory(model.encoder_memory(block.len(), options.level), work)
}

/// `None` if the payload is refused.
pub fn decode(model: Model, payload: &[u8], len: usize, options: Options) -> Option<Vec<u8>> {
    let mut block = vec![0xAA; len];
    let work = || model.decode(payload, &mut block, options);
    let outcome = within_budget(model.decoder_memory(len), payload.len() + len, work);
    unless_refused(outcome).map(|()| block)
}

pub fn round_trip(model: Model, block: &[u8], options: Options) {
    if let Some(payload) = encode(model, block, options) {
        assert!(decode(model, &payload, block.len(), options).as_deref() == Some(block));
    }
}
