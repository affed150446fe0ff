//! A face as a reader gives it, and how well its patches must follow it.

use super::surface::Surface;
use crate::base::error::Place;
use crate::base::vector::Bounds;
use crate::geometry::Affine;
use crate::spline::Patch;

/// A fit is within this share of its body's size, and within `FIT_OF_FACE` of its face's.
const FIT_OF_BODY: f64 = 1e-6;
const FIT_OF_FACE: f64 = 1e-5;

/// This is a face as a reader gives it.
pub struct CadFace {
    pub name: Option<String>,
    pub place: Place,
    /// What the file calls it, such as `#123`.
    pub entity: String,
    pub geometry: FaceGeometry,
    /// The map from the coordinates of its geometry to those of its body.
    pub placing: Affine,
}

/// A face is a whole surface, or a part of one.
pub enum FaceGeometry {
    Whole(Patch),
    Trimmed(TrimmedFace),
}

/// This is the part of a surface that some closed chains of curves in space bound.
pub struct TrimmedFace {
    pub surface: Surface,
    pub loops: Vec<Vec<Patch>>,
    /// The curves inside it that the sides of its patches must follow.
    pub inner: Vec<Patch>,
    /// Whether the face has the normal of its surface. It then lies on the left of its loops, whose curves are known to
    /// meet. Without a sense, the first loop is its rim.
    pub sense: Option<bool>,
    /// How far apart two points may lie that the writer meant to be one.
    pub tolerance: f64,
}

/// This says how the patches are fitted that cannot be exact.
#[derive(Clone, Copy)]
pub struct Precision {
    pub degree: usize,
    pub tolerance: f64,
}

impl Precision {
    pub fn new(degree: usize, body: Bounds) -> Self {
        Self { degree, tolerance: (FIT_OF_BODY * body.diagonal()).max(100.0 * body.round_off()) }
    }

    pub fn for_size(self, size: f64) -> Self {
        Self { tolerance: self.tolerance.min(FIT_OF_FACE * size), ..self }
    }
}
