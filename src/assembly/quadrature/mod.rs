//! Grids of quadrature points, and the sums that lead from coefficients to points and back.

pub mod grid;
pub mod products;
pub mod sampler;
pub mod table;
