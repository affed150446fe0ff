//! The properties that define the coupling.

use crate::common::splines::Line;
use crate::common::support::*;
use crate::common::tilings;
use faer::Mat;
use faer::linalg::solvers::Solve;
use fastrand::Rng;

/// Two unit squares with `f = 1` and `u = 0` around them, against the paper's equations written out densely.
#[test]
fn with_no_loose_end_the_system_is_the_papers() {
    let patches = brick(&[0.0, 0.0], &[1.0, 1.0], "elements = 3") + &brick(&[1.0, 0.0], &[2.0, 1.0], "elements = 5");
    let case = Case::new(format!("problem.source = 1\nmesh.degree = 2\nsolver.tolerance = 1e-13\n{patches}"));
    case.solve(&[]);

    let lines = [Line::new(2, 3), Line::new(2, 5)];
    let [m, s] = lines.each_ref().map(Line::size);
    let size = m * m + s * s;
    // The rows of A + C, with the load in a last column.
    let mut rows = Mat::<f64>::zeros(size, size + 1);
    for (line, start) in [(&lines[0], 0), (&lines[1], m * m)] {
        let (n, mass, stiffness) = (line.size(), line.matrix(false), line.matrix(true));
        let flux = |j: usize, l: usize| {
            line.at(j, 1.0, false) * line.at(l, 1.0, true) - line.at(j, 0.0, false) * line.at(l, 0.0, true)
        };
        for (row, column) in (0..n * n).flat_map(|row| (0..n * n).map(move |column| (row, column))) {
            let ((i, j), (k, l)) = ((row % n, row / n), (column % n, column / n));
            rows[(start + row, start + column)] =
                stiffness[(i, k)] * mass[(j, l)] + mass[(i, k)] * (stiffness[(j, l)] - flux(j, l));
            rows[(start + row, size)] += mass[(i, k)] * mass[(j, l)];
        }
    }
    let transfer = |to: &Line, from: &Line| to.at_nodes_of(to).partial_piv_lu().solve(from.at_nodes_of(to));
    let (master, slave) = (|j: usize| m - 1 + m * j, |j: usize| m * m + s * j);
    let slave_rows = Mat::from_fn(s, size + 1, |j, column| rows[(slave(j), column)]);
    let flux = lines[0].matrix(false)
        * transfer(&lines[0], &lines[1])
        * lines[1].matrix(false).partial_piv_lu().solve(slave_rows);
    let trace = transfer(&lines[1], &lines[0]);
    for dof in 0..size {
        let (n, local, outer) = if dof < m * m { (m, dof, 0) } else { (s, dof - m * m, s - 1) };
        let (j, is_dirichlet) = (local / n, local % n == outer || local / n == 0 || local / n == n - 1);
        if is_dirichlet || dof == slave(j) {
            rows.row_mut(dof).fill(0.0);
            rows[(dof, dof)] = 1.0;
            (0..m).filter(|_| !is_dirichlet).for_each(|l| rows[(dof, master(l))] = -trace[(j, l)]);
        } else if dof < m * m && dof == master(j) {
            (0..=size).for_each(|column| rows[(dof, column)] += flux[(j, column)]);
        }
    }
    let expected = rows.subcols(0, size).partial_piv_lu().solve(rows.subcols(size, 1));
    assert!(largest_difference(&case.solution(), expected.col_as_slice(0)) < 1e-13);
}

#[test]
fn at_a_cross_point_the_solution_is_continuous_and_slaves_interpolate() {
    let case = Case::new(format!(
        "problem.source = \"exp(x + 2*y)\"\n{}",
        brick(&[0.0, 0.0], &[2.0, 2.0], "split = 2\nelements = \"3 + k\"")
    ));
    case.solve(&["coupling.masters=['1.1', '1.2']"]);
    let (u, sizes) = (case.solution(), [6, 7, 8, 9]);
    let at = |patch: usize, i: usize, j: usize| {
        u[sizes[..patch].iter().map(|n| n * n).sum::<usize>() + i + sizes[patch] * j]
    };
    assert!(at(0, 5, 5) > 1.0);
    assert_eq!([at(1, 0, 6), at(2, 7, 0), at(3, 0, 0)], [at(0, 5, 5); 3]);
    let (master, slave) = (Line::new(3, 3), Line::new(3, 4));
    let from_master = master.at_nodes_of(&slave) * Mat::from_fn(6, 1, |j, _| at(0, 5, j));
    let from_slave = slave.at_nodes_of(&slave) * Mat::from_fn(7, 1, |j, _| at(1, 0, j));
    assert!(largest_difference(from_master.col_as_slice(0), from_slave.col_as_slice(0)) < 1e-13);
}

