//! Tests of the whole program, as users run it.

mod accuracy;
mod assemblies;
mod balance;
mod commands;
mod contacts;
mod coupling;
mod cuts;
mod direct;
mod distribution;
mod failures;
mod footprints;
mod gaps;
mod geometry_files;
mod input;
mod invariance;
mod iterations;
mod launch;
mod launchers;
mod limits;
mod paper;
mod projection;
mod shapes;
mod splines;
mod support;
mod tilings;
