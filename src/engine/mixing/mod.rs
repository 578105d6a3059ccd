//! Context mixing (Mahoney 2005), with context-tree weighting (Willems, Shtarkov, Tjalkens 1995)
//! over the nested contexts: the engine of the byte and word models.
//!
//! Choose it for the smallest code of symbols that have no known structure; it is as slow to
//! decode as to encode. Each symbol is [binarized](Binarize) as a few [nibbles](nibble), and a
//! [`Frontend`] describes the past as [features](context). For each nibble, every context finds its
//! [counters] in the [slots]. The nested contexts are joined by [weighting], and the [mixer] adds
//! the tree, the other counters and the guess of a [match model](match_model). A [config] says
//! which of these a model has. Here the byte model is the front end:
//!
//! ```
//! # use ctxtree::model::{bytes::configs, classify::Classified};
//! # let cancel = &ctxtree::base::cancel::Cancel::default();
//! let text = b"abracadabra".repeat(4);
//! assert_eq!(configs::DEFAULT.payload(&Classified::of(&text), cancel).unwrap().len(), 9);
//! ```

pub mod config;
pub mod context;
pub mod counters;
mod frontend;
pub mod match_model;
mod mixer;
pub mod nibble;
pub mod node_fsm;
pub mod pass;
mod predictor;
mod scout;
mod slots;
pub mod squash;
mod weighting;

pub use self::frontend::{Binarize, BytePaths, Frontend};
pub use self::predictor::memory;
