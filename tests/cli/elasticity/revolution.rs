//! Axisymmetric models.

use crate::common::support::*;
use std::f64::consts::PI;

const SHELLS: &str = r#"
parameters.n = 8
problem.axisymmetric = true
patch = [
    { name = "inner", sector = { radii = [1, 1.4], angles = [-90, 90] }, elements = "n" },
    { name = "outer", sector = { radii = [1.4, 2], angles = [-90, 90] }, split = [1, 3], elements = "n - 1" },
]
"#;
const STEEL: [&str; 3] = ["problem.equation=elasticity", "problem.young=210e9", "problem.poisson=0.3"];
const SOLVERS: [(usize, &str); 3] =
    [(0, "coupling.transfer=closest"), (3, "solver.local=tensor"), (2, "solver.preconditioner=direct")];

#[test]
fn a_hollow_sphere_conducts_as_in_the_textbook() {
    let case = Case::new(SHELLS);
    let walls = "boundary=[{sides='inner:u0', dirichlet=1}, {sides='outer:u1', dirichlet=0}]";
    for (ranks, setting) in SOLVERS {
        let summary = case.solve_on(ranks, &[walls, "problem.diffusion=5", setting]);
        assert_quiet(&summary);
        assert_eq!(fluxes(&summary).len(), 2, "the axis is no boundary");
        assert_near(fluxes(&summary)[0], 4.0 * PI * 5.0 * 2.0, 1e-6);
        assert_near(number(&summary, "measure"), 4.0 / 3.0 * PI * 7.0, 1e-9);
        let found = case.probe(&[vec![0.0, 1.25], vec![0.96, -1.28]]);
        assert!(largest_difference(&found, &[2.0 / 1.25 - 1.0, 2.0 / 1.6 - 1.0]) < 1e-5, "{found:?}");
    }
}

#[test]
fn a_hollow_sphere_under_pressure_has_lames_stresses() {
    let case = Case::new(SHELLS);
    let hoop = |r: f64| 1e6 / 7.0 * (1.0 + 4.0 / r.powi(3));
    let displacement = |r: f64| 1e6 / 7.0 / 210e9 * (0.4 * r + 1.3 * 4.0 / (r * r));
    for (ranks, setting) in SOLVERS {
        let settings = [&STEEL[..], &["boundary=[{sides='inner:u0', pressure=1e6}]", "n=12", setting]].concat();
        assert_quiet(&case.solve_on(ranks, &settings));
        let on_equator = case.columns(&["run.hdf"], &[vec![1.2, 0.0]], &["ux", "syy", "szz"]);
        let on_axis = case.columns(&["run.hdf"], &[vec![0.0, 1.2]], &["uy", "sxx", "szz"]);
        for found in [on_equator, on_axis] {
            assert_near(found[0], displacement(1.2), 1e-4);
            assert_near(found[1], hoop(1.2), 1e-3);
            assert_near(found[2], hoop(1.2), 1e-3);
        }
    }
}

#[test]
fn errors_fall_at_the_order_with_every_condition() {
    let case = Case::new(SHELLS);
    let heat = [
        "problem.exact=cos(x) * exp(y)",
        "problem.diffusion=['2 + x^2', 1]",
        "problem.advection=['x', 1]",
        "boundary=[{sides='inner:u0', neumann='exact'}, {sides='outer.1:u1', robin={coefficient=2, value='exact'}}]",
    ];
    let strain = [
        "problem.exact=['sin(x) * exp(y)', 'cos(x + y) + cos(x - y)']",
        "problem.thermal_strain=0.3 * y + x^2",
        "boundary=[{sides='inner:u0', neumann='exact'}, {sides='outer.1:u1', robin={coefficient=2e11, value='exact'}}]",
    ];
    // It runs along the sphere, and has no shear there.
    let slip = [
        "problem.exact=['x*y / sqrt(x^2 + y^2)', '-x^2 / sqrt(x^2 + y^2)']",
        "boundary=[{sides='inner:u0', slip=true}]",
    ];
    for settings in [heat.to_vec(), [&STEEL[..], &strain].concat(), [&STEEL[..], &slip].concat()] {
        for (degree, setting) in [(2, "coupling.transfer=closest"), (3, "solver.local=tensor")] {
            let degree_setting = format!("mesh.degree={degree}");
            let rate = case.rate([12, 24], &[&settings[..], &[&degree_setting, setting]].concat());
            assert!((rate - f64::from(degree)).abs() < 0.35, "{settings:?} {setting}: {rate}");
        }
    }
}

