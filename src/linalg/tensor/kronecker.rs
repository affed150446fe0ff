//! Operators of the form `Σ_a K_a ⊗ M ⊗ M + α M ⊗ M ⊗ M` on a tensor grid: products, and solves by fast diagonalization.

use super::profile::Profile;
use super::slabs::Slab;
use crate::base::vector::{indices, size};
use crate::linalg::Singular;
use crate::linalg::matrix::band::{Band, add_banded};
use crate::linalg::matrix::dense::{add_scaled, multiply};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, MatRef, Par};

/// A Kronecker sum has a stiffness and a mass matrix for each direction, and the reaction α.
pub struct KroneckerSum {
    pub directions: Vec<[Band; 2]>,
    pub reaction: f64,
}

/// A partial product on a face has the terms with one stiffness factor so far, and the term with none.
struct Partial {
    with: Vec<f64>,
    without: Vec<f64>,
}

/// The operator between the dofs of one face and all others is `K ⊗ (M ⊗ M) + M ⊗ (the rest)`, with the face's normal first.
impl KroneckerSum {
    fn shape(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.directions.get(axis).map_or(1, |[_, mass]| mass.rows()))
    }

    /// Takes both parts of a partial product through the directions of a face.
    fn along_face(&self, face: Slab, mut partial: Partial) -> Partial {
        add_scaled(&mut partial.with, self.reaction, &partial.without);
        let (mut stride, zeros) = (1, vec![0.0; partial.with.len()]);
        for (_, [stiffness, mass]) in self.directions.iter().enumerate().filter(|(axis, _)| *axis != face.axis) {
            let mut next = Partial { with: zeros.clone(), without: zeros.clone() };
            add_banded(stiffness, stride, &partial.without, &mut next.with);
            if partial.with.iter().any(|&value| value != 0.0) {
                add_banded(mass, stride, &partial.with, &mut next.with);
            }
            add_banded(mass, stride, &partial.without, &mut next.without);
            (partial, stride) = (next, stride * mass.rows());
        }
        partial
    }

    /// Multiplies the rows of a face by `x`.
    pub fn rows_product(&self, face: Slab, x: &[f64]) -> Vec<f64> {
        let [with, without] = self.directions[face.axis].each_ref().map(|band| {
            let near = band.columns_of(face.index);
            let entries: Vec<f64> = near.clone().map(|column| band.at(face.index, column)).collect();
            Profile { axis: face.axis, start: near.start, entries: &entries }.collect(self.shape(), x)
        });
        self.along_face(face, Partial { with, without }).with
    }

    /// Adds the columns of a face, times the values on it.
    pub fn add_columns_product(&self, face: Slab, values: Vec<f64>, target: &mut [f64]) {
        let Partial { with, without } =
            self.along_face(face, Partial { with: vec![0.0; values.len()], without: values });
        for (band, slab) in self.directions[face.axis].iter().zip([without, with]) {
            let near = band.columns_of(face.index);
            let entries: Vec<f64> = near.clone().map(|row| band.at(row, face.index)).collect();
            Profile { axis: face.axis, start: near.start, entries: &entries }.spread(self.shape(), &slab, target);
        }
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

/// These are the solutions of `K u = λ M u` in one direction, with `uᵀ M u = 1`, by increasing λ.
#[derive(Clone)]
pub struct Eigenbasis {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Eigenbasis {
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

/// The inverse of a Kronecker sum is applied by fast diagonalization, in the eigenvectors of each direction.
pub struct Inverse {
    pub modes: Vec<Eigenbasis>,
    /// The gains are one over each eigenvalue of the whole operator. A zero leaves its mode out.
    pub gains: Vec<f64>,
}

impl Inverse {
    pub fn new(modes: Vec<Eigenbasis>, reaction: f64) -> Self {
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
            for Eigenbasis { vectors, .. } in &self.modes {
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
