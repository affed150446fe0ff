//! Loads, sources, initial values and coefficients that switch or peak between the quadrature points.

use crate::common::support::*;
use fastrand::Rng;
use serde_json::Value;
use std::f64::consts::PI;

const INSULATED: &str = "{ where = true, neumann = 0 }";

fn force(summary: &Value, boundary: usize) -> f64 {
    numbers(&summary["boundaries"][boundary]["force"])[1]
}

fn causes(layout: &Value) -> Vec<&str> {
    layout["cut_list"].as_array().unwrap().iter().map(|cut| cut["cause"].as_str().unwrap()).collect()
}

#[test]
fn a_wheel_load_has_its_total_on_any_mesh() {
    let case = Case::estimating(job("wheel-load"));
    assert_eq!(causes(&case.check(&[])), ["switch"; 2]);
    for wheel in [&[][..], &["a=0.1", "c=4.3"]] {
        for mesh in ["mesh.elements=1", "mesh.elements=8", "mesh.elements=23", "coupling.cuts=false"] {
            let summary = case.solve(&[wheel, &[mesh]].concat());
            assert_near(force(&summary, 0), 1e5, 1e-6);
            assert_near(force(&summary, 1), -1e5, 1e-9);
        }
    }
}

#[test]
fn a_narrow_strip_bends_a_beam() {
    let summary = Case::estimating(job("narrow-load")).solve(&[]);
    assert_quiet(&summary);
    assert_near(force(&summary, 1), -1.0, 1e-9);
    assert_near(number(&summary, "probes.tip.uy"), -2.42, 2e-3);
}

#[test]
fn a_weld_seam_holds_its_heat() {
    let case = Case::estimating(job("weld-seam"));
    for cuts in ["coupling.cuts=true", "coupling.cuts=false"] {
        assert_near(number(&case.solve(&[cuts]), "solution.mean"), 79.2, 1e-6);
    }
}

#[test]
fn a_layer_that_a_formula_describes_has_its_resistance() {
    let (case, right) = (Case::estimating(job("layer-by-formula")), 20.0 / (0.199 / 2.0 + 0.001 / 0.025));
    let summary = case.solve_on(2, &[]);
    assert_quiet(&summary);
    assert_near(fluxes(&summary)[2], right, 1e-8);
    let uncut = ["coupling.cuts=false"];
    let advice = remedies(&assert_warns(&case.solve(&uncut), &["problem.diffusion", "jumps inside patch `a`"]));
    assert_near(fluxes(&case.solve(&with_remedies(&uncut, &advice)))[2], right, 1e-8);
}

#[test]
fn a_coefficient_that_jumps_across_no_parameter_line_is_warned_of() {
    let case = Case::new(format!("problem.source = 1\n{}", brick(&[0.0; 2], &[1.0; 2], "")));
    for jump in ["x + y < 0.7", "(x - 0.31)^2 + (y - 0.62)^2 < 1e-6", "abs(x - 0.3*y - 0.4) < 1e-4"] {
        let layout = case.check(&[&format!("problem.diffusion=if({jump}, 1000, 1)")]);
        assert_warns(&layout, &["problem.diffusion", "jumps inside", "each material a patch of its own"]);
    }
    // A kink is no jump, and neither is a switch outside the patch or on its side.
    for harmless in ["1 + abs(x - y)", "if(x + y > 3, 5, 1)", "if(x > 1, 5, 1)"] {
        assert_quiet(&case.check(&[&format!("problem.diffusion={harmless}")]));
    }
}

#[test]
fn a_narrow_dip_of_a_coefficient_is_warned_of() {
    // The dip resists as a further length of 999 √π times its width would.
    let config = job("layer-by-formula").replace("accuracy = 1e-3", "");
    let dip = ["problem.diffusion=2 / (1 + 999 * exp(-((x - 0.1137) / 1e-4)^2))"];
    let (case, right) = (Case::new(config), 20.0 / ((0.2 + 999.0 * PI.sqrt() * 1e-4) / 2.0));
    let advice = remedies(&assert_warns(&case.solve(&dip), &["problem.diffusion", "too coarse"]));
    assert_near(fluxes(&case.solve(&with_remedies(&dip, &advice)))[2], right, 0.01);
}

/// A formula of height 1 that is narrow somewhere in the unit square or cube, and its integral there.
struct Spot {
    formula: String,
    total: f64,
}

