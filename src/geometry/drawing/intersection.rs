//! Where curves cross and touch lines and each other, and which points they enclose.

use super::curve::{Curve, Sample, Span};
use super::plane::{between, determinant, turn};
use crate::base::limits;
use crate::base::vector::{self, Point, distance, dot, norm, sub};
use std::f64::consts::PI;

/// Two curves touch, and do not cross, where the sine of the angle between them is below this.
const TANGENCY: f64 = 1e-6;

/// This is the signed distance of a point of a curve from something else, with its derivative by arc length.
#[derive(Clone, Copy)]
struct Height {
    value: f64,
    slope: f64,
}

/// An event is a zero or an extremum of a curve's distance from something else.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Crossing,
    Extremum,
}

/// Visits the events on a span, which must be so short that it has one extremum at most.
fn visit_events(curve: &Curve, span: Span, height: &impl Fn(&Sample) -> Height, visit: &mut impl FnMut(Sample, Event)) {
    let crossing = |span: Span, visit: &mut dyn FnMut(Sample, Event)| {
        if (height(&span.from).value > 0.0) != (height(&span.to).value > 0.0) {
            visit(curve.root(span, |sample| height(sample).value), Event::Crossing);
        }
    };
    if height(&span.from).slope * height(&span.to).slope >= 0.0 {
        return crossing(span, visit);
    }
    let extremum = curve.root(span, |sample| height(sample).slope);
    visit(extremum, Event::Extremum);
    crossing(Span { to: extremum, ..span }, visit);
    crossing(Span { from: extremum, ..span }, visit);
}

/// A ray is a straight line with an origin and a direction of length one.
#[derive(Clone, Copy)]
pub struct Ray {
    pub origin: Point,
    pub direction: Point,
}

impl Ray {
    /// How far a point is ahead of the origin.
    pub fn along(&self, point: Point) -> f64 {
        dot(sub(point, self.origin), self.direction)
    }

    /// How far a point is to the left of the line.
    pub fn aside(&self, point: Point) -> f64 {
        determinant(self.direction, sub(point, self.origin))
    }

    /// Visits the points at which a curve crosses the line, and those at which it passes close by.
    pub fn visit(&self, curve: &Curve, mut visit: impl FnMut(Sample, Event)) {
        let height = |sample: &Sample| Height {
            value: self.aside(sample.point),
            slope: determinant(self.direction, sample.tangent),
        };
        for span in curve.spans() {
            let [from, to] = [span.from, span.to].map(|sample| self.aside(sample.point));
            if from * to <= 0.0 || from.abs().min(to.abs()) <= 4.0 * span.bulge() {
                visit_events(curve, span, &height, &mut visit);
            }
        }
    }

    /// The first point beyond the distance `least` at which the ray crosses a curve from the curve's left to its right,
    /// with the label of that curve.
    pub fn exit<'a, T>(&self, curves: impl Iterator<Item = (T, &'a Curve)>, least: f64) -> Option<(T, Sample)>
    where
        T: Copy,
    {
        let (mut found, mut most) = (None, f64::INFINITY);
        for (label, curve) in curves {
            let (centre, radius) = (between(curve.bounds.min, curve.bounds.max, 0.5), 0.5 * curve.bounds.diagonal());
            if self.aside(centre).abs() > 1.01 * radius || !(-radius..most + radius).contains(&self.along(centre)) {
                continue;
            }
            self.visit(curve, |sample, event| {
                let is_exit = event == Event::Crossing && determinant(self.direction, sample.tangent) > 0.0;
                if is_exit && (least..most).contains(&self.along(sample.point)) {
                    (found, most) = (Some((label, sample)), self.along(sample.point));
                }
            });
        }
        found
    }
}

/// Whether a point lies inside a closed chain of curves.
pub fn encloses<'a>(curves: impl IntoIterator<Item = &'a Curve>, point: Point) -> bool {
    let of_curve = |curve: &Curve| curve.spans().map(|span| subtended(curve, span, point, 40)).sum::<f64>();
    curves.into_iter().map(of_curve).sum::<f64>().abs() > PI
}

/// The angle under which a point sees a span. That is the chord's, unless the point may lie between the two.
fn subtended(curve: &Curve, span: Span, point: Point, halvings: usize) -> f64 {
    let is_far = distance(point, between(span.from.point, span.to.point, 0.5)) > 0.6 * norm(span.chord());
    if is_far || curve.is_line() || halvings == 0 {
        return turn(sub(span.from.point, point), sub(span.to.point, point));
    }
    let middle = curve.sample(0.5 * (span.from.at + span.to.at));
    let halves = [Span { to: middle, ..span }, Span { from: middle, ..span }];
    halves.into_iter().map(|half| subtended(curve, half, point, halvings - 1)).sum()
}

/// This is a point at which two curves are within the tolerance of each other.
#[derive(Clone, Copy)]
struct Contact {
    /// The parameter on the first curve.
    at: f64,
    point: Point,
    /// The sine of the angle between the curves.
    sine: f64,
    is_crossing: bool,
    is_end: bool,
}

