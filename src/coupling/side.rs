//! What one interface side sends, and what it does with what it receives.

use super::Border;
use super::channel::{Channel, Inbox, Slot};
use super::flux_space::FluxSpace;
use super::moments::{self, Constraint};
use super::projection::Projected;
use super::transfer::{Transfer, Transferred};
use crate::assembly::Domain;
use crate::error::Result;
use crate::geometry::{Side, SideId};
use crate::layout::Layout;
use crate::linalg::{Sparse, dense};
use crate::spline::Patch;
use crate::vector::distance;
use std::sync::Arc;

/// The weights that the coefficients of one side have in a constraint.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct ConstraintPart {
    pub constraint: Constraint,
    pub side: SideId,
    pub weights: Vec<f64>,
}

/// One component on one side.
pub struct CoupledSide {
    pub id: SideId,
    pub component: usize,
    /// Of its dofs on the patch's border.
    pub positions: Vec<usize>,
    pub outbox: Vec<Slot>,
    /// On a slave, the coefficients of `ν ∂u/∂n`.
    pub flux: Vec<f64>,
    /// Only a slave has one.
    flux_space: Option<Arc<FluxSpace>>,
    transfer: Arc<Transfer>,
    /// Its neighbours in increasing order, and where their coefficients arrive.
    sources: Vec<(SideId, Slot)>,
}

impl CoupledSide {
    /// One per component. They share their operators.
    pub fn all(
        layout: &Layout,
        domain: &Domain,
        border: &Border,
        id: SideId,
        [traces, fluxes]: [&Channel; 2],
        projected: Option<Projected>,
    ) -> Result<Vec<Self>> {
        let (bank, transfer) = (&layout.banks[&id], Arc::new(Transfer::new(layout, domain, id, projected)?));
        let flux_space =
            (!bank.is_master).then(|| flux_space(layout, domain, id, &transfer.mass)).transpose()?.map(Arc::new);
        let (sent, received) = if bank.is_master { (traces, fluxes) } else { (fluxes, traces) };
        let side = |component: usize| {
            let part = |slot: Slot| slot.part(component, domain.components());
            Self {
                id,
                component,
                positions: border.side_positions(domain, id.side, component),
                outbox: sent.outbox(id).into_iter().map(part).collect(),
                flux: Vec::new(),
                flux_space: flux_space.clone(),
                sources: bank.neighbours.iter().map(|&other| (other, part(received.source(other)))).collect(),
                transfer: transfer.clone(),
            }
        };
        Ok((0..domain.components()).map(side).collect())
    }

    pub fn is_master(&self) -> bool {
        self.flux_space.is_none()
    }

    pub fn has_remote_source(&self) -> bool {
        self.sources.iter().any(|(_, slot)| slot.is_remote())
    }

