//! The keys of a shell.

use super::body_forces::{self, Posture};
use super::reader::PhysicsReader;
use crate::base::error::Result;
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Allowed;
use crate::formula::Formula;
use crate::physics::{Coefficient, Isotropic, Physics, Shell};
use std::sync::Arc;

/// Refuses the conditions and the joints that a shell does not have.
pub fn refuse_foreign_tables(root: &Entry<'_>) -> Result<()> {
    let refusals = [
        ("boundary", "pressure", "the sides of a shell are its edges; `problem.pressure` acts on its faces"),
        ("boundary", "robin", "a shell has no elastic supports"),
        ("boundary", "spring", "a shell has no elastic supports"),
        ("interface", "stiffness", "a shell has no glue lines"),
        ("interface", "periodic", "a shell has no periodic ties; `slip` makes a plane of symmetry"),
    ];
    for (table, key, complaint) in refusals {
        if let Some(entry) = root.tables(table).iter().find_map(|own| own.get(key)) {
            return Err(entry.error(complaint));
        }
    }
    Ok(())
}

impl PhysicsReader<'_> {
    fn pressure(&self) -> Result<Option<Coefficient>> {
        let Some(entry) = self.get("pressure") else { return Ok(None) };
        Ok(Some(self.scope.coefficient(&entry, Allowed::DATA)?).filter(|_| self.loads.pressure))
    }

    pub fn shell(&self) -> Result<Physics> {
        let one = |key: &str| match self.get(key) {
            Some(entry) if entry.is_list() => Err(entry.mismatch("one value, since a shell is isotropic")),
            _ => self.required(key, "a shell"),
        };
        let material =
            Isotropic { young: one("young")?, poisson: one("poisson")?, thermal_strain: Coefficient::constant(0.0) };
        let (thickness, density) = (self.required("thickness", "a shell")?, self.density()?);
        let mut source = self.source(Shell::FIELDS.without_rotations())?.unwrap_or_default();
        let posture = Posture { coordinates: 3, is_axisymmetric: false };
        if let Some((accelerations, density)) =
            body_forces::accelerations(self.root, self.scope, posture, self.loads)?.zip(density.as_ref())
        {
            source.resize(accelerations.len(), density.with(Formula::constant(0.0)));
            for (force, acceleration) in source.iter_mut().zip(accelerations) {
                force.formula =
                    Formula::sum([&force.formula, &density.formula.times(&thickness.formula).times(&acceleration)]);
            }
        }
        let (shell, pressure) = (Shell::new(material, thickness, density, self.ambient.diagonal)?, self.pressure()?);
        let oriented = |shell: Shell, sign: f64| -> Result<Physics> {
            let mut physics = Physics::new(shell, source.clone(), None);
            physics.pressure = pressure.as_ref().map(|own| own.with(own.formula.times(&Formula::constant(sign))));
            physics.initial = self.vector("initial", Shell::FIELDS)?;
            physics.initial_velocity = self.vector("initial_velocity", Shell::FIELDS)?;
            physics.imported = self.scope.imported.clone();
            Ok(physics)
        };
        let (flipped, mut physics) = (oriented(shell.flipped(), -1.0)?, oriented(shell, 1.0)?);
        physics.flipped = Some(Arc::new(flipped));
        Ok(physics)
    }
}
