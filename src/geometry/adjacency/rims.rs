//! The parameter lines of a side along which a neighbour ends, or has a knot.

use crate::base::bisection::last_inside;
use crate::base::vector::{Point, distance, dot, norm, scale, sub, unit};
use crate::geometry::Face;
use crate::spline::{Projection, WHOLE};

/// Bisection locates a crossing to this precision in the parameter.
const CROSSING_PRECISION: f64 = 1e-10;
/// This step in the neighbour's parameter shows on which side of one of its lines the neighbour lies.
const INWARD_STEP: f64 = 1e-3;
/// The ends of a segment are sampled this share of its length inside it.
const END_INSET: f64 = 1e-7;
/// Projecting back and forth has stalled when it changes the parameter by less than this.
const STALLED_STEP: f64 = 1e-12;
/// Stations on a line whose parameters differ by less than this are merged.
const SAME_STATION: f64 = 1e-9;

/// A stretch is a segment of a parameter line of a face. On a curve it is a point.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    /// The parameter that is constant along it, and its value.
    pub axis: usize,
    pub at: f64,
    /// Its extent in the other parameter.
    pub range: [f64; 2],
    /// Whether the neighbour lies towards higher values of the constant parameter.
    pub covers_above: bool,
    /// The length of a unit step in each of the face's parameters.
    pub speeds: [f64; 2],
}

impl Stretch {
    /// Converts a length across the stretch into a step in the constant parameter.
    pub fn reach(&self, length: f64) -> f64 {
        length / self.speeds[self.axis]
    }
}

/// An overlay pairs a side with a neighbour that lies on it. Points within the tolerance of a side count as on it.
#[derive(Clone, Copy)]
pub struct Overlay<'a> {
    pub face: &'a Face,
    pub neighbour: &'a Face,
    pub tolerance: f64,
}

/// The parameter at `along` on the line where the parameter `axis` is `at`.
fn on_line(axis: usize, at: f64, along: f64) -> Point {
    if axis == 0 { [at, along, 0.5] } else { [along, at, 0.5] }
}

struct Crossing {
    /// A parameter just inside.
    inside: f64,
    /// Whether the inside lies towards higher ones.
    enters: bool,
}

/// Bisects wherever samples of `is_inside` differ from the next.
fn crossings(samples: &[(f64, bool)], is_inside: impl Fn(f64) -> bool) -> impl Iterator<Item = Crossing> {
    samples.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(move |pair| {
        let enters = pair[1].1;
        let (inside, outside) = if enters { (pair[1].0, pair[0].0) } else { (pair[0].0, pair[1].0) };
        Crossing { inside: last_inside(inside, outside, CROSSING_PRECISION, &is_inside), enters }
    })
}

fn speeds(foot: &Projection) -> [f64; 2] {
    [0, 1].map(|axis| norm(foot.location.tangents[axis]))
}

