//! Range coders: they turn probabilities into bytes, and back.
//!
//! [`binary`] serves the compressor, where speed matters and 16-bit probabilities suffice.
//! [`symbol`] serves the exact predictors, over any alphabet.

pub mod binary;
pub mod symbol;
