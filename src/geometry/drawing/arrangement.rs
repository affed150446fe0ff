//! The faces into which curves divide the plane.

use super::curve::{self, Curve};
use super::graph::{Edge, PlanarGraph};
use super::intersection::{Ray, encloses};
use super::plane::{BoxTree, between, left};
use crate::base::vector::{self, Bounds, Point, distance};
use crate::geometry::DisjointSets;
use serde::{Deserialize, Serialize};

/// The distance to the next curve is measured for so many loose ends at most.
const MEASURED_ENDS: usize = 1000;
/// The inner point of a face is sought opposite so many of its longest edges.
const INNER_POINT_TRIALS: usize = 12;

/// A half-edge is an edge in one of its two directions. Its face is on its left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HalfEdge {
    pub edge: usize,
    pub is_reversed: bool,
}

impl HalfEdge {
    fn index(self) -> usize {
        2 * self.edge + usize::from(self.is_reversed)
    }

    pub fn twin(self) -> Self {
        Self { is_reversed: !self.is_reversed, ..self }
    }
}

/// This is a bounded, connected part of the plane that no curve divides.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlanarFace {
    /// The rim, which runs anticlockwise, and then the holes. Each begins at its leftmost vertex.
    pub loops: Vec<Vec<HalfEdge>>,
    /// The number of connected sets of curves that enclose it.
    pub depth: usize,
    pub area: f64,
    pub bounds: Bounds,
    /// A point well inside it, with few digits.
    pub point: Point,
}

/// This is the end of a curve that meets no other.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LooseEnd {
    pub point: Point,
    /// The position of its curve among the given ones.
    pub source: usize,
    /// The distance to the next curve, if there is one and it was measured.
    pub distance: Option<f64>,
}

/// An arrangement is the division of the plane by some curves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Arrangement {
    pub edges: Vec<Edge>,
    /// The faces, from the largest to the smallest.
    pub faces: Vec<PlanarFace>,
    /// The loose ends, beginning with those that are nearest to another curve.
    pub loose_ends: Vec<LooseEnd>,
    /// The face on the left of each half-edge, unless that is the outside or the edge bounds no face.
    face_of: Vec<Option<usize>>,
    pub tolerance: f64,
}

/// A closed chain of half-edges.
struct Cycle {
    halves: Vec<HalfEdge>,
    curves: Vec<Curve>,
    area: f64,
    bounds: Bounds,
    /// The connected set of curves that it belongs to.
    component: usize,
}

impl Arrangement {
    /// Points within the `tolerance` of each other are one.
    pub fn new(curves: &[Curve], tolerance: f64) -> Result<Self, String> {
        let graph = PlanarGraph::new(curves, tolerance)?;
        let loose_ends = loose_ends(&graph);
        let cycles = cycles(&graph, tolerance)?;
        let (mut rims, mut outsides): (Vec<Cycle>, Vec<Cycle>) = cycles.into_iter().partition(|cycle| cycle.area > 0.0);
        // Whatever encloses a set of curves is larger, and so has its depth before that set is looked at.
        outsides.sort_by(|a, b| a.area.total_cmp(&b.area));
        let tree = BoxTree::new(rims.iter().map(|rim| rim.bounds));
        let (mut depths, mut holes) = (vec![1; graph.vertices.len()], Vec::from_iter(rims.iter().map(|_| Vec::new())));
        for outside in outsides {
            let point = outside.curves[0].start().point;
            let mut around = tree.overlapping(Bounds::of([point]));
            around.sort_by(|&a, &b| rims[a].area.total_cmp(&rims[b].area));
            let is_parent =
                |&rim: &usize| rims[rim].component != outside.component && encloses(&rims[rim].curves, point);
            if let Some(parent) = around.into_iter().find(is_parent) {
                depths[outside.component] = depths[rims[parent].component] + 1;
                holes[parent].push(outside);
            }
        }
        let mut faces = Vec::new();
        for (rim, mut holes) in rims.drain(..).zip(holes) {
            holes.sort_by_key(|hole| reading_order(between(hole.bounds.min, hole.bounds.max, 0.5), tolerance));
            let (depth, bounds) = (depths[rim.component], rim.bounds);
            let cycles: Vec<Cycle> = [rim].into_iter().chain(holes).collect();
            let (area, point) = (cycles.iter().map(|cycle| cycle.area).sum(), inner_point(&cycles));
            let loops = cycles.into_iter().map(|cycle| cycle.halves).collect();
            faces.push(PlanarFace { loops, depth, area, bounds, point });
        }
        // Areas are compared to a few digits, so that round-off does not decide the order of equal faces.
        faces.sort_by_key(|face| ((-1e4 * face.area.ln()).round() as i64, reading_order(face.bounds.min, tolerance)));
        let mut face_of = vec![None; 2 * graph.edges.len()];
        for (index, face) in faces.iter().enumerate() {
            for half in face.loops.iter().flatten() {
                face_of[half.index()] = Some(index);
            }
        }
        Ok(Self { edges: graph.edges, faces, loose_ends, face_of, tolerance })
    }

