//! One face of a CAD file, and its patches.

mod arc_length;
mod chart;
mod curved;
mod description;
mod domain;
mod doubled;
pub mod fit;
mod flat;
mod patches;
mod ribbed;
mod splitting;
mod surface;
mod trace;

pub use description::{CadFace, FaceGeometry, Precision, TrimmedFace};
pub use flat::in_plane;
pub use patches::BodyFace;
pub use ribbed::divided;
pub use surface::{Surface, extruded, revolved};
