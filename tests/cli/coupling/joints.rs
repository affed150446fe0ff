//! Imperfect contacts and slits.

use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;

pub const SOLVERS: [(usize, &str); 4] = [
    (0, "solver.preconditioner=two-level"),
    (3, "solver.preconditioner=direct"),
    (2, "solver.local=tensor"),
    (4, "coupling.transfer=closest"),
];

const WALL: &str = r#"
parameters.h = 100
patch = [
    { name = "steel", box = { min = [0, 0], max = [0.1, 0.2] }, diffusion = 50, split = [1, 2], elements = "4 + k" },
    { name = "foam", box = { min = [0.1, 0], max = [0.15, 0.2] }, diffusion = 0.05, split = [1, 3], elements = 3 },
]
boundary = [{ where = true, neumann = 0 }, { sides = "steel:u0", dirichlet = 400 }, { sides = "foam:u1", dirichlet = 300 }]
interface = [{ sides = "foam:u0", conductance = "h" }]
"#;

#[test]
fn resistances_add_up_for_any_conductance() {
    let case = Case::new(WALL);
    for conductance in [1e-3, 1.0, 1e4, 1e9] {
        for (ranks, setting) in SOLVERS {
            let summary = case.solve_on(ranks, &[&format!("h={conductance}"), setting]);
            assert_quiet(&summary);
            let density = 100.0 / (0.1 / 50.0 + 1.0 / conductance + 0.05 / 0.05);
            assert_near(-fluxes(&summary)[2], 0.2 * density, 1e-6);
            // The ends of the contact are not shorted.
            let ends = case.probe(&[vec![0.1 - 1e-9, 0.0], vec![0.125, 0.2]]);
            assert!(largest_difference(&ends, &[400.0 - 0.002 * density, 300.0 + 0.5 * density]) < 1e-5, "{ends:?}");
            assert!(
                setting.contains("tensor") || number(&summary, "iterations") <= 15.0,
                "{conductance} {setting}: {summary}"
            );
        }
    }
}

#[test]
fn a_contact_keeps_the_order_however_tight() {
    let flat = r#"parameters = { n = 4, h = 3, g = "h * (2 + y)", left = "exp(x) * cos(2*y + z)" }
        problem.exact = "left"
        interface = [{ sides = ["a:u1", "b:u0"], conductance = "g" }]
        boundary = [{ sides = ["a:v0", "b:v0"], neumann = "exact" }]
        patch = [
            { name = "a", box = { min = [0, 0], max = [1, 1] }, split = 2, elements = "n" },
            { name = "b", box = { min = [1, 0], max = [2, 1] }, split = [1, 3], elements = "n - 1", exact = "left + exp(1) * cos(2*y + z) / g" },
        ]"#;
    let solid = flat.replace("box =", "extrude = [0, 1], box =").replace("[1, 3]", "[1, 3, 1]");
    for conductance in ["h=3", "h=1e8"] {
        let rate = Case::new(flat).rate([8, 16], &[conductance]);
        assert!(rate > 2.85, "{conductance}: {rate}");
        let rate = Case::new(&solid).rate([4, 8], &[conductance, "mesh.degree=2"]);
        assert!(rate > 1.9, "{conductance} in 3D: {rate}");
    }
}

/// A layer of depth 1 between heads of 3 and 0, with a pile from the top to half its depth.
const PILE: &str = r#"
problem.diffusion = 2e-5
patch = [
    { name = "up", box = { min = [-8, 0], max = [0, 1] } },
    { name = "deep", box = { min = [0, 0], max = [8, 0.5] }, elements = 7 },
    { name = "down", box = { min = [0, 0.5], max = [8, 1] }, elements = 5 },
]
boundary = [{ where = true, neumann = 0 }, { sides = "up:v1", dirichlet = 3 }, { sides = "down:v1", dirichlet = 0 }]
interface = [{ sides = "down:u0", open = true }]
"#;

#[test]
fn a_sheet_pile_to_half_the_depth_passes_half_of_the_head() {
    let case = Case::new(PILE);
    for (ranks, setting) in [(0, "mesh.degree=3"), (3, "interface.1.sides=['up:u1', 'down:u0']")] {
        let summary = case.solve_on(ranks, &["mesh.accuracy=1e-2", setting]);
        assert_quiet(&summary);
        assert_near(fluxes(&summary)[1], 0.5 * 2e-5 * 3.0, 2e-4);
    }
}

