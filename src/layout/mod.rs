//! What all ranks know of the whole model, in a few numbers per patch: who owns it, and what its sides are.
//!
//! It is built in stages that each return a finished value: the placement, which sides meet, the cuts, the roles, the
//! conditions and the bodies.

mod adjacency;
mod advice;
mod bodies;
mod budget;
mod conditions;
mod costs;
mod declared;
mod likeness;
mod marking;
mod near_misses;
mod partition;
mod placement;
mod roles;
mod walls;
mod wishes;

pub use adjacency::ordered;
pub use budget::Budget;
pub use placement::{Placement, in_order};
pub use roles::{Bank, Interface};

use crate::context::Context;
use crate::error::Result;
use crate::geometry::{Side, SideId};
use crate::problem::{Condition, Data, Marks, Mesh, Problem, Transfer};
use crate::vector::size;
use adjacency::Adjacency;
use roles::Roles;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::{Deref, Range};
use std::sync::Arc;
use walls::Walls;
use wishes::Wishes;

/// A side may lie on itself in this many nested ways.
const DOUBLINGS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum SideKind {
    Master,
    /// A master that its slaves cover only in footprints, with the `[[boundary]]` of its bare part.
    Carrier(usize),
    Slave,
    Collapsed,
    /// With the `[[boundary]]` that selects it, if one does.
    Outer(Option<usize>),
}

impl SideKind {
    /// For a side that has a bare part: the `[[boundary]]` that selects it, if one does.
    pub fn rule(self) -> Option<Option<usize>> {
        match self {
            Self::Outer(rule) => Some(rule),
            Self::Carrier(rule) => Some(Some(rule)),
            _ => None,
        }
    }

    pub fn condition(self, problem: &Problem) -> Option<&Condition> {
        Some(self.rule()?.map_or(&Condition::Dirichlet(Data::Exact), |rule| &problem.boundaries[rule].condition))
    }
}

/// Its patches are the pieces that the cuts have made, except where it speaks of parents.
pub struct Layout {
    placement: Arc<Placement>,
    /// The same spaces on the parents, in which results are given.
    pub joined: Arc<Mesh>,
    kinds: Vec<[SideKind; 6]>,
    /// Per patch, the lowest patch of its connected part of the model.
    pub bodies: Vec<usize>,
    /// The bodies whose solution is fixed only up to a constant.
    pub floating: Vec<usize>,
    /// Between the parents' sides.
    pub interfaces: Vec<Interface>,
    /// Every interface side, cuts included.
    pub banks: BTreeMap<SideId, Bank>,
}

impl Deref for Layout {
    type Target = Placement;

    fn deref(&self) -> &Placement {
        &self.placement
    }
}

/// Collective. Everyone's messages, in an order that does not depend on the ranks.
fn by_side(context: &Context, messages: Vec<(SideId, String)>) -> Vec<String> {
    let mut all = context.comm.concatenate(messages);
    all.sort();
    all.into_iter().map(|entry| entry.1).collect()
}

/// Collective. The same placement, unless the marks are new.
fn with_marks(context: &Context, placement: &Arc<Placement>, marks: Marks) -> Result<Arc<Placement>> {
    if marks == placement.mesh.marks {
        return Ok(placement.clone());
    }
    Placement::new(context, Mesh::new(placement.problem.clone(), marks), Some(placement)).map(Arc::new)
}

/// Collective. The user's patches, cut only where a side would lie on itself.
fn uncut_placement(context: &Context, problem: Arc<Problem>) -> Result<Arc<Placement>> {
    let mut placement = Arc::new(Placement::new(context, Mesh::new(problem, Marks::new()), None)?);
    for _ in 0..DOUBLINGS {
        let next = with_marks(context, &placement, marking::at_doublings(context, &placement)?)?;
        if Arc::ptr_eq(&next, &placement) {
            break;
        }
        placement = next;
    }
    Ok(placement)
}

impl Layout {
    /// Collective. Nothing here takes memory in proportion to the meshes.
    pub fn new(context: &Context, problem: Arc<Problem>) -> Result<Self> {
        let uncut = uncut_placement(context, problem)?;
        let found = Adjacency::find(context, &uncut)?;
        let parents = found.between_parents(&uncut);
        let wishes = Wishes::new(&uncut, &parents)?;
        let placement = with_marks(context, &uncut, marking::plan(context, &uncut, &found, &wishes)?)?;
        let is_cut = placement.model().patches() > uncut.model().patches();
        let pieces = is_cut.then(|| parents.between_pieces(context, &placement));
        let adjacency = pieces.as_ref().unwrap_or(&found);
        let Roles { banks, interfaces } = Roles::new(context, &placement, adjacency, &wishes)?;
        let kinds = conditions::classify(context, &placement, adjacency, &banks)?;
        let bodies::Bodies { bodies, floating } = bodies::find(context, &placement, &banks, &kinds);
        let joined = Arc::new(placement.mesh.joined());
        let layout = Self { placement, joined, kinds, bodies, floating, interfaces, banks };
        Walls { layout: &layout, uncut: &uncut, adjacency: &found }.review(context);
        advice::on_kinks(context, &layout, adjacency);
        advice::on_slivers(context, &layout);
        advice::on_distribution(context, &layout);
        Ok(layout)
    }

