//! A flat curve with samples that divide it into nearly straight spans, on which all searches start.

use super::plane::{between, determinant, left, turn};
use super::primitive::{EllipticArc, Primitive};
use crate::base::vector::{Bounds, Point, add, distance, dot, norm, scale, sub, unit};
use crate::geometry::build::affine::Affine;
use crate::geometry::build::coons;
use crate::spline::{Patch, Rule};
use serde::{Deserialize, Serialize};

/// The tangent turns by at most this angle along a span, unless the span has been halved `HALVINGS` times.
const SPAN_TURN: f64 = 0.4;
const HALVINGS: usize = 10;
/// A spline's tangent is taken this far inside its ends, where repeated control points leave it a direction.
const TANGENT_INSET: f64 = 1e-7;
/// The search for a root ends at a step of this size in the parameter.
const LAST_STEP: f64 = 1e-15;
/// An arc is a whole ellipse if it lacks no more than so many degrees.
const WHOLE_TURN_SLACK: f64 = 1e-7;
/// A spline is a line if its control points are within this share of its length of that line.
const STRAIGHTNESS: f64 = 1e-9;
/// Two arcs of a spline are one if they lie on one ellipse up to this share of their length.
const SAME_ELLIPSE: f64 = 1e-7;
/// An area takes so many Gauss points on each span.
const GAUSS_POINTS: usize = 5;

/// A sample is a point of a curve, with its parameter and its unit tangent.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sample {
    pub at: f64,
    pub point: Point,
    pub tangent: Point,
}

/// A span is the part of a curve between two of its samples.
#[derive(Clone, Copy)]
pub struct Span {
    pub from: Sample,
    pub to: Sample,
}

impl Span {
    pub fn chord(&self) -> Point {
        sub(self.to.point, self.from.point)
    }

    /// How far the curve may be from the chord.
    pub fn bulge(&self) -> f64 {
        0.6 * determinant(self.chord(), self.from.tangent).abs().max(determinant(self.chord(), self.to.tangent).abs())
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of([self.from.point, self.to.point]).grown(self.bulge())
    }

    pub fn turn(&self) -> f64 {
        turn(self.from.tangent, self.to.tangent)
    }
}

/// A curve is a primitive in the plane z = 0. Its first and last samples are exactly the vertices that it joins.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    pub primitive: Primitive,
    pub samples: Vec<Sample>,
    pub bounds: Bounds,
    pub length: f64,
    /// The angle by which the tangent turns, to the left and to the right together.
    pub bending: f64,
}

impl Curve {
    pub fn new(primitive: Primitive) -> Self {
        let cuts = match &primitive {
            Primitive::Line(_) => vec![0.0, 1.0],
            Primitive::Arc(arc) => {
                let spans = (arc.sweep().abs().to_radians() / SPAN_TURN).ceil().max(1.0);
                (0..=spans as usize).map(|index| index as f64 / spans).collect()
            }
            Primitive::Spline(patch) => patch.knots[0].resolving_cuts(patch.knots[0].degree, 4),
        };
        let mut curve = Self { primitive, samples: Vec::new(), bounds: Bounds::of([]), length: 0.0, bending: 0.0 };
        curve.samples.push(curve.sample(0.0));
        for &at in &cuts[1..] {
            curve.sample_up_to(curve.sample(at), HALVINGS);
        }
        let bulge = curve.spans().map(|span| span.bulge()).fold(0.0, f64::max);
        let Bounds { min, max } = Bounds::of(curve.samples.iter().map(|sample| sample.point)).grown(bulge);
        curve.bounds = Bounds { min: [min[0], min[1], 0.0], max: [max[0], max[1], 0.0] };
        curve.length = curve.spans().map(|span| norm(span.chord())).sum();
        curve.bending = curve.bending_until(1.0);
        curve
    }

