//! The counter for one binary decision in one context.

use bytemuck::{Pod, Zeroable};

use crate::engine::mixing::node_fsm::NODE_FSM;

/// The chance of a 1 in units of 2^-16, from 0 to 65535.
pub type Chance = i32;

pub const HALF: Chance = 1 << 15;

/// A chance in the top 20 bits, a count of visits in the next 8, and in the low 4 the state of
/// the quantized FSM. Count and state set the rate at which the chance learns.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Node(u32);

const HISTORY_BITS: u32 = 12;
const HISTORY_MASK: u32 = (1 << HISTORY_BITS) - 1;
const MAX_COUNT: u32 = 255;

pub const STATES: usize = 16;
pub const AGES: usize = 8;

/// The states below this have only ever seen one kind of bit.
const FIRST_MIXED: u32 = 8;
/// The states from this one on follow a long run.
const FIRST_RUN: u32 = 14;

const CHANCE_MASK: u32 = !HISTORY_MASK;

/// What a bit does to a node.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Transition {
    /// The share of the other bit's chance that is kept, in units of 2^-16.
    kept: u32,
    /// The next count and state; and above them, ones if the bit is.
    next: u32,
}

/// By bit, then by count and state.
static TRANSITIONS: [[Transition; 1 << HISTORY_BITS]; 2] = {
    let (mut transitions, mut history) = ([[Transition { kept: 0, next: 0 }; _]; 2], 0);
    while history <= HISTORY_MASK {
        let (count, state) = (history >> 4, history & 15);
        // In quarters, the weight of the past against one new bit.
        let past = match state {
            ..FIRST_MIXED => 3 + 2 * count,
            FIRST_MIXED..FIRST_RUN => 2 + 4 * count,
            _ => 2 + 3 * count,
        };
        let kept = (1 << 16) - (4 << 16) / (4 + past);
        let counted = if count < MAX_COUNT { count + 1 } else { count } << 4;
        let [after_zero, after_one] = &NODE_FSM.next;
        transitions[0][history as usize] =
            Transition { kept, next: counted | after_zero[state as usize] as u32 };
        transitions[1][history as usize] =
            Transition { kept, next: CHANCE_MASK | counted | after_one[state as usize] as u32 };
        history += 1;
    }
    transitions
};

static AGE_OF_COUNT: [u8; 256] = {
    let (mut ages, mut count) = ([0; _], 0);
    while count < 256 {
        ages[count] = match count {
            0..=2 => count as u8,
            3..=4 => 3,
            5..=9 => 4,
            10..=24 => 5,
            25..=99 => 6,
            _ => 7,
        };
        count += 1;
    }
    ages
};

impl Node {
    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0 >> 4 & MAX_COUNT
    }

    /// The count on a coarse scale, below [`AGES`].
    #[inline(always)]
    pub fn age(self) -> usize {
        usize::from(AGE_OF_COUNT[self.count() as usize]) % AGES
    }

    #[inline(always)]
    pub fn state(self) -> usize {
        self.0 as usize % STATES
    }

    /// The node, which starts from the chance of a shorter context if it is new.
    #[inline(always)]
    pub fn or_inherit(self, parent: Self) -> Self {
        std::hint::select_unpredictable(self.0 == 0, Self(parent.0 & !HISTORY_MASK), self)
    }

    pub const EVEN: Self = Self::with_chance(HALF);

    #[inline(always)]
    pub const fn with_chance(chance: Chance) -> Self {
        Self((chance as u32) << 16)
    }

    #[inline(always)]
    pub fn chance(self) -> Chance {
        (self.0 >> 16) as Chance
    }

    #[inline(always)]
    pub fn learned(self, bit: bool) -> Self {
        let Transition { kept, next } =
            TRANSITIONS[usize::from(bit)][(self.0 & HISTORY_MASK) as usize];
        // Rounding down lets the slowest rate still reach either end.
        let other = (u64::from((self.0 ^ next) >> HISTORY_BITS) * u64::from(kept)) >> 16;
        Self(((other as u32) << HISTORY_BITS) ^ next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(bits: impl Iterator<Item = bool>) -> Node {
        bits.fold(Node::EVEN, Node::learned)
    }

    #[test]
    fn a_chance_nears_the_share_of_ones_and_reaches_both_ends() {
        let a_quarter = after(crate::testing::noise(1, 5000).into_iter().map(|draw| draw < 64));
        assert!((a_quarter.chance() - HALF / 2).abs() < 3000);
        assert_eq!(after((0..5000).map(|i| i > 9)).chance(), 65535);
        assert_eq!(after((0..5000).map(|i| i < 9)).chance(), 0);
    }

    #[test]
    fn the_states_below_the_mixed_ones_have_seen_one_kind_of_bit() {
        for bits in 0..256u32 {
            let state = after((0..8).map(|i| bits >> i & 1 == 1)).state() as u32;
            assert_eq!(state < FIRST_MIXED, bits == 0 || bits == 255);
        }
    }
}
