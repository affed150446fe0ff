//! Shapes that are given as outlines, which the program splits into patches.

use crate::common::support::*;
use serde_json::{Value, json};
use std::f64::consts::PI;

const SQUARE: &str = "points = [[0, 0], [4, 0], [4, 4], [0, 4]]";

fn part(outline: &str, more: &str) -> String {
    format!("[[patch]]\nname = 'part'\noutline = {{ {outline} }}\n{more}\n")
}

fn side_names(layout: &Value) -> Vec<&str> {
    layout["side_list"].as_array().unwrap().iter().map(|side| side["side"].as_str().unwrap()).collect()
}

#[test]
fn each_name_stands_for_the_edges_that_were_drawn() {
    let holes = "holes = [{ center = [1, 1], radius = 0.5 }, { points = [[2, 1], [3, 1], [3, 2]] }]";
    let lengths = [
        ("rim", 12.0 + 1.5 * PI),
        ("rim.1", 4.0),
        ("rim.2", PI),
        ("rim.3", 2.0),
        ("rim.4", 3.0),
        ("rim.5", 3.0),
        ("rim.fillet.5", 0.5 * PI),
        ("holes", PI + 2.0 + 2_f64.sqrt()),
        ("hole.1", PI),
        ("hole.2.3", 2_f64.sqrt()),
    ];
    let integrals: String = lengths
        .iter()
        .map(|(name, _)| format!("[[integral]]\nname = '{name}'\nof = 1\nsides = 'part:{name}'\n"))
        .collect();
    let rim =
        "points = [[0, -1], [4, -1], { through = [5, 0] }, [4, 1], [4, 3], [0, 3], [0, -1]], fillets = [0, 0, 0, 0, 1]";
    let case = Case::new(part(&format!("{rim}, {holes}"), &integrals));
    let summary = case.solve(&["mesh.elements=4"]);
    for (name, length) in lengths {
        assert_near(summary["integrals"][name].as_f64().unwrap(), length, 1e-8);
    }
    assert_near(number(&summary, "measure"), 16.0 + 0.5 * PI - (1.0 - 0.25 * PI) - 0.25 * PI - 0.5, 1e-9);
    assert_eq!((&summary["regions"], &summary["boundaries"][0]["sides"]), (&json!(1), &json!(10)));
    let layout = case.check(&[]);
    let rim = ["rim.1", "rim.2", "rim.3", "rim.4", "rim.fillet.5", "rim.5"];
    let mut expected = Vec::from_iter(
        rim.iter().chain(&["hole.1", "hole.2.1", "hole.2.2", "hole.2.3"]).map(|name| format!("part:{name}")),
    );
    let mut listed = side_names(&layout);
    expected.sort();
    listed.sort_unstable();
    assert_eq!(listed, expected);
    assert!(["patch_list", "interface_list", "cut_list"].iter().all(|list| layout[list] == json!([])));
}

#[test]
fn howlands_strip_has_its_stress_concentration() {
    let summary = Case::new(shipped("howland")).solve(&[]);
    assert_near(number(&summary, "probes.hole.sxx"), 4.35, 5e-3);
    assert_eq!(summary["probes"]["hole"]["patch"], "strip");
    assert_quiet(&summary);
}

/// The torsion constant is twice the integral of Prandtl's stress function.
#[test]
fn an_ellipse_and_a_triangle_have_their_torsion_constants() {
    let torsion = "[problem]\nsource = 2\n[[integral]]\nname = 'J'\nof = '2*u'";
    for (outline, placing, constant) in [
        ("radius = 1", "scale = [3, 1]", PI * 27.0 / 10.0),
        ("points = [[0, 0], [1, 0], [0.5, 'sqrt(0.75)']]", "", 3_f64.sqrt() / 80.0),
    ] {
        let summary = Case::new(part(outline, &format!("{placing}\n{torsion}"))).solve(&[]);
        assert_near(number(&summary, "integrals.J"), constant, 1e-4);
        assert!(number(&summary, "estimate.energy") < 1e-2);
    }
}

#[test]
fn a_study_varies_a_fillet() {
    let outline = "points = [[0, 0], [4, 0], [4, 1], [1, 1], [1, 4], [0, 4]], fillets = [0, 0, 0, 'r', 0, 0]";
    let case =
        Case::new(part(outline, "[parameters]\nr = 1\n[problem]\nsource = 2\n[[integral]]\nname = 'area'\nof = 1"));
    let study = case.json(0, &["study", "run.toml", "--threads", "1", "--vary", "r=0,0.1,1,3"], &[]);
    for (run, radius) in study["runs"].as_array().unwrap().iter().zip([0.0, 0.1, 1.0, 3.0]) {
        assert_near(number(run, "integrals.area"), 7.0 + radius * radius * (1.0 - 0.25 * PI), 1e-7);
    }
}

