//! A run's ranks, its threads and its clock.

pub mod comm;
pub mod context;
pub mod workers;
