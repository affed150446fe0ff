//! Finds the curves that an edge in space has in the chart of its surface. Files often lack those, or have them wrong.

use super::arc_length::ArcLength;
use super::chart::Chart;
use super::fit::{self, Fit};
use crate::base::vector::{self, Point, add, distance, dot, scale, sub, unit};
use crate::geometry::Affine;
use crate::geometry::build::coons;
use crate::geometry::drawing::{Curve, Primitive};
use crate::spline::{Patch, Projector};

/// An edge is followed through so many points, and more if it has many spans.
const LEAST_STEPS: usize = 48;
const MOST_STEPS: usize = 400;
/// Those points tell the turns of a helix apart only if it has few.
const MOST_TURNS: usize = 20;
/// An edge is uneven in the chart if one of those steps is so many times as long there as their mean.
const UNEVEN: f64 = 3.0;
/// The direction in which an edge reaches a pole is taken from points this share of its length away.
const BESIDE_POLE: f64 = 2e-3;
/// The tangent at any other end is taken from a point this share away. A control point is moved onto it by at most so
/// many times the precision.
const BESIDE_END: f64 = 1e-5;
const MOST_ALIGNMENT: f64 = 10.0;

/// This traces the edges of one face.
pub struct Tracer<'a> {
    pub chart: &'a Chart,
    /// An edge that stays this near to a parameter line is that line, and one that comes this near to a pole meets it.
    pub snap: f64,
    /// How far any other curve may be from its edge.
    pub precision: f64,
    /// The furthest that an end of an edge has been moved onto a parameter line so far.
    pub largest_shift: f64,
}

impl Tracer<'_> {
    /// The curves of an edge, with a copy for each turn of a closed direction in which they reach the rectangle.
    pub fn curves(&mut self, edge: &Patch) -> Result<Vec<Curve>, String> {
        let mut curves = Vec::new();
        for part in Vec::from_iter(coons::between_kinks(edge).iter().flat_map(|part| self.between_poles(part))) {
            let curve = Curve::new(self.primitive(&part)?);
            let turns = [0, 1].map(|axis| {
                let (size, reach) = (self.chart.size[axis], curve.bounds.grown(self.snap));
                let ends = [(-reach.max[axis] / size).ceil(), ((size - reach.min[axis]) / size).floor()];
                if self.chart.is_closed[axis] { ends[0] as i32..=ends[1] as i32 } else { 0..=0 }
            });
            if turns.iter().any(|own| own.clone().nth(MOST_TURNS).is_some()) {
                return Err(format!(
                    "has an edge that winds round its surface more than the limit of {MOST_TURNS} times"
                ));
            }
            for (along_u, along_v) in turns[0].clone().flat_map(|u| turns[1].clone().map(move |v| (u, v))) {
                let shift = [f64::from(along_u) * self.chart.size[0], f64::from(along_v) * self.chart.size[1], 0.0];
                curves.push(Curve::new(curve.primitive.clone().moved(&Affine::translation(shift))));
            }
        }
        Ok(curves)
    }

    /// Divides an edge where it passes through a pole.
    fn between_poles(&self, edge: &Patch) -> Vec<Patch> {
        let mut cuts = vec![0.0, 1.0];
        for &(_, pole) in &self.chart.poles {
            let is_at_end =
                [coons::start(edge), coons::end(edge)].iter().any(|&end| distance(end, pole) <= 2.0 * self.snap);
            let found = Projector::new(edge.clone()).project(pole);
            cuts.extend((found.distance <= self.snap && !is_at_end).then_some(found.parameter[0]));
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2).map(|range| edge.segment([range[0], range[1]])).collect()
    }

    /// The coordinates of the point at a `share` of an edge's length, without whole turns.
    fn locate(&self, along: &dyn Fn(f64) -> Point, share: f64) -> Point {
        let point = along(share);
        let Some(&(side, _)) = self.chart.poles.iter().find(|(_, pole)| distance(point, *pole) <= 2.0 * self.snap)
        else {
            return self.chart.locate(point);
        };
        let step = if share < 0.5 { BESIDE_POLE } else { -BESIDE_POLE };
        let [near, far] = [1.0, 2.0].map(|steps| self.chart.locate(along(share + steps * step)));
        let mut at = add(near, sub(near, self.chart.unwrapped(far, near)));
        at[side.axis()] = self.chart.level(side);
        at
    }

    fn primitive(&mut self, edge: &Patch) -> Result<Primitive, String> {
        let (along, chart) = (fit::by_length(edge), self.chart);
        let steps = (2 * edge.points.len()).clamp(LEAST_STEPS, MOST_STEPS);
        let mut path = vec![self.locate(&along, 0.0)];
        for step in 1..=steps {
            path.push(chart.unwrapped(self.locate(&along, step as f64 / steps as f64), path[step - 1]));
        }
        for axis in 0..2 {
            let level = self.snapped(axis, scale(add(path[steps / 3], path[2 * steps / 3]), 0.5)[axis]);
            let onto_line = |mut at: Point| {
                at[axis] = level;
                at
            };
            // The distance is taken in space, since a coordinate means little beside a pole.
            let shift = |at: Point| distance(chart.point(at), chart.point(onto_line(at)));
            if path.iter().all(|&at| shift(at) <= self.snap) {
                self.largest_shift = self.largest_shift.max(shift(path[0])).max(shift(path[steps]));
                return Ok(Primitive::Line([path[0], path[steps]].map(onto_line)));
            }
        }
        let mapping =
            |t: Point| chart.unwrapped(self.locate(&along, t[0]), path[(t[0] * steps as f64).round() as usize]);
        let apart = |a: Point, b: Point| distance(chart.point(a), chart.point(b));
        let fitted = |mapping: &dyn Fn(Point) -> Point| {
            fit::spline(fit::single_span(1, fit::CURVE_DEGREE), self.precision, mapping, &apart)
        };
        let Fit { patch: mut curve, mut error } = fitted(&mapping);
        // Beside a pole, a short part of an edge is long in the chart. Patches need a parameter that is even there.
        let strides = || path.windows(2).map(|pair| distance(pair[0], pair[1]));
        if strides().fold(0.0, f64::max) > UNEVEN * strides().sum::<f64>() / steps as f64 {
            let lengths = ArcLength::of_curve(&curve);
            Fit { patch: curve, error } = fitted(&|t| mapping([lengths.parameter(t[0] * lengths.total()); 3]));
        }
        if error > fit::WORST_MISS * self.precision {
            return Err(format!(
                "has an edge near {} that cannot be followed on its surface",
                vector::show(along(0.5), 3)
            ));
        }
        // Where two edges touch at a tip, the error of a fit's tangent would make them cross.
        let last = curve.points.len() - 1;
        for (end, next, beside) in [(0, 1, BESIDE_END), (last, last - 1, 1.0 - BESIDE_END)] {
            let (origin, inner) = (curve.points[end], curve.points[next]);
            let tangent = unit(sub(mapping([beside; 3]), origin));
            let aligned = add(origin, scale(tangent, dot(sub(inner, origin), tangent)));
            if apart(aligned, inner) <= MOST_ALIGNMENT * self.precision {
                curve.points[next] = aligned;
            }
        }
        Ok(Primitive::Spline(curve))
    }

    /// A coordinate, or that of a side of the rectangle if it is as good as on that.
    fn snapped(&self, axis: usize, level: f64) -> f64 {
        let side = self.chart.size[axis] * (level / self.chart.size[axis]).round();
        if (level - side).abs() <= self.snap { side } else { level }
    }
}
