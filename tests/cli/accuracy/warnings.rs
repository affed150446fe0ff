//! Runs that are valid but plainly wrong get a warning, and good ones get none.

use crate::common::support::*;
use std::f64::consts::PI;

fn case(name: &str) -> Case {
    Case::new(fault(&format!("warnings/{name}.toml")))
}

#[test]
fn a_forgotten_side_is_named() {
    let config = fault("warnings/t4-insulated-side-omitted.toml");
    assert_warns(&Case::new(&config).check(&[]), &["`plate:u0`", "held at 0"]);
    let mended = Case::new(config.replacen("[[boundary]]", "[[boundary]]\nwhere = true\nneumann = 0\n[[boundary]]", 1));
    let summary = mended.solve(&["mesh.accuracy=1e-4"]);
    assert_quiet(&summary);
    assert_near(mended.probe(&[vec![0.6, 0.2]])[0], 18.25376, 1e-5);
}

#[test]
fn entries_that_a_later_one_replaces_are_named() {
    let summary = case("catch-all-last").solve_on(3, &[]);
    assert_warns(&summary, &["line 19", "`gypsum:u0` has no effect", "boundary.3"]);
    assert_warns(&summary, &["line 22", "`brick:u1` has no effect", "boundary.3"]);
    let last = "[[boundary]]\nwhere = true\nneumann = 0\n";
    let config = fault("warnings/catch-all-last.toml").replace(last, "").replacen(
        "[[boundary]]",
        &format!("{last}[[boundary]]"),
        1,
    );
    let summary = Case::new(config).solve(&[]);
    assert_quiet(&summary);
    assert_near(fluxes(&summary)[1], 19.846, 1e-4);
}

#[test]
fn a_source_between_the_quadrature_points_is_found() {
    let case = case("point-source");
    for elements in ["mesh.elements=16", "mesh.elements=17", "mesh.elements=3"] {
        let coarse = case.json(0, &["run.toml"], &[elements]);
        assert_warns(&coarse, &["too coarse"]);
        assert_near(fluxes(&coarse)[0], 0.01, 1e-4);
        let summary = case.solve(&[elements, "mesh.accuracy=1e-2"]);
        assert_quiet(&summary);
        assert_near(fluxes(&summary)[0], 0.01, 1e-4);
    }
    assert_near(fluxes(&case.solve(&["problem.source=if(x^2 + y^2 < 1e-6, 1, 0)"]))[0], -PI * 1e-6, 1e-4);
    let load = "boundary=[{sides='1:v0', neumann='exp(-(x - 3)^2)'}]";
    assert_near(fluxes(&case.solve(&["problem.source=0", load]))[0], PI.sqrt(), 1e-4);
}

#[test]
fn a_well_that_the_mesh_does_not_resolve_is_found() {
    let case = case("well");
    for size in ["n=8", "n=16"] {
        assert_warns(&case.solve(&[size]), &["too coarse", "`aquifer`"]);
    }
    let remedy = remedies(&assert_warns(&case.solve(&[]), &["too coarse"]));
    let summary = case.solve(&with_remedies(&[], &remedy));
    assert_quiet(&summary);
    assert_near(number(&summary, "solution.min.value"), -12.7425, 1e-4);
}

#[test]
fn a_layer_that_makes_the_solution_swing_is_found() {
    let case = case("advection-layer");
    let summary = case.solve(&[]);
    assert_warns(&summary, &["too coarse", "(0.9375,"]);
    assert_near(number(&summary, "solution.min.value"), -6.4, 1e-2);
    let summary = case.solve(&["mesh.accuracy=1e-3"]);
    assert_quiet(&summary);
    assert!(
        number(&summary, "solution.min.value").abs() < 1e-4
            && (number(&summary, "solution.max.value") - 1.0).abs() < 1e-9
    );
    assert!(case.probe(&[vec![0.5, 0.1], vec![0.89, 0.1]]).iter().all(|u| u.abs() < 1e-5));
}

#[test]
fn modes_that_the_mesh_does_not_resolve_are_found() {
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], ""));
    assert_quiet(&case.solve(&["modes.count=6"]));
    assert_warns(&case.solve(&["modes.count=60"]), &["too coarse for the highest mode"]);
}

#[test]
fn a_gap_between_named_sides_is_meant() {
    for split in [1, 2] {
        let plates = brick(&[0.0, 0.0], &[1.0, 1.0], "name = 'a'") + &brick(&[1.01, 0.0], &[2.0, 1.0], "name = 'b'");
        let case = Case::new(format!("mesh.split = {split}\n{plates}"));
        let rules = |sides: &str| format!("boundary=[{{where=true, dirichlet=0}}, {{sides={sides}, neumann=1}}]");
        assert_quiet(&case.json(3, &["check", "run.toml"], &[&rules("['a:u1', 'b:u0']")]));
        let summary = case.json(3, &["check", "run.toml"], &[&rules("['a:u1']")]);
        assert_warns(&summary, &["apart, so both are outer boundaries"]);
        assert_warns(&summary, &[if split == 1 { "touches no other" } else { "2 separate bodies" }]);
    }
}

#[test]
fn a_shipped_config_warns_only_if_its_comment_says_why() {
    for entry in std::fs::read_dir(repository("configs")).unwrap() {
        let path = entry.unwrap().path();
        // Its factors would take 6 GB, which a laptop may not have.
        let settings: &[&str] = if path.ends_with("strong-scaling.toml") { &["solver.local=tensor"] } else { &[] };
        let config = std::fs::read_to_string(&path).unwrap();
        let summary = Case::new(&config).json(0, &["run.toml", "--no-output"], settings);
        let warnings = summary["warnings"].as_array().unwrap();
        assert_eq!(!warnings.is_empty(), config.contains("# It warns"), "{path:?}: {warnings:?}");
    }
}
