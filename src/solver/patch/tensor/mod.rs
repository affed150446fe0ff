//! A patch without a factorization. Its operator is applied point by point, and in the preconditioner a separable
//! approximation stands in for each of its components.

pub mod fast_diagonalization;
pub mod rotation_correction;

use super::interface::{Condensed, PatchSolver, column_by_column};
use super::loose::LooseModes;
use super::setting::Setting;
use super::terms::BoundaryTerms;
use crate::assembly::{Domain, Grid, MatrixFree, ReducedOperator};
use crate::base::error::Result;
use crate::base::vector::unflatten;
use crate::coupling::Border;
use crate::linalg::matrix::dense::{add_product, add_scaled, column, column_mut, multiply};
use faer::linalg::solvers::DenseSolveCore;
use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut, MatRef};
use fast_diagonalization::FastDiagonalization;
use rotation_correction::{RotationCorrection, free_rotations};
use std::ops::Range;

/// This solver applies a patch's operator without a matrix, and preconditions it by fast diagonalization.
pub struct Tensor {
    grid: Grid,
    operator: MatrixFree,
    reduced: Option<ReducedOperator>,
    terms: BoundaryTerms,
    border: Vec<usize>,
    /// These positions of the border are Dirichlet dofs.
    fixed: Vec<usize>,
    /// These are the dofs of the inner unknowns, one by one and line by line.
    inner: Vec<usize>,
    inner_lines: Vec<Range<usize>>,
    approximations: Vec<FastDiagonalization>,
    rotations: Option<RotationCorrection>,
    modes: LooseModes,
}

impl Tensor {
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        (grid, operator, terms): (Grid, MatrixFree, BoundaryTerms),
    ) -> Result<Self> {
        let approximation = |component: usize| FastDiagonalization::new(setting, domain, border, &terms, component);
        let approximations = (0..domain.components()).map(approximation).collect::<Result<Vec<_>>>()?;
        let mut inner_lines = Vec::new();
        for (component, approximation) in approximations.iter().enumerate() {
            let first = component * domain.nodes();
            inner_lines.extend(approximation.inner_lines.iter().map(|line| first + line.start..first + line.end));
        }
        let mut solver = Self {
            reduced: ReducedOperator::new(domain, &grid),
            grid,
            operator,
            terms,
            border: border.dofs.clone(),
            fixed: (0..border.dofs.len()).filter(|&position| border.fixed[position]).collect(),
            inner: inner_lines.iter().cloned().flatten().collect(),
            inner_lines,
            approximations,
            rotations: None,
            modes: LooseModes::none(border.dofs.len()),
        };
        if domain.physics().equation.null_space().has_rotations() && !setting.is_clamped() {
            solver.rotations = solver.rotations(&free_rotations(domain, border));
        }
        solver.modes = solver.modes();
        Ok(solver)
    }

    /// Returns `None` if there are no free rotations, or if the border does not feel them.
    fn rotations(&self, coefficients: &Mat<f64>) -> Option<RotationCorrection> {
        let count = Some(coefficients.ncols()).filter(|&count| count > 0)?;
        let rows = |dofs: &[usize]| Mat::from_fn(dofs.len(), count, |i, j| coefficients[(dofs[i], j)]);
        let (on_border, mut shortfall, mut stiffness) =
            (rows(&self.border), rows(&self.inner), Mat::zeros(count, count));
        let no_load = vec![0.0; self.inner.len()];
        for j in 0..count {
            add_scaled(
                shortfall.col_as_slice_mut(j),
                -1.0,
                &self.extend_approximately(&no_load, on_border.col_as_slice(j)),
            );
            let forces = self.reactions(coefficients.col_as_slice(j));
            multiply(stiffness.subcols_mut(j, 1), coefficients.transpose(), column(&forces));
        }
        let approximate_responses = self.respond(on_border.as_ref());
        let mut functionals = &approximate_responses
            * (on_border.transpose() * &approximate_responses).llt(faer::Side::Lower).ok()?.inverse();
        for &position in &self.fixed {
            functionals.row_mut(position).fill(0.0);
        }
        Some(RotationCorrection { on_border, functionals, shortfall, approximate_responses, stiffness })
    }

    /// Gathers the lowest modes of the separable approximations, and the rotations.
    fn modes(&self) -> LooseModes {
        let lowest: Vec<_> =
            self.approximations.iter().filter_map(|approximation| approximation.lowest.as_ref()).collect();
        let count = lowest.len() + self.rotations.as_ref().map_or(0, |rotations| rotations.stiffness.ncols());
        let (mut right, mut stiffness) = (Mat::zeros(self.border.len(), count), Mat::zeros(count, count));
        for (j, mode) in lowest.iter().enumerate() {
            right.col_as_slice_mut(j).copy_from_slice(&mode.on_border);
            stiffness[(j, j)] = mode.stiffness;
        }
        if let Some(rotations) = &self.rotations {
            right.get_mut(.., lowest.len()..).copy_from(&rotations.on_border);
            stiffness.get_mut(lowest.len().., lowest.len()..).copy_from(&rotations.stiffness);
        }
        LooseModes { left: right.clone(), right, stiffness }
    }

    /// An empty trace is zero.
    fn extend_approximately(&self, mut inner_load: &[f64], mut trace: &[f64]) -> Vec<f64> {
        let per_component = trace.len() / self.approximations.len();
        end_to_end(self.approximations.iter().map(|approximation| {
            let load = inner_load.split_off(..approximation.inner_count()).unwrap_or_default();
            approximation.solve_interior(load, trace.split_off(..per_component).unwrap_or_default())
        }))
    }

    /// `(A + C) coefficients`.
    pub fn product(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut product = self.reactions(coefficients);
        self.terms.correction.add_product(&mut product, coefficients);
        product
    }

    fn joined(&self, trace: &[f64], mut inner: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.terms.robin.rows()];
        for (&dof, &value) in self.border.iter().zip(trace) {
            coefficients[dof] = value;
        }
        for line in &self.inner_lines {
            let Some(values) = inner.split_off(..line.len()) else { break };
            coefficients[line.clone()].copy_from_slice(values);
        }
        coefficients
    }

    /// Reverses `joined`.
    fn part(&self, values: &[f64], on_border: &mut [f64], mut inner: &mut [f64]) {
        for (target, &dof) in on_border.iter_mut().zip(&self.border) {
            *target = values[dof];
        }
        for line in &self.inner_lines {
            let Some(target) = inner.split_off_mut(..line.len()) else { break };
            target.copy_from_slice(&values[line.clone()]);
        }
    }

    /// Gives the border's residual by the separable approximations, where the inner unknowns solve for this load and
    /// trace.
    fn approximate_residual(&self, inner_load: &[f64], trace: &[f64], mut residual: &mut [f64]) {
        let coefficients = self.joined(trace, &self.extend_approximately(inner_load, trace));
        let per_component = residual.len() / self.approximations.len();
        for (approximation, own) in self.approximations.iter().zip(coefficients.chunks(self.grid.weights.len())) {
            approximation.border_product(own, residual.split_off_mut(..per_component).unwrap_or_default());
        }
    }
}

