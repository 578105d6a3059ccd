//! Reversible steps from bytes to streams and back. A transform knows no probabilities.
//!
//! Each has a `forward` and an `inverse` function, and any model can use it.

pub mod block_sort;
pub mod copies;
pub mod fasta;
pub mod fields;
pub mod long_repeats;
pub mod numbers;
pub mod repeats;
pub mod strands;
pub mod symbol;
pub mod tokens;
pub mod utf16;
pub mod words;
pub mod x86;
