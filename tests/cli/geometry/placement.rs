//! Solids without control points: `quad`, `hexahedron`, `revolve`, and the keys that place a shape.

use crate::common::support::*;
use std::f64::consts::PI;

const SMOOTH: &str = "parameters.n = 4\nproblem.exact = 'sin(x + 0.3) * cos(y/2 + z)'\nmesh.elements = 'n + k'\n";
const BOX: &str = "box = { min = [1, 0], max = [2, 4] }";

/// The measure, and the centre of gravity.
fn moments(patch: &str) -> Vec<f64> {
    let case = Case::new(format!("integral = [{{of='x'}}, {{of='y'}}, {{of='z'}}]\n[[patch]]\n{patch}"));
    let summary = case.solve(&[]);
    let measure = number(&summary, "measure");
    let means = ["1", "2", "3"].map(|name| number(&summary["integrals"], name) / measure);
    std::iter::once(measure).chain(means).collect()
}

#[test]
fn shapes_come_to_lie_where_their_keys_say() {
    let frustum = "hexahedron = [[-2,-2,0], [2,-2,0], [2,2,0], [-2,2,0], [-1,-1,3], [1,-1,3], [1,1,3], [-1,1,3]]";
    let arm = 28.0 / (9.0 * PI);
    for (patch, expected) in [
        ("quad = [[0, 0], [3, 0], [3, 1], [0, 2]]".into(), [4.5, 4.0 / 3.0, 7.0 / 9.0, 0.0]),
        ("quad = [[0, 0, 0], [3, 0, 4], [3, 1, 4], [0, 1, 0]]".into(), [5.0, 1.5, 0.5, 2.0]),
        (frustum.into(), [28.0, 0.0, 0.0, 33.0 / 28.0]),
        (format!("{BOX}\nrevolve.angles = [0, 90]"), [3.0 * PI, arm, 2.0, arm]),
        (format!("{BOX}\nrevolve.angles = [0, -180]"), [6.0 * PI, 0.0, 2.0, -arm]),
        (format!("{BOX}\nscale = [-2, 0.5]"), [4.0, -3.0, 1.0, 0.0]),
        (format!("{BOX}\nrotate = {{ angle = 90, center = [1, 1] }}"), [4.0, 0.0, 1.5, 0.0]),
        (format!("{BOX}\nrotate = {{ angle = 120, axis = [2, 2, 2] }}"), [4.0, 0.0, 1.5, 2.0]),
        (
            format!("{BOX}\ntranslate = [1, 0, 5]\nrotate.angle = 90\nscale = 2\nextrude = [0, 1]"),
            [32.0, -3.0, 3.0, 6.0],
        ),
    ] {
        let found = moments(&patch);
        assert!(largest_difference(&found, &expected) < 1e-7, "{patch}: {found:?}");
    }
}

#[test]
fn u_runs_from_the_first_corner_to_the_second_and_w_is_the_angle() {
    for (shape, sides) in [
        ("quad = [[0, 0], [0, 2], [1, 2], [1, 0]]", "y/2"),
        ("hexahedron = [[0,0,0], [0,0,1], [1,0,1], [1,0,0], [0,1,0], [0,1,1], [1,1,1], [1,1,0]]", "z"),
    ] {
        let boundaries =
            "boundary = [{where=true, neumann=0}, {sides='1:u0', dirichlet=0}, {sides='1:u1', dirichlet=1}]";
        let summary = Case::new(format!("{boundaries}\nproblem.exact = '{sides}'\n[[patch]]\n{shape}")).solve(&[]);
        assert!(number(&summary, "error.h1") < 1e-9);
    }
    let boundaries = "boundary = [{where=true, neumann=0}, {sides='1:w0', dirichlet=0}, {sides='1:w1', dirichlet=1}]";
    let case = Case::new(format!("{boundaries}\n[[patch]]\n{BOX}\nrevolve.angles = [0, 90]"));
    assert_near(fluxes(&case.solve(&[]))[2].abs(), 4.0 * 2_f64.ln() / (PI / 2.0), 1e-6);
}

