//! The solution's range and mean, probes and integrals, in a solve and in a study.

use crate::common::support::*;
use serde_json::Value;
use std::f64::consts::PI;

const PLATE: &str = r#"
parameters.n = 8
problem = { diffusion = 2, exact = "x*(2 - x) * y*(1 - y)^2 + 1" }
patch = [
    { name = "left", box = { min = [0, 0], max = [0.7, 1] }, elements = "n" },
    { name = "right", box = { min = [0.7, 0], max = [2, 1] }, split = [1, 2], elements = "n + 1" },
]
probe = [{ name = "A", at = [0.5, 0.25] }, { at = ["4/2", 1] }]
integral = [
    { name = "J", of = "2*u" },
    { name = "slope", of = "x * du_dx", patches = "left" },
    { name = "flow", of = "2 * (du_dx*normal_x + du_dy*normal_y)", sides = ["left:v0", "right:v0"] },
]
"#;

#[test]
fn a_polynomial_gives_its_exact_figures_on_any_ranks() {
    let case = Case::new(PLATE);
    for ranks in [0, 4] {
        let summary = case.solve_on(ranks, &[]);
        let slope = (0.49 - 2.0 * 0.343 / 3.0) / 12.0;
        for (key, expected) in [
            ("solution.min.value", 1.0),
            ("solution.max.value", 1.0 + 4.0 / 27.0),
            ("solution.integral", 2.0 + 1.0 / 9.0),
            ("solution.mean", 1.0 + 1.0 / 18.0),
            ("probes.A.u", 1.0 + 0.75 * 0.140625),
            ("probes.A.du_dx", 0.140625),
            ("probes.2.u", 1.0),
            ("integrals.J", 4.0 + 2.0 / 9.0),
            ("integrals.slope", slope),
            ("integrals.flow", -8.0 / 3.0),
        ] {
            assert_near(number(&summary, key), expected, 1e-7);
        }
        assert!(largest_difference(&numbers(&summary["solution"]["max"]["at"]), &[1.0, 1.0 / 3.0]) < 1e-5);
        assert_eq!([&summary["probes"]["A"]["patch"], &summary["probes"]["2"]["patch"]], ["left", "right.2"]);
    }
    let [short, long] = [&["run.toml"][..], &["run.toml", "--verbose"]].map(|arguments| case.run(2, arguments).stdout);
    for words in ["max 1.148148 ± ", " at (1.0, 0.33333", "mean 1.055556", "1.105469", "4.222222"] {
        assert!(short.contains(words), "{words} not in {short}");
    }
    assert!(short.matches("factorization").count() == 1 && !short.contains("waiting") && long.contains("waiting"));
}

#[test]
fn stresses_are_probed_and_integrated() {
    let case = Case::new(shipped("nafems-le1"));
    let forces = "integral=[{name='F', of='sxy*normal_x + syy*normal_y', sides='membrane:v0'}, {name='area', of=1}]";
    let summary = case.solve_on(2, &["probe=[{name='D', at=[2, 0]}]", forces]);
    assert_near(number(&summary, "integrals.F"), -10e6 * 3.25, 1e-4);
    assert_near(number(&summary, "integrals.area"), PI / 4.0 * (3.25 * 2.75 - 2.0), 1e-9);
    let columns = ["ux", "sxx", "syy", "von_mises"];
    for (name, value) in columns.iter().zip(case.columns(&["run.hdf"], &[vec![2.0, 0.0]], &columns)) {
        assert_near(number(&summary["probes"]["D"], name), value, 1e-6);
    }
}

#[test]
fn no_sample_lies_beyond_the_extremes() {
    let (mut random, mut configs) =
        (fastrand::Rng::with_seed(8), vec![fault("warnings/advection-layer.toml"), shipped("sphere"), shipped("cook")]);
    for _ in 0..12 {
        let [a, b, c] = [(); 3].map(|()| 9.0 * random.f64());
        let more = format!("degree = {}\nelements = {}\n", random.usize(2..5), random.usize(2..9))
            + if random.bool() { "extrude = [0, 1]" } else { "" };
        configs.push(format!("problem.exact = 'sin({a}*x + {c}) * cos({b}*y + z)'\n[[patch]]\nsector = {{ radii = [0.5, 1], angles = [0, 200] }}\n{more}"));
    }
    for config in configs {
        let case = Case::new(&config);
        let (summary, samples) = (case.solve(&["output.samples=6"]), case.dataset("run.hdf", "VTKHDF/PointData/u"));
        let size = |values: &[f64]| {
            if let [u] = values { *u } else { values.iter().map(|part| part * part).sum::<f64>().sqrt() }
        };
        let is_elastic = summary["components"] != 1;
        let samples: Vec<f64> = samples.chunks(if is_elastic { 3 } else { 1 }).map(size).collect();
        let [min, max] = ["min", "max"].map(|name| &summary["solution"][name]);
        let range = number(min, "value") - 1e-9..number(max, "value") + 1e-9;
        assert!(samples.iter().all(|sample| range.contains(sample)), "{config}");
        for extreme in [min, max] {
            let found =
                case.columns(&["run.hdf"], &[numbers(&extreme["at"])], if is_elastic { &["ux", "uy"] } else { &["u"] });
            assert!((size(&found) - number(extreme, "value")).abs() < 1e-3 * (range.end - range.start), "{config}");
        }
    }
}

