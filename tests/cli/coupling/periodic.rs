//! Periodic cells.

use crate::common::support::*;
use crate::common::tilings;
use crate::coupling::joints::SOLVERS;
use fastrand::Rng;

const LAMINATE: &str = r#"
parameters = { gx = 1, gy = 0 }
patch = [
    { name = "a", box = { min = [0, 0], max = [1, 0.3] }, split = [2, 1], elements = "3 + k", diffusion = 1000 },
    { name = "b", box = { min = [0, 0.3], max = [1, 1] }, split = [3, 2], elements = "2 + k" },
]
interface = [
    { master = ["a:u0", "b:u0"], slave = ["a:u1", "b:u1"], periodic = true, jump = "gx" },
    { master = "a:v0", slave = "b:v1", periodic = true, jump = "gy" },
]
"#;

#[test]
fn a_laminate_conducts_by_the_two_means() {
    let case = Case::new(LAMINATE);
    for (ranks, setting) in SOLVERS {
        let summary = case.solve_on(ranks, &["gx=2", "gy=-5", setting]);
        assert_quiet(&summary);
        assert_near(number(&summary["ties"][0], "flux"), 2.0 * (0.3 * 1000.0 + 0.7), 1e-7);
        assert_near(number(&summary["ties"][1], "flux"), -5.0 / (0.3 / 1000.0 + 0.7), 1e-6);
        assert!(number(&summary, "worst_jump.value") < 1e-7);
    }
}

/// Keller's and Dykhne's result.
#[test]
fn a_chessboard_conducts_by_the_geometric_mean() {
    let case = Case::new(
        r#"problem.diffusion = "if((x - 0.5) * (y - 0.5) > 0, 4, 1)"
        mesh.accuracy = 1e-2
        patch = [{ name = "a", box = { min = [0, 0], max = [1, 1] }, split = 2, elements = "3 + k" }]
        interface = [{ master = "a:u0", slave = "a:u1", periodic = true, jump = 1 }, { master = "a:v1", slave = "a:v0", periodic = true }]"#,
    );
    assert_near(number(&case.solve_on(3, &[])["ties"][0], "flux"), 2.0, 2e-4);
}

/// The ties of a unit cell of tiles, for a mean gradient.
fn ties(tiles: &[tilings::Tile], jumps: &[&str]) -> String {
    let tie = |(axis, jump): (usize, &&str)| {
        let bank = |end: usize| -> Vec<String> {
            let lies_there = |tile: &tilings::Tile| [&tile.0, &tile.1][end][axis] == end as f64;
            let sides = tiles.iter().zip(1..).filter(|(tile, _)| lies_there(tile));
            sides.map(|(_, number)| format!("{number}:{}{end}", ["u", "v", "w"][axis])).collect()
        };
        format!("[[interface]]\nmaster = {:?}\nslave = {:?}\nperiodic = true\njump = {jump}\n", bank(0), bank(1))
    };
    jumps.iter().enumerate().map(tie).collect()
}

#[test]
fn a_mean_gradient_is_reproduced_in_random_cells() {
    for seed in 0..16 {
        let (random, dimension) = (&mut Rng::with_seed(seed), 2 + seed as usize % 2);
        let tiles = tilings::tiling(random, dimension, [1, 4, 7][seed as usize % 3], false);
        let (physics, jumps) = match (seed < 10, dimension) {
            (true, _) => ("exact = 'x - 2*y + 3*z'", &["1", "-2", "3"][..dimension]),
            (_, 2) => (
                "equation = 'elasticity', young = 1, poisson = 0.3, exact = ['x + y', '3*x']",
                &["[1, 3]", "[1, 0]"][..],
            ),
            _ => (
                "equation = 'elasticity', young = 1, poisson = 0.3, exact = ['y', 'z', 'z']",
                &["0", "[1, 0, 0]", "[0, 1, 1]"][..],
            ),
        };
        let case = Case::new(format!(
            "problem = {{ {physics} }}\n{}{}",
            tilings::patches(random, &tiles, 2..=3),
            ties(&tiles, jumps)
        ));
        let (ranks, setting) = SOLVERS[seed as usize / 2 % 4];
        let summary = case.solve_on(ranks, &[setting]);
        assert!(number(&summary, "error.h1") < 1e-6, "seed {seed}: {summary}");
        assert_quiet(&summary);
    }
}

#[test]
fn curved_ties_keep_the_order_beside_dirichlet_sides() {
    let case = Case::new(
        r#"parameters.n = 4
        problem.exact = "sin(2*pi*x) * exp(y) + 3*x"
        interface = [{ master = "a:u0", slave = "b:u1", periodic = true, jump = 3 }]
        patch = [
            { name = "a", mapping = { x = "0.4*u + 0.5*v*(1 - v)", y = "v", spans = 1 }, elements = "n" },
            { name = "b", mapping = { x = "0.4 + 0.6*u + 0.5*v*(1 - v)", y = "v", spans = 1 }, elements = "n + 3" },
        ]"#,
    );
    for transfer in ["closest", "projection", "rbf"] {
        let rate = case.rate([40, 80], &[&format!("coupling.transfer={transfer}")]);
        assert!(rate > 2.8, "{transfer}: {rate}");
    }
}

#[test]
fn one_patch_tied_to_itself_has_the_modes_of_a_torus() {
    let square = [(vec![0.0; 2], vec![1.0; 2])];
    let case = Case::new(brick(&[0.0; 2], &[1.0; 2], "elements = 12") + &ties(&square, &["1", "0"]));
    let first = 4.0 * std::f64::consts::PI.powi(2);
    let found = numbers(&case.solve(&["modes.count=6"])["eigenvalues"]);
    assert!(largest_difference(&found, &[0.0, first, first, first, first, 2.0 * first]) < 1e-3, "{found:?}");
}

#[test]
fn a_restart_finds_the_jumps_in_place() {
    let case = Case::new(LAMINATE.replace("patch = [", "problem.reaction = 1\npatch = ["));
    case.solve(&[]);
    assert!(number(&case.json(2, &["run.toml", "--restart", "run.hdf", "-o", "again.hdf"], &[]), "iterations") <= 1.0);
}

#[test]
fn sides_that_no_translation_joins_are_refused() {
    let case = Case::new(LAMINATE);
    let uneven = "interface=[{master='a:u0', slave='a:u1', periodic=true, jump=1}, {master='b:u0', slave='b:u1', periodic=true}]";
    for (setting, words) in [
        ("interface.1.slave='a:u1'", "differ in size"),
        ("interface=[{master='a:v0', slave=['a:u1', 'b:u1'], periodic=true}]", "no translation maps"),
        ("interface.2.slave='a:v1'", "only outer sides can be tied"),
        ("interface.2.slave=['a:u1', 'b:u1']", "tied already"),
        ("interface.2.slave='a:v0'", "both master and slave"),
        ("interface.2.periodic=false", "needs `periodic = true`"),
        ("interface.2.jump='x'", "cannot depend on x"),
        (uneven, "contradict each other at"),
    ] {
        assert_fails(&case.run(2, &["run.toml", "--set", setting]), 2, &[words]);
    }
}
