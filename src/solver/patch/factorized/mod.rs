//! The patch solvers that factorize the stiffness matrix.

pub mod dense;
pub mod factorizer;
pub mod slender;
