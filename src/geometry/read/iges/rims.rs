//! The loops of the trimmed faces of an IGES file, which it may give both in space and in the parameters of a surface.

use super::entities::{IgesEntity, IgesFile};
use super::splines::{Spline, curves};
use crate::base::error::Result;
use crate::base::vector::{self, Bounds, Point, add, scale, sub};
use crate::geometry::Side;
use crate::geometry::build::coons;
use crate::geometry::cad::{fit, samples};
use crate::spline::{Patch, Projector};

pub const BOUNDARY: usize = 141;
pub const CURVE_ON_SURFACE: usize = 142;
/// The rim in space may differ from the rim in the parameters by this share of the patch's diagonal.
const RIM_MISMATCH: f64 = 1e-3;
/// A point is on the border of a rectangle of parameters if it is within this share of the rectangle's width.
const ON_RECTANGLE: f64 = 1e-5;
/// A path runs once around a rectangle if the area inside it differs from the rectangle's by at most this share.
const AREA_MISMATCH: f64 = 1e-4;
/// The fourth corner of a parallelogram may be out of place by this share of its diagonal.
const PARALLELOGRAM: f64 = 1e-8;
/// A curve in the parameters is followed in space to this share of its surface's size.
const IMAGE_FIT: f64 = 1e-8;

/// A loop of a face, in the parameters of its surface and in space. Either may be empty.
#[derive(Default)]
pub struct TrimLoop {
    in_parameters: Vec<Patch>,
    pub in_space: Vec<Patch>,
    /// Whether the file says that the first is the true one.
    prefers_parameters: bool,
}

impl TrimLoop {
    pub fn new(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<Self> {
        let (mut record, mut in_parameters, mut in_space) = (file.record(entity)?, Vec::new(), Vec::new());
        let prefers_parameters = match entity.kind {
            CURVE_ON_SURFACE => {
                record.reals(2, "its surface")?;
                in_parameters.extend(record.optional_entity("the curve in the parameters")?);
                in_space.extend(record.optional_entity("the curve in space")?);
                record.real_or_zero("the preferred curve")? == 1.0
            }
            BOUNDARY => {
                let preference = record.reals(3, "its surface")?[1];
                for _ in 0..record.count("the number of curves")? {
                    in_space.push(record.entity("a curve")?);
                    record.real("its sense")?;
                    for _ in 0..record.count("the number of its curves in the parameters")? {
                        in_parameters.push(record.entity("a curve in the parameters")?);
                    }
                }
                preference == 2.0
            }
            _ => {
                return Err(
                    file.error(entity, "the rim of a face must be a curve on a surface (142), or a boundary (141)")
                );
            }
        };
        let all = |entities: Vec<&IgesEntity>| {
            entities.into_iter().map(|own| curves(file, own)).collect::<Result<Vec<_>>>().map(|own| own.concat())
        };
        let transform = file.transform(entity)?;
        let in_space: Vec<Patch> = all(in_space)?.into_iter().map(|curve| transform.moved(curve)).collect();
        // What cannot be read of the parameters does no harm, if the loop is there in space.
        let in_parameters =
            all(in_parameters).or_else(|cause| if in_space.is_empty() { Err(cause) } else { Ok(Vec::new()) })?;
        Ok(Self { in_parameters, in_space, prefers_parameters })
    }

    /// Its curves in space, unless only those in the parameters of a `surface` are there or are true.
    pub fn on(&self, surface: &Spline, tolerance: f64) -> Vec<Patch> {
        let points = || samples(&self.in_parameters, 4).into_iter().map(|at| surface.point(at)).collect::<Vec<_>>();
        if !self.in_space.is_empty() && (!self.prefers_parameters || lie_on(&points(), &self.in_space, tolerance)) {
            return self.in_space.clone();
        }
        let fitted = |curve: &Patch| {
            let (parts, tolerance) = (coons::between_kinks(curve), IMAGE_FIT * surface.patch.bounds().diagonal());
            parts.iter().map(|part| fit::image(part, tolerance, &|at| surface.point(at))).collect()
        };
        self.in_parameters
            .iter()
            .flat_map(|curve| on_affine(surface, curve).map_or_else(|| fitted(curve), |exact| vec![exact]))
            .collect()
    }

    /// The part of a surface inside this loop, if that follows its parameter lines, as its own sides do.
    pub fn along_parameter_lines(&self, surface: &Spline, tolerance: f64) -> Option<Patch> {
        let in_space = samples(&self.in_space, 4);
        if self.in_parameters.is_empty() {
            let is_whole = !in_space.is_empty()
                && lie_on(&in_space, &sides(&surface.patch), tolerance)
                && lie_on(&samples(&sides(&surface.patch), 4), &self.in_space, tolerance);
            return is_whole.then(|| surface.patch.clone());
        }
        let patch = surface.restricted(&rectangle(&samples(&self.in_parameters, 4))?)?.patch;
        // Writers only approximate one form of the rim by the other.
        (self.prefers_parameters || lie_on(&in_space, &sides(&patch), RIM_MISMATCH * patch.bounds().diagonal()))
            .then_some(patch)
    }
}

pub fn sides(surface: &Patch) -> Vec<Patch> {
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
fn on_affine(Spline { patch, ranges, .. }: &Spline, curve: &Patch) -> Option<Patch> {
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
