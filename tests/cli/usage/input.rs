//! Configs as people write and save them.

use crate::common::support::*;

const CONFIG: &str = r#"# Température
[parameters]
n = 4
[problem]
exact = "x*y^2"
[mesh]
degree = 2
[solver]
method = "gmres"
[[patch]]
name = "a"
box = { min = [0, 0], max = [1.5, 1.0] }
elements = "n"
[[boundary]]
sides = ["a:u1"]
neumann = "exact"
"#;

#[test]
fn the_way_of_saving_does_not_matter() {
    let solution = |config: Vec<u8>| {
        let case = Case::new(config);
        case.solve(&[]);
        case.solution()
    };
    let expected = solution(CONFIG.into());
    for config in [
        format!("\u{feff}{}", CONFIG.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{CONFIG}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CONFIG.chars().map(|character| character as u8).collect(),
        CONFIG.replace("1.0", "1").replace("degree = 2", "degree = 2.0").into_bytes(),
        CONFIG.replace("gmres", "GMRES").replace("\"exact\"", "\"Exact\"").replace("u1", "U1").into_bytes(),
    ] {
        assert_eq!(solution(config), expected);
    }
}

#[test]
fn mistakes_are_named_with_their_key_and_line() {
    for (old, new, words) in [
        ("\"x*y^2\"", "“x*y^2”", &["line 5", "`exact`", "straight quotes"][..]),
        ("\"x*y^2\"", "x*y", &["line 5", "`exact`", "in quotes"]),
        ("x*y^2", "2x", &["line 5", "`problem.exact`", "2x\n     ^"]),
        ("x*y^2", "1,5*x", &["line 5", "point"]),
        ("x*y^2", "nn*x", &["line 5", "`nn`", "did you mean `n`"]),
        ("n = 4", "n = 4,5", &["line 3", "`n`", "point"]),
        ("n = 4", "n = \"m\"\nm = \"2*n\"", &["line 3", "circle"]),
        ("n = 4", "n = \"x\"", &["line 13", "`patch.1.elements`", "cannot depend"]),
        ("n = 4", "n = 0", &["line 13", "`patch.1.elements`", "from 1"]),
        ("n = 4", "n = nan", &["line 3", "finite"]),
        ("1.5, 1.0", "1,5, 1.0", &["line 12", "`patch.1.box.max`", "point"]),
        ("1.5, 1.0", "-1, 1.0", &["line 12", "exceed"]),
        ("degree = 2", "degree = 2.5", &["line 7", "`mesh.degree`", "whole"]),
        ("degree = 2", "degree = [2, 2, 2]", &["line 7", "list of 2"]),
        ("degree = 2", "tolerance = 2", &["line 7", "belongs in `solver`"]),
        ("[mesh]", "[mseh]", &["line 6", "did you mean `mesh`"]),
        ("gmres", "cg", &["line 9", "`solver.method`", "\"bicgstab\""]),
        ("[[boundary]]", "[boundary]", &["line 14", "[[boundary]]"]),
        ("a:u1", "b:u1", &["line 15", "no patch `b`"]),
        ("a:u1", "a:w1", &["line 15", "u0, u1, v0, v1"]),
        ("sides = [\"a:u1\"]", "where = \"x > 9\"", &["line 15", "no outer side"]),
        ("neumann = \"exact\"", "neumann = 0\ndirichlet = 0", &["line 16", "together"]),
        ("exact = \"x*y^2\"", "source = 1", &["line 16", "needs `problem.exact`"]),
        ("exact = \"x*y^2\"", "exact = 1\ndiffusion = 0", &["line 6", "`problem.diffusion`", "positive"]),
    ] {
        assert_fails(&Case::new(CONFIG.replacen(old, new, 1)).run(0, &["run.toml"]), 2, words);
    }
    for (setting, words) in [
        ("m=3", "no parameter `m`"),
        ("solver.tolerence=1", "did you mean `tolerance`"),
        ("patch.b.degree=2", "`b`"),
        ("mesh.degree=x", "mesh.degree=x"),
    ] {
        assert_fails(&Case::new(CONFIG).run(0, &["run.toml", "--set", setting]), 2, &[words]);
    }
    assert_fails(&Case::new(CONFIG).run(3, &["absent.toml"]), 2, &["absent.toml"]);
    assert_fails(&Case::new(CONFIG).run(3, &["run.toml", "--frobnicate"]), 2, &["--frobnicate"]);
}

#[test]
fn the_stored_config_repeats_the_run() {
    let case = Case::new(CONFIG);
    case.solve(&["n=7", "patch.a.degree=[3,4]", "coupling.transfer=rbf", "problem.reaction=1 + x"]);
    let (first, file) = (case.solution(), hdf5::File::open(case.path("run.hdf")).unwrap());
    let stored = file.dataset("config").unwrap().read_scalar::<hdf5::types::VarLenUnicode>().unwrap();
    file.close().unwrap();
    case.write("run.toml", stored.as_str()).solve(&[]);
    assert_eq!((first.len(), case.solution()), (10 * 11, first));
}

#[test]
fn patch_names_stay_plain_text() {
    let name = "<b>ü & \"x\", y:1</b>";
    let case = Case::new(CONFIG.replace("\"a\"", &format!("'{name}'")).replace("\"a:u1\"", &format!("'{name}:u1'")));
    assert_eq!(case.json(0, &["check", "run.toml", "--plot", "layout.svg"], &[])["patch_list"][0]["patch"], name);
    let svg = String::from_utf8(case.read("layout.svg")).unwrap();
    assert!(
        roxmltree::Document::parse(&svg).unwrap().descendants().any(|node| node.text().map(str::trim) == Some(name))
    );
    case.solve(&[]);
    let rows = case.run(0, &["probe", "run.hdf", "--from", "0,0", "--to", "1,1"]).stdout;
    assert_eq!(&csv::Reader::from_reader(rows.as_bytes()).records().next().unwrap().unwrap()[5], name);
}
