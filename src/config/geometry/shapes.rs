//! The shapes of a `[[patch]]`.

use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{self, Point};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::{Counts, Scope};
use crate::formula::Formula;
use crate::geometry::shapes;
use crate::spline::{Knots, Patch, RawPatch};

/// Two angles may differ by so many degrees more than a full turn, which allows for round-off in formulas.
const FULL_TURN_SLACK: f64 = 1e-9;

/// A draft is a shape as far as it is known before its mesh. A `mapping` has to wait for its degree and its spans.
pub enum ShapeDraft<'a> {
    Ready(Patch),
    Mapping(Entry<'a>, [Formula; 3]),
}

impl<'a> ShapeDraft<'a> {
    pub fn new(scope: &Scope, kind: &str, entry: Entry<'a>) -> Result<Self> {
        let patch = match kind {
            "box" => brick(scope, &entry)?,
            "quad" => from_corners(scope, &entry, 2)?,
            "hexahedron" => from_corners(scope, &entry, 3)?,
            "sector" => sector(scope, &entry)?,
            "nurbs" => nurbs(scope, &entry)?,
            _ => {
                let formula = |entry: Entry<'_>| scope.formula(&entry, &["u", "v", "w"]);
                let height = entry.get("z").map_or(Ok(Formula::constant(0.0)), formula)?;
                let formulas = [formula(entry.require("x")?)?, formula(entry.require("y")?)?, height];
                if formulas.iter().any(|formula| formula.uses(2)) {
                    entry.require("z")?;
                }
                return Ok(Self::Mapping(entry, formulas));
            }
        };
        Ok(Self::Ready(patch))
    }

    pub fn dimension(&self) -> usize {
        match self {
            Self::Ready(patch) => patch.dimension(),
            Self::Mapping(_, formulas) => 2 + usize::from(formulas.iter().any(|formula| formula.uses(2))),
        }
    }

    /// Makes the patch. `k` is the index of the shape's first patch, and `points` counts the control points of the
    /// mappings so far.
    pub fn finish(
        self,
        scope: &Scope,
        [degrees, elements]: [&Counts<'_>; 2],
        k: usize,
        points: &mut usize,
    ) -> Result<Patch> {
        let dimension = self.dimension();
        let (entry, formulas) = match self {
            Self::Ready(patch) => return Ok(patch),
            Self::Mapping(entry, formulas) => (entry, formulas),
        };
        let spans = entry
            .get("spans")
            .map(|spans| Counts::new(scope, Some(spans), dimension, (1, limits::ELEMENTS, true)))
            .transpose()?;
        let mut knots = [(); 3].map(|()| Knots::constant());
        for (axis, knots) in knots.iter_mut().enumerate().take(dimension) {
            *knots = Knots::uniform(degrees.at(axis, k)?, spans.as_ref().unwrap_or(elements).at(axis, k)?);
        }
        *points += vector::size(knots.each_ref().map(Knots::functions));
        if *points > limits::MAPPING_POINTS {
            return Err(entry.error(format!(
                "the mappings have more than the limit of {} control points; set `spans` lower",
                limits::MAPPING_POINTS
            )));
        }
        shapes::interpolated(knots, |node: Point| match formulas.each_ref().map(|formula| formula.evaluate(node)) {
            point if point.iter().all(|value| value.is_finite()) => Ok(point),
            _ => Err(entry.error(format!("this is not finite at the parameters {}", vector::show(node, dimension)))),
        })
    }
}

fn brick(scope: &Scope, entry: &Entry<'_>) -> Result<Patch> {
    let min = scope.numbers(&entry.require("min")?.list(&[2, 3])?)?;
    let upper = entry.require("max")?;
    let max = scope.numbers(&upper.list(&[min.len()])?)?;
    if min.iter().zip(&max).any(|(min, max)| min >= max) {
        return Err(
            upper.error(format!("each coordinate must exceed that of `min`, but {max:?} does not exceed {min:?}"))
        );
    }
    Ok(shapes::brick(&min, &max))
}

fn from_corners(scope: &Scope, entry: &Entry<'_>, dimension: usize) -> Result<Patch> {
    let mut corners = points(scope, &entry.list(&[1 << dimension])?, dimension)?;
    for around_a_rim in corners.chunks_mut(4) {
        around_a_rim.swap(2, 3);
    }
    Ok(shapes::multilinear(corners))
}

/// Reads a point from each row. There must be one row at least, and all must have the same length.
fn points(scope: &Scope, rows: &[Entry<'_>], dimension: usize) -> Result<Vec<Point>> {
    let width = rows[0].list(if dimension == 3 { &[3] } else { &[2, 3] })?.len();
    rows.iter().map(|row| scope.point(row, &[width], 0.0)).collect()
}

fn sector(scope: &Scope, entry: &Entry<'_>) -> Result<Patch> {
    let radii_entry = entry.require("radii")?;
    let radii = scope.pair(&radii_entry)?;
    if radii[0] < 0.0 || radii[0] >= radii[1] {
        return Err(radii_entry.error(format!("the radii must increase from 0 or more, but are {radii:?}")));
    }
    let center = entry.get("center").map_or(Ok([0.0; 2]), |center| scope.pair(&center))?;
    Ok(shapes::sector(radii, angles(scope, entry)?, center))
}

pub fn angles(scope: &Scope, table: &Entry<'_>) -> Result<[f64; 2]> {
    let entry = table.require("angles")?;
    let angles = scope.pair(&entry)?;
    if angles[0] == angles[1] || (angles[1] - angles[0]).abs() > 360.0 + FULL_TURN_SLACK {
        return Err(entry.error(format!("the angles must differ, by at most 360 degrees, but are {angles:?}")));
    }
    Ok(angles)
}

fn nurbs(scope: &Scope, entry: &Entry<'_>) -> Result<Patch> {
    let (vectors, degrees) = (entry.require("knots")?.list(&[2, 3])?, entry.require("degrees")?);
    let degrees = if degrees.is_list() { degrees.list(&[vectors.len()])? } else { vec![degrees; vectors.len()] };
    let mut knots = Vec::new();
    for (vector, degree) in vectors.iter().zip(&degrees) {
        knots.push(Knots { degree: scope.whole(degree, 1..=limits::DEGREE)?, values: scope.numbers(&vector.items())? });
    }
    let listed = entry.require("points")?;
    let rows = listed.items();
    // Rhino and Kratos leave out the first and the last knot, which shape nothing. The number of points tells.
    let functions_if_short = |knots: &Knots| (knots.values.len() + 1).saturating_sub(knots.degree);
    if !rows.is_empty() && knots.iter().map(functions_if_short).fold(1, usize::saturating_mul) == rows.len() {
        for Knots { values, .. } in &mut knots {
            values.insert(0, values[0]);
            values.push(values[values.len() - 1]);
        }
    }
    for (vector, direction) in vectors.iter().zip(&knots) {
        RawPatch::checked_functions(direction).map_err(|cause| vector.error(cause.to_string()))?;
    }
    let size = RawPatch::size(&knots).map_err(|cause| entry.error(cause.to_string()))?;
    if rows.len() != size {
        return Err(listed.error(format!("the knots call for {size} control points, but there are {}", rows.len())));
    }
    let points = points(scope, &rows, knots.len())?;
    let weight = |entry: &Entry<'_>| scope.checked(entry, "positive", |weight| weight > 0.0);
    let weights = entry
        .get("weights")
        .map_or(Ok(vec![1.0; size]), |weights| weights.list(&[size])?.iter().map(weight).collect())?;
    RawPatch { knots, points, weights }.validate().map_err(|cause| entry.error(cause.to_string()))
}
