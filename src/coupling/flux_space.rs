//! The space in which a slave side's flux is sought.
//!
//! Where the side ends on another interface, the end is loose: its dofs R carry the flux of two sides at once, and
//! say nothing about this one. So the flux comes from the other dofs I, in a space with one function fewer per loose
//! end that still holds the polynomials of degree p − 1.

use crate::assembly::Triplets;
use crate::linalg::matrix::dense;
use crate::linalg::{GridLu, Outer, Singular, Sparse};
use crate::spline::Patch;
use faer::Mat;

/// A flux space has the basis Z in which a slave side's flux is sought, and the solver that finds it there.
pub struct FluxSpace {
    /// These are the dofs I and R, as the side numbers them.
    pub inner: Vec<usize>,
    pub rim: Vec<usize>,
    /// The basis Z has one column per dof of I.
    basis: Sparse,
    /// This solves with `(M Z)[I, :]`, or with `Zᵀ R Z` at a contact.
    factor: FluxSolver,
}

enum FluxSolver {
    Factors(GridLu),
    Inverse(Outer),
    DenseInverse(Mat<f64>),
}

impl FluxSolver {
    /// `width` is the number of dofs of I along the side's first direction.
    fn new(size: usize, width: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<Self, Singular> {
        /// Up to this size, a product with the dense inverse is quicker than any factors.
        const SMALL: usize = 32;
        if size <= SMALL {
            let mut matrix = Mat::zeros(size, size);
            for (row, column, value) in entries {
                matrix[(row, column)] += value;
            }
            return dense::inverse(matrix.as_ref()).map(Self::DenseInverse);
        }
        let matrix = Sparse::new(size, size, entries);
        if let Some(outer) = Outer::of(&matrix, width) {
            return outer.inverse().map(Self::Inverse);
        }
        GridLu::new(&matrix, width).map(Self::Factors)
    }

    /// Forms `(M Z)[I, :]` one direction at a time, for a mass matrix that is a Kronecker product.
    fn by_direction(space: &Patch, loose: [[bool; 2]; 2], mass: &Outer) -> Option<Outer> {
        let factors = [0, 1].map(|axis| {
            let (basis, mass) = (reduced_basis(space, axis, loose[axis]), mass.factor(axis));
            let entry = |i: usize, j: usize| basis[j].1.iter().map(|&(k, z)| mass[(basis[i].0, k)] * z).sum::<f64>();
            Mat::from_fn(basis.len(), basis.len(), entry)
        });
        Outer::suits([factors[0].nrows(), factors[1].nrows(), 1]).then(|| Outer::new(factors))
    }

    fn solve(&self, values: Vec<f64>, transposed: bool) -> Vec<f64> {
        match self {
            Self::Inverse(inverse) => inverse.apply(values, transposed),
            Self::Factors(factors) => factors.solve(&values, transposed),
            Self::DenseInverse(inverse) => {
                let mut product = vec![0.0; values.len()];
                match transposed {
                    true => dense::multiply_small_transposed(&mut product, inverse, &values),
                    false => dense::add_small_product(&mut product, inverse, &values),
                }
                product
            }
        }
    }
}

fn inner_width(space: &Patch, loose: [[bool; 2]; 2]) -> usize {
    space.knots[0].functions() - loose[0].iter().filter(|&&is_loose| is_loose).count()
}

/// Gives one direction's part of Z: for each function that stays, its own index and its coefficients.
pub fn reduced_basis(space: &Patch, axis: usize, loose: [bool; 2]) -> Vec<(usize, Vec<(usize, f64)>)> {
    let (knots, stride) = (&space.knots[axis], if axis == 0 { 1 } else { space.knots[0].functions() });
    let (last, degree) = (knots.functions() - 1, knots.degree);
    let kept = usize::from(loose[0])..last + 1 - usize::from(loose[1]);
    // On a single element both ends would ask for the same thing, so both ask for one degree less.
    let order = if last == degree && loose == [true, true] { degree - 1 } else { degree };
    let mut columns: Vec<_> = kept.clone().map(|i| (i, vec![(i, 1.0)])).collect();
    for (t, end) in [(0.0, 0), (1.0, last)].into_iter().zip(loose).filter_map(|(end, loose)| loose.then_some(end)) {
        let first = knots.first(t);
        let derivatives = of_numerator(&knots.derivative(t, order)[..=degree], |i| space.weights[(first + i) * stride]);
        for i in (first..=first + degree).filter(|i| kept.contains(i)) {
            columns[i - kept.start].1.push((end, -derivatives[i - first] / derivatives[end - first]));
        }
    }
    columns
}

/// The factors that give a derivative of a NURBS function's numerator, from the `derivatives` of the B-splines. A space in
/// which that vanishes holds the normal of a circle, and so the flux of a linear solution. It must hold the constants
/// too, so the `derivatives` stay as they are unless the derivative of the denominator vanishes.
fn of_numerator(derivatives: &[f64], weight: impl Fn(usize) -> f64) -> Vec<f64> {
    /// A sum vanishes if it is below this share of the sum of its terms' sizes.
    const CANCELLED: f64 = 1e-11;
    let weighted = Vec::from_iter(derivatives.iter().enumerate().map(|(i, derivative)| derivative * weight(i)));
    let size: f64 = weighted.iter().map(|term| term.abs()).sum();
    if weighted.iter().sum::<f64>().abs() <= CANCELLED * size { weighted } else { derivatives.to_vec() }
}

/// Gives I, and the entries of Z. `loose` is `[direction][end]`.
fn tensor_basis(space: &Patch, loose: [[bool; 2]; 2]) -> (Vec<usize>, Triplets) {
    let ([along, across], width) =
        ([0, 1].map(|axis| reduced_basis(space, axis, loose[axis])), space.knots[0].functions());
    let (mut inner, mut entries) = (Vec::new(), Vec::new());
    for ((j, second), (i, first)) in across.iter().flat_map(|second| along.iter().map(move |first| (second, first))) {
        entries.extend(second.iter().flat_map(|b| first.iter().map(|a| (a.0 + width * b.0, inner.len(), a.1 * b.1))));
        inner.push(i + width * j);
    }
    (inner, entries)
}

impl FluxSpace {
    /// Builds the space for a contact with the resistance R, whose flux acts on all dofs of the side. A richer space
    /// would lock a tight contact. R may tie several components together, and the flux then has all of them.
    pub fn at_contact(space: &Patch, loose: [[bool; 2]; 2], resistance: &Sparse) -> Result<Self, Singular> {
        let ((inner, scalar), size, nodes) =
            (tensor_basis(space, loose), resistance.rows(), space.knots[0].functions() * space.knots[1].functions());
        // The components of a function are numbered side by side, so that the matrix stays one on a grid.
        let (components, count) = (size / nodes, size / nodes * inner.len());
        let of_component =
            |own: usize| scalar.iter().map(move |&(row, column, z)| (own * nodes + row, column * components + own, z));
        let entries: Triplets = (0..components).flat_map(of_component).collect();
        let transposed = &Sparse::new(count, size, entries.iter().map(|&(row, column, z)| (column, row, z)));
        let product = entries.iter().flat_map(|&(k, column, z)| {
            resistance
                .column(k)
                .flat_map(move |(l, r)| transposed.column(l).map(move |(row, other)| (row, column, other * r * z)))
        });
        let factor = FluxSolver::new(count, components * inner_width(space, loose), product)?;
        Ok(Self { factor, rim: (0..nodes).collect(), basis: Sparse::new(size, count, entries), inner })
    }