const ROD: &str = r#"
problem.axisymmetric = true
patch = [
    { name = "core", box = { min = [0, 0], max = [0.3, 2] }, elements = 3 },
    { name = "skin", box = { min = [0.3, 0], max = [0.5, 2] }, split = [1, 2], elements = 4 },
]
"#;

#[test]
fn a_heated_rod_expands_freely_and_a_loaded_one_balances() {
    let case = Case::new(ROD);
    case.solve(&[&STEEL[..], &["problem.thermal_strain=1e-3"]].concat());
    let found = case.columns(&["run.hdf"], &[vec![0.5, 2.0]], &["ux", "uy", "von_mises"]);
    assert!(largest_difference(&found[..2], &[5e-4, 1e-3]) < 1e-11 && found[2] < 1.0, "{found:?}");

    let supports = "boundary=[{where='y < 1e-9', dirichlet=0}, {where='y > 2 - 1e-9', pressure=3e6}]";
    let summary = case.solve(&[&STEEL[..], &[supports, "problem.source=['5e6 * x', -1e6]"]].concat());
    assert_near(numbers(&summary["boundaries"][0]["force"])[1], PI * 0.25 * (3e6 + 2e6), 1e-8);
    assert!(number(&summary, "balance.defect") < 1e-8);
}

#[test]
fn a_drum_has_bessels_modes() {
    let walls = "boundary=[{where=true, neumann=0}, {sides='skin:u1', dirichlet=0}]";
    let summary = Case::new(ROD).solve(&[walls, "modes.count=2"]);
    let first = (2.404_825_557_695_773_f64 / 0.5).powi(2);
    assert!(largest_difference(&numbers(&summary["eigenvalues"]), &[first, first + PI * PI / 4.0]) < 1e-4);
}

#[test]
fn a_well_far_thinner_than_its_field_is_no_axis() {
    let case = Case::new(
        r#"problem.axisymmetric = true
        mesh.accuracy = 1e-3
        patch = [{ name = "a", box = { min = [0.01, 0], max = [1e4, 10] } }]
        boundary = [{ where = true, neumann = 0 }, { sides = "a:u0", dirichlet = 0 }, { sides = "a:u1", dirichlet = 1 }]"#,
    );
    assert_near(fluxes(&case.solve(&[]))[2], 2.0 * PI * 10.0 / 1e6_f64.ln(), 1e-4);
}

#[test]
fn what_cannot_be_turned_is_refused() {
    let case = Case::new(ROD);
    let kinked =
        "patch=[{nurbs={degrees=1, knots=[[0,0,1,1],[0,0,0.5,1,1]], points=[[0,0],[2,0],[0,1],[2,1],[1,2],[2,2]]}}]";
    for (settings, words) in [
        (&["patch.core.box.min=[-0.1, 0]"][..], "must lie at x ≥ 0"),
        (&["patch.core.extrude=[0, 1]", "patch.skin.extrude=[0, 1]", "patch.skin.split=1"], "needs a flat model"),
        (&["boundary=[{sides='core:u0', dirichlet=1}]"], "lies on the axis"),
        (&["problem.equation=elasticity", "problem.plane=stress"], "together with `axisymmetric`"),
        (&[kinked], "only a part of its side `u0` on the axis"),
    ] {
        let arguments: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
        assert_fails(&case.run(0, &[&["run.toml"], &arguments[..]].concat()), 2, &[words]);
    }
    assert_eq!(case.check(&[])["side_list"][0]["condition"], "axis");
}
