//! Chooses where a surface that closes on itself is cut open, and where a sphere has its poles.

use crate::base::vector::{Point, cross, dot, indices, norm, sub, unit};

/// A seam that passes a vertex or a turning point within so many degrees leaves a sliver.
const CLEARANCE: f64 = 12.0;
/// Angles are the same within so many degrees.
const SAME_ANGLE: f64 = 1e-3;
/// An edge ends at a turning point if its last step is below this share of its longest. A seam would touch it there.
const TURNING: f64 = 0.2;
/// An edge follows a parameter line of a sphere if it leaves that by no more than this share of the radius.
const ON_LINE: f64 = 1e-6;
/// So many of the edges propose a seam or an axis.
const PROPOSALS: usize = 24;

/// The difference between two angles in degrees, from −180 to 180.
fn difference(from: f64, to: f64) -> f64 {
    (to - from + 180.0).rem_euclid(360.0) - 180.0
}

/// How badly a seam suits an edge that runs through these angles.
fn cost(seam: f64, edge: &[f64]) -> f64 {
    let (mut cost, mut earlier_step) = (0.0, 0.0);
    let nearness = |angle: f64| (1.0 - difference(seam, angle).abs() / CLEARANCE).max(0.0);
    for pair in edge.windows(2) {
        let (step, ahead) = (difference(pair[0], pair[1]), difference(pair[0], seam + SAME_ANGLE));
        cost += f64::from((ahead > 0.0) != (ahead > step));
        if step.abs() > SAME_ANGLE && step * std::mem::replace(&mut earlier_step, step) < 0.0 {
            cost += 4.0 * nearness(pair[0]);
        }
    }
    let strides: Vec<f64> = edge.windows(2).map(|pair| difference(pair[0], pair[1]).abs()).collect();
    let longest = strides.iter().copied().fold(0.0, f64::max);
    for (&end, &stride) in edge.first().zip(strides.first()).into_iter().chain(edge.last().zip(strides.last())) {
        let is_turning = longest > SAME_ANGLE && stride < TURNING * longest;
        cost += match difference(seam, end).abs() < SAME_ANGLE {
            _ if is_turning => 2.0 * nearness(end),
            true => -0.01,
            false => nearness(end),
        };
    }
    cost
}

/// Angles for a seam, with the best first. Each of the `edges` is given by the angles of points along it.
pub fn ranked(edges: &[Vec<f64>]) -> Vec<f64> {
    let vertices = edges.iter().take(PROPOSALS).filter_map(|edge| edge.first().copied());
    let candidates = (0..24).map(|step| 15.0 * f64::from(step)).chain(vertices);
    let mut costs: Vec<(f64, f64)> =
        candidates.map(|seam| (edges.iter().map(|edge| cost(seam, edge)).sum(), seam)).collect();
    // The costs are rounded, so that round-off does not choose between equal seams.
    costs.sort_by_key(|(cost, _)| (1e3 * cost).round() as i64);
    costs.into_iter().map(|(_, seam)| seam).collect()
}

/// The ends of the segments of an arc over a `whole` range of degrees. The range that the `edges` cover gets segments
/// of its own, so that a face that fills this range has no more knots than it needs.
pub fn breaks([start, end]: [f64; 2], edges: &[Vec<f64>]) -> Vec<f64> {
    /// No segment is shorter than so many degrees.
    const SHORTEST: f64 = 0.5;
    let inside = |angle: f64| start + (angle - start + SAME_ANGLE).rem_euclid(360.0) - SAME_ANGLE;
    let steps = || edges.iter().flat_map(|edge| edge.windows(2));
    let mut ends = vec![start];
    if steps().all(|pair| (inside(pair[1]) - inside(pair[0])).abs() < 180.0) {
        let angles = || edges.iter().flatten().map(|&angle| inside(angle));
        for angle in [angles().fold(end, f64::min), angles().fold(start, f64::max)] {
            ends.extend((angle - ends[ends.len() - 1] > SHORTEST && end - angle > SHORTEST).then_some(angle));
        }
    }
    ends.push(end);
    ends
}

/// The axis of a sphere about the origin. It is one for which all `edges` are parameter lines, or else one whose poles
/// are far from them.
pub fn axis_of_sphere(radius: f64, edges: &[Vec<Point>]) -> Point {
    let normal = |edge: &Vec<Point>| {
        let [first, second, third] = [0, 1, 2].map(|part| edge[part * edge.len() / 3]);
        unit(cross(sub(second, first), sub(third, first)))
    };
    let proposed = edges.iter().take(PROPOSALS).map(normal).filter(|axis| norm(*axis) > 0.5);
    let is_on_line = |axis: Point, edge: &Vec<Point>| {
        let is_level = |normal: Point, level: f64| {
            edge.iter().all(|&point| (dot(point, normal) - level).abs() <= ON_LINE * radius)
        };
        is_level(axis, dot(edge[0], axis)) || (is_level(normal(edge), 0.0) && dot(normal(edge), axis).abs() <= ON_LINE)
    };
    let mut candidates: Vec<Point> = [[0.0, 0.0, 1.0]].into_iter().chain(proposed).collect();
    if let Some(&axis) = candidates.iter().find(|&&axis| edges.iter().all(|edge| is_on_line(axis, edge))) {
        return axis;
    }
    candidates.extend(indices([5, 5, 3]).map(|[x, y, z]| unit([x as f64 - 2.0, y as f64 - 2.0, z as f64 + 0.01])));
    let reach = |axis: &Point| edges.iter().flatten().map(|&point| dot(point, *axis).abs()).fold(0.0, f64::max);
    let reaches = candidates.into_iter().map(|axis| (reach(&axis), axis));
    reaches.min_by_key(|(reach, _)| (1e3 * reach / radius).round() as i64).map_or([0.0, 0.0, 1.0], |best| best.1)
}