#[test]
fn the_benchmark_parts_take_few_patches_and_have_their_energies() {
    for (name, mesh, patches, energy, error) in
        [("d2", "mesh={elements=3,degree=5}", 220.0, 397.81792, 3e-6), ("d3", "mesh={elements=4}", 24.0, 1.4179, 1e-3)]
    {
        let config = std::fs::read(repository(&format!("scripts/benchmarks/models/{name}-outline.toml"))).unwrap();
        let summary = Case::new(config).solve(&[mesh]);
        assert!(number(&summary, "patches") <= patches);
        assert_near(number(&summary, "integrals.energy"), energy, error);
    }
}

#[test]
fn a_slot_far_below_the_gap_tolerance_stays_open_and_unremarked() {
    let outline = "points = [[0, 0], [2, 0], [2, 1], ['1 + 2e-6', 1], ['1 + 2e-6', 0.1], [1, 0.1], [1, 1], [0, 1]]";
    let ends = "[[boundary]]\nwhere = true\nneumann = 0\n[[boundary]]\nwhere = 'x <= 0'\ndirichlet = 0\n[[boundary]]\nwhere = 'x >= 2'\ndirichlet = 1";
    let case = Case::new(part(outline, ends));
    assert_quiet(&case.check(&[]));
    // A channel with a thin baffle is longer by (4/π) ln(1/sin(π a/2)), for an opening a.
    let extra = -4.0 / PI * (0.05 * PI).sin().ln();
    assert_near(fluxes(&case.solve(&[]))[2], 1.0 / (2.0 + extra), 2e-3);
}

#[test]
fn where_judges_a_drawn_edge_as_a_whole() {
    let outline = "points = [[0, 0], [9, 0], [9, 1], [0, 1]], holes = [{ center = [4.5, 0.5], radius = 0.2 }]";
    let case = Case::new(part(outline, "[[boundary]]\nwhere = 'x < 4.1'\nneumann = 1"));
    let layout = case.check(&[]);
    let selected = layout["side_list"].as_array().unwrap().iter().filter(|side| side["condition"] == "neumann");
    assert_eq!(Vec::from_iter(selected.map(|side| &side["side"])), ["part:rim.4"]);
    assert_warns(&layout, &["only a part of `part:rim.1`"]);
    assert_eq!(layout["warnings"].as_array().unwrap().len(), 2);
    assert_near(fluxes(&case.solve(&["boundary=[{sides='part:rim.1',within='x < 1.3',neumann=1}]"]))[0], 1.3, 1e-6);
}

#[test]
fn swept_and_placed_outlines_reproduce_a_linear_displacement() {
    let outline = "points = [[1, 0], [3, 0], [3, 2], [1, 2]], fillets = [0, 0.5, 0, 0], holes = [{ center = [2, 1], radius = 0.3 }]";
    let problem = "[problem]\nequation = 'elasticity'\nyoung = 1\npoisson = 0.3\nexact = ['x + 2*z', 'y - x', '3*y']\n[mesh]\nelements = 3\n\
                   [[boundary]]\nwhere = true\nneumann = 0\n[[boundary]]\nsides = ['part:rim', 'part:holes']\nneumann = 'exact'\n";
    let corner = 0.25 - PI / 16.0;
    let (area, moment) = (4.0 - 0.09 * PI - corner, 8.0 - 0.18 * PI - (0.25 * 2.75 - PI / 16.0 * 2.5 - 0.125 / 3.0));
    for (placing, volume, held) in [
        (
            "extrude = [0, 1]\nscale = [-1, 2, 1]\nrotate = { angle = 30, axis = [1, 1, 1] }",
            2.0 * area,
            "['part:w0', 'part:w1']",
        ),
        ("revolve.angles = [0, 360]", 2.0 * PI * moment, "'part:rim.4'"),
    ] {
        let config = part(outline, &format!("{placing}\n{problem}[[boundary]]\nsides = {held}\ndirichlet = 'exact'"));
        let summary = Case::new(config).solve(&["mesh.elements=[3, 3, 16]", "integral=[{name='volume',of=1}]"]);
        assert_near(number(&summary, "integrals.volume"), volume, 1e-9);
        // The gradient has the size 4. Around an axis, the quadrature of the rational functions leaves some error.
        assert!(number(&summary, "error.h1") < 1e-4 * 4.0 * volume.sqrt(), "{summary}");
    }
}

