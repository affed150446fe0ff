//! With the same roles, the solution depends on nothing but the problem.

use crate::common::support::*;
use fastrand::Rng;

/// A quadratic patch on 3×3 or 3×3×3 control points, with one element count per direction.
#[derive(Clone)]
struct Patch {
    name: usize,
    /// Coordinates, then the weight.
    net: Vec<Vec<f64>>,
    elements: Vec<usize>,
}

/// A thick half ring. One patch spans the inner band of each quarter; the outer band is cut across its thickness in 3D.
fn model(dimension: usize) -> Vec<Patch> {
    let mut patches = Vec::new();
    let bands: &[([f64; 2], [f64; 2])] = if dimension == 2 {
        &[([1.0, 1.5], [0.0; 2]), ([1.5, 2.0], [0.0; 2])]
    } else {
        &[([1.0, 1.5], [0.0, 1.0]), ([1.5, 2.0], [0.0, 0.4]), ([1.5, 2.0], [0.4, 1.0])]
    };
    for (sign, (radii, heights)) in [1.0, -1.0].into_iter().flat_map(|sign| bands.iter().map(move |band| (sign, band)))
    {
        let between = |ends: &[f64; 2], i: usize| ends[0] + (ends[1] - ends[0]) * i as f64 / 2.0;
        let point = |index: usize| {
            let (radius, [x, y, weight]) = (
                between(radii, index % 3),
                [[1.0, 0.0, 1.0], [1.0, 1.0, 0.5_f64.sqrt()], [0.0, 1.0, 1.0]][index / 3 % 3],
            );
            [&[sign * radius * x, radius * y, between(heights, index / 9)][..dimension], &[weight]].concat()
        };
        let name = patches.len() + 1;
        patches.push(Patch {
            name,
            net: (0..3_usize.pow(dimension as u32)).map(point).collect(),
            elements: (0..dimension).map(|axis| 2 + (name + 2 * axis) % 3).collect(),
        });
    }
    patches
}

impl Patch {
    /// One of the 8 or 48 ways to run its parameters.
    fn reparametrized(&self, way: usize) -> Self {
        let dimension = self.elements.len();
        let order = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]][way >> dimension];
        let source = |index: usize| {
            let step = |axis: usize| index / 3_usize.pow(axis as u32) % 3;
            (0..dimension).map(|axis| if way >> axis & 1 == 1 { 2 - step(axis) } else { step(axis) } * 3_usize.pow(order[axis] as u32)).sum::<usize>()
        };
        let net = (0..self.net.len()).map(|index| self.net[source(index)].clone()).collect();
        Self { name: self.name, net, elements: (0..dimension).map(|axis| self.elements[order[axis]]).collect() }
    }
}

/// The solution at fixed points, for the model scaled by `scale` and then moved by `shift`. The source is a
/// polynomial, since the cells that integrate harder data depend on the parametrization, within their tolerance.
fn solution(patches: &[Patch], ranks: usize, [scale, shift]: [f64; 2], threads: &str) -> Vec<f64> {
    let dimension = patches[0].elements.len();
    let placed = |point: &[f64]| point[..dimension].iter().map(|value| scale * value + shift).collect::<Vec<_>>();
    let mut config = format!(
        r#"parameters = {{ s = {scale:e}, X = "(x - {shift:e})/s", Y = "(y - {shift:e})/s" }}
        problem = {{ diffusion = "2 + sin(X)", source = "(1 + Y + X*Y)/s^2" }}
        boundary = [{{ where = true, dirichlet = "X*Y" }}, {{ where = "X^2 + Y^2 > 3.99", robin = {{ coefficient = "1/s", value = "X/s" }} }}]
        coupling.masters = [2, 3, 1, 4]
        solver.tolerance = 1e-12
        mesh.degree = 2
        "#
    );
    config = config.replace("[2, 3, 1, 4]", if dimension == 2 { "[2, 3, 1, 4]" } else { "[2, 4, 6, 1, 5, 3]" });
    for Patch { name, net, elements } in patches {
        let (points, weights): (Vec<_>, Vec<_>) = net.iter().map(|entry| (placed(entry), entry[dimension])).unzip();
        let knots = vec![[0, 0, 0, 1, 1, 1]; dimension];
        config += &format!(
            "[[patch]]\nname = {name}\nelements = {elements:?}\nnurbs = {{ degrees = 2, knots = {knots:?}, points = {points:?}, weights = {weights:?} }}\n"
        );
    }
    let (case, mut random) = (Case::new(config), Rng::with_seed(0));
    assert_eq!(case.json(ranks, &["run.toml", "--threads", threads], &[])["ranks"], ranks.max(1));
    let point = |_| {
        let (radius, angle) = (1.0 + random.f64(), std::f64::consts::PI * random.f64());
        placed(&[radius * angle.cos(), radius * angle.sin(), random.f64()])
    };
    case.probe(&(0..40).map(point).collect::<Vec<_>>())
}

