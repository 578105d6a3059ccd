//! Codes for integers.
