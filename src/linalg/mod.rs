//! Orderings, factorizations, and Krylov methods over an operator trait.

pub mod arnoldi;
pub mod band;
mod bicgstab;
pub mod dense;
mod dissection;
pub mod front;
mod frontal;
mod gmres;
pub mod kronecker;
pub mod krylov;
pub mod layered;
mod monitor;
mod outer;
mod ritz;
mod sparse;

pub use dissection::{Cost, CostModel, Dissection, Pattern};
pub use frontal::{Columns, Factor, Workspace};
pub use outer::Outer;
pub use sparse::{LuFailure, Sparse, SparseLu};

/// A matrix that has no stable factorization.
#[derive(Clone, Copy, Debug)]
pub struct Singular;

#[cfg(test)]
mod tests;
