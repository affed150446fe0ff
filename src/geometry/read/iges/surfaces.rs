//! The surfaces of an IGES file, each in the coordinates of what it is part of.

use super::entities::{IgesEntity, IgesFile, ParameterRecord};
use super::splines::{SURFACE, curves, spline};
use crate::base::error::Result;
use crate::base::vector::{Bounds, Point, add, distance, norm, scale, sub};
use crate::geometry::Affine;
use crate::geometry::build::coons;
use crate::geometry::cad::{self, Surface, fit};
use crate::spline::{Knots, Patch};

pub const EXPORT_NURBS: &str = "Export the faces as trimmed surfaces (144) on B-splines (128)";
/// These surfaces have ends of their own, and so may be faces by themselves.
pub const BOUNDED: [usize; 4] = [SURFACE, RULED, REVOLVED, TABULATED];
const RULED: usize = 118;
const REVOLVED: usize = 120;
const TABULATED: usize = 122;
/// A surface of revolution is closed if it lacks no more than so many degrees.
const WHOLE_TURN_SLACK: f64 = 1e-3;
/// A ruled surface that cannot be exact is fitted to this share of its size, by splines of this degree.
const RULED_FIT: f64 = 1e-7;
const RULED_DEGREE: usize = 4;

/// The name of a kind of surface that cannot be read.
pub fn other_surface(kind: usize) -> Option<&'static str> {
    match kind {
        114 => Some("a surface of polynomial pieces"),
        140 => Some("an offset surface"),
        _ => None,
    }
}

