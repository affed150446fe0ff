//! The solvers, and the work that they take.

mod direct;
mod distribution;
mod iterations;
mod matrix_free;
mod separable;
mod two_level;
