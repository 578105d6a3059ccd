//! A range coder over any alphabet, driven by rows of `f64` probabilities.
//!
//! Choose it where the length must match the theory: a code is less than two bits longer than
//! its ideal, however long the sequence and however skewed the rows. A step costs time in
//! proportion to the alphabet. No code is a prefix of another, so a cut is always noticed.

/// The interval is held to this many bits, and moves out a byte at a time.
const WINDOW_BITS: u32 = 120;
const WINDOW: u128 = 1 << WINDOW_BITS;
/// Frequencies total about 2^51, so dividing this by their total wastes 2^-60 bit a step.
const MIN_RANGE: u128 = WINDOW >> 8;

/// A probability in units of 2^-51, rounded, but to 0 only if it is 0.
#[inline(always)]
fn frequency(probability: f64) -> u64 {
    let least = if probability > 0.0 { 2.0 * f64::EPSILON } else { 0.0 };
    let raised = if probability > least { probability } else { least };
    // Floats in [2, 4) are 2^-51 apart, so one IEEE addition does the rounding.
    (raised + 2.0).to_bits() - 2f64.to_bits()
}

fn total(probabilities: &[f64]) -> u64 {
    probabilities.iter().map(|&probability| frequency(probability)).sum()
}

/// A symbol's place among the frequencies of its row.
struct Share {
    below: u64,
    own: u64,
    total: u64,
}

impl Share {
    /// The start and width of its part of `range`. The last symbol takes what the division
    /// leaves over, so that a certain symbol costs nothing.
    fn of(&self, range: u128, unit: u128) -> (u128, u128) {
        let start = unit * u128::from(self.below);
        let is_last = self.below + self.own == self.total;
        (start, if is_last { range - start } else { unit * u128::from(self.own) })
    }
}

/// A finished code: `bits` bits, most significant first, padded with zeros to whole bytes.
#[derive(Debug, PartialEq, Eq)]
pub struct BitString {
    pub bytes: Vec<u8>,
    pub bits: u64,
}

/// Rows must hold no negative number or NaN, and sum to about 1.
#[derive(Clone, Debug)]
pub struct Encoder {
    /// The interval's start; below `WINDOW` between steps.
    low: u128,
    /// In `MIN_RANGE..=WINDOW` between steps.
    range: u128,
    /// `None` in an encoder that only measures.
    bytes: Option<Vec<u8>>,
    bytes_out: u64,
}

impl Default for Encoder {
    fn default() -> Self {
        Self { bytes: Some(Vec::new()), ..Self::measuring() }
    }
}

impl Encoder {
    /// An encoder that finds the code's length, in constant memory, and keeps no bytes.
    pub fn measuring() -> Self {
        Self { low: 0, range: WINDOW, bytes: None, bytes_out: 0 }
    }

    /// # Panics
    /// If `row` gives `symbol` no probability.
    pub fn encode(&mut self, symbol: usize, row: &[f64]) {
        let (below, own) = (total(&row[..symbol]), frequency(row[symbol]));
        assert!(own > 0, "a symbol of probability 0 has no code");
        let share = Share { below, own, total: below + total(&row[symbol..]) };
        let (start, width) = share.of(self.range, self.range / u128::from(share.total));
        self.advance(start);
        self.range = width;
        while self.range < MIN_RANGE {
            self.shift_out();
            self.range <<= 8;
        }
    }

    /// Ends the code with the fewest bits whose every continuation stays inside the interval.
    pub fn finish(mut self) -> BitString {
        let gap = |free_bits: u32| self.low.next_multiple_of(1 << free_bits) - self.low;
        let free_bits = (0..=WINDOW_BITS)
            .rfind(|&free_bits| gap(free_bits) + (1 << free_bits) <= self.range)
            .expect("the interval is not empty");
        self.advance(gap(free_bits));
        let bits = 8 * self.bytes_out + u64::from(WINDOW_BITS - free_bits);
        while 8 * self.bytes_out < bits {
            self.shift_out();
        }
        BitString { bytes: self.bytes.unwrap_or_default(), bits }
    }

    fn advance(&mut self, distance: u128) {
        self.low += distance;
        if self.low >= WINDOW {
            self.low -= WINDOW;
            // The whole code is a fraction below 1, so some byte absorbs the carry.
            for byte in self.bytes.iter_mut().flat_map(|bytes| bytes.iter_mut().rev()) {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
    }

    fn shift_out(&mut self) {
        if let Some(bytes) = &mut self.bytes {
            bytes.push((self.low / MIN_RANGE) as u8);
        }
        self.bytes_out += 1;
        self.low = (self.low % MIN_RANGE) << 8;
    }
}

/// The bits ended before they told which symbol comes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CutShort;

#[derive(Debug)]
pub struct Decoder<'a> {
    /// The code's distance from the interval's start; below `range`.
    offset: u128,
    range: u128,
    unread: &'a [u8],
    /// Bits of the code beyond the window; negative once padding has entered it.
    bits_ahead: i64,
}

impl<'a> Decoder<'a> {
    /// Reads the first `bits` bits of `bytes`; the rest must be zeros.
    pub fn new(bytes: &'a [u8], bits: u64) -> Self {
        let mut decoder = Self { offset: 0, range: WINDOW, unread: bytes, bits_ahead: bits as i64 };
        (0..WINDOW_BITS / 8).for_each(|_| decoder.shift_in());
        decoder
    }

