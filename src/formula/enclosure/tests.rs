use super::*;
use crate::formula::operation::{BINARY_NAMES, UNARY_NAMES};
use crate::formula::parse;

fn read(text: &str) -> Formula {
    let variable = |name: &str| ["x", "y", "z"].iter().position(|own| *own == name).or((name == "t").then_some(TIME));
    parse(text, &|name| variable(name).map(Formula::variable)).unwrap()
}

fn over(ranges: [Interval; 3], time: f64) -> Variables {
    Variables { point: [0, 1, 2].map(|axis| Enclosure::along(axis, ranges[axis])), time: Enclosure::constant(time) }
}

fn random_formula(random: &mut fastrand::Rng, depth: usize) -> String {
    if depth == 0 {
        return ["x", "y", "z", "t", "0.7", "(x - y)", "3"][random.usize(..7)].into();
    }
    let [a, b, c] = [depth - 1, random.usize(..depth), random.usize(..depth)].map(|own| random_formula(random, own));
    match random.usize(..8) {
        0..3 => format!("{}({a})", UNARY_NAMES[random.usize(..UNARY_NAMES.len())].0),
        3 => format!("{}({a} + y / 64, {b})", BINARY_NAMES[random.usize(..BINARY_NAMES.len())].0),
        4 => format!("if({a} < {b} + z / 64, {c}, x)"),
        5 => format!("({a})^{}", [2.0, 3.0, 4.0, -2.0, 1.5, 18.0][random.usize(..6)]),
        _ => format!("({a} {} {b})", ["+", "-", "*", "/", ">=", "<"][random.usize(..6)]),
    }
}

#[test]
fn a_formula_that_is_false_throughout_a_box_is_defined_and_zero_there() {
    let (mut random, mut ruled_out) = (fastrand::Rng::with_seed(9), 0);
    for _ in 0..4000 {
        let text = format!("{} < {}", random_formula(&mut random, 3), 4.0 * random.f64() - 2.0);
        let (formula, size) = (read(&text), 2.0 * random.f64().powi(2));
        let min = [(); 3].map(|()| 4.0 * random.f64() - 2.0);
        if formula.is_false_throughout(Bounds { min, max: min.map(|low| low + size) }) {
            ruled_out += 1;
            for _ in 0..20 {
                assert_eq!(formula.evaluate(min.map(|low| low + size * random.f64())), 0.0, "{text} from {min:?}");
            }
        }
    }
    assert!(ruled_out > 400, "{ruled_out}");
}

#[test]
fn enclosures_hold_all_values_and_the_slopes_between_switches() {
    let (mut random, mut compared) = (fastrand::Rng::with_seed(7), 0);
    let mut failures = Vec::new();
    for _ in 0..4000 {
        let text = random_formula(&mut random, 3);
        let (formula, size) = (read(&text), 10_f64.powf(0.5 - 3.0 * random.f64()));
        let ranges = [(); 3].map(|()| 4.0 * random.f64() - 2.0).map(|start| Interval::new(start, start + size));
        let enclosed = formula.enclose(&over(ranges, 0.4));
        let (Enclosure { range, slopes, .. }, switches) = (enclosed.value(), enclosed.switches(64));
        for _ in 0..10 {
            let first = ranges.map(|range| range.low + size * random.f64());
            let second = [ranges[0].low + size * random.f64(), first[1], first[2]];
            let [a, b] = [first, second].map(|point| formula.evaluate_at(point, 0.4));
            // A variable exponent takes a negative base only at whole numbers, which enclosures leave out.
            if !(a - b).is_finite() || (text.contains("pow") && a.min(b) < 0.0) {
                continue;
            }
            let noise = 1e-9 * (1.0 + a.abs() + b.abs());
            if !(range.low - noise <= a && a <= range.high + noise) {
                failures.push(format!("{text}: {a} is not in {range:?}, on {ranges:?}"));
            }
            if switches.as_ref().is_some_and(Vec::is_empty) && range.width().is_finite() {
                let change = slopes[0] * Interval::point((second[0] - first[0]) / size);
                if !(change.low - noise <= b - a && b - a <= change.high + noise) {
                    failures.push(format!("{text}: a change of {} is not in {change:?}, on {ranges:?}", b - a));
                }
                compared += 1;
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
    assert!(compared > 20_000, "{compared}");
}

#[test]
fn switches_are_the_smooth_borders_that_matter_in_the_box() {
    for (text, expected) in [
        ("if(abs(x - 0.5) < 1e-6, 7, 0)", &[(0.499999, true), (0.500001, true)][..]),
        ("(x - t)^2 < 0.01", &[(0.3, true), (0.5, true)]),
        ("max(0, 1 - abs(x - 0.5) / 0.25)", &[(0.25, false), (0.5, false), (0.75, false)]),
        ("mod(x, 0.4) < 0.1", &[(0.1, true), (0.4, true), (0.5, true), (0.8, true), (0.9, true)]),
        ("round(2 * x)", &[(0.25, true), (0.75, true)]),
        ("(t > 1) * (x < 0.5) + if(y < 2, x, abs(x - 0.5))", &[]),
        ("x < 0.5 and z > 3", &[]),
    ] {
        let (formula, variables) = (read(text), over([Interval::new(0.0, 1.0); 3], 0.4));
        let root = |switch: Switch| {
            let [start, end] = [0.0, 1.0].map(|x| switch.function.evaluate([x, 0.0, 0.0]));
            ((1e9 * start / (start - end)).round() / 1e9, switch.is_jump)
        };
        let mut found: Vec<_> = formula.enclose(&variables).switches(8).unwrap().into_iter().map(root).collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!(found, expected, "{text}");
    }
    assert!(read("floor(100 * x)").enclose(&over([Interval::new(0.0, 1.0); 3], 0.0)).switches(8).is_none());
}

#[test]
fn a_hidden_peak_is_steep_and_terms_that_cancel_are_not() {
    let rate = |text: &str| read(text).enclose(&over([Interval::new(0.0, 1.0); 3], 0.0)).steepness([0.1; 3]).peaks;
    for text in ["exp(-((y - 0.3) / 1e-3)^2)", "1 / (1e-6 + (y - 0.3)^2)", "tanh(1e3 * y - 300)", "cos(y - 0.3)^1e6"] {
        let found = rate(text);
        assert!(found.size > 100.0 && found.by_direction.map(|part| part > 0.0) == [false, true, false], "{text}");
    }
    assert!(rate("1e9 * (sin(3 * x) * exp(y) - exp(y) * sin(3 * x)) + x^5").size < 0.31);
}
