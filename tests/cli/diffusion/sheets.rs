//! Diffusion in sheets that have a thickness.

use crate::common::support::*;

const ENDS: &str = "{ sides = 'a:u0', dirichlet = 100 }, { sides = 'b:u1', robin = { coefficient = 5, ambient = 20 } }";

#[test]
fn sheets_of_two_thicknesses_are_resistances_in_series() {
    let case = Case::new(strip("", ENDS));
    let sheets = ["problem.diffusion=2", "patch.a.thickness=0.01", "patch.b.thickness=0.003"];
    let resistance = (0.4 / (2.0 * 0.01) + 0.6 / (2.0 * 0.003) + 1.0 / (5.0 * 0.003)) / 0.1;
    assert_near(fluxes(&case.solve_on(2, &sheets))[1], 80.0 / resistance, 1e-9);
    for conductance in ["4", "'4 + 0 * u + 1e-30 * u'"] {
        let contact = format!("interface=[{{sides='a:u1', conductance={conductance}}}]");
        let summary = case.solve(&[&sheets[..], &[&contact]].concat());
        assert_near(fluxes(&summary)[1], 80.0 / (resistance + 1.0 / (4.0 * 0.003 * 0.1)), 1e-8);
    }
    assert_fails(&case.run(0, &["run.toml", "--set", "patch.a.thickness=1"]), 2, &["needs `thickness`"]);
    assert_fails(&case.run(0, &["run.toml", "--set", "problem.thickness=-1"]), 2, &["problem.thickness", "positive"]);
    let solid = ["run.toml", "--set", "problem.thickness=1", "--set", "problem.axisymmetric=true"];
    assert_fails(&case.run(0, &solid), 2, &["problem.thickness", "surfaces"]);
}

#[test]
fn an_even_thickness_scales_the_totals_and_nothing_else() {
    let head = "problem = { diffusion = '1 + u/500', capacity = '2 + u/900', source = 40, reaction = 0.1, advection = [0.3, 0], \
        temperature_unit = 'kelvin' }\ntime = { end = 0.2, step = 0.05, initial = 300 }";
    let ends = "{ sides = 'a:u0', neumann = 500 }, { sides = 'b:u1', robin = { coefficient = 'u/99', ambient = 290 }, \
        radiation = { emissivity = 0.8, ambient = 500 } }";
    let case = Case::new(strip(head, ends));
    let (totals, plain) = (fluxes(&case.solve(&[])), case.solution());
    let thin = fluxes(&case.solve(&["problem.thickness=0.002"]));
    assert!(largest_difference(&case.solution(), &plain) < 1e-6);
    (1..3).for_each(|boundary| assert_near(thin[boundary], 0.002 * totals[boundary], 1e-8));
}

#[test]
fn a_source_is_derived_for_a_thickness_that_varies() {
    let head = "problem = { exact = 'x^2 + x*y', thickness = '1 + x + y' }";
    let ends = "{ where = true, neumann = 'exact' }, { sides = 'a:u0', dirichlet = 'exact' }";
    assert!(number(&Case::new(strip(head, ends)).solve(&[]), "error.h1") < 1e-8);
}
