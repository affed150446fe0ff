//! What one interface side sends, and what it does with what it receives.

use super::Border;
use super::contact::{ChangingContact, resistance};
use super::exchange::channel::{Channel, Inbox, Slot};
use super::flux_space::FluxSpace;
use super::moments::{self, Constraint};
use super::transfer::projection::Projected;
use super::transfer::{Transfer, Transferred};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::vector::Point;
use crate::geometry::{Side, SideId};
use crate::layout::Layout;
use crate::linalg::Sparse;
use crate::linalg::matrix::dense::{self, add_scaled, generic};
use crate::physics::Coefficient;
use faer::Mat;
use std::sync::Arc;

/// This holds the weights that the coefficients of one side have in a constraint.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct ConstraintPart {
    pub constraint: Constraint,
    pub side: SideId,
    pub component: usize,
    pub weights: Vec<f64>,
}

/// This names the one dof that is not zero: a position on the patch's own border, or a dof of a master's side.
#[derive(Clone, Copy)]
pub enum UnitSource {
    Own(usize),
    Master { side: SideId, component: usize, dof: usize },
}

/// A coupled side is one component of the solution on one interface side.
pub struct CoupledSide {
    pub id: SideId,
    pub component: usize,
    /// The side's dofs have these positions on the patch's border.
    pub positions: Vec<usize>,
    pub outbox: Vec<Slot>,
    /// A slave keeps the coefficients of `ν ∂u/∂n` here.
    pub flux: Vec<f64>,
    /// Only a slave has one.
    flux_space: Option<Arc<FluxSpace>>,
    transfer: Arc<Transfer>,
    /// The slave of a contact has R, the mass matrix of all components with one over the conductance for its weight.
    resistance: Option<Arc<Sparse>>,
    /// It has this too if the conductance depends on u or t.
    changing: Option<Box<ChangingContact>>,
    /// The slave of a tie adds this to its master's trace.
    jump: f64,
    /// A tie with a rotation has the matrix that turns the solution on this side into that across from it.
    pub turn: Option<[Point; 3]>,
    /// The residuals at these dofs of I stay out of the flux.
    ignored: Vec<usize>,
    /// These are the side's neighbours in increasing order, each with the slot in which its coefficients arrive.
    sources: Vec<(SideId, Slot)>,
}

