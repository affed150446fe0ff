//! Makes patches of a face of an IGES file, if its trimming allows that.

use super::entities::{IgesEntity, IgesFile};
use super::flat_faces;
use super::splines::{SURFACE, Spline, curves, spline};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::vector::{self, Bounds, Point, add, cross, dot, norm, scale, sub, unit};
use crate::geometry::Side;
use crate::geometry::build::coons::{self, Outline};
use crate::geometry::read::SplitFace;
use crate::spline::{Patch, Projector};

pub const TRIMMED_SURFACE: usize = 144;
const PLANES: [usize; 2] = [108, 190];
const CURVE_ON_SURFACE: usize = 142;
/// A surface is plane if its control points leave a plane by at most this share of their size and position.
const FLATNESS: f64 = 1e-7;
/// The resolution that a file states is raised to at least this share of a face's diagonal.
const LEAST_TOLERANCE: f64 = 1e-5;
/// The resolution that a file states is lowered to at most this share of a face's diagonal.
const MOST_TOLERANCE: f64 = 1e-3;
/// Printing may have moved a point by this share of its distance from the origin.
const PRINTED_DIGITS: f64 = 1e-8;
/// The rim in space may differ from the rim in the parameters by this share of the patch's diagonal.
const RIM_MISMATCH: f64 = 1e-3;
/// A point is on the border of a rectangle of parameters if it is within this share of the rectangle's width.
const ON_RECTANGLE: f64 = 1e-5;
/// A path runs once around a rectangle if the area inside it differs from the rectangle's by at most this share.
const AREA_MISMATCH: f64 = 1e-4;
/// The fourth corner of a parallelogram may be out of place by this share of its diagonal.
const PARALLELOGRAM: f64 = 1e-8;

/// The name of a kind of surface that cannot be read.
pub fn other_surface(kind: usize) -> Option<&'static str> {
    Some(match kind {
        114 => "a surface of polynomial pieces",
        118 => "a ruled surface",
        120 => "a surface of revolution",
        122 => "a swept surface",
        140 => "an offset surface",
        192 | 194 | 196 | 198 => "an analytic surface",
        _ => return None,
    })
}

pub const EXPORT_NURBS: &str = "Export the faces as trimmed surfaces (144) on B-splines (128)";

/// The rim of a face, in the parameters of its surface and in space. Either may be empty.
#[derive(Default)]
struct TrimLoop {
    in_parameters: Vec<Patch>,
    in_space: Vec<Patch>,
}

/// A face becomes one patch if it can.
pub enum FaceShape {
    Whole(Patch),
    Split(SplitFace),
}

/// This is a B-spline surface (128) or a trimmed surface (144) of the file.
pub struct IgesFace<'f> {
    pub file: &'f IgesFile<'f>,
    pub entity: &'f IgesEntity,
    /// The position of this face among the file's faces, from 1.
    pub number: usize,
}

