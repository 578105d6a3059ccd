//! Turns text into a quarter as many symbols, for models that pay by the symbol.
//!
//! [`tokenize`] finds a block's frequent words and numbers them so that words used alike are
//! neighbours. The [`vocabulary`] spells them out again. `docs/sorted-model.md` gives the reasons.

mod census;
mod classes;
pub mod tokenize;
pub mod vocabulary;

/// A byte or a word, by its number in the block's vocabulary.
pub type Symbol = u16;
