//! The finished layout, and what it tells the coupling and the solver.

use super::bodies::Bodies;
use super::costs::Factorization;
use super::kinds::{Kinds, SideKind};
use super::placement::Placement;
use super::roles::{Bank, Interface, Roles};
use crate::comm::Message;
use crate::context::Context;
use crate::geometry::{Side, SideId};
use crate::linalg::CostModel;
use crate::problem::{Condition, Mesh, Transfer};
use crate::vector::size;
use std::collections::BTreeMap;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// Its patches are the pieces that the cuts have made, except where it speaks of parents. It answers for those of this
/// rank, except where it says otherwise.
pub struct Layout {
    placement: Arc<Placement>,
    /// The same spaces on the parents, in which results are given.
    pub joined: Arc<Mesh>,
    pub(super) kinds: Kinds,
    pub bodies: Bodies,
    /// Between the parents' sides, where the lower side is this rank's.
    pub interfaces: Vec<Interface>,
    /// This rank's interface sides, cuts included, and those across from them.
    pub banks: BTreeMap<SideId, Bank>,
    /// Those of all parents, on all ranks.
    pub dofs: usize,
}

impl Deref for Layout {
    type Target = Placement;

    fn deref(&self) -> &Placement {
        &self.placement
    }
}

impl Layout {
    /// Collective.
    pub(super) fn new(
        context: &Context,
        placement: Arc<Placement>,
        roles: Roles,
        kinds: Kinds,
        bodies: Bodies,
    ) -> Self {
        let Roles { banks, interfaces } = roles;
        let own = placement.local_parents().into_iter().map(|parent| size(placement.parent_shape(parent)) as f64);
        let dofs = context.comm.total(own.sum()) as usize;
        Self { joined: Arc::new(placement.mesh.joined()), placement, kinds, bodies, interfaces, banks, dofs }
    }

    pub fn kind(&self, id: SideId) -> SideKind {
        self.kinds.own[self.local_index(id.patch)][id.side.index()]
    }

    /// Whether a side of any rank carries footprints.
    pub fn is_carrier(&self, id: SideId) -> bool {
        matches!(self.kinds.of_bare(id), Some(SideKind::Carrier(_)))
    }

    /// The condition on the bare part of a side.
    pub fn condition(&self, id: SideId) -> Option<&Condition> {
        self.kind(id).condition(&self.problem)
    }

    /// For a side of any parent that has a bare part: the `[[boundary]]` that selects it, if one does.
    pub fn parent_rule(&self, parent: SideId) -> Option<Option<usize>> {
        self.model().sides_on(parent).find_map(|id| self.kinds.of_bare(id)?.rule())
    }

    pub fn is_dirichlet(&self, id: SideId) -> bool {
        matches!(self.condition(id), Some(Condition::Dirichlet(_)))
    }

    pub fn is_all_master(&self, patch: usize) -> bool {
        self.sides(patch).all(|id| self.kind(id) != SideKind::Slave)
    }

    /// The position of a patch's body among the floating ones.
    pub fn floating_body(&self, patch: usize) -> Option<usize> {
        self.bodies.floating.binary_search(&self.bodies.own[self.local_index(patch)]).ok()
    }

    /// Whether a patch is the lowest of a floating body, and so the one by which a preconditioner holds that in place.
    pub fn is_anchor(&self, patch: usize) -> bool {
        self.bodies.floating.binary_search(&patch).is_ok()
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
        let can_spare = self.shape(id.patch)[next.axis()] > 2;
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
        let mut ranges = self.shape(patch).map(|count| 0..count);
        for SideId { side, .. } in self.sides(patch).filter(|&id| excluded(id)) {
            let range = &mut ranges[side.axis()];
            if side.is_upper() { range.end -= 1 } else { range.start += 1 }
        }
        ranges
    }

    pub fn interior(&self, patch: usize) -> [Range<usize>; 3] {
        self.box_without(patch, |id| self.is_border(id) || self.is_dirichlet(id))
    }

    pub fn factorization(&self, patch: usize, model: &mut CostModel) -> Factorization {
        let is_border = |axis: usize, upper: bool| {
            axis < self.problem.model.dimension && self.is_border(Side::new(axis, upper).of(patch))
        };
        let shell = [0, 1, 2].map(|axis| [false, true].map(|upper| usize::from(is_border(axis, upper))));
        Factorization::new(model, self.interior(patch).map(|range| range.len()), self.mesh.degrees(patch), shell)
    }

    /// The advice that gives the interface of a side the transfer `projection`.
    pub fn setting_to_project(&self, id: SideId) -> String {
        match self.banks[&id].transfer_rule {
            None => "set `coupling.transfer = \"projection\"`".into(),
            rule => {
                let place = &self.problem.coupling.transfer_of(rule).1;
                format!("set `{} = \"projection\"`", place.key.as_deref().unwrap_or("transfer"))
            }
        }
    }

    /// Collective among neighbours. Sends each item to the rank of its side, which is this one or lies across one of
    /// its interfaces, and returns those that come here.
    pub fn hand_over<T: Message>(&self, context: &Context, items: impl IntoIterator<Item = (SideId, T)>) -> Vec<T> {
        let mut lists: BTreeMap<usize, Vec<T>> =
            self.banks.keys().map(|id| (self.owner(id.patch), Vec::new())).collect();
        for (id, item) in items {
            lists.entry(self.owner(id.patch)).or_default().push(item);
        }
        context.comm.swap(lists.into_iter().collect()).into_iter().flat_map(|(_, items)| items).collect()
    }
}
