//! Orderings, factorizations, and Krylov methods over an operator trait.

pub mod direct;
pub mod eigen;
pub mod krylov;
pub mod matrix;
pub mod tensor;

pub use direct::dissection::{Cost, CostModel, Dissection, Pattern};
pub use direct::frontal::{Columns, Factor, Factored, Workspace};
pub use direct::grid_lu::GridLu;
pub use matrix::outer::Outer;
pub use matrix::sparse::Sparse;

/// This error says that a matrix has no stable factorization.
#[derive(Clone, Copy, Debug)]
pub struct Singular;

#[cfg(test)]
mod tests;
