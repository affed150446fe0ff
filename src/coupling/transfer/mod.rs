//! The operators P, which turn the coefficients of a side's neighbours into its own.

pub mod by_direction;
pub mod projection;
pub mod rbf;

use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::vector::Point;
use crate::geometry::{Congruence, Following, SideId, nearest_to_node};
use crate::layout::Layout;
use crate::linalg::matrix::dense;
use crate::linalg::{Outer, Sparse};
use crate::problem;
use crate::spline::{Interpolator, Knots, Patch};
use by_direction::ByDirection;
use faer::Mat;
use projection::{Mixed, Projected};

/// This matrix turns the coefficients of one neighbour into what `Yield` says.
enum TransferMatrix {
    /// This has the neighbour's function for each of the side's.
    Permutation(Vec<usize>),
    ByDirection(Box<ByDirection>),
    Sparse(Sparse),
    Transposed(Sparse),
    Dense(Mat<f64>),
}

impl TransferMatrix {
    fn add_product(&self, values: &mut [f64], coefficients: &[f64]) {
        match self {
            Self::Permutation(sources) => {
                for (value, &source) in values.iter_mut().zip(sources) {
                    *value += coefficients[source];
                }
            }
            Self::ByDirection(matrix) => matrix.add_product(values, coefficients),
            Self::Sparse(matrix) => matrix.add_product(values, coefficients),
            Self::Transposed(matrix) => dense::add_scaled(values, 1.0, &matrix.transposed_product(coefficients)),
            Self::Dense(matrix) => dense::add_small_product(values, matrix, coefficients),
        }
    }

    fn transposed_product(&self, values: &[f64]) -> Vec<f64> {
        match self {
            Self::Permutation(sources) => {
                let mut product = vec![0.0; values.len()];
                for (value, &source) in values.iter().zip(sources) {
                    product[source] = *value;
                }
                product
            }
            Self::ByDirection(matrix) => matrix.transposed_product(values),
            Self::Sparse(matrix) => matrix.transposed_product(values),
            Self::Transposed(matrix) => matrix.product(values),
            Self::Dense(matrix) => {
                let mut product = vec![0.0; matrix.ncols()];
                dense::multiply_small_transposed(&mut product, matrix, values);
                product
            }
        }
    }
}

/// This says what the matrices of a transfer give.
enum Yield {
    Coefficients,
    Values(Box<Interpolator>),
    /// They give `M P c`, so that a projection never solves with M.
    Moments,
}

/// This is `Σ P c`, in whichever form its transfer has it at hand.
pub enum Transferred {
    Coefficients(Vec<f64>),
    Moments(Vec<f64>),
}

/// A transfer carries the coefficients of a side's neighbours over to the side.
pub struct Transfer {
    /// There is one matrix per neighbour.
    matrices: Vec<TransferMatrix>,
    yields: Yield,
    /// This is the side's mass matrix M. A master that projects has no use for it, and keeps it empty.
    pub mass: Sparse,
    /// This is M again, if it is a Kronecker product. A projection seldom multiplies by M, and does not look for the
    /// factors.
    pub factored_mass: Option<Outer>,
}

