//! The operator of a patch, applied point by point without a matrix.

pub mod line_basis;
pub mod operator;
pub mod reduced_quadrature;
pub mod term_store;
pub mod weighted_quadrature;
