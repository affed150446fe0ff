//! Patches whose operator separates take a shorter way, which must lead to the same answer.

use crate::common::support::*;

/// Too small to change the answer, but no product of functions of one parameter each.
const SPOILER: &str = "spoiler=1e-9";

fn config(problem: &str, shape: &str, boundaries: &str) -> Case {
    Case::new(format!(
        "parameters = {{ spoiler = 0, s = '1 + spoiler * sin(3*x*y + x*z + y*z)' }}\nsolver.tolerance = 1e-12\n\
         problem = {{ source = 'exp(x - y) + z', {problem} }}\nboundary = [{boundaries}]\n[[patch]]\nname = 'a'\n{shape}"
    ))
}

const RING: &str = "sector = { radii = [1, 2], angles = [0, 100] }";
const BOX: &str = "box = { min = [1, 0], max = [2, 3] }";
const HELD: &str = "{ where = true, dirichlet = 'x*y' }";
const COOLED: &str = "{ where = true, neumann = 1 }, { sides = 'a:u1', robin = { coefficient = 3, ambient = 'y' } }";
const MIXED: &str = "{ where = true, robin = { coefficient = 2, value = 1 } }, { sides = 'a:v0', dirichlet = 'x' }";

fn separable_cases() -> Vec<Case> {
    vec![
        config("diffusion = 's'", RING, HELD),
        config("diffusion = 's * (1 + x^2 + y^2)', reaction = 5", RING, COOLED),
        config("diffusion = ['s', '1000 * s']", &format!("{BOX}\ngrading = [20, {{ ends = 5 }}]"), MIXED),
        config("diffusion = 's', axisymmetric = true", BOX, MIXED),
        config("diffusion = 's', reaction = 2", &format!("{RING}\nextrude = [0, 1]\ndegree = [2, 3, 2]"), HELD),
        config("diffusion = 's'", &format!("{BOX}\nrevolve.angles = [0, 60]\ndegree = 2"), COOLED),
        config("diffusion = 's'", &format!("{RING}\nextrude = [0, 1]\ndegree = 2\nelements = [24, 2, 3]"), COOLED),
        config("diffusion = 's * (2 + sin(y))'", &format!("{BOX}\nextrude = [0, 0.01]\ndegree = [1, 4, 2]"), HELD),
    ]
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64]) {
    let size = expected.iter().fold(0.0, |most, value| value.abs().max(most));
    assert!(largest_difference(found, expected) < 2e-8 * size, "{}", largest_difference(found, expected) / size);
}

#[test]
fn tensor_solves_a_separable_patch_at_once() {
    for (index, case) in separable_cases().into_iter().enumerate() {
        assert_eq!(case.solve(&["solver.local=tensor"])["iterations"], 0, "{index}");
        let at_once = case.solution();
        assert!(number(&case.solve(&["solver.local=tensor", SPOILER]), "iterations") > 0.0, "{index}");
        assert_same(&at_once, &case.solution());
    }
}

#[test]
fn both_local_solvers_agree_with_the_general_assembly_on_patches_that_do_not_match() {
    for case in separable_cases() {
        let mesh = ["mesh.split=2", "mesh.elements=3 + mod(k, 3)"];
        let general = case.solve(&[&mesh[..], &[SPOILER]].concat());
        let expected = case.solution();
        for (ranks, settings) in [
            (0, &["solver.local=cholesky"][..]),
            (3, &["solver.local=tensor"]),
            (0, &["solver.local=tensor", "solver.preconditioner=direct"]),
        ] {
            let summary = case.solve_on(ranks, &[&mesh[..], settings].concat());
            assert_same(&case.solution(), &expected);
            assert_same(&fluxes(&summary), &fluxes(&general));
            assert!(number(&summary, "flops.assembly") < 0.5 * number(&general, "flops.assembly"));
            assert!(number(&summary, "iterations") <= 1.5 * number(&general, "iterations") + 3.0);
        }
    }
}

#[test]
fn what_nearly_separates_is_not_taken_for_it() {
    let half_cooled = "{ where = true, neumann = 1 }, { sides = 'a:u1', robin = { coefficient = '3 * (y > 1.5)' } }";
    for case in [
        // No line through the middle meets this inclusion.
        config("diffusion = 's * (1 + 99 * (x > 1.75) * (y > 2.25))'", BOX, HELD),
        config("diffusion = 's', reaction = '50 * (x > 1.75) * (y > 2.25)'", BOX, HELD),
        config("diffusion = [['s', 0.5], [0.5, 's']]", BOX, HELD),
        config("diffusion = 's'", "quad = [[0, 0], [1, 0], [1.00001, 1], [0, 1]]", HELD),
        config("diffusion = 's'", BOX, half_cooled),
        config("diffusion = 's'", RING, MIXED),
        config("diffusion = 's'", &format!("{RING}\nrevolve.angles = [0, 40]").replace("100", "80"), HELD),
    ] {
        case.solve(&[SPOILER]);
        let expected = case.solution();
        for local in ["solver.local=cholesky", "solver.local=tensor"] {
            case.solve(&[local]);
            assert_same(&case.solution(), &expected);
        }
    }
}

#[test]
fn modes_and_steps_in_time_agree_with_the_general_assembly() {
    let case = config("diffusion = 's', capacity = 3", &format!("{RING}\nsplit = 2\nelements = '4 + k'"), HELD);
    let eigenvalues = |more: &str| numbers(&case.solve(&["modes.count=4", more])["eigenvalues"]);
    let expected = eigenvalues(SPOILER);
    assert_same(&eigenvalues("solver.local=cholesky"), &expected);
    assert_same(&eigenvalues("solver.local=tensor"), &expected);
    let last_state = |more: &str| {
        case.solve(&["time={end=1, step=0.25, initial='x*y'}", "problem.source=9*sin(3*x - 4*t)", more]);
        case.solution()
    };
    let expected = last_state(SPOILER);
    assert_same(&last_state("solver.local=cholesky"), &expected);
    assert_same(&last_state("solver.local=tensor"), &expected);
}
