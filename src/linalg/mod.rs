//! Orderings, factorizations, and Krylov methods over an operator trait.

pub mod arnoldi;
pub mod band;
mod bicgstab;
pub mod dense;
mod diagonals;
mod dissection;
pub mod front;
mod frontal;
mod gmres;
mod grid_lu;
pub mod kronecker;
pub mod krylov;
pub mod layered;
mod monitor;
mod outer;
mod profile;
mod ritz;
pub mod slabs;
mod sparse;
mod strips;
pub mod symmetric;

pub use diagonals::Diagonals;
pub use dissection::{Cost, CostModel, Dissection, Pattern};
pub use frontal::{Columns, Factor, Factored, Workspace};
pub use grid_lu::GridLu;
pub use outer::Outer;
pub use sparse::Sparse;

/// A matrix that has no stable factorization.
#[derive(Clone, Copy, Debug)]
pub struct Singular;

#[cfg(test)]
mod tests;
