//! Tables for the models, on huge pages where the system offers them.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;

use super::error::CodecError;
use super::scratch::{self, Memory};

/// A slice whose allocation can fail without an abort.
pub struct Table<T> {
    /// `len` items inside the memory, found once so that a read does not ask which kind it is.
    start: NonNull<T>,
    len: usize,
    _memory: Memory,
    _items: PhantomData<T>,
}

impl<T: Pod> Table<T> {
    /// The bytes that `len` items take, with the room to align them.
    pub fn memory(len: usize) -> usize {
        len * size_of::<T>() + align_of::<T>()
    }

    pub fn zeroed(len: usize) -> Result<Self, CodecError> {
        let memory = Memory::zeroed(len.saturating_mul(size_of::<T>()), align_of::<T>())?;
        Ok(Self::within(memory, len))
    }

    /// For a table that is written before it is read: it may hold what an earlier one left.
    pub fn scratch(len: usize) -> Result<Self, CodecError> {
        Self::leased(len).map_or_else(|| Self::zeroed(len), Ok)
    }

    /// The `items`, in scratch memory.
    #[inline(always)]
    pub fn of(items: impl ExactSizeIterator<Item = T>) -> Result<Self, CodecError> {
        let mut table = Self::scratch(items.len())?;
        table.iter_mut().zip(items).for_each(|(slot, item)| *slot = item);
        Ok(table)
    }

    /// Zeros in scratch memory, for a table that is dropped with its block and used all over.
    pub fn cleared(len: usize) -> Result<Self, CodecError> {
        let Some(mut table) = Self::leased(len) else { return Self::zeroed(len) };
        bytemuck::fill_zeroes(&mut table);
        Ok(table)
    }

    fn leased(len: usize) -> Option<Self> {
        const { assert!(align_of::<T>() <= scratch::ALIGN) };
        Some(Self::within(Memory::leased(len.saturating_mul(size_of::<T>()))?, len))
    }

    fn within(mut memory: Memory, len: usize) -> Self {
        let start = NonNull::new(memory.start(align_of::<T>()).cast()).expect("it was allocated");
        Self { start, len, _memory: memory, _items: PhantomData }
    }

    /// Drops the items from `len` on, but not their memory.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// The item for a hash, chosen by its top 32 bits, in a table of any length but zero.
    #[inline(always)]
    pub fn index_of(&self, hash: u64) -> usize {
        (((hash >> 32) * self.len as u64) >> 32) as usize
    }
}

// SAFETY: a table owns its items as a `Vec` does, and lends them only through references.
unsafe impl<T: Send> Send for Table<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Table<T> {}

impl<T> Deref for Table<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `within` placed `len` aligned items in memory that we own and that never
        // moves, and any bytes are a valid `Pod`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Table<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` makes the borrow unique.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

/// Asks for huge pages within memory that is not yet written, which saves most of its page faults.
pub fn prefer_huge_pages(_bytes: &mut [u8]) {
    #[cfg(target_os = "linux")]
    {
        let padding = _bytes.as_ptr().align_offset(scratch::HUGE_PAGE);
        let len = _bytes.len().saturating_sub(padding) / scratch::HUGE_PAGE * scratch::HUGE_PAGE;
        if len > 0 {
            let start = _bytes[padding..].as_mut_ptr().cast();
            // SAFETY: the range lies within `_bytes`, and the advice changes no contents.
            unsafe { libc::madvise(start, len, libc::MADV_HUGEPAGE) };
        }
    }
}

/// Starts to bring `items[index]` into the cache. An index past the end does no harm.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and changes nothing that a program can observe.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) _address, options(nostack, readonly, preserves_flags));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_of_any_size_are_zeroed_and_writable() {
        for len in [0, 1, 1000, scratch::HUGE_PAGE / 8 + 1] {
            let mut table = Table::<u64>::zeroed(len).unwrap();
            assert_eq!(table.len(), len);
            assert!(table.iter().all(|&item| item == 0));
            table.fill(7);
            assert_eq!(table.iter().sum::<u64>(), 7 * len as u64);
        }
    }

    #[test]
    fn a_dropped_table_serves_the_next_within_the_limit() {
        let is_reused = |limit| {
            scratch::keep_up_to(limit);
            Table::<u8>::scratch(100_000).unwrap().fill(7);
            Table::<u32>::scratch(25_100).unwrap()[0] != 0
        };
        assert_eq!(
            [is_reused(1 << 20), is_reused(50_000)],
            [!crate::base::memory::has_resource_limit(), false]
        );
    }

    #[test]
    fn too_large_a_table_is_an_error() {
        assert!(matches!(Table::<u64>::zeroed(usize::MAX), Err(CodecError::OutOfMemory { .. })));
    }
}
