//! Elasticity with every solver, on any ranks, and in bodies that float.

use crate::common::solids::*;
use crate::common::support::*;

#[test]
fn iterations_do_not_grow_with_the_patch_count() {
    for (dimension, split, most) in [(2, 4, 20), (2, 32, 20), (3, 2, 35), (3, 4, 35), (3, 6, 35)] {
        let mesh = if dimension == 2 { "elements = '8 + mod(k, 3)'" } else { "degree = 2\nelements = '3 + mod(k, 3)'" };
        let cube =
            brick(&vec![0.0; dimension], &vec![1.0; dimension], &format!("name = 'cube'\nsplit = {split}\n{mesh}"));
        let weight = &[0, -1, 0][..dimension];
        let case = Case::new(format!("{SOLID}source = {weight:?}\n{cube}{}", on(&["cube:u0"], "dirichlet = 0")));
        let summary = case.json(0, &["run.toml", "--no-output"], &["solver.preconditioner=two-level"]);
        assert!(number(&summary, "iterations") <= f64::from(most), "{split}: {}", summary["iterations"]);
    }
}

#[test]
fn a_slender_cantilever_converges_to_beam_theory() {
    for (dimension, pieces, elements) in [(2, 1, 100), (2, 10, 10), (2, 100, 2), (3, 2, 50), (3, 40, 3)] {
        let (split, elements) = (&[pieces, 1, 1][..dimension], [&elements.to_string()[..], "2 + mod(k, 2)", "1"]);
        let mesh = format!("name = 'beam'\nsplit = {split:?}\nelements = {:?}", &elements[..dimension]);
        let case = Case::new(format!(
            "{STEEL}{}{}{}{}",
            if dimension == 2 { "plane = 'stress'\n" } else { "" },
            brick(&vec![0.0; dimension], &[100.0, 1.0, 1.0][..dimension], &mesh),
            on(&["beam:u0"], "dirichlet = 0"),
            on(&["beam:u1"], &format!("neumann = {:?}", &[0, -1000, 0][..dimension]))
        ));
        for (settings, most) in [(&[][..], 30.0), (&["solver.local=tensor"], 150.0)] {
            let summary = case.solve(settings);
            assert!(
                number(&summary, "iterations") <= most && summary["warnings"] == serde_json::json!([]),
                "{summary}"
            );
            assert_near(force(&summary, 0)[1], 1000.0, 1e-6);
            assert_near(
                case.columns(&["run.hdf"], &[[100.0, 0.5, 0.5][..dimension].to_vec()], &["uy"])[0],
                -4e9 / 210e9,
                3e-3,
            );
        }
    }
}

const SOLVERS: [(usize, &[&str]); 7] = [
    (3, &[]),
    (0, &["solver.local=tensor"]),
    (5, &["solver.preconditioner=direct"]),
    (2, &["solver.preconditioner=direct", "solver.local=tensor"]),
    (0, &["solver.preconditioner=none"]),
    (0, &["solver.preconditioner=master-neumann"]),
    (0, &["solver.method=gmres"]),
];

#[test]
fn all_solvers_and_ranks_agree_however_much_the_body_floats() {
    for dimension in [2, 3] {
        let (free, vertex) = (on(&[], "neumann = 'exact'"), ["ring:u0:v0", "ring:u0:v0:w1"][dimension - 2]);
        // With how many rigid motions each leaves.
        for (supports, motions) in [
            (String::new(), 0),
            (free.clone(), [3, 6][dimension - 2]),
            (free.clone() + &on(&[vertex], "dirichlet = 'exact'"), [1, 3][dimension - 2]),
            (free.clone() + &on(&["ring:u0:v0", "ring:u1:v1"], "dirichlet = { x = 'exact' }"), [1, 3][dimension - 2]),
        ] {
            let model = format!(
                "{SOLID}thermal_strain = 'x*y'\n{}{}{supports}",
                smooth(dimension),
                ring(dimension, [0.0, 45.0])
            );
            let case = Case::new(model + "[coupling]\nmasters = ['ring.1', 'ring.4']\n[solver]\ntolerance = 1e-12\n");
            let size = ["n=4", "n=2"][dimension - 2];
            let note = case.run(0, &["run.toml", "--set", size]).stderr;
            assert_eq!(note.contains(&format!("leave {motions} rigid motion")), motions > 0, "{note}");
            let first = case.solution();
            for (ranks, settings) in SOLVERS {
                let summary = case.solve_on(ranks, &[settings, &[size]].concat());
                assert!(largest_difference(&case.solution(), &first) < 1e-7, "{supports} {settings:?}");
                assert!(number(&summary, "error.h1") < 0.02, "{supports} {settings:?}: {}", summary["error"]);
                assert!(settings != ["solver.preconditioner=direct"] || number(&summary, "iterations") <= 2.0);
            }
        }
    }
}

