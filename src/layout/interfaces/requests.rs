//! What the `[[interface]]` entries ask of the parents' sides. Naming one side of each bank speaks for all of them.

use super::adjacency::Adjacency;
use super::groups::{self, GroupMember};
use crate::base::error::{Error, Result};
use crate::geometry::SideId;
use crate::layout::checks::near_misses::{how_to_join, near_misses};
use crate::layout::distribution::placement::Placement;
use crate::parallel::context::Context;
use crate::problem::{CouplingSettings, Problem, Selection, Transfer};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A request is the role, the transfer and the radius that the `[[interface]]` entries ask for on one side.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct InterfaceRequest {
    pub is_master: bool,
    /// The name in `master` or `slave` that this request goes back to, by its position among all that the entries give.
    name: usize,
    /// The index of the `[[interface]]` entry that sets the transfer. `radius` has that of the entry that sets the
    /// radius.
    pub transfer: Option<usize>,
    pub radius: Option<usize>,
}

/// One name in an entry's `master` or `slave`.
struct Name<'a> {
    rule: usize,
    is_master: bool,
    selection: &'a Selection,
    opposite: &'a [Selection],
}

impl Name<'_> {
    fn is_opposite(&self, id: SideId) -> bool {
        self.opposite.iter().any(|selection| selection.contains(id))
    }
}

fn names(settings: &CouplingSettings) -> Vec<Name<'_>> {
    let mut names = Vec::new();
    for (rule, entry) in settings.interfaces.iter().enumerate() {
        for (is_master, own, opposite) in [(true, &entry.master, &entry.slave), (false, &entry.slave, &entry.master)] {
            names.extend(own.iter().map(|selection| Name { rule, is_master, selection, opposite }));
        }
    }
    names
}

/// This holds the request for each side of this rank's parents that an `[[interface]]` names, or that belongs to the
/// same interface as a named side.
pub struct InterfaceRequests<'a> {
    settings: &'a CouplingSettings,
    names: Vec<Name<'a>>,
    sides: BTreeMap<SideId, InterfaceRequest>,
}

impl<'a> InterfaceRequests<'a> {
    /// Collective. `parents` has the meetings of the parents that the `placement` gives this rank.
    pub fn new(context: &Context, placement: &'a Placement, parents: &Adjacency) -> Result<Self> {
        let (problem, owners) = (&placement.problem, placement.parent_owners(context));
        let mut requests =
            Self { settings: &problem.coupling, names: names(&problem.coupling), sides: BTreeMap::new() };
        if requests.names.is_empty() {
            return Ok(requests);
        }
        let named = requests.named_sides(context, placement, parents)?;
        let sides: Vec<SideId> = parents.own_sides(owners).collect();
        let facts = sides.iter().map(|id| named.get(id).copied()).collect();
        let found = groups::judge(owners, parents, &sides, facts, |members| requests.spread(problem, members))?;
        requests.sides = sides.into_iter().zip(found).filter_map(|(id, request)| Some((id, request?))).collect();
        Ok(requests)
    }

    pub fn of(&self, parent_side: SideId) -> Option<InterfaceRequest> {
        self.sides.get(&parent_side).copied()
    }

    pub fn selection(&self, request: InterfaceRequest) -> &Selection {
        self.names[request.name].selection
    }

    pub fn transfer(&self, parent_side: SideId) -> Transfer {
        self.settings.transfer_of(self.of(parent_side).and_then(|request| request.transfer)).0
    }

    /// Collective. The requests of the sides that the entries name themselves. Each name must meet its opposite bank.
    fn named_sides(
        &self,
        context: &Context,
        placement: &Placement,
        parents: &Adjacency,
    ) -> Result<BTreeMap<SideId, InterfaceRequest>> {
        let meets = |name: &Name<'_>| {
            name.selection.sides.iter().flat_map(|&id| parents.of(id)).any(|&other| name.is_opposite(other))
        };
        let mut met: Vec<f64> = self.names.iter().map(|name| f64::from(meets(name))).collect();
        context.comm.sum(&mut met);
        let mut named = BTreeMap::new();
        for (position, (name, met)) in self.names.iter().zip(met).enumerate() {
            if met == 0.0 {
                return Err(unmet(placement, name));
            }
            let entry = &self.settings.interfaces[name.rule];
            let request = InterfaceRequest {
                is_master: name.is_master,
                name: position,
                transfer: entry.transfer.is_some().then_some(name.rule),
                radius: entry.radius.is_some().then_some(name.rule),
            };
            for &id in &name.selection.sides {
                if named.insert(id, request).is_some_and(|earlier| earlier.is_master != name.is_master) {
                    let complaint = format!("`{}` is named as both master and slave", name.selection.name);
                    return Err(name.selection.place.error(complaint));
                }
            }
        }
        Ok(named)
    }

    /// Spreads the requests from the named sides of a group to all of its sides.
    fn spread(
        &self,
        problem: &Problem,
        members: &[&GroupMember<Option<InterfaceRequest>>],
    ) -> Result<Vec<Option<InterfaceRequest>>> {
        let first = members.iter().enumerate().find_map(|(position, member)| Some((position, member.facts?)));
        let Some((first, leader)) = first else { return Ok(vec![None; members.len()]) };
        let model = &problem.model;
        let banks = groups::banks(members, first).map_err(|sides| {
            groups::crowded(&model.shape(sides[0].patch).place, sides.map(|id| model.quote_side(id)))
        })?;
        let (roles, mut transfer, mut radius) = ([leader.is_master, !leader.is_master], None, None);
        for (bank, is_master) in roles.into_iter().enumerate() {
            for request in members.iter().zip(&banks).filter(|entry| *entry.1 == bank).filter_map(|entry| entry.0.facts)
            {
                if request.is_master != is_master {
                    return Err(self.selection(request).place.error(format!(
                        "the role of `{}` contradicts that of `{}`: they belong to one interface, which has masters on one bank and slaves on the other",
                        self.selection(request).name, self.selection(leader).name
                    )));
                }
                (transfer, radius) = (transfer.or(request.transfer), radius.or(request.radius));
            }
        }
        Ok(banks
            .into_iter()
            .map(|bank| Some(InterfaceRequest { is_master: roles[bank], transfer, radius, ..leader }))
            .collect())
    }
}

fn unmet(placement: &Placement, name: &Name<'_>) -> Error {
    let (model, selection) = (placement.model(), name.selection);
    let wanted = |other: SideId| model.parent_side(other).is_some_and(|other| name.is_opposite(other));
    let mut sides = selection.sides.iter().flat_map(|&parent| model.sides_on(parent));
    let hint = sides
        .find_map(|id| near_misses(placement.search(), id, wanted).first().copied())
        .map(|miss| format!("; they are {:.2e} apart; {}", miss.width, how_to_join(placement, &miss)));
    let complaint = format!("`{}` meets no side of the opposite bank{}", selection.name, hint.unwrap_or_default());
    selection.place.error(complaint)
}
