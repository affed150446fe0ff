//! The work that a solve takes, counted and never timed.

use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;

fn lattice(dimension: usize, split: usize, random: &mut Rng, more: impl Fn(&mut Rng) -> String) -> Case {
    let (degree, elements) = if dimension == 2 { (3, 8..=10) } else { (2, 3..=4) };
    let corner = |index: usize, shift: usize| {
        (0..dimension).map(|axis| (index / split.pow(axis as u32) % split + shift) as f64 / split as f64).collect()
    };
    let patch = |index: usize| {
        tilings::patches(random, &[(corner(index, 0), corner(index, 1))], elements.clone()) + &more(random)
    };
    let patches: String = (0..split.pow(dimension as u32)).map(patch).collect();
    Case::new(format!("problem.source = \"1 + x*y\"\nmesh.degree = {degree}\noutput.samples = 0\n{patches}"))
}

#[track_caller]
fn assert_at_most(case: &Case, settings: &[&str], most: u64) {
    let iterations = case.solve(settings)["iterations"].as_u64().unwrap();
    println!("{settings:?}: {iterations} of at most {most}");
    assert!(iterations <= most, "{iterations} iterations");
}

#[test]
fn iterations_do_not_grow_with_the_patch_count() {
    let random = &mut Rng::with_seed(1);
    for (dimension, split, most) in [(2, 4, 15), (2, 16, 15), (2, 64, 15), (3, 2, 25), (3, 4, 25), (3, 8, 25)] {
        assert_at_most(&lattice(dimension, split, random, |_| String::new()), &[], most);
    }
}

#[test]
fn jumps_t_junctions_and_advection_cost_few_more() {
    for seed in 0..3 {
        let random = &mut Rng::with_seed(seed);
        assert_at_most(
            &lattice(2, 4 << seed, random, |random| {
                format!("diffusion = {:e}\n", 10_f64.powf(6.0 * random.f64() - 3.0))
            }),
            &[],
            20,
        );
        let tiles = tilings::tiling(random, 2, 128, false);
        assert_at_most(
            &Case::new(format!("problem.source = 1\n{}", tilings::patches(random, &tiles, 8..=10))),
            &[],
            30,
        );
    }
    let grid = lattice(2, 8, &mut Rng::with_seed(3), |_| String::new());
    assert_at_most(&grid, &["problem.advection=['100*y', -50]"], 20);
    assert_at_most(&grid, &["solver.local=tensor"], 15);
    assert_at_most(&grid, &["solver.method=gmres"], 26);
}

#[test]
fn only_the_coarse_tree_sends_more_as_ranks_are_added() {
    let case = Case::new(shipped("weak-scaling"));
    let solve = |ranks: usize, preconditioner: &str| {
        case.solve_on(ranks, &[&format!("ranks={ranks}"), "m=2", "n=4", preconditioner])
    };
    let [few, many] = [16, 32].map(|ranks| solve(ranks, "solver.preconditioner=none"));
    assert!(number(&few, "per_iteration.messages.max") > 0.0 && number(&few, "imbalance") < 1.01);
    for key in ["per_iteration.messages.max", "per_iteration.bytes.max"] {
        assert_eq!(number(&few, key), number(&many, key), "{key}");
    }
    // Each of two preconditioning steps adds a sum over the 8 neighbours, and at most 6 messages in the tree:
    // two go up, and one goes down to each of four children.
    let coarse = solve(32, "solver.preconditioner=two-level");
    assert!(number(&coarse, "per_iteration.messages.max") <= number(&many, "per_iteration.messages.max") + 28.0);
    assert_eq!(number(&coarse, "per_iteration.collectives.max"), 0.0);
}

#[test]
fn unequal_patches_are_balanced_and_a_dominant_one_is_named() {
    let sizes = [40, 4, 4, 4, 4, 4, 4, 40];
    let case = Case::new(
        sizes
            .iter()
            .zip(0..)
            .map(|(size, x)| brick(&[f64::from(x), 0.0], &[f64::from(x + 1), 1.0], &format!("elements = {size}")))
            .collect::<String>(),
    );
    assert!(number(&case.json(2, &["check", "run.toml"], &[]), "imbalance") < 1.05);
    assert!(case.run(4, &["check", "run.toml"]).stderr.contains("`split = [2, 1]` with `elements = [20, 40]` on `1`"));
    assert!(case.run(9, &["check", "run.toml"]).stderr.contains("1 of the 9 ranks"));
}

/// The coarse system of so many elastic patches has fronts that several ranks share.
#[test]
fn a_shared_coarse_factorization_leaves_the_iterations_as_they_are() {
    let case = Case::new(std::fs::read(repository("scripts/benchmarks/models/cubes-elasticity.toml")).unwrap());
    let [one, many] = [0, 12].map(|ranks| case.solve_on(ranks, &["m=6", "n=2", "output.samples=0"]));
    assert_eq!(one["coarse"]["dofs"], many["coarse"]["dofs"]);
    assert!((number(&one, "iterations") - number(&many, "iterations")).abs() <= 1.0, "{}", many["iterations"]);
    assert_near(number(&many, "error.h1"), number(&one, "error.h1"), 1e-8);
}

#[test]
fn tensor_is_advised_for_large_patches_and_not_for_many_small_ones() {
    let case = Case::new(std::fs::read(repository("scripts/benchmarks/models/cubes-diffusion.toml")).unwrap());
    for (settings, is_advised) in [(["m=12", "n=3"], false), (["m=2", "n=30"], true)] {
        let output = case.run(0, &["check", "run.toml", "--set", settings[0], "--set", settings[1]]);
        assert_eq!((output.code, output.stderr.contains("on patches this large")), (Some(0), is_advised));
    }
}

#[test]
fn the_memory_estimate_counts_probes() {
    let random = &mut Rng::with_seed(0);
    let probe = |_| format!("[[probe]]\nat = [{}, {}]\n", random.f64(), random.f64());
    let probes: String = (0..10_000).map(probe).collect();
    let summary = Case::new(format!("problem.source = 1\n{}{probes}", brick(&[0.0; 2], &[1.0; 2], ""))).solve(&[]);
    let ratio = number(&summary, "estimated_memory_bytes") / number(&summary, "peak_memory_bytes");
    assert!((0.85..2.0).contains(&ratio), "{ratio}");
}
