//! The coupled equations on all dofs, with the patches' pointwise operators, and the whole solver as a preconditioner.
//!
//! A vector holds all dofs of this rank's patches, without the borders' level. A residual has the same form. The copies
//! of an unknown share its residual equally, and Dirichlet dofs and the dofs that a slave's trace sets have none. So a
//! residual is also a load, and its work along a function is a plain sum.

use super::krylov_solver::KrylovSolver;
use super::round_off::PointwisePatches;
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::coupling::{CopyOf, Dirichlet};
use crate::linalg::krylov::{Ending, FlexibleSystem};
use crate::linalg::matrix::dense::{add_scaled, dot};
use crate::solver::balance::totals::Totals;
use crate::solver::system::SystemSolution;
use std::ops::Range;

/// The Krylov solve within a step lowers its residual by this factor.
const INNER_TOLERANCE: f64 = 1e-5;
/// An interface that loses heat makes the sources of floating bodies a little wrong, and each pass mends that further.
const SOURCE_PASSES: usize = 3;

/// These are the loads that the equations have.
#[derive(Clone, Copy)]
pub enum Loading<'a> {
    /// The patches' own loads, and the Dirichlet data.
    Data,
    /// These loads on all dofs, and no Dirichlet data.
    Given(&'a [f64]),
}

impl Loading<'_> {
    fn dirichlet(self) -> Dirichlet {
        match self {
            Self::Data => Dirichlet::Data,
            Self::Given(_) => Dirichlet::Zero,
        }
    }
}

/// This evaluates the equations for any coefficients, and solves them approximately.
pub struct Equations<'a, 'b> {
    pub solver: &'a mut KrylovSolver<'b>,
    patches: &'a PointwisePatches,
    /// Each patch's part of a vector.
    ranges: Vec<Range<usize>>,
    /// How many copies each unknown of the skeleton has.
    copies: Vec<f64>,
    /// Whether the preconditioner runs a Krylov method, or applies the skeleton's preconditioner just once.
    pub iterates: bool,
}

fn parts<'v>(ranges: &[Range<usize>], mut vector: &'v mut [f64]) -> Vec<&'v mut [f64]> {
    ranges.iter().map(|range| vector.split_off_mut(..range.len()).unwrap_or_default()).collect()
}

impl<'a, 'b> Equations<'a, 'b> {
    /// Collective.
    pub fn new(solver: &'a mut KrylovSolver<'b>, patches: &'a PointwisePatches) -> Self {
        let (mut ranges, mut length) = (Vec::new(), 0);
        for domain in &patches.domains {
            ranges.push(length..length + domain.dofs());
            length += domain.dofs();
        }
        let copies = solver.system.operator.coupling.sum_over_copies(solver.context, |_, _| 1.0);
        Self { solver, patches, ranges, copies, iterates: false }
    }

    /// Collective. The skeleton's part of a function.
    fn skeleton(&mut self, values: &[f64], dirichlet: Dirichlet) -> Vec<f64> {
        let coupling = &mut *self.solver.system.operator.coupling;
        let mut skeleton = vec![0.0; self.copies.len()];
        for (patch, range) in coupling.patches.iter().zip(&self.ranges) {
            for &CopyOf { position, unknown } in &patch.border.copies {
                let jump = if dirichlet == Dirichlet::Data { patch.border.jumps[position] } else { 0.0 };
                skeleton[unknown] += (values[range.start + patch.border.dofs[position]] - jump) / self.copies[unknown];
            }
        }
        coupling.skeleton.sum(&self.solver.context.comm, &mut skeleton);
        skeleton
    }

