//! Which rank owns each patch, and how the others reach it.

pub mod components;
pub mod owners;
pub mod partition;
pub mod placement;
