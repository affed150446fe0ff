//! Whether a patch folds over, judged on its geometry alone, so that the verdict is the same on every mesh.

use crate::base::vector::{Point, cross, dot, flatten, grid, indices, norm, size};
use crate::geometry::{CutModel, Piece};
use crate::spline::Window;

/// A Jacobian of the wrong sign is noise below this share of its usual size. Six printed digits stay under it, at a
/// corner whose sides are meant to be in line.
const NOISE: f64 = 1e-4;
/// A patch is solved in spite of its folds if they cover no more than this share of its parameter domain.
const SLIGHT: f64 = 1e-4;
/// A fold is measured on a grid with this many cells per direction.
const CELLS: usize = 24;

/// This describes folds that are too small to spoil the solution anywhere but beside them.
#[derive(Clone, Copy, Debug)]
pub struct SlightFold {
    pub point: Point,
    /// The share of the parameter domain in which the Jacobian has the wrong sign.
    pub share: f64,
}

impl SlightFold {
    /// The folds of a patch's parent, if it has any and they are slight. Cuts have no part in this verdict.
    pub fn of_parent(model: &CutModel, patch: usize) -> Option<Self> {
        let piece = model.parents.piece(model.parent(patch));
        let jacobian = Jacobian::new(piece, model.is_surface());
        let (bottoms, mut measured, mut share) = (jacobian.bottoms(), Vec::<Window>::new(), 0.0);
        for &bottom in &bottoms {
            let holds =
                |window: &Window| (0..3).all(|axis| (window[axis][0]..=window[axis][1]).contains(&bottom[axis]));
            if !measured.iter().any(holds) {
                let window = jacobian.window_around(bottom);
                share += jacobian.reversed_share(window);
                measured.push(window);
            }
            if share > SLIGHT {
                return None;
            }
        }
        Some(Self { point: piece.patch.point(*bottoms.first()?), share })
    }
}

/// This judges the sign of a patch's Jacobian determinant against the sign that it has near the patch's middle.
pub struct Jacobian<'a> {
    piece: &'a Piece,
    is_surface: bool,
    /// The sign that the determinant should have everywhere.
    pub sign: f64,
    noise: f64,
}

impl<'a> Jacobian<'a> {
    pub fn new(piece: &'a Piece, is_surface: bool) -> Self {
        let mut jacobian = Self { piece, is_surface, sign: 1.0, noise: 0.0 };
        let middle = jacobian.at([0.49, 0.48, 0.47]);
        (jacobian.sign, jacobian.noise) = (middle.signum(), NOISE * middle.abs());
        jacobian
    }

    fn at(&self, parameter: Point) -> f64 {
        let [a, b, c] = self.piece.patch.locate(parameter).tangents;
        match self.piece.patch.dimension() {
            3 => dot(cross(a, b), c),
            _ if self.is_surface => norm(cross(a, b)),
            _ => cross(a, b)[2],
        }
    }

    pub fn is_reversed(&self, determinant: f64) -> bool {
        self.sign * determinant < -self.noise
    }

    /// A point at which the sign is wrong.
    pub fn fold(&self) -> Option<Point> {
        self.bottoms().first().map(|&bottom| self.piece.patch.point(bottom))
    }

    /// The middles of the cells into which a window is divided.
    fn cell_middles(&self, window: Window) -> [Vec<f64>; 3] {
        [0, 1, 2].map(|axis| {
            let ([start, end], cells) = (window[axis], if axis < self.piece.patch.dimension() { CELLS } else { 1 });
            (0..cells).map(|cell| start + (end - start) * (cell as f64 + 0.5) / cells as f64).collect()
        })
    }

    /// Widens a window around the bottom of a fold until the sign is right on its rim, or that is the patch's own.
    fn window_around(&self, bottom: Point) -> Window {
        let (dimension, mut reaches) = (self.piece.patch.dimension(), [[0.1 * SLIGHT; 2]; 3]);
        reaches[dimension..].fill([1.0; 2]);
        loop {
            let window: Window = [0, 1, 2]
                .map(|axis| [(bottom[axis] - reaches[axis][0]).max(0.0), (bottom[axis] + reaches[axis][1]).min(1.0)]);
            let mut has_grown = false;
            for axis in 0..dimension {
                for end in (0..2).filter(|&end| window[axis][end] != end as f64) {
                    let mut rim = self.cell_middles(window);
                    rim[axis] = vec![window[axis][end]];
                    if grid(&rim).any(|t| self.is_reversed(self.at(t))) {
                        reaches[axis][end] *= 2.0;
                        has_grown = true;
                    }
                }
            }
            if !has_grown {
                return window;
            }
        }
    }

    /// The share of the whole parameter domain that lies in a window and has the wrong sign.
    fn reversed_share(&self, window: Window) -> f64 {
        let middles = self.cell_middles(window);
        let reversed = grid(&middles).filter(|&t| self.sign * self.at(t) < 0.0).count();
        let volume: f64 = window.iter().map(|[start, end]| end - start).product();
        volume * reversed.max(1) as f64 / size(middles.each_ref().map(Vec::len)) as f64
    }

    /// The parameters at which the sign is most wrong. Samples reach the rim and both sides of each knot, and the search
    /// goes downhill from those that are lower than their neighbours and near zero.
    fn bottoms(&self) -> Vec<Point> {
        let patch = &self.piece.patch;
        if self.is_surface {
            return Vec::new();
        }
        let axes = patch.knots.each_ref().map(|knots| {
            let mut samples = knots.resolving_cuts(1 + usize::from(knots.elements().count() <= 16), 3 * knots.degree);
            let corners = knots.breaks().filter(|knot| knot.multiplicity == knots.degree);
            samples.extend(corners.map(|knot| knot.at.next_down()));
            samples.sort_by(f64::total_cmp);
            samples
        });
        let shape = axes.each_ref().map(Vec::len);
        let values: Vec<f64> = grid(&axes).map(|t| self.sign * self.at(t)).collect();
        let mut dips = Vec::new();
        for (index, &value) in indices(shape).zip(&values) {
            let (mut lowest, mut highest) = (value, value);
            for axis in 0..3 {
                for next in [index[axis].saturating_sub(1), (index[axis] + 1).min(shape[axis] - 1)] {
                    let mut beside = index;
                    beside[axis] = next;
                    let other = values[flatten(shape, beside)];
                    (lowest, highest) = (lowest.min(other), highest.max(other));
                }
            }
            if value == lowest && value < highest - value {
                dips.push((value, [0, 1, 2].map(|axis| axes[axis][index[axis]])));
            }
        }
        dips.sort_by(|a, b| a.0.total_cmp(&b.0));
        let depth = |t: Point| -self.sign * self.at(t);
        let bottoms = dips.into_iter().take(16).map(|(value, t)| patch.climb((t, -value), depth));
        bottoms.filter(|bottom| bottom.1 > self.noise).map(|bottom| bottom.0).collect()
    }
}
