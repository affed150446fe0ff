//! Decides whether two sides are joined, for a given gap tolerance.

use super::adjacency::Meeting;
use crate::base::vector;
use crate::geometry::{AdjacentPair, Search, SideId};

/// The widest gap, as a share of its sides' size, that looks like an accident.
pub const NEAR_MISS: f64 = 0.15;
/// A surface is folded at two edges unless their mean conormals are within 30° of opposite. This is the cosine.
const OPPOSED: f64 = 0.866;

/// These are the widths of the gaps across which two sides are joined.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The tolerance of the whole model.
    pub gap: f64,
    /// This is zero unless a geometry file declares the interface.
    pub declared: f64,
}

impl Reach {
    pub fn of_gap(gap: f64) -> Self {
        Self { gap, declared: 0.0 }
    }
}

/// The meeting of two sides, if they are within reach of each other and none of the `rivals` lies between them.
pub fn meet(
    search: Search<'_>,
    sides: [SideId; 2],
    rivals: &[SideId],
    Reach { gap, declared }: Reach,
) -> Option<Meeting> {
    let (faces, reach) = (sides.map(|id| search.model.face(id)), gap.max(declared));
    let AdjacentPair { width, depth, .. } = search.adjacent_pair(sides, reach, rivals)?;
    // Sides that stay close and dip within the tolerance here and there merely have too wide a gap.
    let is_wide = width > depth.min(NEAR_MISS * faces[0].diameter().min(faces[1].diameter()));
    // Normals do not tell edges that follow each other on a surface from those that meet, so their ends must not.
    let is_folded = search.model.is_surface() && vector::dot(faces[0].cone.0, faces[1].cone.0) > -OPPOSED;
    if is_folded && !(Search { coincidence: 2.5 * gap, ..search }).overlap(sides, reach) {
        return None;
    }
    let parts = width > reach;
    let tolerance = if parts { gap } else { gap.max(declared.min(4.0 * width)) };
    let is_joined = !parts || search.coincide(sides) || (is_wide && search.run_together(sides, gap));
    is_joined.then_some(Meeting { sides, gap: width, tolerance, parts, joint: None })
}
