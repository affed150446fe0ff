//! Rates and values that are known independently.

use crate::common::support::*;

/// Three patches with a T-junction.
const TEE: &str = r#"
parameters = { n = 8, p = 3 }
problem.exact = "sin(2*x + 1) * exp(y) + cos(3*x*y)"
mesh.degree = "p"
patch = [
    { box = { min = [0, 0], max = [1, 1] }, elements = "n" },
    { box = { min = [1, 0], max = [2, 0.4] }, elements = ["1.25*n", "0.75*n"] },
    { box = { min = [1, 0.4], max = [2, 1] }, elements = ["1.5*n", "n"] },
]
"#;

#[track_caller]
fn assert_order(rate: f64, order: usize) {
    assert!((-0.15..0.35).contains(&(rate - order as f64)), "rate {rate} for order {order}");
}

#[test]
fn the_h1_rate_is_the_degree() {
    (1..=5).for_each(|degree| assert_order(Case::new(TEE).rate([16, 32], &[&format!("p={degree}")]), degree));
}

#[test]
fn the_highest_degree_reaches_round_off() {
    assert!(number(&Case::new(TEE).solve(&["p=10", "solver.tolerance=1e-12"]), "error.h1") < 1e-7);
}

#[test]
fn every_term_and_condition_keeps_the_rate_with_both_patch_solvers() {
    let neumann = "boundary=[{where='y < 1e-9',neumann='exact'}]";
    let robin = "boundary=[{where=true,robin={coefficient='1 + x',value='exact'}}]";
    let variable =
        ["problem.diffusion=2 + sin(x*y)", "problem.reaction=1 + y^2", "problem.advection=['3*y', '-2 + x']"];
    for local in ["solver.local=cholesky", "solver.local=tensor"] {
        for settings in [
            &[neumann][..],
            &[robin],
            &variable[..1],
            &variable[1..2],
            &variable[2..],
            &[&variable[..], &[robin]].concat(),
        ] {
            assert_order(Case::new(TEE).rate([16, 32], &[settings, &[local]].concat()), 3);
        }
    }
}

#[test]
fn mixed_degrees_converge_at_the_lowest() {
    assert_order(
        Case::new(TEE).rate([16, 32], &["patch.1.degree=[4,5]", "patch.2.degree=2", "patch.3.degree=[3,4]"]),
        2,
    );
}

#[test]
fn uneven_and_repeated_knots_keep_the_rate() {
    let graded = "{ degrees = [1, 2], knots = [[0, 0, 0.2, 1, 1], [0, 0, 0, 0.3, 0.3, 1, 1, 1]], points = [[0,0],[0.1,0],[1,0], [0,0.1],[0.1,0.1],[1,0.1], [0,0.2],[0.1,0.2],[1,0.2], [0,0.6],[0.1,0.6],[1,0.6], [0,1],[0.1,1],[1,1]] }";
    assert_order(
        Case::new(TEE.replace("box = { min = [0, 0], max = [1, 1] }", &format!("nurbs = {graded}")))
            .rate([20, 40], &[]),
        3,
    );
}

/// The data are written out by hand here, so that a wrong sign cannot cancel against a derived one.
#[test]
fn given_data_mean_what_the_manual_says() {
    let summary = Case::new(format!(
        r#"problem = {{ diffusion = "1 + x", advection = [2, "y"], reaction = 3, exact = "x^2 + y", source = "-2 - 4*x + 4*x + y + 3*(x^2 + y)" }}
        boundary = [
            {{ where = "x > 1.999", neumann = 12 }},
            {{ where = "y < 1e-9", robin = {{ coefficient = 5, value = "-(1 + x) + 5*x^2" }} }},
            {{ where = "y > 0.999", dirichlet = "x^2 + 1" }},
        ]
        {}"#,
        brick(&[0.0, 0.0], &[2.0, 1.0], "split = 2\nelements = \"2 + k\"")
    ))
    .solve(&["solver.tolerance=1e-13"]);
    assert!(number(&summary, "error.h1") < 1e-11);
    let fluxes: Vec<f64> = (0..4).map(|index| number(&summary["boundaries"][index], "flux")).collect();
    assert!(largest_difference(&fluxes, &[12.0, -4.0, 4.0, 0.0]) < 1e-10, "{fluxes:?}");
}

#[test]
fn interface_figures_shrink_with_the_mesh_and_are_all_stored() {
    let case = Case::new(TEE);
    let [coarse, fine] = ["n=8", "n=16"].map(|size| case.solve(&[size]));
    for (key, dataset, least_drop) in
        [("worst_jump.value", "jump", 8.0), ("worst_flux_imbalance.value", "flux_imbalance", 4.0)]
    {
        assert!(number(&coarse, key) > least_drop * number(&fine, key), "{key}");
        let stored = case.dataset("run.hdf", &format!("interfaces/{dataset}"));
        assert_eq!((stored.len(), stored.into_iter().fold(0.0, f64::max)), (3, number(&fine, key)));
    }
}

