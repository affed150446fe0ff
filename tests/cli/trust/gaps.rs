//! Clearances that the tolerance bridges, and the advice on `coupling.gap`.

use crate::common::support::*;
use fastrand::Rng;
use serde_json::Value;

fn warnings(summary: &Value) -> Vec<&str> {
    summary["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap()).collect()
}

#[test]
fn a_bridged_clearance_gets_a_warning_whose_setting_keeps_it_open() {
    let case = Case::estimating(job("clearance"));
    for ranks in [0, 2] {
        let warning = assert_warns(&case.solve_on(ranks, &[]), &["`a:v1` and `b:v0`", "even width, 5.00e-5"]);
        let open = case.solve_on(ranks, &with_remedies(&[], &remedies(&warning)));
        assert!(warnings(&open).iter().all(|warning| !warning.contains("gap")), "{open}");
        assert_near(case.columns(&["run.hdf"], &[vec![6.0, 0.15]], &["uy"])[0], 4.11e-3, 5e-3);

        let confirmed = warning.split("` to ").nth(1).unwrap().split(' ').next().unwrap();
        let joined = case.json(ranks, &["check", "run.toml"], &[&format!("coupling.gap={confirmed}")]);
        assert!(joined["interfaces"] == 1 && warnings(&joined).is_empty(), "{joined}");
    }
}

#[test]
fn a_clearance_is_found_between_solids_and_around_a_shaft() {
    let ring = |radii: [f64; 2]| format!("[[patch]]\nsector = {{ radii = {radii:?}, angles = [0, 90] }}\n");
    let leaves = brick(&[0.0; 3], &[6.0, 1.0, 0.1], "") + &brick(&[0.0, 0.0, 0.10005], &[6.0, 1.0, 0.2], "");
    let clamp = brick(&[-1.0, 0.0, 0.0], &[0.0, 1.0, 0.2], "");
    for (config, interfaces) in [(ring([0.5, 1.0]) + &ring([1.00002, 2.0]), 0), (leaves + &clamp, 2)] {
        let case = Case::new(config);
        let warning = assert_warns(&case.check(&[]), &["even width"]);
        let open = case.check(&with_remedies(&[], &remedies(&warning)));
        assert!(open["interfaces"] == interfaces && warnings(&open).is_empty(), "{open}");
    }
}

#[test]
fn a_wedge_an_overlap_or_a_rounded_digit_is_no_clearance() {
    for [bottom, top] in [[1.0, 1.00002], [0.99998, 0.99998], [1.000001, 1.000001]] {
        let beside = format!("[[patch]]\nquad = [[{bottom:?}, 0], [2, 0], [2, 1], [{top:?}, 1]]\n");
        let layout = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], "") + &beside).check(&[]);
        assert!(layout["interfaces"] == 1 && warnings(&layout).is_empty(), "{layout}");
    }
}

#[test]
fn every_proposed_gap_is_thinner_than_the_patches_and_joins_them() {
    let mut proposals = 0;
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let mut length = |least: f64, most: f64| least * (most / least).powf(random.f64());
        let (thicknesses, gap) = ([length(0.01, 1.0), length(0.01, 1.0)], length(1e-4, 2.0));
        let (tilt, shift) = (gap * length(0.5, 2.0), length(1e-4, 0.5));
        let [bottom, top, far] = [gap, tilt, gap.max(tilt) + thicknesses[1]];
        let mut patches = [
            brick(&[-thicknesses[0], 0.0], &[0.0, 1.0], ""),
            format!("[[patch]]\nquad = [[{bottom}, {shift}], [{far}, {shift}], [{far}, 1], [{top}, 1]]\n"),
        ];
        if seed % 4 == 0 {
            patches = patches.map(|patch| patch + "extrude = [0, 1]\n");
        }
        let case = Case::new(patches.concat());
        let apart = case.check(&[]);
        assert_warns(&apart, &["touches no other"]);
        for warning in warnings(&apart).into_iter().filter(|warning| warning.contains("coupling.gap")) {
            let setting = &remedies(warning)[0];
            let width: f64 = setting.split('=').nth(1).unwrap().parse().unwrap();
            assert!(width < thicknesses[0].min(far - gap.min(tilt)), "seed {seed}: {warning}");
            assert_eq!(case.check(&[setting])["interfaces"], 1, "seed {seed}: {warning}");
            proposals += 1;
        }
    }
    assert!(proposals > 30, "{proposals}");
}