impl Spot {
    /// Its size lies between a thousandth of an element and a whole one, of the default eight.
    fn random(random: &mut Rng, kind: u64, axes: &[&str]) -> Self {
        let radius = 10_f64.powf(-3.0 * random.f64().sqrt()) / 16.0;
        let offsets: Vec<String> = axes.iter().map(|axis| format!("({axis} - {})", 0.3 + 0.4 * random.f64())).collect();
        let square = offsets.iter().map(|offset| format!("{offset}^2")).collect::<Vec<_>>().join(" + ");
        let (formula, total) = match kind % 4 {
            0 => (format!("if(abs{} < {radius}, 1, 0)", offsets[0]), 2.0 * radius),
            1 => {
                let slant = offsets[1..].iter().map(|offset| format!(" + {} * {offset}", 0.3 * (random.f64() - 0.5)));
                (format!("(abs({}{}) < {radius})", offsets[0], slant.collect::<String>()), 2.0 * radius)
            }
            2 => {
                let ball = [2.0, PI, 4.0 * PI / 3.0][axes.len() - 1] * radius.powi(axes.len() as i32);
                (format!("if({square} < {radius}^2, 1, 0)"), ball)
            }
            _ => (format!("exp(-({square}) / {radius}^2)"), (PI.sqrt() * radius).powi(axes.len() as i32)),
        };
        Self { formula, total }
    }
}

/// The unit square or cube, whose parameter lines are straight or else curved.
fn body(dimension: usize, is_curved: bool) -> String {
    let mapping = "mapping = { x = 'u + 0.3*u*(1 - u)*v', y = 'v + 0.2*v*(1 - v)*u^2', spans = 1 }";
    let shape = if is_curved { mapping } else { "box = { min = [0, 0], max = [1, 1] }" };
    let depth = if dimension == 3 { ", extrude = [0, 1]" } else { "" };
    format!("solver.local = 'tensor'\npatch = [{{ name = 'a', {shape}{depth} }}]\n")
}

/// Checks the totals of a source, a boundary load, an integral, an initial value and a pulse that share one shape.
fn assert_totals(seed: u64) {
    let (random, dimension) = (&mut Rng::with_seed(seed), 2 + seed as usize / 4 % 2);
    let (body, axes) = (body(dimension, seed / 8 % 2 == 1), &["x", "y", "z"][..dimension]);
    let on_side: Vec<&str> = axes.iter().copied().filter(|&axis| axis != "y").collect();
    let [inside, on_side, in_time] = [axes, &on_side, &["t"]].map(|axes| Spot::random(random, seed, axes));
    let solve = |config: String| {
        let summary = Case::new(&config).json(0, &["run.toml", "--threads", "1", "--no-estimate", "--no-output"], &[]);
        assert!(!summary["warnings"].to_string().contains("may be off"), "{config}");
        summary
    };
    let check = |found: f64, right: f64| assert!((found / right - 1.0).abs() < 1e-4, "seed {seed}: {found}, {right}");

    let load = format!("{{ sides = 'a:v1', neumann = '{}' }}", on_side.formula);
    let summary = solve(format!(
        "{body}problem.source = '{0}'\nintegral = [{{ name = 'spot', of = '{0}' }}]\n\
         boundary = [{INSULATED}, {load}, {{ sides = 'a:v0', dirichlet = 0 }}]",
        inside.formula
    ));
    check(number(&summary, "balance.sources"), inside.total);
    check(number(&summary, "integrals.spot"), inside.total);
    check(fluxes(&summary)[1], on_side.total);
    check(-fluxes(&summary)[2], inside.total + on_side.total);

    let time = |initial: &str| format!("{body}time = {{ end = 1, step = 0.125, initial = '{initial}' }}\n");
    let summary = solve(format!("{}boundary = [{INSULATED}]", time(&inside.formula)));
    check(number(&summary, "solution.integral"), inside.total);
    let pulse = format!("{{ sides = 'a:v1', neumann = '{} * {}' }}", on_side.formula, in_time.formula);
    let summary = solve(format!("{}boundary = [{INSULATED}, {pulse}]", time("0")));
    check(number(&summary, "solution.integral"), on_side.total * in_time.total);
}

/// `scripts/test-totals.sh` asks for many more seeds.
#[test]
fn strips_discs_and_gaussians_have_their_totals() {
    let seeds = std::env::var("TOTALS_SEEDS").map_or(16, |count| count.parse().unwrap());
    for seed in 0..seeds {
        assert_totals(seed);
    }
}

#[test]
fn a_formula_with_too_much_detail_is_warned_of() {
    let case = Case::new(format!("problem.source = 'sin(3e3*x*y) > 0.3*sin(7e3*x)'\n{}", body(2, false)));
    assert_warns(&case.solve(&[]), &["problem.source", "may be off", "100000 quadrature cells"]);
}

#[test]
fn a_strongly_rational_element_holds_a_linear_solution() {
    for shape in ["", "extrude = [0, 1]"] {
        let ring = format!("[[patch]]\nsector = {{ radii = [1, 2], angles = [0, 90] }}\nelements = 1\n{shape}");
        let case = Case::new(format!("problem.exact = '1 + 2*x - 3*y'\n{ring}"));
        for degree in ["mesh.degree=2", "mesh.degree=3"] {
            assert!(number(&case.solve(&[degree]), "error.h1") < 1e-5, "{degree} {shape}");
        }
    }
}
