//! Small things that every other module uses.

pub mod bisection;
pub mod delimited;
pub mod error;
pub mod limits;
pub mod memory;
pub mod progress;
pub mod simd;
pub mod text;
pub mod vector;
