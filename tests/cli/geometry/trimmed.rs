//! Curved faces that are trimmed across their parameter lines.

use crate::common::support::*;
use crate::geometry::files::{CONFIG, case};
use std::f64::consts::{PI, TAU};

pub fn part(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/fixtures/cad/{name}"))).unwrap()
}

/// The skin of a ball of radius 1, with a hole of radius 0.3 that passes 0.4 from its centre.
fn area_of_drilled_ball() -> f64 {
    const STEPS: usize = 200;
    let mut sum = 0.0;
    for step in 0..STEPS {
        let cos = (TAU * step as f64 / STEPS as f64).cos();
        let square = 0.25 + 0.24 * cos;
        // By Green's theorem, an opening has the area of this integral around it.
        let opening = (1.0 - (1.0 - square).sqrt()) / square * (0.09 + 0.12 * cos);
        sum += 2.0 * (0.3 * (1.0 - square).sqrt() - opening) * TAU / STEPS as f64;
    }
    4.0 * PI + sum
}

fn assert_closed(layout: &serde_json::Value) {
    assert!(
        layout["side_list"].as_array().unwrap().iter().all(|side| side["condition"] == "collapsed"),
        "{}",
        layout["side_list"]
    );
    assert_quiet(layout);
}

#[test]
fn a_hole_across_the_seam_of_a_ball_leaves_a_closed_skin() {
    for name in ["drilled-ball.step", "drilled-ball.igs"] {
        let layout = case(part(name)).check(&["geometry.skin=true"]);
        assert_near(number(&layout, "measure"), area_of_drilled_ball(), 2e-6);
        assert_closed(&layout);
    }
}

#[test]
fn a_cone_may_have_its_apex_and_a_hyperbola() {
    let layout = case(part("flat-sided-cone.step")).check(&["geometry.skin=true"]);
    let base = PI - (PI / 3.0 - 0.75f64.sqrt() / 2.0);
    let flat_side = 0.75f64.sqrt() - 0.25 * 2f64.acosh();
    assert_near(number(&layout, "measure"), base * (1.0 + 2f64.sqrt()) + flat_side, 2e-6);
    assert_closed(&layout);
}

/// The wall of the hole is left out of the shell, so the sphere has two outer edges.
fn trimmed_sphere() -> Case {
    let text = String::from_utf8(part("drilled-ball.step")).unwrap();
    let (before, after) = text.split_once("CLOSED_SHELL('',(").unwrap();
    let (faces, after) = after.split_once(')').unwrap();
    let case = Case::new(
        CONFIG
            .replace(", elements = \"n * (1 + mod(k, 2)/2)\"", ", elements = 'n'")
            .replace("sin(x/2 + 0.3) * cos(y/3 + z)", "sin(9*x + 1) * cos(7*y + 8*z)"),
    );
    let before = before.replace("MANIFOLD_SOLID_BREP('',#16)", "SHELL_BASED_SURFACE_MODEL('',(#16))");
    case.write("shape", format!("{before}OPEN_SHELL('',({}){after}", faces.split(',').next().unwrap()));
    case
}

#[test]
fn diffusion_on_a_trimmed_sphere_converges_at_its_degree() {
    for degree in [3, 4] {
        let rate = trimmed_sphere().rate([32, 64], &[&format!("mesh.degree={degree}")]);
        assert!(rate > f64::from(degree) - 0.25, "degree {degree}: {rate}");
    }
}

/// These are spherical harmonics, and the source is that of the true sphere.
#[test]
fn the_error_on_a_trimmed_sphere_falls_to_that_of_its_fit() {
    let settings = ["problem.exact=x*y + z", "problem.source=7*x*y + 3*z", "n=64"];
    let norm = (4.0 * PI * (1.0 / 15.0 + 1.0 / 3.0)).sqrt();
    for degree in ["mesh.degree=3", "mesh.degree=4"] {
        let error = number(&trimmed_sphere().solve(&[&settings[..], &[degree]].concat()), "error.l2");
        assert!(error < 1e-6 * norm, "{degree}: {error}");
    }
}

#[test]
fn a_closed_skin_under_pressure_is_in_equilibrium_on_any_ranks() {
    let case = Case::new(
        "geometry = { file = 'shape', skin = true }\nmesh.elements = 2\nprobe = [{ at = [0, 0, -1] }]\n\
         problem = { equation = 'shell', young = 1e5, poisson = 0.3, thickness = 0.01, pressure = -1 }",
    );
    case.write("shape", part("drilled-ball.step"));
    let stresses = [0, 3].map(|ranks| number(&case.solve_on(ranks, &[]), "probes.1.nxx"));
    // Far from the hole, the wall has nearly the membrane force p R / 2 of a whole sphere.
    assert_near(stresses[0], 0.5, 0.1);
    assert_near(stresses[1], stresses[0], 1e-6);
}
