//! The finished layout, and what it tells the coupling and the solver.

use super::boundaries::bodies::Bodies;
use super::boundaries::divided::{ConditionPart, DividedSide};
use super::boundaries::kinds::{Kinds, SideKind};
use super::cost::operations::{FactorizationPlan, WorkEstimator};
use super::distribution::placement::Placement;
use super::interfaces::roles::{Bank, Interface, Roles};
use super::interfaces::similarity::StiffnessRange;
use crate::base::vector::{Point, size};
use crate::geometry::{Side, SideId};
use crate::linalg::CostModel;
use crate::parallel::comm::Message;
use crate::parallel::context::Context;
use crate::physics::Motion;
use crate::problem::{Condition, Load, Local, Mesh, RuledEdge, Transfer};
use crate::spline::Knots;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

/// The layout says who owns each patch, and which role or condition each side has. Its patches are the pieces that the
/// cuts have made, except where it speaks of parents. It answers for those of this rank, except where it says
/// otherwise.
pub struct Layout {
    pub(super) placement: Arc<Placement>,
    /// The same spaces on the parents, in which results are given.
    pub joined: Arc<Mesh>,
    pub(super) kinds: Kinds,
    pub bodies: Bodies,
    /// The interfaces between the parents' sides, where the lower side is this rank's.
    pub interfaces: Vec<Interface>,
    /// This rank's interface sides, cuts included, and those across from them.
    pub banks: BTreeMap<SideId, Bank>,
    /// The number of dofs of all components and parents, on all ranks.
    pub dofs: usize,
    /// They are known once the sides have been measured, which takes the footprints of the coupling.
    resultants: OnceLock<Resultants>,
}

/// These are the tractions of the rules that give a force or a moment, and the divided sides that follow from them.
struct Resultants {
    tractions: BTreeMap<usize, Condition>,
    divided: BTreeMap<SideId, DividedSide>,
}

