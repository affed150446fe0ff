//! Shapes, file readers, and which sides meet.

mod contact;
mod coverage;
mod face;
mod jacobian;
mod junctions;
mod model;
mod piece;
pub mod read;
mod sets;
pub mod shapes;
mod side;

pub use contact::{Contact, Index, Search};
pub use coverage::{Coverage, covered_twice, nearest};
pub use face::Face;
pub use jacobian::Jacobian;
pub use junctions::{DofKey, Junctions};
pub use model::{Model, Shape};
pub use piece::Piece;
pub use sets::DisjointSets;
pub use side::{Side, SideId};
