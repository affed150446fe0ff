//! Sums the values that several ranks hold a copy of.

use crate::geometry::DofKey;
use crate::parallel::comm::{Comm, Parcel};
use std::collections::BTreeMap;

/// This lists the entries of a vector that other ranks hold a copy of, and sums over those copies.
pub struct Shared {
    /// For each neighbouring rank, in increasing order, these are the entries that it has too.
    pub entries: Vec<Vec<usize>>,
    outgoing: Vec<Parcel>,
    incoming: Vec<Parcel>,
}

impl Shared {
    /// Collective. `nearby` lists, in increasing order, the other ranks that may hold one of the `keys`.
    pub fn new(comm: &Comm, keys: &BTreeMap<DofKey, usize>, nearby: &[usize]) -> Self {
        let own: Vec<DofKey> = keys.keys().copied().collect();
        let (mut entries, mut outgoing) = (Vec::new(), Vec::new());
        for (rank, theirs) in comm.swap(nearby.iter().map(|&rank| (rank, own.clone())).collect()) {
            let common: Vec<usize> = theirs.iter().filter_map(|key| keys.get(key).copied()).collect();
            if !common.is_empty() {
                outgoing.push((rank, vec![0.0; common.len()]));
                entries.push(common);
            }
        }
        Self { entries, incoming: outgoing.clone(), outgoing }
    }

    /// Counts the neighbours that have a lower rank.
    pub fn below(&self, comm: &Comm) -> usize {
        self.outgoing.partition_point(|(rank, _)| *rank < comm.rank())
    }

    /// Collective. Every rank adds in the order of the ranks, so all copies agree to the last bit.
    pub fn sum(&mut self, comm: &Comm, values: &mut [f64]) {
        for (entries, (_, buffer)) in self.entries.iter().zip(&mut self.outgoing) {
            for (&entry, value) in entries.iter().zip(buffer) {
                *value = values[entry];
            }
        }
        comm.exchange(&self.outgoing, &mut self.incoming, || ());
        let below = self.below(comm);
        let add = |neighbours: std::ops::Range<usize>, values: &mut [f64]| {
            for neighbour in neighbours {
                self.entries[neighbour]
                    .iter()
                    .zip(&self.incoming[neighbour].1)
                    .for_each(|(&entry, value)| values[entry] += value);
            }
        };
        let lower =
            || self.entries[..below].iter().zip(&self.outgoing).flat_map(|(entries, (_, own))| entries.iter().zip(own));
        for (&entry, _) in lower() {
            values[entry] = 0.0;
        }
        add(0..below, values);
        let sums: Vec<f64> = lower().map(|(&entry, own)| values[entry] + own).collect();
        for ((&entry, _), sum) in lower().zip(sums) {
            values[entry] = sum;
        }
        add(below..self.entries.len(), values);
    }
}
