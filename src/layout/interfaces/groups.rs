//! The sides that one interface chains together. Each such group is judged whole, on the rank of its lowest side.

use super::adjacency::Adjacency;
use crate::base::error::{Error, Place, Result};
use crate::geometry::SideId;
use crate::layout::distribution::components::lowest_nodes;
use crate::layout::distribution::owners::{Owners, refuse_first};
use crate::parallel::comm::Message;
use serde::{Deserialize, Serialize};

/// A member is one side of a connected group of interface sides, as it is sent to the rank that judges the group.
#[derive(Serialize, Deserialize)]
pub struct GroupMember<F> {
    /// The lowest side of its group.
    group: SideId,
    pub id: SideId,
    pub neighbours: Vec<SideId>,
    /// What the rank that owns the side knows of it.
    pub facts: F,
}

/// Collective. `sides` are all of this rank's that meet others, in increasing order. `judge` gets the members of a
/// group in that order too, and gives each its verdict.
pub fn judge<F: Message, V: Message + Clone>(
    owners: Owners<'_>,
    adjacency: &Adjacency,
    sides: &[SideId],
    facts: Vec<F>,
    judge: impl Fn(&[&GroupMember<F>]) -> Result<Vec<V>>,
) -> Result<Vec<V>> {
    let groups = lowest_nodes(owners.comm, sides, |id| adjacency.of(id).iter().copied(), |id| owners.of(id.patch));
    let member = |((&id, group), facts): ((&SideId, SideId), F)| {
        (owners.of(group.patch), GroupMember { group, id, neighbours: adjacency.of(id).to_vec(), facts })
    };
    let mut errors = Vec::new();
    let verdicts = owners.comm.ask(sides.iter().zip(groups).zip(facts).map(member).collect(), |members| {
        let mut order: Vec<usize> = (0..members.len()).collect();
        order.sort_by_key(|&position| (members[position].group, members[position].id));
        let mut verdicts = vec![None; members.len()];
        for positions in order.chunk_by(|&a, &b| members[a].group == members[b].group) {
            match judge(&positions.iter().map(|&position| &members[position]).collect::<Vec<_>>()) {
                Ok(found) => {
                    for (&position, verdict) in positions.iter().zip(found) {
                        verdicts[position] = Some(verdict);
                    }
                }
                Err(error) => errors.push((members[positions[0]].group, error)),
            }
        }
        verdicts
    });
    refuse_first(owners.comm, errors)?;
    Ok(verdicts.into_iter().flatten().collect())
}

/// The bank of each member, where the one at `first` is on bank 0; or two neighbours that fall on one bank.
pub fn banks<F>(members: &[&GroupMember<F>], first: usize) -> std::result::Result<Vec<usize>, [SideId; 2]> {
    let (mut banks, mut open) = (vec![None; members.len()], vec![(first, 0)]);
    banks[first] = Some(0);
    while let Some((position, bank)) = open.pop() {
        for &other in &members[position].neighbours {
            let across = members.partition_point(|member| member.id < other);
            match banks[across].replace(1 - bank) {
                None => open.push((across, 1 - bank)),
                Some(known) if known != bank => {}
                Some(_) => return Err([members[position].id, other]),
            }
        }
    }
    Ok(banks.into_iter().flatten().collect())
}

pub fn crowded(place: &Place, [a, b]: [String; 2]) -> Error {
    place.error(format!("more than two sides meet along {a} and {b}: an interface must have exactly two banks"))
}
