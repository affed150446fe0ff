//! The preconditioner `direct`, and models that are hard for the default one.

use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;

const DIRECT: &str = "solver.preconditioner=direct";
const TWO_LEVEL: &str = "solver.preconditioner=two-level";

#[track_caller]
fn assert_direct_agrees(case: &Case, settings: &[&str], ranks: &[usize], most: f64) {
    case.solve(&[settings, &[TWO_LEVEL, "solver.tolerance=1e-12"]].concat());
    let expected = case.solution();
    let size = expected.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    for &ranks in ranks {
        let summary = case.solve_on(ranks, &[settings, &[DIRECT]].concat());
        let difference = largest_difference(&case.solution(), &expected) / size;
        assert!(difference < 1e-8, "{settings:?} on {ranks} ranks: {difference:e}");
        assert!(number(&summary, "iterations") <= most, "{settings:?} on {ranks} ranks: {}", summary["iterations"]);
        assert_eq!(summary["preconditioner"], "direct");
        assert_eq!(summary["coarse"]["dofs"], summary["skeleton_dofs"]);
    }
}

fn tiled(seed: u64, dimension: usize, count: usize, head: &str) -> Case {
    let random = &mut Rng::with_seed(seed);
    let tiles = tilings::tiling(random, dimension, count, false);
    let elements = if dimension == 2 { 3..=7 } else { 2..=3 };
    Case::new(format!("output.samples = 0\n{head}\n{}", tilings::patches(random, &tiles, elements)))
}

#[test]
fn it_gives_the_iterative_answer_on_any_ranks() {
    let ranks = [1, 2, 5, 9];
    let held = tiled(1, 2, 30, "problem.source = '1 + x*y'");
    assert_direct_agrees(&held, &[], &ranks, 1.0);
    assert_direct_agrees(&held, &["problem.advection=['30*y', -10]", "coupling.transfer=closest"], &ranks, 1.0);
    let floating = tiled(2, 2, 30, "problem.source = 'x - 0.5'\nboundary = [{ where = true, neumann = 0 }]");
    assert_direct_agrees(&floating, &[], &ranks, 3.0);
    assert_direct_agrees(&tiled(3, 3, 12, "problem = { source = 1, advection = [3, 0, 'x'] }"), &[], &[1, 5], 1.0);
    assert_direct_agrees(&Case::new(shipped("iso10211-2")), &[], &[9], 2.0);
}

#[test]
fn it_serves_slender_patches_fast_diagonalization_and_idle_ranks() {
    let sheets = [(0.0, "[17, 16, 1]"), (0.1, "[19, 18, 1]"), (0.2, "[15, 17, 1]")]
        .map(|(z, elements)| brick(&[0.0, 0.0, z], &[1.0, 1.0, z + 0.1], &format!("elements = {elements}")));
    let case = Case::new(format!("problem.source = 1\nmesh.degree = 2\noutput.samples = 0\n{}", sheets.concat()));
    assert_direct_agrees(&case, &["problem.advection=[2, 1, 3]"], &[4], 1.0);
    assert_direct_agrees(&Case::new(shipped("nine-patches")), &["solver.local=tensor"], &[2], 25.0);
}

/// Layers from 1e-5 to 1e-2 thick, of two materials in turn, held at 0 below and 1 above. Also gives its resistance.
fn laminate(seed: u64, dimension: usize, layers: usize, along: std::ops::RangeInclusive<usize>) -> (Case, f64) {
    let (random, mut patches) = (&mut Rng::with_seed(seed), String::new());
    let (mut height, mut resistance) = (0.0, 0.0);
    for layer in 0..layers {
        let thickness = [1e-2, 1e-5].get(layer).copied().unwrap_or(10_f64.powf(-2.0 - 3.0 * random.f64()));
        let diffusion = [1e3, 1e-3][(layer + seed as usize) % 2];
        let (mut min, mut max) = (vec![0.0; dimension], vec![1.0; dimension]);
        (min[dimension - 1], max[dimension - 1]) = (height, height + thickness);
        let mut elements: Vec<usize> = (1..dimension).map(|_| random.usize(along.clone())).collect();
        elements.push(random.usize(1..=3));
        patches += &brick(&min, &max, &format!("elements = {elements:?}\ndiffusion = {diffusion}"));
        (height, resistance) = (height + thickness, resistance + thickness / diffusion);
    }
    let up = ["v", "w"][dimension - 2];
    // The cosine adds nothing to the total flow, and keeps the solution from being one that the coarse space holds.
    let boundary = format!(
        "boundary = [{{ where = true, neumann = 0 }}, {{ sides = '1:{up}0', dirichlet = 0 }}, \
         {{ sides = '{layers}:{up}1', dirichlet = '1 + cos(pi*x)' }}]"
    );
    (Case::new(format!("output.samples = 0\n{boundary}\n{patches}")), resistance)
}

