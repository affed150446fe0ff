//! `mesh.accuracy` and `--estimate` against errors that are known.

use crate::common::support::*;
use serde_json::Value;

const REQUESTS: [f64; 3] = [1e-2, 1e-3, 1e-4];
const SLOPES: &str = "integral=[{name='norm', of='du_dx^2 + du_dy^2'}]";

/// In the energy norm, for a constant ν and with the integral `norm`.
fn true_error(summary: &Value) -> f64 {
    let square = match summary["integrals"]["error"].as_f64() {
        Some(square) => square,
        None => number(summary, "error.h1").powi(2) - number(summary, "error.l2").powi(2),
    };
    (square / number(summary, "integrals.norm")).sqrt()
}

#[track_caller]
fn assert_estimated(summary: &Value) {
    let ratio = number(summary, "estimate.energy") / true_error(summary);
    assert!((0.7..=2.5).contains(&ratio), "{ratio}");
}

#[track_caller]
fn met(case: &Case, request: f64, settings: &[&str]) -> Value {
    let summary = case.solve(&[&[format!("mesh.accuracy={request}").as_str(), "output.samples=0"], settings].concat());
    // An integral of the error vanishes on a richer mesh, so it is rightly said to be far from its limit.
    let warnings = summary["warnings"].as_array().unwrap();
    assert!(warnings.iter().all(|warning| warning.as_str().unwrap().contains("`integrals.error`")), "{warnings:?}");
    assert!(
        true_error(&summary).max(number(&summary, "estimate.energy")) < request,
        "{request}: {}",
        true_error(&summary)
    );
    assert_estimated(&summary);
    summary
}

/// The dofs of all solves over those of the last mesh. An estimate has four times its cycle's.
fn work(summary: &Value) -> f64 {
    let cycles = summary["estimate"]["cycles"].as_array().unwrap().iter();
    let solved = cycles.map(|cycle| number(cycle, "dofs") * if cycle["energy"].is_null() { 1.0 } else { 5.0 });
    solved.sum::<f64>() / number(summary, "dofs")
}

#[test]
fn corners_cracks_peaks_wells_and_layers_meet_each_request() {
    for config in [shipped("l-shape"), singular("crack"), singular("gaussian"), singular("well"), singular("layer")] {
        let case = Case::new(&config);
        for request in REQUESTS {
            let work = work(&met(&case, request, &[SLOPES]));
            assert!(work < 10.0, "{work} at {request} for {config}");
        }
    }
}

#[test]
fn kirschs_plate_meets_each_request() {
    let stresses = r#"
        dxx = "sxx_far * (1 - (1.5*cos(2*theta) + cos(4*theta))/r^2 + 1.5*cos(4*theta)/r^4)"
        dyy = "sxx_far * ((cos(4*theta) - 0.5*cos(2*theta))/r^2 - 1.5*cos(4*theta)/r^4)"
        dxy = "sxx_far * (1.5*sin(4*theta)/r^4 - (0.5*sin(2*theta) + sin(4*theta))/r^2)"
        sxx_far = 10
        [problem]"#;
    let case = Case::new(without_elements("kirsch").replace("[problem]", stresses));
    let energies = "integral=[{name='norm', of='dxx^2 + dyy^2 + 2*dxy^2 - 0.3*(dxx + dyy)^2'}, \
        {name='error', of='(sxx - dxx)^2 + (syy - dyy)^2 + 2*(sxy - dxy)^2 - 0.3*(sxx - dxx + syy - dyy)^2'}]";
    for request in REQUESTS {
        met(&case, request, &[energies]);
    }
}

#[test]
fn an_edge_in_3d_meets_its_request() {
    met(&Case::new(singular("edge")), 1e-2, &["integral=[{name='norm', of='du_dx^2 + du_dy^2 + du_dz^2'}]"]);
}

#[test]
fn the_l_shape_needs_few_dofs() {
    let summary = Case::new(shipped("l-shape")).solve(&[]);
    assert!(number(&summary, "error.h1") < 2e-4 && number(&summary, "dofs") <= 8000.0, "{summary}");
}

#[test]
fn every_degree_and_both_local_solvers_meet_a_crack() {
    let case = Case::new(singular("crack"));
    for degree in [1, 2, 4, 6] {
        met(&case, if degree == 1 { 3e-2 } else { 3e-3 }, &[SLOPES, &format!("mesh.degree={degree}")]);
    }
    met(&case, 1e-4, &[SLOPES, "solver.local=tensor"]);
    met(&case, 1e-3, &[SLOPES, "mesh.elements=1", "solver.preconditioner=direct"]);
}

#[test]
fn a_given_mesh_gets_its_estimate_and_keeps_its_solution() {
    let uniform = shipped("l-shape").replace("accuracy = 1e-4", "");
    for (config, elements) in
        [(uniform, 4), (singular("crack"), 16), (singular("gaussian"), 48), (shipped("nine-patches"), 8)]
    {
        let (case, elements) = (Case::new(config), format!("mesh.elements={elements}"));
        assert!(case.solve(&[&elements])["estimate"].is_null());
        let plain = case.solution();
        let summary = case.json(2, &["run.toml", "--estimate"], &[SLOPES, &elements]);
        assert_estimated(&summary);
        assert!(largest_difference(&plain, &case.solution()) < 1e-8);
    }
}