impl CoupledSide {
    /// Builds one coupled side per component. They share their operators.
    pub fn all(
        layout: &Layout,
        domain: &Domain,
        border: &Border,
        id: SideId,
        [traces, fluxes]: [&Channel; 2],
        projected: Option<Projected>,
    ) -> Result<Vec<Self>> {
        let (bank, transfer) = (&layout.banks[&id], Arc::new(Transfer::new(layout, domain, id, projected)?));
        let joint = bank.contact.filter(|_| !bank.is_master).map(|joint| &layout.problem.coupling.joints[joint]);
        let resistance = joint.map(|joint| resistance(layout, domain, id, joint)).transpose()?.flatten().map(Arc::new);
        let flux_space = || flux_space(layout, domain, id, &transfer, resistance.as_deref());
        let flux_space = (!bank.is_master).then(flux_space).transpose()?.map(Arc::new);
        let changes = |own: &&Coefficient| own.depends_on_solution() || own.depends_on_time();
        let changing = joint.and_then(|joint| joint.conductance.as_ref()).filter(changes).map(|conductance| {
            Ok(Box::new(ChangingContact::new(
                super::contact::per_length(layout, id, conductance),
                self::flux_space(layout, domain, id, &transfer, None)?,
            )))
        });
        let mut changing = changing.transpose()?;
        let (sent, received) = if bank.is_master { (traces, fluxes) } else { (fluxes, traces) };
        let side = |component: usize| {
            let part = |slot: Slot| slot.part(component, domain.components());
            Self {
                id,
                component,
                positions: border.side_positions(domain, id.side, component),
                outbox: sent.outbox(id).into_iter().map(part).collect(),
                flux: vec![0.0; if bank.is_master { 0 } else { layout.side_dofs(id) }],
                resistance: resistance.clone(),
                changing: changing.take(),
                jump: -layout.model().offset(id).jump(component),
                turn: layout.turn(id),
                ignored: Vec::new(),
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

    /// Keeps the residuals of the `fixed` dofs out of the flux, since its trace leaves those dofs alone. That makes the
    /// coupling symmetric also where another patch's support holds an end of the side.
    pub fn ignore_fixed(&mut self, fixed: &[bool]) {
        let inner = self.flux_space.iter().flat_map(|space| space.inner.iter().enumerate());
        self.ignored = inner.filter(|(_, dof)| fixed[self.positions[**dof]]).map(|(index, _)| index).collect();
    }

    /// The factor of its own component in another `component` across from it, and of that in its own.
    pub fn share_in(&self, component: usize) -> f64 {
        self.turn.map_or(f64::from(component == self.component), |rows| rows[component][self.component])
    }

    pub fn has_remote_source(&self) -> bool {
        self.sources.iter().any(|(_, slot)| slot.is_remote())
    }

    fn received<'a>(&'a self, inbox: &'a Inbox<'_>) -> impl Iterator<Item = (usize, &'a [f64])> {
        self.sources.iter().map(|(_, slot)| inbox.read(slot)).enumerate()
    }

    /// Sets a slave's trace to `u[I] = w[I] + Kᵀ (w[R] − u[R])` for `w = Σ P u_master + jump`, which is also
    /// `Dᵀ (M w − M[:, R] u[R])`.
    fn set_trace<'a>(
        &self,
        masters: impl IntoIterator<Item = (usize, &'a [f64])>,
        jump: f64,
        fixed: &[bool],
        trace: &mut [f64],
    ) {
        let Some(space) = &self.flux_space else { return };
        let zero = vec![0.0; self.positions.len()];
        let (mut w, mut moments) = match self.transfer.apply(masters) {
            Transferred::Coefficients(w) => (w, zero),
            Transferred::Moments(moments) => (zero, moments),
        };
        for value in &mut w {
            *value += jump;
        }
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

    /// On the slave of a contact, this gives the moments `M (Σ P u_master − u)` of the jump.
    fn jump_moments<'a>(&self, masters: impl IntoIterator<Item = (usize, &'a [f64])>, trace: &[f64]) -> Vec<f64> {
        let mut moments = self.transfer.moments(masters);
        self.transfer
            .mass
            .add_product(&mut moments, &self.positions.iter().map(|&position| -trace[position]).collect::<Vec<_>>());
        moments
    }

    /// Solves `R z = moments` for the z of all components in the flux space. Without any moments there is no flux.
    pub fn flux_across_contact(&self, moments: &[f64]) -> Vec<f64> {
        self.flux_space.as_ref().filter(|_| !moments.is_empty()).map_or(Vec::new(), |space| space.flux_of_jump(moments))
    }

    /// The slave of a contact keeps its trace, and gives the moments of its jump.
    pub fn take_trace(&self, inbox: &Inbox<'_>, with_jump: bool, fixed: &[bool], trace: &mut [f64]) -> Vec<f64> {
        if self.resistance.is_some() {
            return self.jump_moments(self.received(inbox), trace);
        }
        self.set_trace(self.received(inbox), if with_jump { self.jump } else { 0.0 }, fixed, trace);
        Vec::new()
    }

    /// On the slave of a contact, this gives `zᵀ R z` for the `flux` of all components.
    pub fn contact_energy(&self, flux: &[f64]) -> f64 {
        self.resistance.as_ref().map_or(0.0, |resistance| dense::dot(flux, &resistance.product(flux)))
    }

    /// On the slave of a contact that changes, this takes the conductance at the domain's time and at the patch's
    /// `values`, and finds the flux of the last trace again.
    pub fn renew_contact(&mut self, layout: &Layout, domain: &Domain, values: &[f64]) -> Result<()> {
        let (Some(contact), Some(resistance)) = (&mut self.changing, &mut self.resistance) else { return Ok(()) };
        let jump = resistance.product(&self.flux);
        *resistance = Arc::new(contact.resistance(domain, self.id.side, values, &jump)?);
        let space = flux_space(layout, domain, self.id, &self.transfer, Some(resistance))?;
        self.flux = space.flux_of_jump(&jump);
        self.flux_space = Some(Arc::new(space));
        contact.linearize(domain, self.id.side, &self.flux)
    }

    /// Adds what the change of that conductance does to the flux, where the last trace is a change of the solution.
    pub fn add_contact_slope(&mut self, trace: &[f64]) {
        let (Some(contact), Some(resistance), Some(space)) = (&self.changing, &self.resistance, &self.flux_space)
        else {
            return;
        };
        let own = self.positions.iter().map(|&position| trace[position]).collect();
        if let Some(moments) = contact.change(own, &resistance.product(&self.flux)) {
            add_scaled(&mut self.flux, -1.0, &space.flux_of_jump(&moments));
        }
    }

    /// The position of a neighbour, and its coefficients that are one at `dof` and zero elsewhere.
    fn unit(&self, neighbour: SideId, dof: usize) -> (usize, Vec<f64>) {
        let position = self.sources.partition_point(|source| source.0 < neighbour);
        let mut coefficients = vec![0.0; self.sources[position].1.length()];
        coefficients[dof] = 1.0;
        (position, coefficients)
    }

    /// Does what `take_trace` does where all is zero but one dof.
    pub fn take_unit_trace(&self, source: UnitSource, fixed: &[bool], trace: &mut [f64]) -> Vec<f64> {
        let (unit, is_moved) = match source {
            UnitSource::Own(position) => (None, self.depends_on(position)),
            UnitSource::Master { side, component, dof } => {
                let factor = self.share_in(component);
                let mut unit = (factor != 0.0).then(|| self.unit(side, dof));
                unit.iter_mut().for_each(|(_, coefficients)| coefficients[dof] = factor);
                (unit, factor != 0.0)
            }
        };
        let masters = unit.iter().map(|(position, coefficients)| (*position, &coefficients[..]));
        if self.resistance.is_some() {
            return self.jump_moments(masters, trace);
        } else if is_moved {
            self.set_trace(masters, 0.0, fixed, trace);
        }
        Vec::new()
    }

    /// On a master, this gives `M P z` for the flux `z` that is one function of a slave.
    pub fn moments_of_unit(&self, slave: SideId, function: usize) -> Vec<f64> {
        let (position, flux) = self.unit(slave, function);
        self.transfer.moments([(position, &flux[..])])
    }

    /// Says whether a dof of the border acts on the side's trace or its flux, apart from the patch's residual.
    pub fn depends_on(&self, position: usize) -> bool {
        self.flux_space.iter().flat_map(|space| &space.rim).any(|&dof| self.positions[dof] == position)
    }

    /// On a slave, this lists the dofs of each master that its trace depends on.
    pub fn dofs_seen(&self) -> Vec<(SideId, Vec<usize>)> {
        let weights = self.transfer.weights(&generic(self.positions.len()));
        self.sources.iter().zip(weights).map(|(source, weights)| (source.0, support(&weights))).collect()
    }

    /// On a master, this lists its dofs that a slave's flux acts on.
    pub fn dofs_loaded_by(&self, layout: &Layout, slave: SideId) -> Vec<usize> {
        let position = self.sources.partition_point(|source| source.0 < slave);
        support(&self.transfer.moments([(position, &generic(layout.side_dofs(slave))[..])]))
    }

    /// On a slave, this gives the flux `z`, and takes its share `M z` out of the residual on R. At a contact R is the
    /// whole side, and the flux is `known`, or else zero.
    pub fn flux_of(&self, known: Option<Vec<f64>>, residual: &mut [f64]) -> Vec<f64> {
        let Some(space) = &self.flux_space else { return Vec::new() };
        let flux = match self.resistance {
            Some(_) => known.unwrap_or_else(|| vec![0.0; self.positions.len()]),
            None => {
                let mut inner: Vec<f64> = space.inner.iter().map(|&dof| residual[self.positions[dof]]).collect();
                self.ignored.iter().for_each(|&index| inner[index] = 0.0);
                space.flux(inner)
            }
        };
        for &dof in &space.rim {
            residual[self.positions[dof]] -=
                self.transfer.mass.column(dof).map(|(row, mass)| mass * flux[row]).sum::<f64>();
        }
        flux
    }

    pub fn find_flux(&mut self, residual: &mut [f64]) {
        let known = std::mem::take(&mut self.flux);
        self.flux = self.flux_of(Some(known), residual);
    }

    /// `M z`
    pub fn flux_moments(&self) -> Vec<f64> {
        self.transfer.mass.product(&self.flux)
    }

    /// The integral of each of its functions over the part of the side that is joined.
    pub fn measures(&self) -> Vec<f64> {
        if !self.is_master() {
            return self.transfer.mass.product(&vec![1.0; self.positions.len()]);
        }
        let ones: Vec<Vec<f64>> = self.sources.iter().map(|(_, slot)| vec![1.0; slot.length()]).collect();
        self.transfer.moments(ones.iter().map(Vec::as_slice).enumerate())
    }

    /// On the slave of a contact, this gives `qᵀ R q` for the weights of the constraints of all components.
    pub fn resistance_of_weights(&self, layout: &Layout) -> Option<Mat<f64>> {
        let (resistance, scalar, mut weights) =
            (self.resistance.as_ref()?, moments::weights(layout, self.id), Vec::new());
        for start in (0..resistance.rows()).step_by(self.positions.len()) {
            for own in &scalar {
                let mut whole = vec![0.0; resistance.rows()];
                whole[start..][..own.len()].copy_from_slice(own);
                weights.push(whole);
            }
        }
        let products: Vec<Vec<f64>> = weights.iter().map(|q| resistance.product(q)).collect();
        Some(Mat::from_fn(weights.len(), weights.len(), |i, j| dense::dot(&weights[i], &products[j])))
    }

    /// On a master, this adds `M Σ P z` to the residual.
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
        let moments = self.flux_moments();
        for (moment, &position) in moments.iter().zip(&self.positions) {
            terms[position] -= moment;
        }
        vec![(self.id, -moments.iter().sum::<f64>())]
    }

