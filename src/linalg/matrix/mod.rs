//! Dense, sparse and banded matrices, and their products.

pub mod band;
pub mod dense;
pub mod outer;
pub mod sparse;
pub mod symmetric;