    pub fn curve(&self, half: HalfEdge) -> Curve {
        directed(&self.edges, half)
    }

    pub fn face_of(&self, half: HalfEdge) -> Option<usize> {
        self.face_of[half.index()]
    }

    /// Which faces hold material, if that begins or ends at each edge that `is_border`, and nowhere else. The `seeds`
    /// say it of some faces, and only a face that `counts` may be filled. An error gives a point of a face about which they disagree.
    pub fn fill_by_parity(
        &self,
        seeds: Vec<(usize, bool)>,
        is_border: impl Fn(usize) -> bool,
        counts: impl Fn(usize) -> bool,
    ) -> Result<Vec<bool>, Point> {
        let (mut is_filled, mut pending) = (vec![None; self.faces.len()], seeds);
        while let Some((face, own)) = pending.pop() {
            match is_filled[face].replace(own) {
                Some(known) if known != own => return Err(self.faces[face].point),
                Some(_) => continue,
                None => {}
            }
            for half in self.faces[face].loops.iter().flatten() {
                pending.extend(
                    self.face_of(half.twin())
                        .filter(|&other| counts(other))
                        .map(|other| (other, own != is_border(half.edge))),
                );
            }
        }
        Ok(is_filled.into_iter().map(|own| own == Some(true)).collect())
    }

    pub fn face_at(&self, point: Point) -> Option<usize> {
        let is_inside = |halves: &[HalfEdge]| {
            let curves: Vec<Curve> = halves.iter().map(|&half| self.curve(half)).collect();
            encloses(&curves, point)
        };
        let around = self.faces.iter().enumerate();
        let around = around.filter(|(_, face)| face.bounds.distance_to(point) == 0.0 && is_inside(&face.loops[0]));
        around.max_by_key(|(_, face)| face.depth).map(|(index, _)| index)
    }

    /// Whether a point lies on the border of some face.
    pub fn is_on_border(&self, point: Point) -> bool {
        let is_near = |curve: &Curve| {
            curve.bounds.distance_to(point) <= self.tolerance && curve.distance_to(point) <= self.tolerance
        };
        self.faces.iter().flat_map(|face| face.loops.iter().flatten()).any(|half| is_near(&self.edges[half.edge].curve))
    }
}

fn directed(edges: &[Edge], half: HalfEdge) -> Curve {
    if half.is_reversed { edges[half.edge].curve.reversed() } else { edges[half.edge].curve.clone() }
}

/// A key that orders points from left to right, and then upwards.
fn reading_order(point: Point, tolerance: f64) -> [i64; 2] {
    [0, 1].map(|axis| (point[axis] / (10.0 * tolerance)).round() as i64)
}

