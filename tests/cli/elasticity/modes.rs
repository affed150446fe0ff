//! Natural modes against exact and published values.

use crate::common::solids::*;
use crate::common::support::*;
use std::f64::consts::PI;

#[track_caller]
fn assert_values(found: &serde_json::Value, expected: &[f64], share: f64) {
    assert_eq!(numbers(found).len(), expected.len());
    for (found, &expected) in numbers(found).into_iter().zip(expected) {
        assert_near(found, expected, share);
    }
}

/// Also asserts that five ranks find the same as one.
#[track_caller]
fn on_any_ranks(case: &Case, settings: &[&str]) -> serde_json::Value {
    let (five, one) = (case.solve_on(5, settings), case.solve(settings));
    assert_values(&five["eigenvalues"], &numbers(&one["eigenvalues"]), 1e-9);
    assert_eq!(one["warnings"], serde_json::json!([]));
    one
}

#[test]
fn the_l_shape_has_its_five_values_with_every_solver() {
    let case = Case::new(shipped("l-shape-modes"));
    let summary = on_any_ranks(&case, &[]);
    assert_values(&summary["eigenvalues"], &[9.6397238440, 15.19725193, 2.0 * PI * PI, 29.5214811, 31.9126360], 1e-5);
    assert!(
        summary["preconditioner"] == "direct"
            && summary.get("frequencies").is_none()
            && summary.get("balance").is_none()
    );
    let shapes = case.dataset("run.hdf", "modes/shapes");
    for (ranks, setting) in [(0, "solver.local=tensor"), (2, "solver.preconditioner=two-level")] {
        assert_values(&case.solve_on(ranks, &[setting])["eigenvalues"], &numbers(&summary["eigenvalues"]), 1e-8);
        assert!(largest_difference(&case.dataset("run.hdf", "modes/shapes"), &shapes) < 1e-4);
    }
}

#[test]
fn each_repeated_value_of_a_cube_is_found() {
    let cube = brick(&[0.0; 3], &[PI; 3], "split = 2\ndegree = 4\nelements = '4 + mod(k, 2)'");
    let case = Case::new(format!("modes.count = 17\nproblem = {{ diffusion = 6, capacity = 3 }}\n{cube}"));
    let sums = [(3.0, 1), (6.0, 3), (9.0, 3), (11.0, 3), (12.0, 1), (14.0, 6)];
    let expected: Vec<f64> = sums.into_iter().flat_map(|(sum, count)| vec![2.0 * sum; count]).collect();
    assert_values(&on_any_ranks(&case, &[])["eigenvalues"], &expected, 1e-4);
    assert_values(&case.solve(&["patch.1.elements=4"])["eigenvalues"], &expected, 1e-4);
}

#[test]
fn a_value_may_be_repeated_more_often_than_a_block_is_wide() {
    let squares: String = (0..11).map(|k| brick(&[f64::from(9 * k), 0.0], &[f64::from(9 * k) + PI, PI], "")).collect();
    let summary = Case::new(format!("modes.count = 14\n{squares}")).solve(&[]);
    assert_values(&summary["eigenvalues"], &[&[2.0; 11][..], &[5.0; 3]].concat(), 1e-4);
    // Here it is the only value, so the first block leads nowhere.
    let single = Case::new(format!("modes.count = 10\nmesh = {{ degree = 2, elements = 1 }}\n{squares}")).solve(&[]);
    assert_values(&single["eigenvalues"], &[20.0 / (PI * PI); 10], 1e-12);
}

#[test]
fn a_free_body_has_six_zeros_and_then_its_modes() {
    // A bar of length 10 and section 0.2 × 0.3 bends at (4.73004 / L)² √(E I / (ρ A)) / 2π, less a little for shear.
    let bar = brick(&[0.0; 3], &[10.0, 0.2, 0.3], "split = [5, 1, 1]\nelements = ['4 + k', '1 + mod(k, 2)', 1]");
    let case = Case::new(format!("{STEEL}density = 7850\n[modes]\ncount = 9\n{bar}"));
    let bending =
        |root: f64, height: f64| (root / 10.0).powi(2) * height * (210e9 / 7850.0 / 12.0_f64).sqrt() / (2.0 * PI);
    let expected = [&[0.0; 6][..], &[bending(4.73004, 0.2), bending(4.73004, 0.3), bending(7.85320, 0.2)]].concat();
    assert_values(&on_any_ranks(&case, &[])["frequencies"], &expected, 5e-3);
    for mode in ["1", "6"] {
        let stress = case.columns(&["run.hdf", "--mode", mode], &[vec![3.0, 0.1, 0.3]], &["von_mises"]);
        assert!(stress[0] < 1e-3, "{stress:?}");
    }
    assert_values(&case.solve(&["modes.count=4"])["frequencies"], &[0.0; 4], 0.0);

    // A free square has Lamé's mode of pure shear, with ω² = 2 π² μ / (ρ L²).
    let square = brick(&[0.0; 2], &[1.0; 2], "split = 2\nelements = '4 + k'");
    let found = Case::new(format!("{SOLID}density = 2\n[modes]\ncount = 9\n{square}")).solve(&[]);
    assert!(
        numbers(&found["eigenvalues"]).iter().any(|value| (value * 2.6 / (PI * PI) - 1.0).abs() < 1e-6),
        "{}",
        found["eigenvalues"]
    );
}

