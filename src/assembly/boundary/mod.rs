//! Integrals over the sides of a patch.

pub mod directional;
pub mod edges;
pub mod footprint;
pub mod loading;
pub mod matrices;
mod slip;
pub mod traces;
