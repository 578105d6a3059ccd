//! The memory of tables. Fresh pages must be faulted in and cleared, which would take a fifth of the
//! time of the quick models, so each thread has an arena that serves one block after another.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::{MmapMut, MmapRaw};

use super::error::CodecError;
use super::memory::has_resource_limit;

/// Random access to a large table misses the TLB on every read unless its pages are this large.
pub(super) const HUGE_PAGE: usize = 2 << 20;
/// The allocator reuses less than this well enough.
const MIN_BYTES: usize = 1 << 12;
/// A lease starts on a cache line.
pub(super) const ALIGN: usize = 64;
/// The address space of an arena. Only what has been used of it takes memory.
const ARENA_BYTES: usize = 64 << 20;

/// Small tables come from the heap, which reuses its pages between calls. All do under a
/// fuzzer, whose sanitizer watches only the heap.
pub(super) enum Memory {
    Heap(Vec<u8>),
    Mapped(MmapMut),
    Leased(Lease),
}

impl Memory {
    pub fn zeroed(bytes: usize, align: usize) -> Result<Self, CodecError> {
        let out_of_memory = CodecError::OutOfMemory { bytes };
        if bytes < HUGE_PAGE || cfg!(fuzzing) {
            return bytemuck::try_zeroed_vec(bytes + align)
                .map(Self::Heap)
                .map_err(|()| out_of_memory);
        }
        huge_pages(bytes).map(Self::Mapped).ok_or(out_of_memory)
    }

    /// Part of this thread's arena, which may hold what an earlier table left.
    pub fn leased(bytes: usize) -> Option<Self> {
        let lease = |tenant: &RefCell<Tenant>| {
            let Tenant { arena, limit } = &*tenant.borrow();
            let arena = arena.as_ref().filter(|_| (MIN_BYTES..=*limit).contains(&bytes))?;
            Some(Self::Leased(Lease { span: arena.take(bytes, *limit)?, arena: arena.clone() }))
        };
        TENANT.try_with(lease).ok()?
    }

    /// The first byte, which is aligned to `align`.
    pub fn start(&mut self, align: usize) -> *mut u8 {
        let aligned = |base: *mut u8, align| base.map_addr(|at| at.next_multiple_of(align));
        match self {
            Self::Heap(bytes) => aligned(bytes.as_mut_ptr(), align),
            Self::Mapped(bytes) => aligned(bytes.as_mut_ptr(), HUGE_PAGE),
            Self::Leased(Lease { arena, span }) => {
                aligned(arena.pages.as_mut_ptr(), HUGE_PAGE).wrapping_add(span.start)
            }
        }
    }
}

/// Room for `bytes` from the first boundary of a huge page on.
fn huge_pages(bytes: usize) -> Option<MmapMut> {
    let map = MmapMut::map_anon(bytes.saturating_add(HUGE_PAGE)).ok()?;
    // Only a hint: without huge pages the table is slower, not wrong.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Some(map)
}

struct Arena {
    pages: MmapRaw,
    /// In rising order, and no two touch.
    free: Mutex<Vec<Range<usize>>>,
}

impl Arena {
    fn new() -> Option<Arc<Self>> {
        let free = Mutex::new(std::iter::once(0..ARENA_BYTES).collect());
        Some(Arc::new(Self { pages: huge_pages(ARENA_BYTES)?.into(), free }))
    }

    fn free(&self) -> MutexGuard<'_, Vec<Range<usize>>> {
        self.free.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first gap that fits, which is the likeliest to be in the cache.
    fn take(&self, bytes: usize, limit: usize) -> Option<Range<usize>> {
        let (mut free, bytes) = (self.free(), bytes.next_multiple_of(ALIGN));
        let at = free.iter().position(|gap| gap.start + bytes <= gap.end.min(limit))?;
        let span = free[at].start..free[at].start + bytes;
        free[at].start = span.end;
        if free[at].is_empty() {
            free.remove(at);
        }
        Some(span)
    }

    fn give_back(&self, mut span: Range<usize>) {
        let mut free = self.free();
        let first = free.partition_point(|gap| gap.end < span.start);
        let touching = first..free.partition_point(|gap| gap.start <= span.end);
        for gap in &free[touching.clone()] {
            span = span.start.min(gap.start)..span.end.max(gap.end);
        }
        free.splice(touching, [span]);
    }
}

pub(super) struct Lease {
    arena: Arc<Arena>,
    span: Range<usize>,
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.arena.give_back(self.span.clone());
    }
}

#[derive(Default)]
struct Tenant {
    arena: Option<Arc<Arena>>,
    limit: usize,
}

thread_local!(static TENANT: RefCell<Tenant> = RefCell::default());

/// Threads end with each call, so the last one leaves its arena to the next. Nobody waits for this
/// lock, whose holder a fork may have left behind.
static VACANT: Mutex<Option<Arc<Arena>>> = Mutex::new(None);

impl Drop for Tenant {
    fn drop(&mut self) {
        if let (Some(arena), Ok(mut vacant)) = (self.arena.take(), VACANT.try_lock()) {
            vacant.get_or_insert(arena);
        }
    }
}

/// From now on, this thread's scratch tables lie in the first `limit` bytes of its arena, if they fit.
pub fn keep_up_to(limit: usize) {
    // A fuzzer counts what is allocated, and under a limit on memory nothing is to spare.
    let limit = if cfg!(fuzzing) || has_resource_limit() { 0 } else { limit };
    TENANT.with_borrow_mut(|tenant| {
        tenant.limit = limit;
        if limit > 0 && tenant.arena.is_none() {
            tenant.arena =
                VACANT.try_lock().ok().and_then(|mut one| one.take()).or_else(Arena::new);
        }
    });
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn leases_never_overlap_and_all_come_back(steps: Vec<(u16, Option<u8>)>) {
            let (arena, mut held) = (Arena::new().unwrap(), Vec::<Range<usize>>::new());
            for (bytes, returned) in steps {
                if let Some(span) = arena.take(usize::from(bytes) + 1, 1 << 19) {
                    prop_assert!(span.len() > bytes.into() && span.end <= 1 << 19);
                    prop_assert!(held.iter().all(|old| old.end <= span.start || span.end <= old.start));
                    held.push(span);
                }
                if let Some(which) = returned.filter(|_| !held.is_empty()) {
                    arena.give_back(held.swap_remove(usize::from(which) % held.len()));
                }
            }
            held.into_iter().for_each(|span| arena.give_back(span));
            prop_assert_eq!(arena.take(ARENA_BYTES, usize::MAX), Some(0..ARENA_BYTES));
        }
    }
}
