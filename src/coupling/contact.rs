//! The resistance of a contact or a glue line. A conductance may depend on t, or on the mean of u on its two banks.

use super::flux_space::FluxSpace;
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::geometry::{Side, SideId};
use crate::layout::Layout;
use crate::linalg::Sparse;
use crate::linalg::matrix::dense::add_scaled;
use crate::physics::Coefficient;
use crate::problem::Joint;

/// A conductance or a stiffness of a slave side, per length if it joins sheets. They touch over the thickness of the
/// thinner one.
pub fn per_length(layout: &Layout, id: SideId, per_area: &Coefficient) -> Coefficient {
    let patches = layout.banks[&id].neighbours.iter().chain([&id]);
    let thicknesses =
        patches.filter_map(|side| Some(layout.mesh.physics(side.patch).equation.thickness()?.formula.clone()));
    match thicknesses.reduce(|least, own| least.at_most(&own)) {
        Some(thickness) => per_area.with(per_area.formula.times(&thickness)),
        None => per_area.clone(),
    }
}

/// The matrix R of a slave side, for all components. A slit has none.
pub fn resistance(layout: &Layout, domain: &Domain, id: SideId, joint: &Joint) -> Result<Option<Sparse>> {
    let Some(conductance) = &joint.conductance else { return Ok(None) };
    let conductance = &per_length(layout, id, conductance);
    let entries = match &joint.normal_stiffness {
        Some(normal) => domain.side_compliance(id.side, &per_length(layout, id, normal), conductance)?,
        None => domain.side_resistance(id.side, conductance, None)?,
    };
    let size = domain.components() * layout.side_dofs(id);
    Ok(Some(Sparse::new(size, size, entries)))
}

/// The slave side of a contact whose conductance changes has this. Its flux z solves `R(m) z = j`, for the moments j of the jump and the
/// mean m.
pub struct ChangingContact {
    conductance: Coefficient,
    /// The flux space of a unit conductance, which turns those moments into the jump itself.
    unit: FluxSpace,
    /// A function on the patch that is the mean on the side.
    mean: Vec<f64>,
    /// The derivative of `R(m) z` by m.
    slope: Option<Sparse>,
}

impl ChangingContact {
    pub fn new(conductance: Coefficient, unit: FluxSpace) -> Self {
        Self { conductance, unit, mean: Vec::new(), slope: None }
    }

    /// R for the patch's `values` and the moments of the `jump`.
    pub fn resistance(&mut self, domain: &Domain, side: Side, values: &[f64], jump: &[f64]) -> Result<Sparse> {
        values.clone_into(&mut self.mean);
        for (dof, jump) in domain.side_dofs(side, 0).zip(self.unit.flux_of_jump(jump)) {
            self.mean[dof] += 0.5 * jump;
        }
        Ok(Sparse::new(jump.len(), jump.len(), domain.side_resistance(side, &self.conductance, Some(&self.mean))?))
    }

    /// Takes the derivative at the mean of the last `resistance`, with this `flux`.
    pub fn linearize(&mut self, domain: &Domain, side: Side, flux: &[f64]) -> Result<()> {
        if self.conductance.depends_on_solution() {
            let mut on_patch = vec![0.0; domain.dofs()];
            for (dof, &value) in domain.side_dofs(side, 0).zip(flux) {
                on_patch[dof] = value;
            }
            let entries = domain.side_resistance_slope(side, &self.conductance, &self.mean, &on_patch)?;
            self.slope = Some(Sparse::new(flux.len(), flux.len(), entries));
        }
        Ok(())
    }

    /// The change of `R(m) z` for a change of the side's `trace`, and of the moments of the `jump`.
    pub fn change(&self, mut trace: Vec<f64>, jump: &[f64]) -> Option<Vec<f64>> {
        let slope = self.slope.as_ref()?;
        add_scaled(&mut trace, 0.5, &self.unit.flux_of_jump(jump));
        Some(slope.product(&trace))
    }
}
