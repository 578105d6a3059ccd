//! The types that a stream can have.

use bytemuck::Pod;

/// What a stream is made of.
pub trait Symbol: Pod {
    fn index(self) -> usize;
    fn from_index(index: u16) -> Self;
}

macro_rules! symbols {
    ($($type:ty),*) => {$(
        impl Symbol for $type {
            #[inline(always)]
            fn index(self) -> usize {
                self.into()
            }

            #[inline(always)]
            fn from_index(index: u16) -> Self {
                index as Self
            }
        }
    )*};
}

symbols!(u8, u16);
