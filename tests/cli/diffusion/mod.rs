//! What only diffusion has.

mod anisotropy;
mod time;
mod time_files;
mod upwinding;
