//! The engine of the byte and word models: a context tree, mixed with what lies beside it.
//!
//! A [`Language`] routes each symbol through a few [forks](fork) and describes the past as
//! [features](context). For each fork, every context finds its [counters] in the [slots]. The
//! nested contexts are joined by [weighting], and the [mixer] adds the tree, the other counters
//! and the guess of a [repeat]. A [profile] says which of these a model has.

pub mod context;
pub mod counters;
pub mod fork;
mod language;
mod mixer;
pub mod node_fsm;
pub mod pass;
mod predictor;
pub mod profile;
pub mod repeat;
mod slots;
pub mod squash;
mod weighting;

pub use self::language::Language;
pub use self::predictor::memory;
