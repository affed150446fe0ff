//! What must hold for any shell.

use super::models::*;
use crate::common::solids::*;
use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;

#[test]
fn a_rigid_motion_gives_no_stress() {
    let motion = "dirichlet = ['1 - 2*y + z', '3 + 2*x - 4*z', '4*y - x', 4, 1, 2]";
    let case = Case::new(
        shipped("shell-hook").replace("dirichlet = 0", motion).replace("[0, 0, 1]\n\n[[probe", "[0, 0, 0]\n\n[[probe"),
    );
    let summary = case.solve_on(2, &["n=3"]);
    assert!(
        number(&summary, "probes.A.von_mises") < 1e-5 && largest(&force(&summary, 0)) < 1e-5,
        "{}",
        summary["probes"]
    );
    assert_near(number(&summary, "probes.A.rx"), 4.0, 1e-7);
}

#[test]
fn uniform_stretching_and_bending_are_reproduced_on_random_tilings() {
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let (tiles, [a, b, c, p, q, r]) = (tilings::tiling(random, 2, 9, false), [(); 6].map(|()| random.f64() - 0.5));
        let state = format!(
            "dirichlet = ['{a}*x + {c}*y', '{c}*x + {b}*y', '{p}*x^2/2 + {q}*y^2/2 + {r}*x*y', '{q}*y + {r}*x', '-({p}*x + {r}*y)', 0]"
        );
        let case = Case::new(format!(
            "{SHELL}thickness = 0.05\n[mesh]\ndegree = 3\n{}{}",
            tilings::patches(random, &tiles, 2..=4),
            on(&[], &state)
        ));
        case.solve(&[&tilings::random_roles(random, tiles.len())]);
        let points: Vec<Vec<f64>> = (0..10).map(|_| vec![random.f64(), random.f64(), 0.0]).collect();
        let law = |[xx, yy, xy]: [f64; 3], stiffness: f64| {
            [xx + 0.3 * yy, yy + 0.3 * xx, 0.7 * xy].map(|own| stiffness * own).repeat(10)
        };
        for (columns, expected) in [
            (["nxx", "nyy", "nxy"], law([a, b, c], 210e9 * 0.05 / 0.91)),
            (["mxx", "myy", "mxy"], law([p, q, r], -rigidity(0.05))),
        ] {
            let found = case.columns(&["run.hdf"], &points, &columns);
            assert!(
                largest_difference(&found, &expected) < 1e-7 * largest(&expected),
                "seed {seed}: {found:?} {expected:?}"
            );
        }
    }
}

/// An angle section under a pressure and a force, in which the second leg may have its parameters either way round.
fn angle(turn: f64, is_flipped: bool) -> Vec<f64> {
    let (sin, cos) = turn.to_radians().sin_cos();
    let (placing, leg) = (format!("rotate = {{ angle = {turn}, axis = [1, 0, 0] }}"), [[0.0, 0.0], [0.0, 1.0]]);
    let case = Case::new(format!(
        "{SHELL}thickness = 0.02\npressure = 1e3\n{}{}{}",
        wall("a", 3.0, [[1.0, 0.0], [0.0, 0.0]], &format!("elements = 4\n{placing}")),
        wall("b", 3.0, if is_flipped { [leg[1], leg[0]] } else { leg }, &format!("elements = 5\n{placing}")),
        cantilever(3.0, &format!("force = [100, {}, {}]", 500.0 * cos, 500.0 * sin))
    ));
    let summary = case.solve_on(2, &[]);
    assert!(number(&summary, "balance.defect") < 1e-6);
    let [y, z] = [1, 2].map(|axis| force(&summary, 0)[axis]);
    assert!(largest_difference(&[cos * y + sin * z, cos * z - sin * y], &[-3500.0, -3000.0]) < 1e-3, "{y} {z}");
    case.columns(&["run.hdf"], &[vec![1.0, -0.6 * sin, 0.6 * cos]], &["sxx_top", "sxx_bottom", "von_mises"])
}

