//! What only diffusion has.

mod anisotropy;
mod enthalpy;
mod fields;
mod history;
mod nonlinear;
mod sheets;
mod step_control;
mod tables;
mod time;
mod time_files;
mod upwinding;
