//! Warnings about models that are valid, but probably not what the user meant.

pub mod advice;
pub mod apart;
pub mod boundary_checks;
pub mod near_misses;
pub mod unjoined_sides;
