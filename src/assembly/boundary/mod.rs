//! Integrals over the sides of a patch.

pub mod footprint;
pub mod loading;
pub mod matrices;
pub mod traces;
