//! Awkward shapes: spirals, folds, Bézier segments and slivers.

use crate::common::support::*;

#[test]
fn projections_stay_on_the_right_turn_of_a_spiral() {
    let case = Case::new(fault("spiral-24-turns.toml"));
    for settings in [&[][..], &["patch.2.elements=[3,384]", "coupling.masters=[2]"]] {
        let summary = case.solve(settings);
        assert!(summary["interfaces"] == 1 && number(&summary, "error.l2") < 1e-8, "{}", summary["error"]);
        // The solution's H1 norm is 65, so the default tolerance alone leaves about 1e-8 in that norm.
        assert!(number(&case.solve(&[settings, &["solver.tolerance=1e-12"]].concat()), "error.h1") < 1e-8);
    }
}

#[test]
fn probe_finds_points_on_every_turn_of_a_spiral() {
    let case = Case::new(fault("spiral-probe.toml"));
    case.solve(&[]);
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let mut points: Vec<Vec<f64>> = fault("spiral-probe.csv").lines().skip(1).map(row).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (u, v) = (0.1 + 0.8 * random.f64(), random.f64());
        let (radius, (sin, cos)) = (1.0 + 0.2 * u + 6.0 * v, (48.0 * std::f64::consts::PI * v).sin_cos());
        points.push(vec![radius * cos, radius * sin]);
    }
    let expected: Vec<f64> = points.iter().map(|point| point[0] + 2.0 * point[1]).collect();
    assert!(largest_difference(&case.probe(&points), &expected) < 1e-8);
}

#[test]
fn check_and_solve_agree_on_a_fold_whatever_the_mesh() {
    let corner = fault("fold-check-passes.toml");
    // The Jacobian of this one is negative only in a narrow band inside.
    let band = "[[patch]]\nmapping = { x = '(u - 0.3)^3 - 0.001*u', y = 'v', spans = 1 }\n";
    for config in [corner.clone(), format!("{corner}extrude = [0, 1]\n"), band.into()] {
        for elements in ["mesh.elements=1", "mesh.elements=8", "mesh.elements=20"] {
            for command in [&["check", "run.toml"][..], &["run.toml"]] {
                assert_fails(&Case::new(&config).run(0, &[command, &["--set", elements]].concat()), 2, &["is folded"]);
            }
        }
    }
    // A straight corner, printed with six digits.
    let straight = Case::new(corner.replace("0.49, 0.49", "0.333333, 0.666666"));
    for elements in ["mesh.elements=1", "mesh.elements=200"] {
        assert!((number(&straight.solve(&[elements]), "measure") - 0.5).abs() < 1e-5);
    }
}

#[test]
fn bezier_segments_are_one_patch_where_they_meet() {
    let segments = fault("bezier-segments.toml");
    let summary = Case::new(&segments).solve(&["problem.exact=x^3*y"]);
    assert!((number(&summary, "measure") - 2.0).abs() < 1e-12 && number(&summary, "error.h1") < 1e-10);
    let torn = Case::new(segments.replacen("[1, 0], [1, 0]", "[1, 0], [1.1, 0]", 1));
    assert_fails(&torn.run(0, &["run.toml"]), 2, &["the knot 0.5", "1.00e-1 apart", "a patch of its own"]);

    // Half a ring in two arcs, of which the second has all its weights tripled.
    let arcs = Case::new(
        r#"parameters.s = "sqrt(0.5)"
        [[patch]]
        [patch.nurbs]
        degrees = [1, 2]
        knots = [[0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 2, 2, 2]]
        points = [[1, 0], [2, 0], [1, 1], [2, 2], [0, 1], [0, 2], [0, 1], [0, 2], [-1, 1], [-2, 2], [-1, 0], [-2, 0]]
        weights = [1, 1, "s", "s", 1, 1, 3, 3, "3*s", "3*s", 3, 3]"#,
    );
    assert!((number(&arcs.check(&[]), "measure") - 1.5 * std::f64::consts::PI).abs() < 1e-9);
}

#[test]
fn a_sliver_of_a_span_is_named_and_solved() {
    let case = Case::new(fault("sliver-span.toml"));
    assert_warns(&case.solve(&[]), &["patch `1`", "span of width 1.0e-9 at v"]);
    // Round-off decides here whether the residual ever meets the tolerance, so one run would be luck.
    for width in ["e=1e-9", "e=1.3e-9", "e=2e-9", "e=3e-9", "e=5e-9"] {
        for way in ["solver.preconditioner=two-level", "solver.preconditioner=direct", "solver.method=gmres"] {
            assert!(number(&case.solve(&[width, way]), "error.h1") < 1.1e-4, "{width}, {way}");
        }
    }
}

#[test]
fn the_gradient_is_right_beside_a_corner_that_is_revolved_about_itself() {
    let case = Case::new(
        "problem = { exact = 'sin(x + 0.3) * cos(y + 2*z)', reaction = 1 }\nmesh.elements = [4, 4, 8]\n\
         boundary = [{ where = true, neumann = 'exact' }]\nprobe = [{ at = [1e-5, 1.000002, 1e-5] }]\n\
         [[patch]]\nquad = [[0, 1], [1, 0], [2, 1], [1, 2]]\nrevolve.angles = [0, 90]",
    );
    let halves = "patch.1.split=[1, 1, 2]";
    for (ranks, setting) in [(0, "patch.1.revolve.angles=[0, 360]"), (0, "solver.local=tensor"), (2, halves)] {
        let summary = case.solve_on(ranks, &[setting]);
        assert_near(number(&summary, "probes.1.du_dx"), 0.3f64.cos() * 1f64.cos(), 0.02);
        assert_near(number(&summary, "probes.1.du_dz"), -2.0 * 0.3f64.sin() * 1f64.sin(), 0.02);
    }
}
