//! The surfaces of a STEP file.

use super::curves::Curve;
use super::document::Record;
use super::splines::spline;
use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{Point, add, cross, dot, norm, scale, sub};
use crate::geometry::Affine;
use crate::geometry::cad::Surface;

/// Two directions are parallel within this angle, and a point is on a line within this share of a length.
const PARALLEL: f64 = 1e-8;

/// The surface that an entity is or lies on, and whether the entity has its normal. An angle of the file times
/// `radians` is one in radians.
pub fn surface(mut entity: Record<'_>, radians: f64) -> Result<(Surface, bool)> {
    let (first, mut sense) = (entity, true);
    for _ in 0..limits::STEP_DEPTH {
        if let Some(patch) = spline(entity, 2)? {
            return Ok((Surface::Spline(patch), sense));
        }
        let (frame, length) = (|| entity.get(1).frame(), |position: usize| entity.get(position).positive());
        let (surface, own_sense) = match entity.kind() {
            "RECTANGULAR_TRIMMED_SURFACE" => {
                sense ^= entity.get(6).flag()? != entity.get(7).flag()?;
                entity = entity.get(1).record()?;
                continue;
            }
            "PLANE" => (Surface::Plane, true),
            "CYLINDRICAL_SURFACE" => (Surface::Cone { frame: frame()?, radius: length(2)?, slope: 0.0 }, true),
            "CONICAL_SURFACE" => (
                Surface::Cone {
                    frame: frame()?,
                    radius: entity.get(2).real()?,
                    slope: (entity.get(3).real()? * radians).tan(),
                },
                true,
            ),
            "SPHERICAL_SURFACE" => (Surface::Torus { frame: frame()?, major: 0.0, minor: length(2)? }, true),
            "TOROIDAL_SURFACE" => {
                (Surface::Torus { frame: frame()?, major: entity.get(2).real()?, minor: length(3)? }, true)
            }
            "DEGENERATE_TOROIDAL_SURFACE" => {
                let major = if entity.get(4).flag()? { length(2)? } else { -length(2)? };
                (Surface::Torus { frame: frame()?, major, minor: length(3)? }, true)
            }
            "SURFACE_OF_LINEAR_EXTRUSION" => extrusion(entity)?,
            "SURFACE_OF_REVOLUTION" => revolution(entity)?,
            _ => return Err(entity.error("this kind of surface is not supported; export surfaces as B-splines")),
        };
        return Ok((surface, sense == own_sense));
    }
    Err(first.error(&format!(
        "it refers to itself, or to more than the limit of {} surfaces in a chain",
        limits::STEP_DEPTH
    )))
}

fn unsupported_profile(entity: Record<'_>) -> crate::base::error::Error {
    entity.error("a sweep of this curve is not supported; export surfaces as B-splines")
}

fn extrusion(entity: Record<'_>) -> Result<(Surface, bool)> {
    let (curve, is_forwards) = Curve::new(entity.get(1).record()?)?;
    let direction = entity.get(2).of_kind("VECTOR")?.get(1).direction()?;
    Ok(match curve {
        Curve::Line { .. } => (Surface::Plane, true),
        Curve::Ellipse { frame, radii }
            if radii[0] == radii[1] && norm(cross(frame.column(2), direction)) <= PARALLEL =>
        {
            (
                Surface::Cone { frame, radius: radii[0], slope: 0.0 },
                is_forwards == (dot(frame.column(2), direction) > 0.0),
            )
        }
        _ => (
            Surface::Extruded { curve: curve.whole().ok_or_else(|| unsupported_profile(entity))?, direction },
            is_forwards,
        ),
    })
}

fn revolution(entity: Record<'_>) -> Result<(Surface, bool)> {
    let ((curve, is_forwards), about) = (Curve::new(entity.get(1).record()?)?, entity.get(2).frame()?);
    let (origin, axis) = (about.shift, about.column(2));
    let radial = |vector: Point| sub(vector, scale(axis, dot(vector, axis)));
    // Whether a circle makes a sphere, or a torus that stays clear of the axis.
    let is_meridian = |circle: &Affine, radius: f64| {
        let (offset, normal) = (radial(sub(circle.shift, origin)), circle.column(2));
        let is_in_plane = dot(normal, axis).abs() <= PARALLEL && dot(offset, normal).abs() <= PARALLEL * radius;
        is_in_plane && (norm(offset) <= PARALLEL * radius || norm(offset) > radius)
    };
    Ok(match curve {
        Curve::Line { direction, .. } if dot(direction, axis).abs() <= PARALLEL => (Surface::Plane, true),
        Curve::Line { point, direction } => {
            let (offset, rise) = (sub(point, origin), dot(direction, axis));
            let is_on_axis = norm(radial(offset)) <= PARALLEL * norm(offset);
            let frame = Affine::frame(
                add(origin, scale(axis, dot(offset, axis))),
                axis,
                if is_on_axis { direction } else { radial(offset) },
            );
            if dot(direction, frame.column(1)).abs() > 100.0 * PARALLEL {
                return Err(unsupported_profile(entity));
            }
            let (radius, slope) = (norm(radial(offset)), dot(direction, frame.column(0)) / rise);
            (Surface::Cone { frame, radius, slope }, is_forwards == (rise > 0.0))
        }
        Curve::Ellipse { frame: own, radii } if radii[0] == radii[1] && is_meridian(&own, radii[0]) => {
            let (offset, outwards) = (sub(own.shift, origin), cross(axis, own.column(2)));
            let major = Some(dot(offset, outwards)).filter(|major| major.abs() > radii[0]).unwrap_or(0.0);
            let frame =
                Affine::frame(add(origin, scale(axis, dot(offset, axis))), axis, scale(outwards, major.signum()));
            (Surface::Torus { frame, major: major.abs(), minor: radii[0] }, is_forwards == (major >= 0.0))
        }
        _ => (
            Surface::Revolved { frame: about, profile: curve.whole().ok_or_else(|| unsupported_profile(entity))? },
            is_forwards,
        ),
    })
}
