//! The coupled equations.
//!
//! A vector holds the inner unknowns of this rank's patches, then its part of the skeleton. Factorized patches have
//! no inner unknowns, and the system is then the paper's Schur complement.

use super::patch::{Condensed, Prepared};
use super::preconditioner::SkeletonPreconditioner;
use crate::coupling::{CoupledPatch, Coupling, Dirichlet};
use crate::linalg::krylov::Fidelity;
use crate::linalg::matrix::dense::add_scaled;
use crate::parallel::context::Context;
use std::ops::Range;

/// The operator applies the coupled equations. It holds the factorized patches of this rank, and the coupling between
/// all patches.
pub struct Operator<'a> {
    pub coupling: &'a mut Coupling,
    pub patches: Vec<Prepared>,
    /// Each patch's inner unknowns within a vector, and their total.
    pub ranges: Vec<Range<usize>>,
    pub inner: usize,
}

/// A patch with its inner unknowns in two vectors.
struct Partner<'a> {
    patch: &'a Prepared,
    input: &'a [f64],
    output: &'a mut [f64],
}

fn partners<'a>(patches: &'a [Prepared], mut input: &'a [f64], mut output: &'a mut [f64]) -> Vec<Partner<'a>> {
    let partner = |patch: &'a Prepared| {
        let count = patch.solver.inner_dofs().len();
        Partner {
            patch,
            input: input.split_off(..count).unwrap_or_default(),
            output: output.split_off_mut(..count).unwrap_or_default(),
        }
    };
    patches.iter().map(partner).collect()
}

impl<'a> Operator<'a> {
    pub fn new(coupling: &'a mut Coupling, patches: Vec<Prepared>) -> Self {
        let (mut inner, mut ranges) = (0, Vec::new());
        for patch in &patches {
            ranges.push(inner..inner + patch.solver.inner_dofs().len());
            inner += patch.solver.inner_dofs().len();
        }
        Self { coupling, patches, ranges, inner }
    }

    pub fn length(&self) -> usize {
        self.inner + self.coupling.skeleton.length
    }

    /// The entries that count on this rank in an inner product.
    pub fn owned(&self) -> usize {
        self.inner + self.coupling.skeleton.owned
    }

    /// Collective. The paper's Algorithm 3: traces go to the slaves, each patch answers, and fluxes go to the masters.
    pub fn apply(&mut self, context: &Context, x: &[f64], product: &mut [f64]) {
        let (inner, skeleton) = product.split_at_mut(self.inner);
        let mut partners = partners(&self.patches, x, inner);
        self.coupling.spread(context, &x[self.inner..], Dirichlet::Zero, &mut partners, |coupled, partner| {
            partner.patch.solver.apply(&coupled.trace, partner.input, &mut coupled.residual, partner.output);
        });
        self.coupling.balance(context, skeleton);
    }

    /// Collective. Whether most dofs lie in patches that have an operator with reduced quadrature.
    pub fn is_mostly_reduced(&self, context: &Context) -> bool {
        let vote =
            |patch: &Prepared| patch.load.len() as f64 * if patch.solver.has_reduced_operator() { 1.0 } else { -1.0 };
        let mut majority = [self.patches.iter().map(vote).sum()];
        context.comm.sum(&mut majority);
        majority[0] > 0.0
    }

    /// Collective. The negative of the equations' residual where all unknowns are zero. `loads` replace the patches' own,
    /// and the Dirichlet data with them.
    pub fn right_hand_side(&mut self, context: &Context, loads: Option<&[&Condensed]>) -> Vec<f64> {
        let (zero, mut residual) = (vec![0.0; self.length()], vec![0.0; self.length()]);
        let (inner, skeleton) = residual.split_at_mut(self.inner);
        let load = |local: usize| loads.map_or(&self.patches[local].condensed, |loads| loads[local]);
        let mut partners: Vec<_> = partners(&self.patches, &zero, inner).into_iter().zip((0..).map(load)).collect();
        let dirichlet = if loads.is_some() { Dirichlet::Zero } else { Dirichlet::Data };
        self.coupling.spread(context, &zero[self.inner..], dirichlet, &mut partners, |coupled, (partner, load)| {
            partner.patch.solver.apply(&coupled.trace, partner.input, &mut coupled.residual, partner.output);
            add_scaled(&mut coupled.residual, -1.0, &load.border);
            add_scaled(partner.output, -1.0, &load.interior);
        });
        self.coupling.balance(context, skeleton);
        residual.into_iter().map(|value| -value).collect()
    }

