//! Folds, and joints of three or more sides.

use super::models::*;
use crate::common::solids::*;
use crate::common::support::*;

/// Each fold has a layer as wide as the wall is thick, and wide elements there stiffen the box.
#[test]
fn a_closed_box_has_bredts_stiffness() {
    let (corners, mut walls) = ([[-0.5, -0.25], [0.5, -0.25], [0.5, 0.25], [-0.5, 0.25]], String::new());
    let mut ends = String::new();
    for side in 0..4 {
        // Bredt's shear flow for a torque of 1e4 twists the box, and leaves its section as it is.
        let [y, z] = [[1e4, 0.0], [0.0, 1e4], [-1e4, 0.0], [0.0, -1e4]][side];
        ends += &on(&[&format!("w{side}:u1")], &format!("neumann = [0, {y}, {z}]"));
        ends += &on(&[&format!("w{side}:u0")], &format!("neumann = [0, {}, {}]", -y, -z));
        walls += &wall(
            &format!("w{side}"),
            12.0,
            [corners[side], corners[(side + 1) % 4]],
            &format!("elements = [{}, 12]", 4 + side),
        );
    }
    let case = Case::new(format!("{SHELL}thickness = 0.01\n{walls}{ends}"));
    case.solve_on(3, &[]);
    assert_near(case.columns(&["run.hdf"], &[vec![6.0, 0.0, -0.25]], &["nxy"])[0], 1e4, 5e-3);
    let twist = |x: f64| {
        let found = case.columns(&["run.hdf"], &[vec![x, 0.5, 0.0], vec![x, 0.0, 0.25]], &["uy", "uz"]);
        0.5 * (found[1] / 0.5 - found[2] / 0.25)
    };
    assert_near((twist(7.0) - twist(5.0)) / 2.0, 1e4 * 3.0 / (4.0 * 0.25 * 0.01 * 210e9 / 2.6), 5e-3);
}

/// An I beam of a web that stands on two flanges. Each patch has a mesh of its own, and the `web` may be split.
fn beam(web: &str) -> Case {
    let mut walls = wall("web", 20.0, [[0.0, -0.25], [0.0, 0.25]], web);
    walls += &wall("top", 20.0, [[-0.15, 0.25], [0.15, 0.25]], "elements = [7, 2]");
    walls += &wall("bottom", 20.0, [[-0.15, -0.25], [0.15, -0.25]], "elements = [8, 3]");
    Case::new(format!(
        "{SHELL}thickness = 0.01\n{walls}{}[[probe]]\nat = [20, 0, 0]",
        cantilever(20.0, "moment = [0, 1e3, 0]")
    ))
}

#[test]
fn an_i_beam_follows_beam_theory_on_any_ranks() {
    // The last term is the stiffness G t³ / 12 that holds the rotation about the normal of the web.
    let inertia = 0.01 * 0.125 / 12.0 + 0.6 * (0.01 * 0.0625 + 1e-6 / 12.0) + 0.25 * 1e-6 / 12.0;
    for web in ["elements = [6, 2]", "split = [3, 1]\nelements = [3, 2]"] {
        let found = [0, 2, 5].map(|ranks| {
            let summary = beam(web).solve_on(ranks, &["problem.poisson=0"]);
            assert_quiet(&summary);
            number(&summary, "probes.1.uz")
        });
        assert_near(found[0], -1e3 * 200.0 / (210e9 * inertia), 1e-5);
        assert!(largest_difference(&found[1..], &[found[0]; 2]) < 1e-8 * found[0].abs());
    }
}

#[test]
fn a_t_section_carries_shear_into_its_flange() {
    let walls = wall("web", 10.0, [[0.0, -0.2], [0.0, 0.0]], "elements = [9, 2]")
        + &wall("flange", 10.0, [[-0.1, 0.0], [0.1, 0.0]], "split = [1, 2]\nelements = ['10 + k', 2]");
    let case = Case::estimating(format!(
        "{SHELL}thickness = 0.01\n{walls}{}[[probe]]\nat = [10, 0, 0]",
        cantilever(10.0, "force = [0, 0, 1]")
    ));
    let inertia = 0.01 * 0.008 / 12.0 + 0.004 * 0.0025 + 0.2e-6 / 12.0;
    assert_near(number(&case.solve(&["problem.poisson=0"]), "probes.1.uz"), 1000.0 / (3.0 * 210e9 * inertia), 1e-3);
}