    /// Collective. Gives a function the traces of this skeleton, and then each patch's product with it.
    fn products(&mut self, skeleton: &[f64], values: &mut [f64], dirichlet: Dirichlet) -> Vec<f64> {
        let (context, mut own) = (self.solver.context, parts(&self.ranges, values));
        self.solver.system.operator.coupling.spread(context, skeleton, dirichlet, &mut own, |coupled, values| {
            for position in coupled.border.free() {
                values[coupled.border.dofs[position]] = coupled.trace[position];
            }
        });
        let patches = self.patches.operators.iter().zip(&self.patches.domains).zip(own);
        // Assembly has accepted the same coefficients at the same points. Were one bad, the solve would not converge.
        let products: Vec<Vec<f64>> = context.workers.map(patches, |((operator, domain), values)| {
            operator.product(domain, values).unwrap_or_else(|_| vec![f64::NAN; values.len()])
        });
        products.concat()
    }

    /// Collective. Leaves the patches' own `residuals` on their borders, with the fluxes that follow from them.
    fn hand_to_coupling(&mut self, skeleton: &[f64], residuals: &[f64], dirichlet: Dirichlet) {
        let mut own: Vec<&[f64]> = self.ranges.iter().map(|range| &residuals[range.clone()]).collect();
        let coupling = &mut *self.solver.system.operator.coupling;
        coupling.spread(self.solver.context, skeleton, dirichlet, &mut own, |coupled, residuals| {
            for (target, &dof) in coupled.residual.iter_mut().zip(&coupled.border.dofs) {
                *target = residuals[dof];
            }
        });
    }

    /// Collective. Turns the patches' own `residuals` into that of the coupled equations.
    fn balanced(&mut self, skeleton: &[f64], residuals: &[f64], dirichlet: Dirichlet) -> Vec<f64> {
        self.hand_to_coupling(skeleton, residuals, dirichlet);
        let (coupling, mut sums) = (&mut *self.solver.system.operator.coupling, vec![0.0; skeleton.len()]);
        coupling.balance(self.solver.context, &mut sums);
        let mut balanced = residuals.to_vec();
        for (patch, own) in coupling.patches.iter().zip(parts(&self.ranges, &mut balanced)) {
            for &dof in patch.border.dofs.iter().chain(patch.border.dirichlet.keys()) {
                own[dof] = 0.0;
            }
            for &CopyOf { position, unknown } in &patch.border.copies {
                own[patch.border.dofs[position]] = sums[unknown] / self.copies[unknown];
            }
        }
        balanced
    }

    /// Collective. Does what `balanced` does, after it has added the sources with which no floating body's residual does
    /// work in a free motion. Also gives their sizes.
    fn with_sources(&mut self, skeleton: &[f64], residuals: &mut [f64], dirichlet: Dirichlet) -> (Vec<f64>, Vec<f64>) {
        let (context, floating) = (self.solver.context, self.solver.system.floating);
        let mut balanced = self.balanced(skeleton, residuals, dirichlet);
        let mut sources = vec![0.0; floating.stride * floating.bodies.len()];
        for _ in 0..if sources.is_empty() { 0 } else { SOURCE_PASSES } {
            let more = floating.balancing_sources(context, &self.patches.domains, &parts(&self.ranges, &mut balanced));
            floating.add_sources(&more, &mut parts(&self.ranges, residuals));
            add_scaled(&mut sources, 1.0, &more);
            balanced = self.balanced(skeleton, residuals, dirichlet);
        }
        (balanced, sources)
    }

    /// Collective. Makes the traces of a function agree. Gives its skeleton, and each patch's `(A + C) u − f`.
    fn patch_residuals(&mut self, values: &mut [f64], loading: Loading<'_>) -> (Vec<f64>, Vec<f64>) {
        let skeleton = self.skeleton(values, loading.dirichlet());
        let mut residuals = self.products(&skeleton, values, loading.dirichlet());
        if let Loading::Given(loads) = loading {
            add_scaled(&mut residuals, -1.0, loads);
        } else {
            let patches = self.solver.system.operator.patches.iter().zip(&self.patches.operators);
            for ((patch, operator), own) in patches.zip(parts(&self.ranges, &mut residuals)) {
                patch.subtract_load(own);
                operator.subtract_correction_load(own);
            }
        }
        (skeleton, residuals)
    }

