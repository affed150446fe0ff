//! Operators that are exactly sums of Kronecker products.

pub mod detection;
pub mod load;
pub mod matrix;
