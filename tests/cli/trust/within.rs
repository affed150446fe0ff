//! The selector key `within`, which applies a condition to a part of its sides.

use crate::common::support::*;
use fastrand::Rng;
use serde_json::{Value, json};
use std::f64::consts::PI;

const STEEL: &str = "problem = { equation = 'elasticity', young = 210e9, poisson = 0.3, density = 7850 }\n";

fn boundary(entries: &[&str]) -> String {
    format!("boundary = [{}]\n", entries.iter().map(|entry| format!("{{ {entry} }}")).collect::<Vec<_>>().join(", "))
}

fn cube() -> String {
    brick(&[0.0; 3], &[1.0; 3], "name = 'a'\ndegree = 2\nelements = 3")
}

fn force(summary: &Value, entry: usize) -> Vec<f64> {
    numbers(&summary["boundaries"][entry]["force"])
}

fn cuts(layout: &Value) -> Vec<f64> {
    layout["cut_list"].as_array().unwrap().iter().map(|cut| number(cut, "at")).collect()
}

#[test]
fn a_wheel_load_has_its_total_with_cuts_and_without() {
    let entries = [
        "sides = ['a:u0', 'a:u1'], dirichlet = 0",
        "sides = 'a:v1', within = 'abs(x - 2) < 0.15', pressure = '1e5/0.3'",
    ];
    let case = Case::new(format!("{STEEL}{}{}", boundary(&entries), brick(&[0.0, 0.0], &[10.0, 0.5], "name = 'a'")));
    let layout = case.check(&[]);
    assert!(largest_difference(&cuts(&layout), &[0.185, 0.215]) < 1e-12, "{layout}");
    let loaded =
        json!({ "side": "a:v1", "condition": "pressure", "selector": "a:v1 within abs(x - 2) < 0.15", "part": "some" });
    assert!(layout["side_list"].as_array().unwrap().contains(&loaded), "{layout}");
    for setting in ["coupling.cuts=true", "coupling.cuts=false", "solver.local=tensor"] {
        let summary = case.solve(&[setting]);
        assert_near(force(&summary, 0)[1], 1e5, 1e-6);
        assert_near(force(&summary, 1)[1], -1e5, 1e-9);
        assert!(force(&summary, 2) == [0.0; 2] && summary["boundaries"][2]["sides"] == 2, "{summary}");
    }
}

#[test]
fn a_later_entry_replaces_an_earlier_one_on_its_part_only() {
    for seed in 0..8 {
        let random = &mut Rng::with_seed(seed);
        let mut strips = Vec::new();
        for _ in 0..4 {
            let (width, start) = (10f64.powf(-3.5 * random.f64()), 2.0 * random.f64());
            strips.push([start, start + width]);
        }
        // Each entry keeps those stretches between two ends on which it is the last.
        let mut ends: Vec<f64> = strips.concat().into_iter().chain([0.0, 3.0]).collect();
        ends.sort_by(f64::total_cmp);
        let mut expected = vec![0.0; 1 + strips.len()];
        for pair in ends.windows(2) {
            let last = strips.iter().rposition(|strip| strip[0] <= pair[0] && pair[1] <= strip[1]).map_or(0, |k| k + 1);
            expected[last] += (last + 1) as f64 * (pair[1] - pair[0]);
        }
        let mut entries = vec!["where = 'y > 0.999', neumann = 1".to_string()];
        for (k, [from, to]) in strips.iter().enumerate() {
            entries.push(format!("where = 'y > 0.999', within = 'x > {from} and x < {to}', neumann = {}", k + 2));
        }
        let entries: Vec<&str> = entries.iter().map(String::as_str).collect();
        let case =
            Case::new(boundary(&entries) + &brick(&[0.0, 0.0], &[3.0, 1.0], "split = [2, 1]\nelements = '3 + k'"));
        let summary = case.solve_on(
            if seed < 2 { 2 } else { 0 },
            &[&format!("coupling.cuts={}", seed % 2 == 0), "coupling.transfer=projection"],
        );
        let (found, total) = (fluxes(&summary), expected.iter().sum::<f64>());
        assert!(largest_difference(&found[..5], &expected) < 1e-9, "seed {seed}: {found:?} against {expected:?}");
        assert_near(-found[5], total, 1e-6);
    }
}

