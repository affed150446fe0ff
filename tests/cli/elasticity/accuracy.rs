//! Elasticity against an independent implementation, exact solutions and published values.

use crate::common::solids::*;
use crate::common::support::*;

#[test]
fn an_independent_implementation_has_the_same_errors() {
    for line in include_str!("../../fixtures/elasticity.csv").lines().skip(1) {
        let [case, _, transfer, p, n, dofs, l2, h1, _] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let exact = smooth(if case == "1" { 2 } else { 3 }).replace("exact = ", "problem.exact=");
        let settings = [format!("coupling.transfer={transfer}"), format!("p={p}"), format!("n={n}"), exact];
        let material = ["problem.equation=elasticity", "problem.young=1", "problem.poisson=0.3", "problem.reaction=0"];
        let summary = Case::new(shipped(&format!("case{case}"))).solve(&with_remedies(&material, &settings));
        assert_eq!(summary["dofs"].to_string(), dofs);
        assert_near(number(&summary, "error.l2"), l2.parse().unwrap(), 1e-3);
        assert_near(number(&summary, "error.h1"), h1.parse().unwrap(), 1e-3);
    }
}

/// Models whose exact solutions meet each kind of condition, in a material that varies and is heated.
fn with_each_condition(dimension: usize) -> Vec<String> {
    let head =
        "[problem]\nequation = 'elasticity'\nyoung = '2 + x*y'\npoisson = 0.3\nthermal_strain = '0.2 * (x + y^2)'\n";
    let model = |exact: [&str; 3], conditions: String| {
        format!("{head}exact = {:?}\n{}{conditions}", &exact[..dimension], ring(dimension, [0.0, 45.0]))
    };
    let general = ["sin(2*x + 1) * cos(y) * exp(z)", "x*y*cos(2*z + x)", "sin(x + y + 2*z)"];
    // Around the axis it turns by f, which is level at r = 2, and it leaves that radius by g, which is zero there.
    let (f, g) = ("((r - 2)^2 * sin(x + y + z) + 0.3)", "(r - 2) * cos(x - y + z)");
    let slipping = [&format!("-y*{f} + x*{g}")[..], &format!("x*{f} + y*{g}"), "(r - 2)^2 * cos(x + z) + sin(z)"];
    let swelling = ["0.1*x + (r - 2)^2 * sin(2*y + z)", "0.1*y + (r - 2)^2 * cos(2*x)", "0.1*z + (r - 2)^2 * exp(x*z)"];
    let swelling_stress = if dimension == 2 { "0.1 / 1.3" } else { "0.1" };
    let pressure = format!("pressure = '(2 + x*y) / 0.4 * (0.2 * (x + y^2) - {swelling_stress})'");
    // No shear on y = 0.
    let sliding = ["cos(x + z) - y * cos(x + z) + y^2 * exp(x)", "sin(x + z) + y * cos(x*y)", "x*z - y * cos(x + z)"];
    let robin = "robin = { coefficient = '3 + x', value = 'exact' }";
    vec![
        model(general, on(&["ring:u0"], "neumann = 'exact'") + &on(&["ring:u1"], robin)),
        model(slipping, on(&["ring:u1"], "slip = true")),
        model(swelling, on(&["ring:u1"], &pressure)),
        model(sliding, on(&["ring:v0"], "dirichlet = { y = 'exact' }")),
    ]
}

fn assert_order(dimension: usize, sizes: [usize; 2], transfers: &[&str]) {
    for (index, config) in with_each_condition(dimension).iter().enumerate() {
        for (degree, transfer) in (2..=4).zip(transfers.iter().cycle().skip(index)) {
            let rate =
                Case::new(config).rate(sizes, &[&format!("p={degree}"), &format!("coupling.transfer={transfer}")]);
            println!("model {index}, degree {degree}, {transfer}: {rate:.2}");
            assert!(rate > f64::from(degree) - 0.2, "model {index}, degree {degree}, {transfer}: {rate}");
        }
    }
}

#[test]
fn errors_fall_at_order_p_with_each_condition_in_2d() {
    for transfer in ["projection", "closest"] {
        assert_order(2, [8, 16], &[transfer]);
    }
}

#[test]
fn errors_fall_at_order_p_with_each_condition_in_3d() {
    assert_order(3, [4, 6], &["projection", "closest"]);
}

