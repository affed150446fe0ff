//! The cuts and the repeated knots, which users never have to know of.

use crate::common::support::*;
use fastrand::Rng;
use serde_json::{Value, json};

/// Each as its patch, its direction, its parameter to six digits, and its cause.
fn cuts(layout: &Value) -> Vec<String> {
    let word = |cut: &Value, key: &str| cut[key].as_str().unwrap().to_owned();
    let line = |cut: &Value| {
        format!("{} {} {:.6} {}", word(cut, "patch"), word(cut, "cut"), number(cut, "at"), word(cut, "cause"))
    };
    layout["cut_list"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn offset_bricks_reproduce_a_polynomial() {
    for seed in 0..12 {
        let (random, dimension) = (&mut Rng::with_seed(seed), 2 + seed as usize % 2);
        let mut patches = String::new();
        // Three courses, in which no side covers another.
        for course in 0..3 {
            let mut min: Vec<f64> = (0..dimension).map(|_| 0.3 * f64::from(course % 2) + 0.25 * random.f64()).collect();
            min[0] = f64::from(course);
            let max: Vec<f64> = min.iter().map(|start| start + 1.0).collect();
            let elements: Vec<usize> = min.iter().map(|_| random.usize(1..6)).collect();
            patches += &brick(&min, &max, &format!("elements = {elements:?}"));
        }
        let case = Case::new(format!("problem.exact = \"x^2*y^2 + x*y^2 + x*z\"\nsolver.tolerance = 1e-13\n{patches}"));
        let conditions = ["dirichlet='exact'", "neumann='exact'", "robin={coefficient=3,value='exact'}"];
        let boundary =
            format!("boundary=[{{where=true,{}}},{{sides='1:u0',dirichlet='exact'}}]", conditions[seed as usize % 3]);
        let local = if seed % 4 < 2 { "solver.local=cholesky" } else { "solver.local=tensor" };
        let summary = case.solve_on(seed as usize % 5, &[&boundary, local]);
        assert!(
            summary["patches"] == 3 && summary["interfaces"] == 2 && summary["warnings"] == json!([]),
            "seed {seed}: {summary}"
        );
        assert!(number(&summary, "error.h1") < 1e-9, "seed {seed}: {}", summary["error"]);
        assert_eq!(summary["boundaries"][0]["sides"], 6 * dimension - 1);
    }
}

#[test]
fn results_keep_the_users_patches_with_each_cut_as_a_knot() {
    let case = Case::new(fault("strip-t-junction.toml"));
    let (layout, summary) = (case.json(0, &["check", "run.toml", "--plot", "cuts.svg"], &[]), case.solve_on(3, &[]));
    assert_eq!(cuts(&layout), ["base u 0.490000 material", "base u 0.510000 material"]);
    assert_eq!(
        String::from_utf8(case.read("cuts.svg")).unwrap().lines().filter(|line| *line == "base").count(),
        2,
        "a name and its halo"
    );
    // The pieces have their share of eight elements, rounded up, and two at least.
    assert_eq!(layout["patch_list"][0]["elements"], json!([4 + 2 + 4, 8]));
    let knots = [
        &[0.0; 4][..],
        &[0.1225, 0.245, 0.3675, 0.49, 0.49, 0.49, 0.5, 0.51, 0.51, 0.51, 0.6325, 0.755, 0.8775],
        &[1.0; 4],
    ];
    assert!(largest_difference(&case.dataset("run.hdf", "patches/knots")[..21], &knots.concat()) < 1e-14);
    assert_eq!(case.dataset("run.hdf", "patches/shape"), [17.0, 11.0, 11.0, 11.0, 11.0, 11.0, 11.0, 11.0]);
    assert_eq!((case.solution().len(), case.dataset("run.hdf", "interfaces/jump").len()), (550, 5));
    for (key, expected) in [("patches", 4.0), ("interfaces", 5.0), ("dofs", 550.0), ("h", 0.125)] {
        assert_eq!([number(&layout, key), number(&summary, key)], [expected; 2], "{key}");
    }
    for off in ["coupling.cuts=false", "solver.preconditioner=master-neumann"] {
        let uncut = case.check(&[off, "patch=[{box={min=[0,0],max=[2,0.5]}},{box={min=[0.5,0.5],max=[1,1]}}]"]);
        assert!(cuts(&uncut).is_empty() && uncut["dofs"] == 242);
    }
    let study = case.json(2, &["study", "run.toml", "--vary", "n=4,8,32"], &[]);
    assert!(number(&study["runs"][1], "error.h1") < 0.8 * number(&study["runs"][0], "error.h1"));
}

#[test]
fn selectors_and_roles_mean_the_users_sides() {
    let case = Case::new(fault("strip-t-junction.toml"));
    // True on the whole of a piece, but not of its side.
    let partial = case.check(&["boundary=[{where='x < 0.495',neumann=0}]"]);
    assert_warns(&partial, &["only a part of `base:v0`"]);
    assert_eq!(partial["boundaries"][0]["sides"], 3);
    let roles = case.check(&["interface=[{master='a:v0',slave='base:v1'}]"]);
    assert_eq!(
        roles["interface_list"].as_array().unwrap().iter().filter(|entry| entry["slave"] == "base:v1").count(),
        3
    );
    // A piece's own points would miss the side by round-off.
    let summary = case.solve(&["patch.base.box.min=[0,-0.1]", "boundary=[{where='y == -0.1',dirichlet='if(y == -0.1, 1, 9)'},{where='y > -0.1',dirichlet=1},{where='x == 0 or x == 1',neumann=0}]"]);
    assert!(case.solution().iter().all(|value| (value - 1.0).abs() < 1e-8), "{summary}");

    // The bare part of the board's top is all that these speak of.
    let chip = Case::new(fault("chip-on-board.toml"));
    for selector in ["sides='board:v1'", "where='abs(y - 0.0016) < 1e-9 and abs(x - 0.05) > 0.004'"] {
        for cuts in ["coupling.cuts=true", "coupling.cuts=false"] {
            let summary = chip.solve(&[
                cuts,
                &format!("boundary=[{{where=true,robin={{coefficient=10}}}},{{{selector},neumann=1000}}]"),
            ]);
            assert!(
                (fluxes(&summary)[1] - 90.0).abs() < 1e-9 && summary["boundaries"][1]["sides"] == 1,
                "{selector}, {cuts}"
            );
        }
    }
    assert!(
        chip.check(&[])["side_list"]
            .as_array()
            .unwrap()
            .iter()
            .any(|side| side["side"] == "board:v1" && side["part"] == "bare")
    );
}

#[test]
fn rims_within_the_gap_tolerance_make_one_cut() {
    // The tolerance is about 2e-5. Whichever way each distance falls, a constant must come through.
    for distance in [1e-6, 1e-5, 1.5e-5, 2e-5, 2.5e-5, 3e-5, 5e-5, 1e-4] {
        for dimension in [2, 3] {
            let boxes =
                [([0.0, 0.0], [1.0, 1.0]), ([0.3, 1.0], [0.6, 1.4]), ([0.3 + distance, -0.4], [1.0 - distance, 0.0])];
            let more = if dimension == 3 { "elements = 2\nextrude = [0, 0.3]" } else { "" };
            let case = Case::new(boxes.map(|(min, max)| brick(&min, &max, more)).concat());
            let summary = case.solve(&[
                "problem.exact=y + 1",
                "boundary=[{where=true,neumann='exact'},{sides='3:v0',dirichlet='exact'}]",
            ]);
            assert!(summary["interfaces"] == 2 && number(&summary, "error.l2") < 1e-3, "{distance}: {summary}");
            let count = cuts(&case.check(&[])).len();
            assert!(if distance < 1.9e-5 { count == 2 } else { distance < 4e-5 || count == 4 }, "{distance}: {count}");
        }
    }
}

#[test]
fn curved_patches_and_surfaces_are_cut_too() {
    let arcs = r#"parameters.n = 8
        problem.exact = "sin(x + 1) * exp(y/2)"
        patch = [
            { sector = { radii = [1, 2], angles = [0, 360] }, elements = ["n", "6*n"] EXTRUDE },
            { sector = { radii = [2, 3], angles = [-40, 70] }, elements = ["n", "2*n"] EXTRUDE },
        ]"#;
    let flat = Case::new(arcs.replace("EXTRUDE", ""));
    assert_eq!(cuts(&flat.check(&[])).len(), 2);
    assert!(flat.rate([8, 16], &[]) > 2.85);
    let solid = Case::new(
        arcs.replacen("] EXTRUDE", ", 'n'], extrude = [0, 1]", 1).replace("] EXTRUDE", ", 'n'], extrude = [0.3, 1.5]"),
    );
    assert_eq!(cuts(&solid.check(&[])).len(), 4);
    assert!(solid.rate([4, 8], &["mesh.degree=2"]) > 1.85);
    // Unfolded, a sheet with a tab at an angle is flat, and s² solves the equation on it.
    let tab = Case::new(
        r#"problem.source = -2
        patch = [
            { mapping = { x = "u", y = "v" }, elements = 3, exact = "x^2" },
            { mapping = { x = "1 - 0.8*u", y = "0.2 + 0.5*v", z = "0.6*u" }, elements = 4, exact = "(1 + z/0.6)^2" },
        ]"#,
    );
    assert!(cuts(&tab.check(&[])).len() == 2 && number(&tab.solve(&[]), "error.h1") < 1e-9);
    // Two sheets overlap within the gap tolerance, and so do their outer edges, which are no interface for that.
    let overlapping = Case::new(
        r#"coupling.gap = 1e-3
        patch = [{ mapping = { x = "u", y = "v", z = "v" } }, { mapping = { x = "0.9995 + u", y = "v", z = "v" } }]"#,
    );
    assert_eq!(overlapping.solve(&[])["interfaces"], 1);
}

/// Three columns whose two interfaces bulge at half height. Only the first has meshes that differ.
fn columns(degree: usize, knots: &str, heights: &[f64], bulges: &[f64]) -> Case {
    let column = |(x, elements): (f64, &str)| {
        let row = |(y, bulge): (&f64, &f64)| [[x + bulge, *y], [x + 1.0 + bulge, *y]];
        let points: Vec<[f64; 2]> = heights.iter().zip(bulges).flat_map(row).collect();
        format!(
            "[[patch]]\nnurbs = {{ degrees = [1, {degree}], knots = [[0, 0, 1, 1], {knots}], points = {points:?} }}\nelements = \"{elements}\"\n"
        )
    };
    let patches = [(0.0, "1.5*n"), (1.0, "n"), (2.0, "n")].map(column).concat();
    Case::new(format!("parameters.n = 8\nproblem.exact = \"sin(2*x + y)\"\n{patches}"))
}

#[test]
fn a_kink_is_cut_wherever_meshes_differ_and_keeps_the_order() {
    let case = columns(1, "[0, 0, 1, 2, 2]", &[0.0, 1.0, 2.0], &[0.0, 0.4, 0.0]);
    assert_eq!(cuts(&case.check(&[])), ["1 v 0.500000 kink", "2 v 0.500000 kink", "3 v 0.500000 kink"]);
    assert!(cuts(&case.check(&["patch.1.elements=n"])).is_empty());
    for degree in [2, 3, 4] {
        assert!(case.rate([16, 32], &[&format!("mesh.degree={degree}")]) > f64::from(degree) - 0.1);
    }
    for setting in ["coupling.cuts=false", "coupling.transfer=rbf"] {
        let warning = assert_warns(&case.check(&[setting]), &["`1:u1`", "kink at (1.4, 1.0)"]);
        assert!(case.rate([16, 32], &[setting]) < 1.6);
        assert!(case.rate([16, 32], &with_remedies(&[setting], &remedies(&warning))) > 2.9);
    }
}

#[test]
fn a_jump_in_curvature_gets_its_knot_repeated_and_keeps_the_order() {
    let (knots, heights) = ("[0, 0, 0, 1, 2, 2, 2]", [0.0, 0.5, 1.5, 2.0]);
    let case = columns(2, knots, &heights, &[0.0, 0.4, -0.4, 0.0]);
    for degree in [3, 4] {
        assert!(case.rate([32, 64], &[&format!("mesh.degree={degree}")]) > f64::from(degree) - 0.1);
    }
    assert!(case.rate([64, 128], &["coupling.cuts=false", "mesh.degree=4"]) < 2.5);
    let added = |case: &Case, setting: &str| {
        number(&case.check(&[setting]), "dofs") - number(&case.check(&[setting, "coupling.cuts=false"]), "dofs")
    };
    assert_eq!(added(&case, "n=8"), 15.0 + 11.0 + 11.0);
    // Matching meshes need no such knot, nor do spans that are whole elements, nor does a knot that changes nothing.
    assert_eq!([added(&case, "patch.1.elements=n"), added(&case, "n=1")], [0.0; 2]);
    assert_eq!(added(&columns(2, knots, &heights, &[0.0, 0.4, 0.4, 0.0]), "n=8"), 0.0);
}

/// Commit 56ad3fc wrote the fixture, after three iterations and with no cut.
#[test]
fn a_restart_goes_on_across_a_change_of_cuts() {
    let (case, old) =
        (Case::new(fault("strip-t-junction.toml")), repository("tests/fixtures/results/version-1-uncut.partial.hdf"));
    case.solve(&[]);
    let expected = case.solution();
    for (ranks, local) in [(0, "solver.local=cholesky"), (3, "solver.local=tensor")] {
        case.json(ranks, &["run.toml", "--restart", old.to_str().unwrap()], &[local]);
        assert!(largest_difference(&case.solution(), &expected) < 1e-7);
        assert!(case.dataset("run.hdf", "solver/residuals")[0] != 1.0);
    }
    assert_fails(
        &case.run(0, &["run.toml", "--restart", old.to_str().unwrap(), "--set", "n=9"]),
        2,
        &["different discretization"],
    );
    // The result with cuts is the whole answer with them, and a start without them.
    let again = ["run.toml", "--restart", "run.hdf", "--output", "next.hdf"];
    case.solve(&["solver.tolerance=1e-13"]);
    assert_eq!(case.json(2, &again, &[])["iterations"], 0);
    case.json(0, &again, &["coupling.cuts=false"]);
    assert!(case.dataset("next.hdf", "solver/residuals")[0] < 1.0);
}

#[test]
fn more_pieces_than_the_limit_are_refused_with_a_remedy_that_works() {
    let pin = |i: i32| {
        let start = 0.005 + 0.013 * f64::from(i);
        brick(&[start, start, 0.1], &[start + 0.008, start + 0.008, 0.12], "elements = 1")
    };
    let case = Case::new(brick(&[0.0; 3], &[1.0, 1.0, 0.1], "") + &(0..71).map(pin).collect::<String>());
    let boundary = "boundary=[{where=true,robin={coefficient=1,value=1}}]";
    let refusal = case.run(0, &["run.toml", "--set", boundary]);
    assert_fails(&refusal, 2, &["20449 pieces", "limit"]);
    assert_eq!(case.solve(&with_remedies(&[boundary], &remedies(&refusal.stderr)))["interfaces"], 71);
}

/// Some of the boxes of a tiling, sheared and turned, each with its parameters running its own way.
fn loose_assembly(random: &mut Rng, dimension: usize, fewest_elements: usize) -> String {
    let mut tiles = crate::common::tilings::tiling(random, dimension, 9, false);
    random.shuffle(&mut tiles);
    let entry = |row: usize, column: usize, random: &mut Rng| f64::from(row == column) + 0.6 * (random.f64() - 0.5);
    let matrix: Vec<Vec<f64>> = (0..dimension).map(|i| (0..dimension).map(|j| entry(i, j, random)).collect()).collect();
    let mut patches = String::new();
    for (min, max) in &tiles[..7] {
        let (mut order, flips) = (Vec::from_iter(0..dimension), random.usize(..1 << dimension));
        random.shuffle(&mut order);
        let point = |corner: usize| {
            let own = |axis: usize| [min, max][(corner ^ flips) >> order[axis] & 1][axis];
            matrix.iter().map(|row| (0..dimension).map(|axis| row[axis] * own(axis)).sum()).collect()
        };
        let (points, knots): (Vec<Vec<f64>>, _) =
            ((0..1 << dimension).map(point).collect(), vec![[0, 0, 1, 1]; dimension]);
        let elements: Vec<usize> = (0..dimension).map(|_| random.usize(fewest_elements..4)).collect();
        patches += &format!(
            "[[patch]]\nnurbs = {{ degrees = 1, knots = {knots:?}, points = {points:?} }}\nelements = {elements:?}\n"
        );
    }
    patches
}

#[test]
fn sheared_assemblies_with_holes_reproduce_a_polynomial() {
    for seed in 0..60 {
        // One quadratic element between loose ends has only a constant flux.
        let (exact, fewest) = if seed % 3 == 0 { ("1 + x - 2*y + 3*z", 1) } else { ("x^2 - 2*x*y + y*z + y", 2) };
        let patches = loose_assembly(&mut Rng::with_seed(seed), 2 + seed as usize % 2, fewest);
        let summary = Case::new(format!("problem.exact = \"{exact}\"\nmesh.degree = 2\n{patches}")).solve(&[]);
        assert!(number(&summary, "error.h1") < 1e-7, "seed {seed}: {}", summary["error"]);
    }
}