    /// On a slave, this gives the weights that each side's coefficients have in `qᵀ M (u_slave − Σ P u_master)`.
    pub fn constraint_parts(&self, layout: &Layout) -> Vec<ConstraintPart> {
        let mut parts = Vec::new();
        if self.is_master() {
            return parts;
        }
        for (moment, q) in moments::weights(layout, self.id).into_iter().enumerate() {
            let constraint = Constraint { slave: self.id, component: self.component, moment };
            parts.push(ConstraintPart {
                constraint,
                side: self.id,
                component: self.component,
                weights: self.transfer.times_mass(q.clone()),
            });
            let opposite: Vec<f64> = q.iter().map(|q| -q).collect();
            for (weights, (master, _)) in self.transfer.weights(&opposite).zip(&self.sources) {
                for component in (0..layout.mesh.components()).filter(|&component| self.share_in(component) != 0.0) {
                    let weights = weights.iter().map(|weight| weight * self.share_in(component)).collect();
                    parts.push(ConstraintPart { constraint, side: *master, component, weights });
                }
            }
        }
        parts
    }
}

fn support(values: &[f64]) -> Vec<usize> {
    (0..values.len()).filter(|&i| values[i] != 0.0).collect()
}

fn flux_space(
    layout: &Layout,
    domain: &Domain,
    id: SideId,
    transfer: &Transfer,
    resistance: Option<&Sparse>,
) -> Result<FluxSpace> {
    let (space, ends) = (&id.side.extract(&domain.space), layout.loose_ends(id));
    let loose = id.side.along().map(|axis| [false, true].map(|upper| ends.contains(&Side::new(axis, upper))));
    let side = id.side.name();
    let built = match layout.is_contact(id) {
        true => FluxSpace::at_contact(space, loose, resistance.unwrap_or(&transfer.mass)),
        false => FluxSpace::new(space, loose, &transfer.mass, transfer.factored_mass.as_ref()),
    };
    built.map_err(|_| domain.shape_error(&format!("has a singular mass matrix on its side `{side}`")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::{Fixture, THICK_RING, assert_agree, random_values};

    #[test]
    fn the_flux_of_a_side_with_a_kronecker_mass_is_found_by_direction() {
        let patch = format!("{THICK_RING}\nsplit = [2, 2, 1]\ndegree = 2\nelements = '2 + k'");
        let fixture = Fixture::new("coupling.transfer = 'closest'", &patch);
        let (layout, mut with_loose_end) = (&fixture.layout, 0);
        for (&id, _) in layout.banks.iter().filter(|(_, bank)| !bank.is_master) {
            let (domain, size) = (fixture.domain(id.patch), layout.side_dofs(id));
            let mut transfer = Transfer::new(layout, &domain, id, None).unwrap();
            // Without the sparse matrix, any other solver finds the side singular.
            let mass = std::mem::replace(&mut transfer.mass, Sparse::new(size, size, []));
            let space = flux_space(layout, &domain, id, &transfer, None).unwrap();
            (transfer.mass, transfer.factored_mass) = (mass, None);
            let residual = random_values(space.inner.len(), 3);
            let flux = space.flux(residual.clone());
            assert_agree(&flux, &flux_space(layout, &domain, id, &transfer, None).unwrap().flux(residual.clone()));
            let moments = transfer.mass.product(&flux);
            assert_agree(&space.inner.iter().map(|&dof| moments[dof]).collect::<Vec<_>>(), &residual);
            with_loose_end += usize::from(!space.rim.is_empty());
        }
        assert!(with_loose_end > 0);
    }
}
