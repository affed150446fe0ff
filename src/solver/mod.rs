//! Solves the coupled system for the loads that an analysis gives it.

mod balance;
mod discretization;
mod factor_cache;
mod floating;
mod krylov_solver;
mod operator;
mod patch;
mod preconditioner;
mod preparation;
mod stopping;
mod system;

pub use balance::totals::{Balance, Totals};
pub use discretization::{Discretization, Flops, Linearization, MemoryLimit, SolverReport, domains};
pub use factor_cache::FactorCache;
pub use floating::Floating;
pub use krylov_solver::KrylovSolver;
pub use patch::{Condensed, Expandable};
pub use preconditioner::{CoarseCost, review};
pub use preparation::Loads;
pub use stopping::{Finished, Iteration};

#[cfg(test)]
pub mod tests;
