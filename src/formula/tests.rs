use super::operation::{BINARY_NAMES, UNARY_NAMES};
use super::*;
use crate::base::simd::Lanes;

fn read(text: &str) -> Result<Formula, SyntaxError> {
    parse(text, &|name| ["x", "y", "z"].iter().position(|known| *known == name).map(Formula::variable))
}

#[test]
fn precedence_follows_mathematics() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("1/2", 0.5),
        ("1e-3 * 1E3 + .5", 1.5),
        ("8/4/2 - 1 - 1", -1.0),
        ("mod(-1, x)", 2.0),
        ("if(1 < x < 2, 5, 7)", 7.0),
        ("x > 2 or x < 0 and x > 9", 1.0),
        ("not x == 3 or x != 3", 0.0),
        ("x < 0 and log(-x) < 1", 0.0),
        ("x^-2 * 9 + x^0", 2.0),
        ("atan2(0, -1) / pi", 1.0),
    ] {
        assert_eq!(read(text).unwrap().evaluate([3.0, 0.0, 0.0]), value, "{text}");
    }
}

#[test]
fn undefined_values_are_not_hidden() {
    for text in ["min(sqrt(-x), 1)", "max(1, log(-x))", "if(sqrt(-x) > 1, 1, 2)", "sqrt(-x)^y"] {
        assert!(read(text).unwrap().evaluate([3.0, 0.0, 0.0]).is_nan(), "{text}");
    }
}

#[test]
fn near_misses_are_pointed_at() {
    for (text, offset, advice) in [
        ("1 + 2x", 5, "`*`"),
        ("1,5 * x", 1, "point"),
        ("sin(1,5)", 0, "point"),
        ("x − 1", 2, "minus"),
        ("x²", 1, "`^`"),
        ("“x”", 0, "quote"),
        ("Sin(x)", 0, "`sin`"),
        ("x(1 - x)", 0, "`*`"),
        ("(x + 1", 6, "`)`"),
        ("1.2.3", 0, "number"),
        ("", 0, "ends"),
    ] {
        let error = read(text).unwrap_err();
        assert_eq!(error.offset, offset, "{text}");
        assert!(matches!(&error.cause, Cause::Other(message) if message.contains(advice)), "{text}: {error:?}");
    }
}

#[test]
fn derivatives_match_differences_and_batches_match_single_points() {
    let unary = UNARY_NAMES.map(|(name, _)| format!("{name}({} + x*y/3)", f64::from(name == "acosh") + 0.1));
    let binary = BINARY_NAMES.map(|(name, _)| format!("{name}(3*x + y, 0.3 + y*x)"));
    let others = ["x/y - y^3", "if(x > y, x^2.5, -y/x)", "(x - 2)^20"].map(String::from);
    let mut random = fastrand::Rng::with_seed(2);
    for text in unary.iter().chain(&binary).chain(&others) {
        let formula = read(text).unwrap();
        let mut graph = Graph::default();
        let term = graph.import(&formula);
        let slope = graph.derivative(term, 0);
        let program = Program::new([&formula, &graph.export(slope)]);
        let points = [[(); 3].map(|()| Lanes::from_fn(|_| 0.1 + 0.8 * random.f64()))];
        let [values, slopes] = program.evaluator().evaluate(&points)[0];
        for lane in 0..8 {
            let at = |shift: f64| formula.evaluate([points[0][0].0[lane] + shift, points[0][1].0[lane], 0.0]);
            let difference = (at(1e-6) - at(-1e-6)) / 2e-6;
            assert!((values.0[lane] - at(0.0)).abs() <= 1e-14 * at(0.0).abs(), "{text}");
            assert!((slopes.0[lane] - difference).abs() < 1e-7 * (1.0 + difference.abs()), "{text}");
        }
    }
}
