//! Finds the part of a chart that a face covers.
//!
//! The curves of its edges divide the chart, together with the seams, the poles and the creases of the surface. Material
//! begins or ends at each edge. That leaves two choices, of which only one is bounded, unless the surface is closed.

use super::chart::Chart;
use crate::base::vector::{self, Point, add, distance, scale};
use crate::geometry::drawing::{Arrangement, Curve, Drawing, HalfEdge, Stroke};

/// A line reaches this share of the chart beyond an open side, so that it crosses every curve that ends there.
const OVERHANG: f64 = 0.01;
/// A curve that bounds nothing is noise if it is shorter than so many tolerances.
const LEAST_LOOSE_CURVE: f64 = 20.0;

/// This tells which of its two parts a face covers on a closed surface.
#[derive(Clone, Copy)]
pub enum Choice {
    /// The part that holds a point in space.
    With(Point),
    Without(Point),
    /// The part on the left of the edges in the chart, or else that on their right.
    Left(bool),
    Unknown,
}

/// A domain is the drawing of a face in its chart. A stroke's layer is the position of its edge in the face.
pub struct Domain {
    pub drawing: Drawing,
    pub is_filled: Vec<bool>,
}

/// The line on which one coordinate has a `level`.
fn line(chart: &Chart, axis: usize, level: f64) -> Curve {
    let (size, overhang) = (chart.size[1 - axis], if chart.is_closed[1 - axis] { 0.0 } else { OVERHANG });
    let [from, to] = [-overhang, 1.0 + overhang].map(|share| {
        let mut point = [share * size, share * size, 0.0];
        point[axis] = level;
        point
    });
    Curve::line(from, to)
}

/// The lines beyond which the chart ends, though the surface goes on.
fn frontiers(chart: &Chart) -> Vec<Curve> {
    let mut lines: Vec<Curve> =
        chart.poles.iter().map(|&(side, _)| line(chart, side.axis(), chart.level(side))).collect();
    for axis in (0..2).filter(|&axis| chart.is_closed[axis]) {
        lines.extend([0.0, chart.size[axis]].map(|level| line(chart, axis, level)));
    }
    lines
}

/// The lines along which the face is divided: its creases, and a circle around each pole. Without that circle, slanted
/// cuts would end at the pole, where their patches would have cusps.
fn dividers(chart: &Chart, curves: &[Curve], tolerance: f64) -> Vec<Curve> {
    let mut lines = Vec::new();
    for axis in 0..2 {
        lines.extend(chart.kinks(axis).into_iter().map(|level| line(chart, axis, level)));
    }
    let has_slants = !curves.iter().all(Curve::is_line);
    for &(side, _) in chart.poles.iter().filter(|(side, _)| has_slants && chart.is_closed[1 - side.axis()]) {
        let (axis, pole) = (side.axis(), chart.level(side));
        let levels = curves.iter().flat_map(|curve| &curve.samples).map(|sample| sample.point[axis] - pole);
        let nearest = levels.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        lines.extend((nearest.abs() > LEAST_LOOSE_CURVE * tolerance).then(|| line(chart, axis, pole + 0.5 * nearest)));
    }
    lines
}

/// The lines that continue the loose ends of some curves across the chart, since only closed regions can be split.
fn extensions(chart: &Chart, curves: &[Curve], tolerance: f64) -> Vec<Curve> {
    let (reach, mut lines) = (chart.size[0] + chart.size[1], Vec::new());
    for (position, curve) in curves.iter().enumerate() {
        let is_closed = distance(curve.start().point, curve.end().point) <= tolerance;
        for (end, length) in [(curve.start(), -reach), (curve.end(), reach)] {
            let meets = |(other, own): (usize, &Curve)| other != position && own.distance_to(end.point) <= tolerance;
            let is_inside = (0..2).all(|axis| (tolerance..chart.size[axis] - tolerance).contains(&end.point[axis]));
            if is_inside && !is_closed && !curves.iter().enumerate().any(meets) {
                lines.push(Curve::line(end.point, add(end.point, scale(end.tangent, length))));
            }
        }
    }
    lines
}

