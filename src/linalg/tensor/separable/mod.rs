//! Operators of the form `M ⊗ M ⊗ A₀ + K ⊗ M ⊗ A₁ + M ⊗ K ⊗ A₂`, and their exact solution.
//!
//! The first two directions span a *layer*, and each has one mass matrix M, which its eigenvectors diagonalize together
//! with its K. That leaves one banded system through the layers for each pair of modes. So the third direction needs no
//! common mass matrix, as the radius of a ring has none, and no eigenvectors, however long it is.

mod bordered;
mod change;
mod pencils;

pub use bordered::{Bordered, embedded};
pub use change::Change;
pub use pencils::Pencils;

use crate::linalg::matrix::band::{Band, add_banded};

/// These are the matrices K and M of one direction of a layer.
#[derive(Clone)]
pub struct LayerDirection {
    pub stiffness: Band,
    pub mass: Band,
}

/// A separable operator is a sum of three Kronecker products. Its vectors have the first direction fastest. In 2D the
/// second direction has one entry.
#[derive(Clone)]
pub struct SeparableOperator {
    pub within: [LayerDirection; 2],
    /// These are A₀, A₁ and A₂.
    pub through: [Band; 3],
}

impl SeparableOperator {
    pub fn shape(&self) -> [usize; 3] {
        [self.within[0].mass.rows(), self.within[1].mass.rows(), self.through[0].rows()]
    }

    /// The three factors of each term.
    pub fn terms(&self) -> Vec<[&Band; 3]> {
        let ([first, second], [a0, a1, a2]) = (&self.within, &self.through);
        let mut terms = vec![[&first.mass, &second.mass, a0], [&first.stiffness, &second.mass, a1]];
        terms.extend((second.mass.rows() > 1).then_some([&first.mass, &second.stiffness, a2]));
        terms
    }

    pub fn entry(&self, row: [usize; 3], column: [usize; 3]) -> f64 {
        let product = |term: &[&Band; 3]| (0..3).map(|axis| term[axis].at(row[axis], column[axis])).product::<f64>();
        self.terms().iter().map(product).sum()
    }

    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let ([first, second, _], mut sum) = (self.shape(), vec![0.0; x.len()]);
        let (mut once, mut twice) = (sum.clone(), sum.clone());
        for [along_first, along_second, through] in self.terms() {
            once.fill(0.0);
            add_banded(along_first, 1, x, &mut once);
            if second > 1 {
                twice.fill(0.0);
                add_banded(along_second, first, &once, &mut twice);
                std::mem::swap(&mut once, &mut twice);
            }
            add_banded(through, first * second, &once, &mut sum);
        }
        sum
    }
}