impl Transfer {
    pub fn new(layout: &Layout, domain: &Domain, id: SideId, projected: Option<Projected>) -> Result<Self> {
        let size = layout.side_dofs(id);
        if let Some(Projected { mass, mixed, .. }) = projected {
            let matrix = |mixed: Mixed| match mixed {
                Mixed::Own(matrix) => TransferMatrix::Transposed(matrix),
                Mixed::Handed(matrix) => TransferMatrix::Sparse(matrix),
            };
            let mass = mass.unwrap_or_else(|| Sparse::new(size, size, []));
            return Ok(Self {
                matrices: mixed.into_iter().map(matrix).collect(),
                yields: Yield::Moments,
                mass,
                factored_mass: None,
            });
        }
        let space = id.side.extract(&domain.space);
        let factors = if Outer::suits(space.shape()) { domain.side_mass_factors(id.side)? } else { None };
        let factored_mass = factors.map(Outer::new);
        let mass = match &factored_mass {
            Some(factors) => factors.to_sparse(),
            None => Sparse::new(size, size, domain.side_mass(id.side)?),
        };
        let copy = if layout.model().is_cut(id) {
            Some(TransferMatrix::Permutation((0..size).collect()))
        } else {
            permutation(layout, id, &space)
        };
        if let Some(copy) = copy {
            return Ok(Self { matrices: vec![copy], yields: Yield::Coefficients, mass, factored_mass });
        }
        let others: Vec<Patch> =
            layout.banks[&id].neighbours.iter().map(|&other| layout.mesh.trace_space(other)).collect();
        if let Some(whole) = by_direction(layout, id, &space, &others) {
            let matrices = vec![TransferMatrix::ByDirection(Box::new(whole))];
            return Ok(Self { matrices, yields: Yield::Coefficients, mass, factored_mass });
        }
        let interpolator = Box::new(Interpolator::new(&space));
        let matrices = evaluations(layout, id, &interpolator, &others)?;
        Ok(Self { matrices, yields: Yield::Values(interpolator), mass, factored_mass })
    }

    /// `neighbours` has the position and the coefficients of each that is not zero.
    pub fn apply<'a>(&self, neighbours: impl IntoIterator<Item = (usize, &'a [f64])>) -> Transferred {
        let mut sums = vec![0.0; self.mass.rows()];
        for (neighbour, coefficients) in neighbours {
            self.matrices[neighbour].add_product(&mut sums, coefficients);
        }
        match &self.yields {
            Yield::Moments => return Transferred::Moments(sums),
            Yield::Values(interpolator) => interpolator.solve(&mut sums),
            Yield::Coefficients => {}
        }
        Transferred::Coefficients(sums)
    }

    pub fn times_mass(&self, values: Vec<f64>) -> Vec<f64> {
        match &self.factored_mass {
            Some(factors) => factors.apply(values, false),
            None => self.mass.product(&values),
        }
    }

    /// `M Σ P c`.
    pub fn moments<'a>(&self, neighbours: impl IntoIterator<Item = (usize, &'a [f64])>) -> Vec<f64> {
        match self.apply(neighbours) {
            Transferred::Coefficients(coefficients) => self.times_mass(coefficients),
            Transferred::Moments(moments) => moments,
        }
    }

    /// Gives, for each neighbour, the weights that its coefficients `c` have in `qᵀ M P c`.
    pub fn weights(&self, q: &[f64]) -> impl Iterator<Item = Vec<f64>> + use<'_> {
        let mut pulled = if matches!(self.yields, Yield::Moments) { q.to_vec() } else { self.times_mass(q.to_vec()) };
        if let Yield::Values(interpolator) = &self.yields {
            interpolator.solve_transposed(&mut pulled);
        }
        self.matrices.iter().map(move |matrix| matrix.transposed_product(&pulled))
    }
}

/// The transfer `closest` from a single neighbour that has the same `space`, in which it only copies.
fn permutation(layout: &Layout, id: SideId, space: &Patch) -> Option<TransferMatrix> {
    let (model, bank) = (layout.model(), &layout.banks[&id]);
    let (&[other], problem::Transfer::Closest) = (&bank.neighbours[..], bank.transfer) else { return None };
    let congruence = Congruence::of(model.face(id), model.face(other))?;
    let is_same = congruence.maps_knots(&space.knots, &other.side.knots(&layout.mesh.knots(other.patch)));
    is_same.then(|| TransferMatrix::Permutation(congruence.functions(space.shape()).collect()))
}

/// Builds the whole transfer `closest` from a single neighbour as one matrix per direction, if it has that form and the
/// form pays.
fn by_direction(layout: &Layout, id: SideId, space: &Patch, others: &[Patch]) -> Option<ByDirection> {
    let (model, bank, [other]) = (layout.model(), &layout.banks[&id], others) else { return None };
    if bank.transfer == problem::Transfer::Rbf || !Outer::suits(space.shape()) || !Outer::suits(other.shape()) {
        return None;
    }
    let nodes = space.knots.each_ref().map(Knots::greville);
    ByDirection::new(Following::new(model.face(id), &nodes, model.face(bank.neighbours[0]))?, space, other)
}

