//! Contacts that are easy to miss or to misjudge.

use crate::common::support::*;
use serde_json::json;

#[test]
fn a_side_that_lies_on_itself_is_joined() {
    let config = fault("c-grid-wake.toml");
    let case = Case::new(&config);
    for ranks in [0, 2] {
        let summary = case.solve_on(ranks, &[]);
        assert!(summary["patches"] == 1 && summary["interfaces"] == 1 && summary["warnings"] == json!([]), "{summary}");
        assert!((case.probe(&[vec![2.0, 0.0]])[0] - 0.631).abs() < 2e-3);
    }
    let refusal = case.run(0, &["run.toml", "--set", "coupling.cuts=false"]);
    assert_fails(&refusal, 2, &["`1:v0` lies on itself"]);
    case.solve(&with_remedies(&["coupling.cuts=false"], &remedies(&refusal.stderr)));

    // In 3D the side is a face. With insulated ends the body has the flat one's solution.
    let solid = Case::new(config.replace("elements = [24, 8]", "elements = [24, 8, 1]\nextrude = [0, 1]"));
    solid.solve(&["boundary=[{sides=['1:w0','1:w1'],neumann=0}]"]);
    assert!((solid.probe(&[vec![2.0, 0.0, 0.3]])[0] - case.probe(&[vec![2.0, 0.0]])[0]).abs() < 1e-8);

    // Without the airfoil all of the side is wake, and none is left as a boundary.
    let slit = Case::new(config.replace("-0.3]", "0]").replace("0.3]", "0]"));
    let summary = slit.solve(&["problem.exact=x + 2*y", "problem.source=0"]);
    assert!(summary["boundaries"][0]["sides"] == 3 && number(&summary, "error.h1") < 1e-8, "{summary}");
}

#[test]
fn sides_that_coincide_and_then_part_are_joined_that_far() {
    let notch = fault("notch-narrow.toml");
    let case = Case::new(&notch);
    let summary = case.solve(&[]);
    assert!((case.probe(&[vec![0.0, 0.5]])[0] - 0.161).abs() < 2e-3);
    assert!(case.probe(&[vec![-0.05, 1.5]])[0].abs() < 1e-12 && summary["interfaces"] == 1);
    let whole = case.check(&with_remedies(&[], &remedies(&assert_warns(&summary, &["`1:u1`", "`2:u0`", "apart"]))));
    assert!(
        whole["cut_list"].as_array().unwrap().iter().all(|cut| cut["cause"] != "coverage")
            && whole["warnings"] == json!([])
    );

    // A wide notch, one that is nearly all open, one across a gap, one in 3D, and one that opens smoothly.
    let smooth = |x: f64| {
        let points = [[x, 0.0], [0.0, 0.0], [x, 0.5], [0.0, 0.5], [x, 1.5], [0.0, 1.5], [x, 2.0], [0.5 * x, 2.0]];
        format!(
            "[[patch]]\nnurbs = {{ degrees = [1, 2], knots = [[0, 0, 1, 1], [0, 0, 0, 1, 2, 2, 2]], points = {points:?} }}\n"
        )
    };
    let wide = notch.replace("0.1, 2]", "0.6, 2]");
    for (config, at, gap) in [
        (wide.clone(), 0.5, 0.0),
        (
            notch
                .replace("0.5, 1, 1]", "0.01, 1, 1]")
                .replace(", 1], [0, 1]", ", 0.02], [0, 0.02]")
                .replace("[0, 1], [1, 1]", "[0, 0.02], [1, 0.02]"),
            0.01,
            0.0,
        ),
        (wide.replace("[[0, 0], [1, 0], [0, 1]", "[[1e-3, 0], [1, 0], [1e-3, 1]"), 0.5, 1e-3),
        (notch.replace("] }", "] }\nextrude = [0, 1]\nelements = 3"), 0.5, 0.0),
        (smooth(-1.0) + &smooth(1.0), 0.5, 0.0),
    ] {
        let (case, setting) = (Case::new(&config), format!("coupling.gap={}", 1e-5 + 2.0 * gap));
        let layout = case.check(&[&setting]);
        let cuts = layout["cut_list"].as_array().unwrap();
        assert!(
            cuts.len() == 2 && cuts.iter().all(|cut| (number(cut, "at") - at).abs() < 2e-3),
            "{config}: {}",
            layout["cut_list"]
        );
        let summary = case.solve(&[&setting, "problem.exact=x + 2*y", "problem.source=0"]);
        assert!(number(&summary, "error.l2") < 1e-5 + gap, "{config}: {}", summary["error"]);
    }
}