    /// At a contact, this gives `z = Z (Zᵀ R Z)⁻¹ Zᵀ moments`, for the moments of the jump.
    pub fn flux_of_jump(&self, moments: &[f64]) -> Vec<f64> {
        self.flux(self.basis.transposed_product(moments))
    }

    /// `factored` is the same mass matrix as a Kronecker product, if it is one.
    pub fn new(
        space: &Patch,
        loose: [[bool; 2]; 2],
        mass: &Sparse,
        factored: Option<&Outer>,
    ) -> Result<Self, Singular> {
        let (inner, entries) = tensor_basis(space, loose);
        let mut row_in_inner = vec![None; mass.rows()];
        for (row, &dof) in inner.iter().enumerate() {
            row_in_inner[dof] = Some(row);
        }
        let row_in_inner = &row_in_inner;
        let product = entries.iter().flat_map(|&(k, column, z)| {
            mass.column(k).filter_map(move |(row, m)| Some((row_in_inner[row]?, column, m * z)))
        });
        let factor = match factored.and_then(|mass| FluxSolver::by_direction(space, loose, mass)) {
            Some(outer) => FluxSolver::Inverse(outer.inverse()?),
            None => FluxSolver::new(inner.len(), inner_width(space, loose), product)?,
        };
        Ok(Self {
            factor,
            rim: (0..mass.rows()).filter(|&dof| row_in_inner[dof].is_none()).collect(),
            basis: Sparse::new(mass.rows(), inner.len(), entries),
            inner,
        })
    }