#[test]
fn published_values_are_met_without_elements() {
    let t4 = Case::new(shipped("nafems-t4")).solve(&[]);
    assert_near(number(&t4, "probes.E.u"), 18.25376, 1e-4);
    let le1 = Case::new(without_elements("nafems-le1")).solve(&["mesh.accuracy=1e-3", "probe=[{name='D', at=[2, 0]}]"]);
    assert_near(number(&le1, "probes.D.syy"), 92.7e6, 1e-3);

    let roof = Case::new(without_elements("iso10211-2"));
    let millimetres = [
        [0.0, 47.5],
        [500.0, 47.5],
        [0.0, 41.5],
        [15.0, 41.5],
        [500.0, 41.5],
        [0.0, 36.5],
        [15.0, 36.5],
        [0.0; 2],
        [500.0, 0.0],
    ];
    let points = millimetres.map(|point| point.map(|length| length / 1000.0).to_vec());
    let summary = roof.solve(&["mesh.accuracy=1e-2"]);
    assert!(largest_difference(&fluxes(&summary), &[0.0, -9.5, 9.5]) < 0.1);
    assert!(largest_difference(&roof.probe(&points), &[7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3]) < 0.1);

    let bar =
        Case::new(without_elements("iso10211-4")).solve_on(2, &["mesh.accuracy=5e-2", "probe=[{at=[0.5, 0, 0.5]}]"]);
    assert_near(number(&bar, "balance.inflow"), 0.540, 0.01);
    assert!((number(&bar, "probes.1.u") - 0.805).abs() < 0.005);
    for summary in [t4, le1, summary, bar] {
        assert_quiet(&summary);
    }
}

/// With Robin data alone, the energy of the error is what the flow lacks, times the difference of the temperatures.
#[test]
fn thin_layers_of_unlike_materials_hide_no_error() {
    let roof = Case::new(without_elements("iso10211-2"));
    let solve = |request: &str| {
        roof.solve(&[request, "solver.tolerance=1e-13", "solver.preconditioner=direct", "output.samples=0"])
    };
    let best = fluxes(&solve("mesh.accuracy=1e-4"))[2];
    for request in [3e-2, 1e-2, 3e-3] {
        let summary = solve(&format!("mesh.accuracy={request}"));
        let error = (fluxes(&summary)[2] / best - 1.0).abs().sqrt();
        assert!(error < request && error < number(&summary, "estimate.energy") / 0.7, "{error} at {request}");
        assert_quiet(&summary);
    }
    assert!(roof.run(0, &["run.toml", "--estimate"]).stderr.contains("much longer than it is thick"));
}

#[test]
fn the_estimate_does_not_depend_on_units_or_on_the_zero_of_temperature() {
    let case = Case::new(shipped("nafems-t4"));
    let celsius = case.solve(&[]);
    let kelvin = case.solve(&["boundary.2.dirichlet=373.15", "boundary.3.robin.value=750*273.15"]);
    let scaled =
        case.solve(&["problem.diffusion=52e-9", "boundary.3.robin.coefficient=750e-9", "boundary.2.dirichlet=1e8"]);
    for other in [kelvin, scaled] {
        assert_eq!(other["dofs"], celsius["dofs"]);
        assert_near(number(&other, "estimate.energy"), number(&celsius, "estimate.energy"), 1e-5);
    }
}

#[test]
fn kelloggs_singularity_is_said_to_be_too_strong() {
    let case = Case::new(without_elements("case4"));
    for degree in ["p=2", "p=3"] {
        let summary = case.solve(&["gamma=0.1", degree, "coupling.transfer=auto", "mesh.accuracy=1e-2"]);
        assert_warns(&summary, &["cannot be trusted", "falls too slowly", "(0.0, 0.0)"]);
        assert_warns(&summary, &["`mesh.accuracy` is not met"]);
    }
    let given = Case::new(shipped("case4"));
    assert_warns(&given.json(0, &["run.toml", "--estimate"], &["gamma=0.1"]), &["cannot be trusted"]);
    assert_quiet(&given.json(0, &["run.toml", "--estimate"], &["gamma=0.6"]));
}

#[test]
fn round_off_between_unlike_materials_is_no_singularity() {
    assert_quiet(&Case::new(fault("contrast-flux.toml")).solve(&["mesh.accuracy=1e-3"]));
}

#[test]
fn solutions_that_the_space_holds_need_one_cycle() {
    let bricks = brick(&[0.0, 0.0], &[1.0, 1.0], "") + &brick(&[1.0, 0.0], &[1.001, 1.0], "elements = 5");
    for exact in ["0", "300", "x - 2*y"] {
        let summary = Case::new(format!("problem.exact = '{exact}'\nmesh.accuracy = 1e-4\n{bricks}")).solve(&[]);
        assert_quiet(&summary);
        assert!(number(&summary, "estimate.energy") < 1e-7 && summary["estimate"]["cycles"][1].is_null(), "{summary}");
    }
}
