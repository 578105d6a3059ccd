//! Sixteen 16-bit lanes, on whichever instructions the CPU has.
//!
//! Kernels are written once against [`Lanes`]. Every operation is exact integer arithmetic, so
//! AVX2, NEON and the portable path give the same results.

use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Shl, Shr, Sub};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, i16x16, u8x16, u8x32};

#[cfg(target_endian = "big")]
compile_error!(
    "the kernels read lanes as little-endian bytes, and would write other archives here"
);

/// Which instructions the kernels run on.
#[derive(Clone, Copy, Debug)]
pub enum Path {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

/// Work that can run on any [`Path`]. `run` and all that it calls must be `#[inline(always)]`,
/// or they are compiled without the path's instructions.
pub trait Kernel {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

#[cfg(test)]
thread_local!(static FORCED: std::cell::Cell<Option<Path>> = const { std::cell::Cell::new(None) });

impl Path {
    /// The fastest path of this CPU, unless `CTXTREE_SIMD=portable` is set.
    pub fn chosen() -> Self {
        #[cfg(test)]
        if let Some(path) = FORCED.get() {
            return path;
        }
        static CHOSEN: LazyLock<Path> = LazyLock::new(|| {
            let forced = std::env::var_os("CTXTREE_SIMD").is_some_and(|name| name == "portable");
            if forced { Path::Portable } else { Path::fastest() }
        });
        *CHOSEN
    }

    /// Makes this the chosen path of this thread, while `work` runs.
    #[cfg(test)]
    pub fn force<T>(self, work: impl FnOnce() -> T) -> T {
        FORCED.set(Some(self));
        let result = work();
        FORCED.set(None);
        result
    }

    pub fn fastest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = Level::new().as_avx2() {
            return Self::Avx2(avx2);
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(neon) = Level::new().as_neon() {
            return Self::Neon(neon);
        }
        Self::Portable
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        self.run_if_vector(kernel).unwrap_or_else(|kernel| run_on(portable(), kernel))
    }

    /// Hands the kernel back on the portable path, for which it is then not compiled.
    pub fn run_if_vector<K: Kernel>(self, kernel: K) -> Result<K::Output, K> {
        match self {
            Self::Portable => Err(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => Ok(run_on(avx2, kernel)),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(neon) => Ok(run_on(neon, kernel)),
        }
    }
}

/// Runs scalar `work` with the instructions of the chosen path, from which the compiler makes
/// quicker shifts, bit counts and vectors. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn accelerated<T>(work: impl FnOnce() -> T) -> T {
    struct Scalar<F>(F);

    impl<T, F: FnOnce() -> T> Kernel for Scalar<F> {
        type Output = T;

        #[inline(always)]
        fn run<S: Simd>(self, _: S) -> T {
            self.0()
        }
    }
    Path::chosen().run(Scalar(work))
}

/// A bit for each of `items` that is `wanted`. The compiler makes vectors of this.
#[inline(always)]
pub fn flags<T: Copy>(items: &[T; 64], wanted: impl Fn(T) -> bool) -> u64 {
    let mut bytes = [[0; 16]; 4];
    for (byte, &item) in bytes.as_flattened_mut().iter_mut().zip(items) {
        *byte = if wanted(item) { u8::MAX } else { 0 };
    }
    let mut flags = 0;
    for (first, bytes) in (0..).step_by(16).zip(bytes) {
        flags |= u8x16::load_array(baseline(), bytes).simd_eq(u8::MAX).to_bitmask() << first;
    }
    flags
}

/// What needs no detection: SSE2 is part of x86-64, NEON of AArch64, and plain loops serve elsewhere.
#[inline(always)]
pub fn baseline() -> impl Simd {
    #[cfg(target_arch = "x86_64")]
    return Level::baseline().as_sse2().expect("x86-64 includes SSE2");
    #[cfg(target_arch = "aarch64")]
    return Level::baseline().as_neon().expect("AArch64 includes NEON");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    fearless_simd::Fallback::new()
}

/// The portable path. On AArch64 it is plain loops, so that tests compare NEON with something else.
fn portable() -> impl Simd {
    #[cfg(target_arch = "x86_64")]
    return baseline();
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::Fallback::new()
}

#[inline(never)]
fn run_on<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    simd.vectorize(
        #[inline(always)]
        || kernel.run(simd),
    )
}

/// Sixteen lanes at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Row(pub [i16; 16]);

impl Row {
    pub const ZERO: Self = Self([0; 16]);

