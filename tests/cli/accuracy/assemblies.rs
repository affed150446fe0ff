//! Real assemblies, whose materials differ by orders of magnitude, against published and converged values.

use crate::common::support::*;
use serde_json::{Value, json};

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found / expected - 1.0).abs() <= relative, "{found} against {expected}");
}

fn quiet(summary: Value) -> Value {
    assert_eq!(summary["warnings"], json!([]));
    summary
}

#[test]
fn iso_10211_case_2_is_met_on_coarse_and_fine_meshes() {
    let case = Case::new(shipped("iso10211-2"));
    let millimetres = [
        [0.0, 47.5],
        [500.0, 47.5],
        [0.0, 41.5],
        [15.0, 41.5],
        [500.0, 41.5],
        [0.0, 36.5],
        [15.0, 36.5],
        [0.0; 2],
        [500.0, 0.0],
    ];
    let points = millimetres.map(|point| point.map(|length| length / 1000.0).to_vec());
    for settings in [&["n=8"][..], &["n=128", "output.samples=0"], &["solver.local=tensor"]] {
        let summary = quiet(case.solve(settings));
        assert!(largest_difference(&fluxes(&summary), &[0.0, -9.5, 9.5]) < 0.1, "{settings:?}");
        let temperatures = case.probe(&points);
        assert!(
            largest_difference(&temperatures, &[7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3]) < 0.1,
            "{temperatures:?}"
        );
    }
    let report = case.run(9, &["run.toml"]).stdout;
    assert!(report.contains("9.499 in, 9.499 out, 0 from sources") && !report.contains("flux imbalance"), "{report}");
}

#[test]
fn iso_10211_case_4_is_met() {
    let case = Case::new(shipped("iso10211-4"));
    let summary = quiet(case.solve_on(3, &["solver.local=tensor"]));
    assert_near(number(&summary, "balance.inflow"), 0.540, 0.01);
    assert_near(number(&summary, "balance.outflow"), 0.540, 0.01);
    let face: Vec<_> =
        (0..441).map(|i| vec![0.4 + 0.01 * f64::from(i % 21), 0.0, 0.4 + 0.01 * f64::from(i / 21)]).collect();
    assert!((case.probe(&face).into_iter().fold(0.0, f64::max) - 0.805).abs() < 0.005);
}

#[test]
fn a_metal_strip_through_an_insulator_passes_its_heat_on() {
    let case = Case::new(fault("strip-t-junction.toml"));
    for (size, relative) in [("n=8", 2e-3), ("n=64", 2e-4)] {
        let found = fluxes(&quiet(case.solve(&[size])));
        assert_near(found[2], 3.7363, relative);
        assert_near(-found[1], found[2], 1e-8);
    }
}

#[test]
fn all_the_heat_of_a_chip_leaves_through_its_board() {
    let case = Case::new(fault("chip-on-board.toml"));
    let mut peaks = Vec::new();
    for setting in ["coupling.cuts=true", "coupling.cuts=false", "solver.preconditioner=master-neumann"] {
        assert_near(fluxes(&quiet(case.solve(&[setting, "patch.board.elements=[2000,16]"])))[1], -100.0, 1e-8);
        peaks.push(case.probe(&[vec![0.05, 0.0026]])[0]);
    }
    assert!(largest_difference(&peaks, &[peaks[0]; 3]) < 0.005 * peaks[0], "{peaks:?}");
    assert_near(fluxes(&quiet(case.solve(&[])))[1], -100.0, 1e-8);
}

#[test]
fn the_charge_on_a_coaxial_line_includes_that_of_its_corners() {
    let case = Case::new(fault("square-coax.toml"));
    for (ranks, size, relative) in [(0, "n=8", 1e-3), (5, "n=64", 5e-5)] {
        let found = fluxes(&quiet(case.solve_on(ranks, &[size])));
        assert_near(found[0], 90.615e-12, relative);
        assert_near(-found[1], found[0], 1e-8);
    }
}

#[test]
fn the_flux_of_a_twisted_bar_is_its_source() {
    let case = Case::new(fault("torsion-L.toml"));
    assert_near(fluxes(&quiet(case.solve_on(3, &[])))[0], -6.0, 1e-11);
    // Two Gauss points per element and direction integrate the cubic solution exactly.
    let gauss = |i: i32| (f64::from(i / 2) + 0.5 + (f64::from(i % 2) - 0.5) / 3_f64.sqrt()) / 16.0 - 1.0;
    let points =
        (0..64 * 64).map(|i| vec![gauss(i % 64), gauss(i / 64)]).filter(|point| point[0] < 0.0 || point[1] > 0.0);
    assert_near(case.probe(&points.collect::<Vec<_>>()).iter().sum::<f64>() / 1024.0, 0.42815, 1e-3);
}

