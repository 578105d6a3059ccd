//! The forks that lead to each byte: a Huffman code with 16 branches, so that most take one fork.

use crate::engine::mixing::fork::{self, Fork, Leaf, NO_LEAF};

/// A tree with 16 branches at each fork and 256 leaves has just this many forks.
pub const FORKS: usize = 17;
pub const FIRST_FORK: Fork = 0;

pub type Target = fork::Target<u8>;
pub type Targets = [[Target; 16]; FORKS];

#[derive(Clone)]
pub struct Routes {
    targets: Targets,
    /// The leaf that each byte takes at each fork that it passes.
    leaves: Box<[[Leaf; 256]; FORKS]>,
}

impl Routes {
    /// Accepts only a tree, whose forks lead to later ones, with a leaf for every byte.
    pub fn new(targets: Targets) -> Option<Self> {
        let mut leaves = Box::new([[NO_LEAF; 256]; FORKS]);
        for fork in (0..FORKS).rev() {
            for (leaf, &target) in (0..).zip(&targets[fork]) {
                for byte in 0..256 {
                    let passes = match target {
                        Target::Symbol(symbol) => usize::from(symbol) == byte,
                        Target::Fork(later) if (fork + 1..FORKS).contains(&later.into()) => {
                            leaves[usize::from(later)][byte] != NO_LEAF
                        }
                        Target::Fork(_) => return None,
                    };
                    if passes && std::mem::replace(&mut leaves[fork][byte], leaf) != NO_LEAF {
                        return None;
                    }
                }
            }
        }
        (!leaves[0].contains(&NO_LEAF)).then_some(Self { targets, leaves })
    }

    /// The routes with the fewest forks for these counts of bytes. A fork's leaves stay in
    /// the order of their bytes, which keeps bytes of one kind on one branch.
    pub fn shortest(counts: &[u64; 256]) -> Self {
        let mut loose: Vec<_> = (0..=255)
            .zip(counts)
            .map(|(byte, &count)| (count + 1, byte, Target::Symbol(byte)))
            .collect();
        let mut targets = [[Target::Symbol(0); 16]; FORKS];
        for fork in (0..FORKS).rev() {
            loose.sort_by_key(|&(count, byte, _)| (count, byte));
            let mut rarest: Vec<_> = loose.drain(..16).collect();
            let (count, commonest) = (rarest.iter().map(|item| item.0).sum(), rarest[15].1);
            rarest.sort_by_key(|&(_, byte, _)| byte);
            targets[fork] = std::array::from_fn(|leaf| rarest[leaf].2);
            loose.push((count, commonest, Target::Fork(fork as Fork)));
        }
        Self::new(targets).expect("Huffman's method builds a tree")
    }

    pub fn targets(&self) -> &Targets {
        &self.targets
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

    /// The forks that `byte` passes, each with its leaf.
    pub fn way(&self, byte: u8) -> impl Iterator<Item = (Fork, Leaf)> {
        let step = move |fork| (fork, self.leaf(fork, byte));
        std::iter::successors(Some(step(FIRST_FORK)), move |&(fork, leaf)| {
            match self.target(fork, leaf) {
                Target::Fork(next) => Some(step(next)),
                Target::Symbol(_) => None,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_bytes_take_one_fork() {
        let mut counts = [0; 256];
        counts[usize::from(b'0')..=usize::from(b'9')].fill(1000);
        let routes = Routes::shortest(&counts);
        for byte in 0..=255u8 {
            let (fork, leaf) = routes.way(byte).last().unwrap();
            assert_eq!(routes.target(fork, leaf), Target::Symbol(byte));
            assert_eq!(fork == FIRST_FORK, byte.is_ascii_digit());
        }
    }

    #[test]
    fn all_but_a_whole_tree_is_refused() {
        let sound = *Routes::shortest(&[1; 256]).targets();
        for target in [Target::Fork(0), Target::Fork(5), Target::Fork(17), sound[5][1]] {
            let mut targets = sound;
            targets[5][0] = target;
            assert!(Routes::new(targets).is_none(), "{target:?}");
        }
    }
}
