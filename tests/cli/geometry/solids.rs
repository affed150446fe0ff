//! The solids of CAD files, which are filled if they are sweeps.

use crate::common::support::*;
use crate::geometry::files::case;
use crate::geometry::trimmed::part;
use std::f64::consts::PI;

const LE10: &str = r#"geometry.file = "shape"
problem = { equation = "elasticity", young = 210e3, poisson = 0.3 }
probe = [{ at = [2000, 0, 300] }]
boundary = [
    { near = [[2600, 0, 100], [0, 2000, 100]], slip = true },
    { near = [[2298, 1945, 150], [2298, 1945, -150]], dirichlet = { x = 0, y = 0 } },
    { near_edge = [2298, 1945, 0], dirichlet = { z = 0 } },
    { near = [1800, 1500, 300], pressure = 1 },
]
"#;

#[test]
fn nafems_le10_stands_on_the_edge_that_divides_its_outer_face() {
    let case = Case::new(LE10);
    case.write("shape", part("nafems-le10.step"));
    let summary = case.solve_on(2, &["mesh.elements=[12, 12, 3]"]);
    assert_near(number(&summary, "probes.1.syy"), -5.38, 0.01);
    assert_near(numbers(&summary["boundaries"][2]["force"])[2], 0.25 * PI * (3250.0 * 2750.0 - 2e6), 1e-6);
}

/// A support on a line has infinite energy, so no mesh meets an accuracy.
#[test]
fn the_default_refinement_ends_at_a_support_on_a_line() {
    let case = Case::estimating(LE10);
    let summary = case.write("shape", part("nafems-le10.step")).solve(&[]);
    assert_warns(&summary, &["`mesh.accuracy` is not met"]);
    assert_near(number(&summary, "probes.1.syy"), -5.38, 0.02);
    assert!(number(&summary, "dofs") <= 40_000.0);
}

#[test]
fn a_thin_hollow_ball_keeps_its_cavity() {
    for (name, key) in [("hollow-ball.step", "geometry.skin=false"), ("hollow-ball.igs", "geometry.solid=true")] {
        let layout = case(part(name)).check(&[key]);
        assert_near(number(&layout, "measure"), 4.0 / 3.0 * PI * (1.0 - 0.99f64.powi(3)), 1e-6);
        assert_quiet(&layout);
    }
    let case = case(part("hollow-ball.step"));
    let walls = "boundary=[{name=1, dirichlet=1}, {name=2, dirichlet=0}]";
    let summary = case.solve(&[walls, "problem={}", "mesh.elements=2"]);
    assert_near(fluxes(&summary)[0].abs(), 4.0 * PI * 0.99 / 0.01, 1e-5);
}

#[test]
fn a_skin_is_never_taken_for_a_solid_in_silence() {
    let said = |name: &str, settings: &[&str]| case(part(name)).run(0, &[&["check", "run.toml"], settings].concat());
    let general = ["solid `1`", "face 2 (#", "line ", "prevents a revolution", "`geometry.skin = true`"];
    assert_fails(&said("drilled-ball.step", &[]), 2, &general[..1]);
    assert_fails(&said("flat-sided-cone.step", &[]), 2, &general);
    assert!(said("drilled-ball.step", &["--set", "geometry.skin=true"]).stderr.contains("only the skin of each solid"));
    assert!(
        said("hollow-ball.igs", &[])
            .stderr
            .contains("enclose a volume, but the model has only those faces; `geometry.solid = true`")
    );
    let open = case(fault("quarter-cylinder.step")).run(0, &["check", "run.toml", "--set", "geometry.solid=true"]);
    assert_fails(&open, 2, &["`geometry.solid` needs faces that enclose a volume", "meets no other"]);
    assert_fails(
        &said("hollow-ball.igs", &["--set", "geometry.solid=true", "--set", "geometry.skin=true"]),
        2,
        &["together with `skin`"],
    );
}

#[test]
fn a_dome_is_read_from_the_whole_ellipse_that_its_file_turns() {
    let case = case(std::fs::read(repository("docs/vessel.step")).unwrap());
    let volume = 0.25 * PI * (120.0 * 1100.0 + 2.0 / 3.0 * (3600.0 * 35.0 - 2500.0 * 25.0));
    assert_near(number(&case.check(&[]), "measure"), volume, 1e-7);
}

#[test]
fn check_gives_a_point_of_each_face_and_labels_only_those_in_sight() {
    let case = case(std::fs::read(repository("docs/vessel.step")).unwrap());
    let faces = case.json(0, &["check", "run.toml", "--plot", "run.svg"], &[])["boundary_list"].clone();
    let bore = numbers(&faces[4]["at"]);
    assert_near(bore[0].hypot(bore[2]), 50.0, 1e-6);
    let drawing = String::from_utf8(case.read("run.svg")).unwrap();
    assert!(drawing.contains("1:face.2 ") && !drawing.contains("1:face.4 "));
}
