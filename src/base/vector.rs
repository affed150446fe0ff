//! Vectors of three components, for one point or for a batch. Flat models leave the third at zero.

use std::ops::{Add, Mul, Sub};

/// Rounding may have moved a computed point by this share of the diagonal of its box.
const POINT_NOISE: f64 = 1e-12;
/// For sorting, coordinates are rounded to so many steps per diagonal, so that round-off does not decide the order.
const SORTING_STEPS: f64 = 1e8;

/// A point or a vector has three coordinates in every dimension, in space and in parameter space alike.
pub type Point = [f64; 3];

/// A scalar is a component of a vector: an `f64` for one point, or `Lanes` for a batch of points.
pub trait Scalar: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {}
impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> Scalar for T {}

#[inline(always)]
pub fn add<T: Scalar>(a: [T; 3], b: [T; 3]) -> [T; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline(always)]
pub fn sub<T: Scalar>(a: [T; 3], b: [T; 3]) -> [T; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub fn scale<T: Scalar>(a: [T; 3], factor: T) -> [T; 3] {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

#[inline(always)]
pub fn dot<T: Scalar>(a: [T; 3], b: [T; 3]) -> T {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub fn cross<T: Scalar>(a: [T; 3], b: [T; 3]) -> [T; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `Σ factors[i] vectors[i]`.
#[inline(always)]
pub fn combine<T: Scalar>(vectors: &[[T; 3]; 3], factors: [T; 3]) -> [T; 3] {
    add(add(scale(vectors[0], factors[0]), scale(vectors[1], factors[1])), scale(vectors[2], factors[2]))
}

pub fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub fn distance(a: Point, b: Point) -> f64 {
    norm(sub(a, b))
}

/// The vector of length one along `a`, or zero.
pub fn unit(a: Point) -> Point {
    let length = norm(a);
    if length > 0.0 { scale(a, 1.0 / length) } else { a }
}

/// A point as a message shows it.
pub fn show(point: Point, dimension: usize) -> String {
    let rounded = |value: &f64| format!("{value:.5e}").parse::<f64>().unwrap_or(*value);
    let parts: Vec<_> = point[..dimension].iter().map(|value| format!("{:?}", rounded(value))).collect();
    format!("({})", parts.join(", "))
}

/// This is an axis-aligned bounding box. The box of no points has `min` above `max`.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let mut bounds = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };
        for point in points {
            for (axis, value) in point.into_iter().enumerate() {
                bounds.min[axis] = bounds.min[axis].min(value);
                bounds.max[axis] = bounds.max[axis].max(value);
            }
        }
        bounds
    }

    pub fn diagonal(&self) -> f64 {
        distance(self.min, self.max)
    }

    /// How far rounding may have moved a computed point of this box.
    pub fn round_off(&self) -> f64 {
        POINT_NOISE * self.diagonal() + 32.0 * f64::EPSILON * norm(self.min).max(norm(self.max))
    }

    pub fn grown(&self, margin: f64) -> Self {
        Self { min: sub(self.min, [margin; 3]), max: add(self.max, [margin; 3]) }
    }

    pub fn distance(&self, other: &Self) -> f64 {
        norm([0, 1, 2].map(|axis| (self.min[axis] - other.max[axis]).max(other.min[axis] - self.max[axis]).max(0.0)))
    }

    pub fn distance_to(&self, point: Point) -> f64 {
        self.distance(&Self { min: point, max: point })
    }
}

/// Sorts some indices of `points` along the longest direction of those points.
pub fn sort_along_longest_axis(indices: &mut [usize], points: &[Point]) {
    let Bounds { min, max } = Bounds::of(indices.iter().map(|&index| points[index]));
    let axis = (0..3).max_by(|&a, &b| (max[a] - min[a]).total_cmp(&(max[b] - min[b]))).unwrap_or(0);
    // The coordinates are rounded, so that a cut through a row of points takes one end of the row, and not the points
    // that round-off favours.
    let rounded = |index: usize, axis: usize| {
        ((points[index][axis] - min[axis]) / distance(min, max) * SORTING_STEPS).round() as i64
    };
    indices.sort_by_cached_key(|&index| [0, 1, 2].map(|turn| rounded(index, (axis + turn) % 3)));
}

/// The multi-indices of a tensor grid, first direction fastest.
pub fn indices(shape: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + Clone {
    Indices { shape, next: [0; 3], left: size(shape) }
}

/// Nested `flat_map`s would do, but each of their many uses takes long to compile, and does not know its length.
#[derive(Clone)]
struct Indices {
    shape: [usize; 3],
    next: [usize; 3],
    left: usize,
}

impl Iterator for Indices {
    type Item = [usize; 3];

    #[inline]
    fn next(&mut self) -> Option<[usize; 3]> {
        self.left = self.left.checked_sub(1)?;
        let [i, j, k] = self.next;
        self.next = if i + 1 < self.shape[0] {
            [i + 1, j, k]
        } else if j + 1 < self.shape[1] {
            [0, j + 1, k]
        } else {
            [0, 0, k + 1]
        };
        Some([i, j, k])
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

/// The points of a tensor grid, first direction fastest.
pub fn grid(axes: &[Vec<f64>; 3]) -> impl Iterator<Item = Point> + Clone + '_ {
    indices(axes.each_ref().map(Vec::len)).map(|index| [0, 1, 2].map(|axis| axes[axis][index[axis]]))
}

#[inline(always)]
pub fn flatten(shape: [usize; 3], index: [usize; 3]) -> usize {
    index[0] + shape[0] * (index[1] + shape[1] * index[2])
}

pub fn unflatten(shape: [usize; 3], index: usize) -> [usize; 3] {
    [index % shape[0], index / shape[0] % shape[1], index / (shape[0] * shape[1])]
}

pub fn size(shape: [usize; 3]) -> usize {
    shape.iter().product()
}
