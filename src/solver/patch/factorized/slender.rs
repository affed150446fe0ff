//! A patch so thin that most of its dofs lie on its border. Its Schur complement would dwarf its sparse factors,
//! so each product solves with those instead.

use super::factorizer::{Factorizer, NeumannTerms, PatchMatrix};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::coupling::Border;
use crate::linalg::matrix::dense::{add_scaled, column};
use crate::linalg::{Factor, Sparse};
use crate::solver::patch::interface::{Condensed, PatchSolver};
use crate::solver::patch::loose::{LooseModes, Springs};
use crate::solver::patch::setting::Setting;
use faer::{Mat, MatMut, MatRef};

/// One sweep through a factor takes this many columns.
const BATCH: usize = 32;

/// This solver applies a thin patch's Schur complement by solving with a sparse factor, and never forms it.
pub struct Slender {
    border: Vec<usize>,
    interior: Factor,
    /// These are A's columns on the border, and its rows on the border and on the Dirichlet sides.
    columns: Sparse,
    rows: Sparse,
    /// The rows of C are stored as columns too.
    correction_rows: Sparse,
    /// These are the free positions, and the factor on all dofs that are not fixed.
    neumann: Option<(Vec<usize>, Factor)>,
    modes: LooseModes,
    is_doubtful: bool,
}

impl Slender {
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        matrix: &PatchMatrix<'_>,
        factorizer: &Factorizer,
    ) -> Result<Self> {
        let own_rows = border.dirichlet.keys().copied().filter(|&dof| border.position(dof).is_none());
        let factorize = |matrix: &PatchMatrix<'_>, nodes| -> Result<(Factor, bool)> {
            let ordering = factorizer.ordering(domain, nodes, border, &[]);
            let (factored, has_failed) = factorizer.factorize(setting, domain, matrix, None, ordering)?;
            Ok((factored.factor, has_failed))
        };
        let (interior, is_doubtful) = factorize(matrix, setting.hull(|own| &own.interior))?;
        let mut solver = Self {
            border: border.dofs.clone(),
            interior,
            columns: matrix.extract(border.dofs.iter().copied(), false),
            rows: matrix.extract(border.dofs.iter().copied().chain(own_rows), true),
            correction_rows: matrix.terms.correction.transposed(),
            neumann: None,
            modes: LooseModes::none(border.dofs.len()),
            is_doubtful,
        };
        let Some(NeumannTerms { motions, inflow, free }) = NeumannTerms::new(setting, domain, border)? else {
            return Ok(solver);
        };
        // Each spring holds one dof, which keeps the matrix sparse.
        let anchors = anchors(motions, &free);
        let functionals =
            Mat::from_fn(border.dofs.len(), anchors.len(), |position, j| f64::from(position == anchors[j]));
        let springs = anchors.iter().map(|&anchor| (border.dofs[anchor], border.dofs[anchor], setting.conductance));
        let added = Sparse::new(domain.dofs(), domain.dofs(), inflow.into_iter().chain(springs));
        let (matrix, unheld) = (PatchMatrix { added: Some(&added), ..*matrix }, setting.hull(|own| &own.unheld));
        solver.neumann = Some((free, factorize(&matrix, unheld)?.0));
        let springs = Springs { stiffness: setting.conductance, functionals };
        solver.modes = LooseModes::new(&springs, |columns, transposed| {
            for column in columns.col_iter_mut() {
                solver.solve_column(column.as_mat_mut(), transposed);
            }
        });
        Ok(solver)
    }

    fn solve_column(&self, mut values: MatMut<'_, f64>, transposed: bool) {
        let load: Vec<[f64; 1]> = values.as_ref().col(0).iter().map(|&value| [value]).collect();
        values.copy_from(column(self.solve_on_free(&load, transposed).as_flattened()));
    }

    fn solve_on_free<const W: usize>(&self, loads: &[[f64; W]], transposed: bool) -> Vec<[f64; W]> {
        let mut on_border = vec![[0.0; W]; loads.len()];
        let Some((free, factor)) = &self.neumann else { return on_border };
        let mut on_dofs = vec![[0.0; W]; self.rows.rows()];
        for &position in free {
            on_dofs[self.border[position]] = loads[position];
        }
        let responses = factor.solve(&on_dofs, transposed);
        for &position in free {
            on_border[position] = responses[self.border[position]];
        }
        on_border
    }

    /// Extends the traces by the interior values that leave no residual inside.
    fn extension<const W: usize>(&self, traces: &[[f64; W]]) -> Vec<[f64; W]> {
        let mut loads = vec![[0.0; W]; self.rows.rows()];
        for (&dof, values) in self.border.iter().zip(traces).filter(|(_, values)| **values != [0.0; W]) {
            for (row, entry) in self.columns.column(dof) {
                add_scaled(&mut loads[row], -entry, values);
            }
        }
        let mut coefficients = self.interior.solve(&loads, false);
        for (&dof, &values) in self.border.iter().zip(traces) {
            coefficients[dof] = values;
        }
        coefficients
    }

    /// `(A + C) coefficients` on the border.
    fn on_border<const W: usize>(&self, coefficients: &[[f64; W]]) -> Vec<[f64; W]> {
        let product = |&dof: &usize| {
            let mut sums = [0.0; W];
            for (other, entry) in self.rows.column(dof) {
                add_scaled(&mut sums, entry, &coefficients[other]);
            }
            for (other, entry) in self.correction_rows.column(dof) {
                add_scaled(&mut sums, entry, &coefficients[other]);
            }
            sums
        };
        self.border.iter().map(product).collect()
    }
}

