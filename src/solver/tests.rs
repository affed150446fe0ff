//! Tests the patch solvers against each other, and offers small problems to the unit tests of other modules.

use super::patch::{Expandable, Factorizer, PatchSolver, PatchSolverKind, Prepared};
use super::{Discretization, FactorCache, Iteration, Loads, MemoryLimit, domains, preparation};
use crate::assembly::{Domain, SeparableForm};
use crate::base::progress::Progress;
use crate::config::Config;
use crate::coupling::Border;
use crate::layout::{self, Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::parallel::comm::Comm;
use crate::parallel::context::Context;
use crate::problem::Condition;
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::sync::Arc;

/// The operator of diffusion separates on the rings, and does not on the twisted patches.
pub const RING: &str = "sector = { radii = [1, 2], angles = [0, 80] }";
pub const THICK_RING: &str = "sector = { radii = [1, 2], angles = [0, 80] }\nextrude = [0, 1]";
pub const TWISTED: &str = "quad = [[0, 0], [2, 0.2], [1.7, 1.4], [0.1, 1]]";
pub const TWISTED_SOLID: &str = "mapping = { x = '(1 + u) * cos(v + w/2)', y = '(1 + u) * sin(v + w/2)', z = 'w' }";

/// A fixture is a small problem that is laid out on one rank and one thread.
pub struct Fixture {
    pub context: Context,
    pub layout: Layout,
}

impl Fixture {
    /// The `settings` are top-level lines of a config, and `patch` has those of its only `[[patch]]`, which is named `a`.
    pub fn new(settings: &str, patch: &str) -> Self {
        let context = Context::new(Comm::new(None), Some(1), Progress::silent()).unwrap();
        let config = Config { path: None, text: format!("{settings}\n[[patch]]\nname = 'a'\n{patch}") };
        let layout = layout::lay_out(&context, Arc::new(config.problem(&context, &[]).unwrap())).unwrap();
        Self { context, layout }
    }

    /// The same with the keys of `[problem]` alone, and with all outer sides held.
    pub fn held(problem: &str, patch: &str) -> Self {
        Self::new(&format!("problem = {{ {problem} }}\nboundary = [{{ where = true, dirichlet = 0 }}]"), patch)
    }

    pub fn domain(&self, patch: usize) -> Domain {
        Domain::new(&self.layout.mesh, patch)
    }

    fn prepare(&self, domain: &Domain, kind: PatchSolverKind) -> (Border, Prepared) {
        let (border, setting) =
            (Border::new(&self.layout, domain).unwrap(), preparation::setting(&self.layout, domain.index, kind));
        let prepared = Prepared::new(&setting, domain, &border, &Factorizer::default()).unwrap();
        (border, prepared)
    }
}

pub fn random_values(count: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| random.f64() - 0.5).collect()
}

/// The Euclidean distance, relative to the length of `expected`. It is not finite if that is zero.
#[track_caller]
pub fn relative_distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let squares: f64 = found.iter().zip(expected).map(|(found, expected)| (found - expected).powi(2)).sum();
    (squares / expected.iter().map(|value| value * value).sum::<f64>()).sqrt()
}

#[track_caller]
pub fn assert_agree(found: &[f64], expected: &[f64]) {
    let distance = relative_distance(found, expected);
    assert!(distance < 1e-11, "they differ by {distance:e}");
}

/// Eliminates all unknowns after the first `kept`.
fn schur_complement(matrix: &Mat<f64>, kept: usize) -> Mat<f64> {
    let (own, beside, below, inner) = matrix.split_at(kept, kept);
    if inner.nrows() == 0 { own.to_owned() } else { own - beside * inner.partial_piv_lu().solve(below) }
}

/// Builds the matrix from the equation's residual, which none of the patch solvers uses.
fn schur_from_residual(layout: &Layout, domain: &Domain, border: &Border) -> Mat<f64> {
    let mut matrix = Mat::zeros(domain.dofs(), domain.dofs());
    for j in 0..domain.dofs() {
        let unit: Vec<f64> = (0..domain.dofs()).map(|i| f64::from(i == j)).collect();
        matrix.col_as_slice_mut(j).copy_from_slice(&domain.weak_product(&unit).unwrap());
    }
    for id in layout.sides(domain.index) {
        if let Some(Condition::Natural { coefficient: Some(coefficient), .. }) = layout.condition(id) {
            for (i, j, value) in domain.robin_matrix(id.side, coefficient).unwrap() {
                matrix[(i, j)] += value;
            }
        }
    }
    let held = border.held();
    let interior = (0..domain.dofs()).filter(|dof| border.position(*dof).is_none() && !held.contains(dof));
    let dofs: Vec<usize> = border.free().map(|position| border.dofs[position]).chain(interior).collect();
    schur_complement(&Mat::from_fn(dofs.len(), dofs.len(), |i, j| matrix[(dofs[i], dofs[j])]), border.free().count())
}