#[test]
fn the_shipped_cases_meet_their_published_values() {
    let bore = |nu: f64| 100e6 / 3.0 * (1.0 + nu) * ((1.0 - 2.0 * nu) * 0.1 + 0.4) / 210e9;
    for (name, settings, point, column, expected, share) in [
        ("nafems-le1", &[][..], vec![2.0, 0.0], "syy", 92.7e6, 5e-3),
        ("nafems-le10", &[], vec![2.0, 0.0, 0.3], "syy", -5.38e6, 5e-3),
        ("kirsch", &[], vec![0.0, 1.0], "sxx", 30.0, 5e-3),
        ("kirsch", &[], vec![4.0, 0.0], "ux", 0.0424734375, 1e-4),
        ("lame", &[], vec![0.1, 0.0], "ux", bore(0.3), 1e-5),
        ("lame", &["nu=0.4999"], vec![0.1, 0.0], "ux", bore(0.4999), 1e-4),
        ("lame", &["nu=0.4999", "solver.local=tensor"], vec![0.0, 0.1], "uy", bore(0.4999), 1e-4),
        ("cook", &[], vec![48.0, 52.0], "uy", 23.965, 0.005 / 23.965),
    ] {
        let case = Case::new(shipped(name));
        let summary = case.solve(settings);
        assert!(summary["warnings"] == serde_json::json!([]) && number(&summary, "worst_jump.value") > 0.0, "{name}");
        assert_near(case.columns(&["run.hdf"], &[point], &[column])[0], expected, share);
    }
}

#[test]
fn a_bimetal_strip_bends_as_timoshenko_says() {
    // Two layers of equal thickness h/2 bend to the curvature 24 Δε / (h (14 + m + 1/m)), for the ratio m of their moduli.
    for ratio in [1.0, 1e3] {
        let layer = |y: f64, more: &str| brick(&[0.0, y], &[0.04, y + 0.0005], more);
        let case = Case::new(format!(
            "{STEEL}plane = 'stress'\n{}{}",
            layer(0.0, "thermal_strain = 1e-3\nelements = [40, 2]"),
            layer(0.0005, &format!("young = {:e}\nelements = [53, 3]", 210e9 / ratio))
        ));
        assert_eq!(case.solve(&[])["warnings"], serde_json::json!([]));
        let lifts = case.columns(&["run.hdf"], &[0.01, 0.02, 0.03].map(|x| vec![x, 0.0]), &["uy"]);
        assert_near((lifts[0] - 2.0 * lifts[1] + lifts[2]) / 1e-4, 24.0 / (14.0 + ratio + 1.0 / ratio), 1e-4);
    }
}

#[test]
fn heat_stresses_only_a_body_that_is_held() {
    let heated = |more: &str, conditions: &str| {
        let case = Case::new(format!("{STEEL}thermal_strain = 1e-3\n{more}\n{conditions}"));
        assert_eq!(case.solve(&["patch.ring.elements=6"])["warnings"], serde_json::json!([]));
        case
    };
    let (flat, solid, held) = (ring(2, [10.0, 80.0]), ring(3, [10.0, 80.0]), on(&[], "slip = true"));
    let (stiff, free) = (-210e6 / 0.4, String::new());
    for (more, conditions, expected) in [
        (flat.clone(), &free, vec![0.0, 0.0, -210e6, 0.0]),
        (flat.clone(), &held, vec![stiff, stiff, stiff, 0.0]),
        (format!("plane = 'stress'\n{flat}"), &held, vec![-300e6, -300e6, 0.0, 0.0]),
        (solid.clone(), &free, vec![0.0; 6]),
        (solid, &held, vec![stiff, stiff, stiff, 0.0, 0.0, 0.0]),
    ] {
        let (case, dimension) = (heated(&more, conditions), expected.len() / 2);
        let stress = case.columns(&["run.hdf"], &[[1.0, 0.9, 0.2][..dimension].to_vec()], stress_columns(dimension));
        // Gauss's rule is not exact on a ring.
        assert!(largest_difference(&stress, &expected) < 1e-6 * 210e6, "{stress:?} against {expected:?}");
    }
}

#[test]
fn gaps_and_rbf_keep_the_order() {
    let elastic = smooth(2).replace("exact = ", "problem.exact=");
    for transfer in ["rbf", "closest", "projection"] {
        let transfer = format!("coupling.transfer={transfer}");
        let settings =
            ["problem.equation=elasticity", "problem.young=1", "problem.poisson=0.3", "p=3", &elastic, &transfer];
        let rate = Case::new(shipped("case2")).rate([16, 32], &settings);
        assert!(rate > 2.8, "{transfer}: {rate}");
    }
}

#[test]
fn a_study_without_an_exact_solution_measures_all_components() {
    let case = Case::new(format!("{SOLID}{}{}", smooth(2), ring(2, [0.0, 90.0])));
    let known = number(&case.solve(&["n=4"]), "error.h1");
    // The same problem, but one patch more, which has no `exact`, keeps errors from being measured.
    let own =
        format!("{SOLID}{}{}{}", ring(2, [0.0, 90.0]), smooth(2), brick(&[9.0, 9.0], &[10.0, 10.0], "name = 'apart'"));
    let study = case.write("run.toml", own).json(0, &["study", "run.toml", "--vary", "n=4,32"], &[]);
    assert_eq!(study["runs"][1]["status"], "reference");
    assert_near(number(&study["runs"][0], "error.h1"), known, 0.01);
}