    pub fn decode(&mut self, row: &[f64]) -> Result<usize, CutShort> {
        let total = total(row);
        let unit = self.range / u128::from(total);
        let target = ((self.offset / unit) as u64).min(total - 1);
        let (mut symbol, mut below) = (0, 0);
        while below + frequency(row[symbol]) <= target {
            below += frequency(row[symbol]);
            symbol += 1;
        }
        let (start, width) =
            Share { below, own: frequency(row[symbol]), total }.of(self.range, unit);
        self.offset -= start;
        self.range = width;
        // Padding stands for any bits at all, and each choice must give this symbol.
        let padding = (-self.bits_ahead).clamp(0, i64::from(WINDOW_BITS) + 1);
        if self.offset + (1 << padding) > self.range {
            return Err(CutShort);
        }
        while self.range < MIN_RANGE {
            self.shift_in();
            self.range <<= 8;
        }
        Ok(symbol)
    }

    fn shift_in(&mut self) {
        let byte = self.unread.split_off_first().copied().unwrap_or(0);
        self.offset = self.offset << 8 | u128::from(byte);
        self.bits_ahead -= 8;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;
    use crate::testing::seeded;

    type Step = (usize, Vec<f64>);

    fn encode(mut encoder: Encoder, steps: &[Step]) -> BitString {
        steps.iter().for_each(|(symbol, row)| encoder.encode(*symbol, row));
        encoder.finish()
    }

    fn decode(code: &BitString, steps: &[Step]) -> Result<Vec<Step>, CutShort> {
        let mut decoder = Decoder::new(&code.bytes, code.bits);
        steps.iter().map(|(_, row)| Ok((decoder.decode(row)?, row.clone()))).collect()
    }

    fn step() -> impl Strategy<Value = Step> {
        let weight = prop_oneof![Just(0.0), Just(1e-9), 0.01..1.0];
        (vec(weight, 1..6), any::<Index>(), 1e-9..1.0).prop_map(|(mut row, index, own)| {
            let symbol = index.index(row.len());
            row[symbol] = own;
            let sum: f64 = row.iter().sum();
            (symbol, row.iter().map(|weight| weight / sum).collect())
        })
    }

    #[test]
    fn even_chances_spell_the_symbols() {
        let steps = [1, 0, 1, 1].map(|symbol| (symbol, vec![0.5, 0.5]));
        assert_eq!(encode(Encoder::default(), &steps), BitString { bytes: vec![0xB0], bits: 4 });
    }

    #[test]
    fn certain_symbols_cost_nothing() {
        assert_eq!(encode(Encoder::default(), &vec![(1, vec![0.0, 1.0, 0.0]); 99]).bits, 0);
    }

    #[test]
    fn the_least_likely_symbol_round_trips() {
        let steps = vec![(0, vec![5e-324, 1.0]); 3];
        assert_eq!(decode(&encode(Encoder::default(), &steps), &steps).unwrap(), steps);
    }

    #[test]
    fn what_the_division_leaves_over_decodes_to_the_last_symbol() {
        assert_eq!(Decoder::new(&[0xFF; 32], 256).decode(&[0.3, 0.3, 0.399]), Ok(2));
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn round_trips_within_two_bits_of_the_ideal(steps in vec(step(), 0..200)) {
            let mut code = encode(Encoder::default(), &steps);
            let ideal: f64 = steps.iter().map(|(symbol, row)| -row[*symbol].log2()).sum();
            prop_assert!((ideal - 1e-4..ideal + 2.0001).contains(&(code.bits as f64)));
            prop_assert_eq!(encode(Encoder::measuring(), &steps).bits, code.bits);
            prop_assert_eq!(&decode(&code, &steps).unwrap(), &steps);
            if code.bytes.pop().is_some() {
                code.bits = 8 * code.bytes.len() as u64;
                prop_assert_eq!(decode(&code, &steps), Err(CutShort));
            }
        }

        /// Symbols decoded from a round number keep the interval astride it, which makes a
        /// long run of 0xFF for a carry to cross.
        #[test]
        fn carries_cross_any_number_of_bytes(first in 1..255u8, steps in vec(step(), 100..200)) {
            let bytes = [vec![first], vec![0; 2000]].concat();
            let steps = decode(&BitString { bytes, bits: 16_008 }, &steps).unwrap();
            prop_assert_eq!(decode(&encode(Encoder::default(), &steps), &steps).unwrap(), steps);
        }
    }
}
