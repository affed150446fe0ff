//! Makes patches from the shapes that a config describes, and puts them in place.

pub mod affine;
pub mod coons;
pub mod shapes;
