//! Values, norms and integrals of a function on a patch.

pub mod energy_norm;
pub mod feedback;
pub mod field;
pub mod integral;
pub mod scales;
pub mod statistics;
