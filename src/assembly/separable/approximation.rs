//! A patch's separable approximation: the nearest operator of the form `Σ_a K_a ⊗ M ⊗ M + α M ⊗ M ⊗ M`.

use crate::assembly::Domain;
use crate::assembly::quadrature::table::Table;
use crate::base::error::Result;
use crate::base::simd::lane;
use crate::base::vector::dot;
use crate::physics::Block;
use crate::spline::Rule;
use faer::Mat;

/// A separable approximation stands in for one component's operator, in a form that fast diagonalization can solve.
pub struct SeparableApproximation {
    /// Each direction has a stiffness and a mass matrix.
    pub stiffness: Vec<Mat<f64>>,
    pub mass: Vec<Mat<f64>>,
    /// These are `c B′` of the function at each end, along the outward direction.
    pub end_fluxes: Vec<[f64; 2]>,
    pub reaction: f64,
}

impl Domain {
    /// Approximates the block that ties a component to itself. It fits the diagonal of `ν |det J| J⁻¹ J⁻ᵀ` by products
    /// of functions of one parameter each, in the mean of their logarithms over the elements. For diffusion the fit is
    /// exact on rings, and follows the `1/r` near a collapsed side.
    pub fn separable_approximation(&self, component: usize) -> Result<SeparableApproximation> {
        let dimension = self.space.dimension();
        let midpoints = self.space.knots.each_ref().map(|knots| Rule::gauss(knots, 1));
        let counts = midpoints.each_ref().map(|rule| rule.points.len());
        let grid = self.grid(midpoints.clone());
        // The logarithms are `[entry of the diagonal][direction][element]`, as means over the other directions.
        let mut logarithms = [(); 3].map(|()| counts.map(|count| vec![0.0; count]));
        let (mut reaction, mut tangents) = (0.0, Vec::new());
        self.walk_form(&grid, |line, points| {
            self.physics().tangent(points, Block::diagonal(component), &mut tangents);
            for (first, (batch, i)) in line.lanes().enumerate() {
                let (frame, element) = (&line.frames[batch], [first, line.index[0], line.index[1]]);
                let (tangent, hoop) = (&tangents[batch], frame.hoop.0[i]);
                reaction += frame.measure.0[i] * tangent.density_by_value.0[i].abs();
                let volume = frame.determinant.0[i].abs() * if hoop > 0.0 { std::f64::consts::TAU / hoop } else { 1.0 };
                for (dual, logarithms) in frame.dual.iter().zip(&mut logarithms).take(dimension) {
                    let entry = volume * dot(lane(dual, i), lane(&tangent.flux(*dual), i));
                    let share = entry.ln() / counts.iter().product::<usize>() as f64;
                    (0..dimension).for_each(|axis| logarithms[axis][element[axis]] += share * counts[axis] as f64);
                }
            }
            Ok(())
        })?;
        let mut approximation =
            SeparableApproximation { stiffness: Vec::new(), mass: Vec::new(), end_fluxes: Vec::new(), reaction };
        for axis in 0..dimension {
            let means = logarithms.each_ref().map(|entry| entry[axis].iter().sum::<f64>() / counts[axis] as f64);
            let others = |element: usize| {
                (0..dimension)
                    .filter(|&entry| entry != axis)
                    .map(|entry| logarithms[entry][axis][element] - means[entry])
                    .sum::<f64>()
            };
            let density: Vec<f64> =
                (0..counts[axis]).map(|element| (others(element) / (dimension - 1) as f64).exp()).collect();
            approximation.reaction /=
                density.iter().zip(&midpoints[axis].weights).map(|(density, length)| density * length).sum::<f64>();
            approximation.stiffness.push(self.line_matrix(axis, 1, |element| logarithms[axis][axis][element].exp()));
            let degree = self.space.knots[axis].degree as f64;
            approximation.end_fluxes.push(
                [0, counts[axis] - 1]
                    .map(|element| logarithms[axis][axis][element].exp() * degree / midpoints[axis].weights[element]),
            );
            approximation.mass.push(self.line_matrix(axis, 0, |element| density[element]));
        }
        Ok(approximation)
    }

    /// `∫ c B_i B_j` of one direction's B-splines or of their slopes, with `c` constant on each element.
    fn line_matrix(&self, axis: usize, derivative: usize, coefficient: impl Fn(usize) -> f64) -> Mat<f64> {
        let rule = self.gauss(axis, 1);
        let table = Table::new(&self.space.knots[axis], &rule.points);
        let weights: Vec<f64> = rule
            .weights
            .iter()
            .enumerate()
            .map(|(point, weight)| weight * coefficient(point / self.gauss_points(axis, 1)))
            .collect();
        table.integrals(derivative, 1.0, &weights).dense(&(0..table.functions))
    }
}
