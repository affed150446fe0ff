//! The keys of `[problem]`, which a `[[patch]]` may override.

mod body_forces;
mod diffusion;
mod reader;
mod shell;
mod solid;

pub use body_forces::{Posture, gravity, spin};
pub use reader::{Ambient, BodyLoads, per_component};

use super::document::entry::Entry;
use super::document::keys;
use super::document::numbers::Scope;
use crate::base::error::Result;
use crate::physics::{Coefficient, Conductivity, Diffusion, Kinematics, Needs, Physics};
use crate::problem::{EquationName, Plane};
use reader::{PhysicsReader, material};
use std::collections::HashMap;
use std::sync::Arc;

const OF_DIFFUSION: [&str; 5] = ["diffusion", "advection", "stabilization", "capacity", "enthalpy"];
const OF_ELASTICITY: [&str; 10] =
    ["young", "poisson", "shear", "axes", "thermal_strain", "density", "initial_velocity", "plane", "gravity", "spin"];

const NOT_OF_SHELLS: [&str; 6] = ["shear", "axes", "thermal_strain", "reaction", "exact", "plane"];

/// A patch's own value for a key, else that of the table that all patches share.
pub fn inherited<'a>(root: &Entry<'a>, own: Option<&Entry<'a>>, table: &str, key: &str) -> Option<Entry<'a>> {
    own.and_then(|entry| entry.get(key)).or_else(|| root.get(table)?.get(key))
}

/// The equation that `[problem]` names, with the choices that hold for all patches.
#[derive(Clone, Copy)]
enum Chosen {
    Diffusion { is_axisymmetric: bool, is_anisotropic: bool },
    Elasticity(Kinematics),
    Shell,
}

/// A misspelt equation is refused later.
pub fn is_shell(root: &Entry<'_>) -> bool {
    root.get("problem").and_then(|table| table.get("equation")?.choice().ok()) == Some(EquationName::Shell)
}

/// The default of `mesh.degree`. Degree 3 locks a little on very thin shells.
pub fn usual_degree(root: &Entry<'_>) -> usize {
    if is_shell(root) { 4 } else { 3 }
}

pub fn is_axisymmetric(root: &Entry<'_>) -> Result<bool> {
    root.get("problem").and_then(|table| table.get("axisymmetric")).map_or(Ok(false), |entry| entry.flag())
}

/// Whether coefficients may use the solution. A misspelt equation is refused later.
pub fn may_be_nonlinear(root: &Entry<'_>) -> bool {
    let equation = root.get("problem").and_then(|table| table.get("equation")?.choice::<EquationName>().ok());
    root.get("modes").is_none() && equation.is_none_or(|equation| equation == EquationName::Diffusion)
}

/// Diffusion with all defaults.
pub fn plain_diffusion(coordinates: usize) -> Result<Physics> {
    let equation = Diffusion::new(Conductivity::Isotropic(Coefficient::constant(1.0)), coordinates, false)?;
    Ok(Physics::new(equation, Vec::new(), None))
}

fn chosen(root: &Entry<'_>, ambient: Ambient) -> Result<Chosen> {
    let get = |key: &str| root.get("problem")?.get(key);
    let is_axisymmetric = is_axisymmetric(root)?;
    if let Some(entry) = get("axisymmetric").filter(|_| is_axisymmetric && ambient.coordinates == 3) {
        return Err(entry.error("this needs a flat model in the plane z = 0, which is turned about the y axis"));
    }
    let mut tables = Vec::new();
    for table in root.get("problem").into_iter().chain(own_tables(root)) {
        tables.extend(material(root, &table)?.into_iter().chain([table]));
    }
    let matrix = tables.iter().filter_map(|table| table.get("diffusion")).find(Entry::is_list);
    if let Some(matrix) = matrix.as_ref().filter(|_| ambient.is_surface) {
        return Err(matrix.error("on a curved surface this must be one value; model its thickness as a volume"));
    }
    let diffusion = Chosen::Diffusion { is_axisymmetric, is_anisotropic: matrix.is_some() };
    let Some(equation) = get("equation") else { return Ok(diffusion) };
    if equation.choice::<EquationName>()? == EquationName::Diffusion {
        return Ok(diffusion);
    } else if is_shell(root) {
        shell::refuse_foreign_tables(root)?;
        let refusal = || equation.error("a shell needs surfaces, and this model is a solid; set \"elasticity\"");
        return if ambient.is_surface { Ok(Chosen::Shell) } else { Err(refusal()) };
    } else if ambient.is_surface {
        return Err(equation.error(
            "elasticity on a curved surface needs a theory of shells; set \"shell\" and a `thickness`, or lay a flat model in the plane z = 0",
        ));
    }
    Ok(Chosen::Elasticity(match get("plane") {
        Some(plane) if ambient.coordinates == 3 => return Err(plane.error("this is for flat models only")),
        Some(plane) if is_axisymmetric => return Err(plane.error("this cannot stand together with `axisymmetric`")),
        Some(plane) if plane.choice::<Plane>()? == Plane::Stress => Kinematics::PlaneStress,
        None if ambient.coordinates == 3 => Kinematics::Volume,
        None if is_axisymmetric => Kinematics::Axisymmetric,
        _ => Kinematics::PlaneStrain,
    }))
}

