use super::*;
use crate::base::vector::{distance, dot, grid, sub, unit};
use fastrand::Rng;

fn random_knots(random: &mut Rng, degree: usize) -> Knots {
    let added: Vec<f64> =
        (1..5).flat_map(|i| vec![(i as f64 + 0.8 * random.f64()) / 6.0; random.usize(0..=degree)]).collect();
    Knots::open(degree, added)
}

/// A gently warped unit square or cube.
fn random_patch(random: &mut Rng, dimension: usize) -> Patch {
    let knots = [0, 1, 2].map(|axis| {
        if axis < dimension {
            let degree = random.usize(1..4);
            random_knots(random, degree)
        } else {
            Knots::constant()
        }
    });
    let points: Vec<_> =
        grid(&knots.each_ref().map(Knots::greville)).map(|[x, y, z]| [x + 0.2 * y * y, y, z + 0.3 * x * x]).collect();
    Patch { weights: points.iter().map(|point| 1.0 + 0.3 * point[0] * point[1]).collect(), knots, points }
}

#[test]
fn gauss_rules_integrate_polynomials_exactly() {
    for count in 1..=14 {
        let rule = Rule::gauss(&Knots::uniform(1, 3), count);
        let power = 2 * count as i32 - 1;
        let sum: f64 = rule.points.iter().zip(&rule.weights).map(|(x, weight)| weight * x.powi(power)).sum();
        assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-14, "{count}");
    }
}

#[test]
fn b_splines_reproduce_the_identity_with_its_derivatives() {
    let mut random = Rng::with_seed(3);
    for degree in 1..=10 {
        let knots = random_knots(&mut random, degree);
        for t in [0.0, random.f64(), 1.0] {
            let nodes = &knots.greville()[knots.first(t)..];
            for (order, expected) in [t, 1.0, 0.0].into_iter().enumerate() {
                let sum: f64 = knots.derivative(t, order).iter().zip(nodes).map(|(b, node)| b * node).sum();
                assert!((sum - expected).abs() < 1e-10, "degree {degree}, order {order}");
            }
            assert_eq!(knots.basis(t).1, [0, 1].map(|order| knots.derivative(t, order)));
        }
    }
}

#[test]
fn refining_and_cutting_keep_the_geometry() {
    let mut random = Rng::with_seed(4);
    for dimension in [2, 3].repeat(10) {
        let patch = random_patch(&mut random, dimension);
        let mut window = WHOLE;
        window[1] = [0.3 * random.f64(), 0.7];
        let knots = [0, 1, 2].map(|axis| match patch.knots[axis].restricted(window[axis]) {
            knots if axis < dimension => knots.elevated(knots.degree + random.usize(0..3)).subdivided(5),
            knots => knots,
        });
        let piece = patch.represented(&knots, window);
        let t = [(); 3].map(|()| random.f64());
        let original = patch.point([t[0], window[1][0] + t[1] * (0.7 - window[1][0]), t[2]]);
        assert!(distance(piece.point(t), original) < 1e-13);
    }
}

#[test]
fn printed_knots_make_no_slivers() {
    let knots = Knots::open(2, [0.333_333, 0.666_667]);
    assert_eq!(knots.subdivided(9).elements().count(), 9);
    assert_eq!(knots.snapped(1.0 / 3.0, 3), 0.333_333);
}

#[test]
fn projection_inverts_points_and_is_orthogonal_across_a_gap() {
    let mut random = Rng::with_seed(5);
    for dimension in [1, 2, 3].repeat(20) {
        let projector = Projector::new(random_patch(&mut random, dimension));
        let point = projector.patch.point([(); 3].map(|()| 0.2 + 0.6 * random.f64()));
        assert!(projector.project(point).distance < 1e-13);
        if dimension < 3
            && projector.patch.knots.iter().all(|knots| knots.breaks().all(|knot| knot.multiplicity < knots.degree))
        {
            let target = [point[0], point[1], point[2] - 0.1];
            let found = projector.project(target).location;
            assert!(found.tangents.iter().all(|&tangent| dot(unit(tangent), sub(target, found.point)).abs() < 1e-10));
        }
    }
}

#[test]
fn a_grid_of_points_is_its_points_one_by_one_and_ends_on_the_control_points() {
    let mut random = Rng::with_seed(9);
    for dimension in [1, 2, 3, 2, 3] {
        let patch = random_patch(&mut random, dimension);
        let axes = [vec![0.3, 0.31, 0.9, 1.0], vec![0.0, 0.5, 1.0], vec![0.7, 1.0]];
        let found = patch.on_grid(&axes);
        assert_eq!((found.len(), found[23].point), (24, patch.points[patch.points.len() - 1]));
        for (t, own) in grid(&axes).zip(found) {
            assert!(distance(own.point, patch.point(t)) < 1e-14 && (own.weight - patch.denominator(t)).abs() < 1e-14);
        }
    }
}

#[test]
fn interpolation_and_its_transpose_are_consistent() {
    let mut random = Rng::with_seed(6);
    let patch = random_patch(&mut random, 2);
    let interpolator = Interpolator::new(&patch);
    let [values, other] = [(); 2].map(|()| patch.weights.iter().map(|_| random.f64()).collect::<Vec<_>>());
    let (mut coefficients, mut adjoint) = (values.clone(), other.clone());
    interpolator.solve(&mut coefficients);
    interpolator.solve_transposed(&mut adjoint);
    for (node, value) in interpolator.nodes().zip(&values) {
        let found: f64 = patch.functions_at(node).iter().map(|(index, basis)| basis * coefficients[*index]).sum();
        assert!((found - value).abs() < 1e-13);
    }
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    assert!((inner(&coefficients, &other) - inner(&values, &adjoint)).abs() < 1e-11);
}

#[test]
fn a_point_of_a_slender_tube_is_its_own_closest_point() {
    let mut random = Rng::with_seed(11);
    for radius in [1e-1, 1e-2, 1e-3, 1e-4, 1e-5] {
        for (bend, opening) in [(6.0, 1.0), (1.0, 1.0), (0.01, 1.0), (3.0, 0.8), (0.01, 0.6)] {
            let knots = [Knots::uniform(2, 4), Knots::uniform(2, 6), Knots::constant()];
            let on_tube = |[u, v, _]: [f64; 3]| {
                let (sin, cos) = (std::f64::consts::TAU * opening * v).sin_cos();
                let from_axis = 1.0 / bend + radius * cos;
                [from_axis * (bend * u).cos(), from_axis * (bend * u).sin(), radius * sin]
            };
            let points: Vec<_> = grid(&knots.each_ref().map(Knots::greville)).map(on_tube).collect();
            let projector = Projector::new(Patch { weights: vec![1.0; points.len()], knots, points });
            for _ in 0..200 {
                let miss = projector.project(projector.patch.point([random.f64(), random.f64(), 0.5])).distance;
                assert!(miss < 1e-6 * radius, "radius {radius}, bend {bend}, opening {opening}: {miss}");
            }
        }
    }
}
