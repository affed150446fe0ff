use super::krylov::{self, Algorithm, Ending, Fidelity, System};
use super::matrix::band;
use super::matrix::dense::{column, column_mut, dot, multiply};
use super::tensor::kronecker;
use super::*;
use crate::base::vector::{size, unflatten};
use crate::spline::Knots;
use faer::Mat;
use fastrand::Rng;
use std::sync::Arc;

struct DenseFixture(Mat<f64>);

impl Columns for DenseFixture {
    fn column(&self, j: usize, mut visit: impl FnMut(usize, f64, f64)) {
        (0..self.0.nrows()).for_each(|i| visit(i, self.0[(i, j)], self.0[(j, i)]));
    }
}

impl System for DenseFixture {
    fn apply(&mut self, x: &[f64], product: &mut [f64]) {
        multiply(column_mut(product), self.0.as_ref(), column(x));
    }
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        correction.copy_from_slice(residual);
    }
    fn dots(&mut self, pairs: &[[&[f64]; 2]]) -> Vec<f64> {
        pairs.iter().map(|[a, b]| dot(a, b)).collect()
    }
    fn interrupted(&self) -> bool {
        false
    }
    fn report(&self, _: usize, _: f64) {}
}

#[test]
fn the_factor_and_its_schur_complement_reproduce_a_known_solution() {
    let mut random = Rng::with_seed(7);
    for case in 0..24 {
        let (symmetric, dimension, components) = (case % 2 == 0, 2 + case / 2 % 2, 1 + case / 4 % 2);
        let knots = [0, 1, 2].map(|axis| match axis < dimension {
            true => {
                Knots::uniform(random.usize(1..3), 2).elevated(2).subdivided(random.usize(1..[25, 8][dimension - 2]))
            }
            false => Knots::constant(),
        });
        let shape = knots.each_ref().map(Knots::functions);
        let neighbours =
            knots.each_ref().map(|knots| (0..knots.functions()).map(|i| knots.neighbours(i)).collect::<Vec<_>>());
        let coupled = |i: usize, j: usize| {
            let [i, j] = [i, j].map(|dof| unflatten(shape, dof % size(shape)));
            (0..3).all(|axis| neighbours[axis][i[axis]].contains(&j[axis]))
        };
        let n = components * size(shape);
        let mut matrix = Mat::from_fn(n, n, |i, j| if coupled(i, j) { random.f64() - 0.5 } else { 0.0 });
        if symmetric {
            matrix = &matrix + matrix.transpose() + Mat::<f64>::identity(n, n) * 50.0;
        }
        let (border, inside): (Vec<usize>, Vec<usize>) = (0..n).partition(|dof| dof % shape[0] == 0);
        // Whole fronts are held in some cases.
        let held: Vec<usize> =
            inside.into_iter().filter(|dof| case >= 12 && dof % size(shape) < size(shape) * 2 / 3).collect();
        let interior = [1..shape[0], 0..shape[1], 0..shape[2]];
        let pattern = Pattern { interior, components, held: held.clone(), border: border.clone(), neighbours };
        let mut matrix = DenseFixture(matrix);
        let (dissection, threads) = (Arc::new(Dissection::new(&pattern)), [1, 2, 1, 3, 8][case % 5]);
        let (known, mut load): (Vec<f64>, _) =
            ((0..n).map(|dof| random.f64() * f64::from(!held.contains(&dof))).collect(), vec![0.0; n]);
        matrix.apply(&known, &mut load);
        let Factored { factor, schur, half_solved } =
            Factored::new(dissection, &matrix, Some(&load), symmetric, threads, &mut Workspace::default()).unwrap();
        let (mut half, trace) =
            (factor.forward(load.as_chunks::<1>().0), border.iter().map(|&dof| [known[dof]]).collect::<Vec<_>>());
        assert_eq!(half_solved.unwrap(), half.as_flattened(), "case {case}");
        for (i, &row) in border.iter().enumerate() {
            let product: f64 = border
                .iter()
                .enumerate()
                .map(|(j, &column)| (schur[(i, j)] + matrix.0[(row, column)]) * trace[j][0])
                .sum();
            assert!((product - half[factor.interior() + i][0]).abs() < 1e-6, "case {case}");
        }
        let eight_loads: Vec<[f64; 8]> = load.iter().map(|load| std::array::from_fn(|j| j as f64 * load)).collect();
        let eight_traces: Vec<[f64; 8]> = trace.iter().map(|[own]| std::array::from_fn(|j| j as f64 * own)).collect();
        for (found, known) in factor.backward(&mut factor.forward(&eight_loads), &eight_traces).iter().zip(&known) {
            assert!((0..8).all(|j| (found[j] - j as f64 * known).abs() < 1e-5), "case {case}");
        }
        assert!(
            factor.backward(&mut half, &trace).iter().zip(&known).all(|([found], known)| (found - known).abs() < 1e-6),
            "case {case}"
        );
    }
}

