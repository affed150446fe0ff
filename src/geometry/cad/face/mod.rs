//! One face of a CAD file, and its patches.

mod arc_length;
mod chart;
mod curved;
mod domain;
pub mod fit;
mod flat;
mod profile;
mod ribbed;
mod seam;
mod surface;
mod trace;

pub use flat::in_plane;
pub use ribbed::divided;
pub use surface::{Surface, extruded, revolved};

use super::sampling::{Finder, area, samples};
use crate::base::error::{Error, Place, Result};
use crate::base::limits;
use crate::base::vector::{self, Bounds, Point, distance};
use crate::geometry::build::coons;
use crate::geometry::drawing::{DrawnEdge, GeneratedPatch, SplitRegion};
use crate::geometry::{Affine, Side};
use crate::spline::Patch;

/// A fit is within this share of its body's size, and within `FIT_OF_FACE` of its face's.
const FIT_OF_BODY: f64 = 1e-6;
const FIT_OF_FACE: f64 = 1e-5;
/// Edges that the file says meet may be this share of their face's size apart.
const WIDEST_GAP: f64 = 1e-2;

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

    fn for_size(self, size: f64) -> Self {
        Self { tolerance: self.tolerance.min(FIT_OF_FACE * size), ..self }
    }
}

/// This is a face as patches.
#[derive(Clone)]
pub struct SplitFace {
    pub region: SplitRegion,
    /// A point inside it.
    pub point: Point,
    /// Whether it is one patch that the file itself describes, so that its sides go by their usual names.
    pub is_whole: bool,
    /// How far its patches may be from the file's surface and edges.
    pub error: f64,
}

impl SplitFace {
    fn new(region: SplitRegion, error: f64) -> Self {
        Self { point: region.patches[0].patch.point([0.5; 3]), is_whole: region.patches.len() == 1, region, error }
    }

    fn whole(patch: Patch) -> Self {
        let edge = |side: Side| DrawnEdge { name: side.name().into(), stroke: side.index(), ..DrawnEdge::default() };
        let patches = vec![GeneratedPatch::surface(patch, [0, 1, 2, 3].map(Some), [true; 4])];
        Self::new(SplitRegion { edges: Side::all(2).map(edge).collect(), patches }, 0.0)
    }

    pub fn area(&self) -> f64 {
        self.region.patches.iter().map(|generated| area(&generated.patch)).sum()
    }

    /// The sides of its patches that lie on its edges.
    pub fn rim(&self) -> Vec<Patch> {
        let mut curves = Vec::new();
        for generated in &self.region.patches {
            let sides = Side::all(2).filter(|side| generated.edges[side.index()].is_some());
            curves.extend(sides.map(|side| side.extract(&generated.patch)));
        }
        curves
    }

    pub fn moved(mut self, map: &Affine) -> Self {
        for generated in &mut self.region.patches {
            generated.patch.points.iter_mut().for_each(|point| *point = map.at(*point));
        }
        Self { point: map.at(self.point), error: self.error * map.stretch(), ..self }
    }
}

/// This is a face in the coordinates of its body.
#[derive(Clone)]
pub struct BodyFace {
    pub split: SplitFace,
    /// Its edges as the file has them, without its seams.
    pub edges: Vec<Patch>,
}

impl BodyFace {
    pub fn moved(self, map: &Affine) -> Self {
        if map.rows == Affine::IDENTITY.rows && map.shift == [0.0; 3] {
            return self;
        }
        Self { split: self.split.moved(map), edges: self.edges.into_iter().map(|edge| map.moved(edge)).collect() }
    }
}

impl CadFace {
    pub fn is_whole(&self) -> bool {
        matches!(self.geometry, FaceGeometry::Whole(_))
    }

    /// The box of its edges, in the coordinates of its body.
    pub fn bounds(&self) -> Bounds {
        let points = match &self.geometry {
            FaceGeometry::Whole(patch) => patch.points.clone(),
            FaceGeometry::Trimmed(face) => {
                let mut points = samples(&face.loops.concat(), 4);
                points.extend(
                    points
                        .is_empty()
                        .then(|| face.surface.bounded(&[], 0))
                        .flatten()
                        .map_or(Vec::new(), |own| own.points),
                );
                points
            }
        };
        Bounds::of(points.into_iter().map(|point| self.placing.at(point)))
    }

    /// The face as a message names it. `number` is its position among the faces of the file, from 1.
    pub fn title(&self, number: usize) -> String {
        let Bounds { min, max } = self.bounds();
        let name = self.name.as_deref().map(|name| format!(" {}", crate::base::text::quote(name))).unwrap_or_default();
        let [from, to] = [min, max].map(|point| vector::show(point, 3));
        let place = if min[0] <= max[0] { format!(", between {from} and {to}") } else { String::new() };
        format!("face {number}{name} ({}{place})", self.entity)
    }

