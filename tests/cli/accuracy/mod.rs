//! Errors, their estimates, and refinement.

mod assemblies;
mod balance;
mod estimates;
mod exact_solutions;
mod grading;
mod paper;
mod refinement;
mod warnings;
