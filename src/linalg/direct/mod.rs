//! Orderings and factorizations.

pub mod block_front;
pub mod dissection;
pub mod frontal;
pub mod grid_lu;
pub mod strips;