#[test]
fn a_disc_that_slips_in_its_hole_is_free_to_turn() {
    let disc = "[[patch]]\nname = 'disc'\nsector = { radii = [0, 1], angles = [0, 360] }\nelements = [4, 12]\n";
    for split in ["", "split = [1, 3]\n"] {
        let case = Case::new(format!("{SOLID}source = [0, -1]\n{disc}{split}{}", on(&["disc:u1"], "slip = true")));
        assert!(case.run(0, &["run.toml"]).stderr.contains("leave 1 rigid motion free"));
        assert_near(force(&case.solve(&[]), 0)[1], std::f64::consts::PI, 1e-6);
        assert_fails(
            &case.run(2, &["run.toml", "--set", "problem.source=['-y', 'x']"]),
            2,
            &["not in equilibrium", "turn it"],
        );
    }
}

#[test]
fn a_floating_wedge_with_one_patch_and_a_collapsed_side_is_solved() {
    let wedge = "[[patch]]\nsector = { radii = [0, 1], angles = [0, 60] }\n";
    let case = Case::new(format!("{SOLID}{wedge}{}", on(&[], "pressure = 1")));
    for local in ["solver.local=cholesky", "solver.local=tensor"] {
        case.solve(&[local]);
        let stress = case.columns(&["run.hdf"], &[vec![0.5, 0.2], vec![0.0, 0.0]], stress_columns(2));
        assert!(largest_difference(&stress, &[-1.0, -1.0, -0.6, 0.0].repeat(2)) < 1e-4, "{stress:?}");
    }
}

#[test]
fn loads_that_would_move_a_body_are_refused() {
    let block = brick(&[0.0; 3], &[1.0; 3], "name = 'block'\nsplit = [2, 1, 1]\ndegree = 2\nelements = '2 + k'");
    let case = Case::new(format!("{STEEL}source = [0, 0, -77000]\n{block}{}", on(&["block:w0"], "slip = true")));
    assert_near(force(&case.solve(&[]), 0)[2], 77_000.0, 1e-9);
    let tilted = case.run(2, &["run.toml", "--set", "problem.source=[0, 1000, -77000]"]);
    assert_fails(&tilted, 2, &["`block.1`", "not in equilibrium", "1.0000e3", "move it along (0.0, 1.0, 0.0)"]);
}

#[test]
fn a_run_goes_on_from_its_partial_result_on_other_ranks() {
    let case = Case::new(shipped("lame"));
    case.solve(&[]);
    let whole = case.solution();
    assert_eq!(case.run(2, &["run.toml", "--set", "solver.max_iterations=3"]).code, Some(3));
    let stopped = *case.dataset("run.partial.hdf", "solver/residuals").last().unwrap();
    case.json(3, &["run.toml", "--restart", "run.partial.hdf"], &[]);
    assert_near(case.dataset("run.hdf", "solver/residuals")[0], stopped, 1e-6);
    assert!(largest_difference(&case.solution(), &whole) < 1e-8 * largest(&whole));
    let scalar = repository("tests/fixtures/results/version-1.hdf");
    assert_fails(&case.run(0, &["run.toml", "--restart", scalar.to_str().unwrap()]), 2, &["1 component", "has 2"]);
}

#[test]
fn the_memory_estimate_counts_the_components() {
    let case = Case::new(shipped("benchmark-elasticity"));
    let cholesky = ["run.toml", "--threads", "1", "--set", "solver.local=cholesky"];
    assert_fails(&case.start(0, "ulimit -d 2000000", &cholesky).finish(), 2, &["memory", "solver.local = \"tensor\""]);
    assert_eq!(case.check(&[])["dofs"], 3 * 8 * 19 * 19 * 19);
}

#[test]
fn the_library_gives_displacements_stresses_and_modes() {
    let pipe = internodes_mpi::Problem::from_toml(shipped("lame")).solve().unwrap();
    let value = pipe.evaluate(&[[0.0, 0.1, 0.0]])[0].unwrap();
    let deformation = value.deformation.unwrap();
    assert!(
        value.u == deformation.displacement[1] && pipe.eigenvalues().is_empty() && pipe.evaluate_mode(0, &[]).is_none()
    );
    for (found, expected) in deformation.stress.into_iter().zip([500e6 / 3.0, -100e6, 20e6]) {
        assert_near(found, expected, 1e-3);
    }
    assert_near(deformation.von_mises, 231.32e6, 1e-3);

    let drum = internodes_mpi::Problem::from_toml(shipped("l-shape-modes")).solve().unwrap();
    // The third mode is sin πx sin πy, over the root of its mass 3/4.
    let third = drum.evaluate_mode(2, &[[0.5, 0.5, 0.0]]).unwrap()[0].unwrap();
    assert_near(third.u.abs(), (4.0_f64 / 3.0).sqrt(), 1e-4);
    assert!(drum.eigenvalues().len() == 5 && third.deformation.is_none());
}

/// The first patch of this foil is one of its tiny round corners.
#[test]
fn a_floating_body_is_not_held_by_a_small_detail() {
    let foil = "[[patch]]\noutline = { points = [[0, 0], [94, 0], [94, 55], [0, 55]], fillets = 0.05 }\n\
                extrude = [0, 0.1]\nscale = 1e-3\nelements = [2, 2, 1]\n";
    let case = Case::new(format!("{STEEL}{foil}{}", on(&[], "pressure = 1e6")));
    for ranks in [0, 2] {
        let summary = case.solve_on(ranks, &[]);
        assert_quiet(&summary);
        assert!(number(&summary, "stress.max_von_mises.value") < 1.0, "{}", summary["stress"]);
    }
}