    pub const fn splat(value: i16) -> Self {
        Self([value; 16])
    }
}

/// Sixteen lanes in registers. `+` and `-` saturate; `>>` keeps the sign.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(i16x16<S>);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn load(simd: S, row: &Row) -> Self {
        Self(i16x16::load_array_ref(simd, &row.0))
    }

    #[inline(always)]
    pub fn splat(simd: S, value: i16) -> Self {
        Self(i16x16::splat(simd, value))
    }

    /// `value` in lane 0, and zero in the others.
    #[inline(always)]
    pub fn first(simd: S, value: u16) -> Self {
        let words = fearless_simd::u32x8::load_array(simd, [value.into(), 0, 0, 0, 0, 0, 0, 0]);
        Self(words.bitcast())
    }

    #[inline(always)]
    pub fn row(self) -> Row {
        Row(self.0.to_array())
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.0.simd
    }

    #[inline(always)]
    pub fn add_to(self, row: &mut Row) {
        *row = (Self::load(self.simd(), row) + self).row();
    }

    /// `value` in every lane, on the same instructions as `self`.
    #[inline(always)]
    pub fn constant(self, value: i16) -> Self {
        Self::splat(self.0.simd, value)
    }

    /// `(self * factor + 2^14) >> 15`: a rounded product with a fraction in units of 2^-15.
    /// The two must not both be `i16::MIN`, where the instruction sets disagree.
    #[inline(always)]
    pub fn scale(self, factor: Self) -> Self {
        let (simd, a, b) = (self.0.simd, self.0.to_array(), factor.0.to_array());
        debug_assert!(!a.iter().zip(&b).any(|pair| pair == (&i16::MIN, &i16::MIN)));
        let product = match simd.level() {
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(avx2) => scale_avx2(avx2, a, b),
            #[cfg(target_arch = "x86_64")]
            Level::Sse2(sse2) => scale_sse2(sse2, a, b),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(neon) => scale_neon(neon, a, b),
            _ => {
                std::array::from_fn(|i| ((i32::from(a[i]) * i32::from(b[i]) + 0x4000) >> 15) as i16)
            }
        };
        Self(i16x16::load_array(simd, product))
    }

    /// The product, which must fit.
    #[inline(always)]
    pub fn times(self, factor: i16) -> Self {
        Self(self.0 * factor)
    }

    /// `max(self - other, 0)`, for lanes that are not negative.
    #[inline(always)]
    pub fn excess_over(self, other: Self) -> Self {
        Self(self.0.cast_unsigned().saturating_sub(other.0.cast_unsigned()).cast_signed())
    }

    /// The size of each lane, less 1 where it is negative.
    #[inline(always)]
    pub fn size(self) -> Self {
        self ^ self >> 15
    }

    #[inline(always)]
    pub fn any_above(self, limit: i16) -> bool {
        self.0.simd_gt(limit).any_true()
    }

    /// All ones in the lanes that are zero, and zero in the others.
    #[inline(always)]
    pub fn is_zero(self) -> Self {
        Self(self.0.simd_eq(0).to_vector())
    }

    /// Replaces both bytes of every lane, each below 16, by their entries in `table`.
    #[inline(always)]
    pub fn look_up(self, table: &[i8; 16]) -> Self {
        let table = u8x16::load_array(self.0.simd, bytemuck::cast(*table));
        let indices: u8x32<S> = self.0.bitcast();
        Self(u8x32::block_splat(table).swizzle_dyn_within_blocks(indices).bitcast())
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn scale_avx2(avx2: Avx2, a: [i16; 16], b: [i16; 16]) -> [i16; 16] {
        use bytemuck::cast;
        cast(std::arch::x86_64::_mm256_mulhrs_epi16(cast(a), cast(b)))
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn scale_sse2(sse2: Sse2, a: [i16; 16], b: [i16; 16]) -> [i16; 16] {
        use std::arch::x86_64::*;
        let half = |a, b| {
            let low_bits = _mm_srli_epi16::<14>(_mm_mullo_epi16(a, b));
            let rounded = _mm_avg_epu16(low_bits, _mm_setzero_si128());
            _mm_add_epi16(_mm_slli_epi16::<1>(_mm_mulhi_epi16(a, b)), rounded)
        };
        let [a, b]: [[__m128i; 2]; 2] = bytemuck::cast([a, b]);
        bytemuck::cast([half(a[0], b[0]), half(a[1], b[1])])
    }
);

#[cfg(target_arch = "aarch64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn scale_neon(neon: Neon, a: [i16; 16], b: [i16; 16]) -> [i16; 16] {
        use std::arch::aarch64::*;
        let (a0, a1) = i16x16::load_array(neon, a).split();
        let (b0, b1) = i16x16::load_array(neon, b).split();
        let low: fearless_simd::i16x8<_> = vqrdmulhq_s16(a0.into(), b0.into()).simd_into(neon);
        let high: fearless_simd::i16x8<_> = vqrdmulhq_s16(a1.into(), b1.into()).simd_into(neon);
        low.combine(high).to_array()
    }
);

