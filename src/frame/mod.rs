//! The `.ctz` format.
