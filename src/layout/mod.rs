//! What all ranks know of the whole model, in a few numbers per patch: who owns it, and what its sides are.

mod adjacency;
mod advice;
mod bodies;
mod budget;
mod conditions;
mod costs;
mod partition;
mod roles;

pub use budget::Budget;
pub use roles::{Bank, Interface};

use crate::assembly::Survey;
use crate::context::Context;
use crate::error::Result;
use crate::geometry::{Index, SideId};
use crate::problem::{Condition, Data, Problem};
use crate::vector::size;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum SideKind {
    Master,
    Slave,
    Collapsed,
    /// With the `[[boundary]]` that selects it, if one does.
    Outer(Option<usize>),
}

pub struct Layout {
    pub problem: Arc<Problem>,
    /// Per patch: its rank, its dofs per direction, and what else is known of it.
    pub owners: Vec<usize>,
    pub shapes: Vec<[usize; 3]>,
    pub surveys: Vec<Survey>,
    kinds: Vec<[SideKind; 6]>,
    /// Per patch, the lowest patch of its connected part of the model.
    pub bodies: Vec<usize>,
    /// The bodies whose solution is fixed only up to a constant.
    pub floating: Vec<usize>,
    /// This rank's patches, in increasing order.
    pub local: Vec<usize>,
    pub interfaces: Vec<Interface>,
    /// Every interface side.
    pub banks: BTreeMap<SideId, Bank>,
    pub index: Index,
    /// Points nearer than this are the same point.
    pub coincidence: f64,
    /// The estimated work of the busiest rank over the mean.
    pub imbalance: f64,
}

fn by_patch<T: Serialize + DeserializeOwned>(context: &Context, local: &[usize], values: Vec<T>) -> Vec<T> {
    let mut all = context.comm.concatenate(local.iter().copied().zip(values).collect());
    all.sort_by_key(|entry| entry.0);
    all.into_iter().map(|entry| entry.1).collect()
}

/// Collective. Everyone's messages, in an order that does not depend on the ranks.
fn by_side(context: &Context, messages: Vec<(SideId, String)>) -> Vec<String> {
    let mut all = context.comm.concatenate(messages);
    all.sort();
    all.into_iter().map(|entry| entry.1).collect()
}

impl Layout {
    /// Collective. Nothing here takes memory in proportion to the meshes.
    pub fn new(context: &Context, problem: Arc<Problem>) -> Result<Self> {
        let (comm, model) = (&context.comm, &problem.model);
        let shapes: Vec<_> = (0..model.patches()).map(|patch| problem.shape(patch)).collect();
        let costs = costs::work(problem.solver.local, &problem, &shapes);
        let owners = comm.broadcast(0, || partition::assign(model, &costs, comm.size()));
        let local: Vec<usize> = (0..model.patches()).filter(|&patch| owners[patch] == comm.rank()).collect();
        let surveys = comm.agree(context.workers.map(&local, |&patch| Survey::new(&problem, patch)))?;
        let surveys = by_patch(context, &local, surveys);
        let thinnest = surveys.iter().map(|survey| survey.thickness).fold(f64::INFINITY, f64::min);
        let coincidence =
            (1e-5 * model.bounds.diagonal()).min(0.02 * thinnest).min(problem.coupling.gap.unwrap_or(f64::INFINITY));
        let mut layout = Self {
            index: Index::new(surveys.iter().map(|survey| survey.bounds)),
            coincidence: coincidence.max(100.0 * model.bounds.round_off()),
            imbalance: partition::imbalance(&owners, &costs, comm.size()),
            problem,
            owners,
            shapes,
            surveys,
            local,
            kinds: Vec::new(),
            bodies: Vec::new(),
            floating: Vec::new(),
            interfaces: Vec::new(),
            banks: BTreeMap::new(),
        };
        let contacts = adjacency::find(context, &layout)?;
        (layout.interfaces, layout.banks) = roles::assign(&layout, &contacts)?;
        layout.kinds = conditions::classify(context, &layout)?;
        (layout.bodies, layout.floating) = bodies::find(context, &layout);
        advice::on_walls(context, &layout);
        advice::on_kinks(context, &layout);
        advice::on_distribution(context, &layout, &costs);
        Ok(layout)
    }

