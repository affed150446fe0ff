//! The tables `[coupling]` and `[solver]`, the kind of analysis, and the request for accuracy.

use super::document::entry::Entry;
use super::document::numbers::Scope;
use super::interfaces::{self, Interfaces, radius};
use super::names::Names;
use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::physics::{Equation, Fields};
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
    gap_of_files: f64,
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
        gap_of_files,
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
    let (mut preconditioner, preconditioner_place) = chosen(root, get("preconditioner"))?;
    // The interfaces of a surface are cheap to factorize, and a thin shell is too ill-conditioned for less.
    let is_direct = get("preconditioner").is_none() && super::physics::is_shell(root);
    if is_direct {
        preconditioner = Preconditioner::Direct;
    }
    Ok(SolverSettings {
        method: chosen(root, get("method"))?.0,
        preconditioner,
        preconditioner_place,
        may_change: get("preconditioner").is_none() && !is_direct,
        local: chosen(root, get("local"))?.0,
        tolerance: get("tolerance").map_or(Ok(DEFAULT_TOLERANCE), |entry| {
            scope.checked(&entry, "between 0 and 1", |tolerance| 0.0 < tolerance && tolerance < 1.0)
        })?,
        max_iterations: get("max_iterations").map_or(Ok(1000), |entry| scope.whole(&entry, 1..=1_000_000_000))?,
    })
}

pub fn analysis(root: &Entry<'_>, scope: &Scope, equation: &dyn Equation) -> Result<Analysis> {
    let request = |table: Entry<'_>, most: usize| {
        let count = table.require("count")?;
        Ok(ModeRequest { count: scope.whole(&count, 1..=most)?, place: count.place() })
    };
    if let Some(table) = root.get("buckling") {
        if !equation.has_inertia() {
            return Err(table.error("this needs `problem.equation = \"elasticity\"`"));
        } else if let Some(other) = ["modes", "time"].into_iter().find(|other| root.get(other).is_some()) {
            return Err(table.error(format!("this cannot stand together with `[{other}]`")));
        }
        return request(table, limits::BUCKLING_FACTORS).map(Analysis::Buckling);
    } else if let Some(time) = super::time::read(root, scope, equation)? {
        return Ok(Analysis::Transient(time));
    }
    root.get("modes").map_or(Ok(Analysis::Stationary), |table| request(table, limits::MODES).map(Analysis::Modes))
}

/// `is_needed` says that a drawn region has no mesh of its own, and so gets an accuracy unasked. A problem `has_peak`
/// if it has one stress to refine for.
pub fn accuracy(
    root: &Entry<'_>,
    scope: &Scope,
    solver: &SolverSettings,
    is_needed: bool,
    has_peak: bool,
) -> Result<Option<Accuracy>> {
    let get = |key: &str| root.get("mesh")?.get(key);
    let peak = get("refine_peak");
    let refines_peak = peak.as_ref().map_or(Ok(false), Entry::flag)?;
    if let Some(entry) = peak.as_ref().filter(|_| refines_peak && !has_peak) {
        return Err(entry.error("this needs elasticity without `[time]` and `[modes]`"));
    }
    let goal = match get("accuracy") {
        Some(entry) => scope.checked(&entry, "between 0 and 1", |goal| 0.0 < goal && goal < 1.0)?,
        None if is_needed => DRAWING_ACCURACY,
        None => {
            let idle = get("max_dofs").or(peak.filter(|_| refines_peak));
            return idle.map_or(Ok(None), |entry| Err(entry.error("this needs `mesh.accuracy`")));
        }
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
    Ok(Some(Accuracy { goal, max_dofs: max_dofs.transpose()?, is_stated: get("accuracy").is_some(), refines_peak }))
}