/// Evaluates the `spaces` of the neighbours of `id` at the nodes of `id`.
fn evaluations(layout: &Layout, id: SideId, nodes: &Interpolator, spaces: &[Patch]) -> Result<Vec<TransferMatrix>> {
    let (model, bank) = (layout.model(), &layout.banks[&id]);
    let face = model.face(id);
    if bank.transfer == problem::Transfer::Rbf {
        let points: Vec<Point> = nodes.nodes().map(|node| face.point(node)).collect();
        return Ok(vec![TransferMatrix::Dense(rbf::evaluation(layout, id, &points, &spaces[0])?)]);
    }
    let faces: Vec<_> = bank.neighbours.iter().map(|&other| model.face(other)).collect();
    let mut entries = vec![Vec::new(); faces.len()];
    for (row, (node, own)) in nodes.nodes().zip(face.projector.patch.on_grid(&nodes.axes)).enumerate() {
        let found = nearest_to_node(face, node, own.point, &faces);
        for (index, projection) in &found {
            let functions =
                spaces[*index].functions_at(projection.parameter).into_iter().filter(|function| function.1 != 0.0);
            entries[*index].extend(functions.map(|(column, value)| (row, column, value / found.len() as f64)));
        }
    }
    Ok(entries
        .into_iter()
        .zip(spaces)
        .map(|(entries, space)| TransferMatrix::Sparse(Sparse::new(layout.side_dofs(id), space.points.len(), entries)))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::{Fixture, THICK_RING, assert_agree, random_values};

    /// Visits both sides of the curved interface between two rings whose meshes do not match.
    fn on_both_sides(check: impl Fn(&Layout, &Domain, SideId, Transfer)) {
        let patch = format!("{THICK_RING}\nsplit = [2, 1, 1]\ndegree = 2\nelements = [1, '3 + k', '4 - 2*k']");
        let fixture = Fixture::new("coupling.transfer = 'closest'", &patch);
        assert_eq!(fixture.layout.banks.len(), 2);
        for &id in fixture.layout.banks.keys() {
            let domain = fixture.domain(id.patch);
            check(&fixture.layout, &domain, id, Transfer::new(&fixture.layout, &domain, id, None).unwrap());
        }
    }

    #[test]
    fn aligned_faces_interpolate_by_direction_as_they_would_node_by_node() {
        on_both_sides(|layout, domain, id, transfer| {
            assert!(matches!(transfer.matrices[..], [TransferMatrix::ByDirection(_)]));
            let other = [layout.mesh.trace_space(layout.banks[&id].neighbours[0])];
            let (nodes, coefficients) =
                (Interpolator::new(&id.side.extract(&domain.space)), random_values(other[0].points.len(), 1));
            let mut expected = vec![0.0; layout.side_dofs(id)];
            evaluations(layout, id, &nodes, &other).unwrap()[0].add_product(&mut expected, &coefficients);
            nodes.solve(&mut expected);
            let Transferred::Coefficients(found) = transfer.apply([(0, &coefficients[..])]) else {
                panic!("it projects")
            };
            assert_agree(&found, &expected);
        });
    }

    #[test]
    fn the_mass_matrix_of_a_cylindrical_side_is_a_kronecker_product() {
        on_both_sides(|layout, domain, id, mut transfer| {
            let (size, values) = (layout.side_dofs(id), random_values(layout.side_dofs(id), 2));
            let expected = Sparse::new(size, size, domain.side_mass(id.side).unwrap()).product(&values);
            assert_agree(&transfer.mass.product(&values), &expected);
            // Only the factors can still give the product.
            transfer.mass = Sparse::new(size, size, []);
            assert_agree(&transfer.times_mass(values), &expected);
        });
    }
}