    pub fn kind(&self, id: SideId) -> SideKind {
        self.kinds[id.patch][id.side.index()]
    }

    /// The condition on the bare part of a side.
    pub fn condition(&self, id: SideId) -> Option<&Condition> {
        self.kind(id).condition(&self.problem)
    }

    /// For a parent's side that has a bare part: the `[[boundary]]` that selects it, if one does.
    pub fn parent_rule(&self, parent: SideId) -> Option<Option<usize>> {
        self.model().sides_on(parent).find_map(|id| self.kind(id).rule())
    }

    pub fn is_dirichlet(&self, id: SideId) -> bool {
        matches!(self.condition(id), Some(Condition::Dirichlet(_)))
    }

    pub fn is_all_master(&self, patch: usize) -> bool {
        self.sides(patch).all(|id| self.kind(id) != SideKind::Slave)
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

    /// Whether the residual at the end of a slave side that lies on the side `next` holds more than this side's flux.
    pub fn is_loose(&self, slave: SideId, next: Side) -> bool {
        let id = next.of(slave.patch);
        // Of two functions, one must stay to carry the flux.
        let can_spare = self.shapes[id.patch][next.axis()] > 2;
        match self.condition(id) {
            _ if self.is_border(id) => true,
            // A stalled side has no correction C, without which the residual there is of no use either.
            Some(Condition::Dirichlet(_)) if self.model().piece(id.patch).is_stalled(next) => true,
            Some(Condition::Dirichlet(_)) => can_spare && self.banks[&slave].transfer == Transfer::Projection,
            Some(Condition::Natural { coefficient, .. }) => can_spare && coefficient.is_some(),
            None => true,
        }
    }

    /// The sides on which the ends of a slave side are loose.
    pub fn loose_ends(&self, slave: SideId) -> Vec<Side> {
        self.model().sides().filter(|&next| next.axis() != slave.side.axis() && self.is_loose(slave, next)).collect()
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

    /// Per direction of a parent: the dof at which each of its pieces begins, and its last dof.
    pub fn first_dofs(&self, parent: usize) -> [Vec<usize>; 3] {
        let (first, counts) = (self.model().pieces_of(parent).start, self.model().counts(parent));
        [0, 1, 2].map(|axis| {
            let (stride, mut starts) = (counts[..axis].iter().product::<usize>(), vec![0]);
            for piece in 0..counts[axis] {
                starts.push(starts[piece] + self.shapes[first + piece * stride][axis] - 1);
            }
            starts
        })
    }

    /// The dofs per direction of a parent. Those on a cut count once.
    pub fn parent_shape(&self, parent: usize) -> [usize; 3] {
        self.first_dofs(parent).map(|starts| starts[starts.len() - 1] + 1)
    }

    /// Those of all parents.
    pub fn dofs(&self) -> usize {
        (0..self.problem.model.patches()).map(|parent| size(self.parent_shape(parent))).fold(0, usize::saturating_add)
    }

    /// The advice that gives the interface of a side the transfer `projection`.
    pub fn setting_to_project(&self, id: SideId) -> String {
        match &self.banks[&id].transfer_place {
            Some(place) => format!("set `{} = \"projection\"`", place.key.as_deref().unwrap_or("transfer")),
            None => "set `coupling.transfer = \"projection\"`".into(),
        }
    }

    pub fn max_gap(&self) -> f64 {
        self.interfaces.iter().map(|interface| interface.gap).fold(0.0, f64::max)
    }

    /// An empty list for each rank across this rank's interfaces, itself included where it has both sides.
    pub fn neighbour_parcels<T>(&self) -> BTreeMap<usize, Vec<T>> {
        let banks = self.local_sides().filter_map(|id| self.banks.get(&id));
        banks.flat_map(|bank| &bank.neighbours).map(|other| (self.owners[other.patch], Vec::new())).collect()
    }

    /// Collective. Warns of roles that are likely to cost accuracy. It takes memory for the nodes of a side.
    pub fn review_roles(&self, context: &Context) {
        advice::on_roles(context, self);
    }
}
