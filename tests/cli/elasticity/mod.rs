//! Elasticity, and what it shares with diffusion: modes and bodies of revolution.

mod accuracy;
mod input;
mod invariance;
mod modes;
mod revolution;
mod solvers;
