//! Finds where tokens start, 64 bytes at a time, with a bit for each byte.

use fearless_simd::prelude::*;
use fearless_simd::{u8x32, u32x8};

use super::spelling::Spacing;
use crate::base::simd::{Kernel, Path};

/// What the bytes above 127 are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Script {
    Utf8,
    /// Letters, as in most older encodings.
    Letters,
}

impl Script {
    /// UTF-8, unless most of a sample's high bytes are not.
    pub fn of(text: &[u8]) -> Self {
        let samples =
            text.chunks((text.len() / 16).max(1)).map(|part| &part[..part.len().min(512)]);
        let (mut high, mut invalid) = (0, 0);
        for chunk in samples.flat_map(<[u8]>::utf8_chunks) {
            high += chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count();
            invalid += chunk.invalid().len();
        }
        if 4 * invalid > high { Self::Letters } else { Self::Utf8 }
    }
}

/// Where a token starts, and in the top bit whether it is of letters.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Edge(u32);

impl Edge {
    #[inline(always)]
    pub fn start(self) -> u32 {
        self.0 % (1 << 31)
    }

    /// Where its token ends. Only an implied space parts two tokens of letters.
    #[inline(always)]
    pub fn end(self, next: Self) -> u32 {
        next.start() - ((self.0 & next.0) >> 31)
    }

    #[inline(always)]
    pub fn spacing(self) -> Spacing {
        if self.0 >> 31 == 0 { Spacing::Plain } else { Spacing::Word }
    }
}

/// For each bit that is set in a byte: its place, and above that the bit itself.
static PLACES: [[u32; 8]; 256] = {
    let (mut places, mut index) = ([[0; 8]; 256], 0usize);
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        if byte >> bit & 1 == 1 {
            places[byte][(byte % (1 << bit)).count_ones() as usize] = 8 << bit | bit as u32;
        }
        index += 1;
    }
    places
};

/// The classes of 64 bytes.
#[derive(Clone, Copy, Default)]
struct Classes {
    letters: u64,
    spaces: u64,
    /// The first byte of a character that is a token by itself, and the byte after its last.
    breaks: u64,
}

pub struct Boundaries<'a> {
    text: &'a [u8],
    script: Script,
    /// The bytes before this are done.
    at: usize,
    before: Classes,
    edges: Vec<Edge>,
    count: usize,
}

impl<'a> Boundaries<'a> {
    pub fn new(text: &'a [u8], script: Script) -> Self {
        let before = Classes::default();
        Self { text, script, at: 0, before, edges: Vec::new(), count: 0 }
    }

    /// The last edge so far, and those of the next `len` bytes, a multiple of 64. The end of the
    /// text counts as an edge.
    pub fn next_piece(&mut self, len: usize) -> Option<&[Edge]> {
        if self.at > self.text.len() {
            return None;
        }
        self.edges.resize(len + 64 + 8 + 1, Edge::default());
        if self.count > 0 {
            (self.edges[0], self.count) = (self.edges[self.count - 1], 1);
        }
        Path::chosen().run(Scan { end: (self.at + len).min(self.text.len() + 1), state: self });
        Some(&self.edges[..self.count])
    }
}

struct Scan<'a, 'b> {
    state: &'a mut Boundaries<'b>,
    end: usize,
}

/// A class depends on this many bytes before, and on one after.
const BEHIND: usize = 6;

impl Kernel for Scan<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Scan { state, end } = self;
        let mut now = classify(simd, state.text, state.at, state.script);
        while state.at < end {
            let next = classify(simd, state.text, state.at + 64, state.script);
            let after_letter = now.letters << 1 | state.before.letters >> 63;
            let before_letter = now.letters >> 1 | next.letters << 63;
            let implied = now.spaces & after_letter & before_letter;
            let changes = (now.letters ^ after_letter) | (now.breaks & !now.letters);
            let mut starts = changes & !implied | u64::from(state.at == 0);
            if let left @ ..64 = state.text.len() - state.at {
                starts = starts & ((1 << left) - 1) | 1 << left;
            }
            let room: &mut [Edge; 64 + 8] =
                state.edges[state.count..].first_chunk_mut().expect("room");
            let (mut count, mut first) = (0, u32x8::splat(simd, state.at as u32));
            // Eight are written for each byte of the mask, whether or not there are so many.
            for shift in (0..64).step_by(8) {
                let (starts, letters) = ((starts >> shift) as u8, (now.letters >> shift) as u8);
                let places = u32x8::load_array_ref(simd, &PLACES[usize::from(starts)]);
                let is_plain = (places & (u32::from(letters) << 3)).simd_eq(0);
                let edges = is_plain.select(first, first | 1 << 31) | places & 7;
                room[count % 64..][..8].copy_from_slice(bytemuck::cast_slice(&edges.to_array()));
                (count, first) = (count + starts.count_ones() as usize, first + 8);
            }
            state.count += count;
            (state.before, now) = (now, next);
            state.at += 64;
        }
    }
}