impl Overlay<'_> {
    fn foot(&self, point: Point) -> Option<Projection> {
        let projector = &self.face.projector;
        let found = (projector.bounds.distance_to(point) <= self.tolerance).then(|| projector.project(point))?;
        // Beyond the rim, the closest point would slide along it.
        (found.distance <= self.tolerance && found.slip(point) <= 0.1 * self.tolerance).then_some(found)
    }

    /// The neighbour's rim, as far as it follows parameter lines of the face.
    pub fn rims(&self) -> Vec<Stretch> {
        let edges = (0..self.face.dimension()).flat_map(|axis| [(axis, 0.0), (axis, 1.0)]);
        edges.flat_map(|(axis, at)| self.follow(axis, at)).collect()
    }

    /// The stretches of the face under the neighbour's line on which its parameter `axis` is `at`. There are none
    /// unless all of them lie on one parameter line of the face.
    pub fn follow(&self, axis: usize, at: f64) -> Vec<Stretch> {
        let foot = |along: f64| self.foot(self.neighbour.point(on_line(axis, at, along)));
        let covers_above = |across: usize, along: f64, foot: &Projection| {
            let inside = on_line(axis, if at < 0.5 { at + INWARD_STEP } else { at - INWARD_STEP }, along);
            let inward = sub(self.neighbour.point(inside), self.neighbour.point(on_line(axis, at, along)));
            let (step, line) = (foot.location.tangents[across], unit(foot.location.tangents[1 - across]));
            dot(inward, sub(step, scale(line, dot(step, line)))) > 0.0
        };
        let stretch = |across: usize, along: f64, foot: &Projection, range: [f64; 2]| Stretch {
            axis: across,
            at: foot.parameter[across],
            range,
            covers_above: covers_above(across, along, foot),
            speeds: speeds(foot),
        };
        if self.face.dimension() == 1 {
            return foot(0.5).map(|foot| stretch(0, 0.5, &foot, [0.0, 1.0])).into_iter().collect();
        }
        let (mut segments, mut length) = (Vec::new(), 0.0);
        for ends in self.stations(axis, at).windows(2) {
            // Just inside its ends, which may lie on a seam of the face.
            let stations = [END_INSET, 0.5, 1.0 - END_INSET].map(|share| ends[0] + share * (ends[1] - ends[0]));
            if let [Some(start), Some(middle), Some(end)] = stations.map(foot) {
                length += distance(start.location.point, end.location.point);
                segments.push((stations[1], [start, middle, end]));
            }
        }
        let feet = || segments.iter().flat_map(|(_, feet)| feet);
        let is_constant = |&across: &usize| {
            let first = segments[0].1[1].parameter[across];
            feet().all(|foot| (foot.parameter[across] - first).abs() * speeds(foot)[across] <= self.tolerance)
        };
        let Some(across) = (0..2).filter(|_| length > 2.0 * self.tolerance).find(is_constant) else {
            return Vec::new();
        };
        let mut stretches = Vec::new();
        for (along, feet) in &segments {
            let [start, middle, end] = feet.map(|foot| foot.parameter[1 - across]);
            let range = [start.min(end), start.max(end)];
            if range[0] < middle && middle < range[1] {
                stretches.push(stretch(across, *along, &feet[1], range));
            }
        }
        stretches
    }

    /// Parameters that resolve a line of the neighbour, with those at which it enters and leaves the face.
    fn stations(&self, axis: usize, at: f64) -> Vec<f64> {
        let (projector, mut window) = (&self.neighbour.projector, WHOLE);
        window[axis] = [at, at];
        let point = |along: f64| self.neighbour.point(on_line(axis, at, along));
        let closest = |target: Point| projector.descend(target, projector.seed(target), &window).parameter[1 - axis];
        let is_on_face = |along: f64| self.foot(point(along)).is_some();
        let knots = &projector.patch.knots[1 - axis];
        let mut stations = knots.resolving_cuts(1, 2 * knots.degree);
        // A seam of the face begins at a corner.
        stations.extend(self.face.corners().map(|t| closest(self.face.point(t))));
        // The line may cross the face between two of those. Projecting back and forth tends to where it enters, and
        // Aitken's extrapolation gets there at once if both are straight.
        let mut along = closest(self.face.point([0.5; 3]));
        for _ in 0..8 {
            if is_on_face(along) {
                break;
            }
            let back_and_forth = |along: f64| closest(self.face.projector.project(point(along)).location.point);
            let next = back_and_forth(along);
            let (step, second_step) = (next - along, back_and_forth(next) - next);
            if step.abs() < STALLED_STEP || second_step.abs() >= step.abs() {
                break;
            }
            along = (along + step * step / (step - second_step)).clamp(0.0, 1.0);
        }
        stations.push(along);
        stations.sort_by(f64::total_cmp);
        let samples: Vec<(f64, bool)> = stations.iter().map(|&along| (along, is_on_face(along))).collect();
        stations.extend(crossings(&samples, is_on_face).map(|crossing| crossing.inside));
        stations.sort_by(f64::total_cmp);
        stations.dedup_by(|a, b| *a - *b < SAME_STATION);
        stations
    }

    /// The parameter lines at which the two sides leave each other, as the banks of a notch do.
    pub fn partings(&self) -> Vec<Stretch> {
        let knots = &self.face.projector.patch.knots;
        let mut partings = Vec::new();
        for axis in 0..self.face.dimension() {
            let strips = if self.face.dimension() == 1 { vec![0.0, 1.0] } else { knots[1 - axis].resolving_cuts(1, 8) };
            let mut found = Vec::new();
            for strip in strips.windows(2) {
                found.extend(self.partings_in_strip(axis, [strip[0], strip[1]]));
            }
            // What a single strip of a surface finds follows no parameter line.
            let is_line = |own: &&Stretch| {
                let agrees = |other: &&Stretch| (other.at - own.at).abs() <= own.reach(self.tolerance);
                self.face.dimension() == 1 || found.iter().filter(agrees).count() > 1
            };
            partings.extend(found.iter().filter(is_line).copied());
        }
        partings
    }

    fn partings_in_strip(&self, axis: usize, range: [f64; 2]) -> Vec<Stretch> {
        let (own, other) = (&self.face.projector.patch, &self.neighbour.projector);
        let parameter = |t: f64| on_line(axis, t, 0.5 * (range[0] + range[1]));
        let is_covered = |t: f64| other.project(own.point(parameter(t))).distance <= self.tolerance;
        let mut partings = Vec::new();
        let samples: Vec<(f64, bool)> =
            own.knots[axis].resolving_cuts(4, 128).into_iter().map(|t| (t, is_covered(t))).collect();
        for Crossing { inside: covered, enters: covers_above } in crossings(&samples, is_covered) {
            let location = own.locate(parameter(covered));
            let speeds = [0, 1].map(|axis| norm(location.tangents[axis]));
            // Splines that coincide can part only at a knot of one of them, and then stay within the tolerance
            // for a little longer.
            let behind = |t: f64| (t - covered) * speeds[axis] * if covers_above { 1.0 } else { -1.0 };
            let knots = own.knots[axis].cuts(1).into_iter().chain(self.knots_beside(location.point, axis));
            let near = knots.filter(|&t| (0.0..=100.0 * self.tolerance).contains(&behind(t)) && is_covered(t));
            let at = near.min_by(|a, b| behind(*a).total_cmp(&behind(*b))).unwrap_or(covered);
            partings.push(Stretch { axis, at, range, covers_above, speeds });
        }
        partings
    }

    /// The face's parameter `axis` at the neighbour's knots around a point.
    fn knots_beside(&self, point: Point, axis: usize) -> Vec<f64> {
        let (here, mut found) = (self.neighbour.projector.project(point), Vec::new());
        let step = unit(self.face.projector.project(point).location.tangents[axis]);
        let alignment = |own: &usize| dot(unit(here.location.tangents[*own]), step).abs();
        let own = (0..self.face.dimension()).max_by(|a, b| alignment(a).total_cmp(&alignment(b))).unwrap_or(0);
        for knot in self.neighbour.projector.patch.knots[own].span_of(here.parameter[own]) {
            let on_knot = self.neighbour.point(on_line(own, knot, here.parameter[1 - own]));
            found.extend(self.foot(on_knot).map(|foot| foot.parameter[axis]));
        }
        found
    }
}
