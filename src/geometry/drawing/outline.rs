//! Makes a drawing of a rim and its holes, each of which is a circle or a polygon with arcs and fillets.

use super::arrangement::{Arrangement, HalfEdge};
use super::curve::{self, Curve};
use super::plane::{determinant, left, turn};
use super::primitive::Primitive;
use super::region::{Drawing, Stroke};
use crate::base::limits;
use crate::base::vector::{self, Bounds, Point, add, distance, norm, scale, sub, unit};
use std::collections::HashSet;

/// Points of an outline are one if they are within this share of its size.
const TOLERANCE: f64 = 1e-7;
/// A joint that turns by a smaller angle is smooth already, and takes no fillet.
const LEAST_TURN: f64 = 2e-4;
/// Fillets may take this share more than the whole of an edge, which allows for round-off.
const EDGE_SLACK: f64 = 1e-8;

/// This is a point of a polygon, with the edge that leaves it.
#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub point: Point,
    /// A point that makes the edge to the next vertex an arc.
    pub through: Option<Point>,
    /// The radius that rounds this vertex, or zero.
    pub fillet: f64,
}

/// A loop is the rim of an outline, or one of its holes. It may run in either direction.
#[derive(Clone, Debug)]
pub enum Loop {
    Circle { centre: Point, radius: f64 },
    Polygon(Vec<Vertex>),
}

/// This says what is wrong with an outline.
#[derive(Debug)]
pub struct OutlineError {
    /// The loop at fault, which is 0 for the rim.
    pub position: usize,
    pub is_about_fillets: bool,
    pub message: String,
}

/// A curve with the name that it has within its loop.
struct Named {
    curve: Curve,
    name: String,
}

/// The drawing of a rim, which is the first of the `loops`, and its holes. Also says which of its faces hold material.
pub fn arrange_outline(loops: &[Loop]) -> Result<(Drawing, Vec<bool>), OutlineError> {
    let (mut chains, mut names) = (Vec::new(), Vec::new());
    for (position, own) in loops.iter().enumerate() {
        let prefix = if position == 0 { "rim".into() } else { format!("hole.{position}") };
        let named = match own {
            Loop::Circle { centre, radius } => {
                let name = if position == 0 { ".1".into() } else { String::new() };
                vec![Named { curve: Curve::new(Primitive::circular(*centre, *radius, [0.0, 360.0])), name }]
            }
            Loop::Polygon(vertices) => polygon(vertices).map_err(|error| OutlineError { position, ..error })?,
        };
        names.extend(named.iter().map(|named| Some(format!("{prefix}{}", named.name))));
        chains.push(named.into_iter().map(|named| named.curve).collect());
    }
    let strokes = names.into_iter().map(|name| Stroke { layer: None, name }).collect();
    Drawing::of_loops(chains, strokes, None)
}

impl Drawing {
    /// The drawing of closed chains of curves, of which the first is the rim and the others are holes. They may touch
    /// each other, but not cross. Also says which of its faces hold material.
    pub fn of_loops(
        chains: Vec<Vec<Curve>>,
        strokes: Vec<Stroke>,
        tolerance: Option<f64>,
    ) -> Result<(Self, Vec<bool>), OutlineError> {
        let (mut curves, mut loop_of) = (Vec::new(), Vec::new());
        for (position, chain) in chains.into_iter().enumerate() {
            let has_material_on_left = (curve::area(&chain) > 0.0) == (position == 0);
            loop_of.resize(curves.len() + chain.len(), position);
            curves.extend(chain.into_iter().map(|curve| if has_material_on_left { curve } else { curve.reversed() }));
        }
        if curves.len() > limits::DRAWN_CURVES {
            return Err(fault(0, format!("it has more than the limit of {} curves", limits::DRAWN_CURVES)));
        }
        let bounds = Bounds::of(curves.iter().flat_map(|curve| [curve.bounds.min, curve.bounds.max]));
        let tolerance = tolerance.unwrap_or(TOLERANCE * bounds.diagonal()).max(100.0 * bounds.round_off());
        let arrangement = Arrangement::new(&curves, tolerance).map_err(|message| fault(0, message))?;
        let is_filled: Vec<bool> = arrangement.faces.iter().map(|face| !face.loops[0][0].is_reversed).collect();
        refuse_crossings(&arrangement, &is_filled, &loop_of)?;
        Ok((Self { arrangement, strokes, layers: Vec::new() }, is_filled))
    }
}