#[test]
fn heat_divides_where_three_sheets_meet() {
    let sheets = wall("a", 1.0, [[0.0, 0.0], [-1.0, 0.0]], "elements = 3")
        + &wall("b", 1.0, [[0.0, 0.0], [1.0, 0.0]], "elements = 4\nsplit = [2, 1]")
        + &wall("c", 1.0, [[0.0, 0.0], [0.0, 1.0]], "elements = 5");
    let ends = on(&[], "neumann = 0") + &on(&["a:v1"], "dirichlet = 3") + &on(&["b:v1", "c:v1"], "dirichlet = 0");
    let case = Case::new(format!("{sheets}{ends}"));
    for (ranks, setting) in
        [(0, "solver.preconditioner=two-level"), (4, "solver.preconditioner=direct"), (2, "solver.local=tensor")]
    {
        let summary = case.solve_on(ranks, &[setting]);
        assert!(largest_difference(&fluxes(&summary), &[0.0, 2.0, -2.0]) < 1e-8, "{:?}", fluxes(&summary));
        assert_quiet(&summary);
    }
    assert_fails(
        &case.run(2, &["run.toml", "--set", "coupling.transfer=closest"]),
        2,
        &["three or more sides", "projection"],
    );
}

#[test]
fn a_gap_is_warned_of_beside_the_thickness() {
    let strips = wall("a", 1.0, [[0.0, 0.0], [0.5, 0.0]], "") + &wall("b", 1.0, [[0.501, 0.0], [1.0, 0.0]], "");
    let case = Case::new(format!(
        "{SHELL}thickness = 0.002\n[coupling]\ngap = 0.002\n{strips}{}",
        cantilever(1.0, "force = [0, 0, 1]")
    ));
    assert_warns(&case.solve(&[]), &["0.50 times the thickness"]);
}

#[test]
fn a_face_that_comes_twice_is_no_joint() {
    for height in [1.0, 0.5] {
        let walls = wall("a", 1.0, [[0.0, 0.0], [1.0, 0.0]], "")
            + &wall("b", 1.0, [[1.0, 0.0], [1.0, 1.0]], "")
            + &wall("c", 1.0, [[1.0, 0.0], [1.0, height]], "");
        assert_fails(&Case::new(walls).run(2, &["run.toml"]), 2, &["`b:v0` and `c:v0`", "overlap"]);
    }
}

#[test]
fn short_ribs_in_both_directions_pass_their_loads_to_the_plate() {
    let ribs = "[[patch]]\nname = 'a'\nquad = [[0.2, 0.3, 0], [0.6, 0.3, 0], [0.6, 0.3, 0.1], [0.2, 0.3, 0.1]]\nelements = 3\n\
        [[patch]]\nname = 'b'\nquad = [[0.8, 0.1, 0], [0.8, 0.9, 0], [0.8, 0.9, -0.1], [0.8, 0.1, -0.1]]\nelements = 4\n";
    let loads = on(&["a:v1", "b:v1"], "force = [1, 2, 3]\nabout = [0, 0, 1]") + &on(&["plate:u0"], "dirichlet = 0");
    let plate = brick(&[0.0, 0.0], &[1.0, 1.0], "name = 'plate'");
    let summary = Case::new(format!("{SHELL}thickness = 0.01\n{plate}{ribs}{loads}")).solve_on(3, &[]);
    assert_eq!(summary["patches"], 6);
    assert!(largest_difference(&force(&summary, 1), &[-1.0, -2.0, -3.0]) < 1e-6);
    assert!(largest_difference(&numbers(&summary["boundaries"][1]["moment"]), &[2.0, -1.0, 0.0]) < 1e-6);
}

#[test]
fn faces_that_cross_are_joined_or_refused() {
    let walls = wall("a", 10.0, [[-0.1, 0.0], [0.1, 0.0]], "")
        + &wall("b", 10.0, [[0.0, -0.03], [0.0, 0.09]], "elements = [9, 4]");
    let load = cantilever(10.0, "moment = [0, 1, 0]");
    let case = Case::new(format!("{SHELL}thickness = 0.001\n{walls}{load}[[probe]]\nat = [10, 0, 0]"));
    let summary = case.solve_on(2, &["problem.poisson=0"]);
    assert_quiet(&summary);
    let inertia = 1e-3 * ((0.09f64.powi(3) + 0.03f64.powi(3)) / 3.0 - (0.12f64 * 0.03).powi(2) / 0.32);
    assert_near(number(&summary, "probes.1.uz"), -50.0 / (210e9 * inertia), 1e-3);
    let askew = case.run(
        2,
        &["run.toml", "--set", "patch.b.quad=[[1, -0.05, -0.1], [9, 0.05, -0.1], [9, 0.05, 0.1], [1, -0.05, 0.1]]"],
    );
    assert_fails(&askew, 2, &["`a` and patch `b` pass through each other"]);
}

