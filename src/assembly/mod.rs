//! One patch's matrices and vectors, by sum factorization.
//!
//! Quadrature points form a tensor grid, which is walked line by line along its first direction, eight points at
//! a time. Sums over basis functions are taken one direction at a time. They see plain B-splines: the NURBS
//! denominator goes into the geometry at each point, and the weights scale the dofs.

mod blocks;
mod boundary;
mod changing;
mod domain;
mod field;
mod footprint;
mod form;
mod frame;
mod gauge;
mod grid;
mod integral;
mod layered_load;
mod layered_matrix;
mod layering;
mod line_basis;
mod loading;
mod mass;
mod matrix_free;
mod products;
mod rough;
mod sampler;
mod separable;
mod stencil;
mod streamline;
mod survey;
mod table;
mod term_store;
mod traces;
mod volume;
mod weighted;

pub use blocks::Stiffness;
pub use changing::ChangingSource;
pub use domain::{Domain, Footprint, WeightedPoint};
pub use field::{Deformation, Field, Value, stresses};
pub use form::{Coefficients, Local};
pub use frame::Frame;
pub use gauge::{Gauge, Weights};
pub use grid::{Grid, Line, sample_line};
pub use layering::Layering;
pub use mass::Mass;
pub use matrix_free::MatrixFree;
pub use products::{Products, Triplets};
pub use rough::RoughOperator;
pub use sampler::LineSampler;
pub use separable::Separable;
pub use survey::Survey;
