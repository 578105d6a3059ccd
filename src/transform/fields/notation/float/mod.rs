//! Numbers that a program held as floats, and printed as `repr` or `printf` do.
//!
//! A cell counts the steps of a *scale* from zero, so near values have near cells. Its lowest part
//! picks one of the field's spellings.

mod choice;
mod divisor;
mod figures;
mod spelling;
#[cfg(test)]
mod tests;
mod value;

pub use self::choice::choose;
pub use self::value::Float;