fn schur_from_solver(solver: &dyn PatchSolver, border: &Border) -> Mat<f64> {
    let (positions, inner) = (border.dofs.len(), solver.inner_dofs().len());
    let unknowns: Vec<usize> = border.free().chain(positions..positions + inner).collect();
    let mut matrix = Mat::zeros(unknowns.len(), unknowns.len());
    for (j, &unknown) in unknowns.iter().enumerate() {
        let (mut unit, mut product) = (vec![0.0; positions + inner], vec![0.0; positions + inner]);
        unit[unknown] = 1.0;
        let (residual, inner_residual) = product.split_at_mut(positions);
        solver.apply(&unit[..positions], &unit[positions..], residual, inner_residual);
        for (i, &row) in unknowns.iter().enumerate() {
            matrix[(i, j)] = product[row];
        }
    }
    schur_complement(&matrix, border.free().count())
}

/// Checks the three kinds of solver on two neighbours, of which one is a master and one a slave. `for_tensor` names the
/// type that `PatchSolverKind::Tensor` must build.
#[track_caller]
fn assert_same_schur(problem: &str, boundary: &str, shape: &str, mass_factor: f64, for_tensor: &str) {
    let split = if [RING, TWISTED].contains(&shape) { "[1, 2]" } else { "[1, 2, 1]" };
    let fixture = Fixture::new(
        &format!("problem = {{ {problem} }}\nboundary = [{boundary}]"),
        &format!("{shape}\nsplit = {split}\ndegree = 2\nelements = '2 + k'"),
    );
    for patch in 0..2 {
        let domain = Domain { mass_factor, ..fixture.domain(patch) };
        let expected = schur_from_residual(&fixture.layout, &domain, &Border::new(&fixture.layout, &domain).unwrap());
        for (kind, name) in [
            (PatchSolverKind::Dense, "Dense"),
            (PatchSolverKind::Slender, "Slender"),
            (PatchSolverKind::Tensor, for_tensor),
        ] {
            let (border, prepared) = fixture.prepare(&domain, kind);
            assert_eq!(prepared.solver.type_name().rsplit("::").next(), Some(name));
            let distance = (schur_from_solver(&*prepared.solver, &border) - &expected).norm_l2() / expected.norm_l2();
            assert!(distance < 1e-11, "{name} on patch {patch} is off by {distance:e}");
        }
    }
}

const HELD: &str = "{ where = true, dirichlet = 0 }";
const COOLED: &str =
    "{ where = true, neumann = 0 }, { sides = 'a:u0', dirichlet = 0 }, { sides = 'a:u1', robin = { coefficient = 3 } }";

#[test]
fn all_patch_solvers_have_the_same_schur_complement_on_a_separable_patch() {
    assert_same_schur("diffusion = 2", HELD, RING, 0.0, "SeparableSolver");
    assert_same_schur("diffusion = '1 + x^2 + y^2', reaction = 5", COOLED, RING, 7.0, "SeparableSolver");
    assert_same_schur("diffusion = 2", COOLED, THICK_RING, 0.0, "SeparableSolver");
    // The operator separates here, but the Robin term does not.
    assert_same_schur("diffusion = 2", &COOLED.replace("= 3", "= '3 + x'"), RING, 0.0, "Tensor");
}

#[test]
fn all_patch_solvers_have_the_same_schur_complement_on_a_twisted_patch() {
    assert_same_schur("diffusion = '2 + sin(x*y)'", HELD, TWISTED, 0.0, "Tensor");
    assert_same_schur("diffusion = 2", COOLED, TWISTED_SOLID, 7.0, "Tensor");
}

#[test]
fn all_patch_solvers_have_the_same_schur_complement_with_advection() {
    assert_same_schur("advection = ['1 + y', -2], reaction = 1", COOLED, RING, 0.0, "Tensor");
    assert_same_schur("advection = [1, 'x', -1]", HELD, TWISTED_SOLID, 0.0, "Tensor");
}

#[test]
fn all_patch_solvers_have_the_same_schur_complement_in_elasticity() {
    let material = "equation = 'elasticity', young = '2 + x', poisson = 0.3";
    assert_same_schur(&format!("{material}, plane = 'strain'"), COOLED, TWISTED, 7.0, "Tensor");
    assert_same_schur(material, HELD, THICK_RING, 0.0, "Tensor");
}