fn loose_ends(graph: &PlanarGraph) -> Vec<LooseEnd> {
    let mut degrees = vec![0; graph.vertices.len()];
    for &vertex in graph.edges.iter().flat_map(|edge| &edge.vertices) {
        degrees[vertex] += 1;
    }
    let mut ends = Vec::new();
    for edge in &graph.edges {
        for vertex in edge.vertices.into_iter().filter(|&vertex| degrees[vertex] == 1) {
            let (point, mut least) = (graph.vertices[vertex], f64::INFINITY);
            for other in graph.edges.iter().take_while(|_| ends.len() < MEASURED_ENDS) {
                let adjoins = other.vertices.iter().any(|vertex| edge.vertices.contains(vertex));
                if !adjoins && other.curve.bounds.distance_to(point) < least {
                    least = least.min(other.curve.distance_to(point));
                }
            }
            // An arc or a spline may nearly close by itself.
            if edge.vertices.iter().all(|&vertex| degrees[vertex] == 1) && edge.curve.bending > std::f64::consts::PI {
                least = least.min(distance(edge.curve.start().point, edge.curve.end().point));
            }
            ends.push(LooseEnd { point, source: edge.sources[0], distance: least.is_finite().then_some(least) });
        }
    }
    ends.sort_by(|a, b| a.distance.unwrap_or(f64::INFINITY).total_cmp(&b.distance.unwrap_or(f64::INFINITY)));
    ends
}

/// Follows the `kept` edges around their faces.
fn trace(graph: &PlanarGraph, kept: &[usize]) -> Vec<Vec<HalfEdge>> {
    let halves = || kept.iter().flat_map(|&edge| [false, true].map(|is_reversed| HalfEdge { edge, is_reversed }));
    let mut leaving = vec![Vec::new(); graph.vertices.len()];
    for half in halves() {
        leaving[graph.edges[half.edge].vertices[usize::from(half.is_reversed)]].push(half);
    }
    let mut next = vec![None; 2 * graph.edges.len()];
    for (star, &point) in leaving.iter_mut().zip(&graph.vertices) {
        if star.len() > 2 {
            let reaches = star.iter().map(|half| graph.edges[half.edge].curve.reach_from(point));
            let radius = 0.9 * reaches.fold(f64::INFINITY, f64::min);
            let angle = |half: HalfEdge| {
                let [x, y, _] = directed(&graph.edges, half).heading(radius);
                y.atan2(x)
            };
            let mut angles: Vec<(f64, HalfEdge)> = star.iter().map(|&half| (angle(half), half)).collect();
            angles.sort_by(|a, b| a.0.total_cmp(&b.0));
            *star = angles.into_iter().map(|entry| entry.1).collect();
        }
        for (position, half) in star.iter().enumerate() {
            next[half.twin().index()] = Some(star[(position + star.len() - 1) % star.len()]);
        }
    }
    let mut cycles = Vec::new();
    for mut half in halves() {
        let mut cycle = Vec::new();
        while let Some(following) = next[half.index()].take() {
            cycle.push(half);
            half = following;
        }
        cycles.extend((!cycle.is_empty()).then_some(cycle));
    }
    cycles
}