const AS_IS: [f64; 2] = [1.0, 0.0];

#[test]
fn ranks_and_threads_do_not_matter() {
    for patches in [model(2), model(3)] {
        let expected = solution(&patches, 0, AS_IS, "1");
        for (ranks, threads) in [(0, "3"), (1, "1"), (2, "2"), (4, "1"), (9, "1"), (11, "1")] {
            assert!(largest_difference(&solution(&patches, ranks, AS_IS, threads), &expected) < 1e-10, "{ranks} ranks");
        }
    }
    let nine = Case::new(shipped("nine-patches"));
    nine.solve(&[]);
    let expected = nine.solution();
    for ranks in [2, 4, 9, 11] {
        nine.solve_on(ranks, &[]);
        assert!(largest_difference(&nine.solution(), &expected) < 1e-8, "{ranks} ranks");
    }
}

#[test]
fn order_parametrization_scale_and_position_do_not_matter() {
    for (mut patches, ways) in [(model(2), 8), (model(3), 48)] {
        let (expected, mut random) = (solution(&patches, 0, AS_IS, "1"), Rng::with_seed(1));
        // A million from the origin, coordinates themselves have only ten digits.
        for (placement, tolerance) in [([1e-6, 0.0], 1e-10), ([1e6, 0.0], 1e-10), ([1.0, 1e6], 1e-8)] {
            assert!(largest_difference(&solution(&patches, 0, placement, "1"), &expected) < tolerance, "{placement:?}");
        }
        for way in 0..ways {
            random.shuffle(&mut patches);
            let turned: Vec<_> =
                patches.iter().map(|patch| patch.reparametrized((way + 5 * patch.name) % ways)).collect();
            assert!(largest_difference(&solution(&turned, 0, AS_IS, "1"), &expected) < 1e-10, "way {way}");
        }
    }
}

#[test]
fn the_library_solves_on_the_callers_communicator() {
    let example = std::path::Path::new(PROGRAM).with_file_name("examples").join("on_communicator");
    let output = crate::launch::Job::start(crate::launch::mpirun(4, example)).finish();
    assert_eq!(output.code, Some(0), "{}", output.stderr);
    assert!(
        output.stdout.contains("width 2: u = 0.500000") && output.stdout.contains("width 4: u = 2.000000"),
        "{}",
        output.stdout
    );
}

#[test]
fn threads_that_share_a_patch_give_the_same_answer() {
    let flat = "box = { min = [0, 0], max = [2, 1] }\nsplit = [2, 1]\nelements = 90";
    let solid = "box = { min = [0, 0, 0], max = [2, 1, 1] }\nsplit = [2, 1, 1]\nelements = 10";
    // Advection takes LU in place of Cholesky.
    for (shape, flow) in [(flat, "[0, 0]"), (flat, "[3, 1]"), (solid, "[0, 0, 0]"), (solid, "[3, 1, 2]")] {
        let case = Case::new(format!(
            "problem = {{ exact = 'sin(x + 2*y)', advection = {flow} }}\n[[patch]]\nname = 'a'\ndegree = 3\n{shape}"
        ));
        let solve = |threads: &str| {
            assert!(number(&case.json(0, &["run.toml", "--threads", threads], &[]), "error.h1") < 1e-3);
            case.solution()
        };
        assert!(largest_difference(&solve("6"), &solve("1")) < 1e-9, "{flow}");
    }
}