#[test]
fn revolved_solids_converge_around_the_axis_and_all_the_way_round() {
    for angles in ["[0, 360]", "[10, 30]"] {
        let revolve = format!("revolve.angles = {angles}");
        let ball = format!("[[patch]]\nsector = {{ radii = [0.5, 1], angles = [0, 90] }}\n{revolve}\n");
        let case = Case::new(format!("{SMOOTH}{ball}{}", brick(&[0.5, -0.5], &[1.0, 0.0], &revolve)));
        let rate =
            case.rate([6, 12], &["mesh.degree=2", "mesh.elements=n*(1 + k/3)", "patch.1.elements=['n/2','n','2*n']"]);
        assert!(rate > 1.8, "{angles}: {rate}");
    }
}

#[test]
fn the_two_sides_of_a_sharp_tip_do_not_meet() {
    for degrees in [1.0_f64, 10.0, 25.0, 29.9] {
        let (y, x) = degrees.to_radians().sin_cos();
        let triangle = |from: [f64; 2], to: [f64; 2]| format!("[[patch]]\nquad = [[0, 0], {from:?}, {to:?}, [0, 0]]\n");
        for (patches, interfaces) in [
            (triangle([1.0, 0.0], [x, y]), 0),
            (triangle([1.0, 0.0], [0.4 * x, 0.4 * y]), 0),
            (triangle([1.0, 0.0], [x, y / 2.0]) + &triangle([x, y / 2.0], [x, y]), 1),
            (triangle([1.0, 0.0], [0.7 * x, 0.7 * y]) + "extrude = [0, 1]", 0),
            (format!("[[patch]]\nquad = [[0, 0], [1, 0], [{}, {y}], [{x}, {y}]]", 1.0 + x), 0),
        ] {
            let summary = Case::new(format!("{SMOOTH}{patches}")).solve(&["problem.exact=x^2 + x*y"]);
            assert_eq!(summary["interfaces"], interfaces, "{patches}");
            assert!(number(&summary, "error.h1") < 1e-6, "{patches}");
            assert!(!summary["warnings"].to_string().contains("would join"), "{patches}");
        }
    }
}

#[test]
fn impossible_placements_are_refused() {
    let case = Case::new(format!("[[patch]]\n{BOX}"));
    for (settings, words) in [
        (&["revolve.angles=[0,90]", "extrude=[0,1]"][..], &["cannot stand together with `extrude`"][..]),
        (&["revolve.angles=[0,400]"], &["at most 360"]),
        (&["revolve.angles=[0,90]", "box.min=[-1,0]"], &["both sides of the y axis"]),
        (&["revolve.angles=[0,90]", "box={min=[0,0,0],max=[1,1,1]}"], &["revolved", "is a solid"]),
        (&["scale=0"], &["must not be 0"]),
        (&["scale=1e31"], &["below 1e30"]),
        (&["rotate={angle=1,axis=[0,0,0]}"], &["needs a direction"]),
        (&["rotate.axis=[0,0,1]"], &["`angle` is missing"]),
        (&["extrude=[0,1]", "translate=[1,1]"], &["a list of 3"]),
    ] {
        let settings: Vec<String> = settings.iter().map(|setting| format!("--set=patch.1.{setting}")).collect();
        let arguments: Vec<&str> =
            ["check", "run.toml"].into_iter().chain(settings.iter().map(String::as_str)).collect();
        assert_fails(&case.run(0, &arguments), 2, words);
    }
    let crossed = Case::new("[[patch]]\nquad = [[0, 0], [1, 0], [0, 1], [1, 1.5]]");
    assert_fails(&crossed.run(0, &["check", "run.toml"]), 2, &["line 2", "Jacobian"]);
}
