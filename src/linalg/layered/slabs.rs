//! Changes of basis for tensors that matter on a few slabs only, which cost far less than those of whole tensors.

use super::Change;
use super::profile::Profile;
use crate::vector::{flatten, size};

/// The entries that have one index along one direction.
#[derive(Clone, Copy)]
pub struct Slab {
    pub axis: usize,
    pub index: usize,
}

struct Part {
    slab: Slab,
    /// Each entry that it serves: its position in the list, and its place in the slab.
    entries: Vec<(usize, usize)>,
}

/// A list of entries of a tensor, each in one of some slabs.
pub struct Slabs {
    shape: [usize; 3],
    parts: Vec<Part>,
}

fn thinned(mut shape: [usize; 3], axis: usize) -> [usize; 3] {
    shape[axis] = 1;
    shape
}

impl Slabs {
    /// `None` if an entry lies in none of the `slabs`.
    pub fn new(shape: [usize; 3], slabs: &[Slab], entries: impl Iterator<Item = [usize; 3]>) -> Option<Self> {
        let mut parts: Vec<Part> = slabs.iter().map(|&slab| Part { slab, entries: Vec::new() }).collect();
        for (position, mut index) in entries.enumerate() {
            let part = parts.iter_mut().find(|part| index[part.slab.axis] == part.slab.index)?;
            index[part.slab.axis] = 0;
            part.entries.push((position, flatten(thinned(shape, part.slab.axis), index)));
        }
        parts.retain(|part| !part.entries.is_empty());
        Some(Self { shape, parts })
    }

    /// What a change makes of a slab's unit vector.
    fn profile(change: &Change, Slab { axis, index }: Slab) -> Profile<'_> {
        change.0.get(axis).map_or(Profile::unit(axis, index), |matrix| Profile::new(axis, matrix.col_as_slice(index)))
    }

    /// The change of the tensor that has these `values`, and is zero elsewhere.
    pub fn spread(&self, change: &Change, values: &[f64]) -> Vec<f64> {
        let mut tensor = vec![0.0; size(self.shape)];
        for Part { slab, entries } in &self.parts {
            let shape = thinned(self.shape, slab.axis);
            let mut own = vec![0.0; size(shape)];
            for &(position, place) in entries {
                own[place] = values[position];
            }
            if own.iter().any(|&value| value != 0.0) {
                Self::profile(change, *slab).spread(self.shape, &change.apply(shape, false, own), &mut tensor);
            }
        }
        tensor
    }

    /// The transpose of `spread`.
    pub fn collect(&self, change: &Change, tensor: &[f64], values: &mut [f64]) {
        for Part { slab, entries } in &self.parts {
            let own = Self::profile(change, *slab).collect(self.shape, tensor);
            let own = change.apply(thinned(self.shape, slab.axis), true, own);
            for &(position, place) in entries {
                values[position] = own[place];
            }
        }
    }
}
