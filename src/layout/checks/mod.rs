//! Warnings about models that are valid, but probably not what the user meant.

pub mod advice;
pub mod apart;
pub mod boundary_checks;
pub mod clearances;
pub mod data;
pub mod footprints;
pub mod near_misses;
pub mod standing_edges;
pub mod unjoined_sides;
