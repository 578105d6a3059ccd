//! What a counter makes of bits: its predictions and their cost.

use std::collections::HashMap;

use super::bits::{Bits, CHUNK};
use super::math::{log2, split_exponent};
use super::rule::{Counter, Word};
use crate::base::cancel::{Cancel, Cancelled, Pulse};

/// Runs `counter` over `bits`, with every context starting from `state`, and writes one
/// prediction a bit. Returns the contexts' last states.
pub fn predict_all(
    counter: &mut dyn Counter,
    state: &[Word],
    bits: Bits<'_>,
    predictions: &mut [f64],
    cancel: &Cancel,
) -> Result<Vec<Word>, Cancelled> {
    let mut states = state.repeat(bits.context_count);
    for (chunk, predictions) in bits.chunks().zip(predictions.chunks_mut(CHUNK)) {
        cancel.check()?;
        counter.run(&mut states, chunk, predictions);
    }
    Ok(states)
}

/// The cost of `bits` under `counter`, with every context starting from `state`.
pub fn code_length(
    counter: &mut dyn Counter,
    state: &[Word],
    bits: Bits<'_>,
    cancel: &Cancel,
) -> Result<f64, Cancelled> {
    let mut states = state.repeat(bits.context_count);
    let mut predictions = [0.0; CHUNK];
    bits.chunks().try_fold(0.0, |length, chunk| {
        cancel.check()?;
        counter.run(&mut states, chunk, &mut predictions);
        Ok(length + cost(chunk.values, &predictions))
    })
}

/// The cost of at most `CHUNK` bits. It multiplies mantissas and adds exponents, which needs
/// few logarithms; a lane's 512 mantissas, each below 2, cannot overflow.
pub(super) fn cost(values: &[u8], predictions: &[f64]) -> f64 {
    const LANES: usize = CHUNK / 512;
    let mut exponents = 0;
    let mut products = [1.0; LANES];
    let mut multiply = |values: &[u8], predictions: &[f64]| {
        for ((product, &bit), &prediction) in products.iter_mut().zip(values).zip(predictions) {
            let chance = (f64::from(bit == 0) - prediction).abs();
            let (exponent, mantissa) = split_exponent(chance);
            exponents += exponent;
            *product *= mantissa;
        }
    };
    let (groups, rest) = values.as_chunks::<LANES>();
    for (values, predictions) in groups.iter().zip(predictions.as_chunks::<LANES>().0) {
        multiply(values, predictions);
    }
    multiply(rest, &predictions[values.len() - rest.len()..]);
    -(exponents as f64) - products.into_iter().map(log2).sum::<f64>()
}

/// Numbers the context of each bit of `bytes`, high bit first: the `order` bytes before it
/// (zeros at the start; at most 8) and the higher bits of its own byte. Numbers follow first use.
pub fn byte_contexts(bytes: &[u8], order: u32, cancel: &Cancel) -> Result<Vec<u32>, Cancelled> {
    const UNSEEN: u32 = u32::MAX;
    let mask = u64::MAX.checked_shr(64 - 8 * order).unwrap_or(0);
    let mut roots = HashMap::new();
    let mut children: Vec<[u32; 2]> = Vec::new();
    let mut contexts = Vec::with_capacity(8 * bytes.len());
    let mut recent = 0;
    let mut pulse = Pulse::new(cancel);
    for &byte in bytes {
        pulse.spend(8)?;
        let mut node = *roots.entry(recent & mask).or_insert_with(|| {
            children.push([UNSEEN; 2]);
            children.len() as u32 - 1
        });
        contexts.push(node);
        for shift in (1..8).rev() {
            let bit = usize::from(byte >> shift & 1);
            if children[node as usize][bit] == UNSEEN {
                children[node as usize][bit] = children.len() as u32;
                children.push([UNSEEN; 2]);
            }
            node = children[node as usize][bit];
            contexts.push(node);
        }
        recent = recent << 8 | u64::from(byte);
    }
    Ok(contexts)
}