    /// Collective. Puts together what each rank has found for its own patches.
    pub fn by_patch<T: Serialize + DeserializeOwned>(&self, context: &Context, values: Vec<T>) -> Vec<T> {
        by_patch(context, &self.local, values)
    }

    pub fn sides(&self, patch: usize) -> impl Iterator<Item = SideId> + Clone + use<> {
        self.problem.model.sides().map(move |side| side.of(patch))
    }

    pub fn local_sides(&self) -> impl Iterator<Item = SideId> + '_ {
        self.local.iter().flat_map(|&patch| self.sides(patch))
    }

    pub fn kind(&self, id: SideId) -> SideKind {
        self.kinds[id.patch][id.side.index()]
    }

    /// The condition on an outer side.
    pub fn condition(&self, id: SideId) -> Option<&Condition> {
        match self.kind(id) {
            SideKind::Outer(Some(rule)) => Some(&self.problem.boundaries[rule].condition),
            SideKind::Outer(None) => Some(&Condition::Dirichlet(Data::Exact)),
            _ => None,
        }
    }

    pub fn is_dirichlet(&self, id: SideId) -> bool {
        matches!(self.condition(id), Some(Condition::Dirichlet(_)))
    }

    /// The position in `floating` of a patch's body.
    pub fn floating_body(&self, patch: usize) -> Option<usize> {
        self.floating.binary_search(&self.bodies[patch]).ok()
    }

    /// Whether a side's dofs belong to the coupled system, and are not eliminated with the patch's interior.
    /// A floating patch that has no such side keeps its first one, or its interior problem would be singular.
    pub fn is_border(&self, id: SideId) -> bool {
        let is_outer = |id: SideId| matches!(self.kind(id), SideKind::Outer(_));
        !is_outer(id)
            || (id.side.index() == 0 && self.floating_body(id.patch).is_some() && self.sides(id.patch).all(is_outer))
    }

    /// The box of a patch's dofs that lie on none of the sides that `excluded` picks.
    pub fn box_without(&self, patch: usize, excluded: impl Fn(SideId) -> bool) -> [Range<usize>; 3] {
        let mut ranges = self.shapes[patch].map(|count| 0..count);
        for SideId { side, .. } in self.sides(patch).filter(|&id| excluded(id)) {
            let range = &mut ranges[side.axis()];
            if side.is_upper() { range.end -= 1 } else { range.start += 1 }
        }
        ranges
    }

    pub fn interior(&self, patch: usize) -> [Range<usize>; 3] {
        self.box_without(patch, |id| self.is_border(id) || self.is_dirichlet(id))
    }

    pub fn dofs(&self) -> usize {
        self.shapes.iter().map(|&shape| size(shape)).fold(0, usize::saturating_add)
    }

    pub fn side_dofs(&self, id: SideId) -> usize {
        size(self.shapes[id.patch]) / self.shapes[id.patch][id.side.axis()]
    }

    pub fn measure(&self) -> f64 {
        self.surveys.iter().map(|survey| survey.measure).sum()
    }

    pub fn max_gap(&self) -> f64 {
        self.interfaces.iter().map(|interface| interface.gap).fold(0.0, f64::max)
    }

    /// The ranks across this rank's interfaces, itself included where it has both sides.
    pub fn neighbour_ranks(&self) -> Vec<usize> {
        let banks = self.local_sides().filter_map(|id| self.banks.get(&id));
        let ranks: std::collections::BTreeSet<_> =
            banks.flat_map(|bank| &bank.neighbours).map(|other| self.owners[other.patch]).collect();
        ranks.into_iter().collect()
    }

    /// Collective. Warns of roles that are likely to cost accuracy. It takes memory for the nodes of a side.
    pub fn review_roles(&self, context: &Context) {
        advice::on_roles(context, self);
    }
}
