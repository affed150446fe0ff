//! Advection that the mesh does not resolve.

use crate::common::support::*;

const SUPG: &str = "problem.stabilization=supg";

#[test]
fn a_layer_at_the_outflow_leaves_the_rest_alone() {
    let case = Case::new(fault("warnings/advection-layer.toml"));
    let points: Vec<Vec<f64>> = (0..150).map(|i| vec![f64::from(i / 3) / 100.0, 0.1 * f64::from(i % 3)]).collect();
    let largest = || largest_difference(&case.probe(&points), &[0.0; 150]);
    case.solve(&[]);
    assert!(largest() > 0.1);
    let halves = ["patch.c.split=[2, 1]", "patch.c.elements=['4 + k', '3 + 2*k']"];
    let tiles = ["patch.c.split=[3, 2]", "patch.c.elements=['3 + mod(k, 3)', '2 + k']"];
    for (ranks, settings) in [(0, &[][..]), (2, &halves), (3, &tiles)] {
        for setting in ["mesh.degree=1", "mesh.degree=3", "coupling.transfer=closest", "solver.local=tensor"] {
            case.solve_on(ranks, &[settings, &[SUPG, setting]].concat());
            assert!(largest() < 0.02, "{settings:?} {setting}: {}", largest());
        }
    }
}

#[test]
fn smooth_solutions_keep_their_order_whatever_dominates() {
    let case = Case::new(
        r#"parameters = { n = 4, nu = 1 }
        problem = { diffusion = "nu * (1 + x*y)", advection = ["1 - y", "x"], reaction = 0.5, exact = "sin(2*x) * exp(y)" }
        patch = [
            { sector = { radii = [1, 1.5], angles = [0, 90] }, elements = "n" },
            { sector = { radii = [1.5, 2], angles = [0, 90] }, split = [1, 2], elements = "n + 1" },
        ]"#,
    );
    for degree in 2..=4 {
        for diffusion in ["nu=1", "nu=1e-3", "nu=1e-6"] {
            let rate = case.rate([16, 32], &[SUPG, diffusion, &format!("mesh.degree={degree}")]);
            assert!(rate > f64::from(degree) - 0.2, "{degree} {diffusion}: {rate}");
        }
    }
}

/// Upwinding adds nothing where the residual vanishes.
#[test]
fn what_the_space_holds_stays_exact() {
    let twisted = r#"problem = { diffusion = [["0.02 + x/100", 0.01, 0], [0.01, 0.03, "z/100"], [0, "z/100", 0.02]], advection = [1, "x", -2] }
        patch = [{ mapping = { x = "u + v*w/4", y = "v + u*w/5", z = "w", spans = 1 }, degree = 2, split = [2, 1, 1], elements = 2 }]"#;
    let ring = "problem = { diffusion = '0.01 * (1 + x)', advection = [1, 2], axisymmetric = true }\n\
        patch = [{ box = { min = [0, 0], max = [1, 1] }, split = 2, elements = '2 + k' }]";
    for (config, exact) in [(twisted, "x^2 - 3*x*y + z^2"), (ring, "x^2 * y")] {
        let summary =
            Case::new(config).solve(&[SUPG, &format!("problem.exact={exact}"), "mesh.degree=4", "patch.1.degree=4"]);
        assert!(number(&summary, "error.h1") < 1e-7, "{summary}");
    }
}