/// The tables that may give shapes their own keys, in the order in which a result file numbers them.
pub fn own_tables<'a>(root: &Entry<'a>) -> Vec<Entry<'a>> {
    [root.tables("patch"), root.tables("region")].concat()
}

/// The equation of each `[[patch]]` or `[[region]]` in `entries`, or that of `[problem]` alone where there is none.
pub fn read(
    root: &Entry<'_>,
    scope: &Scope,
    ambient: Ambient,
    entries: &[Option<usize>],
    loads: BodyLoads,
) -> Result<Vec<Arc<Physics>>> {
    let (chosen, tables, mut known) = (chosen(root, ambient)?, own_tables(root), HashMap::new());
    let has_keys = |own: &Entry<'_>| keys::MATERIAL.iter().chain(keys::PROBLEM).any(|key| own.get(key.0).is_some());
    let mut all = Vec::new();
    for entry in entries {
        let position = entry.filter(|&position| tables.get(position).is_some_and(has_keys));
        let physics = match known.get(&position) {
            Some(physics) => Arc::clone(physics),
            None => {
                let own = position.map(|position| &tables[position]);
                Arc::new(physics(&PhysicsReader::new(root, own, scope, ambient, loads)?, chosen)?)
            }
        };
        known.insert(position, physics.clone());
        all.push(physics);
    }
    // What every patch overrides is used nowhere, but a mistake in it is still one.
    review(&PhysicsReader::new(root, None, scope, ambient, loads)?, chosen)?;
    let is_sheet = |physics: &Arc<Physics>| physics.equation.thickness().is_some();
    if let Some(bare) = all.iter().position(|own| !is_sheet(own)).filter(|_| all.iter().any(is_sheet)) {
        let reader =
            PhysicsReader::new(root, entries[bare].and_then(|position| tables.get(position)), scope, ambient, loads)?;
        return Err(reader.missing("thickness", "a model in which other patches have a thickness"));
    }
    Ok(all)
}

/// Refuses keys of the other equation, and formulas that cannot be read.
fn review(reader: &PhysicsReader<'_>, chosen: Chosen) -> Result<()> {
    let not_of_shells = [&OF_DIFFUSION[..], &NOT_OF_SHELLS].concat();
    let (foreign, complaint) = match chosen {
        Chosen::Elasticity(_) => (&OF_DIFFUSION[..], "this is a key of diffusion, but the equation is elasticity"),
        Chosen::Shell => (&not_of_shells[..], "this is no key of a shell"),
        Chosen::Diffusion { .. } => (&OF_ELASTICITY[..], "this needs `problem.equation = \"elasticity\"`"),
    };
    // A material serves every equation, so it may have the keys of others.
    let stated = reader.own.cloned().into_iter().chain(reader.root.get("problem"));
    if let Some(entry) = stated.flat_map(|table| foreign.iter().filter_map(move |key| table.get(key))).next() {
        return Err(entry.error(complaint));
    }
    if let Some(entry) = reader.get("pressure").filter(|_| !matches!(chosen, Chosen::Shell)) {
        return Err(
            entry.error("this needs `problem.equation = \"shell\"`; a solid has its `pressure` in a `[[boundary]]`")
        );
    } else if let Some(entry) = reader.get("thermal_strain").filter(|_| matches!(chosen, Chosen::Shell)) {
        return Err(entry.error(complaint));
    }
    for key in ["initial", "initial_velocity"] {
        let shared = |table: &str| reader.root.get(table)?.get(key);
        if let Some((entry, _)) = shared("problem").zip(shared("time")) {
            return Err(entry.error(format!("this cannot stand together with `time.{key}`")));
        }
        let is_of_no_use = !matches!(chosen, Chosen::Diffusion { .. }) && reader.root.get("time").is_none();
        if let Some(entry) = reader.get(key).filter(|_| is_of_no_use) {
            return Err(entry.error("in elasticity this needs `[time]`"));
        }
    }
    reader.stabilization()?;
    for key in keys::MATERIAL.iter().chain(keys::PROBLEM).map(|key| key.0) {
        let is_formula = !(["stabilization", "material"].contains(&key) || foreign.contains(&key));
        for number in reader.get(key).filter(|_| is_formula).iter().flat_map(Entry::items).flat_map(|row| row.items()) {
            reader.scope.coefficient(&number, PhysicsReader::allowed(key))?;
        }
    }
    Ok(())
}

fn physics(reader: &PhysicsReader<'_>, chosen: Chosen) -> Result<Physics> {
    review(reader, chosen)?;
    let mut physics = match chosen {
        Chosen::Diffusion { is_axisymmetric, is_anisotropic } => reader.diffusion(is_axisymmetric, is_anisotropic)?,
        Chosen::Elasticity(kinematics) => reader.elasticity(kinematics)?,
        Chosen::Shell => reader.shell()?,
    };
    physics.imported = reader.scope.imported.clone();
    // Both would need the gradient of a field.
    let is_derived = physics.exact.is_some() && reader.get("source").is_none() && reader.loads.source;
    let operator = physics.coefficients(Needs::Operator { mass_factor: 0.0 });
    if let Some((own, _)) = operator.into_iter().find(|(own, _)| own.formula.uses_fields()) {
        if is_derived {
            return Err(own.place.error("this uses a field, so no source can be derived from `exact`; give `source`"));
        } else if physics.is_stabilized() {
            return Err(own.place.error("this cannot use a field together with `stabilization = \"supg\"`"));
        }
    }
    Ok(physics)
}