    /// Collective. Makes the traces of a function agree, and gives the load that it leaves unbalanced.
    pub fn residual(&mut self, values: &mut [f64], loading: Loading<'_>) -> Vec<f64> {
        let (skeleton, mut residuals) = self.patch_residuals(values, loading);
        let (balanced, _) = self.with_sources(&skeleton, &mut residuals, loading.dirichlet());
        balanced.into_iter().map(|value| -value).collect()
    }

    /// Collective. The solution that is the sum of some `values` and a small `correction`. Its reactions come from the
    /// two apart, since rounding their sum would change the flows through a good conductor.
    pub fn solution(
        &mut self,
        domains: &[Domain],
        values: &mut [f64],
        correction: &mut [f64],
    ) -> Result<SystemSolution> {
        let (mut skeleton, mut residuals) = self.patch_residuals(values, Loading::Data);
        let of_correction = self.skeleton(correction, Dirichlet::Zero);
        add_scaled(&mut residuals, 1.0, &self.products(&of_correction, correction, Dirichlet::Zero));
        add_scaled(&mut skeleton, 1.0, &of_correction);
        add_scaled(values, 1.0, correction);
        let (_, sources) = self.with_sources(&skeleton, &mut residuals, Dirichlet::Data);
        self.hand_to_coupling(&skeleton, &residuals, Dirichlet::Data);

        let (context, system, mut states) = (self.solver.context, &mut self.solver.system, Vec::new());
        for (local, range) in self.ranges.iter().enumerate() {
            let (coupled, values) = (&system.operator.coupling.patches[local], &values[range.clone()]);
            let mut reactions = residuals[range.clone()].to_vec();
            let correction = self.patches.operators[local].correction(values);
            for &dof in coupled.border.dirichlet.keys() {
                reactions[dof] = residuals[range.start + dof] - correction[dof];
            }
            let coefficients = values.iter().map(|value| value + coupled.border.level).collect();
            states.push(system.operator.patches[local].state_with(coefficients, reactions));
        }
        let absorbed = system.floating.absorbed(context, system.layout, domains, &sources);
        let totals = Totals::new(context, system.layout, domains, system.operator.coupling, &states, &absorbed)?;
        Ok(SystemSolution {
            coefficients: states.into_iter().map(|state| state.coefficients).collect(),
            sources,
            totals,
        })
    }

    /// Collective. What a residual makes or loses. What cancels in its sum may still shift the flow from one boundary
    /// to another, and counts by a hundredth.
    pub fn lost_flow(&self, residual: &[f64]) -> f64 {
        let mut sums = [residual.iter().sum(), residual.iter().map(|value| value.abs()).sum()];
        self.solver.context.comm.sum(&mut sums);
        sums[0].abs().max(0.01 * sums[1])
    }
}

impl FlexibleSystem for Equations<'_, '_> {
    fn apply(&mut self, direction: &[f64]) -> Vec<f64> {
        let skeleton = self.skeleton(direction, Dirichlet::Zero);
        let mut products = self.products(&skeleton, &mut direction.to_vec(), Dirichlet::Zero);
        self.with_sources(&skeleton, &mut products, Dirichlet::Zero).0
    }

    fn precondition(&mut self, residual: &[f64]) -> Vec<f64> {
        let loads: Vec<&[f64]> = self.ranges.iter().map(|range| &residual[range.clone()]).collect();
        let (ending, answer) = self.solver.respond(&loads, self.iterates.then_some(INNER_TOLERANCE));
        if ending == Ending::Converged {
            return answer;
        }
        self.iterates = false;
        self.solver.respond(&loads, None).1
    }

    fn dot(&self, direction: &[f64], residual: &[f64]) -> f64 {
        self.solver.context.comm.total(dot(direction, residual))
    }

    fn size(&self, vector: &[f64]) -> f64 {
        let size = |value: &f64| if value.is_finite() { value.abs() } else { f64::INFINITY };
        self.solver.context.comm.max(vector.iter().map(size).fold(0.0, f64::max))
    }
}
