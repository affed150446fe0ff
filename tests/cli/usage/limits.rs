//! Each limit, just inside and just outside, under a cap on memory and time.

use crate::common::support::*;
use crate::launch::Output;
use std::io::Write;

const SQUARE: &str = "[[patch]]\nbox = { min = [0, 0], max = [1, 1] }\n";

fn capped(case: &Case, arguments: &[&str]) -> Output {
    case.start(0, "ulimit -v 3000000; ulimit -t 200", arguments).finish()
}

#[track_caller]
fn assert_limit(limit: usize, case: impl Fn(usize) -> Case) {
    let check = |size: usize| capped(&case(size), &["check", "run.toml", "--threads", "1"]);
    let inside = check(limit);
    assert_eq!(inside.code, Some(0), "{}", inside.stderr);
    assert_fails(&check(limit + 1), 2, &["limit"]);
}

#[test]
fn meshes() {
    assert_limit(10, |degree| Case::new(format!("{SQUARE}degree = {degree}")));
    assert_limit(100_000, |elements| Case::new(format!("{SQUARE}elements = [{elements}, 1]")));
    assert_limit(32, |samples| Case::new(format!("output.samples = {samples}\n{SQUARE}")));
    assert_limit(997, |spans| {
        Case::new(format!("[[patch]]\nmapping = {{ x = \"u\", y = \"v\", spans = [1997, {spans}] }}"))
    });
}

#[test]
fn patches() {
    let check = |split: &str, more: &str| {
        let case = Case::new(format!("{SQUARE}split = {split}\nelements = 1\ndegree = 1\n{more}"));
        capped(&case, &["check", "run.toml", "--threads", "1"])
    };
    let many = check("[401, 250]", "");
    assert_eq!(many.code, Some(0), "{}", many.stderr);
    // Laying out a million takes too long for a test, so a fault that is found right after their count stands for that.
    assert_fails(&check("1000", "[[boundary]]\nsides = 'none:u0'\nneumann = 0"), 2, &["there is no patch `none`"]);
    assert_fails(&check("1000", &brick(&[5.0, 0.0], &[6.0, 1.0], "")), 2, &["1000001 patches", "limit"]);
}

#[test]
fn formulas() {
    let source = |formula: String| Case::new(format!("problem.exact = \"{formula}\"\n{SQUARE}"));
    assert_limit(10_000, |length| source(format!("{}{}x", "x+".repeat(4999), " ".repeat(length - 9999))));
    assert_limit(100, |depth| source(format!("{}x{}", "sin(".repeat(depth), ")".repeat(depth))));
    assert_limit(100, |depth| source(format!("{}x", "-".repeat(depth))));
    assert_limit(1000, |count| {
        Case::new(format!(
            "{SQUARE}[parameters]\na{count} = 1\n{}",
            (1..count).map(|i| format!("a{i} = \"a{} + 1\"\n", i + 1)).collect::<String>()
        ))
    });
    // x is one operation, and each `+x` one more.
    assert_limit(20_000, |operations| {
        let step = |i: usize| {
            format!("a{} = \"a{i}{}\"\n", i + 1, "+x".repeat(if i < 4 { 4000 } else { operations - 16_001 }))
        };
        Case::new(format!("{SQUARE}[parameters]\na0 = \"x\"\n{}", (0..5).map(step).collect::<String>()))
    });
}

fn padded(text: &str, size: usize) -> Vec<u8> {
    let mut bytes = format!("{text}\n#").into_bytes();
    bytes.resize(size, b' ');
    bytes
}

fn with_geometry(content: impl AsRef<[u8]>) -> Case {
    let case = Case::new("geometry.file = \"shape\"");
    case.write("shape", content);
    case
}

#[test]
fn files() {
    let [text, xml] = ["geopdes-2.1.txt", "gismo-closed.xml"]
        .map(|name| std::fs::read_to_string(repository(&format!("tests/fixtures/geometry/{name}"))).unwrap());
    assert_limit(16 << 20, |size| Case::new(padded(SQUARE, size)));
    assert_limit(256 << 20, |size| with_geometry(padded(&text, size)));
    assert_limit(256 << 20, |size| {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(&padded(&text, size)).unwrap();
        with_geometry(packed.finish().unwrap())
    });
    assert_limit(64, |depth| {
        with_geometry(xml.replace("</xml>", &format!("{}{}</xml>", "<a>".repeat(depth - 1), "</a>".repeat(depth - 1))))
    });
}

#[test]
fn a_false_count_allocates_nothing() {
    let mfem = "MFEM NURBS mesh v1.0\ndimension\n2\nelements\n";
    let one_element = format!("{mfem}1\n1 3 0 1 2 3\nboundary 0\nedges 4\n0 0 1\n0 3 2\n0 0 3\n0 1 2\nvertices\n");
    let uniform = "<Basis><KnotVector degree='1' mode='uniform' csize='99999999999'/></Basis>";
    for content in [
        "2 2 99999999999 0 0\n".to_owned(),
        "2 2 1 0 0\n1 1\n99999999999 2\n0 0 1 1\n".to_owned(),
        format!("{mfem}99999999999\n"),
        format!(
            "{one_element}99999999999\nknotvectors 1\n1 2 0 0 1 1\nunitweights\nFiniteElementSpace\nFiniteElementCollection: NURBS1\nVDim: 2\nOrdering: 1\n0 0\n"
        ),
        format!("<xml><Geometry type='TensorBSpline2'><Basis>{uniform}{uniform}</Basis></Geometry></xml>"),
        "<xml><MultiPatch><patches type='id_range'>0 99999999999</patches></MultiPatch></xml>".to_owned(),
    ] {
        assert_fails(&capped(&with_geometry(content), &["check", "run.toml"]), 2, &["shape, line"]);
    }
}

#[test]
fn arguments() {
    let case = Case::new(format!("parameters.n = 1\n{SQUARE}elements = 1\ndegree = 1"));
    let study = |runs: usize| {
        capped(
            &case,
            &[
                "study",
                "run.toml",
                "--threads",
                "1",
                "--vary",
                &format!("n={}", (0..runs).map(|n| n.to_string()).collect::<Vec<_>>().join(",")),
            ],
        )
    };
    assert_eq!(study(1000).code, Some(0));
    assert_fails(&study(1001), 2, &["limit"]);
    assert_eq!(case.run(0, &["check", "run.toml", "--threads", "1024"]).code, Some(0));
    assert_fails(&case.run(0, &["check", "run.toml", "--threads", "1025"]), 2, &["1024"]);
}

#[test]
fn a_run_that_cannot_fit_is_refused_unless_the_user_insists() {
    let case = Case::new(shipped("benchmark-3d"));
    assert_fails(&case.run(2, &["run.toml", "--set", "n=100000"]), 2, &["memory", "--ignore-memory-limit"]);
    assert_fails(
        &capped(&case, &["run.toml", "--threads", "1", "--set", "n=32"]),
        2,
        &["memory", "solver.local = \"tensor\""],
    );
    // The estimate allows for a long GMRES basis, which this problem does not need.
    let gmres = ["run.toml", "--threads", "1", "--set", "solver.local=tensor", "--set", "solver.method=gmres"];
    let case = Case::new(format!(
        "problem.source = 1\noutput.samples = 0\n{SQUARE}degree = 1\nextrude = [0, 1]\nelements = 100"
    ));
    let tight = |more: &[&str]| case.start(0, "ulimit -d 700000", &[&gmres, more].concat()).finish();
    assert_fails(&tight(&[]), 2, &["memory"]);
    assert_eq!(tight(&["--ignore-memory-limit"]).code, Some(0));
}