    /// `z = D r[I]`, for `D = Z (M Z)[I, :]⁻¹`.
    pub fn flux(&self, inner_residual: Vec<f64>) -> Vec<f64> {
        self.basis.product(&self.factor.solve(inner_residual, false))
    }

    /// `Dᵀ moments`. For the moments `M v` of a `v` that lives on R, this is `Kᵀ v`.
    pub fn transposed_flux(&self, moments: &[f64]) -> Vec<f64> {
        self.factor.solve(self.basis.transposed_product(moments), true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::shapes;
    use crate::spline::{Knots, WHOLE};

    fn refined(curve: &Patch, knots: Knots) -> Patch {
        curve.represented(&[knots, Knots::constant(), Knots::constant()], WHOLE)
    }

    fn line(knots: Knots) -> Patch {
        refined(&shapes::multilinear(vec![[0.0; 3], [1.0, 0.0, 0.0]]), knots)
    }

    #[test]
    fn on_a_circle_the_space_holds_the_constants_and_from_degree_3_the_normal() {
        for (degree, elements) in [(2, 3), (3, 2), (3, 5), (4, 1), (4, 3)] {
            let arc = refined(&shapes::unit_arc([10.0, 95.0], 1), Knots::uniform(degree, elements));
            let holds = |coefficients: Vec<f64>| {
                let mut rest = coefficients.clone();
                for (own, entries) in reduced_basis(&arc, 0, [true; 2]) {
                    entries.iter().for_each(|&(i, z)| rest[i] -= z * coefficients[own]);
                }
                rest.iter().all(|value| value.abs() < 1e-10)
            };
            assert!(holds(vec![1.0; arc.points.len()]), "degree {degree}");
            assert_eq!(holds(arc.points.iter().map(|point| point[0]).collect()), degree > 2, "degree {degree}");
        }
    }

    #[test]
    fn without_a_loose_end_nothing_is_removed() {
        let basis = reduced_basis(&line(Knots::uniform(3, 4)), 0, [false; 2]);
        assert_eq!(basis, (0..7).map(|i| (i, vec![(i, 1.0)])).collect::<Vec<_>>());
    }

    #[test]
    fn one_element_with_two_loose_ends_keeps_the_polynomials_of_two_degrees_less() {
        // The cubic Bézier coefficients of 2 − 3t and of 3t − 1.
        let expected = [[2.0, 1.0, 0.0, -1.0], [-1.0, 0.0, 1.0, 2.0]];
        let basis = reduced_basis(&line(Knots::uniform(3, 1)), 0, [true; 2]);
        assert_eq!(basis.len(), 2);
        for ((_, entries), expected) in basis.into_iter().zip(expected) {
            let mut found = [0.0; 4];
            for (i, value) in entries {
                found[i] += value;
            }
            assert_eq!(found, expected);
        }
    }
}