#[test]
fn turning_the_model_or_flipping_a_patch_changes_only_the_frame() {
    let plain = angle(0.0, false);
    for (turn, is_flipped) in [(0.0, true), (37.0, false), (200.0, true)] {
        assert!(largest_difference(&angle(turn, is_flipped), &plain) < 1e-6 * largest(&plain), "{turn} {is_flipped}");
    }
}

#[test]
fn a_closed_sphere_has_its_top_outside() {
    let case =
        Case::new(format!("{SHELL}thickness = 0.01\npressure = -1e6\n{}[[probe]]\nat = [0.6, 0, 0.8]", sphere()));
    let summary = case.solve_on(3, &[]);
    assert_near(number(&summary, "probes.1.nyy"), 0.5e6, 1e-4);
    let points = [vec![0.0, 0.0, -1.0], vec![-0.48, 0.64, -0.6], vec![0.48, 0.64, 0.6]];
    for (found, point) in case.columns(&["run.hdf"], &points, &["uz", "nz"]).chunks(2).zip(&points) {
        assert_near(found[0], point[2] * 0.5e6 * 0.7 / 210e7, 1e-4);
        assert_near(found[1], point[2], 1e-6);
    }
}

#[test]
fn a_moment_on_a_straight_edge_bends_a_strip_and_the_wall_takes_it() {
    let strip = wall("strip", 2.0, [[0.0, 0.0], [0.1, 0.0]], "split = [2, 1]\nelements = '2 + k'");
    let case = Case::new(format!(
        "{SHELL}thickness = 0.01\n{strip}{}[[section]]\nsides = 'strip.1:u1'\n[[probe]]\nat = [2, 0, 0]",
        cantilever(2.0, "moment = [0, 5, 0]")
    ));
    let summary = case.solve(&["problem.poisson=0"]);
    assert_quiet(&summary);
    assert_near(number(&summary, "probes.1.ry"), 10.0 / (210e9 * 0.1 * 1e-6 / 12.0), 1e-7);
    assert_near(numbers(&summary["boundaries"][0]["moment"])[1], -5.0, 1e-7);
    assert_near(numbers(&summary["sections"]["1"]["moment"])[1], 5.0, 1e-7);
    let thin = case.solve(&["problem.poisson=0", "problem.thickness=1e-4"]);
    assert_near(number(&thin, "probes.1.ry"), 10.0 / (210e9 * 0.1 * 1e-12 / 12.0), 1e-6);
    assert_near(number(&summary, "mass"), 7850.0 * 0.002, 1e-12);
}

#[test]
fn planes_of_symmetry_may_be_oblique() {
    let roof = Case::new(shipped("shell-roof"));
    let upright = number(&roof.solve(&[]), "probes.A.uz");
    let summary = roof.solve_on(
        2,
        &[
            "patch.roof.rotate={angle=30, axis=[0, 1, 0]}",
            "problem.source=['-90 * sin(pi/6)', 0, '-90 * cos(pi/6)']",
            "probe=[{name='A', at=['R * sin(a + pi/6)', 0, 'R * cos(a + pi/6)']}]",
        ],
    );
    assert_near(
        0.5 * number(&summary, "probes.A.ux") + 0.75f64.sqrt() * number(&summary, "probes.A.uz"),
        upright,
        1e-5,
    );

    // The top of this octant, whose coordinates are negative, is its inside.
    let octant = sphere().lines().take(4).collect::<Vec<_>>().join("\n");
    let case = Case::new(format!(
        "{SHELL}thickness = 0.001\npressure = 1e6\n{octant}\nrotate = {{ angle = 50, axis = [1, 1, 1] }}\n{}",
        on(&[], "slip = true")
    ));
    assert_quiet(&case.solve(&[]));
    let found = case.columns(&["run.hdf"], &[vec![-3f64.sqrt().recip(); 3]], &["ux", "uy", "uz"]);
    found.into_iter().for_each(|own| assert_near(-own * 3f64.sqrt(), 1e6 * 0.7 / (2.0 * 210e6), 1e-4));
}