#[test]
fn a_stiff_robin_condition_is_as_good_as_a_dirichlet_one() {
    let flat = fault("robin-stiff-nonmatching.toml");
    for config in [flat.clone(), flat.replace("elements =", "extrude = [0, 1]\nelements =")] {
        let case = Case::new(config);
        let dirichlet = case.solve(&["boundary=[{where=true,dirichlet='exact'}]"]);
        for power in [0, 3, 6, 9, 12] {
            let summary = quiet(case.solve(&[&format!("c=1e{power}")]));
            assert_near(number(&summary, "error.h1"), number(&dirichlet, "error.h1"), 0.05);
            assert_near(number(&summary, "balance.inflow"), number(&dirichlet, "balance.inflow"), 0.01);
        }
    }
}

#[test]
fn a_huge_robin_term_does_not_end_the_iteration_early() {
    let case = Case::new(fault("robin-penalty-stops-early.toml"));
    for setting in ["solver.local=cholesky", "solver.local=tensor", "solver.method=gmres", "solver.preconditioner=none"]
    {
        assert_near(fluxes(&quiet(case.solve(&[setting])))[0], -2.0, 1e-6);
        // From the series for a rectangle.
        assert!((case.probe(&[vec![1.0, 0.5]])[0] - 300.113_872).abs() < 1e-4, "{setting}");
    }
    assert_fails(&case.run(0, &["run.toml", "--set", "solver.max_iterations=1"]), 3, &["estimated", "max_iterations"]);
}

#[test]
fn an_insulator_between_good_conductors_has_its_flux() {
    let case = Case::new(fault("contrast-flux.toml"));
    // Between −1 and 1, the residuals on the two sides cancel in their sum.
    let opposite = ["boundary.2.dirichlet=-0.5", "boundary.3.dirichlet=0.5"];
    for (ranks, settings) in [(0, &[][..]), (4, &["solver.local=tensor"]), (0, &opposite)] {
        let found = fluxes(&quiet(case.solve_on(ranks, settings)));
        assert!(largest_difference(&found, &[0.0, -1.0, 1.0]) < 1e-4, "{settings:?}: {found:?}");
    }
    // The level of 300 is kept out of the products, which a reaction and a Robin side must not notice.
    let boundary = "boundary=[{where=true,dirichlet='exact'},{where='y < 1e-9',robin={coefficient=5,value='exact'}}]";
    let summary = case.solve(&["problem.exact=300 + y^2", "problem.reaction=2", boundary, "solver.tolerance=1e-13"]);
    assert!(number(&summary, "error.h1") < 1e-7, "{}", summary["error"]);
}

#[test]
fn a_residual_that_round_off_keeps_up_is_accepted() {
    let case = Case::new(fault("floating-conductor.toml"));
    for setting in ["solver.local=cholesky", "solver.local=tensor", "solver.method=gmres"] {
        let found = fluxes(&quiet(case.solve(&[setting])));
        assert!(largest_difference(&found, &[0.0, -0.499_999_75, 0.499_999_75]) < 2e-8, "{setting}: {found:?}");
    }
    // With forty orders of magnitude, round-off is all there is.
    assert_fails(&case.run(0, &["run.toml", "--set", "patch.2.diffusion=1e40"]), 3, &["no convergence"]);
}

/// `scripts/validation/walls.py --show` wrote them, each with the heat flow on a fine conforming mesh.
#[test]
fn random_walls_have_their_heat_flow() {
    for path in std::fs::read_dir(repository("tests/fixtures/walls")).unwrap().map(|entry| entry.unwrap().path()) {
        let (config, is_flat) = (std::fs::read_to_string(&path).unwrap(), path.to_str().unwrap().contains("2d-"));
        let expected: f64 =
            config.lines().next().unwrap().trim_end_matches('.').rsplit(' ').next().unwrap().parse().unwrap();
        let case = Case::new(config);
        let coarse = if is_flat { 0.02 } else { 0.03 };
        for (ranks, setting, error, defect) in [
            (0, "finer=1", coarse, 3e-3),
            (0, "solver.local=tensor", coarse, 3e-3),
            (3, "coupling.transfer=projection", coarse, 1e-7),
            (0, if is_flat { "finer=4" } else { "finer=2" }, 0.004, 3e-3),
        ] {
            println!("{path:?}, {setting}");
            let found = fluxes(&quiet(case.solve_on(ranks, &[setting])));
            assert_near(found[1], expected, error);
            assert_near(-found[2], found[1], defect);
        }
    }
}