/// Chooses one free position per motion, which together hold all motions firmly. Each moves most in what the others
/// leave free.
fn anchors(mut motions: Mat<f64>, free: &[usize]) -> Vec<usize> {
    /// A position must move more by this share to be preferred, so that round-off does not break ties.
    const TIE_MARGIN: f64 = 1e-6;
    let mut anchors = Vec::new();
    for _ in 0..motions.ncols() {
        let mut best = free[free.len() / 2];
        for &position in free {
            if motions.row(position).norm_l2() > (1.0 + TIE_MARGIN) * motions.row(best).norm_l2() {
                best = position;
            }
        }
        let held = motions.subrows(best, 1) / motions.row(best).norm_l2();
        motions -= &motions * held.transpose() * &held;
        anchors.push(best);
    }
    anchors
}

/// Replaces the columns by what `work` makes of them, a batch at a time.
fn in_batches(mut columns: MatMut<'_, f64>, work: impl Fn(&[[f64; BATCH]]) -> Vec<[f64; BATCH]>) {
    let (rows, count) = columns.shape();
    for first in (0..count).step_by(BATCH) {
        let width = BATCH.min(count - first);
        let (mut part, mut batch) = (columns.as_mut().subcols_mut(first, width), vec![[0.0; BATCH]; rows]);
        MatMut::from_row_major_slice_mut(batch.as_flattened_mut(), rows, BATCH).subcols_mut(0, width).copy_from(&part);
        part.copy_from(MatRef::from_row_major_slice(work(&batch).as_flattened(), rows, BATCH).subcols(0, width));
    }
}

fn single(values: &[f64]) -> &[[f64; 1]] {
    values.as_chunks().0
}

impl PatchSolver for Slender {
    fn apply(&self, trace: &[f64], _: &[f64], residual: &mut [f64], _: &mut [f64]) {
        residual.copy_from_slice(self.on_border(&self.extension(single(trace))).as_flattened());
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        let mut residuals = traces.to_owned();
        in_batches(residuals.as_mut(), |traces| self.on_border(&self.extension(traces)));
        residuals
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let interior = self.interior.solve(single(load), false);
        Condensed {
            border: self.border.iter().zip(self.on_border(&interior)).map(|(&dof, [pull])| load[dof] - pull).collect(),
            interior: interior.into_flattened(),
        }
    }

    fn expand(&self, trace: &[f64], _: &[f64], mut load: Condensed) -> Vec<f64> {
        add_scaled(&mut load.interior, 1.0, self.extension(single(trace)).as_flattened());
        load.interior
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        self.rows.transposed_product(coefficients)
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        match columns.ncols() {
            1 => self.solve_column(columns, false),
            _ => in_batches(columns, |loads| self.solve_on_free(loads, false)),
        }
    }

    fn loose_modes(&self) -> &LooseModes {
        &self.modes
    }

    fn is_doubtful(&self) -> bool {
        self.is_doubtful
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
