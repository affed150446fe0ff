//! The part of a profile that a surface of revolution needs. Files give a whole ellipse for a dome, whose surface would
//! then cover itself twice.

use crate::base::bisection::last_inside;
use crate::base::vector::{Point, distance, dot, unit};
use crate::geometry::build::coons;
use crate::geometry::cad::sampling::samples;
use crate::spline::{Patch, Projector};

/// A point is on the axis, and two ends are one, within this share of the profile's size.
const SAME_POINT: f64 = 1e-7;
/// Two parts fit a face equally well within this share.
const SAME_FIT: f64 = 1e-3;
/// The parameter at which a profile crosses the axis is found to this precision.
const CROSSING_PRECISION: f64 = 1e-15;

/// The parts of a curve between the points at which it passes through the z axis.
fn between_crossings(curve: &Patch) -> Vec<Patch> {
    let (tolerance, at) = (SAME_POINT * curve.bounds().diagonal(), |t: f64| curve.point([t, 0.5, 0.5]));
    let (steps, radial) = (curve.knots[0].resolving_cuts(3, 31), |t: f64| [at(t)[0], at(t)[1], 0.0]);
    let outermost = steps.iter().map(|&t| radial(t)).max_by(|a, b| dot(*a, *a).total_cmp(&dot(*b, *b)));
    let is_ahead = |t: f64| dot(radial(t), unit(outermost.unwrap_or_default())) > 0.0;
    let mut cuts = vec![0.0];
    for pair in steps.windows(2).filter(|pair| is_ahead(pair[0]) != is_ahead(pair[1])) {
        let crossing = last_inside(pair[0], pair[1], CROSSING_PRECISION, |t| is_ahead(t) == is_ahead(pair[0]));
        let is_same = |knot: &f64| distance(at(*knot), at(crossing)) <= tolerance;
        let cut = curve.knots[0].span_of(crossing).into_iter().find(is_same).unwrap_or(crossing);
        if distance(radial(cut), [0.0; 3]) <= tolerance && cuts[cuts.len() - 1] < cut && cut < 1.0 {
            cuts.push(cut);
        }
    }
    cuts.push(1.0);
    let mut parts: Vec<Patch> = cuts.windows(2).map(|pair| curve.segment([pair[0], pair[1]])).collect();
    let is_closed_off_axis = distance(at(0.0), at(1.0)) <= tolerance && distance(radial(0.0), [0.0; 3]) > tolerance;
    if let [first, .., last] = &parts[..]
        && is_closed_off_axis
        && let Ok(joined) = coons::joined(&[last.clone(), first.clone()])
    {
        parts.pop();
        parts[0] = joined;
    }
    parts
}

/// The part on one side of the z axis whose surface holds the `edges` of a face. Of two that are mirror images, it is
/// the one nearer to those.
pub fn part_for(curve: &Patch, edges: &[Vec<Point>]) -> Patch {
    let (parts, size) = (between_crossings(curve), curve.bounds().diagonal());
    let points = || edges.iter().flatten().step_by(1 + edges.len() / 4);
    let rank = |part: &Patch| {
        let middle = part.point([0.5; 3]);
        let ([cos, sin, _], projector) = (unit([middle[0], middle[1], 0.0]), Projector::new(part.clone()));
        let turned = |point: &Point| [cos * point[0].hypot(point[1]), sin * point[0].hypot(point[1]), point[2]];
        let miss = points().map(|point| projector.project(turned(point)).distance).fold(0.0, f64::max);
        let nearness = |own: Point| points().map(|&point| distance(point, own)).fold(size, f64::min);
        (
            (miss / (SAME_FIT * size)) as u64,
            samples(std::slice::from_ref(part), 8).into_iter().map(nearness).sum::<f64>().to_bits(),
        )
    };
    match &parts[..] {
        [_] => curve.clone(),
        _ => parts.iter().min_by_key(|part| rank(part)).unwrap_or(curve).clone(),
    }
}
