//! A patch solved by one factorization. The iteration sees only its dense Schur complement.

use super::factorizer::{Factorizer, Matrix, NeumannTerms};
use super::interface::{Condensed, ConstantMode, PatchSolver, singular};
use super::setting::Setting;
use crate::assembly::Domain;
use crate::coupling::Border;
use crate::error::Result;
use crate::linalg::dense::{self, Factorization, column, column_mut};
use crate::linalg::{Columns, Factor, Sparse};
use faer::{Mat, MatMut, MatRef};

pub struct Dense {
    factor: Factor,
    schur: Mat<f64>,
    dirichlet_rows: Sparse,
    /// The free positions, and the factor on them.
    neumann: Option<(Vec<usize>, Factorization)>,
    mode: Option<ConstantMode>,
}

impl Dense {
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        matrix: &Matrix<'_>,
        factorizer: &Factorizer,
    ) -> Result<Self> {
        let (factor, mut schur) = factorizer.factorize(domain, matrix, setting.interior.clone(), &border.dofs)?;
        for (j, &dof) in border.dofs.iter().enumerate() {
            let column = schur.col_as_slice_mut(j);
            matrix.column(dof, |other, value, _| {
                if let Some(i) = factor.border_position(other) {
                    column[i] += value;
                }
            });
        }
        let mut solver = Self {
            factor,
            schur,
            dirichlet_rows: matrix.extract(border.dirichlet.keys().copied(), true),
            neumann: None,
            mode: None,
        };
        let Some(NeumannTerms { spring, inflow, free }) = NeumannTerms::new(setting, domain, border)? else {
            return Ok(solver);
        };
        // The spring holds the mean of the border.
        let (share, count) = (spring.unwrap_or(0.0) / free.len() as f64, free.len() as f64);
        let mut neumann = Mat::from_fn(free.len(), free.len(), |i, j| solver.schur[(free[i], free[j])] + share / count);
        let free_index = |dof: usize| free.binary_search(&solver.factor.border_position(dof)?).ok();
        for (row, column, value) in inflow {
            if let Some(entry) = free_index(row).zip(free_index(column)) {
                neumann[entry] += value;
            }
        }
        solver.neumann = Some((
            free,
            Factorization::new(neumann.as_ref(), domain.physics().is_symmetric()).map_err(|_| singular(domain))?,
        ));
        solver.mode = spring.map(|spring| {
            let [right, left] = [false, true].map(|transposed| {
                let mut response = vec![share; border.dofs.len()];
                solver.solve_on_free(column_mut(&mut response), transposed);
                response
            });
            ConstantMode { stiffness: spring - share * right.iter().sum::<f64>(), right, left }
        });
        Ok(solver)
    }

    fn solve_on_free(&self, mut columns: MatMut<'_, f64>, transposed: bool) {
        let Some((free, factor)) = &self.neumann else { return columns.fill(0.0) };
        let mut values = Mat::from_fn(free.len(), columns.ncols(), |i, j| columns[(free[i], j)]);
        factor.solve(values.as_mut(), transposed);
        columns.fill(0.0);
        for j in 0..values.ncols() {
            for (&position, &value) in free.iter().zip(values.col_as_slice(j)) {
                columns[(position, j)] = value;
            }
        }
    }
}

impl PatchSolver for Dense {
    fn apply(&self, trace: &[f64], _: &[f64], residual: &mut [f64], _: &mut [f64]) {
        dense::multiply(column_mut(residual), self.schur.as_ref(), column(trace));
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        &self.schur * traces
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let interior = self.factor.forward(load);
        Condensed { border: interior[self.factor.interior()..].to_vec(), interior }
    }

    fn expand(&self, trace: &[f64], _: &[f64], load: Condensed) -> Vec<f64> {
        self.factor.backward(load.interior, trace)
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        self.dirichlet_rows.transposed_product(coefficients)
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        self.solve_on_free(columns, false);
    }

    fn constant_mode(&self) -> Option<&ConstantMode> {
        self.mode.as_ref()
    }

    fn operations(&self) -> f64 {
        self.factor.operations()
            + self.neumann.as_ref().map_or(0.0, |(free, factor)| {
                (free.len() as f64).powi(3) / 3.0 * if matches!(factor, Factorization::Lu(_)) { 2.0 } else { 1.0 }
            })
    }

    fn diagonal(&self, position: usize) -> f64 {
        self.schur[(position, position)]
    }
}