#[test]
fn an_outline_serves_modes_time_and_bodies_of_revolution() {
    let bessel_zero: f64 = 2.404_825_557_695_773;
    let modes = Case::new(part("radius = 1", "[modes]\ncount = 1")).solve(&[]);
    assert_near(numbers(&modes["eigenvalues"])[0], bessel_zero.powi(2), 1e-4);
    let in_time = "[problem]\nexact = 'exp(-t) * (1 + x + y^2)'\n[time]\nend = 0.2\nstep = 0.05";
    let summary =
        Case::new(part(&format!("{SQUARE}, holes = [{{ center = [2, 2], radius = 1 }}]"), in_time)).solve(&[]);
    assert!(number(&summary, "error.l2") < 0.05 && summary["time"]["reached"] == 0.2);
    let sphere = "[problem]\naxisymmetric = true\nsource = 6\n[[probe]]\nname = 'centre'\nat = [0, 0]";
    let summary = Case::new(part("points = [[0, -1], { through = [1, 0] }, [0, 1]]", sphere)).solve(&[]);
    assert_near(number(&summary, "measure"), 4.0 * PI / 3.0, 1e-6);
    assert_near(number(&summary, "probes.centre.u"), 1.0, 1e-3);
}

/// A round inclusion in a uniform field has the uniform gradient 2/(1 + k) inside it.
#[test]
fn a_region_fills_a_hole_with_another_material_on_any_ranks() {
    let outside = "x * (1 - 999/1001 / (x^2 + y^2))";
    let more = format!(
        "exact = '{outside}'\nsource = 0\n[[region]]\nname = 'pin'\nat = [0.1, 0]\ndiffusion = 1000\nexact = '2/1001 * x'\nsource = 0\n\
         [mesh]\nelements = 12\n[[probe]]\nname = 'A'\nat = [0.5, 0.2]"
    );
    let case = Case::new(part("points = [[-3, -3], [4, -3], [3, 3], [-3, 2]], holes = [{ radius = 1 }]", &more));
    let alone = case.solve(&[]);
    assert_near(number(&alone, "probes.A.u"), 1.0 / 1001.0, 1e-3);
    assert_eq!(alone["probes"]["A"]["patch"], "pin");
    let regions = case.dataset("run.hdf", "VTKHDF/PointData/region");
    assert!(regions.contains(&1.0) && regions.contains(&2.0));
    let shapes = case.dataset("run.hdf", "patches/points");
    assert_near(number(&case.solve_on(3, &[]), "probes.A.u"), number(&alone, "probes.A.u"), 1e-6);
    assert_eq!(case.dataset("run.hdf", "patches/points"), shapes);
}

#[test]
fn probe_takes_the_stresses_from_the_material_of_a_region() {
    let more = "young = 1\n[[region]]\nat = [2, 2]\nyoung = 5\n[problem]\nequation = 'elasticity'\npoisson = 0\n\
                [[boundary]]\nsides = 'part:rim'\ndirichlet = ['x', 0]\n[[probe]]\nname = 'A'\nat = [2.1, 2]";
    let case = Case::new(part(&format!("{SQUARE}, holes = [{{ center = [2, 2], radius = 1 }}]"), more));
    let stress = number(&case.solve(&[]), "probes.A.sxx");
    assert!(stress > 1.2);
    assert_near(case.columns(&["run.hdf"], &[vec![2.1, 2.0]], &["sxx"])[0], stress, 1e-9);
}

#[test]
fn an_outline_joins_other_patches_and_itself_by_a_tie() {
    let cell = "points = [[0, 0], [1, 0], [1, 1], [0, 1]], holes = [{ center = [0.5, 0.5], radius = 'sqrt(0.3/pi)' }]";
    let tie = "[[boundary]]\nwhere = true\nneumann = 0\n[[interface]]\nmaster = 'part:rim.4'\nslave = 'part:rim.2'\nperiodic = true\njump = 1";
    // Rayleigh's conductivity of a square array of insulating cylinders that fill 30 % of the plane.
    let conductivity = 1.0 - 0.6 / (1.3 - 0.305_827 * 0.3_f64.powi(4));
    let summary = Case::new(part(cell, tie)).solve(&[]);
    assert_near(summary["ties"][0]["flux"].as_f64().unwrap().abs(), conductivity, 1e-4);
    let beside =
        brick(&[4.0, 1.0], &[5.0, 2.0], "[problem]\nexact = 'x - y'\n[[boundary]]\nwhere = true\nneumann = 'exact'");
    let layout = Case::new(part(&format!("{SQUARE}, fillets = 0.5"), &beside)).check(&[]);
    let joined = &layout["interface_list"][0];
    assert!([&joined["master"], &joined["slave"]].contains(&&json!("part:rim.2")), "{joined}");
    assert_quiet(&layout);
}