/// The surface, and whether the entity has its normal.
pub fn surface(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<(Surface, bool)> {
    let (surface, sense) = match entity.kind {
        108 | 190 => return Ok((Surface::Plane, true)),
        REVOLVED => {
            let (frame, profile, [start, end]) = revolution(file, entity)?;
            match end - start < 360.0 - WHOLE_TURN_SLACK {
                true => (Surface::Spline(own_patch(file, entity)?), true),
                false => {
                    let turn = Affine::rotation(start, frame.column(2), frame.shift);
                    (Surface::Revolved { frame, profile: turn.moved(profile) }, false)
                }
            }
        }
        kind if BOUNDED.contains(&kind) => (Surface::Spline(own_patch(file, entity)?), true),
        192 | 194 | 196 | 198 => (analytic(file, entity)?, true),
        kind => {
            let name = other_surface(kind).unwrap_or("an entity that is no surface");
            return Err(file.error(entity, &format!("a face lies on {name}, which is not supported. {EXPORT_NURBS}")));
        }
    };
    Ok((surface.moved(&file.transform(entity)?), sense))
}

/// A surface that is `BOUNDED`, in its own coordinates.
pub fn own_patch(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<Patch> {
    let patch = match entity.kind {
        SURFACE => return Ok(spline(file, entity, 2)?.patch),
        REVOLVED => {
            let (frame, profile, angles) = revolution(file, entity)?;
            cad::revolved(&frame, &profile, angles).reoriented([1, 0, 2], [false; 3])
        }
        TABULATED => {
            let mut record = file.record(entity)?;
            let curve = one_curve(file, record.entity("the directrix")?)?;
            let step = sub(record.point("the end of the generatrix")?, coons::start(&curve));
            cad::extruded(&curve, step, [0.0, norm(step)])
        }
        _ => ruled(file, entity)?,
    };
    patch.check_values().map_err(|cause| file.error(entity, &cause.to_string()))?;
    Ok(patch)
}

fn one_curve(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<Patch> {
    match &curves(file, entity)?[..] {
        [] => Err(file.error(entity, "this curve has no length")),
        [curve] => Ok(curve.clone()),
        pieces => coons::joined(pieces).map_err(|cause| file.error(entity, &format!("its surface {cause}"))),
    }
}

/// The frame of its axis, its profile, and its angles in degrees.
fn revolution(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<(Affine, Patch, [f64; 2])> {
    let mut record = file.record(entity)?;
    let (axis, profile) =
        (one_curve(file, record.entity("the axis")?)?, one_curve(file, record.entity("the generatrix")?)?);
    let [start, end] = [record.real("the first angle")?, record.real_or_zero("the last angle")?].map(f64::to_degrees);
    let (origin, direction) = (coons::start(&axis), sub(coons::end(&axis), coons::start(&axis)));
    if !(norm(direction).is_normal() && start < end && end - start <= 360.0 + WHOLE_TURN_SLACK) {
        return Err(record.error("it needs an axis, and angles that rise by no more than a whole turn"));
    }
    let sweep = if end - start < 360.0 - WHOLE_TURN_SLACK { end - start } else { 360.0 };
    Ok((Affine::frame(origin, direction, [0.0; 3]), profile, [start, start + sweep]))
}

/// Form 0 joins the points at equal shares of the two lengths, and form 1 those at equal shares of the parameters.
fn ruled(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<Patch> {
    let mut record = file.record(entity)?;
    let rails = [record.entity("the first curve")?, record.entity("the second curve")?];
    let (first, mut second) = (one_curve(file, rails[0])?, one_curve(file, rails[1])?);
    if record.real_or_zero("the direction")? != 0.0 {
        second = coons::reversed(&second);
    }
    // The parameter of a line or a circle is its length.
    let is_even = rails.map(|rail| [100, 110].contains(&rail.kind));
    let is_alike = first.knots == second.knots
        && first.weights.iter().zip(&second.weights).all(|(a, b)| (a - b).abs() <= 1e-9 * a);
    if is_alike && is_even[0] == is_even[1] && (is_even[0] || entity.form == 1) {
        let knots = [first.knots[0].clone(), Knots::uniform(1, 1), Knots::constant()];
        return Ok(Patch { knots, points: [first.points, second.points].concat(), weights: first.weights.repeat(2) });
    }
    let (curves, lengths) = ([&first, &second], [fit::by_length(&first), fit::by_length(&second)]);
    let mapping = |[u, v, _]: Point| {
        let [from, to] = [0, 1].map(|rail| {
            if entity.form == 0 || is_even[rail] { lengths[rail](u) } else { curves[rail].point([u, 0.5, 0.5]) }
        });
        add(from, scale(sub(to, from), v))
    };
    let tolerance = RULED_FIT * Bounds::of(first.points.iter().chain(&second.points).copied()).diagonal();
    let found = fit::spline(fit::single_span(2, RULED_DEGREE), tolerance, &mapping, &distance);
    match found.error <= 1e3 * tolerance {
        true => Ok(found.patch),
        false => Err(record.error(&format!("its curves are too rough for a ruled surface. {EXPORT_NURBS}"))),
    }
}

/// A cylinder, a cone, a sphere or a torus.
fn analytic(file: &IgesFile<'_>, entity: &IgesEntity) -> Result<Surface> {
    let record = &mut file.record(entity)?;
    let triple = |record: &mut ParameterRecord<'_>, what: &str, default: Point| -> Result<Point> {
        let Some(own) = record.optional_entity(what)? else { return Ok(default) };
        let (transform, numbers) = (file.transform(own)?, file.record(own)?.point(what)?);
        Ok(if own.kind == 123 { transform.turned(numbers) } else { transform.at(numbers) })
    };
    let origin = triple(record, "the location", [0.0; 3])?;
    let sphere_radius = (entity.kind == 196).then(|| record.real("the radius")).transpose()?;
    let axis = triple(record, "the axis", [0.0, 0.0, 1.0])?;
    let first = sphere_radius.map_or_else(|| record.real("the radius"), Ok)?;
    let second = if [194, 198].contains(&entity.kind) { record.real("the second size")? } else { 0.0 };
    let frame = Affine::frame(
        origin,
        axis,
        if entity.form == 1 { triple(record, "the reference direction", [0.0; 3])? } else { [0.0; 3] },
    );
    let is_size = |value: f64| (1e-30..=1e30).contains(&value);
    match entity.kind {
        _ if !norm(axis).is_normal() => Err(record.error("its axis has no length")),
        192 if is_size(first) => Ok(Surface::Cone { frame, radius: first, slope: 0.0 }),
        194 if is_size(second) && first >= 0.0 => {
            Ok(Surface::Cone { frame, radius: first, slope: second.to_radians().tan() })
        }
        196 if is_size(first) => Ok(Surface::Torus { frame, major: 0.0, minor: first }),
        198 if is_size(first) && is_size(second) => Ok(Surface::Torus { frame, major: first, minor: second }),
        _ => Err(record.error("its sizes must be positive")),
    }
}
