//! Most of `tensor`'s products take a rough operator, which must leave no trace in the answer.

use crate::support::*;

#[test]
fn tensor_agrees_with_cholesky_where_the_rough_operator_fits_and_where_it_does_not() {
    let case = Case::new(shipped("benchmark-twisted").replace("split = 2", "split = [2, 1, 1]"));
    for (ranks, settings) in [
        (0, &[][..]),
        (2, &["mismatch=1", "solver.method=gmres"]),
        (0, &["p=4", "n=8", "problem.advection=[3, 1, 0]", "problem.reaction=20"]),
        // Only one rank has a rough operator.
        (2, &["patch.ring.elements=12 - 7 * k"]),
        // The two operators sample these waves so differently that the rough one is of no use.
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
