//! Reversible steps from bytes to streams and back. A transform knows no probabilities.

pub mod block_sort;
pub mod fasta;
pub mod long_repeats;
pub mod words;
pub mod x86;
