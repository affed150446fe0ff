//! Operators that are sums of Kronecker products, exactly or as an approximation.

pub mod approximation;
pub mod exact;
