//! Splits a trimmed face in the chart of its surface, and lifts the patches into space.

use super::chart::Chart;
use super::description::{Precision, TrimmedFace};
use super::domain::{Choice, Domain};
use super::fit;
use super::patches::SplitFace;
use super::trace::Tracer;
use crate::base::limits;
use crate::base::vector::{Bounds, Point, distance};
use crate::geometry::cad::sampling::samples;
use crate::geometry::drawing::{Allowance, DrawnEdge, GeneratedPatch, SplitRegion};
use crate::spline::{Patch, Projector};

/// So many seams are tried before a face is refused.
const ATTEMPTS: usize = 4;
/// The search for cuts ends after a few seconds. The faces of ordinary parts need a tenth of this.
const ALLOWANCE: usize = 400_000;
const ALLOWANCE_PER_EDGE: usize = 40_000;
/// Curves meet within so many times the distance by which the file misses its own geometry.
const SLACK: f64 = 4.0;
/// An edge may leave its surface by this share of the face's size.
const WIDEST_MISS: f64 = 1e-2;
/// A patch is fitted, though it could be exact, if it would have a span of less than this share of the next.
const SLIVER: f64 = 0.01;

/// `edges` lack those that the face has twice, and `on_seam` is a point of one of these.
pub fn split(
    face: &TrimmedFace,
    edges: &[Patch],
    on_seam: Option<Point>,
    precision: Precision,
) -> Result<SplitFace, String> {
    let points: Vec<Vec<Point>> = edges.iter().map(|edge| samples(std::slice::from_ref(edge), 24)).collect();
    let is_clear = |point: &Point| {
        let margin = 100.0 * face.tolerance.max(precision.tolerance);
        edges.iter().all(|edge| Projector::new(edge.clone()).project(*point).distance > margin)
    };
    // A face that names no sense lies within the parameters of its surface, and so has the seam among its edges or not at all.
    let choice = match (face.sense, on_seam) {
        (_, Some(point)) => Choice::With(point),
        (Some(sense), _) => Choice::Left(sense),
        (None, None) => {
            face.surface.points_of_seam().into_iter().find(is_clear).map_or(Choice::Unknown, Choice::Without)
        }
    };
    let sphere =
        face.surface.as_sphere(0.1 * precision.tolerance).filter(|_| on_seam.is_some() && face.sense.is_none());
    let (whole, mut first_failure) = (sphere.as_ref().unwrap_or(&face.surface), None);
    let mut allowance = Allowance(ALLOWANCE + ALLOWANCE_PER_EDGE * (edges.len() + face.inner.len()));
    for surface in (0..ATTEMPTS).map_while(|attempt| whole.bounded(&points, attempt)) {
        match on_surface(face, surface, edges, choice, precision, &mut allowance) {
            Ok(split) => return Ok(split),
            Err(cause) => first_failure = first_failure.or(Some(cause)),
        }
    }
    Err(first_failure.unwrap_or_else(|| "has no edges, though its surface has no end".into()))
}

fn on_surface(
    face: &TrimmedFace,
    surface: Patch,
    edges: &[Patch],
    choice: Choice,
    precision: Precision,
    allowance: &mut Allowance,
) -> Result<SplitFace, String> {
    surface.check_values().map_err(|cause| format!("lies on a surface that is not valid: {cause}"))?;
    let size = if edges.is_empty() { surface.bounds() } else { Bounds::of(samples(edges, 8)) }.diagonal();
    let precision = precision.for_size(size);
    let tolerance = face.tolerance.max(precision.tolerance);
    let chart = Chart::new(surface, tolerance).ok_or("lies on a surface that has no area")?;
    let miss = samples(edges, 6).into_iter().map(|point| chart.surface.project(point).distance).fold(0.0, f64::max);
    if miss > WIDEST_MISS * size {
        return Err(format!("has an edge that leaves its surface by {miss:.2e}"));
    }
    let snap = tolerance.max(SLACK * miss);
    let mut tracer =
        Tracer { chart: &chart, snap, precision: (0.2 * precision.tolerance).max(0.1 * miss), largest_shift: 0.0 };
    let curves = edges.iter().map(|edge| tracer.curves(edge)).collect::<Result<_, _>>()?;
    let inner = face.inner.iter().map(|curve| tracer.curves(curve)).collect::<Result<Vec<_>, _>>()?.concat();
    let tolerance = tolerance.max(tracer.largest_shift);
    let Domain { drawing, is_filled } = Domain::new(&chart, curves, inner, choice, SLACK * tolerance)?;
    let filled = Vec::from_iter((0..is_filled.len()).filter(|&part| is_filled[part]));
    let flat = drawing
        .split_within(&filled, &is_filled, limits::GENERATED_PATCHES, allowance)
        .map_err(|cause| format!("cannot be split, in the parameters of its surface: {cause}"))?;

    let edge = |position: usize| DrawnEdge {
        name: format!("edge.{}", position + 1),
        stroke: position,
        ..DrawnEdge::default()
    };
    let (mut region, mut error) =
        (SplitRegion { edges: (0..edges.len()).map(edge).collect(), patches: Vec::new() }, 0.0_f64);
    let (is_alone, allowed) = (flat.patches.len() == 1, precision.tolerance.max(0.5 * miss));
    for cell in &flat.patches {
        let has_sliver = |patch: &Patch| patch.knots[..2].iter().any(|knots| knots.sliver(SLIVER).is_some());
        let patch = exact(&chart, &cell.patch, SLACK * tolerance, tolerance).filter(|own| is_alone || !has_sliver(own));
        let patch = patch.unwrap_or_else(|| {
            let found = fit::spline(
                fit::single_span(2, precision.degree),
                allowed,
                &|t| chart.point(cell.patch.point(t)),
                &distance,
            );
            error = error.max(found.error);
            found.patch
        });
        if error > fit::WORST_MISS * allowed {
            return Err(format!("is too rough for its patches, which miss it by {error:.2e}"));
        }
        let edges = cell.edges.map(|edge| flat.edges[edge?].layers.first().copied());
        let lifted = GeneratedPatch { patch, edges, ..cell.clone() };
        region.patches.push(if face.sense == Some(false) { lifted.transposed() } else { lifted });
    }
    Ok(SplitFace::new(region, error))
}

/// The part of the surface over a `cell`, if that is a rectangle up to a `tolerance`.
fn exact(chart: &Chart, cell: &Patch, tolerance: f64, snap: f64) -> Option<Patch> {
    let &[origin, right, top, far] = &cell.points[..] else { return None };
    let is_level = |a: Point, b: Point, axis: usize| (a[axis] - b[axis]).abs() <= tolerance;
    let has_u_along = |axis: &usize| {
        is_level(origin, right, 1 - axis)
            && is_level(top, far, 1 - axis)
            && is_level(origin, top, *axis)
            && is_level(right, far, *axis)
    };
    let first = (0..2).find(has_u_along)?;
    let mut ranges = [[0.0; 2]; 2];
    for (axis, sides) in [(first, [[origin, top], [right, far]]), (1 - first, [[origin, right], [top, far]])] {
        ranges[axis] = sides.map(|[a, b]| 0.5 * (a[axis] + b[axis]));
    }
    let part = chart.part(ranges.map(|[start, end]| [start.min(end), start.max(end)]), snap)?;
    let [along_u, along_v] = [first, 1 - first].map(|axis| ranges[axis][0] > ranges[axis][1]);
    Some(part.reoriented([first, 1 - first, 2], [along_u, along_v, false]))
}
