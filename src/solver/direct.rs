//! A patch solved by factorization. The iteration sees only its dense Schur complement.

use super::patch::{BoundaryTerms, Condensed, ConstantMode, PatchSolver, singular};
use crate::assembly::{Domain, Stencil};
use crate::coupling::Border;
use crate::error::Result;
use crate::layout::Layout;
use crate::linalg::dense::{self, Factorization, column, column_mut};
use crate::linalg::{Columns, Dissection, Factor, Pattern, Sparse, Workspace};
use crate::problem::Preconditioner;
use faer::{Mat, MatMut};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// What the patches of a rank share while they are factorized.
#[derive(Default)]
pub struct Factorizer {
    orderings: Mutex<HashMap<Pattern, Arc<Dissection>>>,
    workspaces: Mutex<Vec<Workspace>>,
}

impl Factorizer {
    fn ordering(&self, pattern: Pattern) -> Arc<Dissection> {
        let orderings = || self.orderings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = orderings().get(&pattern).cloned();
        known.unwrap_or_else(|| {
            let ordering = Arc::new(Dissection::new(&pattern));
            orderings().insert(pattern, ordering.clone());
            ordering
        })
    }

    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        let workspaces = || self.workspaces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = workspaces().pop().unwrap_or_default();
        let result = work(&mut workspace);
        workspaces().push(workspace);
        result
    }
}

/// C has rows only on fixed border dofs, which are never eliminated, so it does not disturb a Cholesky factorization.
struct Matrix<'a>(&'a Stencil, &'a BoundaryTerms);

impl Columns for Matrix<'_> {
    #[inline(always)]
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        self.0.column(j, &mut visit);
        self.1.robin.column(j).for_each(|(i, value)| visit(i, value, value));
        self.1.correction.column(j).for_each(|(i, value)| visit(i, value, 0.0));
    }
}

pub struct Direct {
    factor: Factor,
    schur: Mat<f64>,
    /// The dofs on Dirichlet sides, and their rows of A as columns.
    dirichlet: (Vec<usize>, Sparse),
    /// The border positions that are not fixed.
    free: Vec<usize>,
    neumann: Option<Factorization>,
    mode: Option<ConstantMode>,
}

impl Direct {
    /// Also gives `(A + C) lifting`.
    pub fn new(
        layout: &Layout,
        domain: &Domain,
        border: &Border,
        (stencil, terms): (&Stencil, &BoundaryTerms),
        lifting: &[f64],
        factorizer: &Factorizer,
    ) -> Result<(Self, Vec<f64>)> {
        let neighbours =
            domain.space.knots.each_ref().map(|knots| (0..knots.functions()).map(|i| knots.neighbours(i)).collect());
        let ordering = factorizer.ordering(Pattern {
            neighbours,
            interior: layout.interior(domain.index),
            border: border.dofs.clone(),
        });
        let (matrix, symmetric) = (Matrix(stencil, terms), domain.physics().is_symmetric());
        let factored =
            factorizer.with_workspace(|workspace| Factor::new(ordering.clone(), &matrix, symmetric, workspace));
        let (factor, mut schur) = factored.map_err(|_| singular(domain))?;
        for (j, &dof) in border.dofs.iter().enumerate() {
            matrix.column(dof, |other, value, _| {
                ordering.border_position(other).into_iter().for_each(|i| schur[(i, j)] += value)
            });
        }
        let mut lifted = vec![0.0; lifting.len()];
        for (dof, data) in lifting.iter().enumerate().filter(|(_, data)| **data != 0.0) {
            matrix.column(dof, |other, value, _| lifted[other] += value * data);
        }
        let dofs: Vec<usize> = border.dirichlet.keys().copied().collect();
        let mut rows = Vec::new();
        for (j, &dof) in dofs.iter().enumerate() {
            matrix.column(dof, |other, _, value| rows.extend((value != 0.0).then_some((other, j, value))));
        }
        let dirichlet = Sparse::new(lifting.len(), dofs.len(), rows);
        let free = (0..border.dofs.len()).filter(|&position| !border.fixed[position]).collect();
        let mut solver = Self { factor, schur, dirichlet: (dofs, dirichlet), free, neumann: None, mode: None };
        let wanted = match layout.problem.solver.preconditioner {
            Preconditioner::TwoLevel => true,
            Preconditioner::MasterNeumann => super::master_neumann::is_master(layout, domain.index),
            Preconditioner::None => false,
        };
        if wanted && !solver.free.is_empty() {
            solver.prepare_neumann(layout, domain, border)?;
        }
        Ok((solver, lifted))
    }

