//! The samples that training reads: all that it is given, or an even draw from them.

use std::collections::BinaryHeap;

/// The most bytes that are kept, which bounds the time and the memory of training.
const CAPACITY: usize = 6 << 20;

/// A longer sample is cut into pieces, at line ends if it has any.
const MAX_PIECE: usize = 1 << 16;

/// A piece counts as at least this long, for what it costs beside its bytes.
const MIN_COST: usize = 32;

/// Scrambles a number, one to one. It stands in for chance wherever training draws lots.
pub fn scramble(number: u64) -> u64 {
    let product = number.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (product ^ product >> 29).wrapping_mul(0xC2B2_AE3D_27D4_EB4F)
}

#[derive(Default)]
pub struct Samples {
    /// Each piece after its lot and its number. The highest lot leaves first.
    kept: BinaryHeap<(u64, u64, Vec<u8>)>,
    cost: usize,
    offered: u64,
    /// The lowest lot that has left.
    cutoff: Option<u64>,
}

impl Samples {
    pub fn add(&mut self, mut sample: &[u8]) {
        while !sample.is_empty() {
            let mut len = sample.len();
            if len > MAX_PIECE {
                let line_end = sample[..MAX_PIECE].iter().rposition(|&byte| byte == b'\n');
                len = line_end.map_or(MAX_PIECE, |end| end + 1);
            }
            let piece;
            (piece, sample) = sample.split_at(len);
            self.offer(piece);
        }
    }

    fn offer(&mut self, piece: &[u8]) {
        let lot = scramble(self.offered);
        self.offered += 1;
        if self.cutoff.is_some_and(|cutoff| lot > cutoff) {
            return;
        }
        self.kept.push((lot, self.offered, piece.to_vec()));
        self.cost += piece.len().max(MIN_COST);
        while self.cost > CAPACITY
            && let Some((lot, _, piece)) = self.kept.pop()
        {
            self.cost -= piece.len().max(MIN_COST);
            self.cutoff = Some(lot);
        }
    }

    /// The pieces, none of them empty, in the order in which they came.
    pub fn pieces(&self) -> Vec<&[u8]> {
        let mut kept: Vec<_> = self.kept.iter().collect();
        kept.sort_by_key(|&(_, number, _)| number);
        kept.into_iter().map(|(_, _, piece)| &piece[..]).collect()
    }
}
