//! Exact predictors.
