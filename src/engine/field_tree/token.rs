//! A value's first symbol: how it is named, and how many bits that name has.

pub const MAX_GUESSES: usize = 4;

/// The most factors of its unit that are taken out of a residual.
pub const MAX_POWER: u32 = 18;

/// How a value is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    Guess(usize),
    /// By its rank among the recent values.
    Rank,
    /// By its place in the vocabulary.
    Place,
    /// As a string, by how many have appeared since and one more; 0 for a new one.
    String,
    /// By the size of its residual, which is still to be multiplied by a power of the unit.
    Residual {
        is_negative: bool,
        power: u32,
    },
}

const RANK: u16 = MAX_GUESSES as u16;
pub const PLACE: u16 = RANK + 9;
pub const STRING: u16 = PLACE + 21;
/// Residuals stand in order around that of 0, so that near ones share their first decisions.
const RESIDUAL: u16 = STRING + 33;
const RESIDUALS: u16 = 64 + 1 + 64;
pub const TOKENS: usize = (RESIDUAL + RESIDUALS * (MAX_POWER as u16 + 1)) as usize;

#[inline(always)]
pub fn bit_len(size: u64) -> u32 {
    64 - size.leading_zeros()
}

/// The token for a name whose number is `size`.
#[inline(always)]
pub fn token(name: Name, size: u64) -> u16 {
    let len = bit_len(size) as u16;
    match name {
        Name::Guess(guess) => guess as u16,
        Name::Rank => RANK + len,
        Name::Place => PLACE + len,
        Name::String => STRING + len,
        Name::Residual { is_negative, power } => {
            RESIDUAL + RESIDUALS * power as u16 + if is_negative { 64 - len } else { 64 + len }
        }
    }
}

/// The name that a token stands for, and the length of its number in bits.
#[inline(always)]
pub fn meaning(token: u16) -> (Name, u32) {
    match token {
        ..RANK => (Name::Guess(token.into()), 0),
        RANK..PLACE => (Name::Rank, (token - RANK).into()),
        PLACE..STRING => (Name::Place, (token - PLACE).into()),
        STRING..RESIDUAL => (Name::String, (token - STRING).into()),
        _ => {
            let (power, place) = ((token - RESIDUAL) / RESIDUALS, (token - RESIDUAL) % RESIDUALS);
            (
                Name::Residual { is_negative: place < 64, power: power.into() },
                place.abs_diff(64).into(),
            )
        }
    }
}

/// Names a residual, less up to `powers` factors of `unit`.
#[inline(always)]
pub fn residual_name(residual: i64, unit: u64, powers: u32) -> (Name, u64) {
    let (mut size, mut power) = (residual.unsigned_abs(), 0);
    while power < powers && size != 0 && size.is_multiple_of(unit) {
        (size, power) = (size / unit, power + 1);
    }
    (Name::Residual { is_negative: residual < 0, power }, size)
}
