//! Thin parts, large contrasts and offsets, where the round-off of the matrices acts like springs to the ground.

use crate::common::support::*;
use serde_json::Value;
use std::f64::consts::TAU;

/// The warnings about the solver's own errors. Those about the mesh are other tests' concern.
fn complaints(summary: &Value) -> Vec<&str> {
    let warnings = summary["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap());
    warnings.filter(|warning| warning.contains("round-off") || warning.contains("balance")).collect()
}

#[track_caller]
fn precise(summary: Value) -> Value {
    assert_eq!(complaints(&summary), Vec::<&str>::new());
    summary
}

fn force(summary: &Value, boundary: usize) -> Vec<f64> {
    numbers(&summary["boundaries"][boundary]["force"])
}

/// A steel cantilever of length one and two non-matching patches. Its load bends it by a thousandth.
#[derive(Clone, Copy)]
struct Cantilever {
    dimension: usize,
    slenderness: f64,
    angle: f64,
    offset: f64,
}

impl Cantilever {
    const YOUNG: f64 = 210e9;
    const DENSITY: f64 = 7850.0;
    const WIDTH: f64 = 0.1;

    fn new(dimension: usize, slenderness: f64) -> Self {
        Self { dimension, slenderness, angle: 0.0, offset: 0.0 }
    }

    fn at(self, along: f64, across: f64) -> [f64; 2] {
        let ((sin, cos), across) = (self.angle.sin_cos(), across / self.slenderness);
        [self.offset + cos * along - sin * across, self.offset + sin * along + cos * across]
    }

    fn in_space(self, [x, y]: [f64; 2]) -> Vec<f64> {
        [x, y, 0.0][..self.dimension].to_vec()
    }

    fn across(self, vector: &[f64]) -> f64 {
        self.angle.cos() * vector[1] - self.angle.sin() * vector[0]
    }

    fn traction(self) -> f64 {
        1e-3 * Self::YOUNG / (4.0 * self.slenderness.powi(2))
    }

    fn clamped(self) -> String {
        let (plane, meshes) = match self.dimension {
            2 => ("plane = 'stress'", ["[8, 8]", "[7, 5]"].map(String::from)),
            _ => ("", ["[5, 1, 1]", "[4, 2, 2]"].map(|counts| format!("{counts}\nextrude = [0, {}]", Self::WIDTH))),
        };
        let mut config = format!(
            "[problem]\nequation = 'elasticity'\nyoung = {:e}\npoisson = 0\ndensity = {}\n{plane}\n",
            Self::YOUNG,
            Self::DENSITY
        );
        for ((name, x), mesh) in [("a", 0.0), ("b", 0.5)].into_iter().zip(meshes) {
            let corners = [self.at(x, 0.0), self.at(x + 0.5, 0.0), self.at(x + 0.5, 1.0), self.at(x, 1.0)];
            config += &format!("[[patch]]\nname = '{name}'\nquad = {corners:?}\nelements = {mesh}\n");
        }
        config + "[[boundary]]\nsides = ['a:u0']\ndirichlet = 0\n"
    }

    fn loaded(self) -> Case {
        let traction = self.in_space([-self.angle.sin(), self.angle.cos()].map(|part| part * self.traction()));
        let tip = self.in_space(self.at(1.0, 0.5));
        Case::new(format!(
            "{}[[boundary]]\nsides = ['b:u1']\nneumann = {traction:?}\n[[probe]]\nat = {tip:?}",
            self.clamped()
        ))
    }

    fn vibrating(self) -> Case {
        Case::new(self.clamped() + "[modes]\ncount = 1")
    }

    /// The deflection and the reaction, over those of beam theory.
    fn ratios(self, summary: &Value) -> [f64; 2] {
        let load = self.traction() / self.slenderness * if self.dimension == 3 { Self::WIDTH } else { 1.0 };
        let tip = ["probes.1.ux", "probes.1.uy"].map(|key| number(summary, key));
        [self.across(&tip) / 1e-3, -self.across(&force(summary, 0)) / load]
    }

    /// Euler and Bernoulli's first frequency.
    fn frequency(self) -> f64 {
        1.875_104_07_f64.powi(2) / TAU / self.slenderness * (Self::YOUNG / (12.0 * Self::DENSITY)).sqrt()
    }

    #[track_caller]
    fn assert_bends(self, ranks: usize, settings: &[&str]) {
        for ratio in self.ratios(&precise(self.loaded().solve_on(ranks, settings))) {
            assert_near(ratio, 1.0, 1e-5);
        }
    }

    #[track_caller]
    fn assert_vibrates(self, ranks: usize) {
        assert_near(numbers(&precise(self.vibrating().solve_on(ranks, &[]))["frequencies"])[0], self.frequency(), 1e-3);
    }
}

#[test]
fn thin_strips_and_sheets_bend_as_beam_theory_says() {
    // The clamp holds the contraction, which eight elements spread over 0.4 % of the compliance.
    for (name, settings, column, share) in [
        ("thin-sheet", &[][..], "uz", 1e-5),
        ("thin-strip", &[], "uy", 1e-3),
        ("thin-strip", &["parameters.h=4e-4", "mesh.elements=8"], "uy", 4e-3),
        ("thin-strip-gmres", &[], "uy", 1e-3),
        ("thin-strip-gmres", &["solver.method=bicgstab"], "uy", 1e-3),
    ] {
        let summary = precise(Case::estimating(job(name)).solve(settings));
        assert_near(number(&summary, &format!("probes.1.{column}")), 1e-3, share);
        assert_near(-force(&summary, 0).pop().unwrap(), force(&summary, 1).pop().unwrap(), 1e-8);
    }
}

#[test]
fn cantilevers_ten_thousand_times_as_long_as_thick_are_right() {
    for dimension in [2, 3] {
        let straight = Cantilever::new(dimension, 1e4);
        for (cantilever, ranks) in [(straight, 0), (Cantilever { angle: 0.5, offset: 100.0, ..straight }, 2)] {
            cantilever.assert_bends(ranks, &[]);
            cantilever.assert_vibrates(ranks);
        }
    }
}

#[test]
fn random_slender_cantilevers_are_right_with_any_strong_solver() {
    let mut random = fastrand::Rng::with_seed(24);
    for setting in ["solver.preconditioner=two-level", "solver.local=tensor", "solver.method=gmres", "mesh.degree=4"] {
        for _ in 0..2 {
            let slenderness = 10_f64.powf(2.7 + 1.6 * random.f64());
            let cantilever =
                Cantilever { dimension: 2, slenderness, angle: TAU * random.f64(), offset: 10.0 * random.f64() };
            cantilever.assert_bends(0, &[setting]);
        }
    }
}

#[test]
fn a_loose_tolerance_does_not_hide_round_off() {
    let cantilever = Cantilever::new(2, 1e3);
    assert_near(cantilever.ratios(&cantilever.loaded().solve(&["solver.tolerance=1e-4"]))[0], 1.0, 2e-4);
}

#[test]
fn beyond_its_reach_the_program_says_so() {
    for slenderness in [1e5, 1e6] {
        let cantilever = Cantilever::new(2, slenderness);
        let output = cantilever.loaded().run(0, &["run.toml", "--threads", "1", "--json"]);
        if output.code == Some(0) {
            let summary: Value = serde_json::from_str(&output.stdout).unwrap();
            let is_right = cantilever.ratios(&summary).iter().all(|ratio| (ratio - 1.0).abs() < 1e-3);
            assert!(is_right || !complaints(&summary).is_empty(), "{summary}");
        } else {
            assert_fails(&output, 3, &["round-off", "too thin"]);
        }
    }
    let hopeless = Cantilever::new(2, 1e7);
    for case in [hopeless.loaded(), hopeless.vibrating()] {
        assert_fails(&case.run(0, &["run.toml", "--threads", "1"]), 3, &["round-off", "too thin"]);
    }
}

#[test]
fn the_advice_against_round_off_works() {
    let cantilever = Cantilever { angle: 0.5, ..Cantilever::new(2, 1e4) };
    for setting in ["solver.preconditioner=none", "coupling.transfer=closest"] {
        let output = cantilever.loaded().run(0, &["run.toml", "--threads", "1", "--set", setting]);
        assert_fails(&output, 3, &["round-off"]);
        let message = output.stderr.lines().find(|line| line.starts_with("error")).unwrap();
        cantilever.assert_bends(0, &with_remedies(&[setting], &remedies(message)));
    }
}

/// A strip of unit length in four non-matching patches, with E = 12 and ρ = 1.
fn strip(thickness: f64, problem: &str, rest: &str) -> Case {
    let patch =
        brick(&[0.0, 0.0], &[1.0, thickness], "name = 'a'\nsplit = [4, 1]\nelements = ['4 + k', '2 + k']\ndegree = 5");
    Case::new(format!(
        "[problem]\nequation = 'elasticity'\nyoung = 12\npoisson = 0\ndensity = 1\nplane = 'stress'\n{problem}\n{patch}{rest}"
    ))
}

#[test]
fn a_thin_strip_without_supports_vibrates_and_bends_rightly() {
    let frequencies = numbers(&precise(strip(2e-4, "", "[modes]\ncount = 4").solve_on(2, &[]))["frequencies"]);
    assert_eq!(frequencies[..3], [0.0; 3]);
    assert_near(frequencies[3], 4.730_040_74_f64.powi(2) / TAU * 2e-4, 1e-5);
    // A pure moment bends it to the curvature 1e-3.
    let ends = "[[boundary]]\nsides = ['a:u0', 'a:u1']\nneumann = ['12e-3 * (1e-4 - y) * (2*x - 1)', 0]\n\
                [[probe]]\nat = [0, 1e-4]\n[[probe]]\nat = [0.5, 1e-4]";
    let summary = precise(strip(2e-4, "", ends).solve(&[]));
    assert_near(number(&summary, "probes.1.uy") - number(&summary, "probes.2.uy"), 1e-3 / 8.0, 1e-5);
}

#[test]
fn a_thin_strip_curls_by_its_thermal_strain() {
    let clamp = "[[boundary]]\nsides = ['a:u0']\ndirichlet = 0\n[[probe]]\nat = [1, 1e-4]";
    let summary = precise(strip(2e-4, "thermal_strain = '1e-3 * (1e-4 - y)'", clamp).solve(&[]));
    assert_near(number(&summary, "probes.1.uy"), 1e-3 / 2.0, 1e-3);
}

#[test]
fn a_foil_in_kelvin_conducts_rightly() {
    // The flux warms the cooled end by 1 K, and the other by 1 K more.
    let case = Case::new(format!(
        "[problem]\ndiffusion = 400\ncapacity = 3.4e6\n{}\
         [[boundary]]\nwhere = true\nneumann = 0\n\
         [[boundary]]\nsides = ['a:u0']\nrobin = {{ coefficient = 400, value = '400 * 300' }}\n\
         [[boundary]]\nsides = ['a:u1']\nneumann = 400\n[[probe]]\nat = [1, 0]",
        brick(&[0.0, 0.0], &[1.0, 1e-5], "name = 'a'\nsplit = [2, 1]\nelements = '8 + k'")
    ));
    for (ranks, settings) in [
        (0, &[][..]),
        (0, &["solver.local=tensor"]),
        (0, &["problem.advection=[1e-9,0]", "problem.stabilization=supg"]),
        (2, &["time={end=1e6,step=5e4,initial=300}"]),
    ] {
        let summary = precise(case.solve_on(ranks, settings));
        assert_near(number(&summary, "probes.1.u") - 300.0, 2.0, 1e-6);
        assert_near(fluxes(&summary)[1], -400.0 * 1e-5, 1e-6);
    }
    // `closest` does not conserve heat, so it lets a little of the round-off in the fluxes across the foil escape.
    assert_near(number(&case.solve(&["coupling.transfer=closest"]), "probes.1.u") - 300.0, 2.0, 1e-4);
}

#[test]
fn an_insulated_foil_keeps_its_heat_in_every_step() {
    let case = Case::new(format!(
        "time = {{ end = 0.1, step = 0.002, initial = '300 + cos(pi * x)' }}\n{}\
         [[boundary]]\nwhere = true\nneumann = 0\n[[probe]]\nat = [0, 0]",
        brick(&[0.0, 0.0], &[1.0, 1e-6], "split = [2, 1]\nelements = ['8 + k', '2 + k']")
    ));
    let decayed = (-0.1 * std::f64::consts::PI.powi(2)).exp();
    assert_near(number(&case.solve(&[]), "probes.1.u") - 300.0, decayed, 1e-4);
}

#[test]
fn a_conductor_of_any_contrast_passes_the_heat_on() {
    let case = Case::new(fault("floating-conductor.toml"));
    for contrast in ["1e10", "1e13", "1e16"] {
        for setting in ["solver.local=cholesky", "solver.local=tensor"] {
            let found = fluxes(&precise(case.solve(&[&format!("patch.2.diffusion={contrast}"), setting])));
            assert!(largest_difference(&found, &[0.0, -0.5, 0.5]) < 1e-7, "{contrast} {setting}: {found:?}");
        }
    }
}

#[test]
fn a_weak_support_is_solved_for_and_a_singular_model_is_refused() {
    let cooled = |coefficient: &str| {
        let boundary = format!("[[boundary]]\nwhere = true\nrobin = {{ coefficient = {coefficient}, value = 0 }}");
        Case::new(format!("problem.source = 1\n{}{boundary}", brick(&[0.0; 2], &[1.0; 2], "")))
    };
    assert_near(number(&cooled("1e-14").solve(&[]), "solution.mean"), 0.25e14, 1e-6);
    assert_fails(&cooled("1e-60").run(0, &["run.toml"]), 3, &["singular"]);
    // The only function of this space that vanishes on the boundary has the eigenvalue 20.
    let patch = brick(&[0.0; 2], &[1.0; 2], "degree = 2\nelements = 1");
    let resonant = Case::new(format!("problem = {{ source = 1, reaction = -20 }}\n{patch}"));
    assert_fails(&resonant.run(0, &["run.toml"]), 2, &["singular"]);
}

/// The wedge touches the clamp only with its tip, and so holds a reaction there without a Dirichlet side of its own.
#[test]
fn a_refined_solution_keeps_the_reaction_of_a_slave_that_touches_a_support_at_a_vertex() {
    let config = "[problem]\nequation = 'elasticity'\nyoung = 1\npoisson = 0.3\nsource = [0, -1]\n[mesh]\nelements = '3 + k'\n\
                  [[patch]]\nname = 'low'\nquad = [[0, 0], [1, 0], [1, 0.5], [0, 1]]\n\
                  [[patch]]\nname = 'high'\nquad = [[0, 1], [1, 1.5], [1, 2], [0, 2]]\n\
                  [[patch]]\nname = 'wedge'\nquad = [[0, 1], [1, 0.5], [2, 1], [1, 1.5]]\n\
                  [[patch]]\nname = 'arm'\nbox = { min = [1, 0], max = [3001, 0.5] }\n\
                  [[boundary]]\nsides = ['low:u0', 'high:u0']\ndirichlet = 0\n[coupling]\nmasters = ['low', 'high']";
    let summary = Case::new(config).solve(&[]);
    assert_near(numbers(&summary["boundaries"][0]["force"])[1], 1502.5, 1e-7);
    assert_quiet(&summary);
}
