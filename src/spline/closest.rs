//! The point of a patch that is closest to a given one.

use super::patch::Location;
use super::{Knots, Patch, WHOLE, Window};
use crate::base::vector::{Bounds, Point, add, combine, cross, distance, dot, indices, norm, scale, sub, unit};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use smallvec::{SmallVec, smallvec};

/// Two local minima of the distance are the same if their parameters are this near.
const SAME_MINIMUM: f64 = 1e-6;
/// A direction is slender if it is shorter than so many times the largest radius of a seed.
const SLENDER: f64 = 2.0;
/// A descent to a closest point ends at a step that is this share of the distance.
const PRECISE_STEP: f64 = 1e-11;
/// A descent that needs only the distance ends at a step that is this share of it. The error is about its square.
const APPROXIMATE_STEP: f64 = 1e-3;
/// A step holds a direction fixed if its tangent is no longer than this share of the longest.
const VANISHING_TANGENT: f64 = 1e-10;
/// This is added to the unit diagonal of the Gram matrix, so that parallel tangents leave it invertible.
const REGULARIZATION: f64 = 1e-13;

/// A projection is the point of a patch that a search has found closest to a target, with its distance from that
/// target.
#[derive(Clone, Copy, Debug)]
pub struct Projection {
    pub parameter: Point,
    pub location: Location,
    pub distance: f64,
}

impl Projection {
    /// How far `target` lies to the side of this point of a curve or a surface, instead of straight above it.
    pub fn slip(&self, target: Point) -> f64 {
        let offset = sub(target, self.location.point);
        let [first, second, _] = self.location.tangents.map(unit);
        let second = unit(sub(second, scale(first, dot(first, second))));
        dot(offset, first).hypot(dot(offset, second))
    }

    /// The parameters that lie at least `margin` inside a patch of this dimension, judged by the tangents here.
    pub fn inset(&self, dimension: usize, margin: f64) -> Window {
        let mut window = WHOLE;
        for (axis, range) in window.iter_mut().enumerate().take(dimension) {
            let share = (margin / norm(self.location.tangents[axis])).min(0.25);
            *range = [share, 1.0 - share];
        }
        window
    }

    /// How far this point of a curve or a surface is from its rim, judged by the tangents here.
    pub fn clearance(&self, dimension: usize) -> f64 {
        let tangents = self.location.tangents;
        let sine = if dimension == 2 { norm(cross(unit(tangents[0]), unit(tangents[1]))) } else { 1.0 };
        let to_rim = |axis: usize| self.parameter[axis].min(1.0 - self.parameter[axis]) * norm(tangents[axis]);
        sine * (0..dimension).map(to_rim).fold(f64::INFINITY, f64::min)
    }

    /// How many elements of these knots a small step in space from here would cross, on a curve or a surface.
    pub fn elements_crossed(&self, step: Point, knots: &[Knots; 3]) -> f64 {
        let [a, b, _] = self.location.tangents;
        let (aa, ab, bb) = (dot(a, a), dot(a, b), if knots[1].degree == 0 { 1.0 } else { dot(b, b) });
        let shifts = [bb * dot(a, step) - ab * dot(b, step), aa * dot(b, step) - ab * dot(a, step)];
        let crossed = |axis: usize| {
            let [start, end] = knots[axis].span_of(self.parameter[axis]);
            shifts[axis].abs() / ((aa * bb - ab * ab) * (end - start))
        };
        crossed(0).max(crossed(1))
    }
}

/// The middle of a cell of the patch. None is on a rim or a kink, where Newton's method can stick.
#[derive(Clone, Copy, Debug)]
struct Seed {
    parameter: Point,
    /// How far its cell reaches.
    radius: f64,
}

/// A projector finds closest points on one patch. It keeps an R-tree of samples from which Gauss-Newton steps start.
#[derive(Debug)]
pub struct Projector {
    pub patch: Patch,
    pub bounds: Bounds,
    seeds: RTree<GeomWithData<Point, Seed>>,
    /// The largest radius of a seed.
    reach: f64,
}

impl Projector {
    pub fn new(patch: Patch) -> Self {
        let cells = patch.knots.each_ref().map(cuts_into_cells);
        let (mut seeds, mut reach) = (Vec::new(), 0.0_f64);
        for cell in indices(cells.each_ref().map(|cuts| cuts.len() - 1)) {
            let [start, end] = [0, 1].map(|end| [0, 1, 2].map(|axis| cells[axis][cell[axis] + end]));
            let parameter = scale(add(start, end), 0.5);
            let location = patch.locate(parameter);
            let radius = 0.6 * dot(location.tangents.map(norm), sub(end, start));
            reach = reach.max(radius);
            seeds.push(GeomWithData::new(location.point, Seed { parameter, radius }));
        }
        Self { bounds: patch.bounds(), patch, seeds: RTree::bulk_load(seeds), reach }
    }

