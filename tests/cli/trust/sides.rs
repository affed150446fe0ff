//! Interfaces and outer sides on which a default once gave a wrong answer without a word.

use crate::common::support::*;
use fastrand::Rng;
use serde_json::{Value, json};

const FROM_LEFT_TO_RIGHT: &str = "boundary = [
    { where = true, neumann = 0 }, { where = 'x < 1e-9', dirichlet = 0 }, { where = 'x > 1 - 1e-9', dirichlet = 1 },
]\n";

fn transfers(layout: &Value) -> Vec<&str> {
    layout["interface_list"].as_array().unwrap().iter().map(|entry| entry["transfer"].as_str().unwrap()).collect()
}

#[test]
fn no_heat_is_lost_beside_a_corner_of_materials() {
    let flows = fluxes(&Case::estimating(job("material-corner")).solve(&[]));
    assert_near(flows[2], 610.5, 1e-3);
    assert_near(-flows[1], flows[2], 1e-8);
}

#[test]
fn random_walls_of_unlike_materials_conserve_heat() {
    for seed in 0..16 {
        let random = &mut Rng::with_seed(seed);
        let columns = match seed % 2 {
            0 => vec![0.0, 0.3 + 0.4 * random.f64(), 1.0],
            _ => vec![0.0, 0.25 + 0.15 * random.f64(), 0.6 + 0.15 * random.f64(), 1.0],
        };
        let rows = [0.0, 0.3 + 0.4 * random.f64(), 1.0];
        // One brick always differs, and most of the others are alike, so that some interfaces have equal materials.
        let (odd_one, mut bricks) = (random.usize(..2 * (columns.len() - 1)), Vec::new());
        for (x, y) in columns.windows(2).flat_map(|x| rows.windows(2).map(move |y| (x, y))) {
            let diffusion = if bricks.len() == odd_one { 1 } else { [1000, 1000, 1000, 30][random.usize(..4)] };
            let elements = [random.usize(7..=11), random.usize(7..=11)];
            let keys = format!("diffusion = {diffusion}\nelements = {elements:?}");
            bricks.push(brick(&[x[0], y[0]], &[x[1], y[1]], &keys));
        }
        let case = Case::new(format!("mesh.degree = 2\n{FROM_LEFT_TO_RIGHT}{}", bricks.concat()));
        let flows = fluxes(&case.solve_on(if seed == 1 { 3 } else { 0 }, &[]));
        assert_near(-flows[1], flows[2], 1e-7);
    }
}

#[test]
fn each_body_chooses_its_transfers_by_its_own_materials() {
    let row = |y: f64, last: &str| {
        let keys = ["elements = 8", "elements = 8", "elements = 9", last];
        (0..4).map(|i| brick(&[i as f64, y], &[i as f64 + 1.0, y + 1.0], keys[i])).collect::<String>()
    };
    for odd_one in ["diffusion = 3", "diffusion = '1 + 9*max(x - 3.5, 0)^2'"] {
        let case = Case::new(row(0.0, "diffusion = 2") + &row(5.0, odd_one));
        for ranks in [0, 3] {
            let expected = ["closest", "closest", "closest", "closest", "projection", "projection"];
            assert_eq!(transfers(&case.json(ranks, &["check", "run.toml"], &[])), expected, "{odd_one}");
        }
    }
}

#[test]
fn a_slave_of_one_element_keeps_a_solution_that_lies_in_the_space() {
    let case = Case::estimating(job("one-element-slave"));
    assert!(number(&case.solve(&[]), "error.h1") < 1e-10);
    // The stored result has the further knot, and a run that has no need of it still starts from there.
    let conforming = ["--set", "coupling.masters=['b']", "--output", "next"];
    assert_eq!(case.run(0, &[&["run.toml", "--restart", "run.hdf"][..], &conforming].concat()).code, Some(0));
    // Matching meshes need no further element.
    let matching = case.solve(&["patch.2.elements=[1,1,2]"]);
    assert!(matching["dofs"] == 72 && number(&matching, "error.h1") < 1e-10, "{matching}");
}

#[test]
fn polynomials_of_the_degree_are_exact_on_random_meshes_of_few_elements() {
    for seed in 0..24 {
        let (random, degree) = (&mut Rng::with_seed(seed), 1 + seed % 3);
        let split = [&[3, 3][..], &[3, 2], &[2, 2, 1], &[2, 2, 2]][seed as usize % 4];
        let count: usize = split.iter().product();
        let mut patches = String::new();
        for index in 0..count {
            let position = [index % split[0], index / split[0] % split[1], index / (split[0] * split[1])];
            let corner =
                |shift: usize| position[..split.len()].iter().map(|at| (at + shift) as f64).collect::<Vec<_>>();
            let elements: Vec<usize> = split.iter().map(|_| [1, 1, 2, 3][random.usize(..4)]).collect();
            patches += &brick(&corner(0), &corner(1), &format!("elements = {elements:?}"));
        }
        let exact = format!("(0.3*x + 0.2*y{} - 0.4)^{degree}", if split.len() == 3 { " - 0.5*z" } else { "" });
        let case = Case::new(format!("problem.exact = '{exact}'\nmesh.degree = {degree}\n{patches}"));
        let roles = crate::common::tilings::random_roles(random, count);
        let robin = "boundary=[{where='y < 1e-9', robin={coefficient=2, value='exact'}}]";
        let last = ["coupling.transfer=closest", robin, "coupling.cuts=false"][random.usize(..3)];
        let summary = case.solve_on(if seed == 7 { 3 } else { 0 }, &["solver.tolerance=1e-13", &roles, last]);
        assert!(number(&summary, "error.h1") < 1e-9, "seed {seed}: {}", summary["error"]);
    }
}

