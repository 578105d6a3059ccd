//! Takes nucleotides apart at the speed that level 1 needs: their letters from their case and from
//! other bytes, and then the repeats of either strand from what is new.

pub mod copies;
pub mod letters;
