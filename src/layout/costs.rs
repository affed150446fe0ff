//! Predicts the work of a patch from its sizes alone, in operations of a dense factorization.

use super::Layout;
use crate::geometry::Side;
use crate::linalg::{Cost, CostModel};
use crate::problem::{Local, Mesh};
use crate::vector::size;

/// What these take, fitted to the benchmarks: a quadrature point in assembly and error norms, the same in all the
/// products of a matrix-free solve, and one number of a factor in all the solves of an iteration.
const POINT_IN_ASSEMBLY: f64 = 1500.0;
const POINT_IN_PRODUCTS: f64 = 10_000.0;
const ENTRY_IN_SOLVES: f64 = 3000.0;

pub fn quadrature_points(degrees: [usize; 3], shape: [usize; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| ((shape[axis] - degrees[axis]) * (degrees[axis] + 1)) as f64)
}

/// The cheaper way to factorize a patch, with all its solves counted among the operations.
pub struct Factorization {
    /// Two sparse factors, in place of one with a dense Schur complement.
    pub is_slender: bool,
    pub cost: Cost,
}

impl Factorization {
    fn new(model: &mut CostModel, interior: [usize; 3], degrees: [usize; 3], shell: [[usize; 2]; 3]) -> Self {
        let whole = [0, 1, 2].map(|axis| interior[axis] + shell[axis][0] + shell[axis][1]);
        let border = (size(whole) - size(interior)) as f64;
        let [one, inner, outer] = [(interior, shell), (interior, [[0; 2]; 3]), (whole, [[0; 2]; 3])]
            .map(|(extents, shell)| model.cost(extents, degrees, shell));
        let dense = Cost {
            entries: one.entries + 2.0 * border * border,
            workspace: one.workspace + border * border,
            operations: one.operations + border * border * (border / 3.0 + ENTRY_IN_SOLVES),
        };
        let entries = inner.entries + outer.entries;
        let sparse = Cost {
            entries,
            workspace: outer.workspace,
            operations: inner.operations + outer.operations + 1.2 * ENTRY_IN_SOLVES * entries,
        };
        // Small patches are not worth the bookkeeping of sparse solves.
        let is_slender = border > 500.0 && sparse.operations < dense.operations;
        Self { is_slender, cost: if is_slender { sparse } else { dense } }
    }
}

impl Layout {
    pub fn factorization(&self, patch: usize, model: &mut CostModel) -> Factorization {
        let is_border = |axis: usize, upper: bool| {
            axis < self.problem.model.dimension && self.is_border(Side::new(axis, upper).of(patch))
        };
        let shell = [0, 1, 2].map(|axis| [false, true].map(|upper| usize::from(is_border(axis, upper))));
        Factorization::new(model, self.interior(patch).map(|range| range.len()), self.mesh.degrees(patch), shell)
    }
}

/// Per patch. Interfaces are not known yet, so every side counts as one.
pub fn work(local: Local, mesh: &Mesh, shapes: &[[usize; 3]]) -> Vec<f64> {
    let mut model = CostModel::default();
    let work = |(patch, &shape): (usize, &[usize; 3])| {
        let (points, dofs) =
            (quadrature_points(mesh.degrees(patch), shape).iter().product::<f64>(), size(shape) as f64);
        if local == Local::Tensor {
            return POINT_IN_PRODUCTS * points
                + shape.iter().map(|&n| n as f64 * (400.0 * dofs + 30.0 * (n as f64).powi(2))).sum::<f64>();
        }
        let (shell, interior) =
            (shape.map(|count| [usize::from(count > 1); 2]), shape.map(|count| if count > 1 { count - 2 } else { 1 }));
        let operations = Factorization::new(&mut model, interior, mesh.degrees(patch), shell).cost.operations;
        POINT_IN_ASSEMBLY * points + operations * if mesh.physics(patch).is_symmetric() { 1.0 } else { 2.0 }
    };
    shapes.iter().enumerate().map(work).collect()
}
