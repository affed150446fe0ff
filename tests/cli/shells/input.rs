//! Shells that are refused or warned of.

use super::models::*;
use crate::common::solids::*;
use crate::common::support::*;

#[test]
fn what_a_shell_lacks_is_refused_by_name() {
    let case = Case::new(format!("{SHELL}thickness = 0.01\n{}{}", plate(2), on(&["plate:u0"], "dirichlet = 0")));
    for (settings, words) in [
        (&["problem.thickness=0"][..], &["problem.thickness", "positive"][..]),
        (&["problem.young=[1, 2, 3]"], &["problem.young", "isotropic"]),
        (&["problem.thermal_strain=1e-3"], &["problem.thermal_strain", "no key of a shell"]),
        (&["problem.pressure=1", "problem.equation=elasticity"], &["problem.pressure", "shell"]),
        (&["boundary=[{sides='plate:u0', pressure=1}]"], &["problem.pressure"]),
        (&["boundary=[{sides='plate:u0', dirichlet=[0, 0, 0]}]"], &["6 values"]),
        (
            &[
                "boundary=[{sides='plate:u0', slip=true}]",
                "patch=[{name='plate', sector={radii=[1, 2], angles=[0, 90]}}]",
            ],
            &["plane of symmetry"],
        ),
        (&["patch.plate.extrude=[0, 1]"], &["needs surfaces"]),
    ] {
        let arguments: Vec<&str> =
            ["run.toml"].into_iter().chain(settings.iter().flat_map(|own| ["--set", own])).collect();
        assert_fails(&case.run(2, &arguments), 2, words);
    }
    assert_warns(&case.solve(&["mesh.degree=2"]), &["locks at degree 2"]);
}

#[test]
fn check_draws_the_normals_towards_the_top() {
    let up = brick(&[0.0, 0.0], &[1.0, 1.0], "");
    let down = "[[patch]]\nquad = [[1, 0, 0], [1, 1, 0], [2, 1, 0], [2, 0, 0]]\n";
    for (patches, facing_the_viewer) in [(format!("{up}{down}"), 2), (format!("{down}{up}"), 0)] {
        let case = Case::new(format!("{SHELL}thickness = 0.01\n{patches}"));
        case.json(0, &["check", "run.toml", "--plot", "run.svg"], &[]);
        let drawing = String::from_utf8(case.read("run.svg")).unwrap();
        assert_eq!(drawing.matches("fill=\"#7b1fa2\"").count(), facing_the_viewer);
    }
}