/// The classes of the 64 bytes at `at`. Past its ends, the text counts as zeros.
#[inline(always)]
fn classify<S: Simd>(simd: S, text: &[u8], at: usize, script: Script) -> Classes {
    let padded: [u8; BEHIND + 65];
    let window = match text.get(at.wrapping_sub(BEHIND)..).and_then(<[u8]>::first_chunk) {
        Some(window) => window,
        None => {
            let byte = |offset: usize| text.get((at + offset).wrapping_sub(BEHIND)).copied();
            padded = std::array::from_fn(|offset| byte(offset).unwrap_or(0));
            &padded
        }
    };
    let low = classify_half(simd, window.first_chunk().expect("a half"), script);
    let high = classify_half(simd, window.last_chunk().expect("a half"), script);
    Classes {
        letters: low.letters | high.letters << 32,
        spaces: low.spaces | high.spaces << 32,
        breaks: low.breaks | high.breaks << 32,
    }
}

#[inline(always)]
fn classify_half<S: Simd>(simd: S, window: &[u8; BEHIND + 33], script: Script) -> Classes {
    // Closures would be compiled without the path's instructions.
    macro_rules! bytes {
        ($offset:expr) => {
            u8x32::from_slice(simd, &window[(BEHIND as isize + $offset) as usize..][..32])
        };
    }
    macro_rules! within {
        ($bytes:expr, $first:expr, $last:expr) => {
            ($bytes - $first).simd_le($last - $first)
        };
    }
    // Thai and Lao, and from U+3000 on Chinese, Japanese and Korean.
    macro_rules! alone {
        ($offset:expr) => {
            within!(bytes!($offset), 0xE3, 0xEF)
                | bytes!($offset).simd_eq(0xE0) & within!(bytes!($offset + 1), 0xB8, 0xBB)
        };
    }
    // Below U+00C0 and from U+2000 on there are signs, and few letters.
    macro_rules! letter_candidate {
        ($offset:expr, $first:expr) => {
            within!(bytes!($offset), $first, 0xE1) & !alone!($offset)
        };
    }
    macro_rules! escape {
        ($offset:expr) => {
            bytes!($offset).simd_eq(b'\\') & bytes!($offset + 1).simd_eq(b'u')
        };
    }
    let ascii = within!(bytes!(0) | 0x20, b'a', b'z') | within!(bytes!(0), b'0', b'9');
    let mut letters = ascii & !bytes!(-1).simd_eq(b'\\');
    let spaces = bytes!(0).simd_eq(b' ').to_bitmask();
    let mut breaks = 0;
    let (early, late) = (bytes!(-6), bytes!(0));
    if (early.simd_eq(b'\\') | late.simd_eq(b'\\')).any_true() {
        // JSON writes a character as \u and four digits.
        letters &= !(escape!(-2) | escape!(-3) | escape!(-4) | escape!(-5));
        breaks = (escape!(0) | escape!(-6)).to_bitmask();
    }
    if script == Script::Letters {
        letters |= late.simd_ge(0x80);
    } else if (early | late).simd_ge(0x80).any_true() {
        let follows = letter_candidate!(-1, 0xC3) | letter_candidate!(-2, 0xE0);
        letters |= letter_candidate!(0, 0xC3) | within!(late, 0x80, 0xBF) & follows;
        breaks |= (alone!(0) | alone!(-3)).to_bitmask();
    }
    Classes { letters: letters.to_bitmask(), spaces, breaks }
}
