//! A NURBS curve, surface or volume.

use super::knots::{BasisRow, ZERO_ROW};
use super::{Collocation, Knots};
use crate::base::vector::{Bounds, Point, add, distance, flatten, indices, scale, size, sub};
use serde::{Deserialize, Serialize};

/// Weights are products of one factor per direction if each is so up to this relative error.
const SEPARABLE_WEIGHTS: f64 = 1e-12;
/// The search for a maximum ends when its steps have shrunk below this share of the first.
const LEAST_CLIMBING_STEP: f64 = 1e-7;

/// A window is a box in parameter space, given by its start and its end in each direction.
pub type Window = [[f64; 2]; 3];
pub const WHOLE: Window = [[0.0, 1.0]; 3];

/// A patch is a tensor-product NURBS curve, surface or volume, with open knots on [0, 1] in each direction.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Patch {
    pub knots: [Knots; 3],
    /// Plain coordinates, never multiplied by the weights; first direction fastest.
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

/// A location is a point of a patch, with the derivatives of that point by the parameters.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub point: Point,
    pub tangents: [Point; 3],
}

/// A point times its weight, and that weight.
type Homogeneous = [f64; 4];

#[inline(always)]
fn accumulate(sum: &mut Homogeneous, factor: f64, term: Homogeneous) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

/// This is the box of control point indices that influence a part of a patch.
pub(super) struct Reach {
    pub start: [usize; 3],
    pub shape: [usize; 3],
}

impl Patch {
    /// Does for the scalar function with these `coefficients` what `represented` does for the geometry.
    pub fn function_in(&self, coefficients: &[f64], knots: &[Knots; 3], window: Window) -> Vec<f64> {
        let points = coefficients.iter().map(|&value| [value, 0.0, 0.0]).collect();
        let graph = Self { knots: self.knots.clone(), points, weights: self.weights.clone() };
        graph.represented(knots, window).points.iter().map(|point| point[0]).collect()
    }