/// The points at which two spans cross or come closest, if they are within the `tolerance` there.
fn span_contacts(curves: [&Curve; 2], spans: [Span; 2], tolerance: f64, found: &mut Vec<Contact>) {
    // The distance from the longer span is smooth all along the shorter one.
    let short = usize::from(norm(spans[1].chord()) < norm(spans[0].chord()));
    let (walker, span) = (curves[short], spans[short]);
    let foot = |sample: &Sample| curves[1 - short].nearest_on(spans[1 - short], sample.point);
    let height = |sample: &Sample| {
        let Sample { point, tangent, .. } = foot(sample);
        Height { value: determinant(tangent, sub(sample.point, point)), slope: determinant(tangent, sample.tangent) }
    };
    let mut keep = |sample: Sample, event: Event| {
        let foot = foot(&sample);
        if distance(foot.point, sample.point) <= tolerance {
            let (at, sine) = ([sample, foot][short].at, determinant(foot.tangent, sample.tangent).abs());
            found.push(Contact { at, point: sample.point, sine, is_crossing: event == Event::Crossing, is_end: false });
        }
    };
    let steps = if curves.iter().all(|curve| curve.is_line()) { 1 } else { 3 };
    let mut from = span.from;
    keep(from, Event::Extremum);
    for step in 1..=steps {
        let to = walker.sample(span.from.at + (span.to.at - span.from.at) * f64::from(step) / f64::from(steps));
        visit_events(walker, Span { from, to }, &height, &mut keep);
        keep(to, Event::Extremum);
        from = to;
    }
}

/// The positions of the spans of two curves whose boxes are within `reach` of each other. `skipped` says how many spans
/// of the second curve a span of the first is not compared with.
fn near_spans(curves: [&Curve; 2], reach: f64, skipped: impl Fn(usize) -> usize) -> Result<Vec<[usize; 2]>, String> {
    let [first, second] = curves;
    let (most, mut pairs) = (limits::NEAR_SPANS * (first.samples.len() + second.samples.len()), Vec::new());
    for (index, bounds) in first.spans().map(|span| span.bounds()).enumerate() {
        if bounds.distance(&second.bounds) > reach {
            continue;
        }
        let others = second.spans().enumerate().skip(skipped(index));
        pairs.extend(
            others.filter(|(_, span)| span.bounds().distance(&bounds) <= reach).map(|(other, _)| [index, other]),
        );
        if pairs.len() > most {
            return Err(format!("its curves are tangled near {}", vector::show(bounds.min, 2)));
        }
    }
    Ok(pairs)
}

/// The points at which two curves cross or touch, away from their ends. A stretch along which they stay within the
/// `tolerance` of each other counts once.
pub fn meeting_points(first: &Curve, second: &Curve, tolerance: f64) -> Result<Vec<Point>, String> {
    let mut contacts = Vec::new();
    for [own, other] in near_spans([first, second], tolerance, |_| 0)? {
        span_contacts([first, second], [first.span(own), second.span(other)], tolerance, &mut contacts);
    }
    if contacts.is_empty() {
        return Ok(Vec::new());
    }
    for curve in [first, second].into_iter().filter(|curve| !curve.is_whole_ellipse()) {
        for Sample { point, .. } in [curve.start(), curve.end()] {
            let foot = first.nearest(point);
            if distance(foot.point, point).max(second.distance_to(point)) <= tolerance {
                contacts.push(Contact { at: foot.at, point, sine: 0.0, is_crossing: false, is_end: true });
            }
        }
    }
    contacts.sort_by(|a, b| a.at.total_cmp(&b.at));
    let stay_together = |a: &Contact, b: &Contact| {
        let point = |share: f64| first.sample(a.at + share * (b.at - a.at)).point;
        [0.5, 0.2, 0.8].into_iter().all(|share| second.distance_to(point(share)) <= tolerance)
    };
    let stretches = contacts.chunk_by(stay_together).filter(|stretch| !stretch.iter().any(|contact| contact.is_end));
    let best = |stretch: &[Contact]| {
        let flattest = stretch.iter().min_by(|a, b| a.sine.total_cmp(&b.sine))?;
        let crossing = stretch.iter().find(|contact| contact.is_crossing && flattest.sine > TANGENCY);
        Some(crossing.unwrap_or(flattest).point)
    };
    Ok(stretches.filter_map(best).collect())
}

/// The points at which a spline crosses itself.
pub fn self_crossings(curve: &Curve, tolerance: f64) -> Result<Vec<Point>, String> {
    let mut contacts = Vec::new();
    // A curve that bends less cannot come back to itself.
    if curve.bending > PI {
        for pair in near_spans([curve, curve], 0.0, |index| index + 2)? {
            span_contacts([curve, curve], pair.map(|index| curve.span(index)), tolerance, &mut contacts);
        }
    }
    // Spans that nearly follow each other have the same direction.
    let crosses = |contact: &&Contact| contact.is_crossing && contact.sine > 0.01;
    Ok(contacts.iter().filter(crosses).map(|contact| contact.point).collect())
}
