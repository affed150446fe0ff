//! A patch so thin that most of its dofs lie on its border. Its Schur complement would dwarf its sparse factors,
//! so each product solves with those instead.

use super::factorizer::{Factorizer, Matrix, NeumannTerms};
use super::interface::{Condensed, ConstantMode, PatchSolver, column_by_column};
use super::setting::Setting;
use crate::assembly::Domain;
use crate::coupling::Border;
use crate::error::Result;
use crate::linalg::dense::{add_scaled, column_mut};
use crate::linalg::{Factor, Sparse};
use faer::{Mat, MatMut, MatRef};

pub struct Slender {
    border: Vec<usize>,
    interior: Factor,
    /// Of A: the border's columns, and the rows of the border and of the Dirichlet sides.
    columns: Sparse,
    rows: Sparse,
    correction: Sparse,
    /// The free positions, and the factor on all dofs off the Dirichlet sides.
    neumann: Option<(Vec<usize>, Factor)>,
    mode: Option<ConstantMode>,
}

impl Slender {
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        matrix: &Matrix<'_>,
        factorizer: &Factorizer,
    ) -> Result<Self> {
        let own_rows = border.dirichlet.keys().copied().filter(|&dof| border.position(dof).is_none());
        let mut solver = Self {
            border: border.dofs.clone(),
            interior: factorizer.factorize(domain, matrix, setting.interior.clone(), &[])?.0,
            columns: matrix.extract(border.dofs.iter().copied(), false),
            rows: matrix.extract(border.dofs.iter().copied().chain(own_rows), true),
            correction: matrix.terms.correction.clone(),
            neumann: None,
            mode: None,
        };
        let Some(NeumannTerms { spring, inflow, free }) = NeumannTerms::new(setting, domain, border)? else {
            return Ok(solver);
        };
        // The spring holds one dof, which keeps the matrix sparse.
        let (anchor, dofs) = (free[free.len() / 2], setting.unheld.clone());
        let added = Sparse::new(
            domain.dofs(),
            domain.dofs(),
            inflow.into_iter().chain(spring.map(|spring| (border.dofs[anchor], border.dofs[anchor], spring))),
        );
        solver.neumann =
            Some((free, factorizer.factorize(domain, &Matrix { added: Some(&added), ..*matrix }, dofs, &[])?.0));
        solver.mode = spring.map(|spring| {
            let [right, left] = [false, true].map(|transposed| {
                let mut response = vec![0.0; border.dofs.len()];
                response[anchor] = spring;
                solver.solve_on_free(column_mut(&mut response), transposed);
                response
            });
            ConstantMode { stiffness: spring * (1.0 - right[anchor]), right, left }
        });
        Ok(solver)
    }

    fn solve_on_free(&self, mut columns: MatMut<'_, f64>, transposed: bool) {
        let Some((free, factor)) = &self.neumann else { return columns.fill(0.0) };
        for mut column in columns.col_iter_mut() {
            let mut load = vec![0.0; self.rows.rows()];
            free.iter().for_each(|&position| load[self.border[position]] = column[position]);
            let response = if transposed { factor.solve_transposed(&load) } else { factor.solve(&load) };
            column.fill(0.0);
            free.iter().for_each(|&position| column[position] = response[self.border[position]]);
        }
    }

    /// The trace with the interior values that leave no residual inside.
    fn extension(&self, trace: &[f64]) -> Vec<f64> {
        let mut load = vec![0.0; self.rows.rows()];
        self.border
            .iter()
            .zip(trace)
            .for_each(|(&dof, value)| self.columns.column(dof).for_each(|(row, entry)| load[row] -= entry * value));
        let mut coefficients = self.interior.solve(&load);
        self.border.iter().zip(trace).for_each(|(&dof, &value)| coefficients[dof] = value);
        coefficients
    }

    /// `(A + C) coefficients` on the border.
    fn on_border(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut product = self.reactions(coefficients);
        self.correction.add_product(&mut product, coefficients);
        self.border.iter().map(|&dof| product[dof]).collect()
    }
}

impl PatchSolver for Slender {
    fn apply(&self, trace: &[f64], _: &[f64], residual: &mut [f64], _: &mut [f64]) {
        residual.copy_from_slice(&self.on_border(&self.extension(trace)));
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        column_by_column(traces, |trace, residual| self.apply(trace, &[], residual, &mut []))
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let interior = self.interior.solve(load);
        Condensed {
            border: self.border.iter().zip(self.on_border(&interior)).map(|(&dof, pull)| load[dof] - pull).collect(),
            interior,
        }
    }

    fn expand(&self, trace: &[f64], _: &[f64], mut load: Condensed) -> Vec<f64> {
        add_scaled(&mut load.interior, 1.0, &self.extension(trace));
        load.interior
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        self.rows.transposed_product(coefficients)
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        self.solve_on_free(columns, false);
    }

    fn constant_mode(&self) -> Option<&ConstantMode> {
        self.mode.as_ref()
    }

    fn operations(&self) -> f64 {
        self.interior.operations() + self.neumann.as_ref().map_or(0.0, |(_, factor)| factor.operations())
    }

    fn diagonal(&self, position: usize) -> f64 {
        self.columns
            .column(self.border[position])
            .find(|entry| entry.0 == self.border[position])
            .map_or(0.0, |entry| entry.1)
    }
}
