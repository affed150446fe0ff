//! Operators of the form `Σ_a K_a ⊗ M ⊗ M + α M ⊗ M ⊗ M` on a tensor grid: products, and solves by fast diagonalization.

use super::Singular;
use super::band::{Band, add_banded};
use super::dense::multiply;
use crate::vector::{indices, size};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, MatRef, Par};

/// Per direction, the stiffness and the mass matrix.
pub struct Sum {
    pub directions: Vec<[Band; 2]>,
    pub reaction: f64,
}

impl Sum {
    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        // After each direction: the terms with one stiffness factor so far, and the term with none.
        let (mut with, mut without): (Vec<f64>, _) = (x.iter().map(|x| self.reaction * x).collect(), x.to_vec());
        let (mut next, mut stride) = (vec![0.0; x.len()], 1);
        for (axis, [stiffness, mass]) in self.directions.iter().enumerate() {
            add_banded(stiffness, stride, &without, &mut next);
            if axis > 0 || self.reaction != 0.0 {
                add_banded(mass, stride, &with, &mut next);
            }
            std::mem::swap(&mut with, &mut next);
            if axis + 1 < self.directions.len() {
                next.fill(0.0);
                add_banded(mass, stride, &without, &mut next);
                std::mem::swap(&mut without, &mut next);
                next.fill(0.0);
            }
            stride *= mass.diagonal().len();
        }
        with
    }

    pub fn diagonal(&self, index: [usize; 3]) -> f64 {
        let entries = self
            .directions
            .iter()
            .zip(index)
            .map(|([stiffness, mass], i)| (stiffness.diagonal()[i], mass.diagonal()[i]));
        entries
            .fold((self.reaction, 1.0), |(with, without), (stiffness, mass)| {
                (with * mass + without * stiffness, without * mass)
            })
            .0
    }
}

/// The solutions of `K u = λ M u`, with `uᵀ M u = 1`, by increasing λ.
#[derive(Clone)]
pub struct Modes {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Modes {
    pub fn new(stiffness: MatRef<'_, f64>, mass: MatRef<'_, f64>) -> Result<Self, Singular> {
        if mass.nrows() == 0 {
            return Ok(Self { values: Vec::new(), vectors: Mat::new() });
        }
        let (root, mut reduced) = (mass.llt(faer::Side::Lower).map_err(|_| Singular)?, stiffness.to_owned());
        solve_lower_triangular_in_place(root.L(), reduced.as_mut(), Par::Seq);
        solve_lower_triangular_in_place(root.L(), reduced.as_mut().transpose_mut(), Par::Seq);
        let eigen = reduced.self_adjoint_eigen(faer::Side::Lower).map_err(|_| Singular)?;
        let mut vectors = eigen.U().to_owned();
        solve_upper_triangular_in_place(root.L().transpose(), vectors.as_mut(), Par::Seq);
        Ok(Self { values: eigen.S().column_vector().iter().copied().collect(), vectors })
    }
}

pub struct Inverse {
    pub modes: Vec<Modes>,
    /// One over each eigenvalue of the whole operator. A zero leaves its mode out.
    pub gains: Vec<f64>,
}

impl Inverse {
    pub fn new(modes: Vec<Modes>, reaction: f64) -> Self {
        let shape = [0, 1, 2].map(|axis| modes.get(axis).map_or(1, |modes| modes.values.len()));
        let mut gains = Vec::with_capacity(size(shape));
        gains
            .extend(indices(shape).map(|index| {
                1.0 / (reaction + modes.iter().zip(index).map(|(modes, i)| modes.values[i]).sum::<f64>())
            }));
        Self { modes, gains }
    }

    pub fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        if values.is_empty() {
            return values;
        }
        let mut next = vec![0.0; values.len()];
        for forward in [true, false] {
            let mut stride = 1;
            for Modes { vectors, .. } in &self.modes {
                contract(if forward { vectors.transpose() } else { vectors.as_ref() }, stride, &values, &mut next);
                std::mem::swap(&mut values, &mut next);
                stride *= vectors.nrows();
            }
            if forward {
                values.iter_mut().zip(&self.gains).for_each(|(value, gain)| *value *= gain);
            }
        }
        values
    }
}

/// `target = A source` along the middle index of `[any][row][stride]`, for a square matrix.
pub fn contract(matrix: MatRef<'_, f64>, stride: usize, source: &[f64], target: &mut [f64]) {
    let n = matrix.nrows();
    if stride == 1 {
        let columns = source.len() / n;
        let target = MatMut::from_column_major_slice_mut(target, n, columns);
        return multiply(target, matrix, MatRef::from_column_major_slice(source, n, columns));
    }
    for (target, source) in target.chunks_exact_mut(stride * n).zip(source.chunks_exact(stride * n)) {
        let target = MatMut::from_column_major_slice_mut(target, stride, n);
        multiply(target, MatRef::from_column_major_slice(source, stride, n), matrix.transpose());
    }
}
