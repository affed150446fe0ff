//! Modes, buckling, motion and refinement of shells.

use super::models::*;
use crate::common::solids::*;
use crate::common::support::*;
use std::f64::consts::PI;

fn supported() -> String {
    on(&["plate:u0", "plate:u1"], "dirichlet = { z = 0, rx = 0 }")
        + &on(&["plate:v0", "plate:v1"], "dirichlet = { z = 0, ry = 0 }")
}

#[test]
fn a_free_shell_has_six_zero_modes_and_no_more() {
    let free = shipped("shell-hook").split("[[boundary]]").next().unwrap().to_owned();
    let found = numbers(&Case::new(free).solve_on(2, &["n=3", "problem.density=1", "modes.count=8"])["eigenvalues"]);
    assert!(largest(&found[..6]) == 0.0 && found[6] > 1e-3, "{found:?}");
    // Lamb's lowest mode of a sphere has five copies.
    let found = numbers(
        &Case::new(format!("{SHELL}thickness = 0.005\n{}[modes]\ncount = 11", sphere())).solve(&[])["eigenvalues"],
    );
    let lowest = 0.5 * (7.9 - (7.9f64.powi(2) - 16.0 * 0.91).sqrt()) * 210e9 / (7850.0 * 0.91);
    assert!(largest(&found[..6]) == 0.0 && largest_difference(&found[6..], &[lowest; 5]) < 2e-3 * lowest, "{found:?}");
}

#[test]
fn a_simply_supported_plate_has_its_frequencies() {
    let summary =
        Case::new(format!("{SHELL}thickness = 0.002\n{}{}[modes]\ncount = 7", plate(5), supported())).solve_on(3, &[]);
    for (found, squares) in numbers(&summary["frequencies"])[3..].iter().zip([2.0, 5.0, 5.0, 8.0]) {
        assert_near(*found, PI / 2.0 * squares * (rigidity(0.002) / (7850.0 * 0.002)).sqrt(), 1e-3);
    }
}

#[test]
fn a_plate_buckles_with_a_factor_of_four() {
    let hinges = on(&["plate:v0", "plate:v1"], "dirichlet = { z = 0, ry = 0 }")
        + &on(&["plate:u0"], "dirichlet = { x = 0, z = 0, rx = 0 }")
        + &on(&["plate:u1"], "dirichlet = { x = -1e-6, z = 0, rx = 0 }");
    let summary = Case::estimating(format!("{SHELL}thickness = 0.002\n{}{hinges}[buckling]\ncount = 2", plate(5)))
        .solve_on(2, &[]);
    for (found, factor) in numbers(&summary["buckling_factors"]).into_iter().zip([4.0, 6.25]) {
        assert_near(found * 210e9 * 0.002 * 1e-6, factor * PI * PI * rigidity(0.002), 1e-3);
    }
}

#[test]
fn a_cylinder_buckles_at_its_classical_load() {
    let tube = shipped("shell-cylinder").split("[[boundary]]").next().unwrap().replace("300, ", "100, ");
    let sides = on(&["tube:u0", "tube:u1", "tube:v0"], "slip = true")
        + &on(&["tube:v1"], "dirichlet = { x = 0, y = -100, z = 0 }");
    let summary = Case::new(format!("{tube}{sides}[buckling]\ncount = 1")).solve(&["n=8", "problem.poisson=0"]);
    assert_near(numbers(&summary["buckling_factors"])[0], 0.01 / 3f64.sqrt(), 0.03);
}

/// A ring of radius 300 and thickness 3, as two eighths of opposite orientation between planes of symmetry.
fn ring(more: &str) -> Case {
    let eighth = |name: &str, keys: &str| {
        format!(
            "[[patch]]\nname = '{name}'\n{keys}\nnurbs = {{ degrees = [2, 1], knots = [[0, 0, 0, 1, 1, 1], [0, 0, 1, 1]], \
             weights = [1, 'c', 1, 1, 'c', 1], points = [[0, 0, 300], ['t', 0, 300], ['d', 0, 'd'], [0, 30, 300], ['t', 30, 300], ['d', 30, 'd']] }}\n"
        )
    };
    Case::new(format!(
        "[parameters]\nc = 'cos(pi/8)'\nt = '300 * tan(pi/8)'\nd = '300 * sqrt(0.5)'\n{SHELL}thickness = 3\npressure = 1\n{}{}{}{more}",
        eighth("a", "elements = [6, 1]"),
        eighth("b", "elements = [7, 2]\nscale = [-1, 1, 1]\nrotate = { angle = 90, axis = [0, 1, 0] }"),
        on(&[], "slip = true")
    ))
}

