//! What a block may copy from.
//!
//! Bytes have *addresses*: the reference starts at 0, and the frame's data follows it.

use std::collections::VecDeque;

/// A block's data, which stays where its owner has it.
pub type Piece = Box<dyn AsRef<[u8]> + Send + Sync>;

/// The latest blocks of a frame, by their offsets. A damaged one leaves a hole.
#[derive(Default)]
pub struct History {
    pieces: VecDeque<(u64, Piece)>,
}

impl History {
    /// Adds a block after all others, and drops those that end over `window` bytes before its end.
    pub fn push(&mut self, offset: u64, piece: Piece, window: u64) {
        let floor = (offset + (*piece).as_ref().len() as u64).saturating_sub(window);
        self.pieces.push_back((offset, piece));
        let is_old =
            |(start, piece): &(u64, Piece)| start + (**piece).as_ref().len() as u64 <= floor;
        while self.pieces.front().is_some_and(is_old) {
            self.pieces.pop_front();
        }
    }

    /// The last block that starts at or before `offset`, with its own offset.
    pub fn piece_at(&self, offset: u64) -> Option<(u64, &[u8])> {
        let count = self.pieces.partition_point(|&(start, _)| start <= offset);
        self.pieces.get(count.checked_sub(1)?).map(|(start, piece)| (*start, (**piece).as_ref()))
    }
}

/// All that lies before one block. By default there is nothing.
#[derive(Clone, Copy, Default)]
pub struct Sources<'a> {
    pub reference: &'a [u8],
    pub history: Option<&'a History>,
    /// Of the block in its frame.
    pub offset: u64,
    /// So many bytes of the frame before the block can be read.
    pub reach: u64,
}

impl<'a> Sources<'a> {
    /// The address of the block's first byte.
    pub fn base(&self) -> u64 {
        self.reference.len() as u64 + self.offset
    }

    pub fn is_far(&self) -> bool {
        self.history.is_some() || !self.reference.is_empty()
    }

    /// The bytes that lie together around `address`, and its place among them.
    #[inline]
    fn around(&self, block: &'a [u8], address: u64) -> Option<(&'a [u8], usize)> {
        let Some(offset) = address.checked_sub(self.reference.len() as u64) else {
            return Some((self.reference, address as usize));
        };
        let (start, bytes) = if offset >= self.offset {
            (self.offset, block)
        } else {
            self.history?.piece_at(offset)?
        };
        let first = start.max(self.offset.saturating_sub(self.reach));
        let place = usize::try_from(offset.checked_sub(first)?).ok()?;
        let bytes = bytes.get(usize::try_from(first - start).ok()?..)?;
        (place < bytes.len()).then_some((bytes, place))
    }

    /// Some of the bytes from `address` on; none if that one cannot be read.
    #[inline]
    pub fn starting(&self, block: &'a [u8], address: u64) -> &'a [u8] {
        self.around(block, address).map_or(&[], |(bytes, place)| &bytes[place..])
    }

    /// The `N` bytes from `address` on, with 0 for each that cannot be read.
    #[inline]
    pub fn peek<const N: usize>(&self, block: &'a [u8], address: u64) -> [u8; N] {
        let byte =
            |at: usize| self.starting(block, address + at as u64).first().map_or(0, |&it| it);
        self.starting(block, address)
            .first_chunk()
            .map_or_else(|| std::array::from_fn(byte), |&all| all)
    }

    /// How far the bytes from `at` on repeat those that lie `distance` before them.
    pub fn match_after(&self, block: &'a [u8], at: usize, distance: u64) -> usize {
        let mut end = at;
        while let Some(address) = (self.base() + end as u64).checked_sub(distance) {
            let source = self.starting(block, address);
            let len = common_prefix(source, &block[end..]);
            end += len;
            if len == 0 || len < source.len() {
                break;
            }
        }
        end - at
    }

    /// Likewise for the bytes before `at`, back to `floor` at most.
    pub fn match_before(&self, block: &'a [u8], floor: usize, at: usize, distance: u64) -> usize {
        let mut start = at;
        while let Some(last) = (self.base() + start as u64).checked_sub(distance + 1)
            && let Some((bytes, place)) = self.around(block, last)
        {
            let pairs = bytes[..=place].iter().rev().zip(block[floor..start].iter().rev());
            let len = pairs.take_while(|(old, new)| old == new).count();
            start -= len;
            if len <= place {
                break;
            }
        }
        at - start
    }
}

#[inline]
pub fn common_prefix(one: &[u8], other: &[u8]) -> usize {
    let pairs = one.as_chunks::<16>().0.iter().zip(other.as_chunks::<16>().0);
    let mut len = 0;
    for (&one, &other) in pairs {
        let difference = u128::from_le_bytes(one) ^ u128::from_le_bytes(other);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 16;
    }
    len + one[len..].iter().zip(&other[len..]).take_while(|(one, other)| one == other).count()
}
