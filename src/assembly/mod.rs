//! One patch's matrices and vectors, by sum factorization.
//!
//! Quadrature points form a tensor grid, which is walked line by line along its first direction, eight points at
//! a time. Sums over basis functions are taken one direction at a time. They see plain B-splines: the NURBS
//! denominator goes into the geometry at each point, and the weights scale the dofs.

mod boundary;
mod domain;
mod field;
mod footprint;
mod form;
mod frame;
mod grid;
mod matrix_free;
mod products;
mod sampler;
mod separable;
mod stencil;
mod survey;
mod table;
mod volume;

pub use domain::{Domain, Footprint, WeightedPoint};
pub use field::{Field, Value};
pub use frame::Frame;
pub use grid::{Grid, Line};
pub use matrix_free::MatrixFree;
pub use products::{Products, Triplets};
pub use sampler::LineSampler;
pub use separable::Separable;
pub use stencil::Stencil;
pub use survey::Survey;
