//! The interfaces that a geometry file declares, between sides of shapes.

use super::adjacency::Meeting;
use crate::base::{text, vector};
use crate::geometry::SideId;
use crate::layout::distribution::owners::by_side;
use crate::layout::distribution::placement::Placement;
use crate::parallel::context::Context;
use std::collections::{BTreeSet, HashMap};

/// The widest gap, as a share of its sides' size, across which sides are joined because a file declares them so.
const DECLARED: f64 = 0.05;

/// This looks up the interfaces that geometry files declare, whose sides may be joined across a wider gap than others.
pub struct Declared<'a> {
    placement: &'a Placement,
    partners: HashMap<SideId, Vec<SideId>>,
}

impl<'a> Declared<'a> {
    pub fn new(placement: &'a Placement) -> Self {
        let mut partners: HashMap<SideId, Vec<SideId>> = HashMap::new();
        for &([a, b], _) in &placement.problem.declared {
            partners.entry(a).or_default().push(b);
            partners.entry(b).or_default().push(a);
        }
        Self { placement, partners }
    }

    fn shape_side(&self, id: SideId) -> Option<SideId> {
        self.placement.problem.model.shape_side(self.placement.model().parent_side(id)?)
    }

    /// How far a side may lie from `other`, or from any side, and still be joined because a file declares it so.
    pub fn reach(&self, id: SideId, other: Option<SideId>) -> f64 {
        let diameter = |SideId { patch, side }: SideId| {
            let shape = &self.placement.problem.model.shapes[patch].patch;
            vector::Bounds::of(side.dofs(shape.shape(), 1).map(|dof| shape.points[dof])).diagonal()
        };
        let Some((own, partners)) = self.shape_side(id).and_then(|own| Some((own, self.partners.get(&own)?))) else {
            return 0.0;
        };
        let meant =
            partners.iter().filter(|&&partner| other.is_none_or(|other| self.shape_side(other) == Some(partner)));
        meant.map(|&partner| DECLARED * diameter(own).min(diameter(partner))).fold(0.0, f64::max)
    }

    /// Collective. Warns of declared interfaces whose sides do not meet, and notes those that are joined across a gap.
    pub fn review(&self, context: &Context, meetings: &[Meeting]) {
        let (placement, model) = (self.placement, &self.placement.problem.model);
        if placement.problem.declared.is_empty() {
            return;
        }
        let joined: BTreeSet<_> = meetings.iter().map(|meeting| meeting.sides.map(|id| self.shape_side(id))).collect();
        let is_joined = |&([a, b], _): &([SideId; 2], _)| {
            joined.contains(&[Some(a), Some(b)]) || joined.contains(&[Some(b), Some(a)])
        };
        let mut counts: Vec<f64> = placement.problem.declared.iter().map(|entry| f64::from(is_joined(entry))).collect();
        context.comm.sum(&mut counts);
        let mut wrong = Vec::new();
        for (([a, b], place), _) in placement.problem.declared.iter().zip(counts).filter(|entry| entry.1 == 0.0) {
            let first = |shape_side: &SideId| model.sides_on(*shape_side).next().unwrap_or(*shape_side);
            let is_own = placement.parent_owner(first(a).patch) == context.comm.rank();
            if is_own && ![a, b].iter().all(|side| model.piece(first(side).patch).is_collapsed(side.side)) {
                let [first_name, second_name] = [a, b].map(|id| text::quote(&model.shape_side_name(*id)));
                wrong.push((*a, format!("{place}: the file declares an interface between {first_name} and {second_name}, but they do not meet; it is ignored")));
            }
        }
        context.warn_all(by_side(&context.comm, wrong));
        let own = meetings.iter().filter(|meeting| placement.owner(meeting.sides[0].patch) == context.comm.rank());
        let bridged: Vec<_> = own.filter(|meeting| meeting.gap > placement.gap() + placement.coincidence).collect();
        let wider = |a: &Meeting, b: &Meeting| b.gap.total_cmp(&a.gap).then(b.sides.cmp(&a.sides));
        let count = context.comm.total(bridged.len() as f64) as usize;
        if let Some(widest) = context.comm.first_by(bridged.into_iter().copied().min_by(wider), wider) {
            let [a, b] = widest.sides.map(|id| placement.model().quote_side(id));
            context.note(&format!(
                "the geometry file declares {} with a gap, joined all the same; the widest gap is {:.2e}, between {a} and {b}",
                text::count(count, "interface"),
                widest.gap
            ));
        }
    }
}
