//! Turns the faces and the solids of CAD files into patches.
//!
//! A reader gives `Body`s of `CadFace`s. Each face is split in its own plane, or in the parameters of its surface
//! (`face`), and put in its places (`instances`). The faces of a solid then tell whether it is a sweep, and what its section
//! is (`sweep`). `model` names the results.

mod face;
mod high_degree;
mod instances;
mod loose;
mod model;
mod names;
mod sampling;
mod sweep;
mod topology;

pub use face::{CadFace, FaceGeometry, Surface, TrimmedFace, divided, extruded, fit, revolved};
pub use high_degree::patch_of;
pub use instances::{Body, Settings};
pub use model::{CadModel, CadRegion, Content, build};
pub use sampling::samples;

use serde::{Deserialize, Serialize};

/// This says what a region is, and so what its drawn edges stand for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum RegionKind {
    /// A part of a drawing, or a face that belongs to no solid.
    Sheet,
    /// A face of the solid with this number in its file.
    Skin(usize),
    /// A whole solid. Its drawn edges are its faces.
    Solid,
}