fn fault(position: usize, message: String) -> OutlineError {
    OutlineError { position, is_about_fillets: false, message }
}

fn title(position: usize) -> String {
    if position == 0 { "the rim".into() } else { format!("hole {position}") }
}

/// In a sound outline each edge belongs to one loop, has material on its left, and has none on its right.
fn refuse_crossings(arrangement: &Arrangement, is_filled: &[bool], loop_of: &[usize]) -> Result<(), OutlineError> {
    let conflict = |loops: [usize; 2], verb: &str, point: Point| {
        let (earlier, later) = (loops[0].min(loops[1]), loops[0].max(loops[1]));
        let other = if earlier == later { "itself".into() } else { title(earlier) };
        Err(fault(later, format!("{} {verb} {other} at {}", title(later), vector::show(point, 2))))
    };
    let mut is_seen = vec![false; loop_of.last().map_or(1, |last| last + 1)];
    for edge in &arrangement.edges {
        if let [first, second, ..] = edge.sources[..] {
            return conflict([loop_of[first], loop_of[second]], "runs along", edge.curve.sample(0.5).point);
        }
        is_seen[loop_of[edge.sources[0]]] = true;
    }
    if let Some(position) = is_seen.iter().position(|is_seen| !is_seen) {
        return Err(fault(position, format!("{} is too small beside the whole outline", title(position))));
    } else if let Some(end) = arrangement.loose_ends.first() {
        let position = loop_of[end.source];
        return Err(fault(position, format!("{} is open at {}", title(position), vector::show(end.point, 2))));
    }
    let own_loop = |half: &HalfEdge| loop_of[arrangement.edges[half.edge].sources[0]];
    for halves in arrangement.faces.iter().flat_map(|face| &face.loops) {
        for (before, after) in halves.iter().zip(halves.iter().cycle().skip(1)) {
            if before.is_reversed != after.is_reversed {
                return conflict([before, after].map(own_loop), "crosses", arrangement.curve(*after).start().point);
            }
        }
    }
    let has_material = |half: HalfEdge| arrangement.face_of(half).is_some_and(|face| is_filled[face]);
    let forwards = (0..arrangement.edges.len()).map(|edge| HalfEdge { edge, is_reversed: false });
    let (sound, unsound): (Vec<_>, Vec<_>) =
        forwards.partition(|&half| has_material(half) && !has_material(half.twin()));
    let Some(first) = unsound.first() else { return Ok(()) };
    // Where a loop crosses itself, its material changes sides.
    let ends: HashSet<_> =
        sound.iter().map(|half| (own_loop(half), arrangement.edges[half.edge].vertices[1])).collect();
    let start = |half: &HalfEdge| arrangement.edges[half.edge].curve.start().point;
    if let Some(half) =
        unsound.iter().find(|half| ends.contains(&(own_loop(half), arrangement.edges[half.edge].vertices[0])))
    {
        return conflict([own_loop(half); 2], "crosses", start(half));
    }
    // A hole's own face is on its right, and the rim's on its left.
    let position = own_loop(first);
    let outside = arrangement.face_of(if position == 0 { first.twin() } else { *first });
    let complaint = match outside.map(|face| own_loop(&arrangement.faces[face].loops[0][0])) {
        Some(other) if other != position && other != 0 => format!("lies inside {}", title(other)),
        _ if position == 0 => "encloses nothing".into(),
        _ => "lies outside the rim".into(),
    };
    Err(fault(position, format!("{} {complaint}, at {}", title(position), vector::show(start(first), 2))))
}

