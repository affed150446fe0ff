//! Models for the tests of elasticity.

use crate::common::support::numbers;
use serde_json::Value;

pub const SOLID: &str = "[problem]\nequation = 'elasticity'\nyoung = 1\npoisson = 0.3\n";
pub const STEEL: &str = "[problem]\nequation = 'elasticity'\nyoung = 210e9\npoisson = 0.3\n";

/// A smooth displacement, as the key `exact`.
pub fn smooth(dimension: usize) -> &'static str {
    match dimension {
        2 => "exact = ['sin(3*x + 1) * cos(2*y)', 'exp(x*y/2) * sin(2*y)']\n",
        _ => "exact = ['sin(2*x + 1) * cos(y) * exp(z)', 'x*y*cos(2*z)', 'sin(x + y + 2*z)']\n",
    }
}

/// The shape `ring`, of radii 1 and 2, in four patches whose meshes differ.
pub fn ring(dimension: usize, angles: [f64; 2]) -> String {
    let layers = if dimension == 2 { "split = 2" } else { "split = [2, 2, 1]\nextrude = [0, 0.5]" };
    format!(
        "[parameters]\nn = 4\np = 3\nr = 'sqrt(x^2 + y^2)'\n[[patch]]\nname = 'ring'\nsector = {{ radii = [1, 2], angles = {angles:?} }}\n\
         {layers}\ndegree = 'p'\nelements = 'n * (1 + mod(k + floor(k/2), 2) / 2)'\n"
    )
}

/// A `[[boundary]]` on some sides, or on all if there are none.
pub fn on(sides: &[&str], condition: &str) -> String {
    let selector = if sides.is_empty() { "where = true".into() } else { format!("sides = {sides:?}") };
    format!("[[boundary]]\n{selector}\n{condition}\n")
}

pub fn stress_columns(dimension: usize) -> &'static [&'static str] {
    &["sxx", "syy", "szz", "sxy", "syz", "sxz"][..2 * dimension]
}

pub fn force(summary: &Value, boundary: usize) -> Vec<f64> {
    numbers(&summary["boundaries"][boundary]["force"])
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap()
}