#[test]
fn a_bare_part_that_is_only_a_gap_gets_a_warning_whose_setting_joins_all_of_it() {
    let ledge = brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[1.0, 0.0], &[2.0, 0.998], "");
    let cubes = [([1.0, 0.0, 0.0], [2.0, 0.5, 1.0]), ([1.0, 0.501, 0.0], [2.0, 1.0, 1.0]), ([0.0; 3], [1.0; 3])];
    let slit = cubes.map(|(min, max)| brick(&min, &max, "elements = 2")).concat();
    // The second neighbour stands a little off.
    let hovering = [([0.0, 0.0], [1.0, 1.0]), ([1.0, 0.0], [2.0, 0.5]), ([1.001, 0.5], [2.0, 1.0])]
        .map(|(min, max)| brick(&min, &max, ""))
        .concat();
    for (config, side, interfaces) in [(ledge, "`1:u1`", 1), (slit, "`3:u1`", 3), (hovering, "`1:u1`", 3)] {
        let case = Case::new(config);
        let apart = case.solve(&[]);
        assert_warns(&apart, &[side, "coupling.gap"]);
        // The slit is also one between its two neighbours, which takes the wider setting.
        let settings =
            apart["warnings"].as_array().unwrap().iter().flat_map(|warning| remedies(warning.as_str().unwrap()));
        let width = |setting: &String| setting.split('=').nth(1).unwrap().parse::<f64>().unwrap();
        let joined = case.check(&[&settings.max_by(|a, b| width(a).total_cmp(&width(b))).unwrap()]);
        assert!(
            joined["interfaces"] == interfaces && joined["cut_list"] == json!([]) && joined["warnings"] == json!([]),
            "{joined}"
        );
    }
}

#[test]
fn patches_that_overlap_are_named_with_a_point_of_both() {
    let bars = r#"patch = [
        { mapping = { x = "u + 0.01*v", y = "u", spans = 1 } },
        { mapping = { x = "u + 0.01*v", y = "0.7 - 0.5*u", spans = 1 } },
    ]"#;
    let twice = brick(&[0.0; 3], &[1.0; 3], "elements = 1").repeat(2);
    let sheets = "patch = [{ mapping = { x = 'u', y = 'v', z = 'u^2' } }, { mapping = { x = 'u + 0.8', y = 'v', z = '(u + 0.8)^2' } }]";
    let is_shared: [fn(&[f64]) -> bool; 5] = [
        |p| (1.0..2.0).contains(&p[0].hypot(p[1])) && (0.0..40.0).contains(&p[1].atan2(p[0]).to_degrees()),
        |p| p.iter().all(|x| (0.3..0.7).contains(x)),
        |p| (0.0..0.01).contains(&(p[0] - p[1])) && (0.0..0.01).contains(&(p[0] - 2.0 * (0.7 - p[1]))),
        |p| p.iter().all(|x| (0.0..1.0).contains(x)),
        |p| (0.8..1.0).contains(&p[0]),
    ];
    let configs = [fault("overlap-ring.toml"), fault("overlap-inclusion.toml"), bars.into(), twice, sheets.into()];
    for (config, is_shared) in configs.iter().zip(is_shared) {
        let names = if config.contains("steel") { "`concrete` and `steel` overlap" } else { "`1` and `2` overlap" };
        let warning = assert_warns(&Case::new(config).json(2, &["check", "run.toml"], &[]), &[names]);
        let point: Vec<f64> =
            warning.split(['(', ')']).nth(1).unwrap().split(", ").map(|x| x.parse().unwrap()).collect();
        assert!(is_shared(&point), "{warning}");
    }
}

#[test]
fn wedges_that_touch_only_along_an_edge_are_not_joined() {
    let wedge = |angles: [f64; 2], heights: [f64; 2]| {
        format!("[[patch]]\nsector = {{ radii = [0, 1], angles = {angles:?} }}\nextrude = {heights:?}\n")
    };
    for angle in [5.0, 20.0, 80.0] {
        let config = wedge([0.0, angle], [0.0, 1.0]) + &wedge([angle, 2.2 * angle], [1.0, 2.0]);
        assert_eq!(Case::new(config).check(&[])["interfaces"], 0, "{angle}");
    }
}
