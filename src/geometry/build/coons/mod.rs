//! Fills a flat outline with a Coons patch, whose sides are exactly its curves.

mod outline;

pub use outline::{Outline, between_kinks, chained, end, reversed, reversed_chain, start};

use crate::base::limits::MAPPING_POINTS;
use crate::base::vector::{self, Point, add, cross, distance, dot, indices, norm, scale, sub, unit};
use crate::spline::{Knots, Patch, WHOLE};

/// Knots of opposite sides that are this near are one.
const SAME_KNOT: f64 = 1e-7;
/// A normal may point against the mean normal by this share of the mean's length before the patch counts as folded.
const FOLD_NOISE: f64 = 1e-4;

/// Fills an outline, with u running along its first side. An error says what the face has that it should not.
pub fn patch(outline: &Outline) -> Result<Patch, String> {
    let mut sides = outline.sides.iter().map(|chain| joined(chain)).collect::<Result<Vec<_>, _>>()?;
    // A triangle is a patch with one side collapsed, and not every corner serves for that.
    let choices = if sides.len() == 3 { 3 } else { 1 };
    for _ in 0..choices {
        let patch = filled(&sides)?;
        if !folds(&patch) {
            return Ok(patch);
        }
        sides.rotate_left(1);
    }
    Err("is too far from convex for one patch, which would fold".into())
}

/// The Coons patch between four curves that follow each other around its rim. It may fold.
pub fn between(sides: &[Patch]) -> Result<Patch, String> {
    filled(&sides.iter().map(with_unit_ends).collect::<Vec<_>>())
}

pub fn curve(knots: Knots, points: Vec<Point>, weights: Vec<f64>) -> Patch {
    Patch { knots: [knots, Knots::constant(), Knots::constant()], points, weights }
}

fn in_knots(curve: &Patch, knots: Knots) -> Patch {
    curve.represented(&[knots, Knots::constant(), Knots::constant()], WHOLE)
}

/// The same curve with the weight 1 at both ends. The change of parameter is t → a t / (1 + (a − 1) t).
fn with_unit_ends(given: &Patch) -> Patch {
    let (Knots { degree, values }, weights) = (&given.knots[0], &given.weights);
    let a = (weights[weights.len() - 1] / weights[0]).powf(1.0 / *degree as f64);
    let denominator = |t: &f64| 1.0 - t + a * t;
    let weight =
        |i: usize| weights[i] / weights[0] / values[i + 1..=i + degree].iter().map(denominator).product::<f64>();
    let knots = Knots { degree: *degree, values: values.iter().map(|t| a * t / denominator(t)).collect() };
    curve(knots, given.points.clone(), (0..weights.len()).map(weight).collect())
}

fn length(curve: &Patch) -> f64 {
    let cuts = curve.knots[0].resolving_cuts(2, 8);
    cuts.windows(2).map(|t| distance(curve.point([t[0], 0.5, 0.5]), curve.point([t[1], 0.5, 0.5]))).sum()
}

/// Joins a chain of curves into one. Each takes a share of the parameter range in proportion to its length.
pub fn joined(chain: &[Patch]) -> Result<Patch, String> {
    let degree = chain.iter().map(|piece| piece.knots[0].degree).max().unwrap_or(1);
    let total: f64 = chain.iter().map(length).sum();
    let (mut knots, mut points, mut weights) = (Vec::new(), vec![start(&chain[0])], vec![1.0]);
    let mut from = 0.0;
    for piece in chain {
        let (share, piece) = (length(piece) / total, with_unit_ends(piece));
        let piece = in_knots(&piece, piece.knots[0].elevated(degree));
        if points.len() > 1 {
            knots.extend(std::iter::repeat_n(from, degree));
        }
        knots.extend(piece.knots[0].interior().iter().map(|t| from + share * t));
        points.extend(&piece.points[1..]);
        weights.extend(&piece.weights[1..]);
        from += share;
    }
    let whole = curve(Knots::open(degree, knots), points, weights);
    let is_resolved =
        whole.knots[0].values.windows(degree + 2).all(|knots| knots[degree + 1] - knots[0] > 10.0 * SAME_KNOT);
    if is_resolved && whole.check_values().is_ok() {
        return Ok(whole);
    }
    Err(format!("has a side from {} with a piece that is too short or too uneven", vector::show(start(&whole), 3)))
}

