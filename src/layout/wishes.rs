//! What the `[[interface]]` entries ask of the parents' sides. Naming one side of each bank speaks for all of them.

use super::Placement;
use super::adjacency::{Adjacency, Neighbours};
use crate::error::{Error, Place, Result};
use crate::geometry::SideId;
use crate::problem::{InterfaceRule, Selection, Transfer};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub struct Wish<'a> {
    pub is_master: bool,
    /// The name that it goes back to.
    pub selection: &'a Selection,
    pub transfer: Option<&'a (Transfer, Place)>,
    pub radius: Option<&'a (f64, Place)>,
}

pub struct Wishes<'a> {
    sides: BTreeMap<SideId, Wish<'a>>,
    parents: &'a Adjacency,
    default: Transfer,
}

impl<'a> Wishes<'a> {
    pub fn new(placement: &'a Placement, parents: &'a Adjacency) -> Result<Self> {
        let (named, mut sides) = (named_sides(placement, parents)?, BTreeMap::new());
        for &first in named.keys().filter(|id| parents.neighbours.contains_key(id)) {
            if sides.contains_key(&first) {
                continue;
            }
            let model = &placement.problem.model;
            let banks = banks(&parents.neighbours, first)
                .map_err(|sides| crowded(&model.shape(sides[0].patch).place, sides.map(|id| model.quote_side(id))))?;
            let (leader, mut wishes) = (named[&first], Vec::new());
            for (bank, is_master) in banks.iter().zip([leader.is_master, !leader.is_master]) {
                for wish in bank.iter().filter_map(|id| named.get(id)) {
                    if wish.is_master != is_master {
                        return Err(wish.selection.place.error(format!(
                            "the role of `{}` contradicts that of `{}`: they belong to one interface, which has masters on one bank and slaves on the other",
                            wish.selection.name, leader.selection.name
                        )));
                    }
                    wishes.push(wish);
                }
            }
            let transfer = wishes.iter().find_map(|wish| wish.transfer);
            let radius = wishes.iter().find_map(|wish| wish.radius);
            for (bank, is_master) in banks.iter().zip([leader.is_master, !leader.is_master]) {
                sides.extend(bank.iter().map(|&id| (id, Wish { is_master, transfer, radius, ..leader })));
            }
        }
        Ok(Self { sides, parents, default: placement.problem.coupling.transfer.0 })
    }

    pub fn of(&self, parent_side: SideId) -> Option<&Wish<'a>> {
        self.sides.get(&parent_side)
    }

    pub fn transfer(&self, parent_side: SideId) -> Transfer {
        self.of(parent_side).and_then(|wish| wish.transfer).map_or(self.default, |transfer| transfer.0)
    }

    pub fn is_rbf(&self, parent_side: SideId) -> bool {
        self.parents.neighbours.contains_key(&parent_side) && self.transfer(parent_side) == Transfer::Rbf
    }
}

fn named_sides<'a>(placement: &'a Placement, parents: &Adjacency) -> Result<BTreeMap<SideId, Wish<'a>>> {
    let mut named = BTreeMap::new();
    for InterfaceRule { master, slave, transfer, radius } in &placement.problem.coupling.interfaces {
        for (is_master, own, opposite) in [(true, master, slave), (false, slave, master)] {
            for selection in own {
                let is_opposite = |other: SideId| opposite.iter().any(|selection| selection.contains(other));
                if !selection.sides.iter().flat_map(|&id| parents.of(id)).any(|&other| is_opposite(other)) {
                    return Err(unmet(placement, selection, is_opposite));
                }
                let wish = Wish { is_master, selection, transfer: transfer.as_ref(), radius: radius.as_ref() };
                for &id in &selection.sides {
                    if named.insert(id, wish).is_some_and(|earlier| earlier.is_master != is_master) {
                        let complaint = format!("`{}` is named as both master and slave", selection.name);
                        return Err(selection.place.error(complaint));
                    }
                }
            }
        }
    }
    Ok(named)
}

fn unmet(placement: &Placement, selection: &Selection, is_opposite: impl Fn(SideId) -> bool) -> Error {
    let model = placement.model();
    let wanted = |other: SideId| model.parent_side(other).is_some_and(&is_opposite);
    let mut sides = selection.sides.iter().flat_map(|&parent| model.sides_on(parent));
    let hint = sides.find_map(|id| placement.near_misses(id, wanted).first().copied()).map(|miss| {
        format!("; they are {:.2e} apart, and {} would join them", miss.width, placement.setting_to_join(&miss))
    });
    let complaint = format!("`{}` meets no side of the opposite bank{}", selection.name, hint.unwrap_or_default());
    selection.place.error(complaint)
}

/// The two banks of the interface that `first` belongs to, its own first; or two neighbours that fall on one bank.
pub fn banks(neighbours: &Neighbours, first: SideId) -> std::result::Result<[Vec<SideId>; 2], [SideId; 2]> {
    let (mut bank_of, mut open) = (BTreeMap::from([(first, 0)]), vec![first]);
    while let Some(id) = open.pop() {
        let opposite = 1 - bank_of[&id];
        for &other in &neighbours[&id] {
            match bank_of.insert(other, opposite) {
                None => open.push(other),
                Some(bank) if bank == opposite => {}
                Some(_) => return Err([id, other]),
            }
        }
    }
    Ok([0, 1].map(|bank| bank_of.iter().filter(|entry| *entry.1 == bank).map(|entry| *entry.0).collect()))
}

pub fn crowded(place: &Place, [a, b]: [String; 2]) -> Error {
    place.error(format!("more than two sides meet along {a} and {b}: an interface must have exactly two banks"))
}
