//! What the keys of a structure ask of the problem as a whole: its spin, its preload, and a symmetric coupling.

use super::document::entry::Entry;
use super::document::numbers::Scope;
use super::physics::{self, Ambient, BodyLoads, Posture};
use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::{cross, norm};
use crate::geometry::{Offset, Tie};
use crate::parallel::context::Context;
use crate::problem::{Analysis, Choice, Problem, Transfer};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Gravity may leave the axis of a wheel by this share.
const ALONG_AXIS: f64 = 1e-6;

/// These are the loads that a preload has.
struct Selected {
    body: BodyLoads,
    /// The positions of the `[[boundary]]` entries.
    boundaries: BTreeSet<usize>,
    has_jumps: bool,
}

/// Reads `buckling.fixed`.
fn fixed_loads(list: &Entry<'_>, problem: &Problem) -> Result<Selected> {
    if problem.physics.iter().any(|physics| physics.exact.is_some()) {
        return Err(list.error("this cannot stand together with `exact`"));
    }
    let mut fixed = Selected { body: BodyLoads::default(), boundaries: BTreeSet::new(), has_jumps: false };
    for entry in list.items() {
        let (name, count) = (entry.text()?, problem.boundaries.len());
        match name {
            "source" => fixed.body.source = true,
            "pressure" => fixed.body.pressure = true,
            "gravity" => fixed.body.gravity = true,
            "spin" => fixed.body.spin = true,
            "thermal_strain" => fixed.body.thermal_strain = true,
            _ => {
                let number = name.strip_prefix("boundary.").and_then(|number| number.parse::<usize>().ok());
                let unknown = || {
                    entry.error(format!(
                        "there is no load {}; the loads are `source`, `pressure`, `gravity`, `spin`, `thermal_strain`, and `boundary.1` and so on, for the config's {}",
                        text::quote(name),
                        text::count(count, "`[[boundary]]` table")
                    ))
                };
                fixed.boundaries.insert(number.filter(|number| (1..=count).contains(number)).ok_or_else(unknown)? - 1);
            }
        }
    }
    Ok(fixed)
}

fn preloads(root: &Entry<'_>, problem: &Problem) -> Result<Option<Selected>> {
    if let Some(list) = root.get("buckling").and_then(|table| table.get("fixed")) {
        return (!list.items().is_empty()).then(|| fixed_loads(&list, problem)).transpose();
    }
    let Some(entry) = root.get("modes").and_then(|table| table.get("prestress")) else { return Ok(None) };
    if entry.flag()? && !problem.equation().has_inertia() {
        return Err(entry.error("this needs `problem.equation = \"elasticity\"`"));
    }
    let all = Selected { body: BodyLoads::ALL, boundaries: (0..problem.boundaries.len()).collect(), has_jumps: true };
    Ok(entry.flag()?.then_some(all))
}

/// The stationary problem with only these loads.
fn with_loads(root: &Entry<'_>, scope: &Scope, problem: &Problem, loads: &Selected) -> Result<Problem> {
    let model = &problem.model;
    let ambient = Ambient {
        coordinates: model.space_dimension,
        is_surface: model.is_surface(),
        diagonal: model.bounds.diagonal(),
    };
    let mut other = Problem {
        analysis: Analysis::Stationary,
        physics: physics::read(root, scope, ambient, &problem.entries, loads.body)?,
        spin: physics::spin(root, scope, posture(problem))?.filter(|_| loads.body.spin),
        sections: Vec::new(),
        ..problem.clone()
    };
    for (_, rule) in other.boundaries.iter_mut().enumerate().filter(|(index, _)| !loads.boundaries.contains(index)) {
        (rule.condition, rule.resultant) = (rule.condition.unloaded(), None);
    }
    if !loads.has_jumps {
        let plain = |tie: &Tie| Tie { offset: Offset { jumps: Vec::new(), ..tie.offset }, ..tie.clone() };
        other.coupling.ties = problem.coupling.ties.iter().map(plain).collect();
    }
    Ok(other)
}

fn posture(problem: &Problem) -> Posture {
    Posture { coordinates: problem.model.space_dimension, is_axisymmetric: problem.is_axisymmetric }
}

/// A sector stands for the wheel only if the body forces repeat with it.
fn refuse_uneven_body_forces(root: &Entry<'_>, scope: &Scope, problem: &Problem) -> Result<()> {
    let (Some(rotation), Some(table)) = (problem.cyclic_axis(), root.get("problem")) else { return Ok(()) };
    let diagonal = problem.model.bounds.diagonal();
    if physics::spin(root, scope, posture(problem))?
        .is_some_and(|spin| !rotation.has_axis(spin.axis, spin.centre, diagonal))
    {
        return Err(table.require("spin")?.error("this must have the axis of the `rotation` that ties the sector"));
    }
    let gravity = physics::gravity(root, scope, posture(problem))?.unwrap_or_default();
    // Any value that is no constant counts as one.
    let direction = [0, 1, 2].map(|axis| gravity.get(axis).map_or(0.0, |own| own.formula.as_constant().unwrap_or(1.0)));
    if norm(cross(direction, rotation.axis)) > ALONG_AXIS * norm(direction) {
        return Err(table.require("gravity")?.error(
            "this must point along the axis of the `rotation` that ties the sector, or it would not repeat with that",
        ));
    }
    Ok(())
}

/// Has every interface project, since only that transfer is symmetric.
fn make_symmetric(problem: &mut Problem) -> Result<()> {
    let coupling = &mut problem.coupling;
    for (transfer, place) in
        coupling.interfaces.iter_mut().filter_map(|rule| rule.transfer.as_mut()).chain([&mut coupling.transfer])
    {
        if matches!(transfer, Transfer::Closest | Transfer::Rbf) {
            return Err(place.error(format!(
                "`{}` is not symmetric, as shells, dynamics, buckling and prestressed modes need; remove this, or set \"projection\"",
                transfer.word()
            )));
        }
        *transfer = Transfer::Projection;
    }
    Ok(())
}

/// Completes a problem whose other parts have been read.
pub fn settle(context: &Context, root: &Entry<'_>, scope: &Scope, problem: &mut Problem) -> Result<()> {
    refuse_uneven_body_forces(root, scope, problem)?;
    problem.spin = physics::spin(root, scope, posture(problem))?.filter(|_| BodyLoads::of(root).spin);
    if let Some(loads) = preloads(root, problem)? {
        problem.preload = Some(Arc::new(with_loads(root, scope, problem, &loads)?));
    } else if let Some(spin) =
        root.get("problem").and_then(|table| table.get("spin")).filter(|_| !problem.analysis.is_loaded())
    {
        context.warn(format!(
            "{}: these are the modes at rest; set `modes.prestress = true` for those at this speed",
            spin.place()
        ));
    }
    if problem.needs_symmetry() || problem.is_shell() { make_symmetric(problem) } else { Ok(()) }
}