    /// Points spread over the inside of the patch.
    pub fn seeds(&self) -> impl Iterator<Item = Point> + '_ {
        self.seeds.iter().map(|seed| *seed.geom())
    }

    /// The parameters of those points.
    pub fn seed_parameters(&self) -> impl Iterator<Item = Point> + '_ {
        self.seeds.iter().map(|seed| seed.data.parameter)
    }

    pub fn nearest_seed(&self, target: Point) -> Point {
        self.seeds.nearest_neighbor(target).map_or(target, |seed| *seed.geom())
    }

    /// A parameter from which to descend to `target`.
    pub fn seed(&self, target: Point) -> Point {
        self.seeds.nearest_neighbor(target).map_or([0.5; 3], |seed| seed.data.parameter)
    }

    /// The parameters from which to descend to every part of the patch within `distance` of `target`.
    pub fn seeds_around(&self, target: Point, distance: f64) -> impl Iterator<Item = Point> + '_ {
        let near = self.seeds.locate_within_distance(target, (distance + self.reach).powi(2));
        near.filter(move |seed| norm(sub(*seed.geom(), target)) <= distance + seed.data.radius)
            .map(|seed| seed.data.parameter)
    }

    /// The closest point. The nearest seed may lie beyond a seam or a fold, or on another turn of a spiral, so the
    /// search goes on through every cell that could hold a closer point.
    pub fn project(&self, target: Point) -> Projection {
        let mut best = self.descend(target, self.seed(target), &WHOLE);
        let round_off = self.bounds.round_off();
        if best.distance <= round_off {
            return best;
        }
        let mut minima: SmallVec<[Projection; 4]> = smallvec![best];
        for (position, seed) in self.seeds.nearest_neighbor_iter(target).enumerate().skip(1) {
            let apart = distance(*seed.geom(), target);
            if position >= 1 << self.patch.dimension() {
                // From further away than a cell is wide, the nearest seeds are as good as any.
                if best.distance > self.reach || apart > best.distance + self.reach {
                    break;
                }
                if apart > best.distance + seed.data.radius {
                    continue;
                }
            }
            if minima.iter().any(|minimum| leads_to(minimum, *seed.geom(), seed.data.parameter)) {
                continue;
            }
            let next = self.descend(target, seed.data.parameter, &WHOLE);
            if next.distance <= round_off {
                return next;
            }
            if next.distance < best.distance - round_off {
                best = next;
            }
            if minima.iter().all(|minimum| distance(minimum.parameter, next.parameter) > SAME_MINIMUM) {
                minima.push(next);
            }
        }
        for axis in 0..self.patch.dimension() {
            let may_turn = self.patch.knots[axis].functions() > 2;
            if may_turn && norm(best.location.tangents[axis]) < SLENDER * self.reach {
                best = self.closest_around(target, best, axis);
            }
        }
        best
    }

    /// Searches again along the parameter line through a local `minimum`. On a slender tube, the seeds are far apart
    /// beside its girth, and may all lead to the wrong side of it.
    fn closest_around(&self, target: Point, minimum: Projection, axis: usize) -> Projection {
        let cuts = cuts_into_cells(&self.patch.knots[axis]);
        let on_line = |cell: usize| {
            let mut parameter = minimum.parameter;
            parameter[axis] = 0.5 * (cuts[cell] + cuts[cell + 1]);
            parameter
        };
        let distances =
            Vec::from_iter((0..cuts.len() - 1).map(|cell| distance(self.patch.point(on_line(cell)), target)));
        let mut best = minimum;
        for (cell, &own) in distances.iter().enumerate() {
            let is_lowest =
                distances[cell.saturating_sub(1)..distances.len().min(cell + 2)].iter().all(|&other| own <= other);
            if is_lowest && !(cuts[cell]..=cuts[cell + 1]).contains(&minimum.parameter[axis]) {
                let next = self.descend(target, on_line(cell), &WHOLE);
                if next.distance < best.distance - self.bounds.round_off() {
                    best = next;
                }
            }
        }
        best
    }

    fn at(&self, target: Point, t: Point, window: &Window) -> Projection {
        let parameter = [0, 1, 2].map(|axis| t[axis].max(window[axis][0]).min(window[axis][1]));
        let location = self.patch.locate(parameter);
        Projection { parameter, location, distance: distance(location.point, target) }
    }

    /// The locally closest point within `window`, by Gauss-Newton steps from `start`.
    pub fn descend(&self, target: Point, start: Point, window: &Window) -> Projection {
        self.descend_until(PRECISE_STEP, target, start, window)
    }

    /// The distance to the locally closest point, to about a millionth.
    pub fn approximate_distance(&self, target: Point) -> f64 {
        self.descend_until(APPROXIMATE_STEP, target, self.seed(target), &WHOLE).distance
    }

    /// Descends like `descend`, and ends at a step that is this `share` of the distance.
    fn descend_until(&self, share: f64, target: Point, start: Point, window: &Window) -> Projection {
        let noise = 4.0 * f64::EPSILON * (norm(target) + self.bounds.diagonal());
        let mut current = self.at(target, start, window);
        let mut length = 1.0;
        for _ in 0..100 {
            if current.distance <= noise {
                break;
            }
            let step = newton_step(&current, target, window);
            let predicted = norm(combine(&current.location.tangents, step));
            if length * predicted <= noise.max(share * current.distance) || predicted.is_nan() {
                break;
            }
            let next = self.at(target, sub(current.parameter, scale(step, -length)), window);
            if next.distance > current.distance + noise {
                length *= 0.3;
                continue;
            }
            // Across a gap, curvature makes the steps too long or too short by a steady factor: the secant finds it.
            let slope = |at: &Projection| dot(sub(target, at.location.point), combine(&at.location.tangents, step));
            let secant = length * slope(&current) / (slope(&current) - slope(&next));
            length = if next.distance > predicted && secant > 0.0 { secant.min(4.0) } else { 1.0 };
            current = next;
        }
        current
    }
}