    pub fn dimension(&self) -> usize {
        self.knots.iter().filter(|knots| knots.degree > 0).count()
    }

    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        [self.knots[0].functions(), self.knots[1].functions(), self.knots[2].functions()]
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points.iter().copied())
    }

    pub fn is_rational(&self) -> bool {
        self.weights.iter().any(|&weight| weight != self.weights[0])
    }

    /// The vector along which a volume is extruded in its third direction, if it is such a volume.
    pub fn extrusion(&self) -> Option<Point> {
        if self.shape()[2] != 2 {
            return None;
        }
        let (layer, noise) = (self.points.len() / 2, self.bounds().round_off());
        let rise = |index: usize| sub(self.points[layer + index], self.points[index]);
        let is_parallel = (0..layer).all(|index| distance(rise(index), rise(0)) <= noise);
        (is_parallel && self.weights[..layer] == self.weights[layer..]).then(|| rise(0))
    }

    /// One factor of the weights per direction, if the weights are the products of such factors to round-off.
    pub fn weights_by_direction(&self) -> Option<[Vec<f64>; 3]> {
        let (shape, first) = (self.shape(), self.weights[0]);
        let along = |axis: usize| {
            let stride = shape[..axis].iter().product::<usize>();
            (0..shape[axis]).map(|i| self.weights[i * stride] / first).collect::<Vec<_>>()
        };
        let [us, vs, ws] = [0, 1, 2].map(along);
        let fits = |[i, j, k]: [usize; 3]| {
            let weight = self.weights[flatten(shape, [i, j, k])];
            (weight - first * us[i] * vs[j] * ws[k]).abs() <= SEPARABLE_WEIGHTS * weight
        };
        indices(shape).all(fits).then_some([us, vs, ws])
    }

    /// Per direction, the first B-spline at `t`. Their values and slopes go into `rows`.
    #[inline(always)]
    fn fill_bases(&self, t: Point, [a, b, c]: &mut [[BasisRow; 2]; 3]) -> [usize; 3] {
        [self.knots[0].fill_basis(t[0], a), self.knots[1].fill_basis(t[1], b), self.knots[2].fill_basis(t[2], c)]
    }

    /// Visits the weighted B-splines at `t`: index and value.
    #[inline(always)]
    fn visit(&self, t: Point, mut visitor: impl FnMut(usize, f64)) {
        let (shape, mut rows) = (self.shape(), [[ZERO_ROW; 2]; 3]);
        let first = self.fill_bases(t, &mut rows);
        let [[a, _], [b, _], [c, _]] = &rows;
        for (k, c) in c.iter().enumerate().take(self.knots[2].degree + 1) {
            for (j, b) in b.iter().enumerate().take(self.knots[1].degree + 1) {
                let row = flatten(shape, add(first, [0, j, k]));
                for (i, a) in a.iter().enumerate().take(self.knots[0].degree + 1) {
                    visitor(row + i, self.weights[row + i] * a * (b * c));
                }
            }
        }
    }

    pub fn denominator(&self, t: Point) -> f64 {
        let mut sum = 0.0;
        self.visit(t, |_, value| sum += value);
        sum
    }

    /// The NURBS functions that may not vanish at `t`: index and value, in increasing order.
    pub fn functions_at(&self, t: Point) -> Vec<(usize, f64)> {
        let count = self.knots.iter().map(|knots| knots.degree + 1).product();
        let (mut functions, mut sum) = (Vec::with_capacity(count), 0.0);
        self.visit(t, |index, value| {
            functions.push((index, value));
            sum += value;
        });
        functions.iter_mut().for_each(|function| function.1 /= sum);
        functions
    }

    /// The weighted offset from the first control point at `t`, with the weight, and their three derivatives.
    pub fn homogeneous_jets(&self, t: Point) -> [[f64; 4]; 4] {
        let (shape, mut rows, mut jets) = (self.shape(), [[ZERO_ROW; 2]; 3], [[0.0; 4]; 4]);
        let first = self.fill_bases(t, &mut rows);
        let [[a, da], [b, db], [c, dc]] = &rows;
        for [i, j, k] in indices(self.knots.each_ref().map(|knots| knots.degree + 1)) {
            let index = flatten(shape, add(first, [i, j, k]));
            let [x, y, z] = scale(sub(self.points[index], self.points[0]), self.weights[index]);
            let factors = [a[i] * b[j] * c[k], da[i] * b[j] * c[k], a[i] * db[j] * c[k], a[i] * b[j] * dc[k]];
            for (jet, factor) in jets.iter_mut().zip(factors) {
                accumulate(jet, factor, [x, y, z, self.weights[index]]);
            }
        }
        jets
    }

    /// The NURBS with these vector coefficients at `t`, with its derivatives.
    #[inline(always)]
    pub fn combination(&self, t: Point, coefficient: impl Fn(usize) -> Point) -> Location {
        let (shape, mut rows) = (self.shape(), [[ZERO_ROW; 2]; 3]);
        let first = self.fill_bases(t, &mut rows);
        let [[a, da], [b, db], [c, dc]] = &rows;
        // Differences to a nearby coefficient keep the tangents accurate far from the origin.
        let reference = coefficient(flatten(shape, first));
        let [mut sum, mut by_u, mut by_v, mut by_w] = [[0.0; 4]; 4];
        for k in 0..self.knots[2].degree + 1 {
            for j in 0..self.knots[1].degree + 1 {
                let row = flatten(shape, add(first, [0, j, k]));
                let [mut along, mut slope] = [[0.0; 4]; 2];
                for (i, &weight) in self.weights[row..][..self.knots[0].degree + 1].iter().enumerate() {
                    let [x, y, z] = scale(sub(coefficient(row + i), reference), weight);
                    accumulate(&mut along, a[i], [x, y, z, weight]);
                    accumulate(&mut slope, da[i], [x, y, z, weight]);
                }
                accumulate(&mut sum, b[j] * c[k], along);
                accumulate(&mut by_u, b[j] * c[k], slope);
                accumulate(&mut by_v, db[j] * c[k], along);
                accumulate(&mut by_w, b[j] * dc[k], along);
            }
        }
        let inverse = 1.0 / sum[3];
        let offset = scale([sum[0], sum[1], sum[2]], inverse);
        let tangent = |[x, y, z, weight]: Homogeneous| scale(sub([x, y, z], scale(offset, weight)), inverse);
        Location { point: add(reference, offset), tangents: [tangent(by_u), tangent(by_v), tangent(by_w)] }
    }

    pub fn locate(&self, t: Point) -> Location {
        self.combination(t, |index| self.points[index])
    }

    pub fn point(&self, t: Point) -> Point {
        self.locate(t).point
    }

    /// A surface's second derivative by directions `a` and `b`, up to a tangential part, which curvature ignores.
    pub fn bending(&self, t: Point, a: usize, b: usize) -> Point {
        let order = |axis: usize| usize::from(a == axis) + usize::from(b == axis);
        let rows = [0, 1, 2].map(|axis| self.knots[axis].derivative(t[axis], order(axis)));
        let first = [0, 1, 2].map(|axis| self.knots[axis].first(t[axis]));
        let (centre, mut sum) = (self.point(t), [0.0; 3]);
        for [i, j, k] in indices(self.knots.each_ref().map(|knots| knots.degree + 1)) {
            let index = flatten(self.shape(), [first[0] + i, first[1] + j, first[2] + k]);
            let factor = self.weights[index] * rows[0][i] * rows[1][j] * rows[2][k];
            sum = add(sum, scale(sub(self.points[index], centre), factor));
        }
        scale(sum, 1.0 / self.denominator(t))
    }

    /// Climbs from a sample to the nearby maximum of `height`.
    pub fn climb(&self, start: (Point, f64), height: impl Fn(Point) -> f64) -> (Point, f64) {
        self.climb_by([0.125 / self.shape().into_iter().max().unwrap_or(1) as f64; 3], 24, start, height)
    }

    /// Climbs like `climb`, in at most so many `rounds`, and with these first `steps`.
    pub fn climb_by(
        &self,
        steps: Point,
        rounds: usize,
        mut best: (Point, f64),
        height: impl Fn(Point) -> f64,
    ) -> (Point, f64) {
        let mut step = 1.0;
        for _ in 0..rounds {
            if step < LEAST_CLIMBING_STEP {
                break;
            }
            let moves = (0..self.dimension()).flat_map(|axis| [(axis, step), (axis, -step)]).map(|(axis, shift)| {
                let mut t = best.0;
                t[axis] = (t[axis] + shift * steps[axis]).clamp(0.0, 1.0);
                (t, height(t))
            });
            match moves.max_by(|a, b| a.1.total_cmp(&b.1)) {
                Some(higher) if higher.1 > best.1 => best = higher,
                _ => step *= 0.5,
            }
        }
        best
    }

    /// The unit normal of a surface. It is taken slightly inside, where even a pinched parametrization has one.
    pub fn normal(&self, parameter: Point) -> Point {
        const INSET: f64 = 1e-9;
        let [u, v, _] = self.locate(parameter.map(|t| t.clamp(INSET, 1.0 - INSET))).tangents;
        crate::base::vector::unit(crate::base::vector::cross(u, v))
    }

    /// The control points that count between these parameters. By taking only those, a piece costs its own size.
    pub(super) fn reach(&self, parameters: [&[f64]; 3]) -> Reach {
        let firsts = |axis: usize| parameters[axis].iter().map(move |&t| self.knots[axis].first(t));
        let start = [0, 1, 2].map(|axis| firsts(axis).min().unwrap_or(0));
        let shape = [0, 1, 2].map(|axis| firsts(axis).max().unwrap_or(0) + self.knots[axis].degree + 1 - start[axis]);
        Reach { start, shape }
    }

    /// The part over `window`, written in knots that can represent it: refines, cuts and clamps.
    pub fn represented(&self, knots: &[Knots; 3], window: Window) -> Self {
        let Reach { start, mut shape } = self.reach(window.each_ref().map(|ends| &ends[..]));
        let origin = self.points[flatten(self.shape(), start)];
        let mut net = Vec::with_capacity(4 * size(shape));
        for index in indices(shape).map(|index| flatten(self.shape(), add(index, start))) {
            net.extend(scale(sub(self.points[index], origin), self.weights[index]));
            net.push(self.weights[index]);
        }
        for axis in (0..3).filter(|&axis| knots[axis] != self.knots[axis] || window[axis] != WHOLE[axis]) {
            let (old, [from, to]) = (&self.knots[axis], window[axis]);
            let rows: Vec<_> =
                knots[axis].greville().iter().map(|t| old.basis((from + (to - from) * t).min(to))).collect();
            let stride = 4 * shape[..axis].iter().product::<usize>();
            let mut values = Vec::with_capacity(net.len() / shape[axis] * rows.len());
            for block in net.chunks_exact(stride * shape[axis]) {
                for (first, [row, _]) in &rows {
                    let block = &block[(first - start[axis]) * stride..];
                    values.extend(
                        (0..stride).map(|s| (0..=old.degree).map(|j| row[j] * block[j * stride + s]).sum::<f64>()),
                    );
                }
            }
            Collocation::new(&knots[axis]).solve(&mut values, stride, false);
            (net, shape[axis]) = (values, rows.len());
        }
        let rational = self.is_rational();
        let plain = |h: &[f64]| {
            (add(origin, scale([h[0], h[1], h[2]], 1.0 / h[3])), if rational { h[3] } else { self.weights[0] })
        };
        let (points, weights) = net.chunks_exact(4).map(plain).unzip();
        Self { knots: knots.clone(), points, weights }
    }

    /// The part over a `window`, with the knots that this has there.
    pub fn restricted(&self, window: Window) -> Self {
        if window == WHOLE {
            return self.clone();
        }
        self.represented(&[0, 1, 2].map(|axis| self.knots[axis].restricted(window[axis])), window)
    }

    /// The part of a curve over a `range` of its parameter.
    pub fn segment(&self, range: [f64; 2]) -> Self {
        self.restricted([range, WHOLE[1], WHOLE[2]])
    }

    /// The same patch with its directions in the given order, and those marked `reversed` running backwards.
    pub fn reoriented(&self, order: [usize; 3], reversed: [bool; 3]) -> Self {
        let knots = [0, 1, 2].map(|axis| {
            let knots = &self.knots[order[axis]];
            if reversed[axis] { knots.reversed() } else { knots.clone() }
        });
        let shape = knots.each_ref().map(Knots::functions);
        let source = |index: [usize; 3]| {
            let mut old = [0; 3];
            for axis in 0..3 {
                old[order[axis]] = if reversed[axis] { shape[axis] - 1 - index[axis] } else { index[axis] };
            }
            flatten(self.shape(), old)
        };
        self.gathered(knots, indices(shape).map(source))
    }

    /// A patch made of some of these control points.
    pub fn gathered(&self, knots: [Knots; 3], sources: impl IntoIterator<Item = usize>) -> Self {
        let (points, weights) = sources.into_iter().map(|index| (self.points[index], self.weights[index])).unzip();
        Self { knots, points, weights }
    }
}
