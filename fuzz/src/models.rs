//! Runs a model as the frame would behind a valid checksum.
//!
//! An input is a byte of switches and then either a block to round-trip, or a block's length in
//! two bytes and a payload to decode.

use ctxtree::base::cancel::Cancel;
use ctxtree::base::error::CodecError;
use ctxtree::model::survey::Survey;
use ctxtree::model::{Level, Model, Options};

use crate::{plant, within_memory};

/// Picks the second of two models.
const SECOND: u8 = 1;
/// Both bits must be set, so that most inputs go to the decoder.
const ROUND_TRIP: u8 = 6;

pub struct Target {
    pub name: &'static str,
    pub models: [Model; 2],
    /// Time goes by the block's length, and a few bytes of payload can claim any.
    pub longest_block: usize,
}

impl Target {
    pub fn plant(&self, blocks: &[Vec<u8>]) {
        let mut seeds = Vec::new();
        for (switches, model) in [0, SECOND].into_iter().zip(self.models) {
            for block in blocks.iter().filter(|block| block.len() <= self.longest_block) {
                let payload =
                    model.encode(&Survey::of(block), Options::new(&Cancel::default())).unwrap();
                let payload = payload.expect("each sample suits the model");
                let len = (block.len() as u16 - 1).to_le_bytes();
                seeds.push([&[switches], &len[..], &payload].concat());
                seeds.push([&[switches | ROUND_TRIP], &block[..]].concat());
            }
        }
        plant(self.name, seeds);
    }

    pub fn run(&self, data: &[u8]) {
        let &[switches, low, high, ref payload @ ..] = data else { return };
        let model = self.models[usize::from(switches & SECOND)];
        if switches & ROUND_TRIP == ROUND_TRIP {
            round_trip(model, &data[1..]);
        } else {
            decode(
                model,
                payload,
                1 + usize::from(u16::from_le_bytes([low, high])) % self.longest_block,
            );
        }
    }
}

fn decode(model: Model, payload: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut block = vec![0xAA; len];
    let work = || model.decode(payload, &mut block, Options::new(&Cancel::default()));
    match within_memory(model.decoder_memory(len), work) {
        Ok(()) => Some(block),
        Err(CodecError::Malformed) => None,
        Err(error) => panic!("{error}"),
    }
}

fn round_trip(model: Model, block: &[u8]) {
    let work = || model.encode(&Survey::of(block), Options::new(&Cancel::default())).unwrap();
    if let Some(payload) = within_memory(model.encoder_memory(block.len(), Level::DEFAULT), work) {
        assert!(decode(model, &payload, block.len()).as_deref() == Some(block));
    }
}