/// The borders of the seeds' cells in one direction.
fn cuts_into_cells(knots: &Knots) -> Vec<f64> {
    match knots.degree {
        0 => vec![0.0, 1.0],
        degree => knots.resolving_cuts(1, 3 * degree),
    }
}

/// Whether the patch is so nearly affine from a local minimum to a seed that a descent would only find it again.
fn leads_to(minimum: &Projection, point: Point, parameter: Point) -> bool {
    let offset = sub(point, minimum.location.point);
    distance(offset, combine(&minimum.location.tangents, sub(parameter, minimum.parameter))) <= 0.1 * norm(offset)
}

/// The least-squares step towards `target`, with directions held that would leave the window.
fn newton_step(current: &Projection, target: Point, window: &Window) -> Point {
    let tangents = current.location.tangents;
    let lengths = tangents.map(norm);
    let longest = lengths.into_iter().fold(0.0, f64::max);
    let pull = tangents.map(|tangent| dot(tangent, sub(target, current.location.point)));
    let leaves = |axis: usize, direction: f64| {
        let t = current.parameter[axis];
        (t <= window[axis][0] && direction <= 0.0) || (t >= window[axis][1] && direction >= 0.0)
    };
    let mut free = [0, 1, 2].map(|axis| lengths[axis] > VANISHING_TANGENT * longest && !leaves(axis, pull[axis]));
    loop {
        let cosine = |a: usize, b: usize| {
            if free[a] && free[b] { dot(tangents[a], tangents[b]) / (lengths[a] * lengths[b]) } else { 0.0 }
        };
        let (own, [uv, uw, vw]) = (1.0 + REGULARIZATION, [cosine(0, 1), cosine(0, 2), cosine(1, 2)]);
        let gram = [[own, uv, uw], [uv, own, vw], [uw, vw, own]];
        let per_length =
            |values: Point| [0, 1, 2].map(|axis| if free[axis] { values[axis] / lengths[axis] } else { 0.0 });
        let adjugate = [cross(gram[1], gram[2]), cross(gram[2], gram[0]), cross(gram[0], gram[1])];
        let step = per_length(scale(combine(&adjugate, per_length(pull)), 1.0 / dot(gram[0], adjugate[0])));
        match (0..3).find(|&axis| free[axis] && leaves(axis, step[axis])) {
            Some(axis) => free[axis] = false,
            None => return scale(step, 1.0 / step.into_iter().fold(1.0, |largest, part| part.abs().max(largest))),
        }
    }
}
