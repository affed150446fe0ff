//! The assembled stiffness matrix of a patch, which the factorizations read.

pub mod blocks;
pub mod stencil;
pub mod streamline;
