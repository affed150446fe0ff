//! Sorts the interface sides into groups of two banks, and makes one bank of each the master.

use super::Layout;
use crate::error::{Place, Result};
use crate::geometry::{Contact, SideId};
use crate::problem::{InterfaceRule, Selection, Transfer};
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// A pair of adjacent sides.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    pub master: SideId,
    pub slave: SideId,
    pub gap: f64,
}

/// What an interface side has from its group.
#[derive(Clone, Debug)]
pub struct Bank {
    pub is_master: bool,
    /// In increasing order.
    pub neighbours: Vec<SideId>,
    pub transfer: Transfer,
    pub radius: Option<(f64, Place)>,
}

/// Each side that a rule names, whether as master, and the rule with the name that it used.
type Named<'a> = BTreeMap<SideId, (bool, &'a InterfaceRule, &'a Selection)>;

pub fn assign(layout: &Layout, contacts: &[Contact]) -> Result<(Vec<Interface>, BTreeMap<SideId, Bank>)> {
    let (model, settings) = (&layout.problem.model, &layout.problem.coupling);
    let mut neighbours: BTreeMap<SideId, Vec<SideId>> = BTreeMap::new();
    for &Contact { sides: [a, b], .. } in contacts {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    let named = named_sides(layout, &neighbours)?;
    let mut banks = BTreeMap::new();
    for &first in neighbours.keys() {
        if banks.contains_key(&first) {
            continue;
        }
        let group = group(layout, &neighbours, first)?;
        let choices: Vec<_> = (0..2)
            .flat_map(|bank| {
                group[bank]
                    .iter()
                    .filter_map(|id| named.get(id))
                    .map(move |entry| (bank ^ usize::from(!entry.0), entry))
            })
            .collect();
        if let Some((_, (_, _, clash))) = choices.iter().find(|choice| choice.0 != choices[0].0) {
            let (_, (_, _, earlier)) = choices[0];
            return Err(clash.place.error(format!(
                "the role of `{}` contradicts that of `{}`: they belong to one interface, which has masters on one bank and slaves on the other",
                clash.name, earlier.name
            )));
        }
        let master = choices.first().map_or_else(|| default_master(layout, &group), |choice| choice.0);
        let rules = || choices.iter().map(|(_, (_, rule, _))| rule);
        let (transfer, place) = rules().find_map(|rule| rule.transfer.as_ref()).unwrap_or(&settings.transfer);
        if let Some(crowded) = group.iter().flatten().find(|id| *transfer == Transfer::Rbf && neighbours[id].len() > 1)
        {
            return Err(place.error(format!(
                "`rbf` needs one side on each bank, but {} meets {} sides; give that interface `transfer = \"closest\"`",
                model.quote_side(*crowded),
                neighbours[crowded].len()
            )));
        }
        let radius = rules().find_map(|rule| rule.radius.as_ref()).or(settings.radius.as_ref());
        for (bank, sides) in group.iter().enumerate() {
            let entry = |id: &SideId| Bank {
                is_master: bank == master,
                neighbours: neighbours[id].clone(),
                transfer: *transfer,
                radius: radius.cloned(),
            };
            banks.extend(sides.iter().map(|id| (*id, entry(id))));
        }
    }
    let interface = |&Contact { sides: [a, b], width: gap, .. }: &Contact| match banks[&a].is_master {
        true => Interface { master: a, slave: b, gap },
        false => Interface { master: b, slave: a, gap },
    };
    Ok((contacts.iter().map(interface).collect(), banks))
}

fn named_sides<'a>(layout: &'a Layout, neighbours: &BTreeMap<SideId, Vec<SideId>>) -> Result<Named<'a>> {
    let mut named = Named::new();
    for rule in &layout.problem.coupling.interfaces {
        for (is_master, own, opposite) in [(true, &rule.master, &rule.slave), (false, &rule.slave, &rule.master)] {
            for selection in own {
                let is_opposite = |other: &SideId| opposite.iter().any(|selection| selection.contains(*other));
                if !selection.sides.iter().filter_map(|id| neighbours.get(id)).flatten().any(is_opposite) {
                    let miss = selection
                        .sides
                        .iter()
                        .find_map(|&id| layout.near_misses(id, |other| is_opposite(&other)).first().copied());
                    let hint = miss.map(|miss| {
                        format!(
                            "; they are {:.2e} apart, and {} would join them",
                            miss.width,
                            layout.setting_to_join(&miss)
                        )
                    });
                    return Err(selection.place.error(format!(
                        "`{}` meets no side of the opposite bank{}",
                        selection.name,
                        hint.unwrap_or_default()
                    )));
                }
                for &id in &selection.sides {
                    if named.insert(id, (is_master, rule, selection)).is_some_and(|earlier| earlier.0 != is_master) {
                        return Err(selection
                            .place
                            .error(format!("`{}` is named as both master and slave", selection.name)));
                    }
                }
            }
        }
    }
    Ok(named)
}

/// The two banks that `first` belongs to, its own first.
fn group(layout: &Layout, neighbours: &BTreeMap<SideId, Vec<SideId>>, first: SideId) -> Result<[Vec<SideId>; 2]> {
    let (mut bank_of, mut open) = (BTreeMap::from([(first, 0)]), vec![first]);
    while let Some(id) = open.pop() {
        let opposite = 1 - bank_of[&id];
        for &other in &neighbours[&id] {
            match bank_of.insert(other, opposite) {
                None => open.push(other),
                Some(bank) if bank == opposite => {}
                Some(_) => {
                    let model = &layout.problem.model;
                    return Err(model.shape(id.patch).place.error(format!(
                        "more than two sides meet along {} and {}: an interface must have exactly two banks",
                        model.quote_side(id),
                        model.quote_side(other)
                    )));
                }
            }
        }
    }
    Ok([0, 1].map(|bank| bank_of.iter().filter(|entry| *entry.1 == bank).map(|entry| *entry.0).collect()))
}

/// By `masters`, then the larger mean ν, then fewer dofs, then the lowest side, which bank 0 has.
fn default_master(layout: &Layout, group: &[Vec<SideId>; 2]) -> usize {
    let [first, second] = group.each_ref().map(|sides| {
        let surveys = || sides.iter().map(|id| &layout.surveys[id.patch]);
        let diffusion = surveys().map(|survey| survey.mean_diffusion * survey.measure).sum::<f64>()
            / surveys().map(|survey| survey.measure).sum::<f64>();
        let precedence = sides.iter().map(|id| layout.problem.coupling.precedence[id.patch]).min();
        (precedence, diffusion, sides.iter().map(|&id| layout.side_dofs(id)).sum::<usize>())
    });
    let by_diffusion =
        if (first.1 - second.1).abs() <= 1e-6 * first.1 { Ordering::Equal } else { second.1.total_cmp(&first.1) };
    usize::from(first.0.cmp(&second.0).then(by_diffusion).then(first.2.cmp(&second.2)).is_gt())
}
