//! The integrals where each neighbour covers rectangles of the side, and each of its parameters follows from one of
//! the side's. Closest points are then needed along two lines only, and the sums go one direction at a time.

use super::scene::{Integrals, Neighbour, Scene, cell_borders};
use crate::assembly::{Triplets, WeightedPoint};
use crate::base::error::Result;
use crate::base::vector::{Point, distance, dot, indices, unit};
use crate::geometry::Congruence;
use crate::linalg::matrix::dense::add_scaled;
use crate::spline::{Knots, Patch, Projection, Rule};
use std::ops::Range;

/// This is a tensor grid of points on a rectangle of the side, in the side's parameters and in a neighbour's.
struct CoveredRectangle {
    neighbour: usize,
    rules: [Rule; 2],
    mapping: Mapping,
}

struct Mapping {
    /// Each direction of the side has a direction of the other side, and that one's parameter at each point of the
    /// rule.
    axes: [usize; 2],
    points: [Vec<f64>; 2],
}

impl Mapping {
    fn at(&self, [i, j, _]: [usize; 3]) -> Point {
        let mut t = [0.5; 3];
        (t[self.axes[0]], t[self.axes[1]]) = (self.points[0][i], self.points[1][j]);
        t
    }
}

/// Returns `None` if the neighbours are not of this kind.
pub fn integrate(scene: &Scene<'_>) -> Result<Option<Integrals>> {
    let Some(blocks) = blocks(scene) else { return Ok(None) };
    let count = scene.neighbours.len();
    let mut integrals =
        Integrals { mass: Vec::new(), mixed: vec![Vec::new(); count], footprints: vec![Vec::new(); count] };
    for CoveredRectangle { neighbour: index, rules, mapping } in blocks {
        let (neighbour, measures) =
            (&scene.neighbours[index], scene.domain.side_measures(scene.id.side, rules.clone())?);
        let own = Mapping { axes: [0, 1], points: rules.map(|rule| rule.points) };
        let weights: Vec<f64> = measures.iter().map(|point| point.measure * point.inverse_weight.powi(2)).collect();
        integrals.mass.extend(products(&scene.space, &own, &scene.space, &own, &weights));

        let (geometry, mut weights) = (&neighbour.face.projector.patch, Vec::new());
        let is_rational = geometry.is_rational();
        for (position, point) in indices([own.points[0].len(), own.points[1].len(), 1]).zip(measures) {
            let t = mapping.at(position);
            let denominator = if is_rational { geometry.denominator(t) } else { geometry.weights[0] };
            weights.push(point.measure * point.inverse_weight / denominator);
            if neighbour.is_carrier {
                integrals.footprints[index].push(WeightedPoint { parameter: [t[0], t[1]], weight: point.measure });
            }
        }
        integrals.mixed[index].extend(products(&scene.space, &own, neighbour.space, &mapping, &weights));
    }
    Ok(Some(integrals))
}

/// Lists the lines of one direction at which neighbours end, with the side's own ends. Lines within the tolerance count
/// as one.
fn rim_lines(scene: &Scene<'_>, axis: usize) -> Vec<f64> {
    let mut rims: Vec<_> =
        scene.neighbours.iter().flat_map(|other| &other.rims).filter(|rim| rim.axis == axis).collect();
    rims.sort_by(|a, b| a.at.total_cmp(&b.at));
    let mut lines = vec![0.0];
    for rim in rims {
        if (rim.at - lines[lines.len() - 1]).min(1.0 - rim.at) > rim.reach(scene.tolerance) {
            lines.push(rim.at);
        }
    }
    lines.push(1.0);
    lines
}

/// The whole side as one rectangle, if its only neighbour has the same control net.
fn congruent_block(scene: &Scene<'_>) -> Option<CoveredRectangle> {
    let [neighbour] = &scene.neighbours[..] else { return None };
    let congruence = Congruence::of(scene.face, neighbour.face)?;
    let rules = [0, 1].map(|axis| {
        let theirs = neighbour.space.knots[congruence.axes[axis]].breaks();
        rule(scene, axis, [0.0, 1.0], theirs.map(|knot| congruence.along(axis, knot.at)))
    });
    let points = [0, 1].map(|axis| rules[axis].points.iter().map(|&t| congruence.along(axis, t)).collect());
    Some(CoveredRectangle { neighbour: 0, rules, mapping: Mapping { axes: congruence.axes, points } })
}

