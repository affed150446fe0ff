//! `tensor` keeps its terms in few numbers, and most of its products use reduced quadrature. Neither may show in the
//! answer.

use crate::common::support::*;

#[test]
fn tensor_agrees_with_cholesky_where_the_reduced_operator_fits_and_where_it_does_not() {
    let case = Case::new(shipped("benchmark-twisted").replace("split = 2", "split = [2, 1, 1]"));
    for (ranks, settings) in [
        (0, &[][..]),
        (2, &["mismatch=1", "solver.method=gmres"]),
        (0, &["p=4", "n=8", "problem.advection=[3, 1, 0]", "problem.reaction=20"]),
        // Only one rank has a reduced operator.
        (2, &["patch.ring.elements=12 - 7 * k"]),
        // The two operators sample these waves so differently that the reduced one is of no use.
        (0, &["problem.diffusion=2 + 1.9 * sin(188.5 * z)"]),
    ] {
        let solution = |local: &str| {
            case.solve_on(ranks, &[&["n=10", "solver.tolerance=1e-12", local], settings].concat());
            case.solution()
        };
        let difference = largest_difference(&solution("solver.local=tensor"), &solution("solver.local=cholesky"));
        assert!(difference < 1e-9, "{settings:?}: {difference}");
    }
}

#[test]
fn tensor_agrees_with_cholesky_where_lines_of_terms_are_combinations_of_a_few_and_where_some_are_not() {
    let flat = "[parameters]\nn = 70\n[problem]\ndiffusion = '2 + sin(3*x*y)'\nsource = 1\n[[boundary]]\nwhere = 'true'\ndirichlet = 'x'\n\
        [[patch]]\nname = 'ring'\nsector = { radii = [1, 2], angles = [0, 90] }\ndegree = 3\nelements = 'n'";
    let solid = shipped("benchmark-twisted").replace("split = 2", "").replace("n = 16", "n = 9");
    let elastic =
        ["problem.equation=elasticity", "problem.plane=stress", "problem.young=2 + sin(3*x*y)", "problem.poisson=0.3"];
    let plate = flat.replace("diffusion = '2 + sin(3*x*y)'\nsource = 1\n", "").replace("'x'", "['x*y', 'x']");
    for (config, settings) in [
        (flat, &[][..]),
        (flat, &["problem.advection=['y', 1]", "problem.reaction=x"]),
        // No sampled line crosses this inclusion.
        (flat, &["problem.diffusion=2 + sin(3*x*y) + if((x - 1.06)^2 + (y - 1.06)^2 < 0.03^2, 5, 0)"]),
        (&plate, &elastic),
        (&solid, &["problem.diffusion=2 + sin(x*y*z) + if(x^2 + y^2 < 2, 3, 0)", "problem.source=1"]),
    ] {
        let case = Case::new(config);
        let solution = |local: &str| {
            case.solve(&[&["solver.tolerance=1e-13", local], settings].concat());
            case.solution()
        };
        let difference = largest_difference(&solution("solver.local=tensor"), &solution("solver.local=cholesky"));
        assert!(difference < 1e-10, "{settings:?}: {difference}");
    }
}