    fn sample_up_to(&mut self, next: Sample, halvings: usize) {
        let last = self.end();
        if halvings > 0 && dot(last.tangent, next.tangent) < SPAN_TURN.cos() && last.point != next.point {
            self.sample_up_to(self.sample(0.5 * (last.at + next.at)), halvings - 1);
            self.sample_up_to(next, halvings - 1);
        } else {
            self.samples.push(next);
        }
    }

    pub fn line(from: Point, to: Point) -> Self {
        Self::new(Primitive::Line([from, to]))
    }

    /// The curves that a primitive has between its kinks. The parts of a spline that are lines or arcs become those.
    pub fn between_kinks(primitive: Primitive) -> Vec<Self> {
        let Primitive::Spline(spline) = &primitive else { return vec![Self::new(primitive)] };
        let mut curves = Vec::<Self>::new();
        for part in coons::between_kinks(spline) {
            let ends = [part.points[0], part.points[part.points.len() - 1]];
            let (chord, slack) = (sub(ends[1], ends[0]), STRAIGHTNESS * distance(ends[0], ends[1]).powi(2));
            let is_on_chord = |point: &Point| {
                let (aside, along) = (determinant(chord, sub(*point, ends[0])), dot(chord, sub(*point, ends[0])));
                aside.abs() < slack && (-slack..dot(chord, chord) + slack).contains(&along)
            };
            if part.points.iter().all(is_on_chord) {
                curves.push(Self::line(ends[0], ends[1]));
                continue;
            }
            for next in Primitive::arcs_of(&part).unwrap_or(vec![Primitive::Spline(part)]).into_iter().map(Self::new) {
                match curves.last().and_then(|last| last.continued_by(&next, SAME_ELLIPSE * next.length)) {
                    Some(longer) => *curves.last_mut().expect("it has been continued") = longer,
                    None => curves.push(next),
                }
            }
        }
        curves
    }

    pub fn sample(&self, at: f64) -> Sample {
        let [point, mut derivative] = self.primitive.locate(at);
        let inside = at.clamp(TANGENT_INSET, 1.0 - TANGENT_INSET);
        if inside != at && matches!(self.primitive, Primitive::Spline(_)) {
            derivative = self.primitive.locate(inside)[1];
        }
        Sample { at, point, tangent: unit(derivative) }
    }

    pub fn span(&self, index: usize) -> Span {
        Span { from: self.samples[index], to: self.samples[index + 1] }
    }

    pub fn start(&self) -> Sample {
        self.samples[0]
    }

