//! Shapes, file readers, and which sides meet.

mod adjacency;
mod build;
pub mod cad;
pub mod drawing;
mod frame;
mod model;
pub mod read;

pub use adjacency::atlas::{Atlas, Index};
pub use adjacency::congruence::Congruence;
pub use adjacency::coverage::{Bare, Coverage, covered_twice, nearest, nearest_to_node};
pub use adjacency::disjoint_sets::DisjointSets;
pub use adjacency::following::Following;
pub use adjacency::junctions::{DofKey, Junctions};
pub use adjacency::overlap::shared_point;
pub use adjacency::rims::{Overlay, Stretch};
pub use adjacency::search::{AdjacentPair, Search};
pub use adjacency::standing::{Foot, ParameterLine, crossing_line, crossing_point, foot_on, standing_point};
pub use build::affine::Affine;
pub use build::shapes;
pub use frame::{Embedding, Frame, Jet, Vector};
pub use model::cut_model::{CutModel, Cuts};
pub use model::drawn::{Drawn, DrawnRegion};
pub use model::edge::Edge;
pub use model::face::Face;
pub use model::jacobian::{Jacobian, SlightFold};
pub use model::multipatch::{Model, Shape};
pub use model::piece::Piece;
pub use model::side::{Side, SideId, shared_dofs};
pub use model::smoothness::KnotLine;
pub use model::tie::{Offset, Rotation, Tie, Tied, translation};
pub use model::whole_sides::WholeSide;