#[test]
fn laminates_converge_with_default_settings() {
    for (seed, dimension, layers, along) in
        [(0, 2, 30, 6..=24), (1, 2, 12, 320..=400), (2, 3, 6, 4..=7), (3, 3, 4, 18..=20)]
    {
        let (case, resistance) = laminate(seed, dimension, layers, along);
        let summary = case.solve(&[]);
        assert!(number(&summary, "iterations") <= 100.0, "{seed}: {}", summary["iterations"]);
        let flow = -fluxes(&summary)[1];
        assert!((flow * resistance - 1.0).abs() < 1e-3, "{seed}: {flow} against {}", 1.0 / resistance);
    }
}

/// A short pipe, and a long one with a thin skin, in quarters whose long elements differ across the wall.
fn pipes() -> Case {
    let mut config = String::from("problem.exact = 'sin(x/2 + 0.3) * cos(y/3 + z)'\noutput.samples = 0\n");
    for (heights, radii, elements) in [
        ([0.0, 0.04], [0.0175, 0.0415], "[2, 2, 1]"),
        ([0.04, 0.4], [0.0175, 0.039], "['1 + mod(k, 2)', 2, 3]"),
        ([0.04, 0.4], [0.039, 0.0415], "['1 + mod(k, 2)', 2, 3]"),
    ] {
        for angles in [0, 90, 180, 270].map(|start| [start, start + 90]) {
            config += &format!(
                "[[patch]]\nsector = {{ radii = {radii:?}, angles = {angles:?} }}\nextrude = {heights:?}\nelements = {elements}\n"
            );
        }
    }
    Case::new(config)
}

#[test]
fn stretched_elements_that_do_not_match_are_projected() {
    let summary = pipes().solve(&[]);
    assert_eq!(summary["preconditioner"], "two-level");
    assert!(number(&summary, "iterations") <= 50.0 && number(&summary, "error.h1") < 7e-7, "{summary}");
    let matching = pipes().check(&["patch.5.elements=[2,2,3]", "patch.7.elements=[2,2,3]"]);
    let mut interfaces = matching["interface_list"].as_array().unwrap().iter();
    assert_eq!(interfaces.find(|interface| interface["master"] == "5:v1").unwrap()["transfer"], "closest");
}

#[test]
fn a_slow_iteration_changes_to_direct_unless_a_preconditioner_is_named() {
    let (case, closest) = (pipes(), "coupling.transfer=closest");
    for ranks in [0, 3] {
        let output = case.run(ranks, &["run.toml", "--json", "--set", closest]);
        let summary: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
        assert_eq!((output.code, summary["preconditioner"].as_str()), (Some(0), Some("direct")));
        assert!(number(&summary, "iterations") <= 30.0 && number(&summary, "error.h1") < 8e-7, "{summary}");
        let note = output.stderr.lines().find(|line| line.contains("has changed to `direct`")).unwrap();
        assert_eq!(number(&case.solve(&with_remedies(&[closest], &remedies(note))), "iterations"), 1.0);
    }
    let named = case.run(0, &["run.toml", "--set", closest, "--set", TWO_LEVEL, "--set", "solver.max_iterations=100"]);
    assert_fails(&named, 3, &["`solver.preconditioner = \"direct\"`"]);
}

#[test]
fn a_factorization_that_cannot_fit_is_refused() {
    let case = Case::new(shipped("weak-scaling-3d"));
    let arguments = ["run.toml", "--threads", "1", "--set", "n=36", "--set", "p=1", "--set", "solver.local=tensor"];
    let capped = |more: &[&str]| case.start(0, "ulimit -d 700000", &[&arguments, more].concat()).finish();
    assert_fails(&capped(&["--set", DIRECT]), 2, &["memory", "`solver.preconditioner = \"two-level\"` needs less"]);
    assert_eq!(capped(&["--set", TWO_LEVEL]).code, Some(0));
}

/// The apex of a sector has a copy at each dof of its collapsed side, of which only two are vertices.
#[test]
fn a_vertex_on_a_collapsed_side_is_one_coarse_unknown() {
    let halves =
        ["[0, 90]", "[90, 180]"].map(|angles| format!("{{ sector = {{ radii = [0, 1], angles = {angles} }} }}"));
    let case = Case::new(format!(
        "problem = {{ source = 'x', reaction = 1 }}\nboundary = [{{ where = true, neumann = 0 }}]\npatch = [{}]",
        halves.join(", ")
    ));
    // Two moments, the apex, and each patch's constant. At its other end the slave side follows its master.
    for ranks in [0, 2] {
        assert_eq!(number(&case.solve_on(ranks, &[]), "coarse.dofs"), 5.0);
    }
}

/// With this many unknowns on the largest separators, the ranks below them share their fronts.
#[test]
fn large_fronts_are_as_exact_when_ranks_share_them() {
    let cube =
        "[[patch]]\nbox = { min = [0, 0, 0], max = [1, 1, 1] }\nsplit = 4\ndegree = 2\nelements = '4 + mod(k*k, 3)'";
    let held = Case::new(format!("output.samples = 0\nproblem.source = '1 + x*y'\n{cube}"));
    assert_direct_agrees(&held, &[], &[1, 6, 11], 1.0);
    assert_direct_agrees(&held, &["problem.advection=['30*y', -10, 5]"], &[8], 1.0);
    let insulated = ["problem.source=x - 0.5", "boundary=[{ where = true, neumann = 0 }]"];
    assert_direct_agrees(&held, &insulated, &[8], 3.0);
}
