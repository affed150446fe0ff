//! Each rank holds only its part of the layout, and all that a user sees of it is the same on any ranks.

use crate::common::support::*;
use fastrand::Rng;
use serde_json::Value;

/// Rows of unit height, whose joints chain all the sides between two rows into one interface.
fn brickwork(random: &mut Rng, rows: usize, offset: f64, more: impl Fn(&mut Rng) -> String) -> String {
    let mut patches = String::new();
    for row in 0..rows {
        let shift = 0.5 * (row % 2) as f64;
        let mut joints: Vec<f64> = (1..8).map(|joint| f64::from(joint) - shift + 0.2 * random.f64()).collect();
        joints = [&[0.0], &joints[..], &[8.0]].concat();
        for ends in joints.windows(2) {
            let (y, elements) = (offset + row as f64, random.usize(2..=5));
            patches += &brick(&[ends[0], y], &[ends[1], y + 1.0], &format!("elements = {elements}\n{}", more(random)));
        }
    }
    patches
}

fn layout(case: &Case, ranks: usize) -> Value {
    let mut summary = case.json(ranks, &["check", "run.toml", "--threads", "1"], &[]);
    summary["measure"] = format!("{:.10e}", number(&summary, "measure")).into();
    for key in ["ranks", "imbalance", "estimated_memory_bytes"] {
        summary[key].take();
    }
    for patch in summary["patch_list"].as_array_mut().unwrap() {
        patch["rank"].take();
    }
    summary
}

#[test]
fn roles_cuts_bodies_and_warnings_do_not_depend_on_the_ranks() {
    for seed in 0..2 {
        let random = &mut Rng::with_seed(seed);
        let material = |random: &mut Rng| format!("diffusion = {}", [1, 1, 1, 100][random.usize(..3 + seed as usize)]);
        // A wall, a second one that nearly meets it, and a patch far from both.
        let patches = brickwork(random, 5, 0.0, material) + &brickwork(random, 2, 5.01, material);
        let case = Case::new(format!(
            "interface = [{{ master = '9:v0', slave = '1:v1', transfer = 'projection' }}]\n{patches}{}",
            brick(&[30.0, 0.0], &[31.0, 1.0], "")
        ));
        let serial = layout(&case, 0);
        assert_warns(&serial, &["3 separate bodies"]);
        assert_warns(&serial, &["`57` touches no other", "2.20e1 apart"]);
        assert_eq!(serial["cut_list"].as_array().unwrap().is_empty(), seed == 0);
        let interfaces = serial["interface_list"].as_array().unwrap();
        let lowest_row = |side: &Value| (1..=8).any(|patch| *side == format!("{patch}:v1"));
        assert_eq!(interfaces.iter().filter(|interface| lowest_row(&interface["slave"])).count(), 15);
        for ranks in [2, 7, 16] {
            assert_eq!(layout(&case, ranks), serial, "seed {seed} on {ranks} ranks");
        }
    }
}

#[test]
fn roles_that_contradict_each_other_far_apart_are_refused_on_any_ranks() {
    let patches = brickwork(&mut Rng::with_seed(2), 2, 0.0, |_| String::new());
    let rules = "interface = [{ master = '9:v0', slave = '1:v1' }, { master = '8:v1', slave = '16:v0' }]";
    let case = Case::new(format!("{rules}\n{patches}"));
    for ranks in [0, 6] {
        assert_fails(&case.run(ranks, &["check", "run.toml"]), 2, &["`8:v1` contradicts that of `1:v1`"]);
    }
}

#[test]
fn floating_bodies_that_span_several_ranks_each_get_a_zero_mean() {
    let random = &mut Rng::with_seed(3);
    let patches = brickwork(random, 2, 0.0, |_| String::new()) + &brickwork(random, 2, 10.0, |_| String::new());
    let case =
        Case::new(format!("problem.exact = 'x*y'\nboundary = [{{ where = true, neumann = 'exact' }}]\n{patches}"));
    for ranks in [1, 7] {
        case.solve_on(ranks, &[]);
        // The means of x y are 4 and 44.
        let values = case.probe(&[vec![7.0, 0.5], vec![1.0, 11.5]]);
        assert!(largest_difference(&values, &[3.5 - 4.0, 11.5 - 44.0]) < 1e-6, "{values:?}");
    }
}
