//! The keys that describe the patches and their meshes.

mod elements;
pub mod files;
pub mod grading;
pub mod patches;
pub mod placement;
pub mod shapes;