/// Joins the parts, without copying the first.
fn end_to_end(mut parts: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let mut whole = parts.next().unwrap_or_default();
    for part in parts {
        whole.extend(part);
    }
    whole
}

impl PatchSolver for Tensor {
    fn inner_dofs(&self) -> &[usize] {
        &self.inner
    }

    fn apply(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]) {
        self.part(&self.product(&self.joined(trace, inner)), residual, inner_residual);
    }

    fn has_reduced_operator(&self) -> bool {
        self.reduced.is_some()
    }

    fn apply_reduced(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]) {
        let Some(reduced) = &self.reduced else { return self.apply(trace, inner, residual, inner_residual) };
        let coefficients = self.joined(trace, inner);
        let mut product = vec![0.0; coefficients.len()];
        reduced.apply(&coefficients, &mut product);
        self.terms.robin.add_product(&mut product, &coefficients);
        self.terms.correction.add_product(&mut product, &coefficients);
        self.part(&product, residual, inner_residual);
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        let no_load = vec![0.0; self.inner.len()];
        let mut residuals =
            column_by_column(traces, |trace, residual| self.approximate_residual(&no_load, trace, residual));
        if let Some(RotationCorrection { functionals, approximate_responses, stiffness, .. }) = &self.rotations {
            residuals += (functionals * stiffness - approximate_responses) * (functionals.transpose() * traces);
        }
        residuals
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let [border, interior] = [&self.border, &self.inner].map(|dofs| dofs.iter().map(|&dof| load[dof]).collect());
        Condensed { border, interior }
    }

    fn expand(&self, trace: &[f64], inner: &[f64], _: Condensed) -> Vec<f64> {
        self.joined(trace, inner)
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; coefficients.len()];
        if coefficients.iter().any(|&value| value != 0.0) {
            self.operator.apply(&self.grid, coefficients, &mut product);
        }
        self.terms.robin.add_product(&mut product, coefficients);
        product
    }

    fn both_products(&self, coefficients: &[f64], on_border: &mut [f64]) -> Option<Vec<f64>> {
        let reactions = self.reactions(coefficients);
        let mut whole = reactions.clone();
        self.terms.correction.add_product(&mut whole, coefficients);
        self.part(&whole, on_border, &mut []);
        Some(reactions)
    }

    fn whole_product(&self, coefficients: &[f64]) -> Option<Vec<f64>> {
        Some(self.product(coefficients))
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        for mut column in columns.col_iter_mut() {
            for approximation in &self.approximations {
                approximation.solve_neumann(column.rb_mut());
            }
            for &position in &self.fixed {
                column[position] = 0.0;
            }
        }
    }

    fn loose_modes(&self) -> &LooseModes {
        &self.modes
    }

    fn diagonal(&self, position: usize) -> f64 {
        let (dof, nodes) = (self.border[position], self.grid.weights.len());
        self.approximations[dof / nodes].operator.diagonal(unflatten(self.grid.basis.shape(), dof % nodes))
    }

    fn eliminate(&self, inner_load: &[f64], residual: &mut [f64]) {
        self.approximate_residual(inner_load, &[], residual);
        if let Some(RotationCorrection { functionals, shortfall, .. }) = &self.rotations {
            add_product(
                column_mut(residual),
                -1.0,
                functionals.as_ref(),
                (shortfall.transpose() * column(inner_load)).as_ref(),
            );
        }
    }

    fn extend(&self, inner_load: &[f64], trace: &[f64], inner: &mut [f64]) {
        inner.copy_from_slice(&self.extend_approximately(inner_load, trace));
        if let Some(RotationCorrection { functionals, shortfall, .. }) = &self.rotations {
            add_product(column_mut(inner), 1.0, shortfall.as_ref(), (functionals.transpose() * column(trace)).as_ref());
        }
    }
}
