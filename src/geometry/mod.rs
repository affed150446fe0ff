//! Shapes, file readers, and which sides meet.

mod atlas;
mod contact;
mod coverage;
mod cut_model;
mod doubling;
mod face;
mod jacobian;
mod junctions;
mod model;
mod motion;
mod overlap;
mod piece;
pub mod read;
mod rims;
mod sets;
pub mod shapes;
mod side;
mod smoothness;
mod tie;

pub use atlas::{Atlas, Index};
pub use contact::{Contact, Search};
pub use coverage::{Bare, Coverage, covered_twice, nearest};
pub use cut_model::{CutModel, Cuts};
pub use face::Face;
pub use jacobian::Jacobian;
pub use junctions::{DofKey, Junctions};
pub use model::{Model, Shape};
pub use motion::Motion;
pub use overlap::shared_point;
pub use piece::Piece;
pub use rims::{Overlay, Stretch};
pub use sets::DisjointSets;
pub use side::{Side, SideId, shared_dofs};
pub use smoothness::KnotLine;
pub use tie::{Offset, Tie, Tied, translation};
