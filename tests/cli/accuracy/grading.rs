//! `mesh.grading`.

use crate::common::support::*;

/// Of each direction of the only patch, which has degree 3.
fn lengths(case: &Case) -> Vec<Vec<f64>> {
    let knots = case.dataset("run.hdf", "patches/knots");
    let directions = knots.chunk_by(|a, b| a <= b);
    directions
        .map(|knots| knots.windows(2).map(|pair| pair[1] - pair[0]).filter(|&length| length > 0.0).collect())
        .collect()
}

#[test]
fn lengths_grow_by_one_factor_to_the_ratio_that_is_asked_for() {
    let (case, mut random) =
        (Case::new(brick(&[0.0, 0.0], &[1.0, 2.0], "exact = 'x*y^2'")), fastrand::Rng::with_seed(5));
    for _ in 0..12 {
        let (count, ratio) = (random.usize(3..30), 10_f64.powf(8.0 * random.f64() - 4.0));
        let summary =
            case.solve(&[&format!("mesh.elements={count}"), &format!("mesh.grading=[{ratio}, {{ ends = {ratio} }}]")]);
        assert!(number(&summary, "error.h1") < 1e-7 && number(&summary, "dofs") == (count + 3).pow(2) as f64);
        let [along, ends] = &lengths(&case)[..] else { panic!() };
        for pair in along.windows(2) {
            assert_near(pair[1] / pair[0], ratio.powf(1.0 / (count - 1) as f64), 1e-8);
        }
        assert_near(ends[count / 2] / ends[0], ratio, 1e-8);
        assert_near(ends[count - 1], ends[0], 1e-8);
    }
}

#[test]
fn it_resolves_a_well_and_the_modes_of_an_l_shape() {
    let well = Case::new(fault("warnings/well.toml")).solve(&["mesh.elements=[24, 8]", "mesh.grading=[2000, 1]"]);
    assert_near(number(&well, "solution.min.value"), -12.7425, 1e-4);
    assert_quiet(&well);
    let patches = [([0.0, 0.0], "[300, 300]"), ([-1.0, 0.0], "['1/300', 300]"), ([-1.0, -1.0], "'1/300'")];
    let patch = |([x, y], grading): ([f64; 2], _)| brick(&[x, y], &[x + 1.0, y + 1.0], &format!("grading = {grading}"));
    let drum = Case::new(patches.map(patch).concat()).solve_on(2, &["modes.count=1", "mesh.elements=14 + k"]);
    assert_near(numbers(&drum["eigenvalues"])[0], 9.6397238, 1e-5);
}

#[test]
fn it_runs_through_cuts_and_keeps_the_flows_in_balance() {
    let plate = brick(&[0.0, 0.0], &[1.0, 1.0], "grading = [100, 1]\nelements = 20")
        + &brick(&[0.5, 1.0], &[1.0, 2.0], "grading = { ends = 9 }");
    let case = Case::new(format!("problem.exact = 'x^2 - y^2'\n{plate}"));
    let summary = case.solve(&[]);
    assert!(number(&summary, "error.h1") < 1e-7 && number(&summary, "balance.defect") < 1e-8);
    let first = &lengths(&case)[0];
    assert!(
        case.check(&[])["cut_list"][0]["at"] == 0.5 && (70.0..130.0).contains(&(first[first.len() - 1] / first[0])),
        "{first:?}"
    );
}

#[test]
fn bad_gradings_are_refused() {
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], ""));
    for (value, word) in [
        ("0", "from 1e-6"),
        ("-2", "from 1e-6"),
        ("1e7", "limit"),
        ("[1, 2, 3]", "a list of 2"),
        ("{ end = 2 }", "unknown key"),
        ("{}", "`ends` is missing"),
    ] {
        assert_fails(
            &case.run(0, &["run.toml", "--set", &format!("mesh.grading={value}")]),
            2,
            &["mesh.grading", word],
        );
    }
}
