//! The TOML document: its keys, values, formulas and overrides.

pub mod entry;
pub mod keys;
pub mod numbers;
pub mod schema;
pub mod source;
