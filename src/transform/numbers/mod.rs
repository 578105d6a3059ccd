//! From an array's bytes to small integers and back.
//!
//! A [`column`] gives each element's bits as a *value*. A [`mapping`] turns that into a *latent*,
//! an integer that changes smoothly where the data does, and a *correction*, which is zero if the
//! latent tells all. A [`predictor`] leaves each latent's *residual*, which [`bins`] cut into a
//! symbol and raw bits. Each step works on a batch that stays in the cache.

pub mod bins;
pub mod column;
pub mod mapping;
pub mod predictor;
pub mod region;
mod series;

pub use series::{BATCH, FILL, bit_len};