    pub fn end(&self) -> Sample {
        self.samples[self.samples.len() - 1]
    }

    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        self.samples.windows(2).map(|pair| Span { from: pair[0], to: pair[1] })
    }

    pub fn is_line(&self) -> bool {
        matches!(self.primitive, Primitive::Line(_))
    }

    /// Whether this is a whole circle or ellipse, whose start is no vertex.
    pub fn is_whole_ellipse(&self) -> bool {
        matches!(self.primitive, Primitive::Arc(arc) if arc.sweep().abs() >= 360.0 - WHOLE_TURN_SLACK)
    }

    /// The angle from the first tangent to the last, which is positive if the curve turns left.
    pub fn net_turn(&self) -> f64 {
        self.spans().map(|span| span.turn()).sum()
    }

    pub fn bending_until(&self, at: f64) -> f64 {
        let share = |span: &Span| ((at - span.from.at) / (span.to.at - span.from.at)).clamp(0.0, 1.0);
        self.spans().map(|span| share(&span) * span.turn().abs()).sum()
    }

    /// The point at which the curve has done a `share` of its bending, or of its length if it is a line.
    pub fn after_bending(&self, share: f64) -> Sample {
        let mut rest = share * self.bending;
        for span in self.spans().filter(|_| !self.is_line()) {
            let own = span.turn().abs();
            if rest < own {
                return self.sample(span.from.at + rest / own * (span.to.at - span.from.at));
            }
            rest -= own;
        }
        self.sample(share)
    }

    /// The signed area that a ray from the `origin` sweeps as it follows the curve.
    pub fn swept_area(&self, origin: Point) -> f64 {
        let start = self.start().point;
        let mut twice = determinant(sub(start, origin), sub(self.end().point, origin));
        if !self.is_line() {
            let borders: Vec<f64> = self.samples.iter().map(|sample| sample.at).collect();
            let rule = Rule::on_cells(&borders, GAUSS_POINTS);
            for (&at, weight) in rule.points.iter().zip(&rule.weights) {
                let [point, derivative] = self.primitive.locate(at);
                twice += weight * determinant(sub(point, start), derivative);
            }
        }
        0.5 * twice
    }

    /// The zero of a function that changes its sign on a span, by the Illinois method.
    pub fn root(&self, Span { from: mut older, to: mut newer }: Span, function: impl Fn(&Sample) -> f64) -> Sample {
        let (mut old_value, mut new_value) = (function(&older), function(&newer));
        if old_value == 0.0 {
            return older;
        }
        for _ in 0..60 {
            let step = new_value * (older.at - newer.at) / (new_value - old_value);
            if step.abs() <= LAST_STEP || !step.is_finite() {
                break;
            }
            let next = self.sample(newer.at + step);
            let value = function(&next);
            if (value > 0.0) == (new_value > 0.0) {
                old_value *= 0.5;
            } else {
                (older, old_value) = (newer, new_value);
            }
            (newer, new_value) = (next, value);
        }
        newer
    }

    pub fn nearest_on(&self, span: Span, target: Point) -> Sample {
        let slope = |sample: &Sample| dot(sub(sample.point, target), sample.tangent);
        if slope(&span.from) < 0.0 && slope(&span.to) > 0.0 {
            self.root(span, slope)
        } else if distance(span.from.point, target) <= distance(span.to.point, target) {
            span.from
        } else {
            span.to
        }
    }

    pub fn nearest(&self, target: Point) -> Sample {
        let apart = |sample: &Sample| distance(sample.point, target);
        let mut best = *self.samples.iter().min_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap_or(&self.start());
        for span in self.spans() {
            if span.bounds().distance_to(target) < apart(&best) {
                let own = self.nearest_on(span, target);
                best = if apart(&own) < apart(&best) { own } else { best };
            }
        }
        best
    }

    pub fn distance_to(&self, target: Point) -> f64 {
        distance(self.nearest(target).point, target)
    }

    /// How far the curve gets from a point.
    pub fn reach_from(&self, point: Point) -> f64 {
        self.samples.iter().map(|sample| distance(sample.point, point)).fold(0.0, f64::max)
    }

    /// The direction from the start to where the curve first is at a `radius` from it. Unlike their tangents, such
    /// directions tell apart curves that touch.
    pub fn heading(&self, radius: f64) -> Point {
        let start = self.start().point;
        let excess = |sample: &Sample| distance(sample.point, start) - radius;
        let leaving = self.spans().find(|span| excess(&span.to) > 0.0);
        unit(sub(leaving.map_or(self.end(), |span| self.root(span, excess)).point, start))
    }

    /// The knot of a spline that lies within `reach` of a sample, or else that sample. A part that ended just beside a
    /// knot would have a sliver for a span.
    pub fn snapped(&self, sample: Sample, reach: f64) -> Sample {
        let Primitive::Spline(patch) = &self.primitive else { return sample };
        let inner_knots = patch.knots[0].span_of(sample.at).into_iter().filter(|&knot| 0.0 < knot && knot < 1.0);
        inner_knots.map(|at| self.sample(at)).find(|knot| distance(knot.point, sample.point) <= reach).unwrap_or(sample)
    }

    pub fn part(&self, from: Sample, to: Sample) -> Self {
        Self::with_ends(self.primitive.part([from.at, to.at]), [from.point, to.point])
    }

    pub fn reversed(&self) -> Self {
        self.part(self.end(), self.start())
    }

    /// The primitive with its ends moved a little, onto two vertices. An arc keeps its shape.
    pub fn with_ends(primitive: Primitive, ends: [Point; 2]) -> Self {
        let mut curve = Self::new(match primitive {
            Primitive::Line(_) => Primitive::Line(ends),
            Primitive::Arc(arc) if arc.sweep().abs() > 300.0 => primitive,
            Primitive::Arc(_) => {
                let map = similarity([0.0, 1.0].map(|at| primitive.locate(at)[0]), ends);
                primitive.moved(&map)
            }
            Primitive::Spline(patch) => Primitive::Spline(with_end_points(patch, ends)),
        });
        let last = curve.samples.len() - 1;
        [curve.samples[0].point, curve.samples[last].point] = ends;
        curve
    }

    /// This curve and the next as one, if they lie on one line or one ellipse up to a `tolerance`.
    pub fn continued_by(&self, next: &Self, tolerance: f64) -> Option<Self> {
        if dot(self.end().tangent, next.start().tangent) <= 0.0 {
            return None;
        }
        let ends = [self.start().point, next.end().point];
        let whole = match (&self.primitive, &next.primitive) {
            (Primitive::Line(_), Primitive::Line(_)) => Primitive::Line(ends),
            (Primitive::Arc(_), Primitive::Arc(_)) if self.length < 0.5 * next.length => {
                return Some(next.reversed().continued_by(&self.reversed(), tolerance)?.reversed());
            }
            (Primitive::Arc(arc), Primitive::Arc(_)) => {
                let angle = |span: Span| turn(arc.in_own_frame(span.from.point), arc.in_own_frame(span.to.point));
                let mut sweep = arc.sweep() + next.spans().map(angle).sum::<f64>().to_degrees();
                if distance(ends[0], ends[1]) <= tolerance {
                    sweep = 360.0 * (sweep / 360.0).round();
                }
                Primitive::Arc(EllipticArc { angles: [arc.angles[0], arc.angles[0] + sweep], ..*arc })
            }
            _ => return None,
        };
        if matches!(whole, Primitive::Arc(arc) if !(..=360.0 + WHOLE_TURN_SLACK).contains(&arc.sweep().abs())) {
            return None;
        }
        let unmoved = Self::new(whole.clone());
        let witnesses = [0.0, 0.3, 0.7, 1.0].map(|at| next.sample(at).point);
        witnesses.iter().all(|&point| unmoved.distance_to(point) <= tolerance).then(|| Self::with_ends(whole, ends))
    }

    pub fn nurbs(&self) -> Patch {
        with_end_points(self.primitive.nurbs(), [self.start().point, self.end().point])
    }
}