/// The edges and the fillets of a polygon, in its own direction.
fn polygon(vertices: &[Vertex]) -> Result<Vec<Named>, OutlineError> {
    let (count, mut edges) = (vertices.len(), Vec::new());
    for (index, vertex) in vertices.iter().enumerate() {
        let (from, to, number) = (vertex.point, vertices[(index + 1) % count].point, index + 1);
        if from == to {
            return Err(fault(0, format!("point {number} and the next are both at {}", vector::show(from, 2))));
        }
        let edge =
            vertex.through.map_or(Some(Primitive::Line([from, to])), |middle| Primitive::through(from, middle, to));
        edges.push(
            edge.ok_or_else(|| fault(0, format!("no arc from point {number} to the next passes `through` there")))?,
        );
    }
    let misfit = |index: usize, room: String| {
        let Vertex { point, fillet, .. } = vertices[index];
        let (number, point) = (index + 1, vector::show(point, 2));
        let message = format!("the fillet of radius {fillet:?} at point {number}, {point}, does not fit{room}");
        OutlineError { position: 0, is_about_fillets: true, message }
    };
    let (mut ranges, mut fillets) = (vec![[0.0, 1.0]; count], vec![None; count]);
    for (index, vertex) in vertices.iter().enumerate().filter(|(_, vertex)| vertex.fillet > 0.0) {
        let before = (index + count - 1) % count;
        let angle = turn(edges[before].locate(1.0)[1], edges[index].locate(0.0)[1]);
        if angle.abs() >= LEAST_TURN {
            let found = Fillet::new([&edges[before], &edges[index]], vertex.fillet, angle);
            let fillet = found.ok_or_else(|| misfit(index, " between its edges".into()))?;
            (ranges[before][1], ranges[index][0], fillets[index]) = (fillet.at[0], fillet.at[1], Some(fillet));
        }
    }
    let mut named = Vec::new();
    for (index, (edge, [from, to])) in edges.iter().zip(ranges).enumerate() {
        let (number, next) = (index + 1, (index + 1) % count);
        if from > to + EDGE_SLACK {
            let (larger, share) = (if from >= 1.0 - to { index } else { next }, 100.0 * (from + 1.0 - to));
            return Err(misfit(
                larger,
                format!(": fillets would take {share:.1} % of the edge from point {number} to point {}", next + 1),
            ));
        }
        named.extend(fillets[index].map(|fillet| Named { curve: fillet.curve(), name: format!(".fillet.{number}") }));
        if to - from > EDGE_SLACK {
            let start = fillets[index].map_or(vertices[index].point, |fillet| fillet.ends[1]);
            let end = fillets[next].map_or(vertices[next].point, |fillet| fillet.ends[0]);
            named.push(Named {
                curve: Curve::with_ends(edge.part([from, to]), [start, end]),
                name: format!(".{number}"),
            });
        }
    }
    Ok(named)
}

/// A fillet is an arc that touches two edges.
#[derive(Clone, Copy)]
struct Fillet {
    /// The parameters of its ends on the two edges.
    at: [f64; 2],
    ends: [Point; 2],
    angle: f64,
}

impl Fillet {
    /// Finds the centre by Newton's method, as the point at which the offsets of the edges cross. `corner` is the angle
    /// by which the path turns from the first edge to the second.
    fn new(edges: [&Primitive; 2], radius: f64, corner: f64) -> Option<Self> {
        let signed = radius.copysign(corner);
        let centre = |edge: usize, at: f64| {
            let [point, derivative] = edges[edge].locate(at);
            add(point, scale(left(unit(derivative)), signed))
        };
        let lengths = edges.map(|edge| norm(edge.locate(0.5)[1]));
        let setbacks = lengths.map(|length| (radius * (0.5 * corner.abs()).tan() / length).min(1.0));
        let mut at = [1.0 - setbacks[0], setbacks[1]];
        for _ in 0..30 {
            // An offset runs along its edge, faster or slower by the edge's curvature.
            let [first, second] = [0, 1].map(|edge| {
                let sweep = if let Primitive::Arc(arc) = edges[edge] { arc.sweep().to_radians() } else { 0.0 };
                scale(edges[edge].locate(at[edge])[1], 1.0 - signed * sweep / lengths[edge])
            });
            let miss = sub(centre(1, at[1]), centre(0, at[0]));
            at = [
                at[0] + determinant(miss, second) / determinant(first, second),
                at[1] + determinant(miss, first) / determinant(first, second),
            ];
        }
        let [[start, entering], [end, leaving]] = [0, 1].map(|edge| edges[edge].locate(at[edge]));
        let angle = (corner.signum() * turn(entering, leaving)).rem_euclid(std::f64::consts::TAU).copysign(corner);
        let is_found = distance(centre(0, at[0]), centre(1, at[1])) <= EDGE_SLACK * (lengths[0] + lengths[1]);
        (is_found && at[0] < 1.0 && at[1] > 0.0 && angle.abs() < std::f64::consts::PI).then_some(Self {
            at,
            ends: [start, end],
            angle,
        })
    }

    fn curve(&self) -> Curve {
        Curve::with_ends(Primitive::bulged(self.ends, (0.25 * self.angle).tan()), self.ends)
    }
}
