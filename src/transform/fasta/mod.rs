//! Takes FASTA apart in two steps. Any bytes survive them, and neither copies the sequence.
//!
//! [`lines`] parts text from residues, and [`styles`] parts the residues' bases from their case
//! and from the runs of other letters.

pub mod lines;
pub mod styles;
