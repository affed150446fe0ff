//! Assemblies of one file per part.

use crate::common::support::*;
use crate::geometry::files::fixture;
use std::f64::consts::PI;

/// A ring from 1 to 3 m with named boundaries, inside one from 3 to 6 m that was drawn at a third of that, elsewhere.
const PIPE: &str = r#"
[[geometry.file]]
path = "steel.txt"

[[geometry.file]]
path = "ring.igs"
name = "wool"
scale = 3

[[patch]]
name = "wool"
diffusion = 1e-3
elements = 11

[[boundary]]
where = true
neumann = 0

[[boundary]]
name = "steel.bore (r = 1)"
dirichlet = 1

[[boundary]]
sides = "wool.2:u1"
dirichlet = 0
"#;

fn with_files(config: &str) -> Case {
    let case = Case::new(config);
    case.write("steel.txt", fixture("geopdes-2.1.txt")).write("ring.igs", fixture("ring.igs"));
    case.write("tube.xml.gz", fixture("gismo-multipatch.xml.gz"));
    case
}

#[test]
fn parts_in_different_formats_pass_the_heat_of_a_layered_pipe() {
    let flow = PI / 2.0 / (3_f64.ln() + 2_f64.ln() / 1e-3);
    let case = with_files(PIPE);
    for (ranks, settings, height) in
        [(0, &[][..], 1.0), (3, &["geometry.extrude=[0, 2]", "geometry.file.wool.scale=[3,3,1]"], 2.0)]
    {
        let summary = case.solve_on(ranks, settings);
        assert_quiet(&summary);
        assert!(largest_difference(&fluxes(&summary), &[0.0, flow * height, -flow * height]) < 1e-6 * flow);
    }
    // The result needs none of the files.
    case.solve(&[]);
    std::fs::remove_file(case.path("ring.igs")).unwrap();
    assert_near(case.probe(&[vec![0.0, 4.5]])[0], (6.0 / 4.5_f64).ln() / 1e-3 * flow / (PI / 2.0), 1e-5);
}

#[test]
fn a_listed_file_names_its_patches_and_a_single_one_does_not() {
    let names = |geometry: &str| {
        let layout = with_files(geometry).check(&[]);
        layout["patch_list"].as_array().unwrap().iter().map(|patch| patch["patch"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(names("geometry = { file = 'ring.igs', revolve.angles = [0, 90] }"), ["1", "2"]);
    assert_eq!(
        names("geometry.file = ['tube.xml.gz', { path = 'ring.igs', scale = 3 }]"),
        ["tube.1", "tube.2", "ring.1", "ring.2"]
    );
}

#[test]
fn each_key_of_placement_comes_from_the_nearest_table_that_has_it() {
    let config = "geometry = { file = ['ring.igs', { path = 'ring.igs', name = 'far', translate = [9, 0] }], scale = 2 }\n\
                  patch = [{ name = 'far.2', scale = 1, translate = [0, 9] }, { name = 'own', box = { min = [-2, 0], max = [-1, 1] } }]";
    let layout = with_files(config).check(&[]);
    let measures: Vec<f64> =
        layout["patch_list"].as_array().unwrap().iter().map(|patch| number(patch, "measure")).collect();
    assert!(largest_difference(&measures, &[1.25 * PI, 1.75 * PI, 1.25 * PI, 1.75 * PI / 4.0, 1.0]) < 1e-7);
    assert_eq!(layout["interfaces"], 1);
}

#[test]
fn clashes_between_parts_are_reported() {
    for (config, words) in [
        ("geometry.file = ['ring.igs', 'ring.igs']", &["another file has the name `ring`"][..]),
        ("geometry.file = ['ring.igs', 'gone.g2']", &["line 1", "gone.g2"]),
        ("geometry.file = [{ path = 'ring.igs', scal = 2 }]", &["did you mean `scale`"]),
        ("geometry.file = ['ring.igs']\npatch = [{ name = '1' }]", &["one of `ring`", "\"ring.1\" to \"ring.2\""]),
        (
            "geometry.file = ['ring.igs']\npatch = [{ name = 'ring' }, { name = 'ring.2' }]",
            &["`ring.2` is adjusted twice"],
        ),
        (
            "geometry.file = ['ring.igs']\npatch = [{ name = 'ring', quad = [[5,0],[6,0],[6,1],[5,1]] }]",
            &["name `ring` too"],
        ),
        ("geometry.file = ['steel.txt']\nboundary = [{ name = 1, neumann = 0 }]", &["steel.1 `steel.bore (r = 1)`"]),
    ] {
        assert_fails(&with_files(config).run(0, &["check", "run.toml"]), 2, words);
    }
    let case = with_files("geometry.file = ['ring.igs', { path = 'inch.igs', translate = [5, 0] }]");
    case.write("inch.igs", String::from_utf8(fixture("ring.igs")).unwrap().replace("2,2HMM", "1,2HIN"));
    assert_warns(&case.check(&[]), &["inch.igs is in inches, but ring.igs is in millimetres"]);
    assert_fails(&case.run(0, &["run.toml", "--output", "inch.igs"]), 2, &["inch.igs"]);
}