/// Rewrites two curves in one common degree and knot vector.
fn matched(first: &Patch, second: &Patch) -> [Patch; 2] {
    let (degree, mut second) = (first.knots[0].degree.max(second.knots[0].degree), second.clone());
    for knot in second.knots[0].values.iter_mut().filter(|knot| 0.0 < **knot && **knot < 1.0) {
        let is_same = |near: &f64| (near - *knot).abs() <= SAME_KNOT && 0.0 < *near && *near < 1.0;
        *knot = first.knots[0].span_of(*knot).into_iter().find(is_same).unwrap_or(*knot);
    }
    let (own, other) = (first.knots[0].elevated(degree), second.knots[0].elevated(degree));
    let mut added = Vec::new();
    for knot in other.breaks() {
        added.extend(std::iter::repeat_n(knot.at, knot.multiplicity.saturating_sub(own.multiplicity(knot.at))));
    }
    let knots = own.with_knots(added);
    [in_knots(first, knots.clone()), in_knots(&second, knots)]
}

/// The Coons patch between three or four sides. With three, the fourth is the corner at which the first starts.
fn filled(sides: &[Patch]) -> Result<Patch, String> {
    let corner = curve(Knots::uniform(1, 1), vec![start(&sides[0]); 2], vec![1.0; 2]);
    let [mut bottom, mut top] = matched(&sides[0], &reversed(&sides[2]));
    let [mut left, mut right] = matched(&reversed(sides.get(3).unwrap_or(&corner)), &sides[1]);
    let (us, vs) = (bottom.knots[0].greville(), left.knots[0].greville());
    if us.len() * vs.len() > MAPPING_POINTS {
        return Err(format!("has sides that call for more than the limit of {MAPPING_POINTS} control points"));
    }
    // Ends that only nearly meet are made one.
    let corners = [[start(&left), end(&bottom)], [end(&left), end(&top)]];
    for (index, side) in [&mut bottom, &mut top].into_iter().enumerate() {
        (side.points[0], side.points[us.len() - 1]) = (corners[index][0], corners[index][1]);
    }
    for (index, side) in [&mut left, &mut right].into_iter().enumerate() {
        (side.points[0], side.points[vs.len() - 1]) = (corners[0][index], corners[1][index]);
    }
    let between = |from: Point, to: Point, t: f64| add(scale(from, 1.0 - t), scale(to, t));
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    for [i, j, _] in indices([us.len(), vs.len(), 1]) {
        let (u, v) = (us[i], vs[j]);
        let [low, high] = corners.map(|[from, to]| between(from, to, u));
        let bulge = between(sub(bottom.points[i], low), sub(top.points[i], high), v);
        points.push(add(between(left.points[j], right.points[j], u), bulge));
        // A product stays positive, where Coons's sum of the weights may not.
        let along_u = (1.0 - v) * bottom.weights[i] + v * top.weights[i];
        weights.push(along_u * ((1.0 - u) * left.weights[j] + u * right.weights[j]));
    }
    Ok(Patch { knots: [bottom.knots[0].clone(), left.knots[0].clone(), Knots::constant()], points, weights })
}

/// Whether the normal turns over at some sample points. Every patch is checked more closely later, with its patch
/// statistics.
fn folds(patch: &Patch) -> bool {
    let normal = |t: Point| {
        let [along_u, along_v, _] = patch.locate(t).tangents;
        cross(along_u, along_v)
    };
    // A small fillet in a long side has a span of its own, which even steps would miss.
    let steps = |knots: &Knots| {
        let middles = knots.elements().map(|[start, end]| 0.5 * (start + end));
        Vec::from_iter((0..=16).map(|step| f64::from(step) / 16.0).chain(middles))
    };
    let axes = [steps(&patch.knots[0]), steps(&patch.knots[1]), vec![0.5]];
    let normals: Vec<Point> = vector::grid(&axes).map(normal).collect();
    let mean = scale(normals.iter().copied().fold([0.0; 3], add), 1.0 / normals.len() as f64);
    !normals.iter().all(|&own| dot(own, unit(mean)) > -FOLD_NOISE * norm(mean))
}
