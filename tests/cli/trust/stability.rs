//! States that solve the equations but that no body would keep, and supports that hardly hold.

use crate::common::support::*;
use serde_json::Value;
use std::f64::consts::PI;

fn says(summary: &Value, word: &str) -> bool {
    summary["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(word))
}

/// Checks that a setting is called unstable just beyond its `critical` value, and not just short of it.
#[track_caller]
fn assert_turns_unstable(case: &Case, ranks: usize, key: &str, critical: f64, settings: &[&str]) {
    for factor in [0.98, 1.02] {
        let setting = format!("{key}={}", factor * critical);
        let summary = case.solve_on(ranks, &[settings, &[&setting]].concat());
        assert_eq!(
            [says(&summary, "is unstable"), says(&summary, "unstable")],
            [factor > 1.0; 2],
            "{setting} {settings:?}"
        );
    }
}

#[test]
fn a_runaway_is_warned_of_just_where_it_begins() {
    let case = Case::estimating(job("runaway"));
    assert_warns(&case.solve(&[]), &["unstable", "negative reaction"]);
    for (ranks, settings) in [(2, &[][..]), (0, &["solver.local=tensor"]), (0, &["problem.source=0"])] {
        assert_turns_unstable(&case, ranks, "problem.reaction", -PI * PI / 4.0, settings);
    }
}

#[test]
fn advection_that_carries_the_heat_away_delays_the_runaway() {
    // With both ends held, the lowest eigenvalue is π² + b² / 4.
    let case = Case::estimating(job("runaway"));
    let held = "boundary=[{where=true,neumann=0},{sides=['a:u0','b:u1'],dirichlet=0}]";
    for speed in [2.0, -10.0_f64] {
        let advection = format!("problem.advection=[{speed},0]");
        assert_turns_unstable(&case, 0, "problem.reaction", -PI * PI - speed * speed / 4.0, &[held, &advection]);
    }
}

#[test]
fn a_negative_robin_coefficient_can_be_unstable_too() {
    // u = x meets u′ + c u = 0 at x = 1 for c = −1.
    let case = Case::new(format!(
        "parameters.c = 0\nproblem.source = 1\n{}[[boundary]]\nwhere = true\nneumann = 0\n\
         [[boundary]]\nsides = ['a:u0']\ndirichlet = 0\n[[boundary]]\nsides = ['a:u1']\nrobin = {{ coefficient = 'c', value = 0 }}",
        brick(&[0.0; 2], &[1.0, 0.3], "name = 'a'")
    ));
    assert_turns_unstable(&case, 0, "parameters.c", -1.0, &[]);
    assert_turns_unstable(&case, 0, "parameters.c", -1.0, &["patch.1.split=[2,1]", "patch.1.elements='4+k'"]);
}

#[test]
fn a_small_hot_spot_is_found_among_stable_modes() {
    // A well of width w and depth V in a bed of reaction α binds a mode if k tan(k w / 2) > √α, for k² = V.
    let case = Case::new(format!(
        "parameters.V = 0\n[problem]\nsource = 1\nreaction = 400\n{}{}{}[[boundary]]\nwhere = true\nneumann = 0",
        brick(&[-0.5, 0.0], &[-0.005, 0.1], "elements = [16, 2]"),
        brick(&[-0.005, 0.0], &[0.005, 0.1], "elements = 2\nreaction = '-V'"),
        brick(&[0.005, 0.0], &[0.5, 0.1], "elements = [16, 2]"),
    ));
    assert_turns_unstable(&case, 0, "parameters.V", 3870.0, &[]);
}

#[test]
fn a_helmholtz_problem_is_solved_with_a_warning() {
    for split in [1, 2] {
        let patch = brick(&[0.0; 2], &[1.0; 2], &format!("split = {split}\nelements = '16 + k'"));
        let case = Case::new(format!(
            "problem = {{ exact = 'sin(9*x + 12*y)', reaction = -225 }}\n{patch}[[boundary]]\nwhere = true\ndirichlet = 'exact'"
        ));
        let summary = case.solve(&[]);
        assert_warns(&summary, &["is unstable", "Helmholtz"]);
        assert!(number(&summary, "error.l2") < 2e-3, "{}", summary["error"]);
    }
}

#[test]
fn slip_on_an_approximate_circle_is_warned_of() {
    let case = Case::estimating(job("slip-on-mapping"));
    assert_warns(&case.solve(&[]), &["nearly slide", "`mapping`", "`sector`"]);
    let stationary =
        job("slip-on-mapping").replace("[modes]\ncount=3", "[[boundary]]\nsides = ['a:u1']\npressure = 1e6");
    assert_warns(&Case::new(stationary).solve(&[]), &["nearly slide"]);

    let with_shape = |shape: &str| {
        let config = job("slip-on-mapping");
        Case::new(config.replace(config.lines().find(|line| line.starts_with("mapping")).unwrap(), shape)).solve(&[])
    };
    let exact = with_shape("sector = { radii = [0.02, 0.04], angles = [0, 360] }");
    assert!(numbers(&exact["frequencies"])[0] == 0.0 && !says(&exact, "slide"), "{exact}");
    // An oval bore really holds the rotation.
    let oval = with_shape("mapping = { x = '0.024 * (1 + u) * cos(2*pi*v)', y = '0.02 * (1 + u) * sin(2*pi*v)' }");
    assert!(numbers(&oval["frequencies"])[0] > 900.0 && !says(&oval, "slide"), "{oval}");
}