/// Linearizes one discretization with each mass factor in turn, and gives each solution's coefficients.
fn solutions(fixture: &Fixture, mass_factors: &[f64]) -> Vec<Vec<f64>> {
    let Fixture { context, layout } = fixture;
    let mut discretization = Discretization::new(context, layout, domains(context, layout)).unwrap();
    let memory = MemoryLimit { budget: Budget::new(context, layout), is_enforced: false };
    let solve = |&mass_factor: &f64| {
        let mut linear = discretization.linearize(mass_factor, Loads::Fixed, memory, FactorCache::default()).unwrap();
        let finished = Iteration::new(&mut linear.solver, None).run(linear.domains).unwrap();
        assert!(finished.outcome.ending == Ending::Converged);
        finished.solution.coefficients.concat()
    };
    mass_factors.iter().map(solve).collect()
}

#[test]
fn a_mass_factor_acts_as_a_reaction_and_leaves_nothing_behind() {
    // On the ring, a capacity that varies along x leaves only the operator without a mass term separable.
    for (shape, capacity) in [(RING, "3"), (RING, "(2 + x)"), (TWISTED, "(2 + x)")] {
        for local in ["cholesky", "tensor"] {
            let fixture = |reaction: &str| {
                let settings = format!(
                    "problem = {{ source = '1 + y', capacity = '{capacity}', reaction = '{reaction}' }}\n\
                     boundary = [{}]\nsolver = {{ local = '{local}', tolerance = 1e-13 }}",
                    COOLED.replace("dirichlet = 0", "dirichlet = 'x*y'")
                );
                Fixture::new(&settings, &format!("{shape}\nsplit = 2\ndegree = 2\nelements = '2 + k'"))
            };
            let found = solutions(&fixture("0.5"), &[4.0, 0.0]);
            assert_agree(&found[0], &solutions(&fixture(&format!("0.5 + 4 * {capacity}")), &[0.0])[0]);
            assert_agree(&found[1], &solutions(&fixture("0.5"), &[0.0])[0]);
            assert!(relative_distance(&found[0], &found[1]) > 0.01);
        }
    }
}

#[test]
fn a_factorization_reads_the_matrix_of_a_separable_patch_from_its_form() {
    let fixture = Fixture::held("source = 1", &format!("{RING}\nelements = 4"));
    let domain = fixture.domain(0);
    let operations = SeparableForm::find(&domain).unwrap().matrix().operations();
    assert!(operations < domain.stiffness().unwrap().0.operations());
    for kind in [PatchSolverKind::Dense, PatchSolverKind::Slender] {
        assert_eq!(fixture.prepare(&domain, kind).1.assembly.operations, operations);
    }
}

#[test]
fn a_fine_mesh_has_a_reduced_operator_that_is_close_to_the_true_one() {
    let fixture = Fixture::held("diffusion = '2 + sin(x*y*z)'", &format!("{TWISTED_SOLID}\ndegree = 3\nelements = 6"));
    let solver = fixture.prepare(&fixture.domain(0), PatchSolverKind::Tensor).1.solver;
    assert!(solver.has_reduced_operator());
    let inner = random_values(solver.inner_dofs().len(), 1);
    let (mut reduced, mut exact) = (inner.clone(), inner.clone());
    solver.apply_reduced(&[], &inner, &mut [], &mut reduced);
    solver.apply(&[], &inner, &mut [], &mut exact);
    // The two would agree to round-off if the true operator had stood in.
    let distance = relative_distance(&reduced, &exact);
    assert!((1e-6..1e-2).contains(&distance), "{distance:e}");
}

#[test]
fn loads_that_share_a_sweep_are_solved_as_they_are_one_by_one() {
    // Advection takes the LU factorization, and diffusion alone takes Cholesky's.
    for problem in ["diffusion = 2", "advection = [1, 2]"] {
        let fixture = Fixture::held(problem, &format!("{TWISTED}\nsplit = [2, 1]\nelements = 9"));
        let domain = fixture.domain(0);
        let (border, Prepared { solver, .. }) = fixture.prepare(&domain, PatchSolverKind::Dense);
        // Eleven loads fill one sweep and a part of the next.
        let loads: Vec<Vec<f64>> = (0..11).map(|seed| random_values(domain.dofs(), seed)).collect();
        let trace = |index: usize| random_values(border.dofs.len(), 20 + index as u64);
        let condensed = solver.condense_each(&loads.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let expandable = |(index, load)| Expandable { trace: trace(index), inner: Vec::new(), load };
        let expanded = solver.expand_each(condensed.iter().cloned().enumerate().map(expandable).collect());
        for (index, load) in loads.iter().enumerate() {
            let alone = solver.condense(load);
            assert_agree(&condensed[index].border, &alone.border);
            assert_agree(&expanded[index], &solver.expand(&trace(index), &[], alone));
        }
    }
}
