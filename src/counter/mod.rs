//! The counter ladder.
