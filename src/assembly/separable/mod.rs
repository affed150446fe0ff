//! Operators that are sums of Kronecker products, exactly or as an approximation.

pub mod approximation;
pub mod detection;
pub mod load;
pub mod matrix;
