//! Makes the targets of x86 calls absolute, so that calls to one function look alike.

const CALL: u8 = 0xE8;
const CALL_LEN: usize = 5;

/// An operand within ±16 MiB: its top byte only repeats its sign.
fn is_near(operand: &[u8; 4]) -> bool {
    matches!(operand[3], 0x00 | 0xFF)
}

/// Whether near calls are common, and their targets recur more than their operands do.
pub fn is_code(block: &[u8]) -> bool {
    let (mut operands, mut targets) = ([0u32; 1024], [0u32; 1024]);
    let recurs = |seen: &mut [u32; 1024], value: u32| {
        isize::from(
            std::mem::replace(&mut seen[(value.wrapping_mul(0x9E37_79B1) >> 22) as usize], value)
                == value,
        )
    };
    let mut gain = 0;
    for (position, call) in block.windows(CALL_LEN).enumerate() {
        if let &[CALL, a, b, c, d] = call
            && is_near(&[a, b, c, d])
        {
            let operand = u32::from_le_bytes([a, b, c, d]);
            gain += recurs(&mut targets, operand.wrapping_add(position as u32))
                - recurs(&mut operands, operand);
        }
    }
    gain > (block.len() / 4096) as isize
}

/// Writes each near call's target in place of its operand, high bytes first.
pub fn make_absolute(block: &mut [u8]) {
    for_near_calls(block, |operand, position| {
        let [low, middle, high, sign] = wrapped(u32::from_le_bytes(operand).wrapping_add(position));
        [high, middle, low, sign]
    });
}

pub fn make_relative(block: &mut [u8]) {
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