impl IgesFace<'_> {
    pub fn shape(&self) -> Result<FaceShape> {
        match self.entity.kind {
            SURFACE => self.whole(spline(self.file, self.entity, 2)?.patch),
            _ => self.trimmed(),
        }
    }

    fn whole(&self, patch: Patch) -> Result<FaceShape> {
        Ok(FaceShape::Whole(self.file.transform(self.entity)?.moved(patch)))
    }

    /// `near` are some curves or surfaces that show where the face is.
    fn refusal(&self, near: &[Patch], cause: &str, remedy: &str) -> Error {
        let mut place = String::new();
        if let (Ok(transform), false) = (self.file.transform(self.entity), near.is_empty()) {
            let Bounds { min, max } = Bounds::of(samples(near).into_iter().map(|point| transform.at(point)));
            place = format!(", between {} and {}", vector::show(min, 3), vector::show(max, 3));
        }
        let (number, pointer) = (self.number, self.entity.pointer);
        self.file.place(self.entity).error(format!("face {number} (entity {pointer}{place}) {cause}. {remedy}"))
    }

    fn trimmed(&self) -> Result<FaceShape> {
        const SPLIT: &str = "Split it into four-sided faces in the CAD program";
        let (file, mut record) = (self.file, self.file.record(self.entity)?);
        let base = record.entity("the surface")?;
        let (is_cut, holes) = (record.count("the flag for its rim")? != 0, record.count("the number of holes")?);
        let mut rim = TrimLoop::default();
        if is_cut {
            rim = self.rim(record.entity("the rim")?)?;
        } else if holes > 0 {
            record.optional_entity("the rim")?;
        }
        let surface = match base.kind {
            SURFACE => {
                let Spline { patch, ranges } = spline(file, base, 2)?;
                Some(Spline { patch: file.transform(base)?.moved(patch), ranges })
            }
            kind if PLANES.contains(&kind) => None,
            kind => {
                let name = other_surface(kind).unwrap_or("an entity that is no surface");
                let cause = format!("lies on {name} (type {kind}), which is not supported");
                return Err(self.refusal(&rim.in_space, &cause, EXPORT_NURBS));
            }
        };
        let in_space = |own: &TrimLoop| match surface.as_ref().filter(|_| own.in_space.is_empty()) {
            Some(surface) => own.in_parameters.iter().filter_map(|curve| on_affine(surface, curve)).collect(),
            None => own.in_space.clone(),
        };
        rim.in_space = in_space(&rim);
        let refuse = |cause: &str| match &surface {
            Some(surface) if rim.in_space.is_empty() => {
                self.refusal(std::slice::from_ref(&surface.patch), cause, SPLIT)
            }
            _ => self.refusal(&rim.in_space, cause, SPLIT),
        };
        let mut loops: Vec<Vec<Patch>> = vec![rim.in_space.clone()];
        if let Some(surface) = &surface {
            let inside_rim =
                if is_cut { self.along_parameter_lines(surface, &rim) } else { Some(surface.patch.clone()) };
            match inside_rim {
                Some(patch) if holes == 0 => return self.whole(patch),
                _ if is_plane(&surface.patch.points, FLATNESS) => {}
                _ if holes > 0 => return Err(refuse(&format!("is curved, and has {}", text::count(holes, "hole")))),
                _ => return Err(refuse("is curved, and trimmed across its parameter lines")),
            }
            if let Some(sides) = inside_rim.filter(|_| loops[0].is_empty()).map(|patch| sides(&patch)) {
                loops[0] = [2, 1, 3, 0].map(|side| sides[side].clone()).into();
            }
        }
        for _ in 0..holes {
            loops.push(in_space(&self.rim(record.entity("a hole")?)?));
        }
        if loops.iter().any(Vec::is_empty) {
            return Err(self.refusal(&[], "has no rim in space", "Export it with 3D curves"));
        }
        let (near, around) = (loops[0].clone(), samples(&loops[0]));
        let tolerance = self.tolerance(Bounds::of(around.iter().copied()));
        if holes == 0
            && let Ok(patch) = Outline::new(&near, tolerance).and_then(|outline| coons::patch(&outline))
        {
            return self.whole(patch);
        }
        let split = flat_faces::split(loops, &around, tolerance, &file.transform(self.entity)?);
        let split = split.map_err(|cause| self.refusal(&near, &cause, "Mend it in the CAD program"))?;
        Ok(FaceShape::Split(SplitFace { position: self.number - 1, ..split }))
    }

    fn rim(&self, entity: &IgesEntity) -> Result<TrimLoop> {
        if entity.kind != CURVE_ON_SURFACE {
            return Err(self.file.error(entity, "the rim of a face must be a curve on a surface (142)"));
        }
        let (mut record, mut rim) = (self.file.record(entity)?, TrimLoop::default());
        record.reals(2, "its surface")?;
        if let Some(curve) = record.optional_entity("the curve in the parameters")? {
            rim.in_parameters = curves(self.file, curve)?;
        }
        if let Some(curve) = record.optional_entity("the curve in space")? {
            let transform = self.file.transform(entity)?;
            rim.in_space = curves(self.file, curve)?.into_iter().map(|curve| transform.moved(curve)).collect();
        }
        Ok(rim)
    }

    /// How far apart two points may lie that the writer meant to be one.
    fn tolerance(&self, bounds: Bounds) -> f64 {
        let size = bounds.diagonal();
        self.file.global.resolution.max(LEAST_TOLERANCE * size).min(MOST_TOLERANCE * size)
            + PRINTED_DIGITS * norm(bounds.max).max(norm(bounds.min))
    }

    /// The part of a surface inside a rim that follows its parameter lines, such as its own sides.
    fn along_parameter_lines(&self, surface: &Spline, rim: &TrimLoop) -> Option<Patch> {
        let in_space = samples(&rim.in_space);
        if rim.in_parameters.is_empty() {
            let tolerance = self.tolerance(surface.patch.bounds());
            let is_whole = !in_space.is_empty()
                && lie_on(&in_space, &sides(&surface.patch), tolerance)
                && lie_on(&samples(&sides(&surface.patch)), &rim.in_space, tolerance);
            return is_whole.then(|| surface.patch.clone());
        }
        let patch = surface.restricted(&rectangle(&samples(&rim.in_parameters))?)?.patch;
        // Writers only approximate one form of the rim by the other.
        lie_on(&in_space, &sides(&patch), RIM_MISMATCH * patch.bounds().diagonal()).then_some(patch)
    }
}