    pub fn refusal(&self, number: usize, cause: &str) -> Error {
        self.place.error(format!("{} {cause}. Mend it in the CAD program", self.title(number)))
    }

    pub fn split(&self, number: usize, precision: Precision) -> Result<BodyFace> {
        let face = match &self.geometry {
            FaceGeometry::Whole(patch) => {
                let split = SplitFace::whole(patch.clone());
                BodyFace { edges: without_seams(split.rim(), precision.tolerance).0, split }
            }
            FaceGeometry::Trimmed(face) => {
                let precision = Precision { tolerance: precision.tolerance / self.placing.stretch(), ..precision };
                face.split(precision).map_err(|cause| self.refusal(number, &cause))?
            }
        };
        Ok(face.moved(&self.placing))
    }
}

impl TrimmedFace {
    /// A face of a boundary representation. Its tolerance is the widest gap that its `loops` have.
    pub fn oriented(surface: Surface, mut loops: Vec<Vec<Patch>>, sense: bool) -> Self {
        loops.retain(|curves| !curves.is_empty());
        let size = |curves: &Vec<Patch>| Bounds::of(samples(curves, 4)).diagonal();
        loops.sort_by_cached_key(|curves| std::cmp::Reverse(size(curves).to_bits()));
        let mut widest = 0.0_f64;
        for curves in &loops {
            for (before, after) in curves.iter().zip(curves.iter().cycle().skip(1)) {
                widest = widest.max(distance(coons::end(before), coons::start(after)));
            }
        }
        if let Some(plane) =
            loops.first().filter(|_| surface.is_flat()).and_then(|rim| flat::plane_of(&samples(rim, 4)))
        {
            let inverse = plane.rigid_inverse();
            let heights =
                loops.iter().flatten().flat_map(|curve| &curve.points).map(|&point| inverse.at(point)[2].abs());
            widest = heights.fold(widest, f64::max);
        }
        let tolerance = (1.5 * widest).min(WIDEST_GAP * loops.first().map_or(0.0, size));
        Self { surface, loops, inner: Vec::new(), sense: Some(sense), tolerance }
    }

    /// An error says what the face has that it should not.
    fn split(&self, precision: Precision) -> std::result::Result<BodyFace, String> {
        let all = self.loops.concat();
        if all.len() > limits::DRAWN_CURVES {
            return Err(format!("has more than the limit of {} curves", limits::DRAWN_CURVES));
        }
        let size = Bounds::of(samples(&all, 4)).diagonal();
        let tolerance = self.tolerance.max(precision.for_size(size).tolerance);
        let (edges, on_seam) = without_seams(all, tolerance);
        let in_chart = || curved::split(self, &edges, on_seam, precision);
        let is_plain = self.surface.is_flat() && on_seam.is_none() && !edges.is_empty();
        let mut split = match self.sense {
            // The patches of such a face have the file's own curves for their sides.
            None if is_plain => return Ok(BodyFace { split: flat::split(&self.loops, self.tolerance, false)?, edges }),
            // The loops of a sound face may touch each other, which those of an outline must not.
            Some(_) if is_plain => {
                flat::split(&self.loops, tolerance, true).or_else(|cause| in_chart().map_err(|_| cause))?
            }
            _ => in_chart()?,
        };
        let (curves, reach) = (Finder::new(edges.clone()), 2.0 * WIDEST_GAP * size);
        for point in samples(&split.rim(), 12) {
            split.error = split.error.max(curves.nearest(point, reach).map_or(0.0, |(_, apart)| apart));
        }
        split.error = split.error.max(self.tolerance * f64::from(self.sense.is_some()));
        Ok(BodyFace { split, edges })
    }
}

/// Drops the edges that have no length, and those that a face has twice. Also gives a point of one of the latter, which
/// is inside the face.
fn without_seams(mut edges: Vec<Patch>, tolerance: f64) -> (Vec<Patch>, Option<Point>) {
    edges.retain(|edge| edge.bounds().diagonal() > tolerance);
    let (curves, mut kept, mut on_seam) = (Finder::new(edges), Vec::new(), None);
    for (position, edge) in curves.projectors.iter().map(|own| &own.patch).enumerate() {
        let points = [0.43, 0.0, 0.2, 0.8, 1.0].map(|t| edge.point([t, 0.5, 0.5]));
        let runs_along = |&other: &usize| {
            other != position
                && points.iter().all(|&point| curves.projectors[other].project(point).distance <= tolerance)
        };
        match curves.around(points[0], tolerance).iter().any(runs_along) {
            true => on_seam = Some(points[0]),
            false => kept.push(edge.clone()),
        }
    }
    (kept, on_seam)
}