#[test]
fn a_study_finds_orders_and_limits() {
    let case = Case::new(PLATE);
    let settings = [
        "problem.exact=exp(x) * sin(2*y)",
        "mesh.degree=1",
        "patch.right.elements=n",
        "probe=[{name='A', at=[0.35, 0.5]}]",
    ];
    let study = case.json(0, &["study", "run.toml", "--vary", "n=8,16,24", "--csv", "rows.csv"], &settings);
    let of = |run: usize, name: &str| -> &Value { &study["runs"][run]["quantities"][name] };
    let area = (2_f64.exp() - 1.0) * (1.0 - 2_f64.cos());
    for (name, exact) in [("integrals.J", area), ("probes.A.u", 0.35_f64.exp() * 1_f64.sin())] {
        let found = of(2, name);
        assert!((number(found, "order") - 2.0).abs() < 0.2, "{name}: {found}");
        assert!(
            (number(found, "limit") - exact).abs() < 0.1 * (number(found, "value") - exact).abs(),
            "{name}: {found}"
        );
        assert!(of(1, name)["order"].is_null());
    }
    assert_near(number(of(2, "boundaries.1.flux"), "value"), -3.0 * area, 1e-6);
    let rows = String::from_utf8(case.read("rows.csv")).unwrap();
    assert!(rows.contains("status,probes.A.u,probes.A.u.order,probes.A.u.limit,"), "{rows}");

    // What the space holds exactly differs by round-off, which has no order.
    let exact = case.json(0, &["study", "run.toml", "--vary", "n=2,4,8"], &[]);
    assert!(
        exact["runs"][2]["quantities"].as_object().unwrap().values().all(|found| found["order"].is_null()),
        "{exact}"
    );
}

#[test]
fn a_study_extrapolates_a_boundary_total() {
    let case = Case::new(shipped("nafems-t4").replace("accuracy = 1e-3", ""));
    let output = case.run(0, &["study", "run.toml", "--vary", "mesh.elements=32,64,128", "--estimate"]).stdout;
    let line = output.lines().find(|line| line.starts_with("boundaries.2.flux")).unwrap();
    let [_, _, finest, _, limit] =
        line.split_whitespace().skip(1).map(|cell| cell.parse::<f64>().unwrap()).collect::<Vec<_>>()[..]
    else {
        panic!("{output}")
    };
    let best = fluxes(&case.solve(&["mesh.accuracy=1e-5"]))[1];
    assert!((limit - best).abs() < 0.5 * (finest - best).abs() && output.contains("estimate"), "{output}");
}

#[test]
fn probe_passes_on_the_other_columns() {
    let case = Case::new(PLATE);
    case.solve(&[]);
    case.write("points.csv", "sensor;y;x;u;depth [m]\n\"a, b\";0,25;0,5;1,1;3\nc;5;5\n");
    let output = case.run(0, &["probe", "run.hdf", "points.csv"]).stdout;
    let lines: Vec<&str> = output.lines().collect();
    assert_eq!(lines[0], "x,y,u,du_dx,du_dy,patch,inside,sensor,input_u,depth [m]");
    assert!(lines[1].ends_with(",left,true,\"a, b\",\"1,1\",3") && lines[2].ends_with(",false,c,,"), "{output}");
}

#[test]
fn bad_requests_are_refused_before_the_solve() {
    let case = Case::new(PLATE);
    for (setting, words) in [
        ("probe.A.at=[2.1, 0.5]", ["probe.1.at", "outside the model"]),
        ("probe.A.at=[1, 0.5, 0]", ["probe.1.at", "a list of 2"]),
        ("probe.2.name=A", ["probe.2", "the name `A` too"]),
        ("integral.J.of=sxx", ["integral.1.of", "unknown name `sxx`"]),
        ("integral.J.of=normal_x", ["integral.1.of", "over `sides`"]),
        ("integral.flow.patches=left", ["integral.3", "cannot stand together"]),
        ("integral.J.patches=[]", ["integral.1.patches", "no patch"]),
        ("integral.J.sides=left:u0:v0", ["integral.1.sides", "no side"]),
    ] {
        assert_fails(&case.run(2, &["check", "run.toml", "--set", setting]), 2, &words);
    }
    let summary = case.solve(&["integral.J.of=sqrt(-u)"]);
    assert!(summary["integrals"]["J"].is_null());
    assert_warns(&summary, &["integral.1.of", "not finite"]);
}
