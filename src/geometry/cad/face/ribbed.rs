//! Splits a whole surface along curves that follow none of its parameter lines, such as the feet of slanted ribs.

use super::curved;
use super::description::{Precision, TrimmedFace};
use super::doubled::without_seams;
use super::patches::SplitFace;
use super::surface::Surface;
use crate::geometry::Side;
use crate::spline::Patch;

/// The patches of a `surface` that has sides along all `curves`. Its own sides keep their names, as drawn edges. An error
/// says what the surface has that it should not.
pub fn divided(surface: &Patch, curves: Vec<Patch>, degree: usize) -> Result<SplitFace, String> {
    let precision = Precision::new(degree, surface.bounds());
    let sides: Vec<Patch> = Side::all(2).map(|side| side.extract(surface)).collect();
    let (edges, on_seam) = without_seams(sides.clone(), precision.tolerance);
    let face = TrimmedFace {
        surface: Surface::Spline(surface.clone()),
        loops: Vec::new(),
        inner: curves,
        sense: None,
        tolerance: 0.0,
    };
    let mut split = curved::split(&face, &edges, on_seam.or(Some(surface.point([0.4; 3]))), precision)?;
    let kept = Side::all(2).filter(|side| edges.iter().any(|edge| edge.points == sides[side.index()].points));
    for (edge, side) in split.region.edges.iter_mut().zip(kept) {
        edge.name = side.name().into();
    }
    Ok(split)
}