#[test]
fn a_singular_matrix_is_refused() {
    let pattern = Pattern {
        neighbours: [vec![0..2; 2], vec![0..1; 1], vec![0..1; 1]],
        interior: [0..2, 0..1, 0..1],
        components: 1,
        held: Vec::new(),
        border: Vec::new(),
    };
    for symmetric in [true, false] {
        let matrix = DenseFixture(faer::mat![[1.0, -1.0], [-1.0, 1.0 + 1e-15]]);
        assert!(
            Factored::new(Arc::new(Dissection::new(&pattern)), &matrix, None, symmetric, 1, &mut Workspace::default())
                .is_err()
        );
    }
}

fn limits(tolerance: f64, max_iterations: usize) -> krylov::Limits {
    krylov::Limits { tolerance, max_iterations, patience: None }
}

#[test]
fn krylov_methods_recover_from_a_breakdown() {
    // The first residual is orthogonal to its image, so plain Bi-CGStab divides by zero at once.
    let mut system = DenseFixture(faer::mat![[1.0, 0.0, 0.0], [0.0, -3.0, 0.0], [0.0, 0.0, 2.0]]);
    for algorithm in [Algorithm::BiCgStab, Algorithm::Gmres { restart: 2 }] {
        let mut x = [0.0; 3];
        let outcome = krylov::solve(&mut system, algorithm, &[1.0; 3], &mut x, limits(1e-12, 200));
        assert_eq!(outcome.ending, Ending::Converged);
        assert!(x.iter().zip([1.0, -1.0 / 3.0, 0.5]).all(|(found, known)| (found - known).abs() < 1e-11), "{x:?}");
    }
}

#[test]
fn an_inconsistent_system_ends_with_its_true_residual() {
    let mut system = DenseFixture(faer::mat![[1.0, 0.0], [0.0, 0.0]]);
    for algorithm in [Algorithm::BiCgStab, Algorithm::Gmres { restart: 9 }] {
        let mut x = [0.0; 2];
        let outcome = krylov::solve(&mut system, algorithm, &[3.0, 4.0], &mut x, limits(1e-10, 100));
        assert_ne!(outcome.ending, Ending::Converged);
        assert!((outcome.history.last().unwrap() - (3.0 - x[0]).hypot(4.0) / 5.0).abs() < 1e-14);
    }
}

/// Counts the products with its exact matrix.
struct WithReduced {
    exact: DenseFixture,
    reduced: DenseFixture,
    exact_products: usize,
}

impl System for WithReduced {
    fn apply(&mut self, x: &[f64], product: &mut [f64]) {
        self.exact_products += 1;
        self.exact.apply(x, product);
    }
    fn has_reduced_operator(&self) -> bool {
        true
    }
    fn step(&mut self, residual: &[f64], correction: &mut [f64], product: &mut [f64], fidelity: Fidelity) {
        self.precondition(residual, correction);
        match fidelity {
            Fidelity::Exact => self.apply(correction, product),
            Fidelity::Reduced => self.reduced.apply(correction, product),
        }
    }
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        self.exact.precondition(residual, correction);
    }
    fn dots(&mut self, pairs: &[[&[f64]; 2]]) -> Vec<f64> {
        self.exact.dots(pairs)
    }
    fn interrupted(&self) -> bool {
        false
    }
    fn report(&self, _: usize, _: f64) {}
}

#[test]
fn a_good_reduced_operator_saves_products_and_a_bad_one_does_no_harm() {
    let diagonal = |entry: &dyn Fn(f64) -> f64| {
        DenseFixture(Mat::from_fn(200, 200, |i, j| if i == j { entry(1.0 + 0.1 * i as f64) } else { 0.0 }))
    };
    for algorithm in [Algorithm::BiCgStab, Algorithm::Gmres { restart: 50 }] {
        let exact_products = [0.02, 0.9, -50.0, f64::NAN].map(|error| {
            let reduced = diagonal(&|value| value * (1.0 + error * (7.0 * value).sin()));
            let (mut system, mut x) =
                (WithReduced { exact: diagonal(&|value| value), reduced, exact_products: 0 }, [0.0; 200]);
            let outcome = krylov::solve(&mut system, algorithm, &[1.0; 200], &mut x, limits(1e-10, 200));
            assert_eq!(outcome.ending, Ending::Converged, "{error}");
            assert!((0..200).all(|i| (x[i] * (1.0 + 0.1 * i as f64) - 1.0).abs() < 2e-9), "{error}");
            system.exact_products
        });
        assert!(exact_products[1..].iter().all(|&count| count > 4 * exact_products[0]), "{exact_products:?}");
    }
}

#[test]
fn a_band_acts_along_the_middle_index_as_its_dense_matrix_does() {
    let mut random = Rng::with_seed(9);
    for _ in 0..60 {
        let (rows, blocks) = (random.usize(4..80), random.usize(1..40));
        let stride = if random.bool() { 1 } else { random.usize(2..80) };
        let band = band::Band::new(Mat::from_fn(rows, rows, |_, _| random.f64()).as_ref(), random.usize(0..4));
        let x: Vec<f64> = (0..blocks * rows * stride).map(|_| random.f64()).collect();
        let (mut found, mut expected) = (vec![1.0; x.len()], vec![0.0; x.len()]);
        band::add_banded(&band, stride, &x, &mut found);
        kronecker::contract(band.dense(&(0..rows)).as_ref(), stride, &x, &mut expected);
        assert!(found.iter().zip(&expected).all(|(found, expected)| (found - 1.0 - expected).abs() < 1e-13));
    }
}
