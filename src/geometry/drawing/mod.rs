//! Turns flat drawings into patches.
//!
//! The curves of a drawing are joined into a planar graph (`graph`), whose faces are its regions (`arrangement`). Each
//! region that holds material gets names for its edges (`region`), and is split into Coons patches (`split`).

mod arrangement;
mod curve;
mod graph;
mod intersection;
mod outline;
mod plane;
mod primitive;
mod region;
mod split;

pub use arrangement::{Arrangement, HalfEdge};
pub use curve::Curve;
pub use outline::{Loop, OutlineError, Vertex, arrange_outline};
pub use plane::BoxTree;
pub use primitive::{EllipticArc, Primitive};
pub use region::{Drawing, DrawnEdge, FileEdge, GeneratedPatch, SplitRegion, Stroke};
pub use split::Allowance;
