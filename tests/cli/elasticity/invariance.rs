//! What must hold for any elastic model: rigid motions, uniform stresses, turned frames and equilibrium.

use crate::common::solids::*;
use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;

fn ring_points(dimension: usize, angles: [f64; 2]) -> Vec<Vec<f64>> {
    let point = |step: usize| {
        let (radius, angle) =
            (1.0 + 0.25 * (step % 5) as f64, angles[0] + 0.249 * (angles[1] - angles[0]) * (step / 5) as f64);
        [radius * angle.to_radians().cos(), radius * angle.to_radians().sin(), 0.2][..dimension].to_vec()
    };
    (0..25).map(point).collect()
}

#[test]
fn a_rigid_motion_gives_no_stress_across_curved_interfaces() {
    for (dimension, motion) in [(2, "['1 - 2*y', '3 + 2*x']"), (3, "['1 - 2*y + z', '3 + 2*x - 4*z', '4*y - x']")] {
        let held = on(&["ring:v0"], &format!("dirichlet = {motion}"));
        let case = Case::new(format!("{SOLID}{}{held}", ring(dimension, [0.0, 90.0])));
        for setting in ["coupling.transfer=projection", "coupling.transfer=closest", "solver.local=tensor"] {
            let summary = case.solve(&[setting, "n=2", "solver.tolerance=1e-13"]);
            let stress = case.columns(&["run.hdf"], &ring_points(dimension, [0.0, 90.0]), stress_columns(dimension));
            assert!(largest(&stress) < 1e-9 && largest(&force(&summary, 0)) < 1e-9, "{setting}: {stress:?}");
            assert_eq!(summary["warnings"], serde_json::json!([]));
        }
    }
}

#[test]
fn a_uniform_stress_is_reproduced_on_random_tilings() {
    for seed in 0..12 {
        let (random, dimension) = (&mut Rng::with_seed(seed), 2 + usize::from(seed % 3 == 2));
        let tiles = tilings::tiling(random, dimension, [14, 6][dimension - 2], false);
        let strain: [[f64; 3]; 3] = [(); 3].map(|()| [(); 3].map(|()| random.f64() - 0.5));
        let exact: Vec<String> = strain[..dimension].iter().map(|[a, b, c]| format!("{a}*x + {b}*y + {c}*z")).collect();
        // Held on all sides, on one, or on none.
        let conditions = match seed % 4 {
            0 => String::new(),
            1 | 2 => on(&[], "neumann = 'exact'") + "[[boundary]]\nwhere = 'x < 1e-9'\ndirichlet = 'exact'\n",
            _ => on(&[], "neumann = 'exact'"),
        };
        let patches = tilings::patches(random, &tiles, 2..=4);
        let case =
            Case::new(format!("{SOLID}exact = {exact:?}\n[mesh]\ndegree = {}\n{patches}{conditions}", 2 + seed % 2));
        let transfer = ["coupling.transfer=auto", "coupling.transfer=closest"][usize::from(seed % 5 == 1)];
        case.solve(&[&tilings::random_roles(random, tiles.len()), transfer, "solver.tolerance=1e-12"]);

        let (lambda, mu) = (0.3 / (1.3 * 0.4), 1.0 / 2.6);
        let slope = |i: usize, j: usize| if i.max(j) < dimension { strain[i][j] } else { 0.0 };
        let entry = |(i, j): (usize, usize)| {
            mu * (slope(i, j) + slope(j, i)) + f64::from(i == j) * lambda * (slope(0, 0) + slope(1, 1) + slope(2, 2))
        };
        let expected = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)].map(entry)[..2 * dimension].repeat(20);
        let points: Vec<Vec<f64>> = (0..20).map(|_| (0..dimension).map(|_| random.f64()).collect()).collect();
        let stress = case.columns(&["run.hdf"], &points, stress_columns(dimension));
        assert!(
            largest_difference(&stress, &expected) < 1e-8,
            "seed {seed}: {}",
            largest_difference(&stress, &expected)
        );
    }
}

/// The lengths of the displacement and the stress of von Mises in a loaded ring, which is turned with its loads.
fn in_a_turned_ring(dimension: usize, angle: f64, support: &str, elements: usize) -> Vec<f64> {
    let (sin, cos) = angle.to_radians().sin_cos();
    let turned = |[x, y, z]: [f64; 3]| format!("{:?}", &[cos * x - sin * y, sin * x + cos * y, z][..dimension]);
    let case = Case::new(format!(
        "{SOLID}thermal_strain = '0.1 * r'\nsource = {}\n{}{}{}{}",
        turned([0.3, -0.2, 0.1]),
        ring(dimension, [angle, angle + 90.0]),
        on(&["ring:v0", "ring:v1"], support),
        on(&["ring:u0"], "pressure = 1"),
        on(&["ring:u1"], &format!("robin = {{ coefficient = 0.5, value = {} }}", turned([0.1, 0.4, -0.2]))),
    ));
    case.solve(&[&format!("n={elements}"), "solver.tolerance=1e-12"]);
    let names = if dimension == 2 { &["ux", "uy", "von_mises"][..] } else { &["ux", "uy", "von_mises", "uz"] };
    let mut values = case.columns(&["run.hdf"], &ring_points(dimension, [angle + 9.0, angle + 81.0]), names);
    for point in values.chunks_mut(names.len()) {
        (point[0], point[1]) = (cos * point[0] + sin * point[1], cos * point[1] - sin * point[0]);
    }
    values
}