/// A support is a side, an edge or a vertex with a Dirichlet condition.
pub struct Support<'a> {
    /// The side itself, or the sides that share the edge or the vertex.
    pub sides: Vec<Side>,
    pub rule: Option<usize>,
    pub condition: &'a Condition,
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
        let dofs = context.comm.total(own.sum()) as usize * placement.mesh.components();
        Self {
            joined: Arc::new(placement.mesh.joined()),
            placement,
            kinds,
            bodies,
            interfaces,
            banks,
            dofs,
            resultants: OnceLock::new(),
        }
    }

    pub fn kind(&self, id: SideId) -> SideKind {
        self.kinds.own[self.local_index(id.patch)][id.side.index()]
    }

    /// Whether a side of any rank carries footprints.
    pub fn is_carrier(&self, id: SideId) -> bool {
        matches!(self.kinds.of_bare(id), Some(SideKind::Carrier(_)))
    }

    /// Whether the material at one side is so much stiffer than that at another that it acts on it as a rigid body.
    pub fn is_far_stiffer(&self, id: SideId, other: SideId) -> bool {
        const FACTOR: f64 = 10.0;
        StiffnessRange::of(self, id).over(StiffnessRange::of(self, other)) > FACTOR
    }

    /// Gives the rules that have a resultant these conditions from now on.
    pub fn set_resultants(&self, tractions: BTreeMap<usize, Condition>) {
        self.resultants
            .get_or_init(|| Resultants { divided: self.kinds.divided_for(&self.mesh, &tractions), tractions });
    }

    fn divided(&self, id: SideId) -> Option<&DividedSide> {
        self.resultants.get().map_or(&self.kinds.divided, |resultants| &resultants.divided).get(&id)
    }

    fn traction(&self, rule: Option<usize>) -> Option<&Condition> {
        self.resultants.get()?.tractions.get(&rule?)
    }

    fn condition_as(&self, kind: SideKind, id: SideId) -> Option<&Condition> {
        match self.divided(id) {
            Some(divided) => Some(&divided.whole),
            None => self.traction(kind.rule().flatten()).or_else(|| kind.condition(&self.mesh, id)),
        }
    }

    /// The condition on the bare part of a side.
    pub fn condition(&self, id: SideId) -> Option<&Condition> {
        self.condition_as(self.kind(id), id)
    }

    /// The same for a side of any rank, unless that lies on the axis.
    pub fn condition_anywhere(&self, id: SideId) -> Option<&Condition> {
        self.condition_as(self.kinds.of_bare(id)?, id)
    }

    /// The parts that the condition of a side is the sum of, if several entries share that side.
    pub fn condition_parts(&self, id: SideId) -> Option<&[ConditionPart]> {
        self.divided(id).map(|divided| &divided.parts[..])
    }

    /// The edges and the vertices of a patch that take a force, each with its load per length or per vertex.
    pub fn edge_loads(&self, patch: usize) -> Vec<(&RuledEdge, &Load)> {
        self.mesh.loaded_edges(patch).filter_map(|edge| Some((edge, self.traction(Some(edge.rule))?.load()?))).collect()
    }

    /// The rows of the matrix that turns the solution on a side into that across its tie, if that does turn it.
    pub fn turn(&self, id: SideId) -> Option<[Point; 3]> {
        let rotation = self.model().rotation(id).filter(|_| self.problem.fields().primary().is_vector())?;
        Some(rotation.map().rows)
    }

    /// The `[[boundary]]` entries that apply on a side of any rank. `None` stands for the default condition.
    pub fn rules(&self, id: SideId) -> Vec<Option<usize>> {
        self.kinds.rules(id)
    }

    /// The `[[boundary]]` entries that apply on a side of any parent. `None` stands for the default condition.
    pub fn parent_rules(&self, parent: SideId) -> BTreeSet<Option<usize>> {
        self.model().sides_on(parent).flat_map(|id| self.kinds.rules(id)).collect()
    }

    /// Whether a side has Dirichlet data for one component.
    pub fn holds(&self, id: SideId, component: usize) -> bool {
        self.condition(id).is_some_and(|condition| condition.held(component).is_some())
    }

    /// Whether a side has Dirichlet data for all components.
    pub fn is_clamped(&self, id: SideId) -> bool {
        self.condition(id).is_some_and(|condition| condition.holds_all(self.mesh.components()))
    }

    pub fn supports(&self, patch: usize) -> Vec<Support<'_>> {
        let on_side = |id: SideId| {
            let condition = self.condition(id).filter(|condition| matches!(condition, Condition::Dirichlet(_)))?;
            Some(Support { sides: vec![id.side], rule: self.kind(id).rule().flatten(), condition })
        };
        let on_edge = |RuledEdge { sides, rule }: &RuledEdge| Support {
            sides: sides.clone(),
            rule: Some(*rule),
            condition: &self.problem.boundaries[*rule].condition,
        };
        self.sides(patch).filter_map(on_side).chain(self.mesh.held_edges(patch).map(on_edge)).collect()
    }

    pub fn is_contact(&self, id: SideId) -> bool {
        self.banks.get(&id).is_some_and(|bank| bank.contact.is_some())
    }

    /// Whether a side takes its trace from its masters. The slave of a contact keeps its own.
    pub fn takes_trace(&self, id: SideId) -> bool {
        self.kind(id) == SideKind::Slave && !self.is_contact(id)
    }

    /// The sides of a patch's perfect interfaces, each with one that it meets. Those that a rotation ties are left
    /// out, since the copies of an unknown cannot turn. Their ends stay apart, as they do at a T-junction.
    pub fn perfect_joints(&self, patch: usize) -> Vec<[SideId; 2]> {
        let banks = self
            .banks
            .range(SideId::all_of(patch))
            .filter(|(id, bank)| bank.contact.is_none() && self.model().rotation(**id).is_none());
        banks.flat_map(|(&id, bank)| bank.neighbours.iter().map(move |&other| [id, other])).collect()
    }

    pub fn is_all_master(&self, patch: usize) -> bool {
        self.sides(patch).all(|id| self.kind(id) != SideKind::Slave)
    }

    /// The position of a patch's body among the floating ones.
    pub fn floating_body(&self, patch: usize) -> Option<usize> {
        self.bodies.floating.binary_search(&self.bodies.own[self.local_index(patch)]).ok()
    }

    /// The free motions of a floating body, if this patch of the rank is the anchor that holds it in place.
    pub fn anchored_motions(&self, patch: usize) -> &[Motion] {
        let body = self.floating_body(patch).filter(|&body| self.bodies.anchors[body] == patch);
        body.map_or(&[], |body| &self.bodies.free_motions[body])
    }

    /// Whether a side's dofs belong to the coupled system, and are not eliminated with the patch's interior.
    ///
    /// A floating patch without interfaces keeps its first outer side, or its interior problem would be singular. A held
    /// or collapsed edge keeps one of its sides, so that the interior stays a box.
    pub fn is_border(&self, id: SideId) -> bool {
        let is_outer = |id: SideId| matches!(self.kind(id), SideKind::Outer(_) | SideKind::Axis);
        let is_alone = || self.sides(id.patch).all(|id| !self.banks.contains_key(&id));
        let needs_it = |edge: &[Side]| {
            let mut sides = edge.iter().map(|side| side.of(id.patch));
            edge[0] == id.side && sides.all(|id| is_outer(id) && !self.is_clamped(id))
        };
        !is_outer(id)
            || (self.floating_body(id.patch).is_some()
                && is_alone()
                && self.sides(id.patch).find(|&id| is_outer(id)) == Some(id))
            || self.constrained_edges(id.patch).any(needs_it)
    }

    /// The sides of each edge or vertex of a patch that is held or collapsed.
    fn constrained_edges(&self, patch: usize) -> impl Iterator<Item = &[Side]> {
        let collapsed = self.model().piece(patch).collapsed_edges.iter().map(|edge| &edge.sides[..]);
        self.mesh.held_edges(patch).map(|edge| &edge.sides[..]).chain(collapsed)
    }

    /// Whether the residual at the end of a slave side that lies on the side `next` holds more than this side's flux.
    pub fn is_loose(&self, slave: SideId, next: Side) -> bool {
        let id = next.of(slave.patch);
        // Of two functions, one must stay to carry the flux.
        let can_spare = self.shape(id.patch)[next.axis()] > 2;
        match self.condition(id) {
            _ if self.is_border(id) || self.constrained_edges(id.patch).any(|edge| edge.contains(&next)) => true,
            // A stalled side has no correction C, without which the residual there is of no use either.
            Some(Condition::Dirichlet(_)) if self.model().piece(id.patch).is_stalled(next) => true,
            Some(Condition::Dirichlet(_)) => can_spare && self.banks[&slave].transfer == Transfer::Projection,
            Some(Condition::Slip) => can_spare,
            Some(Condition::Natural { coefficient, .. }) => can_spare && coefficient.is_some(),
            None => true,
        }
    }

    /// The sides on which the ends of a slave side are loose.
    pub fn loose_ends(&self, slave: SideId) -> Vec<Side> {
        // A contact without a function for its flux would let nothing through.
        let may_be = |next: Side| {
            next.axis() != slave.side.axis() && !(self.is_contact(slave) && self.shape(slave.patch)[next.axis()] <= 2)
        };
        self.model().sides().filter(|&next| may_be(next) && self.is_loose(slave, next)).collect()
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

    /// The box of a patch's interior dofs. It includes those of sides that hold only some components.
    pub fn interior(&self, patch: usize) -> [Range<usize>; 3] {
        self.box_without(patch, |id| self.is_border(id) || self.is_clamped(id))
    }

    pub fn factorization(&self, patch: usize, model: &mut CostModel) -> FactorizationPlan {
        let is_border = |axis: usize, upper: bool| {
            axis < self.problem.model.dimension && self.is_border(Side::new(axis, upper).of(patch))
        };
        let shell = [0, 1, 2].map(|axis| [false, true].map(|upper| usize::from(is_border(axis, upper))));
        let interior = self.interior(patch).map(|range| range.len());
        FactorizationPlan::new(model, interior, self.mesh.degrees(patch), shell, self.mesh.components())
    }

    /// For each patch of this rank: how many of its `threads` share the factorization, by that patch's part in the work.
    pub fn threads_per_patch(&self, local: Local, threads: usize, model: &mut CostModel) -> Vec<usize> {
        /// Fewer operations are not worth a thread.
        const LEAST: f64 = 5e7;
        /// Sharing costs memory, so a patch that is this much beyond a thread's part does without.
        const SLACK: f64 = 0.2;
        if threads == 1 {
            return vec![1; self.local.len()];
        }
        let operations = |&patch: &usize| match local == Local::Tensor && !self.defies_tensor(patch, model) {
            true => 0.0,
            false => self.factorization(patch, model).cost.operations,
        };
        let all: Vec<f64> = self.local.iter().map(operations).collect();
        let per_thread = (all.iter().sum::<f64>() / threads as f64).max(LEAST);
        all.iter().map(|own| ((own / per_thread - SLACK).ceil() as usize).clamp(1, threads)).collect()
    }

    /// Whether `grading` or refinement has made spans so unequal that round-off spoils the eigenvectors of the fast
    /// diagonalization.
    fn is_steeply_graded(&self, patch: usize) -> bool {
        const STEEP: f64 = 1e5;
        let is_steep = |knots: &Knots| {
            let lengths = || knots.elements().map(|[start, end]| end - start);
            lengths().fold(0.0, f64::max) > STEEP * lengths().fold(1.0, f64::min)
        };
        let parent = self.model().parent(patch);
        (self.problem.is_graded(parent) || self.mesh.refinement.knots.contains_key(&parent))
            && self.mesh.knots(patch).iter().any(is_steep)
    }

    /// Whether a patch is factorized even with `tensor`, which has no upwind terms. If the equation's null space has
    /// rotations, as in elasticity, the separable approximation fits badly on a patch that is thin, keeps its volume,
    /// or slips along a side that is normal to no axis. Such a patch is factorized if that costs less than the further
    /// iterations.
    pub fn defies_tensor(&self, patch: usize, model: &mut CostModel) -> bool {
        /// How many times the usual iterations are borne in any case, and are caused by slip.
        const BEARABLE: f64 = 2.5;
        const BY_SLIP: f64 = 10.0;
        if self.is_steeply_graded(patch) || self.mesh.physics(patch).is_stabilized() || self.problem.is_shell() {
            return true;
        } else if !self.problem.equation().null_space().has_rotations() {
            return false;
        }
        let piece = self.model().piece(patch);
        let by_shape = piece.extents.iter().copied().fold(0.0, f64::max) / (1.5 * piece.thickness());
        let slips = self.sides(patch).any(|id| matches!(self.condition(id), Some(Condition::Slip)));
        let slowness =
            by_shape.max(self.statistics(patch).incompressibility.sqrt()).max(if slips { BY_SLIP } else { 1.0 });
        // One slow patch holds up all others, and may keep the iteration from converging at all.
        let with_tensor = || slowness.powi(2) * WorkEstimator::new(Local::Tensor, &self.mesh).of(patch);
        slowness > BEARABLE && self.factorization(patch, model).cost.operations < with_tensor()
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
        let items = items.into_iter().map(|(id, item)| (self.owner(id.patch), item)).collect();
        context.comm.post_among(self.nearby_ranks(context), items)
    }

    /// This rank, and those across its interfaces.
    fn nearby_ranks(&self, context: &Context) -> BTreeSet<usize> {
        self.banks.keys().map(|id| self.owner(id.patch)).chain([context.comm.rank()]).collect()
    }
}
