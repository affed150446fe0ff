//! Carries the coefficients of sides to the ranks across from them, in one message per pair of ranks.

use crate::geometry::SideId;
use crate::layout::Layout;
use crate::parallel::comm::{Comm, Parcel};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// A slot says where a side's coefficients lie: in the parcel to or from another rank, or in this rank's own buffer.
#[derive(Clone)]
pub struct Slot {
    parcel: Option<usize>,
    range: Range<usize>,
}

/// This says which sides write to a channel: masters send traces, and slaves send fluxes.
#[derive(Clone, Copy, PartialEq)]
pub enum Senders {
    Masters,
    Slaves,
}

/// A channel holds the buffers in which one kind of side sends its coefficients to its neighbours.
#[derive(Default)]
pub struct Channel {
    own: Vec<f64>,
    outgoing: Vec<Parcel>,
    incoming: Vec<Parcel>,
    writes: HashMap<SideId, Vec<Slot>>,
    reads: HashMap<SideId, Slot>,
}

/// An inbox has the coefficients that have arrived so far: those of this rank, and later those of the others too.
pub struct Inbox<'a> {
    own: &'a [f64],
    incoming: Option<&'a [Parcel]>,
}

impl Slot {
    pub fn length(&self) -> usize {
        self.range.len()
    }

    /// Gives the slot of one of so many components.
    pub fn part(&self, component: usize, components: usize) -> Self {
        let start = self.range.start + component * self.length() / components;
        Self { parcel: self.parcel, range: start..start + self.length() / components }
    }

    pub fn is_remote(&self) -> bool {
        self.parcel.is_some()
    }
}

impl Inbox<'_> {
    pub fn is_complete(&self) -> bool {
        self.incoming.is_some()
    }

    pub fn read(&self, slot: &Slot) -> &[f64] {
        &slot.parcel.map_or(self.own, |parcel| &self.incoming.expect("remote sides are read last")[parcel].1)
            [slot.range.clone()]
    }
}

impl Channel {
    /// Both ends lay a parcel out by increasing side.
    pub fn new(layout: &Layout, rank: usize, senders: Senders) -> Self {
        let mut routes: BTreeMap<[usize; 2], Vec<SideId>> = BTreeMap::new();
        for (&id, bank) in layout.banks.iter().filter(|(_, bank)| bank.is_master == (senders == Senders::Masters)) {
            for route in bank
                .neighbours
                .iter()
                .map(|other| [layout.owner(id.patch), layout.owner(other.patch)])
                .filter(|route| route.contains(&rank))
            {
                let sides = routes.entry(route).or_default();
                sides.extend((sides.last() != Some(&id)).then_some(id));
            }
        }
        let mut channel = Self::default();
        for ([from, to], sides) in routes {
            let (parcels, peer) =
                if from == rank { (&mut channel.outgoing, to) } else { (&mut channel.incoming, from) };
            let (parcel, mut length) = ((from != to).then_some(parcels.len()), 0);
            for id in sides {
                let slot = Slot { parcel, range: length..length + layout.mesh.components() * layout.side_dofs(id) };
                length = slot.range.end;
                if from == rank {
                    channel.writes.entry(id).or_default().push(slot.clone());
                }
                if to == rank {
                    channel.reads.insert(id, slot);
                }
            }
            if from == to { channel.own = vec![0.0; length] } else { parcels.push((peer, vec![0.0; length])) }
        }
        channel
    }

    pub fn outbox(&self, id: SideId) -> Vec<Slot> {
        self.writes[&id].clone()
    }

    pub fn source(&self, id: SideId) -> Slot {
        self.reads[&id].clone()
    }

    pub fn post(&mut self, outbox: &[Slot], values: impl Iterator<Item = f64> + Clone) {
        for slot in outbox {
            let buffer = match slot.parcel {
                Some(parcel) => &mut self.outgoing[parcel].1,
                None => &mut self.own,
            };
            for (target, value) in buffer[slot.range.clone()].iter_mut().zip(values.clone()) {
                *target = value;
            }
        }
    }

    /// Collective among neighbours. Calls `take` twice: while the messages travel, and when they are in.
    pub fn deliver(&mut self, comm: &Comm, mut take: impl FnMut(&Inbox<'_>)) {
        comm.exchange(&self.outgoing, &mut self.incoming, || take(&Inbox { own: &self.own, incoming: None }));
        take(&Inbox { own: &self.own, incoming: Some(&self.incoming) });
    }
}
