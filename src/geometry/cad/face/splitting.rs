//! Splits a face in its plane or in the chart of its surface, and measures how well the patches follow its edges.

use super::description::{CadFace, FaceGeometry, Precision, TrimmedFace};
use super::doubled::without_seams;
use super::patches::{BodyFace, SplitFace};
use super::surface::Surface;
use super::{curved, flat};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::vector::{self, Bounds, distance};
use crate::geometry::build::coons;
use crate::geometry::cad::sampling::{Finder, samples};
use crate::spline::Patch;

/// Edges that the file says meet may be this share of their face's size apart.
const WIDEST_GAP: f64 = 1e-2;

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
        let bounds @ Bounds { min, max } = self.bounds();
        let name = self.name.as_deref().map(|name| format!(" {}", crate::base::text::quote(name))).unwrap_or_default();
        let without_noise = |value: f64| if value.abs() <= bounds.round_off() { 0.0 } else { value };
        let [from, to] = [min, max].map(|point| vector::show(point.map(without_noise), 3));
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
