//! A patch solved by one factorization. The iteration sees only its dense Schur complement.

use super::factorizer::{Factorizer, NeumannTerms, PatchMatrix};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::coupling::Border;
use crate::linalg::eigen::arnoldi::BLOCK;
use crate::linalg::matrix::dense::{self, DenseFactorization, column, column_mut, one_by_one, side_by_side};
use crate::linalg::matrix::symmetric;
use crate::linalg::{Columns, Factor, Factored, Sparse};
use crate::solver::patch::interface::{Condensed, Expandable, PatchSolver, singular};
use crate::solver::patch::loose::{LooseModes, Springs};
use crate::solver::patch::setting::Setting;
use faer::{Mat, MatMut, MatRef};

/// This solver keeps the factor of a patch's interior, and its Schur complement as a dense matrix.
pub struct Dense {
    factor: Factor,
    schur: Mat<f64>,
    /// If the equation is symmetric, this is what the correction C adds to the lower triangle beyond the upper one.
    skew: Option<Sparse>,
    dirichlet_rows: Sparse,
    /// These are the free positions, and the factor of the Neumann matrix on them.
    neumann: Option<(Vec<usize>, DenseFactorization)>,
    modes: LooseModes,
    is_doubtful: bool,
}

impl Dense {
    /// Factorizes the patch. It also condenses a `load`, which is cheaper now than later.
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        matrix: &PatchMatrix<'_>,
        load: Option<&[f64]>,
        factorizer: &Factorizer,
    ) -> Result<(Self, Option<Condensed>)> {
        let ordering = factorizer.ordering(domain, setting.hull(|own| &own.interior), border, &border.dofs);
        let (Factored { factor, mut schur, half_solved }, is_doubtful) =
            factorizer.factorize(setting, domain, matrix, load, ordering)?;
        let (size, is_symmetric, mut skew) = (border.dofs.len(), domain.physics().is_symmetric(), Vec::new());
        for (j, &dof) in border.dofs.iter().enumerate() {
            let column = schur.col_as_slice_mut(j);
            matrix.column(dof, |other, value, mirrored| {
                let Some(i) = factor.border_position(other) else { return };
                column[i] += value;
                if is_symmetric && value != mirrored && i != j {
                    skew.push(if i > j { (i, j, value - mirrored) } else { (j, i, mirrored - value) });
                }
            });
        }
        let mut solver = Self {
            factor,
            schur,
            skew: is_symmetric.then(|| Sparse::new(size, size, skew)),
            dirichlet_rows: matrix.extract(border.dirichlet.keys().copied(), true),
            neumann: None,
            modes: LooseModes::none(size),
            is_doubtful,
        };
        if let Some(terms) = NeumannTerms::new(setting, domain, border)? {
            solver.factorize_neumann(setting, domain, terms)?;
        }
        let condensed = half_solved.map(|half| solver.condensed(half));
        Ok((solver, condensed))
    }

    fn factorize_neumann(&mut self, setting: &Setting<'_>, domain: &Domain, terms: NeumannTerms) -> Result<()> {
        let NeumannTerms { motions, inflow, free } = terms;
        // The springs hold the means of the motions over the border.
        let springs = Springs { stiffness: setting.conductance, functionals: motions / (free.len() as f64).sqrt() };
        let mut neumann = Mat::from_fn(free.len(), free.len(), |i, j| self.schur[(free[i], free[j])]);
        let functionals =
            Mat::from_fn(free.len(), springs.functionals.ncols(), |i, j| springs.functionals[(free[i], j)]);
        dense::add_product(neumann.as_mut(), springs.stiffness, functionals.as_ref(), functionals.transpose());
        let free_index = |dof: usize| free.binary_search(&self.factor.border_position(dof)?).ok();
        for (row, column, value) in inflow {
            if let Some(entry) = free_index(row).zip(free_index(column)) {
                neumann[entry] += value;
            }
        }
        self.neumann = Some((
            free,
            DenseFactorization::new(neumann.as_ref(), domain.physics().is_symmetric()).map_err(|_| singular(domain))?,
        ));
        self.modes = LooseModes::new(&springs, |columns, transposed| self.solve_on_free(columns, transposed));
        Ok(())
    }

    fn condensed(&self, half_solved: Vec<f64>) -> Condensed {
        Condensed { border: half_solved[self.factor.interior()..].to_vec(), interior: half_solved }
    }

    fn solve_on_free(&self, mut columns: MatMut<'_, f64>, transposed: bool) {
        let Some((free, factor)) = &self.neumann else { return columns.fill(0.0) };
        if free.len() == columns.nrows() {
            return factor.solve(columns, transposed);
        }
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
        match &self.skew {
            Some(skew) => {
                symmetric::multiply(residual, &self.schur, trace);
                skew.add_product(residual, trace);
            }
            None => dense::multiply(column_mut(residual), self.schur.as_ref(), column(trace)),
        }
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        &self.schur * traces
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        self.condensed(self.factor.forward(load.as_chunks::<1>().0).into_flattened())
    }

    fn expand(&self, trace: &[f64], _: &[f64], mut load: Condensed) -> Vec<f64> {
        self.factor.backward(load.interior.as_chunks_mut::<1>().0, trace.as_chunks().0).into_flattened()
    }

    fn condense_each(&self, loads: &[&[f64]]) -> Vec<Condensed> {
        let forward = |loads: &[&[f64]]| one_by_one(&self.factor.forward(&side_by_side::<BLOCK>(loads)), loads.len());
        loads.chunks(BLOCK).flat_map(forward).map(|half| self.condensed(half)).collect()
    }

    fn expand_each(&self, solved: Vec<Expandable>) -> Vec<Vec<f64>> {
        let backward = |solved: &[Expandable]| {
            let (halves, traces): (Vec<&[f64]>, Vec<&[f64]>) =
                solved.iter().map(|one| (&one.load.interior[..], &one.trace[..])).unzip();
            one_by_one(&self.factor.backward(&mut side_by_side::<BLOCK>(&halves), &side_by_side(&traces)), solved.len())
        };
        solved.chunks(BLOCK).flat_map(backward).collect()
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        self.dirichlet_rows.transposed_product(coefficients)
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        self.solve_on_free(columns, false);
    }

    fn loose_modes(&self) -> &LooseModes {
        &self.modes
    }

    fn is_doubtful(&self) -> bool {
        self.is_doubtful
    }

    fn operations(&self) -> f64 {
        self.factor.operations()
            + self.neumann.as_ref().map_or(0.0, |(free, factor)| {
                (free.len() as f64).powi(3) / 3.0 * if matches!(factor, DenseFactorization::Lu(_)) { 2.0 } else { 1.0 }
            })
    }

    fn diagonal(&self, position: usize) -> f64 {
        self.schur[(position, position)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::patch::PatchSolverKind;
    use crate::solver::patch::terms::BoundaryTerms;
    use crate::solver::preparation;
    use crate::solver::tests::{Fixture, TWISTED, assert_agree, random_values};

    #[test]
    fn a_symmetric_equation_uses_one_triangle_of_its_schur_complement() {
        let fixture = Fixture::held("source = 1", &format!("{TWISTED}\nsplit = [1, 2]\nelements = '3 + k'"));
        for patch in 0..2 {
            let domain = fixture.domain(patch);
            let setting = preparation::setting(&fixture.layout, patch, PatchSolverKind::Dense);
            let setting = Setting { solves_neumann: true, ..setting };
            let border = Border::new(&fixture.layout, &domain).unwrap();
            let (stiffness, terms) = (domain.stiffness().unwrap().0, BoundaryTerms::new(&setting, &domain).unwrap());
            let matrix = PatchMatrix { stiffness: &stiffness, terms: &terms, added: None };
            let (mut solver, _) =
                Dense::new(&setting, &domain, &border, &matrix, None, &Factorizer::default()).unwrap();
            assert!(matches!(solver.neumann, Some((_, DenseFactorization::Cholesky(_)))));

            let size = border.dofs.len();
            let (trace, mut product) = (random_values(size, 2), vec![0.0; size]);
            let expected = solver.respond(column(&trace));
            for j in 0..size {
                solver.schur.col_as_slice_mut(j)[j + 1..].fill(f64::NAN);
            }
            solver.apply(&trace, &[], &mut product, &mut []);
            assert_agree(&product, expected.col_as_slice(0));
        }
    }
}
