//! The tables `[coupling]`,  `[solver]` and `[modes]`, and the request for accuracy.

use super::document::entry::Entry;
use super::document::numbers::Scope;
use super::interfaces::{self, Interfaces, radius};
use super::names::Names;
use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::physics::Fields;
use crate::problem::{Accuracy, Analysis, Choice, CouplingSettings, ModeRequest, Preconditioner, SolverSettings};

/// The relative residual that the solver must reach, unless `solver.tolerance` is set.
const DEFAULT_TOLERANCE: f64 = 1e-10;
/// The accuracy of a model with drawn regions that are given no mesh.
const DRAWING_ACCURACY: f64 = 1e-2;

/// The word that an entry chooses, or the default, with the place to blame for it.
fn chosen<T: Choice>(root: &Entry<'_>, entry: Option<Entry<'_>>) -> Result<(T, Place)> {
    entry.map_or(Ok((T::WORDS[0].1, root.place())), |entry| Ok((entry.choice()?, entry.place())))
}

pub fn coupling(
    root: &Entry<'_>,
    scope: &Scope,
    names: &Names<'_>,
    fields: Fields,
    solver: &SolverSettings,
) -> Result<CouplingSettings> {
    let get = |key: &str| root.get("coupling")?.get(key);
    let mut precedences = Vec::new();
    for (position, entry) in get("masters").iter().flat_map(Entry::items).enumerate() {
        precedences.resize(names.model.patches(), usize::MAX);
        for earlier in &mut precedences[names.patches(&entry)?] {
            *earlier = position.min(*earlier);
        }
    }
    let Interfaces { rules, joints, ties } = interfaces::read(root, scope, names, fields)?;
    Ok(CouplingSettings {
        gap: get("gap").map(|gap| scope.checked(&gap, "0 or more", |gap| gap >= 0.0)).transpose()?,
        // A cut has a master and a slave within one patch, which `master-neumann` does not allow.
        cuts: get("cuts").map_or(Ok(solver.preconditioner != Preconditioner::MasterNeumann), |cuts| cuts.flag())?,
        transfer: chosen(root, get("transfer"))?,
        radius: radius(scope, get("radius"))?,
        interfaces: rules,
        joints,
        ties: ties.into(),
        precedences,
    })
}

pub fn solver(root: &Entry<'_>, scope: &Scope) -> Result<SolverSettings> {
    let get = |key: &str| root.get("solver")?.get(key);
    let (preconditioner, preconditioner_place) = chosen(root, get("preconditioner"))?;
    Ok(SolverSettings {
        method: chosen(root, get("method"))?.0,
        preconditioner,
        preconditioner_place,
        may_change: get("preconditioner").is_none(),
        local: chosen(root, get("local"))?.0,
        tolerance: get("tolerance").map_or(Ok(DEFAULT_TOLERANCE), |entry| {
            scope.checked(&entry, "between 0 and 1", |tolerance| 0.0 < tolerance && tolerance < 1.0)
        })?,
        max_iterations: get("max_iterations").map_or(Ok(1000), |entry| scope.whole(&entry, 1..=1_000_000_000))?,
    })
}

pub fn analysis(root: &Entry<'_>, scope: &Scope, components: usize) -> Result<Analysis> {
    if let Some(time) = super::time::read(root, scope, components)? {
        return Ok(Analysis::Transient(time));
    }
    let Some(table) = root.get("modes") else { return Ok(Analysis::Stationary) };
    let count = table.require("count")?;
    Ok(Analysis::Modes(ModeRequest { count: scope.whole(&count, 1..=limits::MODES)?, place: count.place() }))
}

/// `is_needed` says that a drawn region has no mesh of its own, and so gets an accuracy unasked.
pub fn accuracy(root: &Entry<'_>, scope: &Scope, solver: &SolverSettings, is_needed: bool) -> Result<Option<Accuracy>> {
    let get = |key: &str| root.get("mesh")?.get(key);
    let goal = match get("accuracy") {
        Some(entry) => scope.checked(&entry, "between 0 and 1", |goal| 0.0 < goal && goal < 1.0)?,
        None if is_needed => DRAWING_ACCURACY,
        None => return get("max_dofs").map_or(Ok(None), |entry| Err(entry.error("this needs `mesh.accuracy`"))),
    };
    if let Some(needed) = Accuracy::tolerance_needed(goal, solver.tolerance) {
        let entry = get("accuracy").or_else(|| root.get("solver")?.get("tolerance")).unwrap_or_else(|| root.clone());
        let size = if get("accuracy").is_some() {
            "this size".into()
        } else {
            format!("{goal:e}, to which drawings are refined")
        };
        return Err(entry.error(format!(
            "the solver's tolerance of {:e} would hide an error of {size}; set `solver.tolerance = {needed:.0e}` or less",
            solver.tolerance
        )));
    }
    let max_dofs =
        get("max_dofs").map(|entry| scope.whole(&entry, 1..=1_000_000_000_000).map(|most| (most, entry.place())));
    Ok(Some(Accuracy { goal, max_dofs: max_dofs.transpose()? }))
}