#[test]
fn turning_the_model_turns_the_answer() {
    for (dimension, elements) in [(2, 4), (2, 16), (3, 2)] {
        let [plain, turned] = [0.0, 37.0].map(|angle| in_a_turned_ring(dimension, angle, "dirichlet = 0", elements));
        assert!(largest_difference(&plain, &turned) < 1e-9 * largest(&plain));
        // Along the axes `slip` holds a component, and elsewhere it is weak. They differ less than two meshes do.
        let [plain, turned, finer] = [(0.0, elements), (37.0, elements), (0.0, 2 * elements)]
            .map(|(angle, elements)| in_a_turned_ring(dimension, angle, "slip = true", elements));
        let [by_turning, by_refining] = [turned, finer].map(|other| largest_difference(&plain, &other));
        assert!(by_turning < by_refining, "{dimension}D, {elements}: {by_turning} against {by_refining}");
    }
}

#[test]
fn the_reactions_of_a_beam_on_two_edges_are_those_of_statics() {
    for dimension in [2, 3] {
        let (down, split) = (format!("{:?}", &[0, -77_000, 0][..dimension]), &[3, 2, 1][..dimension]);
        let beam = |x: [f64; 2], name: &str| {
            brick(
                &[x[0], 0.0, 0.0][..dimension],
                &[x[1], 0.5, 0.4][..dimension],
                &format!("name = '{name}'\nsplit = {split:?}"),
            )
        };
        let case = Case::new(format!(
            "{STEEL}source = {down}\n[mesh]\ndegree = 2\nelements = '2 + mod(k, 3)'\n{}{}young = 210e6\n{}{}{}",
            beam([0.0, 3.0], "span"),
            beam([3.0, 4.0], "overhang"),
            on(&["span:u0:v0"], "dirichlet = 0"),
            on(&["span:v0:u1"], "dirichlet = { y = 0 }"),
            on(&["overhang:u1"], &format!("neumann = {:?}", &[4000, 0, 0][..dimension])),
        ));
        let depth = if dimension == 3 { 0.4 } else { 1.0 };
        let (weight, pull) = (77_000.0 * 2.0 * depth, 2000.0 * depth);
        let right = (2.0 * weight + 0.25 * pull) / 3.0;
        for (ranks, setting) in
            [(0, "solver.local=cholesky"), (3, "solver.local=tensor"), (2, "solver.preconditioner=direct")]
        {
            let summary = case.solve_on(ranks, &[setting]);
            let expected = [[-pull, weight - right, 0.0], [0.0, right, 0.0], [pull, 0.0, 0.0], [0.0; 3]];
            for (boundary, expected) in expected.iter().enumerate() {
                let found = force(&summary, boundary);
                assert!(largest_difference(&found, &expected[..dimension]) < 1e-6 * weight, "{setting}: {found:?}");
            }
            assert_near(numbers(&summary["balance"]["body_force"])[1], -weight, 1e-12);
            assert!(number(&summary, "balance.defect") < 1e-7);
        }
    }
}

#[test]
fn each_kind_of_support_takes_its_load() {
    // The pressure on a quarter of the bore has the resultant (1, 1), wherever that is turned to.
    let supports = ["slip = true", "dirichlet = 0", "robin = { coefficient = 2 }", "robin = { coefficient = 1e12 }"];
    for (support, angle) in supports.into_iter().flat_map(|support| [(support, 0.0), (support, 20.0)]) {
        let conditions = on(&["ring:v0", "ring:v1"], support) + &on(&["ring:u0"], "pressure = 1");
        let summary = Case::new(format!("{SOLID}thermal_strain = 'x'\n{}{conditions}", ring(2, [angle, angle + 90.0])))
            .solve(&[]);
        let (sin, cos) = angle.to_radians().sin_cos();
        assert!(
            largest_difference(&force(&summary, 0), &[sin - cos, -sin - cos]) < 1e-6,
            "{support}: {}",
            summary["boundaries"]
        );
    }
}

#[test]
fn cuts_and_footprints_pass_the_whole_load_on() {
    let plate = brick(&[0.0, 0.0, -0.3], &[2.0, 2.0, 0.0], "name = 'plate'\nelements = [6, 6, 2]");
    let block = brick(&[0.5, 0.7, 0.0], &[1.2, 1.4, 0.5], "name = 'pin'\nyoung = 1000");
    let round = "[[patch]]\nname = 'pin'\nsector = { radii = [0.2, 0.5], angles = [0, 360], center = [1, 1] }\nextrude = [0, 0.5]\n";
    for (pin, area) in [(block, 0.49), (round.into(), 0.21 * std::f64::consts::PI)] {
        let conditions = on(&["plate:w0"], "dirichlet = 0")
            + &on(&["pin:w1"], "neumann = [1, 0, -2]")
            + &on(&["plate:w1"], "pressure = 3");
        let summary =
            Case::new(format!("{SOLID}[mesh]\ndegree = 2\nelements = [2, 8, 2]\n{plate}{pin}{conditions}")).solve(&[]);
        let expected = [-area, 0.0, 2.0 * area + 3.0 * (4.0 - area)];
        assert!(largest_difference(&force(&summary, 0), &expected) < 1e-4, "{}", summary["boundaries"]);
    }
}

#[test]
fn interpolation_that_loses_a_load_gets_a_warning_and_its_remedy() {
    let beam = brick(&[0.0; 2], &[100.0, 1.0], "name = 'beam'\nsplit = [100, 1]\nelements = [2, '2 + mod(k, 2)']");
    let case = Case::new(format!(
        "{STEEL}{beam}{}{}",
        on(&["beam:u0"], "dirichlet = 0"),
        on(&["beam:u1"], "neumann = [0, -1000]")
    ));
    let warning = assert_warns(&case.solve(&["coupling.transfer=closest"]), &["forces do not balance"]);
    assert_near(force(&case.solve(&with_remedies(&[], &remedies(&warning))), 0)[1], 1000.0, 1e-6);
}
