//! The paper's seven test cases, against the paper and against an independent implementation.

use crate::common::support::*;

const ROLES: [(&str, &[&str]); 3] = [
    ("(a)", &["coupling.masters=[1,3]"]),
    ("(b)", &[]),
    ("(c)", &["coupling.masters=[1,2,3,4]", "interface=[{master='4:v1',slave='1:v0'}]"]),
];

/// The overrides for a row of the reference table.
fn settings(case: &str, variant: &str, degree: &str, n: &str) -> Vec<String> {
    let mut settings = vec![format!("n={n}")];
    match degree.split_once('/') {
        Some((first, second)) => settings.extend([format!("p1={first}"), format!("p2={second}"), "shrinking=0".into()]),
        None => settings.push(format!("p={degree}")),
    }
    match (case, variant.split_once(' ')) {
        ("1", _) => settings.push(format!(
            "variant={}",
            ["balanced", "master-refined", "slave-refined"].iter().position(|name| *name == variant).unwrap()
        )),
        ("2", _) => settings
            .push(if variant.contains("rbf") { "coupling.radius=1" } else { "coupling.transfer=closest" }.into()),
        ("4", Some((gamma, roles))) => settings.extend(
            ROLES
                .iter()
                .find(|entry| entry.0 == roles)
                .unwrap()
                .1
                .iter()
                .chain([&gamma])
                .map(|setting| setting.to_string()),
        ),
        _ => {}
    }
    settings
}

#[test]
fn the_reference_values_are_met() {
    let table = std::fs::read_to_string(repository("tests/fixtures/reference.csv")).unwrap();
    for row in table.lines().skip(1) {
        let [case, variant, degree, n, dofs, skeleton, error, _, master_neumann, two_level] =
            row.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let (run, settings) = (Case::new(shipped(&format!("case{case}"))), settings(case, variant, degree, n));
        let solve = |more: &[&str]| {
            let own = settings.iter().map(String::as_str).chain(["output.samples=0"]);
            run.solve(&own.chain(more.iter().copied()).collect::<Vec<_>>())
        };
        let summary = solve(&[TWO_LEVEL]);
        assert_eq!([summary["dofs"].to_string(), summary["skeleton_dofs"].to_string()], [dofs, skeleton], "{row}");
        assert!((number(&summary, "error.broken") / error.parse::<f64>().unwrap() - 1.0).abs() < 1e-3, "{row}");
        // In case 4, round-off or a change in the eleventh digit of γ moves Bi-CGStab's count: from 9 to 12, or on a
        // plateau from 10 to 16.
        let iterations = |preconditioner: &str| {
            let Some((gamma, _)) = variant.split_once(' ').filter(|_| case == "4") else {
                return number(&solve(&[preconditioner]), "iterations");
            };
            let runs = if variant == "gamma=1.8 (a)" { 25 } else { 5 };
            let count = |digit| number(&solve(&[preconditioner, &format!("{gamma}+{digit}e-11")]), "iterations");
            let mut counts: Vec<f64> = (0..runs).map(count).collect();
            counts.sort_by(f64::total_cmp);
            counts[runs / 2]
        };
        let found = iterations(TWO_LEVEL);
        assert!(found <= two_level.parse::<f64>().unwrap() + 3.0, "{row}: {found}");
        if let Ok(expected) = master_neumann.parse::<f64>() {
            let found = iterations(MASTER_NEUMANN);
            assert!((found - expected).abs() <= 2.0, "{row}: {found}");
        }
    }
}

const TWO_LEVEL: &str = "solver.preconditioner=two-level";
const MASTER_NEUMANN: &str = "solver.preconditioner=master-neumann";

#[test]
fn case_2_has_plateaus_for_fixed_gaps_and_full_order_for_shrinking_ones() {
    let case = Case::new(shipped("case2"));
    let mut plateaus = Vec::new();
    for (degrees, paper) in [(["p1=5", "p2=3"], [7, 8]), (["p1=4", "p2=3"], [6, 8]), (["p1=6", "p2=5"], [7, 7])] {
        let solve = |n: &str| case.solve(&[degrees[0], degrees[1], "shrinking=0", MASTER_NEUMANN, n]);
        let [coarse, fine] = ["n=32", "n=48"].map(|n| number(&solve(n), "error.broken"));
        assert!(fine > 0.8 * coarse, "{degrees:?}");
        plateaus.push(fine);
        assert!(
            ["n=8", "n=16"]
                .into_iter()
                .zip(paper)
                .all(|(n, paper)| number(&solve(n), "iterations") <= f64::from(paper + 1)),
            "{degrees:?}"
        );
    }
    assert!(plateaus[0] > 1.5 * plateaus[1] && plateaus[1] > 5.0 * plateaus[2]);
    for (degree, transfer) in [(2, "rbf"), (3, "rbf"), (3, "closest"), (5, "closest")] {
        assert!(
            case.rate([16, 32], &[&format!("p={degree}"), &format!("coupling.transfer={transfer}")])
                > f64::from(degree) - 0.1
        );
    }
    let [rbf, closest] = ["rbf", "closest"].map(|transfer| {
        number(&case.solve(&["p=5", "n=32", &format!("coupling.transfer={transfer}")]), "error.broken")
    });
    assert!(rbf < 2.0 * closest);
}

#[test]
fn smooth_cases_have_order_p_and_singular_ones_that_of_their_regularity() {
    for (name, sizes, setting, range) in [
        ("case1", [32, 64], "p=3", 2.9..3.4),
        ("case3", [16, 32], "p=4", 3.9..4.6),
        ("case6", [8, 12], "p=2", 1.9..2.6),
        ("case4", [15, 30], "gamma=0.6", 0.55..0.7),
        ("case4", [30, 60], "gamma=1.8", 1.7..2.0),
        ("case7", [4, 8], "beta=2/3", 0.6..0.75),
        ("case7", [4, 8], "beta=5/3", 1.55..1.9),
    ] {
        let rate = Case::new(shipped(name)).rate(sizes, &[setting]);
        assert!(range.contains(&rate), "{name}, {setting}: {rate}");
    }
}

#[test]
fn cases_4_and_5_need_no_more_iterations_than_in_the_paper() {
    for (gamma, paper) in [("gamma=0.1", 11.0), ("gamma=0.4", 11.0), ("gamma=0.6", 11.0), ("gamma=1.8", 5.0)] {
        let summary = Case::new(shipped("case4")).solve(&[gamma, "n=15", MASTER_NEUMANN]);
        assert!(summary["dofs"] == 2690 && number(&summary, "iterations") <= paper, "{gamma}");
    }
    let summary = Case::new(shipped("case5")).solve_on(9, &[MASTER_NEUMANN]);
    assert!(summary["interfaces"] == 12 && number(&summary, "iterations") <= 25.0);
}

#[test]
fn both_patch_solvers_and_both_krylov_methods_agree_on_every_case() {
    for number in 1..=7 {
        let case = Case::new(shipped(&format!("case{number}")));
        case.solve(&["solver.tolerance=1e-12"]);
        let expected = case.solution();
        let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
        for (ranks, setting) in [(3, "solver.local=tensor"), (0, "solver.method=gmres")] {
            case.solve_on(ranks, &["solver.tolerance=1e-12", setting]);
            assert!(largest_difference(&case.solution(), &expected) < 1e-8 * size, "case {number}, {setting}");
        }
    }
}
