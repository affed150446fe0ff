//! A vector along one direction of a tensor, which takes a slab to a whole tensor and back.

use crate::base::simd::vectorized;
use crate::base::vector::size;
use crate::linalg::matrix::dense::{add_scaled, inline_dot};

/// A profile is a vector along one direction of a tensor, without the zeros at its ends.
#[derive(Clone, Copy)]
pub struct Profile<'a> {
    pub axis: usize,
    /// The profile is zero before this index, and after its `entries`.
    pub start: usize,
    pub entries: &'a [f64],
}

impl<'a> Profile<'a> {
    pub fn unit(axis: usize, index: usize) -> Self {
        Self { axis, start: index, entries: &[1.0] }
    }

    /// Leaves out the zeros at both ends.
    pub fn new(axis: usize, whole: &'a [f64]) -> Self {
        let start = whole.iter().position(|&entry| entry != 0.0).unwrap_or(0);
        Self { axis, start, entries: &whole[start..=whole.iter().rposition(|&entry| entry != 0.0).unwrap_or(0)] }
    }

    /// `tensor += profile ⊗ slab`
    pub fn spread(self, shape: [usize; 3], slab: &[f64], tensor: &mut [f64]) {
        add_outer(self, shape, slab, tensor);
    }

    /// Applies the transpose of `spread`.
    pub fn collect(self, shape: [usize; 3], tensor: &[f64]) -> Vec<f64> {
        let mut slab = vec![0.0; size(shape) / shape[self.axis]];
        add_inner(self, shape, tensor, &mut slab);
        slab
    }
}

vectorized! {
    fn add_outer(profile: Profile<'_>, shape: [usize; 3], slab: &[f64], tensor: &mut [f64]) {
        let stride = shape[..profile.axis].iter().product::<usize>();
        for (block, own) in tensor.chunks_exact_mut(stride * shape[profile.axis]).zip(slab.chunks_exact(stride)) {
            let rows = &mut block[stride * profile.start..];
            if stride == 1 {
                add_scaled(rows, own[0], profile.entries);
                continue;
            }
            for (row, &factor) in profile.entries.iter().enumerate() {
                add_scaled(&mut rows[row * stride..], factor, own);
            }
        }
    }
}

vectorized! {
    fn add_inner(profile: Profile<'_>, shape: [usize; 3], tensor: &[f64], slab: &mut [f64]) {
        let stride = shape[..profile.axis].iter().product::<usize>();
        for (block, own) in tensor.chunks_exact(stride * shape[profile.axis]).zip(slab.chunks_exact_mut(stride)) {
            let rows = &block[stride * profile.start..];
            if stride == 1 {
                own[0] = inline_dot(&rows[..profile.entries.len()], profile.entries);
                continue;
            }
            for (row, &factor) in profile.entries.iter().enumerate() {
                add_scaled(own, factor, &rows[row * stride..]);
            }
        }
    }
}
