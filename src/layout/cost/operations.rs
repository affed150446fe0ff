//! Predicts the work of a patch from its sizes alone, in operations of a dense factorization.

use crate::base::vector::size;
use crate::linalg::{Cost, CostModel};
use crate::problem::{Local, Mesh};

/// What these take, fitted to the benchmarks: a quadrature point in assembly and error norms, the same in all the
/// products of a matrix-free solve, and one number of a factor in all the solves of an iteration.
const POINT_IN_ASSEMBLY: f64 = 1500.0;
const POINT_IN_PRODUCTS: f64 = 10_000.0;
const ENTRY_IN_SOLVES: f64 = 3000.0;

pub fn quadrature_points(degrees: [usize; 3], shape: [usize; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| ((shape[axis] - degrees[axis]) * (degrees[axis] + 1)) as f64)
}

/// This is the cheaper of two ways to factorize a patch, with all its solves counted among the operations.
pub struct FactorizationPlan {
    /// Whether the patch gets two sparse factors, in place of one with a dense Schur complement.
    pub is_slender: bool,
    pub cost: Cost,
}

impl FactorizationPlan {
    pub fn new(
        model: &mut CostModel,
        interior: [usize; 3],
        degrees: [usize; 3],
        shell: [[usize; 2]; 3],
        components: usize,
    ) -> Self {
        let whole = [0, 1, 2].map(|axis| interior[axis] + shell[axis][0] + shell[axis][1]);
        let border = (components * (size(whole) - size(interior))) as f64;
        let [one, inner, outer] = [(interior, shell), (interior, [[0; 2]; 3]), (whole, [[0; 2]; 3])]
            .map(|(extents, shell)| model.cost(extents, degrees, shell).with_components(components));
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

/// This predicts the work of patches whose interfaces are not known yet, so that every side counts as one.
pub struct WorkEstimator<'a> {
    local: Local,
    mesh: &'a Mesh,
    model: CostModel,
}

impl<'a> WorkEstimator<'a> {
    pub fn new(local: Local, mesh: &'a Mesh) -> Self {
        Self { local, mesh, model: CostModel::default() }
    }

    pub fn of(&mut self, patch: usize) -> f64 {
        let (shape, degrees) = (self.mesh.sizes(patch).dofs, self.mesh.degrees(patch));
        let (points, dofs) = (quadrature_points(degrees, shape).iter().product::<f64>(), size(shape) as f64);
        // With more components, `tensor` also takes more iterations.
        let blocks = (1..=self.mesh.components()).sum::<usize>() as f64;
        if self.local == Local::Tensor {
            let approximation: f64 = shape.iter().map(|&n| n as f64 * (400.0 * dofs + 30.0 * (n as f64).powi(2))).sum();
            return blocks * (POINT_IN_PRODUCTS * points + approximation);
        }
        let operations = self.cost(shape, degrees).operations;
        blocks * POINT_IN_ASSEMBLY * points
            + operations * if self.mesh.physics(patch).is_symmetric() { 1.0 } else { 2.0 }
    }

    /// What Cholesky's factorization of a patch takes, whichever local solver this predicts.
    pub fn factorization(&mut self, patch: usize) -> Cost {
        self.cost(self.mesh.sizes(patch).dofs, self.mesh.degrees(patch))
    }

    fn cost(&mut self, shape: [usize; 3], degrees: [usize; 3]) -> Cost {
        let (shell, interior) =
            (shape.map(|count| [usize::from(count > 1); 2]), shape.map(|count| if count > 1 { count - 2 } else { 1 }));
        FactorizationPlan::new(&mut self.model, interior, degrees, shell, self.mesh.components()).cost
    }
}
