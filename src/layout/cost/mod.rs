//! Predicts the work and the memory of a run from its sizes.

pub mod budget;
pub mod effort;
pub mod operations;