/// The cycles around all faces. An edge that has the same face on both sides divides nothing, and is left out.
fn cycles(graph: &PlanarGraph, tolerance: f64) -> Result<Vec<Cycle>, String> {
    let mut kept: Vec<usize> = (0..graph.edges.len()).collect();
    let mut cycle_of = vec![0; 2 * kept.len()];
    let all = trace(graph, &kept);
    refuse_crossed(graph, &kept, &all)?;
    for (index, cycle) in all.iter().enumerate() {
        for half in cycle {
            cycle_of[half.index()] = index;
        }
    }
    kept.retain(|edge| cycle_of[2 * edge] != cycle_of[2 * edge + 1]);
    let (mut sets, mut cycles) = (components(graph, &kept), Vec::new());
    for mut halves in trace(graph, &kept) {
        let start = |half: &HalfEdge| graph.edges[half.edge].vertices[usize::from(half.is_reversed)];
        let first =
            (0..halves.len()).min_by_key(|&index| reading_order(graph.vertices[start(&halves[index])], tolerance));
        halves.rotate_left(first.unwrap_or(0));
        let curves: Vec<Curve> = halves.iter().map(|&half| directed(&graph.edges, half)).collect();
        let bounds = Bounds::of(curves.iter().flat_map(|curve| [curve.bounds.min, curve.bounds.max]));
        cycles.push(Cycle {
            area: curve::area(&curves),
            component: sets.first(start(&halves[0])),
            halves,
            curves,
            bounds,
        });
    }
    // Each connected set of curves has one cycle around its outside.
    let mut outsides = vec![0; graph.vertices.len()];
    for cycle in cycles.iter().filter(|cycle| cycle.area <= 0.0) {
        outsides[cycle.component] += 1;
    }
    let smallest = |a: &&Cycle, b: &&Cycle| a.area.abs().total_cmp(&b.area.abs());
    match cycles.iter().filter(|cycle| outsides[cycle.component] != 1).min_by(smallest) {
        Some(cycle) => Err(tangled(cycle.curves[0].start().point)),
        None => Ok(cycles),
    }
}

fn components(graph: &PlanarGraph, kept: &[usize]) -> DisjointSets {
    let mut sets = DisjointSets::new(graph.vertices.len());
    for &edge in kept {
        sets.join(graph.edges[edge].vertices[0], graph.edges[edge].vertices[1]);
    }
    sets
}

/// Checks Euler's formula for each connected set of curves. It fails if the edges around some vertex are out of order.
fn refuse_crossed(graph: &PlanarGraph, kept: &[usize], cycles: &[Vec<HalfEdge>]) -> Result<(), String> {
    let (mut sets, mut sums) = (components(graph, kept), vec![0_i64; graph.vertices.len()]);
    for vertex in 0..graph.vertices.len() {
        sums[sets.first(vertex)] += 1;
    }
    for &edge in kept {
        sums[sets.first(graph.edges[edge].vertices[0])] -= 1;
    }
    for cycle in cycles {
        sums[sets.first(graph.edges[cycle[0].edge].vertices[0])] += 1;
    }
    let doubtful = kept.iter().map(|&edge| &graph.edges[edge]).filter(|edge| sums[sets.first(edge.vertices[0])] != 2);
    // The order is least certain at the ends of the shortest edge.
    match doubtful.min_by(|a, b| a.curve.length.total_cmp(&b.curve.length)) {
        Some(edge) => Err(tangled(edge.curve.start().point)),
        None => Ok(()),
    }
}

fn tangled(point: Point) -> String {
    format!("its curves near {} run too close to each other to tell what they enclose", vector::show(point, 2))
}

fn inner_point(cycles: &[Cycle]) -> Point {
    let mut curves: Vec<&Curve> = cycles.iter().flat_map(|cycle| &cycle.curves).collect();
    curves.sort_by(|a, b| b.length.total_cmp(&a.length));
    let (mut best, mut room) = (curves[0].start().point, 0.0);
    for curve in curves.iter().take(INNER_POINT_TRIALS) {
        // The middle of an edge often lies opposite a vertex.
        let foot = curve.sample(0.47);
        let ray = Ray { origin: foot.point, direction: left(foot.tangent) };
        let Some(((), exit)) = ray.exit(curves.iter().map(|&curve| ((), curve)), 0.0) else { continue };
        let point = between(foot.point, exit.point, 0.5);
        let mut clearance = distance(point, foot.point);
        for other in &curves {
            if other.bounds.distance_to(point) < clearance {
                clearance = clearance.min(other.distance_to(point));
            }
        }
        if clearance > room {
            (best, room) = (point, clearance);
        }
    }
    if room == 0.0 {
        return best;
    }
    let digits = -(0.5 * room).log10().floor();
    let rounded =
        |value: f64| format!("{}e{}", (value * 10_f64.powf(digits)).round(), -digits).parse().unwrap_or(value);
    // Adding zero turns −0 into 0.
    best.map(|value| rounded(value) + 0.0)
}