    fn prepare_neumann(&mut self, layout: &Layout, domain: &Domain, border: &Border) -> Result<()> {
        let (free, symmetric) = (&self.free, domain.physics().is_symmetric());
        // A spring on the mean of the border makes the matrix regular, and the constant mode takes it out again.
        let is_held = layout.sides(domain.index).any(|id| layout.is_dirichlet(id));
        let spring = if is_held { 0.0 } else { layout.surveys[domain.index].conductance(domain.space.dimension()) };
        let share = spring / free.len() as f64;
        let mut matrix =
            Mat::from_fn(free.len(), free.len(), |i, j| self.schur[(free[i], free[j])] + share / free.len() as f64);
        let free_index = |dof: usize| free.binary_search(&border.position(dof)?).ok();
        for id in layout.sides(domain.index).filter(|id| !symmetric && layout.banks.contains_key(id)) {
            for (row, column, value) in domain.inflow_matrix(id.side)? {
                free_index(row).zip(free_index(column)).into_iter().for_each(|entry| matrix[entry] += value);
            }
        }
        self.neumann = Some(Factorization::new(matrix.as_ref(), symmetric).map_err(|_| singular(domain))?);
        self.mode = (!is_held).then(|| {
            let [right, left] = [false, true].map(|transposed| {
                let mut response = vec![share; border.dofs.len()];
                self.solve_on_free(column_mut(&mut response), transposed);
                response
            });
            ConstantMode { stiffness: spring - share * right.iter().sum::<f64>(), right, left }
        });
        Ok(())
    }

    fn solve_on_free(&self, mut columns: MatMut<'_, f64>, transposed: bool) {
        let mut values = Mat::from_fn(self.free.len(), columns.ncols(), |i, j| columns[(self.free[i], j)]);
        self.neumann.iter().for_each(|factor| factor.solve(values.as_mut(), transposed));
        columns.fill(0.0);
        for j in 0..values.ncols() {
            self.free.iter().zip(values.col_as_slice(j)).for_each(|(&position, &value)| columns[(position, j)] = value);
        }
    }
}

impl PatchSolver for Direct {
    fn inner_dofs(&self) -> &[usize] {
        &[]
    }

    fn apply(&self, trace: &[f64], _: &[f64], residual: &mut [f64], _: &mut [f64]) {
        dense::multiply(column_mut(residual), self.schur.as_ref(), column(trace));
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let interior = self.factor.forward(load);
        Condensed { border: interior[self.factor.interior()..].to_vec(), interior }
    }

    fn expand(&self, trace: &[f64], _: &[f64], load: Condensed) -> Vec<f64> {
        self.factor.backward(load.interior, trace)
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        let ((dofs, rows), mut reactions) = (&self.dirichlet, vec![0.0; coefficients.len()]);
        dofs.iter().zip(rows.transposed_product(coefficients)).for_each(|(&dof, value)| reactions[dof] = value);
        reactions
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        self.solve_on_free(columns, false);
    }

    fn constant_mode(&self) -> Option<&ConstantMode> {
        self.mode.as_ref()
    }

    fn diagonal(&self, position: usize) -> f64 {
        self.schur[(position, position)]
    }
}