macro_rules! lane_operators {
    ($($operator:ident $method:ident = $lanewise:ident;)*) => {$(
        impl<S: Simd> $operator for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$lanewise(other.0))
            }
        }

        impl<S: Simd> $operator<i16> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: i16) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}

lane_operators! {
    Add add = saturating_add;
    Sub sub = saturating_sub;
    BitAnd bitand = bitand;
    BitOr bitor = bitor;
    BitXor bitxor = bitxor;
}

impl<S: Simd> Not for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl<S: Simd> Shl<u32> for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(self.0 << bits)
    }
}

impl<S: Simd> Shr<u32> for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(self.0 >> bits)
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use proptest::array::uniform16;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[derive(Clone, Copy)]
    struct Operations(Row, Row, [i8; 16]);

    impl Kernel for Operations {
        type Output = [Row; 6];

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> [Row; 6] {
            let (a, b) = (Lanes::load(simd, &self.0), Lanes::load(simd, &self.1));
            let excess = (a & 0x7FFF).excess_over(b & 0x7FFF);
            let first = Lanes::first(simd, self.0.0[0] as u16);
            [a + b, a - b, a.scale(b | 1), excess, (a & 0x0F0F).look_up(&self.2), first]
                .map(Lanes::row)
        }
    }

    fn lanes() -> impl Strategy<Value = [i16; 16]> {
        uniform16(prop_oneof![any::<i16>(), Just(i16::MIN), Just(i16::MAX), -2..3i16])
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn every_path_matches_scalar_arithmetic(a in lanes(), b in lanes(), table: [i8; 16]) {
            let entry = |byte: u8| table[usize::from(byte & 15)] as u8;
            let expected = [
                from_fn(|i| a[i].saturating_add(b[i])),
                from_fn(|i| a[i].saturating_sub(b[i])),
                from_fn(|i| ((i32::from(a[i]) * i32::from(b[i] | 1) + 0x4000) >> 15) as i16),
                from_fn(|i| ((a[i] & 0x7FFF) - (b[i] & 0x7FFF)).max(0)),
                from_fn(|i| i16::from_le_bytes(a[i].to_le_bytes().map(entry))),
                from_fn(|i| if i == 0 { a[0] } else { 0 }),
            ]
            .map(Row);
            let operations = Operations(Row(a), Row(b), table);
            prop_assert_eq!(Path::fastest().run(operations), expected);
            prop_assert_eq!(Path::Portable.run(operations), expected);
            prop_assert_eq!(run_on(fearless_simd::Fallback::new(), operations), expected);
        }
    }
}
