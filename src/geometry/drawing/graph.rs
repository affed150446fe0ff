//! Joins curves into a planar graph: merges ends that are near each other, splits curves where they meet, and drops
//! duplicates.

use super::curve::{Curve, Sample};
use super::intersection::{meeting_points, self_crossings};
use super::plane::BoxTree;
use super::primitive::Primitive;
use crate::base::limits;
use crate::base::vector::{Bounds, Point, distance};
use crate::geometry::DisjointSets;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// A part of a curve that returns to its vertex is dropped if it stays within so many tolerances of it.
const LEAST_LOOP: f64 = 10.0;
/// An arc of more degrees is halved, since moving its ends onto their vertices would move its middle much further.
const LONGEST_ARC: f64 = 200.0;

/// An edge is a part of one or several of the given curves, which meets other edges only at its two vertices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Edge {
    pub curve: Curve,
    pub vertices: [usize; 2],
    /// The positions of the given curves that run along it. It has the direction of the first.
    pub sources: Vec<usize>,
}

/// This is a planar graph, whose edges are curves.
pub struct PlanarGraph {
    pub vertices: Vec<Point>,
    pub edges: Vec<Edge>,
}

/// A stop is a point of a curve at which it has a vertex.
#[derive(Clone, Copy)]
struct Stop {
    sample: Sample,
    vertex: usize,
}

impl PlanarGraph {
    /// Points within the `tolerance` of each other are one.
    pub fn new(curves: &[Curve], tolerance: f64) -> Result<Self, String> {
        let mut points = crossings(curves, tolerance)?;
        let mut is_settled = vec![true; points.len()];
        let mut first_ends = Vec::new();
        for curve in curves {
            first_ends.push(points.len());
            if !curve.is_whole_ellipse() {
                points.extend([curve.start().point, curve.end().point]);
            }
        }
        is_settled.resize(points.len(), false);
        let tree = BoxTree::new(points.iter().map(|&point| Bounds::of([point])));
        let vertex_of = clusters(&points, &tree, tolerance);

        let mut graph = Self { vertices: points.clone(), edges: Vec::new() };
        let (mut all_stops, mut count) = (Vec::new(), 0);
        for (curve, first) in curves.iter().zip(first_ends) {
            let mut stops = Vec::new();
            for span in curve.spans() {
                for index in tree.overlapping(span.bounds().grown(tolerance)) {
                    let sample = curve.nearest_on(span, points[index]);
                    if distance(sample.point, points[index]) <= tolerance {
                        stops.push(Stop { sample: curve.snapped(sample, tolerance), vertex: vertex_of[index] });
                    }
                }
            }
            let ends = (!curve.is_whole_ellipse()).then(|| [vertex_of[first], vertex_of[first + 1]]);
            let stops = graph.in_order(curve, stops, ends, tolerance);
            // Where one curve ends on another, the one that passes keeps its shape.
            for stop in &stops[usize::from(ends.is_some())..stops.len() - 1] {
                if is_settled.get(stop.vertex) == Some(&false) {
                    (graph.vertices[stop.vertex], is_settled[stop.vertex]) = (stop.sample.point, true);
                }
            }
            count += stops.len() - 1;
            if count > limits::DRAWN_EDGES {
                return Err(too_many_edges());
            }
            all_stops.push(stops);
        }
        // Ends on opposite sides of a curve may have been moved onto one point of it.
        let mut merged = DisjointSets::new(graph.vertices.len());
        for pair in all_stops.iter().flat_map(|stops| stops.windows(2)) {
            if distance(pair[0].sample.point, pair[1].sample.point) <= 0.5 * tolerance {
                merged.join(pair[0].vertex, pair[1].vertex);
            }
        }
        let mut by_vertices = HashMap::new();
        for (source, (curve, stops)) in curves.iter().zip(all_stops).enumerate() {
            for pair in stops.windows(2) {
                let part = curve.primitive.part([pair[0].sample.at, pair[1].sample.at]);
                let vertices = [pair[0].vertex, pair[1].vertex].map(|vertex| merged.first(vertex));
                let edge = Edge { curve: Curve::new(part), vertices, sources: vec![source] };
                graph.add_unless_known(edge, &mut by_vertices, tolerance);
            }
        }
        graph.fit_edges();
        Ok(graph)
    }

