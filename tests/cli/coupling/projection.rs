//! The transfer `projection`, and the choice that `auto` makes.

use crate::common::support::*;

const PROJECTION: &str = "coupling.transfer=projection";

#[test]
fn the_reference_values_are_met() {
    let table = std::fs::read_to_string(repository("tests/fixtures/projection.csv")).unwrap();
    for row in table.lines().skip(1) {
        let [case, _, _, degree, n, dofs, l2, h1, _] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let summary =
            Case::new(shipped(&format!("case{case}"))).solve(&[PROJECTION, &format!("p={degree}"), &format!("n={n}")]);
        assert_eq!(summary["dofs"].to_string(), dofs);
        for (key, expected) in [("error.l2", l2), ("error.h1", h1)] {
            assert!(
                (number(&summary, key) / expected.parse::<f64>().unwrap() - 1.0).abs() < 1e-3,
                "{row}: {}",
                summary["error"]
            );
        }
    }
}

#[test]
fn auto_interpolates_only_between_sides_that_are_alike() {
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[1.0, 0.0], &[2.0, 1.0], ""));
    let square = |x: i32, top: f64| format!("box = {{ min = [{x}, 0], max = [{}, {top}] }}", x + 1);
    let graded =
        "nurbs = { degrees = 1, knots = [[0,0,1,1],[0,0,1,2,2]], points = [[1,0],[2,0],[1,0.1],[2,0.1],[1,1],[2,1]] }";
    let two = format!("patch=[{{ {} }}, {{ {graded} }}]", square(0, 1.0));
    // Beyond the pair stands a third square, and then a T-junction at which the materials may differ.
    let row = |diffusion: i32| {
        let [a, b, c] = [0, 1, 2].map(|x| square(x, 1.0));
        let upper = "box = { min = [3, 0.5], max = [4, 1] }";
        format!(
            "patch=[{{ {a} }}, {{ {b} }}, {{ {c} }}, {{ {} }}, {{ {upper}, diffusion = {diffusion} }}]",
            square(3, 0.5)
        )
    };
    for (settings, transfer) in [
        (&[][..], "closest"),
        (&["patch.2.elements=[40,16]", "patch.2.diffusion=2"], "closest"),
        (&["patch.2.elements=17"], "projection"),
        (&["patch.2.elements=3"], "projection"),
        (&["patch.2.diffusion=2.1"], "projection"),
        (&["problem.diffusion=1 + 2*y"], "projection"),
        (&["problem.diffusion=if(x < 1, 1, 3)"], "projection"),
        (&["patch.2.split=[1,2]", "patch.2.elements=4"], "projection"),
        (&[&two], "projection"),
        (&[&row(1), "patch.2.elements=9"], "closest"),
        (&[&row(9), "patch.2.elements=9"], "projection"),
        (&[&row(9)], "closest"),
        (&["patch.2.diffusion=9", "coupling.transfer=closest"], "closest"),
        (&["interface=[{master='1:u1',slave='2:u0',transfer='projection'}]"], "projection"),
    ] {
        let layout = case.check(settings);
        let across = |entry: &&serde_json::Value| {
            ["master", "slave"].iter().any(|role| entry[role].as_str().unwrap().ends_with(":u1"))
        };
        assert_eq!(
            layout["interface_list"].as_array().unwrap().iter().find(across).unwrap()["transfer"],
            transfer,
            "{settings:?}"
        );
    }
}

#[test]
fn it_keeps_the_order_on_curves_on_surfaces_and_across_gaps() {
    for (name, sizes, degree) in
        [("case2", [16, 32], 3), ("case3", [16, 32], 4), ("case6", [8, 12], 2), ("sphere", [12, 24], 3)]
    {
        for local in ["solver.local=cholesky", "solver.local=tensor"] {
            let rate = Case::new(shipped(name)).rate(sizes, &[PROJECTION, local, &format!("p={degree}")]);
            assert!(rate > f64::from(degree) - 0.1, "{name}: {rate}");
        }
    }
}

/// Two cubes on a flat interface, across which no parameter line runs on.
const TWISTED: &str = r#"parameters.n = 3
problem.exact = "1 + 2*x - 3*y + 5*z"
solver.tolerance = 1e-13
patch = [
    { box = { min = [0, 0, 0], max = [1, 1, 1] }, elements = "n" },
    { mapping = { x = "u + 0.8*u*(1 - u)*(v - 0.5)", y = "v + 0.6*v*(1 - v)*(0.5 - u)", z = "1 + w", spans = 1 }, elements = "1.5*n" },
]
"#;

