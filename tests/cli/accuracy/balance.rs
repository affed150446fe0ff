//! What flows in must flow out, and a run in which it does not says so.

use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;
use serde_json::json;

#[test]
fn with_projection_every_term_balances_on_random_tilings() {
    for seed in 0..12 {
        let (random, dimension) = (&mut Rng::with_seed(seed), if seed % 3 == 0 { 3 } else { 2 });
        let patch = |tile| {
            tilings::patches(random, &[tile], 2..=5) + &format!("diffusion = {:e}\n", 1e3_f64.powf(random.f64()))
        };
        let patches: String =
            tilings::tiling(&mut Rng::with_seed(seed), dimension, 7, true).into_iter().map(patch).collect();
        let case = Case::new(format!(
            r#"problem = {{ source = "5 + 9*x", reaction = "3*y", advection = [2, "x", 0] }}
            boundary = [
                {{ where = true, neumann = "x - y" }},
                {{ where = "x < 1e-9", dirichlet = "y" }},
                {{ where = "y < 1e-9", dirichlet = "x" }},
                {{ where = "y > 1 - 1e-9", robin = {{ coefficient = 40, value = 7 }} }},
            ]
            coupling.transfer = "projection"
            {patches}"#
        ));
        let local = if seed % 2 == 0 { "solver.local=cholesky" } else { "solver.local=tensor" };
        let summary = case.solve_on(seed as usize % 4, &[local, &tilings::random_roles(random, 7)]);
        let [inflow, outflow, sources, defect] =
            ["inflow", "outflow", "sources", "defect"].map(|key| number(&summary["balance"], key));
        let total: f64 = fluxes(&summary).iter().sum();
        assert!(
            defect < 1e-7 && (total + sources).abs() < 1e-7 * inflow.max(outflow),
            "seed {seed}: {}",
            summary["balance"]
        );
        assert!((inflow - outflow - total).abs() < 1e-10 * inflow.max(outflow), "seed {seed}");
    }
}

#[test]
fn the_balance_has_the_flows_of_a_known_solution() {
    // For u = x² + x, 3 goes in on the right, 1 comes out on the left, and the rest goes into the sink.
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "split = 2\nelements = \"2 + k\""));
    let balance = &case.solve(&["problem.exact=x^2 + x", "problem.reaction=7"])["balance"];
    let found = ["inflow", "outflow", "sources", "defect"].map(|key| number(balance, key));
    assert!(largest_difference(&found, &[3.0, 1.0, -2.0, 0.0]) < 1e-8, "{balance}");
}

#[test]
fn a_constant_solution_has_no_defect() {
    let case = Case::new(fault("strip-t-junction.toml"));
    for setting in ["solver.local=cholesky", "solver.local=tensor", "solver.tolerance=1e-4", "mesh.degree=8"] {
        let summary = case.solve(&["boundary=[{where=true,dirichlet=300}]", setting]);
        assert!(
            summary["balance"]["defect"] == 0.0 && summary["warnings"] == json!([]),
            "{setting}: {}",
            summary["balance"]
        );
    }
}

#[test]
fn a_defect_gets_a_warning_whose_remedy_ends_it() {
    let case = Case::new(fault("strip-t-junction.toml"));
    let by_hand = "interface=[{master='base:v1',slave='a:v0',transfer='closest'}]";
    // One entry that holds both the inflow and the outflow, and a body that only its Neumann data hold.
    let one_entry = "boundary=[{where=true,neumann=0},{where='y == 0 or y == 1',dirichlet='y'}]";
    let floating = "boundary=[{where=true,neumann=0},{where='y == 0',neumann=-1},{where='y == 1',neumann=1}]";
    for settings in [
        &["coupling.transfer=closest"][..],
        &[by_hand],
        &["coupling.transfer=closest", one_entry],
        &["coupling.transfer=closest", floating],
    ] {
        let settings = [settings, &["coupling.cuts=false"]].concat();
        let wrong = case.solve_on(2, &settings);
        let warning = assert_warns(&wrong, &["do not balance", "`base:v1` and `strip:v0`"]);
        assert!(number(&wrong, "balance.defect") > 0.01);
        let mended = case.solve(&with_remedies(&settings, &remedies(&warning)));
        assert!(number(&mended, "balance.defect") < 1e-7 && mended["warnings"] == json!([]), "{settings:?}");
    }
}

#[test]
fn projection_makes_no_heat_across_a_gap_between_sides_of_unequal_length() {
    let rings = r#"coupling.gap = 0.06
        boundary = [{ where = true, neumann = 0 }, { sides = "1:u0", dirichlet = 1 }, { sides = "2:u1", dirichlet = 0 }]
        [[patch]]
        sector = { radii = [0.5, 1], angles = [0, 90] }
        elements = 5
        [[patch]]
        sector = { radii = [1.05, 2], angles = [0, 90] }
        elements = 6
        "#;
    for config in [rings.into(), rings.replace("elements", "extrude = [0, 1]\nelements")] {
        let case = Case::new(config);
        let warning = assert_warns(&case.solve(&[]), &["do not balance"]);
        // The two rings conduct in series.
        let expected = std::f64::consts::FRAC_PI_2 / (4.0_f64 / 1.05).ln();
        let found = fluxes(&case.solve(&with_remedies(&[], &remedies(&warning))));
        assert!(
            largest_difference(&found, &[0.0, expected, -expected]) < 1e-5 && (found[1] + found[2]).abs() < 1e-9,
            "{found:?}"
        );
    }
}
