//! Tests of the whole program, as users run it.

mod accuracy;
mod commands;
mod coupling;
mod failures;
mod gaps;
mod geometry_files;
mod input;
mod invariance;
mod iterations;
mod launch;
mod limits;
mod paper;
mod shapes;
mod splines;
mod support;
mod tilings;