#[test]
fn twisted_parameters_keep_a_linear_solution_and_the_order() {
    let case = Case::new(TWISTED);
    for (ranks, roles) in [(0, "coupling.masters=[1]"), (2, "coupling.masters=[2]")] {
        for transfer in ["coupling.transfer=auto", PROJECTION] {
            assert!(number(&case.solve_on(ranks, &[roles, transfer]), "error.h1") < 1e-10, "{roles}, {transfer}");
            let rate = case.rate([4, 8], &[roles, transfer, "problem.exact=sin(2*x + y) * exp(z - y)"]);
            assert!(rate > 2.85, "{roles}, {transfer}: {rate}");
        }
    }
}

/// A metal and an insulator on a block, with a border that follows none of its parameter lines.
#[test]
fn a_skew_border_of_materials_makes_them_the_slaves_and_keeps_the_heat() {
    let case = Case::new(
        r#"boundary = [{ where = true, neumann = 0 }, { where = "z < 1e-9", dirichlet = 0 }, { where = "z > 1.999", dirichlet = 1 }]
        mesh = { degree = 2, elements = 5 }
        patch = [
            { box = { min = [0, 0, 0], max = [1, 1, 1] }, diffusion = 20, elements = 7 },
            { mapping = { x = "u*(0.2 + 0.5*v)", y = "v" }, extrude = [1, 2], diffusion = 100 },
            { mapping = { x = "u + (1 - u)*(0.2 + 0.5*v)", y = "v" }, extrude = [1, 2], diffusion = 0.1 },
        ]"#,
    );
    let layout = case.check(&[]);
    assert!(layout["cut_list"] == serde_json::json!([]) && layout["interface_list"][0]["master"] == "1:w1", "{layout}");
    let summary = case.solve(&[]);
    // The same block in two parts that match what stands on them.
    let halves = ["u*(0.2 + 0.5*v)", "u + (1 - u)*(0.2 + 0.5*v)"];
    let part = |x: &str, z: &str, diffusion: f64| {
        format!("{{ mapping = {{ x = '{x}', y = 'v' }}, extrude = {z}, diffusion = {diffusion} }}")
    };
    let parts = [
        part(halves[0], "[0, 1]", 20.0),
        part(halves[1], "[0, 1]", 20.0),
        part(halves[0], "[1, 2]", 100.0),
        part(halves[1], "[1, 2]", 0.1),
    ];
    let conforming = case.solve(&[&format!("patch=[{}]", parts.join(", ")), "mesh.elements=12"]);
    assert!(
        (fluxes(&summary)[2] / fluxes(&conforming)[2] - 1.0).abs() < 0.01,
        "{} {}",
        summary["balance"],
        conforming["balance"]
    );
    assert!(number(&summary, "balance.defect") < 1e-3, "{}", summary["balance"]);
}

/// Its ends cannot all be loose, since some function must carry the flux.
#[test]
fn one_linear_element_between_robin_or_dirichlet_sides_is_coupled() {
    let layer = |x: f64, elements: &str| brick(&[x, 0.0, 0.0], &[x + 1.0, 1.0, 0.1], &format!("elements = {elements}"));
    let case = Case::new(format!(
        "problem.exact = \"x + 2*y + 3*z\"\nmesh.degree = 1\n{}{}",
        layer(0.0, "[2, 3, 1]"),
        layer(1.0, "[2, 7, 1]")
    ));
    for boundary in
        ["boundary=[{where=true,dirichlet='exact'}]", "boundary=[{where=true,robin={coefficient=2,value='exact'}}]"]
    {
        assert!(number(&case.solve(&[boundary]), "error.h1") < 1e-8, "{boundary}");
    }
}

/// Each ring closes on itself, so its sides have loose ends in the middle of a circle.
#[test]
fn a_t_junction_of_whole_rings_reproduces_a_linear_solution() {
    let mut config = "problem = { exact = '1 + x + 2*y + z', reaction = 1 }\nmesh.elements = 3\n\
                      boundary = [{ where = true, neumann = 'exact' }]\n"
        .to_string();
    for (min, max) in [([1.0, 0.0], [2.0, 1.0]), ([2.0, 0.0], [3.0, 0.4]), ([2.0, 0.4], [3.0, 1.0])] {
        config += &brick(&min, &max, "revolve.angles = [0, 360]");
    }
    let case = Case::new(config);
    for (ranks, degree) in [(0, 3), (2, 4)] {
        let error = number(&case.solve_on(ranks, &[&format!("mesh.degree={degree}")]), "error.broken");
        assert!(error < 1e-8, "degree {degree}: {error}");
    }
}
