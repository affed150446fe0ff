//! The conditions on the outer sides, and the bodies that they hold or leave free.

pub mod bare_parts;
pub mod bodies;
pub mod conditions;
pub mod kinds;
pub mod supports;