/// One patch whose knots make it merely continuous where `split` cuts has the conforming space.
#[test]
fn on_matching_meshes_it_is_the_conforming_solution() {
    let mut random = Rng::with_seed(1);
    for (dimension, degree, elements) in [(2, 3, 3), (3, 2, 2), (2, 1, 1), (3, 1, 1)] {
        let grid = |i: usize| (0..dimension).map(|axis| (i / 3_usize.pow(axis as u32) % 3) as f64).collect::<Vec<_>>();
        let points: Vec<Vec<f64>> = (0..3_usize.pow(dimension as u32))
            .map(|i| grid(i).iter().map(|x| x + 0.3 * random.f64()).collect())
            .collect();
        let case = Case::new(format!(
            r#"problem = {{ diffusion = "2 + sin(x)", reaction = 1, source = "exp(y) - z" }}
            solver.tolerance = 1e-13
            boundary = [{{ where = true, dirichlet = "x*y" }}, {{ sides = "a:u1", neumann = "y" }}, {{ sides = "a:v0", robin = {{ coefficient = 2 }} }}]
            [[patch]]
            name = "a"
            degree = {degree}
            nurbs = {{ degrees = 1, knots = {:?}, points = {points:?} }}"#,
            vec![[0, 0, 1, 2, 2]; dimension]
        ));
        let probes: Vec<Vec<f64>> =
            (0..30).map(|_| (0..dimension).map(|_| 0.3 + 1.7 * random.f64()).collect()).collect();
        case.solve(&[&format!("mesh.elements={}", 2 * elements)]);
        let conforming = case.probe(&probes);
        let mut order: Vec<String> = (1..=1 << dimension).map(|piece| format!("a.{piece}")).collect();
        random.shuffle(&mut order);
        for transfer in ["coupling.transfer=closest", "coupling.transfer=projection"] {
            let roles = format!("coupling.masters={order:?}");
            case.solve(&[&format!("mesh.elements={elements}"), "mesh.split=2", &roles, transfer]);
            assert!(largest_difference(&case.probe(&probes), &conforming) < 1e-11, "{dimension}D, degree {degree}");
        }
    }
}

#[test]
fn a_polynomial_is_reproduced_on_random_tilings() {
    for seed in 0..24 {
        let (random, dimension) = (&mut Rng::with_seed(seed), if seed % 3 == 0 { 3 } else { 2 });
        let tiles = tilings::tiling(random, dimension, 12, true);
        let case = Case::new(format!(
            "problem.exact = \"x^2*y^2 + x*y^2\"\nsolver.tolerance = 1e-13\n{}",
            tilings::patches(random, &tiles, 2..=4)
        ));
        let transfer = if seed < 12 { "coupling.transfer=closest" } else { "coupling.transfer=projection" };
        let summary = case.solve(&[&tilings::random_roles(random, tiles.len()), transfer]);
        assert_eq!(summary["interfaces"], tilings::contacts(&tiles), "seed {seed}");
        assert!(number(&summary, "error.h1") < 1e-10, "seed {seed}: {}", summary["error"]);
        assert!(
            number(&summary, "worst_jump.value") + number(&summary, "worst_flux_imbalance.value") < 1e-8,
            "seed {seed}"
        );
    }
}

/// The best approximation on a patch is its H1 projection, which solves `-Δu + u = f` with Neumann data.
#[test]
fn in_3d_any_roles_come_close_to_the_best_approximation() {
    let problem = "problem.exact = \"sin(2*x + y) * cos(3*z - y) + exp(x*z)\"\n";
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let degree = format!("mesh.degree={}", 2 + seed % 2);
        let corner = |i: usize, shift: f64| (0..3).map(|axis| (i >> axis & 1) as f64 + shift).collect::<Vec<_>>();
        let patches: Vec<String> =
            (0..8).map(|i| tilings::patches(random, &[(corner(i, 0.0), corner(i, 1.0))], 4..=6)).collect();
        let projection = |patch: &String| {
            Case::new(format!("{problem}{patch}")).solve(&[
                &degree,
                "problem.reaction=1",
                "boundary=[{where=true,neumann='exact'}]",
            ])
        };
        let best = patches.iter().map(|patch| number(&projection(patch), "error.h1").powi(2)).sum::<f64>().sqrt();
        let error = number(
            &Case::new(format!("{problem}{}", patches.concat())).solve(&[&degree, &tilings::random_roles(random, 8)]),
            "error.h1",
        );
        println!("seed {seed}: {:.3} × best", error / best);
        assert!((1.0..1.3).contains(&(error / best)), "seed {seed}: {error} against {best}");
    }
}

#[test]
fn default_roles_follow_diffusion_then_dofs_then_order() {
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[1.0, 0.0], &[2.0, 1.0], ""));
    for (settings, master) in [
        (&[][..], "1:u1"),
        (&["patch.2.elements=7"], "2:u0"),
        (&["patch.2.elements=7", "patch.1.diffusion=2"], "1:u1"),
        (&["patch.1.diffusion=2", "coupling.masters=[2]"], "2:u0"),
        (&["coupling.masters=[2]", "interface=[{master=['1:u1'],slave=['2:u0']}]"], "1:u1"),
    ] {
        assert_eq!(case.check(settings)["interface_list"][0]["master"], master, "{settings:?}");
    }
}

#[test]
fn layouts_that_cannot_be_coupled_are_refused() {
    let twice = Case::new([0.0, 1.0, 1.0].map(|x| brick(&[x, 0.0], &[x + 1.0, 1.0], "")).concat());
    assert_fails(&twice.run(0, &["run.toml"]), 2, &["`1:u1` meets both `2:u0` and `3:u0`"]);

    let linear = Case::new(brick(&[0.0, 0.0], &[3.0, 3.0], "split = 3\ndegree = 1\nelements = \"if(k == 4, 1, 2)\""));

    assert_fails(
        &linear.run(0, &["run.toml", "--set", "solver.preconditioner=master-neumann"]),
        2,
        &["all master or all slave"],
    );
}

#[test]
fn a_slave_that_its_master_never_samples_gets_a_warning() {
    let strips = [[0.0, 0.4], [0.4, 0.45], [0.45, 1.0]].map(|[from, to]| brick(&[1.0, from], &[2.0, to], ""));
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "elements = 2") + &strips.concat());
    let closest = "coupling.transfer=closest";
    let warning = assert_warns(&case.solve(&[closest]), &["`3:u0`", "none of the nodes", "`1:u1`"]);
    assert_eq!(case.solve(&with_remedies(&[closest], &remedies(&warning)))["warnings"], serde_json::json!([]));
    assert_eq!(case.solve(&[])["warnings"], serde_json::json!([]));
}
