//! Allocation that ends in an error, where a plain `Vec` would abort or be killed.

use std::fs::read_to_string;

/// Smaller requests are not worth asking the system about.
const SMALL: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("out of memory: another {} MB are needed", bytes.div_ceil(1_000_000))]
pub struct OutOfMemory {
    pub bytes: usize,
}

/// The bytes that this process can still fill, where the system tells.
///
/// Linux grants memory that it does not have, and kills the process that uses it, so a
/// successful allocation proves nothing there.
pub fn available() -> Option<usize> {
    let field = |path: &str, name: &str| -> Option<usize> {
        let text = read_to_string(path).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
    };
    let in_container = || {
        let limit = field("/sys/fs/cgroup/memory.max", "")?;
        Some(limit.saturating_sub(field("/sys/fs/cgroup/memory.stat", "anon ")?))
    };
    let free_kb = field("/proc/meminfo", "MemAvailable:")? + field("/proc/meminfo", "SwapFree:")?;
    Some(free_kb.saturating_mul(1024).min(in_container().unwrap_or(usize::MAX)))
}

/// Makes room for `extra` more items.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, extra: usize) -> Result<(), OutOfMemory> {
    if items.capacity() - items.len() >= extra { Ok(()) } else { grow(items, extra) }
}

#[cold]
fn grow<T>(items: &mut Vec<T>, extra: usize) -> Result<(), OutOfMemory> {
    let extra = extra.max(items.len() / 2).max(16);
    let bytes = extra.saturating_mul(size_of::<T>());
    // Half is left for the sibling vectors, whose spare room the system has not yet counted.
    if bytes > SMALL && available().is_some_and(|free| bytes > free / 2) {
        return Err(OutOfMemory { bytes });
    }
    items.try_reserve_exact(extra).map_err(|_| OutOfMemory { bytes })
}

#[inline]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<(), OutOfMemory> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

pub fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    items.resize(len, item);
    Ok(items)
}

pub fn copied<T: Clone>(original: &[T]) -> Result<Vec<T>, OutOfMemory> {
    let mut items = Vec::new();
    reserve(&mut items, original.len())?;
    items.extend_from_slice(original);
    Ok(items)
}
