//! The keys that describe the patches and their meshes.

mod cad;
mod elements;
pub mod files;
pub mod grading;
mod outlines;
pub mod patches;
pub mod placement;
pub mod regions;
mod ribs;
pub mod shapes;