fn with_end_points(mut patch: Patch, ends: [Point; 2]) -> Patch {
    let last = patch.points.len() - 1;
    [patch.points[0], patch.points[last]] = ends;
    patch
}

/// The rotation, scaling and translation that maps one pair of points onto another.
fn similarity(from: [Point; 2], to: [Point; 2]) -> Affine {
    let [old, new] = [from, to].map(|ends| sub(ends[1], ends[0]));
    let noise = Bounds::of(from).round_off();
    if norm(old) <= noise || (0..2).all(|end| distance(from[end], to[end]) <= noise) {
        return Affine::IDENTITY;
    }
    let first_row = scale([dot(old, new), -determinant(old, new), 0.0], 1.0 / dot(old, old));
    let linear = Affine { rows: [first_row, left(first_row), [0.0, 0.0, 1.0]], shift: [0.0; 3] };
    let [old_middle, new_middle] = [from, to].map(|ends| between(ends[0], ends[1], 0.5));
    Affine { shift: add(new_middle, scale(linear.at(old_middle), -1.0)), ..linear }
}

/// The area inside a closed chain of curves, which is positive if it runs anticlockwise.
pub fn area<'a>(curves: impl IntoIterator<Item = &'a Curve>) -> f64 {
    let mut origin = None;
    curves.into_iter().map(|curve| curve.swept_area(*origin.get_or_insert(curve.start().point))).sum()
}
