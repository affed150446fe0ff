//! Changes of basis within the layers. Those of tensors that matter on a few slabs only cost far less than whole ones.

use crate::base::vector::size;
use crate::linalg::tensor::kronecker::contract;
use crate::linalg::tensor::profile::Profile;
use crate::linalg::tensor::slabs::{Slab, Slabs};
use faer::Mat;

/// A square matrix for each direction of a layer.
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

    /// What it makes of a slab's unit vector.
    fn profile(&self, Slab { axis, index }: Slab) -> Profile<'_> {
        self.0.get(axis).map_or(Profile::unit(axis, index), |matrix| Profile::new(axis, matrix.col_as_slice(index)))
    }

    /// The change of the tensor that has these `values` on the slabs, and is zero elsewhere.
    pub fn spread(&self, slabs: &Slabs, values: &[f64]) -> Vec<f64> {
        let mut tensor = vec![0.0; size(slabs.shape)];
        for (slab, own) in slabs.split(values) {
            self.profile(slab).spread(slabs.shape, &self.apply(slab.shape(slabs.shape), false, own), &mut tensor);
        }
        tensor
    }

    /// The transpose of `spread`.
    pub fn collect(&self, slabs: &Slabs, tensor: &[f64], values: &mut [f64]) {
        let on_slab =
            |slab: Slab| self.apply(slab.shape(slabs.shape), true, self.profile(slab).collect(slabs.shape, tensor));
        slabs.join(on_slab, values);
    }
}