#[test]
fn a_long_chain_of_single_elements_gets_its_knots_at_once() {
    // Each halving ends the match with the next patch, which is the slave.
    let links =
        (0..9).map(|i| brick(&[i as f64, 0.0], &[i as f64 + 1.0, 1.0], if i == 0 { "elements = 3" } else { "" }));
    let settings = "problem.exact = 'x*y'\nmesh = { degree = 2, elements = 1 }\ncoupling.transfer = 'projection'\n";
    let case = Case::new(format!("{settings}{}", links.collect::<String>()));
    let summary = case.solve_on(2, &["coupling.masters=[1,2,3,4,5,6,7,8,9]", "solver.tolerance=1e-13"]);
    assert!(number(&summary, "error.h1") < 1e-9, "{summary}");
}

#[test]
fn a_contact_of_one_element_passes_a_linear_flux() {
    // The flux y crosses a conductance of 2, so u jumps by y / 2.
    let sides =
        brick(&[0.0, 0.0], &[1.0, 1.0], "exact = 'x*y'") + &brick(&[1.0, 0.0], &[2.0, 1.0], "exact = 'x*y + y/2'");
    let contact = "mesh = { degree = 2, elements = 1 }\ninterface = [{ sides = ['1:u1'], conductance = 2 }]\n";
    assert!(number(&Case::new(format!("{contact}{sides}")).solve(&[]), "error.h1") < 1e-9);
}

#[test]
fn an_edge_that_stands_on_a_face_is_joined_or_refused_by_name() {
    let (config, fin) = (job("fin-on-plate"), "[[1,0,0],[1,0,1],[1,1,1],[1,1,0]]");
    // The heat passes from the plate's end to the fin's foot, and up the fin.
    for (ranks, other, length) in [(0, fin, 2.0), (3, "[[0.3,0,0],[1.05,0,1],[1.05,1,1],[0.3,1,0]]", 1.55)] {
        let summary = Case::new(config.replace(fin, other)).solve_on(ranks, &[]);
        assert_near(fluxes(&summary)[1], 1.0 / length, 1e-8);
        assert_quiet(&summary);
    }
    // A wider fin takes more heat, but less than the plate alone would pass to its foot.
    let overhanging = Case::new(config.replace(fin, "[[1,-1,0],[1,-1,1],[1,2,1],[1,2,0]]")).solve(&[]);
    assert!((0.55..0.75).contains(&fluxes(&overhanging)[1]) && number(&overhanging, "balance.defect") < 1e-8);
    // A fin that is turned a little about its middle takes nearly the same heat.
    let turned = Case::new(config.replace(fin, "[[0.99,0,0],[0.99,0,1],[1.01,1,1],[1.01,1,0]]")).solve(&[]);
    assert_near(fluxes(&turned)[1], 0.5, 1e-3);
    let stands = "`fin:u0` stands on the face of patch `plate";
    for (other, setting, words) in [
        (fin, "patch.plate.split=[3, 1]", stands),
        (fin, "patch.plate.grading=2", stands),
        ("[[1,-31,0],[1,-31,1],[1,70,1],[1,70,0]]", "coupling.cuts=false", "runs on beyond all others"),
    ] {
        let refusal = Case::new(config.replace(fin, other)).run(2, &["run.toml", "--set", setting]);
        assert_fails(&refusal, 2, &[words]);
        assert!(!refusal.stderr.contains("coupling.gap"), "{}", refusal.stderr);
    }
    // A fin that hovers, that touches with a corner, or whose foot has a condition by name, stands on nothing.
    for config in [
        config.replace(fin, "[[1,0,0.1],[1,0,1],[1,1,1],[1,1,0.1]]"),
        config.replace(fin, "[[1,0.5,0],[1,0.5,1],[1,1,1],[1,1,0.1]]"),
        format!("{config}[[boundary]]\nsides = ['fin:u0']\nneumann = 0\n"),
    ] {
        let warning = assert_warns(&Case::new(config).check(&[]), &["`fin` touches no other"]);
        assert!(!warning.contains("coupling.gap"), "{warning}");
    }
}

