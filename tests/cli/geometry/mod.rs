//! Shapes and geometry files.

mod dxf;
pub mod files;
mod iges;
mod near;
mod outlines;
mod parts;
mod peer_files;
mod placement;
mod shapes;
mod solids;
mod step;
mod trimmed;
