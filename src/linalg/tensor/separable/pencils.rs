//! The banded systems through the layers, one for each pair of modes, factorized and solved side by side.

use super::SeparableOperator;
use crate::base::simd::vectorized;
use crate::base::vector::indices;
use crate::linalg::Singular;
use crate::linalg::direct::frontal::LOST;
use crate::linalg::tensor::kronecker::Eigenbasis;
use std::ops::Range;

/// These are the factors `L D Lᵀ` of each `A₀ + λ A₁ + μ A₂`, on a box of dofs. A mode has the place of the dof with
/// its number in that box.
pub struct Pencils {
    /// The factors are `[layer][k][place]`: one over the pivot for k = 0, and then the entry of L that lies k to the
    /// left. All are zero outside the box.
    factors: Vec<f64>,
    layers: Range<usize>,
    places: usize,
    reach: usize,
}

impl Pencils {
    /// A `spring` adds to the diagonal at one dof.
    pub fn new(
        operator: &SeparableOperator,
        ranges: &[Range<usize>; 3],
        modes: &[Eigenbasis; 2],
        spring: Option<(usize, f64)>,
    ) -> Result<Self, Singular> {
        let ([first, second, _], reach) = (operator.shape(), operator.through[0].reach());
        let (places, layers) = (first * second, ranges[2].clone());
        // Each place has its own weights for A₀, A₁ and A₂.
        let mut weights = [(); 3].map(|()| vec![0.0; places]);
        for [i, j, _] in indices([ranges[0].len(), ranges[1].len(), 1]) {
            let place = ranges[0].start + i + first * (ranges[1].start + j);
            (weights[0][place], weights[1][place], weights[2][place]) = (1.0, modes[0].values[i], modes[1].values[j]);
        }
        let mut pencils = Self { factors: vec![0.0; layers.len() * (reach + 1) * places], layers, places, reach };
        if factorize(&mut pencils, operator, &weights, spring) { Ok(pencils) } else { Err(Singular) }
    }

    /// Entries outside the box become zero.
    pub fn solve(&self, values: &mut [f64]) {
        values[..self.layers.start * self.places].fill(0.0);
        values[self.layers.end * self.places..].fill(0.0);
        sweep(self, &mut values[self.layers.start * self.places..self.layers.end * self.places]);
    }

    #[inline(always)]
    fn entries(&self, layer: usize, k: usize) -> &[f64] {
        &self.factors[(layer * (self.reach + 1) + k) * self.places..][..self.places]
    }
}

#[inline(always)]
fn subtract_products(target: &mut [f64], a: &[f64], b: &[f64]) {
    for ((target, a), b) in target.iter_mut().zip(a).zip(b) {
        *target = a.mul_add(-b, *target);
    }
}

vectorized! {
    /// Factorizes the systems, and says whether all are positive definite.
    fn factorize(pencils: &mut Pencils, operator: &SeparableOperator, weights: &[Vec<f64>; 3], spring: Option<(usize, f64)>) -> bool {
        let (places, reach, mut is_definite) = (pencils.places, pencils.reach, true);
        // This holds one row of the matrix, which becomes that of L D.
        let mut row = vec![vec![0.0; places]; reach + 1];
        for (layer, index) in pencils.layers.clone().enumerate() {
            let width = reach.min(layer);
            for (k, entries) in row.iter_mut().enumerate().take(width + 1) {
                let [a0, a1, a2] = operator.through.each_ref().map(|band| band.at(index, index - k));
                for (((entry, w0), w1), w2) in entries.iter_mut().zip(&weights[0]).zip(&weights[1]).zip(&weights[2]) {
                    *entry = a0 * w0 + a1 * w1 + a2 * w2;
                }
            }
            if let Some((dof, stiffness)) = spring.filter(|spring| spring.0 / places == index) {
                row[0][dof % places] += stiffness;
            }
            let (diagonal, start) = (row[0].clone(), layer * (reach + 1) * places);
            for k in (1..=width).rev() {
                let (near, far) = row.split_at_mut(k + 1);
                for (beyond, known) in far.iter().enumerate().take(width - k) {
                    subtract_products(&mut near[k], known, pencils.entries(layer - k, beyond + 1));
                }
                let (earlier, own) = pencils.factors.split_at_mut(start);
                let (inverses, own) = (&earlier[start - k * (reach + 1) * places..], &mut own[k * places..][..places]);
                for ((own, entry), inverse) in own.iter_mut().zip(&near[k]).zip(inverses) {
                    *own = entry * inverse;
                }
                let (pivots, rest) = near.split_at_mut(1);
                subtract_products(&mut pivots[0], &rest[k - 1], own);
            }
            let pivots = row[0].iter().zip(&diagonal).zip(&weights[0]);
            for (inverse, ((pivot, entry), &weight)) in pencils.factors[start..].iter_mut().zip(pivots) {
                is_definite &= weight == 0.0 || *pivot > LOST * entry.abs();
                *inverse = if weight == 0.0 { 0.0 } else { 1.0 / pivot };
            }
        }
        is_definite
    }
}

vectorized! {
    fn sweep(pencils: &Pencils, values: &mut [f64]) {
        let (places, count) = (pencils.places, pencils.layers.len());
        for layer in 0..count {
            let (earlier, own) = values.split_at_mut(layer * places);
            for k in 1..=pencils.reach.min(layer) {
                subtract_products(own, pencils.entries(layer, k), &earlier[(layer - k) * places..]);
            }
        }
        for layer in (0..count).rev() {
            let (own, later) = values[layer * places..].split_at_mut(places);
            for (value, inverse) in own.iter_mut().zip(pencils.entries(layer, 0)) {
                *value *= inverse;
            }
            for k in 1..=pencils.reach.min(count - 1 - layer) {
                subtract_products(own, pencils.entries(layer + k, k), &later[(k - 1) * places..]);
            }
        }
    }
}
