//! The counter ladder: ever richer estimators of the next bit in one context, and the quantizer
//! that turns any of them into a finite-state machine.
//!
//! All of it uses integers and correctly rounded IEEE operations in a fixed order, so
//! fitted parameters and generated tables are the same on every machine. Constructors trust
//! their arguments, which `ctxtree.counters` checks.

pub mod bits;
pub mod combined;
pub mod contextual;
pub mod delayed;
pub mod fsm;
mod math;
pub mod quantize;
mod rule;
pub mod simple;
pub mod trace;

pub use self::rule::{Counter, Word};
