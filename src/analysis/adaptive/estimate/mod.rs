//! Estimates the error of a solution from its distance to richer ones.

mod combination;
mod distance;
mod location;
mod plan;
mod richer;

pub use combination::{ErrorEstimate, NOISE};
pub use plan::{EstimatePlan, Estimation};
pub use richer::Richer;
