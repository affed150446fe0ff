//! The geometry formats, with one fixture per quirk.

use crate::common::support::*;

pub const CONFIG: &str = r#"parameters.n = 4
geometry.file = "shape"
problem = { exact = "sin(x/2 + 0.3) * cos(y/3 + z)", reaction = 1 }
mesh = { degree = 3, elements = "n * (1 + mod(k, 2)/2)" }
"#;

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/fixtures/geometry/{name}"))).unwrap()
}

/// The file has no telling name, so its format must come from its content.
pub fn case(content: impl AsRef<[u8]>) -> Case {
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
        // MFEM's versions disagree on the second.
        let is_doubtful = ["geopdes-wrong-interface.txt", "mfem-unitweights.mesh"].contains(&name);
        assert_eq!(layout["warnings"].as_array().unwrap().len(), usize::from(is_doubtful), "{name}");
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

/// A quarter ring from radius 1 to 2, with a colour in its header, beside a square.
const GOTOOLS: &str = "200 1 0 4 255 0 0 255\n2 1\n2 2\n3 3 5 5\n3 3\n0 0 0 1 1 1\n1 0 1\n2 0 1\n\
0.7071067811865476 0.7071067811865476 0.7071067811865476\n1.4142135623730951 1.4142135623730951 0.7071067811865476\n\
0 1 1\n0 2 1\n\n200 1 0 0 3 0 2 2 0 0 1 1 2 2 0 0 1 1\n1 -1 0 2 -1 0\n1 0 0 2 0 0\n";

#[test]
fn a_gotools_file_converges_and_its_other_objects_are_named() {
    let whole = case(GOTOOLS);
    assert_near(number(&whole.check(&[]), "measure"), 1.0 + 0.75 * std::f64::consts::PI, 1e-8);
    assert!(whole.rate([12, 24], &[]) > 2.7);
    for (old, new, words) in [
        ("200 1 0 0", "100 1 0 0", &["line 14:", "object 2 is a curve"][..]),
        ("200 1 0 4", "210 1 0 4", &["line 1:", "trimmed"]),
        ("200 1 0 4", "260 1 0 4", &["analytic"]),
        ("200 1 0 4", "793 1 0 4", &["LR spline"]),
        ("200 1 0 4", "200 2 0 4", &["version"]),
        ("2 1\n", "2 2\n", &["line 2:", "weights"]),
        ("2 2\n3 3", "999999999999 2\n3 3", &["line 16:", "ends where a knot"]),
        ("2 2\n3 3 5 5", "2 1\n3 4 5", &["line 4:", "degree must be from 1 to 10"]),
        ("2 0 1\n", "2 0 0\n", &["line 1:", "weights must be"]),
        ("1 0 0 2 0 0", "1 0 0 2e31 0 0", &["line 14:", "below 1e30"]),
        ("1 0 0 2 0 0", "1 0 0 2 0", &["line 16:", "ends where a coordinate"]),
    ] {
        assert!(GOTOOLS.contains(old));
        assert_fails(&case(GOTOOLS.replacen(old, new, 1)).run(0, &["check", "run.toml"]), 2, words);
    }
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let iges = String::from_utf8(fixture("ring.igs")).unwrap().replace("4Hroot", "4HJörg");
    for text in [GOTOOLS, &iges] {
        let wide = |to: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(to).collect::<Vec<u8>>();
        let expected = case(text).check(&[]);
        for bytes in [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            format!("\u{feff}\n{}\n\n", text.replace('\n', "  \n")).into_bytes(),
            text.chars().map(|letter| letter as u8).collect(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
        ] {
            assert_eq!(case(bytes).check(&[])["patch_list"], expected["patch_list"]);
        }
    }
    // Open CASCADE counts columns and strings in bytes, and old writers leave out the line ends.
    let plain = String::from_utf8(fixture("ring.igs")).unwrap();
    for text in [plain.replace("4Hroot", "4HJör"), plain.replace('\n', "")] {
        assert_eq!(case(text).check(&[])["patch_list"], case(&plain).check(&[])["patch_list"]);
    }
}

#[test]
fn files_of_other_kinds_are_named_with_the_way_out() {
    let binary_stl = [&[b' '; 80][..], &2_u32.to_le_bytes(), &[0; 100]].concat();
    let result = std::fs::read(repository("tests/fixtures/results/version-1.hdf")).unwrap();
    for (content, words) in [
        (&b"3D Geometry File Format       70\x01\0\0\0"[..], ["3dm", "STEP"]),
        (&result, ["HDF5", "--restart"]),
        (b"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n", ["Gmsh mesh", "-o part.step"]),
        (b"$MeshFormat\n4.1 1 8\n\x01\0\0\0\n", ["Gmsh mesh", "-o part.step"]),
        (b"solid part\n facet normal 0 0 1\n", ["STL", "STEP"]),
        (&binary_stl, ["STL", "STEP"]),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n", ["Git LFS", "git lfs pull"]),
        (b"AC1032\0\0\0\0\0", ["DWG", "Save it as DXF"]),
        (b"\x7fELF\x02\x01\x01\0\0\0", ["binary file", "shape"]),
    ] {
        assert_fails(&case(content).run(0, &["check", "run.toml"]), 2, &words);
    }
}

#[test]
fn check_lists_the_boundaries_of_a_file() {
    let case = case(fixture("geopdes-2.1.txt"));
    let expected = serde_json::json!({ "boundary": "1", "name": "bore (r = 1)", "sides": ["1:u0"] });
    assert_eq!(case.check(&[])["boundary_list"][0], expected);
    let listing = case.run(0, &["check", "run.toml"]).stdout;
    assert!(listing.lines().any(|line| line.contains("OUTER RIM") && line.ends_with("2:u1")), "{listing}");
}
