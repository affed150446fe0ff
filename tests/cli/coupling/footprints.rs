//! Patches that stand on a part of a side that no cut can isolate.

use crate::common::support::*;
use serde_json::json;

const TURNED: &str = r#"mapping = { x = "0.45 + 0.35*u - 0.2*v", y = "0.25 + 0.2*u + 0.35*v", spans = 1 }
elements = "n"
"#;
const ROUND: &str = r#"sector = { radii = [0, 0.25], angles = [0, 360], center = [0.45, 0.55] }
elements = ["n", "4*n", "n"]
"#;

fn on_plate(pins: &[&str]) -> Case {
    let pins: String = pins.iter().map(|pin| format!("[[patch]]\n{pin}\nextrude = [0.4, 1]\n")).collect();
    Case::new(format!(
        r#"parameters.n = 3
        problem.exact = "1 + 2*x - 3*y + 5*z"
        solver.tolerance = 1e-13
        boundary = [{{ where = true, neumann = "exact" }}, {{ sides = "plate:w0", dirichlet = "exact" }}]
        [[patch]]
        name = "plate"
        box = {{ min = [0, 0, 0], max = [1, 1, 0.4] }}
        elements = ["1.5*n", "1.5*n", "n"]
        {pins}"#
    ))
}

const ROBIN: &str = "boundary=[{where=true,robin={coefficient='2 + x',value='exact'}}]";

#[test]
fn a_turned_pin_keeps_a_linear_solution() {
    let case = on_plate(&[TURNED]);
    for (ranks, settings) in [
        (0, &[][..]),
        (2, &[ROBIN]),
        (2, &["solver.local=tensor", ROBIN]),
        (0, &["solver.preconditioner=master-neumann"]),
        (0, &["boundary=[{where=true,neumann='exact'}]"]),
        (0, &["coupling.masters=[2]"]),
        // The pin stands on four patches.
        (3, &["patch.plate.split=[2,2,1]"]),
    ] {
        let summary = case.solve_on(ranks, settings);
        assert!(number(&summary, "error.h1") < 1e-9 && summary["warnings"] == json!([]), "{settings:?}: {summary}");
    }
    assert_eq!(case.check(&[])["interface_list"][0]["master"], "plate:w1");
}

#[test]
fn cuts_for_a_square_pin_may_run_under_a_turned_one() {
    let case = on_plate(&[TURNED, "box = { min = [0.5, 0.02], max = [0.6, 0.12] }\nelements = 2"]);
    assert_eq!(case.check(&[])["cut_list"].as_array().unwrap().len(), 4);
    assert!(number(&case.solve(&[]), "error.h1") < 1e-9);
}

#[test]
fn turned_and_round_pins_keep_the_order() {
    for pin in [TURNED, ROUND] {
        for (degree, setting) in [(2, ROBIN), (3, "solver.local=tensor")] {
            let settings = ["problem.exact=sin(2*x + y) * exp(z - y)", &format!("mesh.degree={degree}"), setting];
            let rate = on_plate(&[pin]).rate([4, 8], &settings);
            assert!(rate > f64::from(degree) - 0.15, "{pin}: {rate} for degree {degree}");
        }
    }
}

#[test]
fn the_heat_of_a_copper_pin_leaves_through_the_bare_part_of_its_plate() {
    let case = on_plate(&[&format!("{ROUND}diffusion = 400\nsource = 1000")]);
    let config = String::from_utf8(case.read("run.toml")).unwrap().replace("problem.exact", "# ");
    let boundary = "boundary=[{where=true,neumann=0},{sides='plate:w1',robin={coefficient=10}}]";
    let summary = case.write("run.toml", config).solve(&[boundary, "solver.tolerance=1e-10"]);
    let heat = 1000.0 * 0.6 * std::f64::consts::PI / 16.0;
    assert!((fluxes(&summary)[1] / heat + 1.0).abs() < 1e-7 && number(&summary, "balance.defect") < 1e-8, "{summary}");
    let bare = fluxes(&case.solve(&["boundary=[{where=true,robin={coefficient=1}},{sides='plate:w1',neumann=1}]"]))[1];
    assert!((bare - (1.0 - std::f64::consts::PI / 16.0)).abs() < 1e-8, "{bare}");
}

#[test]
fn what_a_footprint_does_not_allow_is_refused_with_a_remedy_that_works() {
    let case = on_plate(&[TURNED]);
    let refusal = |setting: &str| case.run(2, &["run.toml", "--set", setting]);
    for setting in ["boundary=[{where=true,dirichlet=0}]", "boundary=[]"] {
        assert_fails(&refusal(setting), 2, &["`plate:w1`", "`2:w0`", "cannot take a Dirichlet", "Neumann or Robin"]);
    }
    case.solve(&["boundary=[{sides='plate:w1',neumann=0}]"]);
    assert_fails(&refusal("interface=[{master='2:w0',slave='plate:w1'}]"), 2, &["`plate:w1`", "swap"]);
    case.solve(&["interface=[{slave='2:w0',master='plate:w1'}]"]);
    assert_fails(&refusal("coupling.transfer=closest"), 2, &["`plate:w1` is partly bare", "\"projection\""]);
    case.solve(&["coupling.transfer=projection"]);
    assert_fails(&refusal("patch.2.mapping.x=0.9 + 0.35*u - 0.2*v"), 2, &["`plate:w1`", "`2:w0`", "no parameter line"]);

    let bricks = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[1.0, 0.4], &[2.0, 1.4], ""));
    let step = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[1.0, 0.4], &[2.0, 1.0], ""));
    for (case, words) in [(bricks, "both only partly covered"), (step, "cannot take a Dirichlet")] {
        for setting in ["coupling.cuts=false", "solver.preconditioner=master-neumann"] {
            let refusal = case.run(0, &["run.toml", "--set", setting]);
            assert_fails(&refusal, 2, &["`1:u1`", words]);
            assert_eq!(case.solve(&with_remedies(&[setting], &remedies(&refusal.stderr)))["interfaces"], 1);
        }
    }
}