#[test]
fn a_contact_on_part_of_a_side_lies_between_a_slit_and_no_joint() {
    let case = Case::new(
        PILE.replace("dirichlet = 0", "robin = { coefficient = 1e-3 }").replace("-8", "-1").replace("[8,", "[1,"),
    );
    let flux = |ranks: usize, interface: &str| {
        fluxes(&case.solve_on(ranks, &[&format!("interface=[{interface}]"), "mesh.accuracy=1e-2"]))[1]
    };
    let contact =
        |ranks: usize, conductance: f64| flux(ranks, &format!("{{sides='down:u0', conductance={conductance:e}}}"));
    let (open, perfect) = (flux(0, "{sides='down:u0', open=true}"), flux(0, ""));
    assert_near(contact(2, 1e-11), open, 3e-4);
    assert_near(contact(3, 1e3), perfect, 3e-4);
    assert!((1.1 * open..0.9 * perfect).contains(&contact(0, 4e-5)));
    assert_eq!(case.check(&["interface=[{sides='down:u0', conductance=1}]"])["cut_list"][0]["cause"], "contact");
}

#[test]
fn an_inclusion_behind_a_contact_gives_off_its_heat_on_random_tilings() {
    for seed in 0..8 {
        let (random, dimension) = (&mut Rng::with_seed(seed), if seed % 4 == 0 { 3 } else { 2 });
        let tiles = tilings::tiling(random, dimension, 7, false);
        let (min, max) = &tiles[0];
        // The first tile has the origin, and so meets the others with its upper sides.
        let sides: Vec<String> = (0..dimension)
            .filter(|&axis| max[axis] < 1.0)
            .map(|axis| format!("1:{}1", ["u", "v", "w"][axis]))
            .collect();
        let case = Case::new(format!(
            "boundary = [{{ where = true, neumann = 0 }}, {{ where = 'x > 1 - 1e-9', dirichlet = 0 }}]\n\
             interface = [{{ sides = {sides:?}, conductance = {:e} }}]\ncoupling.transfer = 'projection'\n{}",
            1e3_f64.powf(2.0 * random.f64() - 1.0),
            tilings::patches(random, &tiles, 2..=4)
        ));
        let (ranks, setting) = SOLVERS[seed as usize % 3];
        let summary = case.solve_on(ranks, &["patch.1.source=5", setting]);
        assert_near(fluxes(&summary)[1], -5.0 * min.iter().zip(max).map(|(a, b)| b - a).product::<f64>(), 1e-6);
    }
}

#[test]
fn a_slit_opens_under_tension_as_a_crack_does() {
    // Griffith's crack of half length 1 opens by 4 σ / E in its middle. The plate is 40 times as wide.
    let case = Case::new(
        r#"problem = { equation = "elasticity", plane = "stress", young = 1e3, poisson = 0.3 }
        mesh.accuracy = 3e-4
        patch = [
            { name = "below", box = { min = [-40, -40], max = [40, 0] } },
            { name = "left", box = { min = [-40, 0], max = [-1, 40] } },
            { name = "lip", box = { min = [-1, 0], max = [1, 40] } },
            { name = "right", box = { min = [1, 0], max = [40, 40] } },
        ]
        boundary = [{ where = "abs(y) > 39.999", pressure = -1 }]
        interface = [{ sides = "lip:v0", open = true }]"#,
    );
    assert_quiet(&case.solve_on(2, &[]));
    let lips = case.columns(&["run.hdf"], &[vec![0.0, 1e-3], vec![0.0, -1e-3]], &["uy"]);
    assert_near(lips[0] - lips[1], 4e-3, 3e-3);
}

#[test]
fn a_joint_that_cannot_be_made_is_refused() {
    let case = Case::new(PILE);
    for (settings, words) in [
        (&["interface.1.sides='up:u0'"][..], "`up:u0` meets no other side"),
        (&["interface.1.conductance=3"], "together with `conductance`"),
        (&["interface=[{sides='down:u0'}]"], "needs `conductance` or `open`"),
        (&["interface=[{sides='down:u0', conductance=0}]"], "must be positive"),
        (&["interface=[{sides='down:u0', conductance='y - 0.7'}]"], "the conductance must be positive"),
        (&["interface=[{sides='down:u0', conductance=1, transfer='rbf'}]"], "takes only `sides`"),
        (&["interface=[{sides='down:u0', conductance=1}]", "coupling.cuts=false"], "covers only a part of `up:u1`"),
    ] {
        let arguments: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
        assert_fails(&case.run(2, &[&["run.toml"], &arguments[..]].concat()), 2, &[words]);
    }
}
