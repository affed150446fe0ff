//! The three geometry formats, with one fixture per quirk.

use crate::support::*;

const CONFIG: &str = r#"parameters.n = 4
geometry.file = "shape"
problem = { exact = "sin(x/2 + 0.3) * cos(y/3 + z)", reaction = 1 }
mesh = { degree = 3, elements = "n * (1 + mod(k, 2)/2)" }
"#;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/fixtures/geometry/{name}"))).unwrap()
}

/// The file has no telling name, so its format must come from its content.
fn case(content: impl AsRef<[u8]>) -> Case {
    let case = Case::new(CONFIG);
    case.write("shape", content);
    case
}

#[test]
fn every_fixture_has_its_measure_and_converges() {
    for row in String::from_utf8(fixture("expected.csv")).unwrap().lines().skip(1) {
        let [name, patches, interfaces, measure] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let case = case(fixture(name));
        let layout = case.check(&[]);
        assert_eq!([layout["patches"].to_string(), layout["interfaces"].to_string()], [patches, interfaces], "{name}");
        assert!((number(&layout, "measure") / measure.parse::<f64>().unwrap() - 1.0).abs() < 1e-6, "{name}");
        assert_eq!(layout["warnings"].as_array().unwrap().len(), usize::from(name.contains("wrong")), "{name}");
        for local in ["solver.local=cholesky", "solver.local=tensor"].into_iter().filter(|_| !name.contains("gap")) {
            let rate = case.rate(if layout["dimension"] == 2 { [12, 24] } else { [4, 8] }, &[local]);
            assert!(rate > 2.7, "{name}, {local}: {rate}");
        }
    }
}

#[test]
fn boundary_names_and_numbers_carry_over() {
    for (name, boundary, side) in [
        ("geopdes-2.1.txt", "'bore (r = 1)'", "1:u0"),
        ("geopdes-2.1.txt", "'outer rim'", "2:u1"),
        ("geopdes-0.6-no-version.txt", "2", "2:u1"),
        ("geopdes-2.1-no-version.txt", "4", "1:v1"),
        ("gismo-multipatch.xml", "'bore'", "1:u0"),
        ("gismo-base64.xml", "2", "2:u1"),
        ("mfem-knotvectors.mesh", "8", "2:u1"),
    ] {
        let layout = case(fixture(name)).check(&[&format!("boundary=[{{name={boundary},neumann=0}}]")]);
        let selected: Vec<_> = layout["side_list"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|side| side["condition"] == "neumann")
            .map(|side| &side["side"])
            .collect();
        assert_eq!(selected, [side], "{name}");
    }
    assert_eq!(
        case(fixture("mfem-patches.mesh")).check(&["boundary=[{name=1,neumann=0}]"])["boundaries"][0]["sides"],
        6
    );
}

#[test]
fn declared_interfaces_bridge_small_gaps_and_wrong_ones_are_reported() {
    let gap = case(fixture("geopdes-gap.txt"));
    assert!(gap.run(2, &["check", "run.toml"]).stderr.contains("the widest gap is 2.00e-3"));
    assert_eq!(gap.check(&["mesh.split=2"])["interfaces"], 10);
    assert_warns(
        &case(fixture("geopdes-wrong-interface.txt")).check(&[]),
        &["line 16", "`1:v0` and `2:v1`", "do not meet"],
    );
}

#[test]
fn an_imported_patch_can_be_adjusted_and_only_rank_0_needs_the_files() {
    let case = case(fixture("geopdes-2.1.txt"));
    case.write("run.toml", format!("{CONFIG}[[patch]]\nname = \"2\"\ndegree = 2\nelements = [1, 3]\n"));
    let output = case.start(2, "[ $RANK = 0 ] || cd /", &["check", "run.toml", "--json"]).finish();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&output.stdout).unwrap()["dofs"], 7 * 7 + 3 * 5);
}

#[test]
fn damaged_and_unsupported_files_are_refused_with_their_line() {
    for (name, old, new, words) in [
        ("geopdes-2.1.txt", "0 0 0 1 1 1", "0 0 0 1 1", &["line 7:", "expected 6 numbers"][..]),
        ("geopdes-2.1.txt", "0 0 1 1", "0 1 0 1", &["line 6:", "must not decrease"]),
        ("geopdes-2.1.txt", "0.7071067811865476", "0,7071", &["line 8:", "`0,7071`", "point"]),
        ("geopdes-2.1.txt", "seam\n1 2", "seam\n3 2", &["line 21:", "no patch 3"]),
        ("geopdes-2.1.txt", "seam\n1 2", "seam\n1 5", &["line 21:", "no side 5"]),
        ("geopdes-2.1.txt", " 2 2 2 1 1", "1 2 2 1 1", &["line 2:", "curves"]),
        ("gismo-closed.xml", "TensorNurbs2", "THBSpline2", &["line 2:", "`THBSpline2`", "hierarchical"]),
        ("gismo-closed.xml", "TensorNurbs2", "BSpline", &["line 2:", "`BSpline`", "curve"]),
        ("gismo-closed.xml", "<weights>1 1", "<weights>1 -1", &["line 2:", "weights"]),
        ("gismo-closed.xml", "geoDim=\"2\">1 0", "geoDim=\"2\">1", &["line 10:", "35 numbers"]),
        ("gismo-closed.xml", "<coefs", "<transform/><coefs", &["line 10:", "`transform`"]),
        ("gismo-closed.xml", "degree=\"2\"", "degree=\"2\" periodic=\"1\"", &["line 6:", "periodic"]),
        ("gismo-multipatch.xml", "40 2 41 1", "40 2 42 1", &["line 6:", "id 42"]),
        ("gismo-base64.xml", "AAAA", "A*AA", &["line 5:", "base64"]),
        ("mfem-patches.mesh", "NURBS mesh", "NURBS NC-patch mesh", &["line 1:", "NC-patch"]),
        ("mfem-patches.mesh", "1 3 1 2 5 4", "1 3 1 2 6 4", &["line 10:", "no vertex 6"]),
        ("mfem-unitweights.mesh", "unitweights", "periodic", &["line 23:", "`periodic`"]),
        ("mfem-unitweights.mesh", "0 2 3", "1 2 3", &["line 8:", "does not fit"]),
    ] {
        let text = String::from_utf8(fixture(name)).unwrap();
        assert!(text.contains(old));
        assert_fails(&case(text.replacen(old, new, 1)).run(0, &["check", "run.toml"]), 2, words);
    }
    for name in ["geopdes-left-handed.txt", "gismo-multipatch.xml", "mfem-patches.mesh", "mfem-knotvectors-3d.mesh"] {
        let whole = fixture(name);
        for cut in (1..10).map(|tenth| &whole[..whole.len() * tenth / 10]) {
            assert_fails(&case(cut).run(0, &["check", "run.toml"]), 2, &["shape, line"]);
        }
    }
}
