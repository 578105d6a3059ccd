//! Holds a decoder to its memory and to linear time, and steers the fuzzer toward both limits.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use crate::heap;

/// Generous, since the code is instrumented and the clock is noisy.
const NANOSECONDS_A_BYTE: usize = 50_000;
/// What setting up may cost, in bytes.
const SETUP: usize = 10_000;

const STEPS: usize = 32;

/// libFuzzer keeps an input that is the first to set one of these, as it does for a new edge.
#[cfg_attr(target_os = "linux", unsafe(link_section = "__libfuzzer_extra_counters"))]
#[used]
static SHARES_TAKEN: [[AtomicU8; STEPS]; 2] = [const { [const { AtomicU8::new(0) }; _] }; _];

/// Runs `work` on `len` bytes of input and output, and panics if it passes either limit.
pub fn within_budget<T>(memory: usize, len: usize, work: impl FnOnce() -> T) -> T {
    let start = cpu_nanoseconds();
    let (result, held) = heap::within_memory(memory, work);
    let (spent, time) = (cpu_nanoseconds() - start, NANOSECONDS_A_BYTE * (SETUP + len));
    assert!(spent <= time, "took {spent} ns for {len} bytes");
    for (steps, (taken, limit)) in SHARES_TAKEN.iter().zip([(held, memory), (spent, time)]) {
        steps[(STEPS - 1) * taken / limit.max(1)].store(1, Relaxed);
    }
    result
}

/// Runs `work`, and panics if it ever held more than `limit` bytes.
pub fn within_memory<T>(limit: usize, work: impl FnOnce() -> T) -> T {
    heap::within_memory(limit, work).0
}

fn cpu_nanoseconds() -> usize {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a whole `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    time.tv_sec as usize * 1_000_000_000 + time.tv_nsec as usize
}