#[test]
fn the_tapered_membrane_of_nafems_is_met_whatever_its_data() {
    let case = Case::new(shipped("nafems-fv32"));
    let summary = case.solve(&[]);
    assert_values(&summary["frequencies"], &[44.623, 130.03, 162.70, 246.05, 379.90, 391.44], 1e-3);
    let shapes = case.dataset("run.hdf", "modes/shapes");
    let loaded = case.solve(&["problem.source=[1e9, 0]", "problem.thermal_strain=1", "boundary.1.dirichlet=[1, 2]"]);
    assert!(loaded["frequencies"] == summary["frequencies"] && case.dataset("run.hdf", "modes/shapes") == shapes);
    let table = case.run(0, &["study", "run.toml", "--vary", "modes.count=1,2", "--csv"]).stdout;
    assert!(
        table.contains("status,frequency_1,frequency_2,frequency_1.order,") && table.contains(",ok,44.6"),
        "{table}"
    );
}

#[test]
fn frequencies_go_inversely_with_size_from_micrometres_to_kilometres() {
    let frequencies = |size: f64| {
        let plate = brick(&[3.0 * size, 0.0], &[7.0 * size, size], "split = [2, 1]\nelements = '4 + k'");
        let found = Case::new(format!("{STEEL}density = 7850\n[modes]\ncount = 8\n{plate}")).solve(&[]);
        serde_json::json!(numbers(&found["frequencies"]).iter().map(|frequency| frequency * size).collect::<Vec<_>>())
    };
    for size in [1e-7, 1e4] {
        assert_values(&frequencies(size), &numbers(&frequencies(1.0)), 1e-9);
    }
}

#[test]
fn materials_a_thousandfold_apart_give_the_root_of_their_equation() {
    // A rod of two halves, insulated all round: √(ν c) tan(√(λ c / ν)) of one half and of the other add up to zero.
    let half = |x: f64, more: &str| brick(&[x, 0.0], &[x + 1.0, 0.01], more);
    let rod = half(0.0, "elements = [16, 1]") + &half(1.0, "diffusion = 1000\ncapacity = 4\nelements = [5, 2]");
    let values =
        numbers(&Case::new(format!("modes.count = 4\n{rod}{}", on(&[], "neumann = 0"))).solve(&[])["eigenvalues"]);
    let sum = |value: f64| {
        value.sqrt().sin() * (0.004 * value).sqrt().cos()
            + 4000_f64.sqrt() * value.sqrt().cos() * (0.004 * value).sqrt().sin()
    };
    assert!(values[0] == 0.0 && values[3] < (3.0 * PI).powi(2));
    assert!(values[1..].iter().all(|value| sum(value * 0.99999) * sum(value * 1.00001) < 0.0), "{values:?}");
}

#[test]
fn a_search_goes_on_from_its_partial_result() {
    let case = Case::new(shipped("l-shape-modes"));
    let whole = case.solve(&[]);
    let stopped =
        case.run(2, &["run.toml", "--set", "solver.max_iterations=6", "--set", "solver.preconditioner=direct"]);
    assert_fails(&stopped, 3, &["max_iterations", "run.partial.hdf"]);
    let resumed = case.json(3, &["run.toml", "--restart", "run.partial.hdf"], &[]);
    assert_values(&resumed["eigenvalues"], &numbers(&whole["eigenvalues"]), 1e-8);
    assert!(number(&resumed, "iterations") < number(&whole, "iterations") - 2.0);
}

#[test]
fn what_modes_cannot_serve_is_refused() {
    let case = Case::new(format!("modes.count = 4\n{}", brick(&[0.0; 2], &[1.0; 2], "degree = 2\nelements = 2")));
    // These four are all that the mesh has.
    assert_values(&case.solve(&[])["eigenvalues"], &[20.0, 50.0, 50.0, 80.0], 1e-10);
    for (setting, words) in [
        ("modes.count=5", &["`modes.count`", "only 4 modes"][..]),
        ("modes.count=0", &["`modes.count`", "from 1"]),
        ("problem.advection=[1, 0]", &["`problem.advection`", "[modes]"]),
        ("problem.reaction=x-0.5", &["`problem.reaction`", "0 or more"]),
        ("boundary=[{sides='1:u0', robin={coefficient=-0.1}}]", &["coefficient`", "0 or more"]),
        ("problem.capacity=x-0.5", &["`problem.capacity`", "positive"]),
    ] {
        assert_fails(&case.run(2, &["run.toml", "--set", setting]), 2, words);
    }
}