/// The rule along one direction of a window. Its cells end at the side's knots, and at `theirs`.
fn rule(scene: &Scene<'_>, axis: usize, window: [f64; 2], theirs: impl Iterator<Item = f64>) -> Rule {
    if axis >= scene.face.dimension() {
        return Rule::at(vec![0.5]);
    }
    let lines = scene.space.knots[axis].breaks().map(|knot| knot.at).chain(theirs);
    // The flux comes from the patch's residual, so on a long arc it needs the further points that the patch has.
    let points = scene.gauss_points() + scene.domain.rational_points[scene.id.side.along()[axis]];
    Rule::on_cells(&cell_borders(lines, window), points)
}

fn blocks(scene: &Scene<'_>) -> Option<Vec<CoveredRectangle>> {
    /// The rectangles cover the side if their areas in its parameters add up to one within this error.
    const COVERED_AREA_ERROR: f64 = 1e-12;
    if let Some(whole) = congruent_block(scene) {
        return Some(vec![whole]);
    }
    let (lines, mut blocks, mut area) = ([0, 1].map(|axis| rim_lines(scene, axis)), Vec::new(), 0.0);
    for (index, neighbour) in scene.neighbours.iter().enumerate() {
        let borders = [0, 1].map(|axis| {
            let nearest = |at: f64| {
                let (lines, above) = (&lines[axis], lines[axis].partition_point(|&line| line < at).max(1));
                if at - lines[above - 1] < lines[above] - at { lines[above - 1] } else { lines[above] }
            };
            cell_borders(neighbour.rims.iter().filter(|rim| rim.axis == axis).map(|rim| nearest(rim.at)), [0.0, 1.0])
        });
        let earlier = blocks.len();
        for [i, j, _] in indices([borders[0].len() - 1, borders[1].len() - 1, 1]) {
            let window = [[borders[0][i], borders[0][i + 1]], [borders[1][j], borders[1][j + 1]]];
            let middle = [0.5 * (window[0][0] + window[0][1]), 0.5 * (window[1][0] + window[1][1]), 0.5];
            let foot = neighbour.face.projector.project(scene.face.point(middle));
            if foot.distance <= 0.6 * scene.tolerance {
                area += (window[0][1] - window[0][0]) * (window[1][1] - window[1][0]);
                let (rules, mapping) = grid(scene, neighbour, window, middle, &foot);
                blocks.push(
                    Some(CoveredRectangle { neighbour: index, rules, mapping })
                        .filter(|block| is_true(scene, block))?,
                );
            }
        }
        if blocks.len() == earlier {
            return None;
        }
    }
    ((area - 1.0_f64).abs() < COVERED_AREA_ERROR).then_some(blocks)
}

/// Follows the two parameter lines through the `middle` of a window, which lies at `foot` on the neighbour.
fn grid(
    scene: &Scene<'_>,
    neighbour: &Neighbour<'_>,
    window: [[f64; 2]; 2],
    middle: Point,
    foot: &Projection,
) -> ([Rule; 2], Mapping) {
    let (own, other) = (&scene.face.projector, &neighbour.face.projector);
    let first = unit(own.patch.locate(middle).tangents[0]);
    let alignment = |axis: usize| dot(first, unit(foot.location.tangents[axis])).abs();
    let axes = if alignment(0) >= alignment(1) { [0, 1] } else { [1, 0] };
    let moved = |mut t: Point, axis: usize, to: f64| {
        t[axis] = to;
        t
    };
    let rules = [0, 1].map(|axis| {
        let knots = neighbour.space.knots[axes[axis]].breaks();
        let points = knots.map(|knot| other.patch.point(moved(foot.parameter, axes[axis], knot.at)));
        let feet =
            points.filter(|&point| own.bounds.distance_to(point) <= scene.tolerance).map(|point| own.project(point));
        let theirs = feet.filter(|foot| foot.distance <= scene.tolerance).map(|foot| foot.parameter[axis]);
        rule(scene, axis, window[axis], theirs)
    });
    let points = [0, 1].map(|axis| {
        let closest = |&t: &f64| other.project(own.patch.point(moved(middle, axis, t))).parameter[axes[axis]];
        rules[axis].points.iter().map(closest).collect()
    });
    (rules, Mapping { axes, points })
}

