//! What the tests share: running the program, and models and splines to run it on.

pub mod solids;
pub mod splines;
pub mod support;
pub mod tilings;