#[test]
fn a_bad_outline_is_refused_with_its_place() {
    let with_holes = |holes: &str| format!("{SQUARE}, holes = [{holes}]");
    for (outline, more, words) in [
        ("points = [[0, 0], [1, 0]]".into(), "", &["outline.points", "is open"][..]),
        ("points = [[0, 0], [2, 2], [2, 0], [0, 2]]".into(), "", &["the rim crosses itself at (1.0, 1.0)"]),
        ("points = [[0, 0], [1, 0], [1, 0], [0, 2]]".into(), "", &["point 2 and the next"]),
        ("points = [[0, 0], { through = [3, 0] }, [1, 0], [0, 2]]".into(), "", &["no arc from point 1"]),
        ("points = [{ through = [3, 0] }, [1, 0], [0, 2]]".into(), "", &["must follow a point"]),
        ("points = [[0, 0, 0], [1, 0, 0], [0, 2, 1]]".into(), "", &["a list of 2 values"]),
        (format!("{SQUARE}, fillets = [0, 3, 1.5, 0]"), "", &["outline.fillets", "radius 3.0 at point 2", "112.5 %"]),
        (format!("{SQUARE}, fillets = [1, 1]"), "", &["a list of 4 values"]),
        (format!("{SQUARE}, radius = 1"), "", &["cannot stand together"]),
        (with_holes("{ center = [4, 2], radius = 1 }"), "", &["holes.1", "hole 1 crosses the rim at (4.0, "]),
        (with_holes("{ center = [9, 2], radius = 1 }"), "", &["hole 1 lies outside the rim"]),
        (with_holes("{ center = [2, 2], radius = 9 }"), "", &["hole 1 lies outside the rim"]),
        (
            with_holes("{ center = [2, 2], radius = 1 }, { center = [2, 2], radius = 0.5 }"),
            "",
            &["hole 2 lies inside hole 1"],
        ),
        (
            with_holes("{ center = [2, 2], radius = 1 }, { center = [3, 2], radius = 0.5 }"),
            "",
            &["hole 2 crosses hole 1"],
        ),
        (with_holes("{ points = [[1, 0], [2, 0], [2, 1]] }"), "", &["hole 1 runs along the rim"]),
        (with_holes("{ center = [2, 2], radius = 1e-9 }"), "", &["hole 1 is too small"]),
        (SQUARE.into(), "[[boundary]]\nsides = 'part:u0'\nneumann = 0", &["no side `u0`", "rim.1, rim.2"]),
        (SQUARE.into(), "[[boundary]]\nsides = 'part:rim.1:rim.2'\ndirichlet = 0", &["`near_edge`"]),
        (SQUARE.into(), "[[region]]\nat = [5, 5]", &["region.1.at", "(5.0, 5.0) lies in no region"]),
        (SQUARE.into(), "[[region]]\nat = [1, 1]", &["belong in its `[[patch]]`"]),
        (SQUARE.into(), "grading = 3", &["region `part` has no directions"]),
        (SQUARE.into(), "diffusion = -1", &["in region `part`"]),
    ] {
        assert_fails(&Case::new(part(&outline, more)).run(0, &["run.toml"]), 2, words);
    }
    let zigzag: Vec<String> = (0..20_001).map(|index| format!("[{index}, {}]", index % 2)).collect();
    let output = Case::new(part(&format!("points = [{}]", zigzag.join(", ")), "")).run(2, &["run.toml"]);
    assert_fails(&output, 2, &["limit of 20000 curves"]);
}

#[test]
fn edges_along_the_axes_keep_their_exact_coordinates() {
    let mut random = fastrand::Rng::with_seed(26);
    for _ in 0..8 {
        let [left, low, right, high] = [0.0, 0.0, 2.0, 2.0].map(|least| least + 0.3 * random.f64());
        let points = format!("points = [[{left}, {low}], [{right}, {low}], [{right}, {high}], [{left}, {high}]]");
        let test = format!("x == {left} or x == {right} or y == {low} or y == {high}");
        let outline = format!("{points}, holes = [{{ center = [1.1, 1.2], radius = 0.01 }}]");
        let layout = Case::new(part(&outline, &format!("[[boundary]]\nwhere = '{test}'\nneumann = 0"))).check(&[]);
        assert_eq!(layout["boundaries"][0]["sides"], 4);
    }
}