/// Says whether the mapping gives closest points all over its grid, as far as the gap lets one tell.
fn is_true(scene: &Scene<'_>, CoveredRectangle { neighbour, rules, mapping }: &CoveredRectangle) -> bool {
    let (own, other) = (&scene.face.projector, &scene.neighbours[*neighbour].face.projector);
    let allowed = 2.0 * scene.gap + 100.0 * own.bounds.round_off().max(other.bounds.round_off());
    let [along, across] = [0, 1].map(|axis| {
        let wanted = 2 * (own.patch.shape()[axis] + other.patch.shape()[mapping.axes[axis]]);
        let count = rules[axis].points.len();
        (0..count).step_by((count / wanted).max(1)).chain([count - 1]).collect::<Vec<_>>()
    });
    indices([along.len(), across.len(), 1]).map(|[i, j, _]| [along[i], across[j], 0]).all(|index| {
        let point = own.patch.point([rules[0].points[index[0]], rules[1].points[index[1]], 0.5]);
        distance(point, other.patch.point(mapping.at(index))) <= allowed
    })
}

/// These are the products of one direction's B-splines with another's, at the points of a rule.
struct Pairs {
    /// Each function of the first basis has the functions of the second that it meets, and the number of the first such
    /// pair.
    partners: Vec<(Range<usize>, usize)>,
    count: usize,
    /// Point after point, the number and the value of each pair that may not vanish there. Each point has `per_point`.
    values: Vec<(usize, f64)>,
    per_point: usize,
}

impl Pairs {
    fn new(knots: [&Knots; 2], points: [&[f64]; 2]) -> Self {
        let firsts = |point: usize| [0, 1].map(|which| knots[which].first(points[which][point]));
        let mut partners = vec![(0..0, 0); knots[0].functions()];
        for [own, other] in (0..points[0].len()).map(firsts) {
            for (range, _) in &mut partners[own..=own + knots[0].degree] {
                let start = if Range::is_empty(range) { other } else { range.start.min(other) };
                *range = start..range.end.max(other + knots[1].degree + 1);
            }
        }
        let mut count = 0;
        for (range, first) in &mut partners {
            (*first, count) = (count, count + range.len());
        }
        let per_point = (knots[0].degree + 1) * (knots[1].degree + 1);
        let (mut values, [mut rows, mut columns]) =
            (Vec::with_capacity(per_point * points[0].len()), Default::default());
        for (&here, &there) in points[0].iter().zip(points[1]) {
            let (own, other) = (knots[0].fill_basis(here, &mut rows), knots[1].fill_basis(there, &mut columns));
            for ((range, first), row) in partners[own..=own + knots[0].degree].iter().zip(rows[0]) {
                let numbers = first + other - range.start..;
                values.extend(numbers.zip(&columns[0][..=knots[1].degree]).map(|(pair, column)| (pair, row * column)));
            }
        }
        Self { values, per_point, partners, count }
    }

    fn by_point(&self) -> std::slice::ChunksExact<'_, (usize, f64)> {
        self.values.chunks_exact(self.per_point)
    }

    /// Lists each pair's two functions, in the order of the pairs' numbers.
    fn functions(&self) -> impl Iterator<Item = [usize; 2]> + '_ {
        self.partners.iter().enumerate().flat_map(|(own, (range, _))| range.clone().map(move |other| [own, other]))
    }
}

/// `Σ weight × B_j × B_i` over a grid, scaled by the NURBS weights: a row for each `j` of `other`, a column for each `i`.
fn products(space: &Patch, own: &Mapping, other: &Patch, mapping: &Mapping, weights: &[f64]) -> Triplets {
    let [along, across] = [0, 1].map(|axis| {
        Pairs::new([&space.knots[axis], &other.knots[mapping.axes[axis]]], [&own.points[axis], &mapping.points[axis]])
    });
    let (mut sums, mut line) = (vec![0.0; along.count * across.count], vec![0.0; along.count]);
    for (weights, outer) in weights.chunks_exact(along.by_point().len()).zip(across.by_point()) {
        line.fill(0.0);
        for (weight, inner) in weights.iter().zip(along.by_point()) {
            for (pair, value) in inner {
                line[*pair] += weight * value;
            }
        }
        for (pair, value) in outer {
            add_scaled(&mut sums[pair * along.count..], *value, &line);
        }
    }
    let strides = mapping.axes.map(|axis| if axis == 0 { 1 } else { other.knots[0].functions() });
    let (width, mut triplets) = (space.knots[0].functions(), Vec::with_capacity(sums.len()));
    for (sums, [j, l]) in sums.chunks_exact(along.count).zip(across.functions()) {
        for (sum, [i, k]) in sums.iter().zip(along.functions()).filter(|(sum, _)| **sum != 0.0) {
            let (row, column) = (k * strides[0] + l * strides[1], i + width * j);
            triplets.push((row, column, sum * other.weights[row] * space.weights[column]));
        }
    }
    triplets
}