impl Domain {
    /// `edges` has the curves of each edge, and the face is divided along the `inner` ones too. An error says what the face has that it should not.
    pub fn new(
        chart: &Chart,
        edges: Vec<Vec<Curve>>,
        inner: Vec<Curve>,
        choice: Choice,
        tolerance: f64,
    ) -> Result<Self, String> {
        let (mut curves, mut strokes) = (Vec::new(), Vec::new());
        for (position, own) in edges.into_iter().enumerate() {
            curves.extend(own);
            strokes.resize(curves.len(), Stroke { layer: Some(position), name: None });
        }
        let of_edges = curves.len();
        let extensions = extensions(chart, &inner, tolerance);
        curves.extend(inner);
        curves.extend(dividers(chart, &curves, tolerance));
        curves.extend(extensions);
        let first_frontier = curves.len();
        curves.extend(frontiers(chart));
        // Curves with names are never joined into one.
        strokes.resize(curves.len(), Stroke { layer: None, name: Some(String::new()) });
        let arrangement = Arrangement::new(&curves, tolerance)
            .map_err(|cause| format!("cannot be split, in the parameters of its surface: {cause}"))?;

        let is_border = |edge: usize| arrangement.edges[edge].sources[0] < of_edges;
        let is_frontier = |edge: usize| arrangement.edges[edge].sources.iter().any(|&source| source >= first_frontier);
        let is_inside =
            |at: Point| (0..2).all(|axis| !chart.is_closed[axis] || (0.0..=chart.size[axis]).contains(&at[axis]));
        let counts = |face: usize| is_inside(arrangement.faces[face].point);
        let left_of = |half: HalfEdge| arrangement.face_of(half).filter(|&face| counts(face));
        let open_at = |at: Point| format!("has edges that do not close near {}", vector::show(chart.point(at), 3));
        let (mut seeds, mut on_left) = (Vec::new(), Vec::new());
        for (edge, own) in arrangement.edges.iter().enumerate() {
            let forwards = HalfEdge { edge, is_reversed: false };
            on_left.extend(left_of(forwards).filter(|_| is_border(edge)));
            let middle = own.curve.sample(0.5).point;
            match (left_of(forwards), left_of(forwards.twin())) {
                _ if is_frontier(edge) => {}
                (Some(face), None) | (None, Some(face)) => seeds.push((face, is_border(edge))),
                (None, None)
                    if is_border(edge) && is_inside(middle) && own.curve.length > LEAST_LOOSE_CURVE * tolerance =>
                {
                    return Err(open_at(middle));
                }
                _ => {}
            }
        }
        if seeds.is_empty() {
            // A point of a seam or a divider is moved a little off that line, but not across an edge of a narrow face.
            let face_at = |point: Point| {
                let at = chart.locate(point);
                let clearance =
                    curves[..of_edges].iter().map(|edge| edge.distance_to(at)).fold(f64::INFINITY, f64::min);
                let step = (3.0 * tolerance).min(0.4 * clearance);
                let inside = |axis: usize| at[axis] + (0.5 * chart.size[axis] - at[axis]).signum() * step;
                arrangement.face_at([inside(0), inside(1), 0.0])
            };
            seeds = match choice {
                _ if of_edges == 0 => (0..arrangement.faces.len()).map(|face| (face, true)).collect(),
                Choice::With(point) => face_at(point).map(|face| (face, true)).into_iter().collect(),
                Choice::Without(point) => face_at(point).map(|face| (face, false)).into_iter().collect(),
                Choice::Left(is_left) => on_left.into_iter().map(|face| (face, is_left)).collect(),
                Choice::Unknown => return Err("does not say which part of its closed surface it covers".into()),
            };
        }
        let is_filled = arrangement.fill_by_parity(seeds, is_border, counts).map_err(open_at)?;
        if !is_filled.contains(&true) {
            return Err("has edges that enclose nothing".into());
        }
        Ok(Self { drawing: Drawing { arrangement, strokes, layers: Vec::new() }, is_filled })
    }
}
