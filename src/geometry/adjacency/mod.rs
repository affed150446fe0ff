//! Finds which sides meet, and how they cover each other.

pub mod atlas;
pub mod congruence;
pub mod coverage;
pub mod disjoint_sets;
pub mod doubling;
pub mod following;
pub mod junctions;
pub mod overlap;
pub mod rims;
pub mod search;
pub mod standing;