#[test]
fn pure_neumann_problems_have_zero_mean_or_are_refused() {
    let walls = "boundary=[{where=true,neumann='exact'}]";
    for more in [
        "solver.local=cholesky",
        "solver.local=tensor",
        "solver.method=gmres",
        "solver.preconditioner=none",
        "problem.advection=[1,'x']",
    ] {
        assert_order(Case::new(TEE).rate([8, 16], &[walls, more]), 3);
    }
    for (ranks, split) in [(0, 1), (3, 2)] {
        let case = Case::new(format!(
            "problem.source = \"cos(pi*x)\"\n{}",
            brick(&[0.0, 0.0], &[1.0, 1.0], &format!("split = {split}\nelements = \"16 + k\""))
        ));
        case.solve_on(ranks, &["boundary=[{where=true,neumann=0}]"]);
        let expected = [0.0, 0.3].map(|x: f64| (std::f64::consts::PI * x).cos() / std::f64::consts::PI.powi(2));
        assert!(largest_difference(&case.probe(&[vec![0.0, 0.2], vec![0.3, 0.9]]), &expected) < 1e-6);
        assert_fails(
            &case.run(ranks, &["run.toml", "--set", "boundary=[{where=true,neumann=0.01}]"]),
            2,
            &["incompatible", "4.0000e-2"],
        );
    }
}

#[test]
fn the_ring_has_the_error_that_geopdes_finds() {
    let case = Case::new(
        "problem.exact = \"-(x^2+y^2-1)*(x^2+y^2-4)*x*y^2\"\nmesh.elements = 9\n[[patch]]\nsector = { radii = [1, 2], angles = [0, 90] }",
    );
    assert!((number(&case.solve(&[]), "error.h1") - 8.67483e-3).abs() < 1e-8);
}

#[test]
fn surfaces_solve_the_laplace_beltrami_problem() {
    let sphere = Case::new(shipped("sphere"));
    (2..=3).for_each(|degree| assert_order(sphere.rate([12, 24], &[&format!("p={degree}")]), degree));
    assert_order(sphere.rate([12, 24], &["problem.diffusion=2 + x*z", "problem.advection=['z', 1, 0]"]), 3);
    // xz is a spherical harmonic of eigenvalue 6. Pinned poles would show, since nothing sets them.
    let harmonic = sphere.solve(&["problem.exact=x*z + 1", "problem.source=7*x*z + 1", "n=16"]);
    assert!(number(&harmonic, "error.h1") < 1e-4 && harmonic["boundaries"] == serde_json::json!([]));

    // Unfolded, a sheet with a sharp crease is a flat strip, on which s² solves the equation.
    let crease = Case::new(
        r#"problem.source = -2
        patch = [
            { mapping = { x = "u", y = "v" }, elements = 3, exact = "x^2" },
            { mapping = { x = "1 - 0.8*u", y = "v", z = "0.6*u" }, elements = 4, exact = "(1 + z/0.6)^2" },
        ]"#,
    )
    .solve(&[]);
    assert!(crease["interfaces"] == 1 && number(&crease, "error.h1") < 1e-9);
}

/// Such a patch is solved through sparse factors, without a dense Schur complement.
#[test]
fn long_thin_patches_reproduce_a_polynomial() {
    let case = Case::new(format!(
        "problem.exact = \"x^2*y^2 + x*y^2\"\nsolver.tolerance = 1e-12\n{}",
        brick(&[0.0, 0.0], &[6.0, 0.09], "split = 3\nelements = [\"400 + k\", 2]")
    ));
    for settings in [
        &[][..],
        &["problem.advection=[1,2]"],
        &["solver.preconditioner=master-neumann", "coupling.masters=['1.1','1.3','1.5','1.7','1.9']"],
    ] {
        let summary = case.solve(settings);
        assert!(number(&summary, "error.h1") < 1e-7, "{settings:?}: {}", summary["error"]);
        assert!(number(&summary, "flops.factorization") < 9.0 * 800_f64.powi(3) / 3.0);
    }
}

#[test]
fn a_reaction_in_a_small_spot_holds_a_neumann_problem() {
    let patch = brick(&[0.0, 0.0], &[1.0, 1.0], "elements = 60");
    let case = Case::new(format!(
        "problem = {{ exact = 7, reaction = \"if(abs(x - 0.25) < 0.01 and abs(y - 0.5) < 0.01, 1000, 0)\" }}\n{patch}"
    ));
    case.solve(&["boundary=[{where=true,neumann=0}]"]);
    assert!(largest_difference(&case.probe(&[vec![0.9, 0.9]]), &[7.0]) < 1e-9);
}

#[test]
fn the_size_of_the_data_does_not_matter() {
    let case = Case::new(TEE.replace("problem.exact", "problem.source"));
    case.solve(&["problem.source=1"]);
    let expected = case.solution();
    for size in [1e-200, 1e200] {
        case.solve(&[&format!("problem.source={size:e}")]);
        assert!(
            largest_difference(&case.solution().iter().map(|value| value / size).collect::<Vec<_>>(), &expected)
                < 1e-10
        );
    }
}

#[test]
fn closed_rings_couple_wherever_their_seams_lie() {
    let rings = Case::new(
        r#"parameters.n = 8
        problem.exact = "sin(x) * exp(y/2)"
        patch = [
            { sector = { radii = [0, 1], angles = [0, 360] }, elements = ["n", "4*n"] },
            { sector = { radii = [1, 2], angles = [0, 360] }, elements = ["n", "6*n"] },
            { sector = { radii = [2, 3], angles = [0, 360] }, split = [1, 2], elements = ["n", "4*n"] },
        ]"#,
    );
    for masters in ["coupling.masters=[1,2,3]", "coupling.masters=[3,2,1]"] {
        assert_order(rings.rate([12, 24], &[masters]), 3);
        assert_order(rings.rate([12, 24], &[masters, "patch.2.sector.angles=[90,450]"]), 3);
    }
}