    /// Collective. The vector that stands for these coefficients of the patches.
    pub fn unknowns(&mut self, context: &Context, coefficients: &[Vec<f64>]) -> Vec<f64> {
        let on_border = |(patch, own): (&CoupledPatch, &Vec<f64>)| -> Vec<f64> {
            patch.border.dofs.iter().zip(&patch.border.jumps).map(|(&dof, jump)| own[dof] - jump).collect()
        };
        let values: Vec<Vec<f64>> = self.coupling.patches.iter().zip(coefficients).map(on_border).collect();
        let sums = self.coupling.sum_over_copies(context, |local, position| values[local][position]);
        let copies = self.coupling.sum_over_copies(context, |_, _| 1.0);
        let patches = self.patches.iter().zip(coefficients);
        let inner =
            patches.flat_map(|(patch, coefficients)| patch.solver.inner_dofs().iter().map(|&dof| coefficients[dof]));
        let level = self.coupling.patches.first().map_or(0.0, |patch| patch.border.level);
        inner.chain(sums.iter().zip(copies).map(|(sum, copies)| sum / copies)).map(|value| value - level).collect()
    }

    /// Collective. Block elimination with the patches' fast diagonalizations: interiors to the skeleton, the skeleton,
    /// and back into the interiors. The patches then have the correction's traces, so its `product` needs no others.
    pub fn precondition_with_inner_unknowns(
        &mut self,
        context: &Context,
        preconditioner: &mut dyn SkeletonPreconditioner,
        residual: &[f64],
        correction: &mut [f64],
        product: Option<(&mut [f64], Fidelity)>,
    ) {
        let (inner, skeleton) = correction.split_at_mut(self.inner);
        let mut partners = partners(&self.patches, residual, inner);
        self.coupling.visit(context, &mut partners, |coupled, partner| {
            partner.patch.solver.eliminate(partner.input, &mut coupled.residual)
        });
        self.coupling.balance(context, skeleton);
        let weight = preconditioner.weight_beside_inner_unknowns();
        let reduced: Vec<f64> =
            residual[self.inner..].iter().zip(&*skeleton).map(|(own, moved)| weight * (own - moved)).collect();
        preconditioner.apply(context, self.coupling, &self.patches, &reduced, skeleton);
        let extend = |coupled: &CoupledPatch, partner: &mut Partner<'_>| {
            partner.patch.solver.extend(partner.input, &coupled.trace, partner.output);
        };
        let Some((product, fidelity)) = product else {
            return self
                .coupling
                .spread(context, skeleton, Dirichlet::Zero, &mut partners, |coupled, own| extend(coupled, own));
        };
        let (inner_product, skeleton_product) = product.split_at_mut(self.inner);
        let outputs =
            super::operator::partners(&self.patches, &[], inner_product).into_iter().map(|partner| partner.output);
        let mut pairs: Vec<_> = partners.into_iter().zip(outputs).collect();
        self.coupling.spread(context, skeleton, Dirichlet::Zero, &mut pairs, |coupled, (partner, output)| {
            extend(coupled, partner);
            let (solver, inner) = (&partner.patch.solver, &*partner.output);
            match fidelity {
                Fidelity::Exact => solver.apply(&coupled.trace, inner, &mut coupled.residual, output),
                Fidelity::Reduced => solver.apply_reduced(&coupled.trace, inner, &mut coupled.residual, output),
            }
        });
        self.coupling.balance(context, skeleton_product);
    }
}
