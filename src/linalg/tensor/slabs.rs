//! Entries of a tensor that lie in a few slabs, as the border of a patch does.

use crate::base::vector::{flatten, size};

/// A slab is the set of a tensor's entries that have one index along one direction.
#[derive(Clone, Copy)]
pub struct Slab {
    pub axis: usize,
    pub index: usize,
}

struct SlabEntries {
    slab: Slab,
    /// Each entry that the slab serves has a position in the list, and a place in the slab.
    entries: Vec<(usize, usize)>,
}

/// This is a list of entries of a tensor, each of which lies in one of some slabs.
pub struct Slabs {
    pub shape: [usize; 3],
    parts: Vec<SlabEntries>,
}

impl Slab {
    /// Gives the slab's shape within a tensor of the shape `whole`.
    pub fn shape(self, mut whole: [usize; 3]) -> [usize; 3] {
        whole[self.axis] = 1;
        whole
    }
}

impl Slabs {
    /// Returns `None` if an entry lies in none of the `slabs`.
    pub fn new(shape: [usize; 3], slabs: &[Slab], entries: impl Iterator<Item = [usize; 3]>) -> Option<Self> {
        let mut parts: Vec<SlabEntries> = slabs.iter().map(|&slab| SlabEntries { slab, entries: Vec::new() }).collect();
        for (position, mut index) in entries.enumerate() {
            let part = parts.iter_mut().find(|part| index[part.slab.axis] == part.slab.index)?;
            index[part.slab.axis] = 0;
            part.entries.push((position, flatten(part.slab.shape(shape), index)));
        }
        parts.retain(|part| !part.entries.is_empty());
        Some(Self { shape, parts })
    }

    /// Lists each slab with its share of the `values`, unless that share is zero.
    pub fn split<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = (Slab, Vec<f64>)> + 'a {
        self.parts.iter().filter_map(move |SlabEntries { slab, entries }| {
            let mut own = vec![0.0; size(slab.shape(self.shape))];
            for &(position, place) in entries {
                own[place] = values[position];
            }
            own.iter().any(|&value| value != 0.0).then_some((*slab, own))
        })
    }

    /// Picks the `values` from all entries of each slab.
    pub fn join(&self, on_slab: impl Fn(Slab) -> Vec<f64>, values: &mut [f64]) {
        for SlabEntries { slab, entries } in &self.parts {
            let own = on_slab(*slab);
            for &(position, place) in entries {
                values[position] = own[place];
            }
        }
    }
}
