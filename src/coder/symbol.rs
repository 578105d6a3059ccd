//! The M-ary coder.
