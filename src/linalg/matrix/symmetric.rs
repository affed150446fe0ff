//! The product with a dense symmetric matrix. Memory sets its pace, so it reads only the upper triangle.

use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use faer::Mat;

vectorized! {
    pub fn multiply(product: &mut [f64], matrix: &Mat<f64>, x: &[f64]) {
        for first in (0..x.len()).step_by(WIDTH) {
            let (above, own) = product.split_at_mut(first);
            let (above, known) = (above.as_chunks_mut::<WIDTH>().0, x[..first].as_chunks::<WIDTH>().0);
            // The last columns repeat, with no weight, to fill their group.
            let (mut columns, mut weights) = ([known; WIDTH], [0.0; WIDTH]);
            for (j, column) in columns.iter_mut().enumerate() {
                *column = matrix.col_as_slice((first + j).min(x.len() - 1))[..first].as_chunks().0;
                weights[j] = x.get(first + j).copied().unwrap_or(0.0);
            }
            let mut sums = [Lanes::ZERO; WIDTH];
            for (row, (target, known)) in above.iter_mut().zip(known).enumerate() {
                one_batch_at_a_time();
                let mut total = Lanes(*target);
                for j in 0..WIDTH {
                    total = Lanes(columns[j][row]).mul_add(Lanes::splat(weights[j]), total);
                    sums[j] = Lanes(columns[j][row]).mul_add(Lanes(*known), sums[j]);
                }
                *target = total.0;
            }
            for (j, sum) in Lanes::sums(sums).0.into_iter().enumerate().take(own.len()) {
                let column = &matrix.col_as_slice(first + j)[first..];
                own[j] = sum + column[j] * weights[j];
                for i in 0..j {
                    own[i] += column[i] * weights[j];
                    own[j] += column[i] * weights[i];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_upper_triangle_gives_the_whole_product() {
        let mut random = fastrand::Rng::with_seed(6);
        for size in 0..35 {
            let upper = Mat::from_fn(size, size, |i, j| if i <= j { random.f64() } else { f64::NAN });
            let (x, mut product) = (Vec::from_iter((0..size).map(|_| random.f64())), vec![f64::NAN; size]);
            multiply(&mut product, &upper, &x);
            for (i, found) in product.into_iter().enumerate() {
                let expected: f64 = (0..size).map(|j| upper[(i.min(j), i.max(j))] * x[j]).sum();
                assert!((found - expected).abs() < 1e-13, "{size} {i}");
            }
        }
    }
}