/// A pressure that kept its direction would give 4 D / R³.
#[test]
fn a_pressure_follows_the_wall_of_a_tube() {
    let critical = 3.0 * rigidity(3.0) / 300f64.powi(3);
    let summary = ring("[buckling]\ncount = 1").solve_on(2, &[]);
    assert_quiet(&summary);
    assert_near(numbers(&summary["buckling_factors"])[0], critical, 1e-3);

    let modes = ring("[modes]\ncount = 1\nprestress = true");
    let square = |share: f64| {
        numbers(&modes.solve(&[&format!("problem.pressure={}", share * critical)])["frequencies"])[0].powi(2)
    };
    assert_near(square(0.5) / square(0.0), 0.5, 2e-3);
    assert_near(square(-1.0) / square(0.0), 2.0, 2e-3);

    // A radial load of one that keeps its direction is scaled, on top of half the critical pressure.
    let half = format!("problem.pressure={}", 0.5 * critical);
    let summary =
        ring("[buckling]\ncount = 1\nfixed = ['pressure']").solve(&[&half, "problem.source=['-x/300', 0, '-z/300']"]);
    assert_near(numbers(&summary["buckling_factors"])[0], 0.5 * critical * 4.0 / 3.0, 2e-3);

    let open = ring(&(on(&["a:v1", "b:v1"], "neumann = 0") + "[buckling]\ncount = 1"));
    assert_warns(&open.solve(&[]), &["ends at a free edge", "`source`"]);
}

#[test]
fn a_plate_keeps_the_work_of_a_blast_and_restarts() {
    let case = Case::new(format!(
        "{SHELL}thickness = 0.01\npressure = '1e4 * exp(-t / 0.002)'\n{}{}[time]\nend = 0.02\nstep = 2e-4\nspectral_radius = 1\nsave = 2",
        plate(3),
        on(&[], "dirichlet = 0")
    ));
    let whole = case.solve(&["output.file=whole.hdf"]);
    assert_near(
        number(&whole, "energy.kinetic") + number(&whole, "energy.strain"),
        number(&whole, "energy.work"),
        1e-7,
    );
    case.solve(&["time.end=0.01", "time.save=1", "output.file=half.hdf"]);
    assert_near(
        number(&case.json(2, &["run.toml", "--restart", "half.hdf", "--no-estimate"], &[]), "energy.strain"),
        number(&whole, "energy.strain"),
        1e-6,
    );
}

#[test]
fn a_drawn_plate_is_refined_to_its_closed_form() {
    let case = Case::new(format!(
        "{SHELL}thickness = 0.01\npressure = -1\n[[patch]]\noutline.radius = 1\n{}[[probe]]\nat = [0, 0, 0]",
        on(&[], "dirichlet = 0")
    ));
    let summary = case.solve(&[]);
    assert_quiet(&summary);
    assert_near(number(&summary, "probes.1.uz"), 1.0 / (64.0 * rigidity(0.01)) + 0.3 * 2.6 / 210e7, 1e-3);
}

#[test]
fn refinement_at_a_point_load_ends_at_the_thickness() {
    let case = Case::new(shipped("shell-cylinder"));
    let summary = case.solve(&["n=2", "mesh.accuracy=0.03"]);
    assert_warns(&summary, &["`mesh.accuracy` is not met"]);
    assert_near(number(&summary, "probes.A.uz"), -1.87e-5, 0.02);
}

/// The fixture holds a column of two patches, of which the second has its top on the other face. A force of 1e-3
/// compresses it, and it has one buckling shape.
#[test]
fn probe_reads_a_stored_shell() {
    let file = repository("tests/fixtures/results/version-2-shell.hdf");
    let (case, points) = (Case::new(""), [vec![0.75, 0.05, 0.0], vec![1.0, 0.05, 0.0]]);
    let loaded = case.columns(&[file.to_str().unwrap()], &points[..1], &["ux", "nxx", "nz"]);
    assert!(largest_difference(&loaded, &[-0.75e-4, -0.01, 1.0]) < 1e-12, "{loaded:?}");
    let shape = case.columns(&[file.to_str().unwrap(), "--mode", "1"], &points, &["uz"]);
    assert_near(shape[0] / shape[1], 1.0 - (0.375 * PI).cos(), 1e-3);
}