#[test]
fn a_slanted_web_on_a_skewed_flange_follows_beam_theory() {
    // The inner control points of the flange are shifted, so that its parameter lines wind about the straight foot.
    let flange = "[[patch]]\nname = 'flange'\nelements = [12, 2]\nnurbs = { degrees = [1, 2], knots = [[0, 0, 1, 1], [0, 0, 0, 1, 1, 1]], \
        points = [[0, -0.1], [10, -0.1], [0, -0.04], [10, 0.05], [0, 0.1], [10, 0.1]] }\n";
    let web = wall("web", 10.0, [[0.0, -0.2], [0.0, 0.0]], "elements = [9, 2]");
    let case = Case::new(format!(
        "{SHELL}thickness = 0.01\n{flange}{web}{}[[probe]]\nat = [10, 0, 0]",
        cantilever(10.0, "force = [0, 0, 1]")
    ));
    let inertia = 0.01 * 0.008 / 12.0 + 0.004 * 0.0025 + 0.2e-6 / 12.0;
    for ranks in [0, 3] {
        let summary = case.solve_on(ranks, &["problem.poisson=0"]);
        assert_eq!(summary["regions"], 1);
        assert_near(number(&summary, "probes.1.uz"), 1000.0 / (3.0 * 210e9 * inertia), 1e-3);
    }
}

#[test]
fn slanted_short_and_round_ribs_pass_their_loads_to_the_plate() {
    let s = 0.5f64.sqrt();
    let ribs = [
        "quad = [[0.1, 0.2, 0], [0.4, 0.35, 0], [0.4, 0.35, 0.1], [0.1, 0.2, 0.1]]".into(),
        "quad = [[0.5, -0.1, 0], [1.2, 0.5, 0], [1.2, 0.5, 0.1], [0.5, -0.1, 0.1]]".into(),
        "quad = [[0.1, 0.9, 0], [0.4, 0.9, 0], [0.4, 0.9, 0.1], [0.1, 0.9, 0.1]]".into(),
        format!(
            "nurbs = {{ degrees = [2, 1], knots = [[0, 0, 0, 1, 1, 1], [0, 0, 1, 1]], weights = [1, {s}, 1, 1, {s}, 1], \
             points = [[0.85, 0.6, 0], [0.85, 0.8, 0], [0.65, 0.8, 0], [0.85, 0.6, 0.1], [0.85, 0.8, 0.1], [0.65, 0.8, 0.1]] }}"
        ),
    ];
    for chosen in [&ribs[..1], &ribs[1..2], &ribs[3..], &ribs[..]] {
        let patches: String = chosen.iter().map(|rib| format!("[[patch]]\nelements = 4\n{rib}\n")).collect();
        let loads = "[[boundary]]\nwhere = 'z > 0.099'\nforce = [1, 2, 3]\nabout = [0, 0, 1]\n".to_owned()
            + &on(&["plate:u0"], "dirichlet = 0");
        let plate = brick(&[0.0, 0.0], &[1.0, 1.0], "name = 'plate'");
        let summary = Case::new(format!("{SHELL}thickness = 0.01\n{plate}{patches}{loads}")).solve_on(2, &[]);
        assert!(largest_difference(&force(&summary, 1), &[-1.0, -2.0, -3.0]) < 1e-5);
        assert!(largest_difference(&numbers(&summary["boundaries"][1]["moment"]), &[2.0, -1.0, 0.0]) < 1e-4);
    }
}

#[test]
fn narrow_strips_that_meet_at_a_fold_do_not_pass_through_each_other() {
    let strip =
        |y: f64, z: f64| format!("[[patch]]\nquad = [[0, 0, 0], [100, 0, 0], [100, {y}, {z}], [0, {y}, {z}]]\n");
    for (y, z) in [(0.0, 0.03), (-0.02, 0.02), (0.02, 0.02)] {
        let problem = "problem = { equation = 'shell', young = 1, poisson = 0.3, thickness = 0.001 }";
        let layout = Case::new(format!("{problem}\n{}{}", strip(0.03, 0.0), strip(y, z))).check(&[]);
        assert!(layout["patches"] == 2 && layout["interfaces"] == 1, "{layout}");
    }
}
