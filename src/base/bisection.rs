//! Bisection for the border of a set of parameters.

/// The parameter between `inside` and `outside` that is still inside, and within `precision` of the border.
pub fn last_inside(mut inside: f64, mut outside: f64, precision: f64, is_inside: impl Fn(f64) -> bool) -> f64 {
    while (inside - outside).abs() > precision {
        let middle = 0.5 * (inside + outside);
        if is_inside(middle) {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    inside
}
