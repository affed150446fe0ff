//! The preconditioner `two-level` on the layouts that drawings give: slanted patches, T-junctions and coarse sides.

use crate::common::support::*;
use fastrand::Rng;

const MOST_ITERATIONS: f64 = 60.0;

/// `two-level` converges quickly, to the answer that `direct` gives.
#[track_caller]
fn assert_converges(case: &Case, ranks: usize, name: &str) {
    let summary = case.solve_on(ranks, &[]);
    assert_eq!(summary["preconditioner"], "two-level");
    assert!(number(&summary, "iterations") <= MOST_ITERATIONS, "{name}: {} iterations", summary["iterations"]);
    let found = case.solution();
    case.solve(&["solver.preconditioner=direct"]);
    let size = found.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    assert!(largest_difference(&found, &case.solution()) < 1e-6 * size, "{name}");
}

/// In these, groups of patches can turn about the few vertices that tie them to the rest.
#[test]
fn a_link_and_its_section_converge_in_bending() {
    assert_converges(&Case::new(fault("solver/bent-chain.toml")), 3, "bent-chain");
    let link = Case::new(fault("solver/link-75-patches.toml"));
    assert_converges(&link, 0, "link-75-patches");
    let summary = link.solve_on(9, &[]);
    assert!(number(&summary, "iterations") <= MOST_ITERATIONS, "{}", summary["iterations"]);
    assert_near(number(&summary, "integrals.energy"), 1.41716, 1e-5);
}

/// In these, the moments and the vertices of a side are more constraints than the coupling has.
#[test]
fn sides_of_one_linear_element_lock_no_unknown() {
    for name in ["two-level-diverges", "short-step-stalls"] {
        assert_converges(&Case::new(fault(&format!("solver/{name}.toml"))), 0, name);
    }
}

/// The limit holds for each solve of the search. With `tensor` those take more steps, with or without the contrast.
#[test]
fn a_stiff_pin_on_a_soft_block_has_its_modes() {
    let case = Case::new(fault("solver/modes-tensor-two-level.toml"));
    let expected = numbers(&case.solve(&["solver.preconditioner=direct"])["eigenvalues"]);
    for [local, limit] in [["cholesky", "60"], ["tensor", "100"]] {
        let summary = case.solve(&[&format!("solver.local={local}"), &format!("solver.max_iterations={limit}")]);
        let found = numbers(&summary["eigenvalues"]);
        assert!(expected[7] > 0.0 && largest_difference(&found, &expected) < 1e-7 * expected[7], "{found:?}");
    }
}

type Quad = [[f64; 2]; 4];

fn between(from: [f64; 2], to: [f64; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

/// Cuts a rectangle of this length and of height one by slanted lines, mostly across the larger pieces.
fn slanted_tiling(random: &mut Rng, length: f64, count: usize) -> Vec<Quad> {
    let edge =
        |quad: &Quad, first: usize| (quad[first][0] - quad[first + 1][0]).hypot(quad[first][1] - quad[first + 1][1]);
    let mut quads = vec![[[0.0, 0.0], [length, 0.0], [length, 1.0], [0.0, 1.0]]];
    while quads.len() < count {
        let sizes: Vec<f64> = quads.iter().map(|quad| edge(quad, 0) * edge(quad, 1) * (1.0 + random.f64())).collect();
        let mut quad = quads.swap_remove((0..sizes.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap());
        if edge(&quad, 0) * (0.3 + 0.9 * random.f64()) < edge(&quad, 1) {
            quad.rotate_right(1);
        }
        let (below, slant) = (0.3 + 0.4 * random.f64(), (0.6 * edge(&quad, 1) / edge(&quad, 0)).min(0.2));
        let above = below + slant * (2.0 * random.f64() - 1.0);
        let (start, end) = (between(quad[0], quad[1], below), between(quad[3], quad[2], above));
        quads.extend([[quad[0], start, end, quad[3]], [start, quad[1], quad[2], end]]);
    }
    quads
}

/// A steel beam under its weight. Half of the seeds mix degrees from 1 to 3. In 3D, some patches are stacked in two.
fn cantilever(seed: u64) -> Case {
    let (random, dimension) = (&mut Rng::with_seed(seed), 2 + seed as usize % 2);
    let (length, count) = (4.0 + 12.0 * random.f64(), random.usize([8..=30, 6..=14][dimension - 2].clone()));
    let mut config = format!(
        "problem = {{ equation = 'elasticity', young = 210e9, poisson = 0.3, source = {:?} }}\n\
         solver.preconditioner = 'two-level'\nboundary = [{{ where = 'x < 1e-9', dirichlet = 0 }}]\n",
        &[0.0, -7e4, 2e4][..dimension]
    );
    for quad in slanted_tiling(random, length, count) {
        let middle = (dimension == 3 && random.f64() < 0.4).then(|| 0.3 + 0.4 * random.f64());
        let heights: Vec<f64> = [0.0].into_iter().chain(middle).chain([1.0]).collect();
        for ends in heights.windows(2) {
            let corners: Vec<[f64; 3]> = ends.iter().flat_map(|&z| quad.map(|[x, y]| [x, y, z])).collect();
            let shape = if dimension == 2 { format!("quad = {quad:?}") } else { format!("hexahedron = {corners:?}") };
            let degree = if seed % 4 < 2 { random.usize(1..=3) } else { 5 - dimension };
            let elements: Vec<usize> = (0..dimension).map(|_| random.usize(1..=4)).collect();
            config += &format!("[[patch]]\n{shape}\ndegree = {degree}\nelements = {elements:?}\n");
        }
    }
    Case::new(config)
}

#[test]
fn fifty_cantilevers_of_slanted_patches_converge() {
    for seed in 0..50 {
        assert_converges(&cantilever(seed), if seed % 10 == 1 { 4 } else { 0 }, &format!("seed {seed}"));
    }
}
