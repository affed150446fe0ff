//! What one interface side sends, and what it does with what it receives.

use super::channel::{Channel, Inbox, Slot};
use super::flux_space::FluxSpace;
use super::moments::Moments;
use super::transfer::{self, Evaluation};
use super::{Border, Constraint};
use crate::assembly::Domain;
use crate::error::Result;
use crate::geometry::{Side, SideId};
use crate::layout::Layout;
use crate::linalg::Sparse;
use crate::spline::{Interpolator, Patch};
use crate::vector::distance;

pub struct CoupledSide {
    pub id: SideId,
    /// Of its dofs on the patch's border.
    pub positions: Vec<usize>,
    pub outbox: Vec<Slot>,
    /// On a slave, the coefficients of `ν ∂u/∂n`.
    pub flux: Vec<f64>,
    /// Only a slave has one.
    flux_space: Option<FluxSpace>,
    mass: Sparse,
    /// With the evaluations, it makes up the operators P.
    interpolator: Interpolator,
    sources: Vec<(SideId, Slot, Evaluation)>,
}

impl CoupledSide {
    pub fn new(
        layout: &Layout,
        domain: &Domain,
        border: &Border,
        id: SideId,
        [traces, fluxes]: [&Channel; 2],
    ) -> Result<Self> {
        let (bank, space) = (&layout.banks[&id], id.side.extract(&domain.space));
        let (sent, received) = if bank.is_master { (traces, fluxes) } else { (fluxes, traces) };
        let (interpolator, size) = (Interpolator::new(&space), space.points.len());
        let mass = Sparse::new(size, size, domain.side_mass(id.side)?);
        let evaluations = transfer::evaluations(layout, id, &interpolator.nodes)?;
        Ok(Self {
            id,
            positions: border.side_positions(id.side, domain.space.shape()),
            outbox: sent.outbox(id),
            flux: Vec::new(),
            flux_space: (!bank.is_master).then(|| flux_space(layout, domain, id, &space, &mass)).transpose()?,
            sources: bank
                .neighbours
                .iter()
                .zip(evaluations)
                .map(|(&other, evaluation)| (other, received.source(other), evaluation))
                .collect(),

            mass,
            interpolator,
        })
    }

    pub fn is_master(&self) -> bool {
        self.flux_space.is_none()
    }

    pub fn has_remote_source(&self) -> bool {
        self.sources.iter().any(|(_, slot, _)| slot.is_remote())
    }

    /// `Σ P c` over the adjacent sides' coefficients `c`.
    fn interpolate(&self, inbox: &Inbox<'_>) -> Vec<f64> {
        let mut values = vec![0.0; self.positions.len()];
        self.sources.iter().for_each(|(_, slot, evaluation)| evaluation.add_product(&mut values, inbox.read(slot)));
        self.interpolator.solve(&mut values);
        values
    }

    /// On a slave: `u[I] = w[I] + Kᵀ (w[R] − u[R])`, with `w` the interpolant of its masters' traces.
    pub fn take_trace(&self, inbox: &Inbox<'_>, fixed: &[bool], trace: &mut [f64]) {
        let Some(space) = &self.flux_space else { return };
        let (w, mut moments) = (self.interpolate(inbox), vec![0.0; self.positions.len()]);
        for &dof in &space.rim {
            self.mass.column(dof).for_each(|(row, mass)| moments[row] += mass * (w[dof] - trace[self.positions[dof]]));
        }
        for (&dof, correction) in
            space.inner.iter().zip(space.transposed_flux(&moments)).filter(|(dof, _)| !fixed[self.positions[**dof]])
        {
            trace[self.positions[dof]] = w[dof] + correction;
        }
    }

    /// On a slave: finds the flux `z`, and takes its share `M z` out of the residual on R.
    pub fn find_flux(&mut self, residual: &mut [f64]) {
        let Some(space) = &self.flux_space else { return };
        self.flux = space.flux(space.inner.iter().map(|&dof| residual[self.positions[dof]]).collect());
        for &dof in &space.rim {
            residual[self.positions[dof]] -=
                self.mass.column(dof).map(|(row, mass)| mass * self.flux[row]).sum::<f64>();
        }
    }

    /// On a master: adds `M Σ P z` to the residual.
    pub fn take_flux(&self, inbox: &Inbox<'_>, residual: &mut [f64]) {
        if self.is_master() {
            self.mass
                .product(&self.interpolate(inbox))
                .into_iter()
                .zip(&self.positions)
                .for_each(|(moment, &position)| residual[position] += moment);
        }
    }

    /// On a slave: the weights that each side's coefficients have in `qᵀ M (u_slave − Σ P u_master)`.
    pub fn constraint_parts(&self, layout: &Layout) -> Vec<(Constraint, SideId, Vec<f64>)> {
        let mut parts = Vec::new();
        if self.is_master() {
            return parts;
        }
        for (moment, q) in Moments::new(layout, self.id).at(&self.interpolator.nodes).into_iter().enumerate() {
            let mut weights = self.mass.product(&q);
            parts.push(((self.id, moment), self.id, weights.clone()));
            self.interpolator.solve_transposed(&mut weights);
            weights.iter_mut().for_each(|weight| *weight = -*weight);
            parts.extend(
                self.sources.iter().map(|(master, _, evaluation)| {
                    ((self.id, moment), *master, evaluation.transposed_product(&weights))
                }),
            );
        }
        parts
    }
}

fn flux_space(layout: &Layout, domain: &Domain, id: SideId, space: &Patch, mass: &Sparse) -> Result<FluxSpace> {
    // A stalled Dirichlet side has no correction C, without which the residual at that end is of no use either.
    let is_loose = |end: Side| {
        layout.is_border(end.of(id.patch)) || (layout.is_dirichlet(end.of(id.patch)) && domain.piece().is_stalled(end))
    };
    let loose = id
        .side
        .along()
        .map(|axis| [false, true].map(|upper| axis < domain.space.dimension() && is_loose(Side::new(axis, upper))));
    let side = id.side.name();
    let flux_space = FluxSpace::new(&space.knots, loose, mass)
        .map_err(|_| domain.shape_error(&format!("has a singular mass matrix on its side `{side}`")))?;
    if flux_space.inner.is_empty() && !matches_its_master(layout, id, space) {
        return Err(domain.shape_error(&format!(
            "cannot be coupled on its slave side `{side}`, which has one element of degree 1 between two interfaces and does not match its master; \
             give it two elements or degree 2, or make it the master"
        )));
    }
    Ok(flux_space)
}

/// Whether all of a slave side's dofs are copies of its master's.
fn matches_its_master(layout: &Layout, id: SideId, space: &Patch) -> bool {
    let &[master] = &layout.banks[&id].neighbours[..] else { return false };
    let other = transfer::trace_space(layout, master);
    let mut orientations = [[0, 1, 2], [1, 0, 2]]
        .into_iter()
        .flat_map(|order| (0..4).map(move |bits| (order, [bits & 1 == 1, bits & 2 == 2, false])));
    orientations.any(|(order, reversed)| {
        let other = other.reoriented(order, reversed);
        (0..2).all(|axis| other.knots[axis].matches(&space.knots[axis]))
            && other.points.iter().zip(&space.points).all(|(a, b)| distance(*a, *b) <= layout.coincidence)
    })
}
