//! Small dictionary files, from real training.

use ctxtree::engine::trained::training::Samples;
use ctxtree::frame::dictionary::train;
use ctxtree::model::Level;

use crate::NEVER;

/// A file of at most `size` bytes, trained on the lines of `text`.
pub fn trained(text: &[u8], size: usize) -> Vec<u8> {
    let mut samples = Samples::default();
    text.split_inclusive(|&byte| byte == b'\n').for_each(|line| samples.add(line));
    train(&samples, size, Level::DEFAULT, &NEVER).unwrap()
}