    fn received<'a>(&'a self, inbox: &'a Inbox<'_>) -> impl Iterator<Item = (usize, &'a [f64])> {
        self.sources.iter().map(|(_, slot)| inbox.read(slot)).enumerate()
    }

    /// On a slave: `u[I] = w[I] + Kᵀ (w[R] − u[R])` for `w = Σ P u_master`, which is also `Dᵀ (M w − M[:, R] u[R])`.
    fn set_trace<'a>(&self, masters: impl IntoIterator<Item = (usize, &'a [f64])>, fixed: &[bool], trace: &mut [f64]) {
        let Some(space) = &self.flux_space else { return };
        let zero = vec![0.0; self.positions.len()];
        let (w, mut moments) = match self.transfer.apply(masters) {
            Transferred::Coefficients(w) => (w, zero),
            Transferred::Moments(moments) => (zero, moments),
        };
        for &dof in &space.rim {
            for (row, mass) in self.transfer.mass.column(dof) {
                moments[row] += mass * (w[dof] - trace[self.positions[dof]]);
            }
        }
        for (&dof, correction) in space.inner.iter().zip(space.transposed_flux(&moments)) {
            if !fixed[self.positions[dof]] {
                trace[self.positions[dof]] = w[dof] + correction;
            }
        }
    }

    pub fn take_trace(&self, inbox: &Inbox<'_>, fixed: &[bool], trace: &mut [f64]) {
        self.set_trace(self.received(inbox), fixed, trace);
    }

    /// The position of a neighbour, and its coefficients that are one at `dof` and zero elsewhere.
    fn unit(&self, neighbour: SideId, dof: usize) -> (usize, Vec<f64>) {
        let position = self.sources.partition_point(|source| source.0 < neighbour);
        let mut coefficients = vec![0.0; self.sources[position].1.length()];
        coefficients[dof] = 1.0;
        (position, coefficients)
    }

    /// On a slave: its trace where its masters are zero, but for one dof of one.
    pub fn take_unit_trace(&self, master: Option<(SideId, usize)>, fixed: &[bool], trace: &mut [f64]) {
        let unit = master.map(|(master, dof)| self.unit(master, dof));
        self.set_trace(unit.iter().map(|(position, coefficients)| (*position, &coefficients[..])), fixed, trace);
    }

    /// On a master: `M P z` for the flux `z` that is one function of a slave.
    pub fn moments_of_unit(&self, slave: SideId, function: usize) -> Vec<f64> {
        let (position, flux) = self.unit(slave, function);
        self.transfer.moments([(position, &flux[..])])
    }

    pub fn has_on_rim(&self, position: usize) -> bool {
        self.flux_space.iter().flat_map(|space| &space.rim).any(|&dof| self.positions[dof] == position)
    }

    /// On a slave: the dofs of each master that its trace depends on.
    pub fn dofs_seen(&self) -> Vec<(SideId, Vec<usize>)> {
        let weights = self.transfer.weights(&generic(self.positions.len()));
        self.sources.iter().zip(weights).map(|(source, weights)| (source.0, support(&weights))).collect()
    }

    /// On a master: its dofs that a slave's flux acts on.
    pub fn dofs_loaded_by(&self, layout: &Layout, slave: SideId) -> Vec<usize> {
        let position = self.sources.partition_point(|source| source.0 < slave);
        support(&self.transfer.moments([(position, &generic(layout.side_dofs(slave))[..])]))
    }

    /// On a slave: gives the flux `z`, and takes its share `M z` out of the residual on R.
    pub fn flux_of(&self, residual: &mut [f64]) -> Vec<f64> {
        let Some(space) = &self.flux_space else { return Vec::new() };
        let flux = space.flux(space.inner.iter().map(|&dof| residual[self.positions[dof]]).collect());
        for &dof in &space.rim {
            residual[self.positions[dof]] -=
                self.transfer.mass.column(dof).map(|(row, mass)| mass * flux[row]).sum::<f64>();
        }
        flux
    }

    pub fn find_flux(&mut self, residual: &mut [f64]) {
        self.flux = self.flux_of(residual);
    }

    /// On a master: adds `M Σ P z` to the residual.
    pub fn take_flux(&self, inbox: &Inbox<'_>, residual: &mut [f64]) {
        if self.is_master() {
            for (moment, &position) in self.transfer.moments(self.received(inbox)).into_iter().zip(&self.positions) {
                residual[position] += moment;
            }
        }
    }

    /// Adds its term in the equation of each of its dofs: `M Σ P z` on a master, and `−M z` on a slave. Returns what
    /// those come to for each slave.
    pub fn add_terms(&self, inbox: &Inbox<'_>, terms: &mut [f64]) -> Vec<(SideId, f64)> {
        if self.is_master() {
            self.take_flux(inbox, terms);
            let weights = self.transfer.weights(&vec![1.0; self.positions.len()]);
            let total = |(weights, (slave, slot)): (Vec<f64>, &(SideId, Slot))| {
                (*slave, dense::dot(&weights, inbox.read(slot)))
            };
            return weights.zip(&self.sources).map(total).collect();
        }
        let moments = self.transfer.mass.product(&self.flux);
        for (moment, &position) in moments.iter().zip(&self.positions) {
            terms[position] -= moment;
        }
        vec![(self.id, -moments.iter().sum::<f64>())]
    }

    /// On a slave: the weights that each side's coefficients have in `qᵀ M (u_slave − Σ P u_master)`.
    pub fn constraint_parts(&self, layout: &Layout) -> Vec<ConstraintPart> {
        let mut parts = Vec::new();
        if self.is_master() {
            return parts;
        }
        for (moment, q) in moments::weights(layout, self.id).into_iter().enumerate() {
            let constraint = Constraint { slave: self.id, component: self.component, moment };
            parts.push(ConstraintPart { constraint, side: self.id, weights: self.transfer.mass.product(&q) });
            let opposite: Vec<f64> = q.iter().map(|q| -q).collect();
            for (weights, (master, _)) in self.transfer.weights(&opposite).zip(&self.sources) {
                parts.push(ConstraintPart { constraint, side: *master, weights });
            }
        }
        parts
    }
}

/// Values among which no sum cancels by accident, so that a product with them shows a matrix's pattern.
fn generic(count: usize) -> Vec<f64> {
    (0..count).map(|i| 1.0 + (i as f64 * 0.618_033_988_749_895).fract()).collect()
}

fn support(values: &[f64]) -> Vec<usize> {
    (0..values.len()).filter(|&i| values[i] != 0.0).collect()
}

fn flux_space(layout: &Layout, domain: &Domain, id: SideId, mass: &Sparse) -> Result<FluxSpace> {
    let (space, ends) = (&id.side.extract(&domain.space), layout.loose_ends(id));
    let loose = id.side.along().map(|axis| [false, true].map(|upper| ends.contains(&Side::new(axis, upper))));
    let side = id.side.name();
    let flux_space = FluxSpace::new(&space.knots, loose, mass).map_err(|failure| {
        failure.error("mass matrix", |fault| domain.shape_error(&format!("{fault} on its side `{side}`")))
    })?;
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
    let other = layout.mesh.trace_space(master);
    let mut orientations = [[0, 1, 2], [1, 0, 2]]
        .into_iter()
        .flat_map(|order| (0..4).map(move |bits| (order, [bits & 1 == 1, bits & 2 == 2, false])));
    orientations.any(|(order, reversed)| {
        let other = other.reoriented(order, reversed);
        (0..2).all(|axis| other.knots[axis].matches(&space.knots[axis]))
            && other.points.iter().zip(&space.points).all(|(a, b)| distance(*a, *b) <= layout.coincidence)
    })
}
