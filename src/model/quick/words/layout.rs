//! The symbols, shapes and contexts that the writer and the reader of words agree on.

use super::lexicon::{COMMON, GROUPS, ROLES, TIERS, Word};
use crate::base::error::{CodecError, require};
use crate::base::simd::flags;
use crate::engine::static_tree::numbers::Bins;
use crate::engine::static_tree::{History, MAX_CONTEXTS, Shape};

/// The symbols of the text are the groups, then this, then the common tokens by falling role.
/// That puts the busiest symbols side by side in the cache.
pub const PHRASE: usize = GROUPS;
pub const FIRST_COMMON: usize = PHRASE + 1;
const MAX_COMMON: usize = MAX_CONTEXTS / ROLES - FIRST_COMMON;

/// A group's role is its number, up to this. The next role is a phrase's.
pub const LAST_GROUP_ROLE: usize = 19;
pub const FIRST_FREE_ROLE: usize = LAST_GROUP_ROLE + 2;

/// A token of a group is picked by its tier, or by how many of the group's tokens ago it stood.
pub type Recency = Bins<2, 0>;
pub const RECENCY_BITS: u32 = 10;
pub const PICKS: Shape = Shape::new(TIERS + Recency::symbols(RECENCY_BITS), GROUPS, ROLES);

pub type Lengths = Bins<4, 1>;
pub type Distances = Bins<3, 2>;
const DISTANCE_SYMBOLS: usize = Distances::symbols(24);
pub const DISTANCES: Shape = Shape::new(DISTANCE_SYMBOLS, DISTANCE_SYMBOLS, 1);
pub const LENGTHS: Shape = Shape::new(Lengths::symbols(24), DISTANCE_SYMBOLS, 1);

/// The most tokens in a text of `len` bytes.
pub fn token_limit(len: usize) -> usize {
    len / 2
}

pub struct Layout {
    pub shape: Shape,
    /// The role of each symbol.
    roles: Box<[u8; MAX_CONTEXTS / ROLES]>,
}

impl Layout {
    pub fn of(words: &[Word]) -> Result<Self, CodecError> {
        let groups = (0..GROUPS).map(|group| group.min(LAST_GROUP_ROLE) as u8);
        let mut common: Vec<_> =
            words.iter().filter(|word| word.group == COMMON).map(|word| word.tier).collect();
        common.sort_unstable_by_key(|&role| !role);
        let mut roles: Vec<_> = groups.chain([LAST_GROUP_ROLE as u8 + 1]).chain(common).collect();
        require(roles.len() <= FIRST_COMMON + MAX_COMMON)?;
        let shape = Shape::new(roles.len(), roles.len(), ROLES).thrifty();
        roles.resize(FIRST_COMMON + MAX_COMMON, 0);
        Ok(Self { shape, roles: roles.try_into().expect("a role for every symbol") })
    }

    #[inline(always)]
    pub fn role(&self, symbol: usize) -> usize {
        self.roles[symbol % self.roles.len()].into()
    }

    /// A symbol is coded under the one before, and the role of the one before that.
    #[inline(always)]
    pub fn context(&self, past: History) -> usize {
        past.last * ROLES + self.role(past.second)
    }

    /// Calls `visit` with the place of each group among `symbols`, and the context of its pick: the
    /// group, and the role of the symbol before.
    #[inline(always)]
    pub fn for_each_pick(&self, symbols: &[u16], mut visit: impl FnMut(usize, u16)) {
        for_each_place(
            symbols,
            |symbol| usize::from(symbol) < GROUPS,
            |at| {
                let role = at.checked_sub(1).map_or(0, |before| self.role(symbols[before].into()));
                visit(at, PICKS.context(symbols[at].into(), role) as u16);
            },
        );
    }
}

/// How many of `symbols` are groups, and so have a pick.
pub fn count_picks(symbols: &[u16]) -> usize {
    count_where(symbols, |symbol| symbol < GROUPS as u16)
}

#[inline(always)]
pub fn count_where(symbols: &[u16], wanted: impl Fn(u16) -> bool) -> usize {
    let count = |some: &[u16]| some.iter().map(|&symbol| u16::from(wanted(symbol))).sum::<u16>();
    symbols.chunks(1 << 15).map(count).map(usize::from).sum()
}

/// Calls `visit` with the place of each symbol that is `wanted`, with few branches.
#[inline(always)]
pub fn for_each_place(symbols: &[u16], wanted: impl Fn(u16) -> bool, mut visit: impl FnMut(usize)) {
    let (blocks, rest) = symbols.as_chunks::<64>();
    for (first, block) in (0..).step_by(64).zip(blocks) {
        let mut places = flags(block, &wanted);
        while places != 0 {
            visit(first + places.trailing_zeros() as usize);
            places &= places - 1;
        }
    }
    (symbols.len() - rest.len()..symbols.len()).filter(|&at| wanted(symbols[at])).for_each(visit);
}