#[test]
fn a_dirichlet_part_is_the_same_as_a_side_of_its_own() {
    let common = ["where = true, neumann = 0", "where = 'y < 1e-9', robin = { coefficient = 3, ambient = 0 }"];
    let ring = |angles: [f64; 2], more: &str| {
        format!("[[patch]]\nsector = {{ radii = [1, 2], angles = {angles:?} }}\n{more}\n")
    };
    let entries = [common[0], common[1], "sides = '1:u1', within = 'y > x', dirichlet = 1"];
    let case = Case::new(boundary(&entries) + &ring([0.0, 90.0], "elements = [8, 16]"));
    let entries = [common[0], common[1], "sides = '2:u1', dirichlet = 1"];
    let halves = Case::new(boundary(&entries) + &ring([0.0, 45.0], "") + &ring([45.0, 90.0], ""));
    assert!(largest_difference(&cuts(&case.check(&[])), &[0.5]) < 1e-10);
    // The two differ a little in how their knots are spread over the angle.
    assert!(largest_difference(&fluxes(&case.solve(&[])), &fluxes(&halves.solve(&[]))) < 2e-4);
    assert!((case.probe(&[vec![1.2, 1.6]])[0] - 1.0).abs() < 1e-12 && case.probe(&[vec![1.6, 1.2]])[0] < 0.9);

    let refusal = case.run(0, &["run.toml", "--set", "coupling.cuts=false"]);
    assert_fails(&refusal, 2, &["only a part of `1:u1`", "Dirichlet"]);
    case.solve(&with_remedies(&["coupling.cuts=false"], &remedies(&refusal.stderr)));
}

#[test]
fn a_support_on_a_part_of_a_face_has_the_modes_of_a_model_in_pieces() {
    let block = |split: usize, elements: usize| {
        brick(
            &[0.0; 3],
            &[2.0, 0.5, 0.2],
            &format!("degree = 2\nsplit = [{split}, 1, 1]\nelements = [{elements}, 2, 2]"),
        )
    };
    let frequencies = |entry: &str, block: String| {
        let summary = Case::new(format!("{STEEL}modes.count = 3\n{}{block}", boundary(&[entry]))).solve_on(2, &[]);
        numbers(&summary["frequencies"])
    };
    let found = frequencies("sides = '1:w0', within = 'x < 1', dirichlet = 0", block(1, 4));
    let expected = frequencies("where = 'x < 1.001 and z < 1e-9', dirichlet = 0", block(2, 2));
    assert!(largest_difference(&found, &expected) < 1e-6 * expected[0], "{found:?} against {expected:?}");
}

#[test]
fn discs_that_overlap_share_a_face() {
    // The second disc passes through the centre of the first, and takes a lens from it.
    let (radius, area) = (0.2, PI * 0.04);
    let lens = radius * radius * (2.0 * PI / 3.0 - 0.75f64.sqrt());
    let entries = [
        "sides = 'a:w0', dirichlet = 0",
        "sides = 'a:w1', neumann = [1, 0, 0]",
        "sides = 'a:w1', within = '(x - 0.4)^2 + (y - 0.5)^2 < 0.04', pressure = 5",
        "sides = 'a:w1', within = '(x - 0.6)^2 + (y - 0.5)^2 < 0.04', neumann = [0, 2, 0]",
    ];
    let case = Case::new(format!("{STEEL}{}{}", boundary(&entries), cube()));
    let loads = [1.0 - 2.0 * area + lens, 2.0 * area, -5.0 * (area - lens)];
    for (ranks, setting) in [(0, "solver.local=tensor"), (2, "patch.1.split=[1,2,1]")] {
        let summary = case.solve_on(ranks, &[setting]);
        for (entry, component) in [(1, 0), (3, 1), (2, 2)] {
            let mut expected = [0.0; 3];
            expected[component] = loads[component];
            assert!(
                largest_difference(&force(&summary, entry), &expected) < 1e-4 * loads[component].abs(),
                "{summary}"
            );
            assert_near(-force(&summary, 0)[component], loads[component], 1e-4);
        }
    }
}

#[test]
fn a_tiny_robin_disc_holds_a_body_and_takes_all_its_heat() {
    let entries = [
        "where = true, neumann = 0",
        "sides = 'a:w1', neumann = 1e-6",
        "sides = 'a:w1', within = 'sqrt((x - 0.41)^2 + (y - 0.27)^2) < 1e-3', robin = { coefficient = 2, ambient = 300 }",
    ];
    let summary = Case::new(boundary(&entries) + &cube()).solve(&[]);
    let (area, flows) = (PI * 1e-6, fluxes(&summary));
    assert_near(flows[1], 1e-6 * (1.0 - area), 1e-6);
    assert_near(-flows[2], flows[1], 1e-4);
    // So little heat hardly warms the body above the disc.
    assert_near(number(&summary, "solution.mean") - 300.0, flows[1] / (2.0 * area), 1e-3);
}

