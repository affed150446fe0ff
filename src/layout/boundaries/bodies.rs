//! The connected parts of a model, and which of them nothing holds in place.

use super::kinds::Kinds;
use super::supports::{Freedom, free_motions};
use crate::base::vector::grid;
use crate::geometry::SideId;
use crate::layout::distribution::components::lowest_nodes;
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::roles::Bank;
use crate::parallel::context::Context;
use crate::physics::{Coefficient, Motion};
use crate::problem::Condition;
use crate::spline::{Knots, Patch, Rule};
use std::collections::{BTreeMap, BTreeSet};

/// The bodies are the connected parts of the model. Each is known by the number of its lowest patch.
pub struct Bodies {
    /// The body of each patch of this rank.
    pub own: Vec<usize>,
    /// The bodies of all ranks whose solution is fixed only up to some motions, and these motions.
    pub floating: Vec<usize>,
    pub free_motions: Vec<Vec<Motion>>,
    /// The patch by which the solver holds each of those in place.
    pub anchors: Vec<usize>,
    /// Nothing floats if the operator has a mass term, as in time. These are the bodies that only that term holds.
    pub insulated: Vec<usize>,
    /// These bodies can nearly slide along their curved sides with `slip`.
    pub nearly_sliding: Vec<usize>,
}

/// Collective.
pub fn find(context: &Context, placement: &Placement, banks: &BTreeMap<SideId, Bank>, kinds: &Kinds) -> Bodies {
    let (comm, mesh, local) = (&context.comm, &placement.mesh, &placement.local);
    // A side's own condition shows a Robin part however small it is, but not that a spring there lets the body slide.
    let with_springs =
        |id: SideId| kinds.divided.get(&id).map(|own| &own.whole).filter(|own| own.normal_stiffness().is_some());
    let condition = |id: SideId| with_springs(id).or_else(|| kinds.of_bare(id)?.condition(mesh, id));
    let neighbours =
        |patch: usize| banks.range(SideId::all_of(patch)).flat_map(|(_, bank)| &bank.neighbours).map(|id| id.patch);
    let own = lowest_nodes(comm, local, neighbours, |patch| placement.owner(patch));
    let has_dirichlet_side =
        |patch: usize| placement.sides(patch).filter_map(condition).any(|found| found.holds_all(mesh.components()));
    let holds = |patch: usize| {
        let absorbs = |id| match condition(id) {
            Some(condition) if condition.depends_on_solution() => true,
            Some(Condition::Natural { coefficient: Some(coefficient), .. }) => {
                acts(coefficient, &mesh.model.face(id).projector.patch, &id.side.knots(&mesh.knots(patch)))
            }
            _ => false,
        };
        acts(mesh.physics(patch).equation.reaction(), &mesh.model.piece(patch).patch, &mesh.knots(patch))
            || placement.sides(patch).any(absorbs)
    };
    let mut held = BTreeSet::new();
    // The second test may visit every quadrature point, so only the bodies that fail the first get it.
    for test in [&has_dirichlet_side as &dyn Fn(usize) -> bool, &holds] {
        let mut found = BTreeSet::new();
        for (&patch, &body) in local.iter().zip(&own) {
            if !held.contains(&body) && !found.contains(&body) && test(patch) {
                found.insert(body);
            }
        }
        held.extend(comm.concatenate(Vec::from_iter(found)));
    }
    let lowest = local.iter().zip(&own).filter(|(patch, body)| patch == body && !held.contains(body));
    let mut doubtful = comm.concatenate(lowest.map(|(&patch, _)| patch).collect());
    doubtful.sort_unstable();
    if placement.problem.analysis.mass_factor() != 0.0 {
        return Bodies {
            own,
            floating: Vec::new(),
            free_motions: Vec::new(),
            anchors: Vec::new(),
            insulated: doubtful,
            nearly_sliding: Vec::new(),
        };
    }
    let freedoms = free_motions(context, placement, kinds, &own, &doubtful);
    let (mut floating, mut free_motions, mut nearly_sliding) = (Vec::new(), Vec::new(), Vec::new());
    for (body, Freedom { motions, nearly_slides }) in doubtful.into_iter().zip(freedoms) {
        nearly_sliding.extend(nearly_slides.then_some(body));
        if !motions.is_empty() {
            floating.push(body);
            free_motions.push(motions);
        }
    }
    let anchors = anchors(context, placement, &own, &floating);
    Bodies { own, floating, free_motions, anchors, insulated: Vec::new(), nearly_sliding }
}

/// Collective. The first of the largest patches of each `floating` body. A body would turn almost freely about a small
/// one, such as a fillet, and round-off would then set it turning.
fn anchors(context: &Context, placement: &Placement, bodies: &[usize], floating: &[usize]) -> Vec<usize> {
    if floating.is_empty() {
        return Vec::new();
    }
    let (model, mut largest) = (&placement.mesh.model, BTreeMap::new());
    for (&patch, body) in placement.local.iter().zip(bodies) {
        let Ok(position) = floating.binary_search(body) else { continue };
        // Sizes within about a factor of ten count as equal.
        let size = model.piece(patch).extents[..model.dimension].iter().product::<f64>().log10().round() as i32;
        let best = largest.entry(position).or_insert((-size, patch));
        *best = (-size, patch).min(*best);
    }
    let mut all = context.comm.concatenate(Vec::from_iter(largest));
    all.sort_unstable();
    all.dedup_by_key(|(position, _)| *position);
    all.into_iter().map(|(_, (_, patch))| patch).collect()
}

/// Whether a coefficient is other than zero at a quadrature point of the mesh, which is what the matrix will see.
fn acts(coefficient: &Coefficient, geometry: &Patch, knots: &[Knots; 3]) -> bool {
    // Memory has not been estimated yet, and a mesh with more points than this has no chance to fit.
    const MOST_POINTS: usize = 1 << 30;
    if coefficient.formula.has_inputs() {
        return true;
    }
    coefficient.formula.as_constant().map_or_else(
        || {
            let points = knots.each_ref().map(|knots| Rule::gauss(knots, knots.degree + 1).points);
            grid(&points).take(MOST_POINTS).any(|t| coefficient.typical_at(geometry.point(t)) != 0.0)
        },
        |value| value != 0.0,
    )
}
