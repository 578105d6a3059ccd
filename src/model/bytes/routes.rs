//! Each byte's route through the forks.
//!
//! Plainly, a byte takes two: its row (the high nibble), then its place in the row. A block may
//! put a fork of shortcuts first, whose leaves are its commonest bytes and rows. English then
//! takes 1.3 forks a byte, which saves that much time and table. Leaves stay in byte order,
//! which keeps bytes of one kind on one branch.

use crate::coder::binary::BitCoder;
use crate::engine::mixing::fork::{self, Fork, Leaf, NO_LEAF};

/// Forks 0 to 15 are the rows.
const ROWS: Fork = 16;
const SHORTCUTS: Fork = 17;
pub const FORKS: usize = 18;

pub type Target = fork::Target<u8>;

/// The leaves of the shortcut fork but its first, which leads to the plain route.
pub type Shortcuts = [Target; 15];

/// Shortcuts for Latin-script text that is too short to pay for its own.
pub const LATIN_SHORTCUTS: Shortcuts = {
    use fork::Target::{Fork as Row, Symbol as Byte};
    [
        Row(0),
        Byte(b' '),
        Row(2),
        Row(3),
        Row(4),
        Row(5),
        Byte(b'a'),
        Byte(b'e'),
        Byte(b'i'),
        Byte(b'n'),
        Byte(b'o'),
        Row(6),
        Byte(b's'),
        Byte(b't'),
        Row(7),
    ]
};

/// The forks that bytes of these counts take in all.
pub fn count_forks(shortcuts: &Shortcuts, counts: &[u32; 256]) -> u64 {
    let forks = |byte: u8| match [Target::Symbol(byte), row_of(byte)]
        .map(|target| shortcuts.contains(&target))
    {
        [true, _] => 1,
        [_, true] => 2,
        _ => 3,
    };
    (0..=255)
        .zip(counts)
        .filter(|&(_, &count)| count > 0)
        .map(|(byte, &count)| forks(byte) * u64::from(count))
        .sum()
}

/// Takes the bytes and rows that save the most forks.
pub fn choose_shortcuts(counts: &[u32; 256]) -> Shortcuts {
    let mut chosen: Shortcuts = [Target::Fork(ROWS); 15];
    // The bytes that still lack a shortcut of their own.
    let mut left = counts.map(u64::from);
    for index in 0..chosen.len() {
        let has = |target| chosen.contains(&target);
        let saving = |&target: &Target| match target {
            Target::Symbol(byte) => left[usize::from(byte)],
            Target::Fork(row) => left[usize::from(row) * 16..][..16].iter().sum(),
        };
        let candidates = (0..16).map(Target::Fork).chain((0..=255).map(Target::Symbol));
        let best =
            candidates.filter(|&target| !has(target)).max_by_key(saving).expect("272 to try");
        if let Target::Symbol(byte) = best {
            left[usize::from(byte)] = 0;
        }
        chosen[index] = best;
    }
    chosen.sort_by_key(|&target| match target {
        Target::Symbol(byte) => (Fork::from(byte >> 4), byte & 15),
        Target::Fork(row) => (row, 16),
    });
    chosen
}

/// Writes `shortcuts`, or reads them over what is given.
pub fn code_shortcuts(coder: &mut impl BitCoder, shortcuts: Shortcuts) -> Shortcuts {
    if coder.code_plain((shortcuts == LATIN_SHORTCUTS).into(), 1) == 1 {
        return LATIN_SHORTCUTS;
    }
    shortcuts.map(|target| {
        let (is_byte, value) = match target {
            Target::Symbol(byte) => (1, byte.into()),
            Target::Fork(row) => (0, row.into()),
        };
        match coder.code_plain(is_byte, 1) {
            1 => Target::Symbol(coder.code_plain(value, 8) as u8),
            _ => Target::Fork(coder.code_plain(value, 4) as Fork),
        }
    })
}

fn row_of(byte: u8) -> Target {
    Target::Fork((byte >> 4).into())
}

pub struct Routes {
    pub first: Fork,
    targets: [[Target; 16]; FORKS],
    /// The leaf that each byte takes at each fork that it passes.
    leaves: [[Leaf; 256]; FORKS],
}

impl Routes {
    pub fn new(shortcuts: Option<Shortcuts>) -> Self {
        let mut targets: [[Target; 16]; FORKS] = std::array::from_fn(|fork| {
            std::array::from_fn(|leaf| match fork as Fork {
                ROWS => Target::Fork(leaf as Fork),
                SHORTCUTS => Target::Fork(ROWS),
                row => Target::Symbol((row as u8) << 4 | leaf as u8),
            })
        });
        if let Some(shortcuts) = shortcuts {
            targets[usize::from(SHORTCUTS)][1..].copy_from_slice(&shortcuts);
        }
        let first = if shortcuts.is_some() { SHORTCUTS } else { ROWS };

        let mut leaves = [[NO_LEAF; 256]; FORKS];
        for byte in 0..=255u8 {
            let mut next = Target::Fork(first);
            while let Target::Fork(fork) = next {
                let choices = &targets[usize::from(fork)];
                let find = |target| choices.iter().position(|&choice| choice == target);
                let leaf = match fork {
                    SHORTCUTS => find(Target::Symbol(byte)).or(find(row_of(byte))).unwrap_or(0),
                    ROWS => usize::from(byte >> 4),
                    _ => usize::from(byte & 15),
                };
                leaves[usize::from(fork)][usize::from(byte)] = leaf as Leaf;
                next = choices[leaf];
            }
        }
        Self { first, targets, leaves }
    }

    /// [`NO_LEAF`] if the byte does not pass this fork.
    #[inline(always)]
    pub fn leaf(&self, fork: Fork, byte: u8) -> Leaf {
        self.leaves[usize::from(fork)][usize::from(byte)]
    }

    #[inline(always)]
    pub fn target(&self, fork: Fork, leaf: Leaf) -> Target {
        self.targets[usize::from(fork)][usize::from(leaf)]
    }
}
