//! The kinds of run, each with a driver of its own.

pub mod adaptive;