    /// Sorts the stops of a curve, adds its `ends`, and keeps one stop for each time that it passes a vertex.
    fn in_order(&mut self, curve: &Curve, mut stops: Vec<Stop>, ends: Option<[usize; 2]>, tolerance: f64) -> Vec<Stop> {
        let is_same_pass = |earlier: &Stop, later: &Stop| {
            let middle = || curve.sample(0.5 * (earlier.sample.at + later.sample.at)).point;
            later.vertex == earlier.vertex && distance(middle(), earlier.sample.point) <= LEAST_LOOP * tolerance
        };
        let ends = ends.map(|[first, last]| {
            [(curve.start(), first), (curve.end(), last)].map(|(sample, vertex)| Stop { sample, vertex })
        });
        stops.retain(|stop| !ends.iter().flatten().any(|end| is_same_pass(end, stop)));
        stops.sort_by(|a, b| a.vertex.cmp(&b.vertex).then(a.sample.at.total_cmp(&b.sample.at)));
        let apart = |stop: &&Stop| distance(stop.sample.point, self.vertices[stop.vertex]);
        let nearest = |pass: &[Stop]| pass.iter().min_by(|a, b| apart(a).total_cmp(&apart(b))).copied();
        let mut stops: Vec<Stop> = stops.chunk_by(is_same_pass).filter_map(nearest).collect();
        stops.sort_by(|a, b| a.sample.at.total_cmp(&b.sample.at));
        if let Some([first, last]) = ends {
            stops.insert(0, first);
            stops.push(last);
            return stops;
        } else if stops.is_empty() {
            stops.push(Stop { sample: curve.start(), vertex: self.vertices.len() });
            self.vertices.push(curve.start().point);
        }
        stops.push(Stop { sample: Sample { at: stops[0].sample.at + 1.0, ..stops[0].sample }, ..stops[0] });
        stops
    }

    fn add_unless_known(&mut self, edge: Edge, by_vertices: &mut HashMap<[usize; 2], Vec<usize>>, tolerance: f64) {
        let [from, to] = edge.vertices;
        if from == to && edge.curve.reach_from(self.vertices[from]) <= LEAST_LOOP * tolerance {
            return;
        }
        let known = by_vertices.entry([from.min(to), from.max(to)]).or_default();
        let is_same = |other: &Edge| {
            let is_near = |at: f64| other.curve.distance_to(edge.curve.sample(at).point) <= 2.0 * tolerance;
            (other.curve.is_line() && edge.curve.is_line()) || [0.5, 0.2, 0.8].into_iter().all(is_near)
        };
        match known.iter().find(|&&index| is_same(&self.edges[index])) {
            Some(&index) => self.edges[index].sources.extend(edge.sources),
            None => {
                known.push(self.edges.len());
                self.edges.push(edge);
            }
        }
    }

    /// Moves the ends of all edges onto their vertices, so that no gap is left.
    fn fit_edges(&mut self) {
        for Edge { curve, vertices: [from, to], sources } in std::mem::take(&mut self.edges) {
            let mut stops = vec![(0.0, from), (1.0, to)];
            if matches!(curve.primitive, Primitive::Arc(arc) if arc.sweep().abs() > LONGEST_ARC) {
                stops.insert(1, (0.5, self.vertices.len()));
                self.vertices.push(curve.sample(0.5).point);
            }
            for pair in stops.windows(2) {
                let (part, vertices) = (curve.primitive.part([pair[0].0, pair[1].0]), [pair[0].1, pair[1].1]);
                let curve = Curve::with_ends(part, vertices.map(|vertex| self.vertices[vertex]));
                self.edges.push(Edge { curve, vertices, sources: sources.clone() });
            }
        }
    }
}

fn too_many_edges() -> String {
    format!("its curves divide each other into more than the limit of {} edges", limits::DRAWN_EDGES)
}

/// The points at which the curves cross or touch, away from their ends.
fn crossings(curves: &[Curve], tolerance: f64) -> Result<Vec<Point>, String> {
    let tree = BoxTree::new(curves.iter().map(|curve| curve.bounds));
    let (mut points, mut pairs) = (Vec::new(), 0);
    for (index, curve) in curves.iter().enumerate() {
        if matches!(curve.primitive, Primitive::Spline(_)) {
            points.extend(self_crossings(curve, tolerance)?);
        }
        for other in tree.overlapping(curve.bounds.grown(tolerance)).into_iter().filter(|&other| other > index) {
            points.extend(meeting_points(curve, &curves[other], tolerance)?);
            pairs += 1;
        }
        if points.len() > limits::DRAWN_EDGES {
            return Err(too_many_edges());
        } else if pairs > limits::CURVE_PAIRS {
            return Err(format!(
                "more than the limit of {} pairs of its curves run past each other",
                limits::CURVE_PAIRS
            ));
        }
    }
    Ok(points)
}

/// For each point, the first of those that a chain of steps within the `tolerance` leads to.
fn clusters(points: &[Point], tree: &BoxTree, tolerance: f64) -> Vec<usize> {
    let (mut sets, mut is_copy) = (DisjointSets::new(points.len()), vec![false; points.len()]);
    for (index, &point) in points.iter().enumerate() {
        // Where many curves meet, a search from each of their equal points would take quadratic time.
        if is_copy[index] {
            continue;
        }
        for other in tree.overlapping(Bounds::of([point]).grown(tolerance)) {
            let apart = distance(point, points[other]);
            if apart <= tolerance {
                sets.join(index, other);
                is_copy[other] |= apart <= 1e-3 * tolerance;
            }
        }
    }
    (0..points.len()).map(|index| sets.first(index)).collect()
}
