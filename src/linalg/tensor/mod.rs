//! Operators that are sums of Kronecker products, and their solution by fast diagonalization.

pub mod kronecker;
pub mod profile;
pub mod separable;
pub mod slabs;
