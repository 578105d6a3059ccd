//! Makes the targets of x86 calls absolute, so that calls to one function look alike.

pub const CALL: u8 = 0xE8;
pub const CALL_LEN: usize = 5;

/// An operand within ±16 MiB: its top byte only repeats its sign.
pub fn is_near(operand: &[u8; 4]) -> bool {
    matches!(operand[3], 0x00 | 0xFF)
}

/// Writes each near call's target in place of its operand, high bytes first.
pub fn forward(block: &mut [u8]) {
    for_near_calls(block, |operand, position| {
        let [low, middle, high, sign] = wrapped(u32::from_le_bytes(operand).wrapping_add(position));
        [high, middle, low, sign]
    });
}

pub fn inverse(block: &mut [u8]) {
    for_near_calls(block, |[high, middle, low, sign], position| {
        wrapped(u32::from_le_bytes([low, middle, high, sign]).wrapping_sub(position))
    });
}

/// Wraps a value to 25 bits with sign, so that a near operand stays near.
fn wrapped(value: u32) -> [u8; 4] {
    ((value << 7) as i32 >> 7).to_le_bytes()
}

/// Every call's operand is skipped, near or not, so both directions meet the same calls.
fn for_near_calls(block: &mut [u8], rewrite: impl Fn([u8; 4], u32) -> [u8; 4]) {
    let mut position = 0;
    while let Some([opcode, operand @ ..]) = block[position..].first_chunk_mut::<CALL_LEN>() {
        if *opcode == CALL && is_near(operand) {
            *operand = rewrite(*operand, position as u32);
        }
        position += if *opcode == CALL { CALL_LEN } else { 1 };
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn near_calls_to_one_place_become_alike_and_others_stay() {
        let far = [CALL, CALL, 0, 0, 1];
        let calls = [
            [CALL, 9, 2, 3, 0],
            far,
            [0; 5],
            [CALL, 0xFA, 1, 3, 0],
            [CALL, 0xEB, 0xFF, 0xFF, 0xFF],
        ];
        let mut block = calls.concat();
        forward(&mut block);
        let near = [CALL, 3, 2, 9, 0];
        assert_eq!(block, [near, far, [0; 5], near, [CALL, 0xFF, 0xFF, 0xFF, 0xFF]].concat());
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn any_block_comes_back(block in vec(prop_oneof![any::<u8>(), Just(CALL), Just(0), Just(0xFF)], 0..600)) {
            let mut filtered = block.clone();
            forward(&mut filtered);
            inverse(&mut filtered);
            prop_assert_eq!(filtered, block);
        }
    }
}