#[test]
fn a_tied_side_may_end_in_a_sharp_tip() {
    let case = Case::estimating(job("periodic-sharp-tip"));
    // With the source 1 between two grounded walls, u is x (1 − x) / 2 at any height.
    assert_eq!(case.solve(&[])["interfaces"], 2);
    let found = case.probe(&[vec![0.5, 0.0], vec![0.2, 0.25], vec![0.9, 0.1]]);
    assert!(largest_difference(&found, &[0.125, 0.08, 0.045]) < 1e-8, "{found:?}");
}

#[test]
fn a_tiny_fold_gets_a_warning_on_any_mesh() {
    // The Jacobian is 1 − (1 − c)(u + v), which is negative on a triangle with legs of 2 − 1 / (1 − c).
    let dented = |c: f64| format!("[[patch]]\nquad = [[0, 0], [1, 0], [{c}, {c}], [0, 1]]\n");
    let share = 0.5 * (2.0 - 1.0 / (1.0 - 0.4978_f64)).powi(2);
    let beside = brick(&[0.2, -1.0], &[0.9, 0.0], "");
    for config in [dented(0.4978), dented(0.4978) + &beside, dented(0.4978) + "extrude = [0, 1]\n"] {
        let case = Case::new(format!("problem.exact = '1 + x + 2*y'\n{config}"));
        // On the finer mesh some quadrature points lie in the fold.
        for elements in if config.contains("extrude") { &[2][..] } else { &[2, 40] } {
            let summary = case.solve(&[&format!("mesh.elements={elements}")]);
            let warning = assert_warns(&summary, &["`1` folds over near (0.49"]);
            let found = warning.split(", on ").nth(1).unwrap().split(' ').next().unwrap();
            assert_near(found.parse().unwrap(), share, 0.15);
            assert!(number(&summary, "error.l2") < 1e-5, "{summary}");
        }
    }
    assert_fails(&Case::new(dented(0.495)).run(0, &["run.toml"]), 2, &["is folded"]);
}

#[test]
fn where_judges_each_bare_part_of_a_side_by_itself() {
    let config = job("two-bare-parts");
    // The same slab in three patches has each bare part as a side of its own.
    let slab = "box = { min = [-1, 0], max = [1, 0.2] }\ndiffusion = 2.5";
    let thirds =
        [[-1.0, 0.0], [0.0, 0.2], [0.2, 1.0]].map(|[from, to]| brick(&[from, 0.0], &[to, 0.2], "diffusion = 2.5"));
    let divided = config.replace(slab, &thirds.concat()["[[patch]]\n".len()..]);
    let expected = fluxes(&Case::new(divided).solve(&["mesh.elements=16"]));
    let case = Case::new(&config);
    for ranks in [0, 2] {
        let summary = case.solve_on(ranks, &["mesh.elements=32"]);
        assert_quiet(&summary);
        assert!(summary["boundaries"][1]["sides"] == 2 && summary["boundaries"][2]["sides"] == 2, "{summary}");
        assert!(largest_difference(&fluxes(&summary), &expected) < 2e-3 * expected[1], "{summary}");
    }
    let layout = case.check(&[]);
    let ceiling = layout["side_list"].as_array().unwrap().iter().filter(|entry| entry["side"] == "slab:v0");
    let selectors: Vec<&Value> = ceiling.map(|entry| &entry["selector"]).collect();
    assert_eq!(selectors, [&json!("x>0.19 and y<0.001"), &json!("x<0.001 and y<0.001")]);

    // Around a post the bare part is one ring, and a formula that holds on half of it selects none of it.
    let post = brick(&[0.0; 3], &[3.0, 3.0, 1.0], "") + &brick(&[1.0, 1.0, 1.0], &[2.0; 3], "");
    let half = "boundary=[{where=true, dirichlet=0}, {where='x < 1.001', neumann=1}]";
    assert_warns(&Case::new(post).check(&[half]), &["only a part of `1:w1`"]);
}

#[test]
fn each_of_many_where_entries_finds_its_own_sides() {
    let mut config = "problem.diffusion = 1\nmesh = { elements = 1, degree = 1 }\n".to_owned();
    for index in 0..40 {
        let (from, to) = (f64::from(index), f64::from(index + 1));
        config += &brick(&[from, 0.0], &[to, 1.0], "");
        config += &format!("[[boundary]]\nwhere = 'y > 0.99 and abs(x - {from}.5) < 0.51'\nneumann = {to}\n");
    }
    let case = Case::new(&config);
    for ranks in [0, 3] {
        let expected: Vec<f64> = (1..=40).map(f64::from).collect();
        assert!(largest_difference(&fluxes(&case.solve_on(ranks, &[]))[..40], &expected) < 1e-9);
    }
    // An entry that is false or undefined on a side is still tried there.
    let undefined = Case::new(config + "[[boundary]]\nwhere = 'sqrt(39.5 - x) > 6.2'\nneumann = 0\n");
    assert_fails(&undefined.run(0, &["check", "run.toml"]), 2, &["undefined at"]);
}
