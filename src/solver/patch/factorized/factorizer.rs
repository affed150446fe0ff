//! What the two solvers that factorize a patch have in common.

use crate::assembly::{Domain, Stiffness};
use crate::base::error::Result;
use crate::base::vector::unflatten;
use crate::coupling::Border;
use crate::linalg::{Columns, Dissection, Factored, Pattern, Sparse, Workspace};
use crate::solver::patch::interface::singular;
use crate::solver::patch::negative::NegativeTerms;
use crate::solver::patch::setting::Setting;
use crate::solver::patch::terms::BoundaryTerms;
use faer::Mat;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The diagonal grows by these shares in turn, until no pivot is lost. A matrix that needs more has more than round-off
/// to blame.
const SHIFTS: [f64; 4] = [1e-15, 1e-14, 1e-13, 1e-12];

/// The factorizer shares orderings and scratch memory between the patches of a rank.
#[derive(Default)]
pub struct Factorizer {
    orderings: Mutex<HashMap<Pattern, Arc<Dissection>>>,
    workspaces: Mutex<Vec<Workspace>>,
}

impl Factorizer {
    /// Gives an ordering that eliminates a box of nodes, but for its Dirichlet dofs, and hands its update to the dofs
    /// that are `kept`.
    pub fn ordering(
        &self,
        domain: &Domain,
        interior: [Range<usize>; 3],
        border: &Border,
        kept: &[usize],
    ) -> Arc<Dissection> {
        let neighbours =
            domain.space.knots.each_ref().map(|knots| (0..knots.functions()).map(|i| knots.neighbours(i)).collect());
        let is_inside = |dof: &usize| {
            let index = unflatten(domain.space.shape(), dof % domain.nodes());
            (0..3).all(|axis| interior[axis].contains(&index[axis]))
        };
        let (components, held) = (domain.components(), border.held().into_iter().filter(is_inside).collect());
        let pattern = Pattern { neighbours, components, interior, held, border: kept.to_vec() };
        let orderings = || self.orderings.lock().unwrap_or_else(PoisonError::into_inner);
        let known = orderings().get(&pattern).cloned();
        known.unwrap_or_else(|| {
            let ordering = Arc::new(Dissection::new(&pattern));
            orderings().insert(pattern, ordering.clone());
            ordering
        })
    }

    /// Factorizes the matrix, or a slightly stiffer one if round-off has cost it a pivot. Also says whether the first
    /// attempt has failed.
    pub fn factorize(
        &self,
        setting: &Setting<'_>,
        domain: &Domain,
        matrix: &PatchMatrix<'_>,
        load: Option<&[f64]>,
        ordering: Arc<Dissection>,
    ) -> Result<(Factored, bool)> {
        let workspaces = || self.workspaces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = workspaces().pop().unwrap_or_default();
        let is_symmetric = domain.physics().is_symmetric();
        let mut attempt = |matrix: &PatchMatrix<'_>, is_symmetric: bool| {
            Factored::new(ordering.clone(), matrix, load, is_symmetric, setting.threads, &mut workspace).ok()
        };
        let mut factored = attempt(matrix, is_symmetric);
        let has_failed = factored.is_none();
        // A stationary state may be unstable and still be wanted, as in Helmholtz's equation. A time step may not.
        if has_failed && is_symmetric && domain.mass_factor == 0.0 && NegativeTerms::new(setting, domain)?.is_some() {
            factored = attempt(matrix, false);
        } else {
            for shift in SHIFTS {
                factored = factored
                    .or_else(|| attempt(&PatchMatrix { added: Some(&matrix.shifted(shift)), ..*matrix }, is_symmetric));
            }
        }
        workspaces().push(workspace);
        Ok((factored.ok_or_else(|| singular(domain))?, has_failed))
    }
}

/// A patch's matrix is `A + C`. C has rows only on fixed dofs, which are never eliminated, so it does not disturb a
/// Cholesky factorization.
#[derive(Clone, Copy)]
pub struct PatchMatrix<'a> {
    pub stiffness: &'a Stiffness,
    pub terms: &'a BoundaryTerms,
    /// These are further symmetric terms.
    pub added: Option<&'a Sparse>,
}

impl Columns for PatchMatrix<'_> {
    /// The entries of C come by column only.
    #[inline(always)]
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        self.stiffness.column(j, &mut visit);
        for (i, value) in self.terms.robin.column(j) {
            visit(i, value, value);
        }
        for (i, value) in self.terms.correction.column(j) {
            visit(i, value, 0.0);
        }
        for (i, value) in self.added.iter().flat_map(|added| added.column(j)) {
            visit(i, value, value);
        }
    }
}

impl PatchMatrix<'_> {
    /// The `added` terms, and this share of the diagonal.
    fn shifted(&self, share: f64) -> Sparse {
        let size = self.terms.robin.rows();
        let mut entries: Vec<_> = self.added.iter().flat_map(|added| added.entries()).collect();
        for dof in 0..size {
            self.column(dof, |row, value, _| entries.extend((row == dof).then_some((dof, dof, share * value))));
        }
        Sparse::new(size, size, entries)
    }

    /// Multiplies by a vector that is mostly zero.
    pub fn product(&self, values: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; values.len()];
        for (dof, factor) in values.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            self.column(dof, |other, value, _| product[other] += value * factor);
        }
        product
    }

    /// Extracts some columns of `A + C`, or some rows of A as columns. The other columns stay empty.
    pub fn extract(&self, dofs: impl IntoIterator<Item = usize>, rows: bool) -> Sparse {
        let (size, mut entries) = (self.terms.robin.rows(), Vec::new());
        for dof in dofs {
            self.column(dof, |other, below, beside| entries.push((other, dof, if rows { beside } else { below })));
        }
        Sparse::new(size, size, entries.into_iter().filter(|entry| entry.2 != 0.0))
    }
}

/// These are the terms that a patch's Neumann problem has beyond A.
pub struct NeumannTerms {
    /// These orthonormal columns on the border span the motions that springs must hold: all, unless a side clamps the
    /// patch.
    pub motions: Mat<f64>,
    pub inflow: Vec<(usize, usize, f64)>,
    /// These positions of the border are not fixed.
    pub free: Vec<usize>,
}

impl NeumannTerms {
    /// Returns `None` if the preconditioner never solves this patch's Neumann problem.
    pub fn new(setting: &Setting<'_>, domain: &Domain, border: &Border) -> Result<Option<Self>> {
        let free: Vec<usize> = border.free().collect();
        if !setting.solves_neumann || free.is_empty() {
            return Ok(None);
        }
        let mut inflow = Vec::new();
        for &side in setting.interfaces.iter().filter(|_| !domain.physics().is_symmetric()) {
            inflow.extend(domain.inflow_matrix(side)?);
        }
        let motions = if setting.is_clamped() {
            Vec::new()
        } else {
            domain.physics().equation.null_space().basis(border.bounds())
        };
        Ok(Some(Self { motions: border.span_of(&motions), inflow, free }))
    }
}
