//! The same floating-point results, whatever another library has done to the thread.
//!
//! A call of `fesetround`, or merely loading code built with `-ffast-math`, changes how a thread
//! rounds and whether it keeps subnormal numbers. What is coded then would not decode elsewhere.

use std::hint::black_box;

/// Runs `work` in IEEE 754's default environment, and then gives the thread its own back.
/// A thread that `work` starts begins in the default one too.
pub fn in_default_environment<T>(work: impl FnOnce() -> T) -> T {
    let _restore = Restore(control::read());
    control::write(control::DEFAULT);
    black_box(apart(black_box(work)))
}

/// The compiler takes the environment for a constant, and would move arithmetic past a change.
#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

struct Restore(control::Word);

impl Drop for Restore {
    fn drop(&mut self) {
        control::write(self.0);
    }
}

/// MXCSR. Rust does no arithmetic on the x87 unit here.
#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    pub type Word = u32;
    /// Round to nearest, keep subnormals, trap nothing.
    pub const DEFAULT: Word = 0x1F80;

    pub fn read() -> Word {
        let mut word = 0;
        // SAFETY: this stores four bytes in `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: no reserved bit is set, in the default or in what `read` gave.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

/// FPCR.
#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    pub type Word = u64;
    /// Round to nearest, keep subnormals, trap nothing.
    pub const DEFAULT: Word = 0;

    pub fn read() -> Word {
        let word: Word;
        // SAFETY: any program may read this register.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: any program may write it, and the word is the default or what `read` gave.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

/// The rounding mode, which is all that C offers everywhere.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub type Word = std::ffi::c_int;
    /// `FE_TONEAREST`.
    pub const DEFAULT: Word = 0;

    unsafe extern "C" {
        safe fn fegetround() -> Word;
        safe fn fesetround(mode: Word) -> Word;
    }

    pub fn read() -> Word {
        fegetround()
    }

    pub fn write(word: Word) {
        fesetround(word);
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn rounding_and_subnormals_are_set_and_restored() {
        const UPWARD_AND_FLUSHED: u32 = 0x4000 | 0x8040;
        let results = || {
            [black_box(1.0f32) + black_box(1e-10), black_box(f32::MIN_POSITIVE) / 2.0]
                .map(f32::to_bits)
        };
        let expected = black_box(results());
        let (inside, after) = in_default_environment(|| {
            control::write(control::DEFAULT | UPWARD_AND_FLUSHED);
            (in_default_environment(results), black_box(apart(results)))
        });
        assert_eq!(inside, expected);
        assert_eq!(after, [expected[0] + 1, 0]);
    }
}
