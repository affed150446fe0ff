//! Patches that are not watertight.

use crate::common::support::*;

#[test]
fn shrinking_gaps_keep_the_order_in_3d_and_at_t_junctions() {
    let solid = Case::new(
        r#"parameters.n = 4
        problem.exact = "sin(2*x) * cos(y + z)"
        mesh.degree = 2
        coupling.gap = 0.02
        patch = [
            { mapping = { x = "u*(1 + 0.1*sin(3*v)*cos(2*w))", y = "v", z = "w" }, elements = "n" },
            { mapping = { x = "2*u + (1 - u)*(1 + 0.1*sin(3*v)*cos(2*w))", y = "v", z = "w" }, elements = "1.5*n" },
        ]"#,
    );
    let tee = Case::new(
        r#"parameters.n = 4
        problem.exact = "sin(2*x) * cos(3*y)"
        coupling.gap = 0.02
        patch = [
            { mapping = { x = "u*(1 + 0.2*sin(5*v))", y = "v" }, elements = "n" },
            { mapping = { x = "2*u + (1 - u)*(1 + 0.2*sin(2*v))", y = "0.4*v" }, elements = "0.75*n" },
            { mapping = { x = "2*u + (1 - u)*(1 + 0.2*sin(2 + 3*v))", y = "0.4 + 0.6*v" }, elements = "1.25*n" },
        ]"#,
    );
    for (case, sizes, order, interfaces) in [(&solid, [6, 12], 2.0, 1), (&tee, [16, 32], 3.0, 3)] {
        let layout = case.check(&[]);
        assert!(layout["interfaces"] == interfaces && number(&layout, "max_gap") > 1e-4);
        assert!(case.rate(sizes, &[]) > order - 0.1);
    }
    assert!(solid.rate([6, 12], &["coupling.transfer=rbf"]) > 1.9);
    assert_fails(&tee.run(0, &["run.toml", "--set", "coupling.transfer=rbf"]), 2, &["one side on each bank"]);
    assert_fails(
        &solid.run(0, &["run.toml", "--set", "coupling.transfer=rbf", "--set", "coupling.radius=0.01"]),
        2,
        &["outside the support"],
    );
}

#[test]
fn sides_that_nearly_meet_get_a_warning_whose_setting_joins_them() {
    for (start, distance) in [(1.003, "3.00e-3"), (0.996, "4.00e-3"), (1.5, "5.00e-1")] {
        let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[start, 0.0], &[2.5, 1.0], ""));
        let apart = case.solve(&[]);
        assert_eq!(apart["interfaces"], 0);
        let joined =
            case.solve(&[&remedies(&assert_warns(&apart, &["`1:u1`", "`2:u0`", distance, "touches no other"]))[0]]);
        assert!(joined["interfaces"] == 1 && (number(&joined, "max_gap") - f64::abs(start - 1.0)).abs() < 1e-12);
    }
    // These sides touch at their ends and cross in between.
    let wavy = Case::new(shipped("case2").replace("gap = 0.1", ""));
    let warning = assert_warns(&wavy.solve(&["shrinking=0", "p1=5"]), &["sides `left:u1` and `right:u0`"]);
    assert_eq!(wavy.solve(&["shrinking=0", "p1=5", &remedies(&warning)[0]])["interfaces"], 1);
}

#[test]
fn a_wide_tolerance_joins_only_sides_that_face_each_other() {
    let grid = Case::new(brick(&[0.0, 0.0], &[3.0, 3.0], "split = 3"));
    assert_eq!(grid.check(&["coupling.gap=0.4"])["interfaces"], 12);
    let layers = Case::new(
        [[0.0, 1.0], [1.0, 1.01], [1.01, 2.0]].map(|[from, to]| brick(&[from, 0.0], &[to, 1.0], "")).concat(),
    );
    for gap in ["coupling.gap=0.05", "coupling.gap=0"] {
        let layout = layers.check(&[gap]);
        assert!(layout["interfaces"] == 2 && layout["warnings"] == serde_json::json!([]), "{layout}");
    }
}

#[test]
fn a_patch_thinner_than_the_default_tolerance_stays_a_patch() {
    let layers = [[0.0, 1e-6], [1e-6, 1.0]]
        .map(|[from, to]| brick(&[0.0, from], &[1.0, to], "split = [2, 1]\nelements = \"2 + k\""));
    let summary =
        Case::new(format!("problem.exact = \"x^2*y + y\"\nsolver.tolerance = 1e-13\n{}", layers.concat())).solve(&[]);
    assert!(summary["interfaces"] == 4 && number(&summary, "error.h1") < 1e-6, "{summary}");
}
