//! Materials that conduct better in one direction than in another.

use crate::common::support::*;
use crate::common::tilings;
use fastrand::Rng;

const RING: &str = r#"
parameters = { n = 4, c = "cos(0.6)", s = "sin(0.6)", a = "20 + x", b = 1 }
problem.diffusion = [["a*c^2 + b*s^2", "(a - b)*c*s"], ["(a - b)*s*c", "a*s^2 + b*c^2"]]
problem.exact = "sin(2*x) * exp(y)"
boundary = [
    { sides = "inner:u0", neumann = "exact" },
    { sides = "outer:u1", robin = { coefficient = 3, value = "exact" } },
]
patch = [
    { name = "inner", sector = { radii = [1, 1.5], angles = [0, 90] }, elements = "n" },
    { name = "outer", sector = { radii = [1.5, 2], angles = [0, 90] }, split = [1, 2], elements = "n + 1" },
]
"#;

#[test]
fn a_rotated_material_keeps_the_order() {
    let case = Case::new(RING);
    for (degree, setting) in
        [(2, "coupling.transfer=closest"), (3, "solver.local=tensor"), (4, "coupling.transfer=auto")]
    {
        let rate = case.rate([24, 48], &[&format!("mesh.degree={degree}"), setting]);
        assert!(rate > f64::from(degree) - 0.1, "{setting}: {rate}");
    }
}

/// For u = g·x, the flux through a side is n·K g, whatever the program derives from `exact`.
#[test]
fn a_linear_solution_has_the_flux_of_its_matrix_on_random_tilings() {
    for seed in 0..6 {
        let (random, dimension) = (&mut Rng::with_seed(seed), 2 + seed as usize % 2);
        let root: Vec<Vec<f64>> = (0..dimension)
            .map(|row| (0..dimension).map(|_| (random.f64() - 0.5) * [30.0, 1.0, 3.0][row]).collect())
            .collect();
        let entry = |i: usize, j: usize| root.iter().map(|row| row[i] * row[j]).sum::<f64>() + 0.1 * f64::from(i == j);
        let matrix: Vec<Vec<f64>> = (0..dimension).map(|i| (0..dimension).map(|j| entry(i, j)).collect()).collect();
        let tiles = tilings::tiling(random, dimension, 5, false);
        let u = ["x - 2*y", "x - 2*y + 3*z"][dimension - 2];
        let case = Case::new(format!(
            "problem.diffusion = {matrix:?}\nboundary = [{{ where = true, dirichlet = '{u}' }}, \
             {{ where = 'x > 1 - 1e-9', dirichlet = '{u}' }}]\n{}",
            tilings::patches(random, &tiles, 2..=4)
        ));
        let local = ["solver.local=cholesky", "solver.local=tensor"][usize::from(seed > 3)];
        let summary = case.solve_on(seed as usize % 3, &[local]);
        let expected: f64 = matrix[0].iter().zip([1.0, -2.0, 3.0]).map(|(entry, slope)| entry * slope).sum();
        assert_near(fluxes(&summary)[1], expected, 1e-6);
    }
}

/// Stretching x by the root of the ratio makes the material isotropic, and u = exp(−π x / 30) sin(π y) then needs no source.
#[test]
fn a_laminate_fades_over_its_stretched_length_beside_an_isotropic_patch() {
    let case = Case::new(
        r#"problem.source = 0
        patch = [
            { box = { min = [0, 0], max = [9, 1] }, diffusion = [900, 1], elements = 7, exact = "exp(-pi*x/30) * sin(pi*y)" },
            { box = { min = [9, 0], max = [9.3, 1] }, diffusion = 30, exact = "exp(-pi*(x - 8.7)) * sin(pi*y)" },
        ]"#,
    );
    let summary = case.solve(&["mesh.accuracy=1e-4"]);
    assert_quiet(&summary);
    let pi = std::f64::consts::PI;
    assert_near(case.probe(&[vec![6.0, 0.5]])[0], (-0.2 * pi).exp(), 1e-5);
    assert_near(case.probe(&[vec![9.1, 0.5]])[0], (-0.4 * pi).exp(), 1e-5);
}

#[test]
fn ambient_is_short_for_the_value() {
    // A wall of ν / L = 4 between 100 and surroundings at 20, behind a film of 12.
    let case = Case::new(
        r#"problem.diffusion = 2
        patch = [{ name = "a", box = { min = [0, 0], max = [0.5, 1] } }]
        boundary = [
            { where = true, neumann = 0 },
            { sides = "a:u0", dirichlet = 100 },
            { sides = "a:u1", robin = { coefficient = 12, ambient = 20 } },
        ]"#,
    );
    assert_near(fluxes(&case.solve(&[]))[1], 80.0 / (1.0 / 4.0 + 1.0 / 12.0), 1e-9);
    assert_fails(&case.run(0, &["run.toml", "--set", "boundary.3.robin.value=1"]), 2, &["ambient", "`value`"]);
}

#[test]
fn a_matrix_that_is_none_is_refused() {
    let case = Case::new(brick(&[0.0, 0.0], &[1.0, 1.0], ""));
    for (matrix, words) in [
        ("[[1, 2], [2, 1]]", "positive definite, but is [[1.0, 2.0], [2.0, 1.0]]"),
        ("[[2, 1], [0, 2]]", "symmetric"),
        ("[1, 'x - 0.5']", "positive definite"),
        ("[-1, -1]", "positive definite"),
        ("[1, 2, 3]", "a list of 2 values"),
        ("[[1, 0], 1]", "a list of 2 values"),
    ] {
        let output = case.run(0, &["run.toml", "--set", &format!("problem.diffusion={matrix}")]);
        assert_fails(&output, 2, &["problem.diffusion", words]);
    }
    let solid = Case::new(brick(&[0.0; 3], &[1.0; 3], "diffusion = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]"));
    assert_fails(&solid.run(0, &["run.toml"]), 2, &["positive definite"]);
    let output = Case::new(shipped("sphere")).run(0, &["run.toml", "--set", "problem.diffusion=[1, 2, 3]"]);
    assert_fails(&output, 2, &["curved surface"]);
}
