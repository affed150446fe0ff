//! How patches are joined.

mod adjacency;
mod cuts;
mod footprints;
mod gaps;
mod invariance;
pub mod joints;
mod periodic;
mod projection;
mod properties;
