//! Shapes and geometry files.

pub mod files;
mod iges;
mod parts;
mod peer_files;
mod placement;
mod shapes;
