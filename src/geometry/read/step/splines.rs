//! The B-spline curves and surfaces of a STEP file.

use super::document::{Attribute, Record};
use crate::base::error::Result;
use crate::base::limits;
use crate::geometry::cad;
use crate::spline::{Knots, Patch, RawPatch};

/// The kinds of B-splines, by the words before and after `CURVE` or `SURFACE`.
const KINDS: [[&str; 2]; 4] = [["B_SPLINE_", "_WITH_KNOTS"], ["BEZIER_", ""], ["QUASI_UNIFORM_", ""], ["UNIFORM_", ""]];

/// The spline that an entity is, if it is one with so many directions.
pub fn spline(entity: Record<'_>, dimension: usize) -> Result<Option<Patch>> {
    let noun = ["CURVE", "SURFACE"][dimension - 1];
    let found =
        KINDS.iter().find_map(|[before, after]| Some((*before, entity.as_kind(&format!("{before}{noun}{after}"))?)));
    let Some((kind, own)) = found else { return Ok(None) };
    // A simple entity has its name and the attributes of every B-spline before its own.
    let (base, first, first_own) = match entity.as_kind(&format!("B_SPLINE_{noun}")) {
        Some(base) => (base, 0, 0),
        None => (own, 1, 4 + 2 * dimension),
    };
    let (counts, points) = net(base.get(first + dimension), dimension)?;
    let mut knots = Vec::new();
    for (axis, &count) in counts.iter().enumerate().take(dimension) {
        let degree = base.get(first + axis).count(limits::CAD_DEGREE)?;
        let values = match kind {
            "B_SPLINE_" => repeated(own.get(first_own + axis), own.get(first_own + dimension + axis))?,
            _ => (0..=count + degree).map(|index| implied(kind, index, degree, count) as f64).collect(),
        };
        let direction = Knots { degree, values };
        let functions = RawPatch::checked_functions_up_to(limits::CAD_DEGREE, &direction)
            .map_err(|cause| own.error(&cause.to_string()))?;
        if functions != count {
            return Err(
                own.error(&format!("its knots call for {functions} control points in a row, but it has {count}"))
            );
        }
        knots.push(direction);
    }
    let weights = match entity.as_kind(&format!("RATIONAL_B_SPLINE_{noun}")) {
        None => vec![1.0; points.len()],
        Some(rational) => match net(rational.get(0), dimension)? {
            (shape, weights) if shape == counts => weights.into_iter().map(Attribute::real).collect::<Result<_>>()?,
            _ => return Err(rational.error("it has not one weight for each control point")),
        },
    };
    let points = points.into_iter().map(Attribute::point).collect::<Result<_>>()?;
    cad::patch_of(RawPatch { knots, points, weights }).map(Some).map_err(|cause| own.error(&cause))
}

/// The size of a list or a table, and its elements with the first direction fastest.
fn net(attribute: Attribute<'_>, dimension: usize) -> Result<([usize; 2], Vec<Attribute<'_>>)> {
    let outer = attribute.list()?;
    if dimension == 1 {
        return Ok(([outer.len(), 1], outer));
    }
    let rows = outer.into_iter().map(Attribute::list).collect::<Result<Vec<_>>>()?;
    let length = rows.first().map_or(0, Vec::len);
    if rows.iter().any(|row| row.len() != length) {
        return Err(attribute.mismatch("rows of equal length"));
    }
    Ok(([rows.len(), length], (0..length).flat_map(|column| rows.iter().map(move |row| row[column])).collect()))
}

fn repeated(multiplicities: Attribute<'_>, knots: Attribute<'_>) -> Result<Vec<f64>> {
    let (counts, distinct, mut values) = (multiplicities.list()?, knots.reals()?, Vec::new());
    if counts.len() != distinct.len() {
        return Err(multiplicities.mismatch("one multiplicity for each knot"));
    }
    for (count, knot) in counts.into_iter().zip(distinct) {
        values.extend(std::iter::repeat_n(knot, count.count(limits::CAD_DEGREE + 1)?));
    }
    Ok(values)
}

/// A knot of a kind of spline that lists none.
fn implied(kind: &str, index: usize, degree: usize, count: usize) -> usize {
    match kind {
        "UNIFORM_" => index,
        "QUASI_UNIFORM_" => index.min(count).max(degree),
        _ => index.min(count).saturating_sub(1) / degree,
    }
}