#[test]
fn a_heated_disc_delivers_its_heat_in_time() {
    let entries = [
        "where = true, neumann = 0",
        "where = true, within = 'z > 0.99 and sqrt((x - 0.3)^2 + (y - 0.6)^2) < 0.1', neumann = '2*t'",
    ];
    let case = Case::new(format!("time = {{ end = 1, step = 0.25, initial = 0 }}\n{}{}", boundary(&entries), cube()));
    let summary = case.solve(&[]);
    assert_near(number(&summary, "solution.mean"), PI * 0.01, 1e-4);
    assert_near(fluxes(&summary)[1], 2.0 * PI * 0.01, 1e-4);
}

#[test]
fn a_part_ends_where_another_patch_stands() {
    let post = brick(&[0.4, 0.4, 1.0], &[0.6, 0.6, 1.5], "elements = 2");
    let entries = [
        "where = true, neumann = 0",
        "sides = 'a:w0', dirichlet = 0",
        "sides = 'a:w1', within = 'sqrt((x - 0.5)^2 + (y - 0.5)^2) < 0.3', neumann = 1",
    ];
    let case = Case::new(boundary(&entries) + &cube() + &post);
    for setting in ["coupling.cuts=true", "coupling.cuts=false"] {
        assert_near(fluxes(&case.solve(&[setting]))[2], PI * 0.09 - 0.04, 1e-4);
    }
}

#[test]
fn two_parts_that_fill_a_side_leave_none_to_the_default() {
    let entries =
        ["sides = 'a:w1', within = 'x + y < 0.7', neumann = 1", "sides = 'a:w1', within = 'x + y >= 0.7', neumann = 2"];
    let flows = fluxes(&Case::new(boundary(&entries) + &cube()).solve(&[]));
    assert!(largest_difference(&flows[..2], &[0.245, 1.51]) < 1e-6, "{flows:?}");
}

#[test]
fn what_within_cannot_do_is_refused_with_its_cause() {
    let disc = "sides = 'a:w1', within = 'sqrt((x - 0.5)^2 + (y - 0.5)^2) < 0.2'";
    for (entry, words) in [
        (format!("{disc}, dirichlet = 1"), &["boundary.2.dirichlet", "only a part of `a:w1`", "no parameter line"][..]),
        (format!("{disc}, neumann = 'exact'"), &["\"exact\" data", "as a formula"]),
        ("sides = 'a:w1', within = 'x > 2', neumann = 1".into(), &["boundary.2.within", "true on no bare part"]),
        ("sides = 'a:w1', within = 'x == 0.3', neumann = 1".into(), &["too narrow"]),
        ("sides = 'a:w1', within = 'abs(x - 0.3) < 1e-7', dirichlet = 1".into(), &["too narrow"]),
        ("sides = 'a:w1', within = 'sqrt(x - 2)', neumann = 1".into(), &["boundary.2.within", "undefined"]),
        ("sides = 'a:w1', within = 'x < t', neumann = 1".into(), &["boundary.2.within"]),
        ("sides = 'a:w1', within = 'z >= 1 and x + y < 0.7', neumann = 1".into(), &["just inside"]),
        ("sides = 'a:w1:u0', within = 'y < 0.5', dirichlet = 1".into(), &["not of an edge"]),
        ("within = 'y < 0.5', dirichlet = 1".into(), &["with `where = true`"]),
    ] {
        let case =
            Case::new(format!("problem.exact = 'x'\n{}{}", boundary(&["where = true, neumann = 0", &entry]), cube()));
        assert_fails(&case.run(0, &["check", "run.toml"]), 2, words);
    }
    let case = Case::new(boundary(&[&format!("{disc}, neumann = 1")]) + &cube());
    assert_fails(&case.run(2, &["run.toml"]), 2, &["a Dirichlet condition such as the default"]);
    let hidden = Case::new(boundary(&[&format!("{disc}, neumann = 1"), "where = true, dirichlet = 0"]) + &cube());
    assert_warns(&hidden.check(&[]), &["within sqrt", "has no effect"]);
}
