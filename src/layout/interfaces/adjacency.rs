//! The pairs of sides that meet, and the sides that their neighbours cover only in part.

use crate::geometry::{Bare, SideId};
use crate::layout::distribution::owners::Owners;
use crate::layout::distribution::placement::Placement;
use crate::parallel::context::Context;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A meeting is an adjacent pair of sides that the search has accepted, before either is made the master.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Meeting {
    /// The two sides, in increasing order.
    pub sides: [SideId; 2],
    /// The widest distance between the points that it couples.
    pub gap: f64,
    /// Points within this distance of one side are on it.
    pub tolerance: f64,
    /// Whether the sides lie on each other for a stretch, and then go separate ways.
    pub parts: bool,
    /// The index of the joint that it belongs to, which is a contact conductance or a slit.
    pub joint: Option<usize>,
}

pub fn ordered(a: SideId, b: SideId) -> [SideId; 2] {
    [a.min(b), a.max(b)]
}

/// This graph says which sides meet. It is complete for the sides of some patches: this rank's, and mostly their
/// neighbours too. Cuts are no part of it.
pub struct Adjacency {
    /// The meetings, in the order of their sides.
    pub meetings: Vec<Meeting>,
    /// The neighbours of each side that has any, in increasing order.
    pub neighbours: BTreeMap<SideId, Vec<SideId>>,
    pub partly_covered: BTreeMap<SideId, Bare>,
}

/// All that is known of the sides of one patch.
#[derive(Serialize, Deserialize)]
struct PatchAdjacency {
    meetings: Vec<Meeting>,
    partly_covered: Vec<(SideId, Bare)>,
}

impl Adjacency {
    /// A meeting that comes twice keeps the wider gap.
    pub fn new(mut meetings: Vec<Meeting>, partly_covered: BTreeMap<SideId, Bare>) -> Self {
        meetings.sort_by(|a, b| a.sides.cmp(&b.sides).then(b.gap.total_cmp(&a.gap)));
        meetings.dedup_by_key(|meeting| meeting.sides);
        let mut neighbours: BTreeMap<SideId, Vec<SideId>> = BTreeMap::new();
        for &Meeting { sides: [a, b], .. } in &meetings {
            neighbours.entry(a).or_default().push(b);
            neighbours.entry(b).or_default().push(a);
        }
        Self { meetings, neighbours, partly_covered }
    }

    /// Collective. Each rank gets the meetings of its own sides, whichever rank has found them.
    pub fn shared(owners: Owners<'_>, found: impl IntoIterator<Item = Meeting>) -> Self {
        let copies = found.into_iter().flat_map(|meeting| meeting.sides.map(|id| (id.patch, meeting)));
        Self::new(owners.post(copies), BTreeMap::new())
    }

    /// Collective. Fetches the adjacency of some patches from their owners.
    pub fn fetch(&self, owners: Owners<'_>, patches: Vec<usize>) -> Self {
        let record = |patch: usize| PatchAdjacency {
            meetings: self
                .neighbours
                .range(SideId::all_of(patch))
                .flat_map(|(&id, _)| self.meetings_of(id).map(|(_, meeting)| *meeting))
                .collect(),
            partly_covered: self.partly_covered.range(SideId::all_of(patch)).map(|(&id, &bare)| (id, bare)).collect(),
        };
        let (mut meetings, mut partly_covered) = (Vec::new(), BTreeMap::new());
        for record in owners.ask(patches, record).into_values() {
            meetings.extend(record.meetings);
            partly_covered.extend(record.partly_covered);
        }
        Self::new(meetings, partly_covered)
    }

    /// Collective. Adds the neighbours of this rank's patches.
    pub fn with_neighbours(mut self, owners: Owners<'_>) -> Self {
        let others = self.neighbours.keys().map(|id| id.patch).filter(|&patch| !owners.is_own(patch)).collect();
        let mut fetched = self.fetch(owners, others);
        self.meetings.append(&mut fetched.meetings);
        self.partly_covered.append(&mut fetched.partly_covered);
        Self::new(self.meetings, self.partly_covered)
    }

    /// This rank's sides that meet others, in increasing order.
    pub fn own_sides<'a>(&'a self, owners: Owners<'a>) -> impl Iterator<Item = SideId> + 'a {
        self.neighbours.keys().copied().filter(move |id| owners.is_own(id.patch))
    }

    pub fn position(&self, a: SideId, b: SideId) -> Option<usize> {
        self.meetings.binary_search_by_key(&ordered(a, b), |meeting| meeting.sides).ok()
    }

    pub fn meeting(&self, a: SideId, b: SideId) -> Option<&Meeting> {
        self.position(a, b).map(|position| &self.meetings[position])
    }

    pub fn of(&self, id: SideId) -> &[SideId] {
        self.neighbours.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The neighbours of a side, each with its meeting.
    pub fn meetings_of(&self, id: SideId) -> impl Iterator<Item = (SideId, &Meeting)> {
        self.of(id).iter().filter_map(move |&other| Some((other, self.meeting(id, other)?)))
    }

    pub fn tolerance(&self, id: SideId) -> f64 {
        self.meetings_of(id).map(|(_, meeting)| meeting.tolerance).fold(0.0, f64::max)
    }

    /// Whether the meetings of a side differ in their joints, as they do where a contact conductance ends within the
    /// side.
    pub fn has_mixed_joints(&self, id: SideId) -> bool {
        let mut joints = self.meetings_of(id).map(|(_, meeting)| meeting.joint);
        joints.next().is_some_and(|first| joints.any(|joint| joint != first))
    }

    /// The side that covers all of this one, and is all covered by it.
    pub fn only_partner(&self, id: SideId) -> Option<SideId> {
        let &[other] = self.of(id) else { return None };
        let is_whole = |id: &SideId| !self.partly_covered.contains_key(id);
        (self.of(other).len() == 1 && is_whole(&id) && is_whole(&other)).then_some(other)
    }

    /// The adjacency between the sides of the parents. It is complete for the parents of this rank.
    pub fn between_parents(&self, context: &Context, placement: &Placement) -> Self {
        let (owners, parent) = (placement.owners(context), |id: SideId| placement.model().on_parent(id));
        let mut merged: BTreeMap<[SideId; 2], Meeting> = BTreeMap::new();
        for meeting in self.meetings.iter().filter(|meeting| meeting.sides.iter().any(|id| owners.is_own(id.patch))) {
            let sides = ordered(parent(meeting.sides[0]), parent(meeting.sides[1]));
            let entry = merged.entry(sides).or_insert(Meeting { sides, ..*meeting });
            (entry.gap, entry.parts) = (entry.gap.max(meeting.gap), entry.parts || meeting.parts);
        }
        let mut partly_covered: BTreeMap<SideId, Bare> =
            self.partly_covered.iter().map(|(&id, &bare)| (parent(id), bare)).collect();
        for id in self.own_sides(owners).map(parent) {
            if placement.model().sides_on(id).any(|piece| self.of(piece).is_empty()) {
                partly_covered.entry(id).or_insert(Bare::FAR);
            }
        }
        Self::new(merged.into_values().collect(), partly_covered)
    }
}