/// Points along curves in their order, or over surfaces.
fn samples(patches: &[Patch]) -> Vec<Point> {
    let mut points = Vec::new();
    for patch in patches {
        let cuts = patch.knots.each_ref().map(|knots| knots.resolving_cuts(knots.degree.min(2), 4));
        points.extend(vector::grid(&cuts).map(|t| patch.point(t)));
    }
    points
}

fn sides(surface: &Patch) -> Vec<Patch> {
    Side::all(2).map(|side| side.extract(surface)).collect()
}

/// Whether the points lie on the curves, judged by a few hundred of them.
fn lie_on(points: &[Point], curves: &[Patch], tolerance: f64) -> bool {
    let projectors: Vec<Projector> = curves.iter().cloned().map(Projector::new).collect();
    let is_near = |point: Point, curve: &Projector| {
        curve.bounds.distance_to(point) <= tolerance && curve.project(point).distance <= tolerance
    };
    points.iter().step_by(1 + points.len() / 256).all(|&point| projectors.iter().any(|curve| is_near(point, curve)))
}

/// The ranges of u and v, if a closed path runs once around the rectangle of these.
fn rectangle(path: &[Point]) -> Option<[[f64; 2]; 2]> {
    let Bounds { min, max } = Bounds::of(path.iter().copied());
    let scaled: Vec<[f64; 2]> =
        path.iter().map(|point| [0, 1].map(|axis| (point[axis] - min[axis]) / (max[axis] - min[axis]))).collect();
    let is_on_rim = |point: &[f64; 2]| point.iter().any(|t| t.min(1.0 - t) <= ON_RECTANGLE);
    let steps = scaled.iter().zip(scaled.iter().cycle().skip(1));
    let area: f64 = steps.map(|(from, to)| 0.5 * (from[0] * to[1] - from[1] * to[0])).sum();
    (scaled.iter().all(is_on_rim) && (area.abs() - 1.0).abs() <= AREA_MISMATCH)
        .then_some([0, 1].map(|axis| [min[axis], max[axis]]))
}

/// Maps a curve from the parameters of a surface into space, if the surface is a parallelogram.
fn on_affine(Spline { patch, ranges }: &Spline, curve: &Patch) -> Option<Patch> {
    let &[origin, right, top, far] = &patch.points[..] else { return None };
    let [along_u, along_v] = [right, top].map(|corner| sub(corner, origin));
    if patch.is_rational() || vector::distance(add(right, along_v), far) > PARALLELOGRAM * patch.bounds().diagonal() {
        return None;
    }
    let place = |point: &Point| {
        let [u, v] = [0, 1].map(|axis| (point[axis] - ranges[axis][0]) / (ranges[axis][1] - ranges[axis][0]));
        add(origin, add(scale(along_u, u), scale(along_v, v)))
    };
    Some(Patch { points: curve.points.iter().map(place).collect(), ..curve.clone() })
}

/// Whether the points lie in one plane, up to a `share` of their size and their distance from the origin.
fn is_plane(points: &[Point], share: f64) -> bool {
    let longest = |a: &Point, b: &Point| norm(*a).total_cmp(&norm(*b));
    let offsets = || points.iter().map(|&point| sub(point, points[0]));
    let along = offsets().max_by(longest).unwrap_or_default();
    let normal = unit(offsets().map(|offset| cross(along, offset)).max_by(longest).unwrap_or_default());
    offsets().all(|offset| dot(offset, normal).abs() <= share * (norm(along) + norm(points[0])))
}
