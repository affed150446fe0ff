//! Changes of basis within the layers. Where a tensor matters on a few slabs only, its change costs far less than a
//! whole one.

use crate::base::vector::size;
use crate::linalg::tensor::kronecker::contract;
use crate::linalg::tensor::profile::Profile;
use crate::linalg::tensor::slabs::{Slab, Slabs};
use faer::Mat;

/// A change of basis has a square matrix for each direction of a layer.
pub struct Change(pub [Mat<f64>; 2]);

impl Change {
    /// Applies the matrices of some directions, or their transposes, to a tensor of this shape.
    pub fn apply(&self, shape: [usize; 3], transposed: bool, mut values: Vec<f64>) -> Vec<f64> {
        for (axis, matrix) in self.0.iter().enumerate().filter(|(axis, _)| shape[*axis] > 1) {
            let (matrix, mut next) =
                (if transposed { matrix.transpose() } else { matrix.as_ref() }, vec![0.0; values.len()]);
            contract(matrix, shape[..axis].iter().product(), &values, &mut next);
            values = next;
        }
        values
    }

    /// Gives the image of a slab's unit vector.
    fn profile(&self, Slab { axis, index }: Slab) -> Profile<'_> {
        self.0.get(axis).map_or(Profile::unit(axis, index), |matrix| Profile::new(axis, matrix.col_as_slice(index)))
    }

    /// Changes the basis of the tensor that has these `values` on the slabs, and is zero elsewhere.
    pub fn spread(&self, slabs: &Slabs, values: &[f64]) -> Vec<f64> {
        let mut tensor = vec![0.0; size(slabs.shape)];
        for (slab, own) in slabs.split(values) {
            self.profile(slab).spread(slabs.shape, &self.apply(slab.shape(slabs.shape), false, own), &mut tensor);
        }
        tensor
    }

    /// Applies the transpose of `spread`.
    pub fn collect(&self, slabs: &Slabs, tensor: &[f64], values: &mut [f64]) {
        let on_slab =
            |slab: Slab| self.apply(slab.shape(slabs.shape), true, self.profile(slab).collect(slabs.shape, tensor));
        slabs.join(on_slab, values);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector::{flatten, indices};

    const SHAPE: [usize; 3] = [4, 3, 5];

    /// Gives the slabs, the places of their entries in the tensor, random values for those, and a random tensor.
    fn sample(slabs: &[Slab], random: &mut fastrand::Rng) -> (Slabs, Vec<usize>, Vec<f64>, Vec<f64>) {
        let entries = || indices(SHAPE).filter(|index| slabs.iter().any(|slab| index[slab.axis] == slab.index));
        let places = entries().map(|index| flatten(SHAPE, index)).collect();
        let [values, tensor] = [entries().count(), size(SHAPE)].map(|count| (0..count).map(|_| random.f64()).collect());
        (Slabs::new(SHAPE, slabs, entries()).unwrap(), places, values, tensor)
    }

    /// Gives what `spread` and `collect` must, by changes of whole tensors.
    fn by_whole_changes(change: &Change, places: &[usize], values: &[f64], tensor: &[f64]) -> Vec<f64> {
        let mut whole = vec![0.0; size(SHAPE)];
        places.iter().zip(values).for_each(|(&place, &value)| whole[place] = value);
        let transposed = change.apply(SHAPE, true, tensor.to_vec());
        change.apply(SHAPE, false, whole).into_iter().chain(places.iter().map(|&place| transposed[place])).collect()
    }

    #[test]
    fn a_change_on_slabs_is_the_whole_change_but_reads_only_what_they_need() {
        let random = &mut fastrand::Rng::with_seed(7);
        let mut change = Change([0, 1].map(|axis| Mat::from_fn(SHAPE[axis], SHAPE[axis], |_, _| random.f64())));
        change.0[0][(0, 3)] = 0.0;
        let faces = [Slab { axis: 0, index: 3 }, Slab { axis: 1, index: 0 }, Slab { axis: 2, index: 4 }];
        for count in [3, 1] {
            let (slabs, places, values, mut tensor) = sample(&faces[..count], random);
            let expected = by_whole_changes(&change, &places, &values, &tensor);
            if count == 1 {
                // The first face needs only the last column of the first matrix, and no entry that meets the zero in
                // it. A whole change would spread these NaNs.
                change.0[0].subcols_mut(0, 3).fill(f64::NAN);
                tensor.iter_mut().step_by(SHAPE[0]).for_each(|entry| *entry = f64::NAN);
            }
            let mut collected = vec![0.0; values.len()];
            change.collect(&slabs, &tensor, &mut collected);
            let found = [change.spread(&slabs, &values), collected].concat();
            assert!(found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() < 1e-13), "{count}");
        }
    }
}
