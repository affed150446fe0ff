//! Files that other programs have written. `scripts/peers/write.py` makes those of `fixtures/peers`.

use crate::common::support::*;
use crate::geometry::files::case;
use serde_json::Value;

fn checked(name: &str) -> Value {
    case(fault(&format!("files/{name}"))).check(&[])
}

#[test]
fn random_models_have_the_measure_that_their_writer_finds() {
    let read = |name: &str| std::fs::read(repository(&format!("tests/fixtures/peers/{name}"))).unwrap();
    let rows = String::from_utf8(read("expected.csv")).unwrap();
    assert!(rows.lines().count() > 30);
    for row in rows.lines().skip(1) {
        let [name, patches, interfaces, measure] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let layout = case(read(name)).check(&["n=8"]);
        assert_eq!([layout["patches"].to_string(), layout["interfaces"].to_string()], [patches, interfaces], "{name}");
        assert!((number(&layout, "measure") / measure.parse::<f64>().unwrap() - 1.0).abs() < 1e-7, "{name}");
        let is_on_versions = |warning: &Value| warning.as_str().unwrap().contains("MFEM's versions disagree");
        assert!(layout["warnings"].as_array().unwrap().iter().all(is_on_versions), "{name}");
    }
}

#[test]
fn mfem_meshes_are_read_as_4_10_reads_them_with_a_warning_where_versions_differ() {
    for (name, area) in [("bulge-saved-by-mfem.mesh", 1.266667), ("mfem-edge-against-patch.mesh", 1.186667)] {
        let layout = checked(name);
        assert_near(number(&layout, "measure"), area, 1e-6);
        assert_warns(&layout, &["shape, line", "versions disagree", "knot vector 1", "as 4.10 does"]);
    }
    for (name, area) in [("bulge-patches.mesh", 1.266667), ("ring-saved-by-mfem.mesh", 2.356194)] {
        let layout = checked(name);
        assert_near(number(&layout, "measure"), area, 1e-6);
        assert_quiet(&layout);
    }
}

/// Two bulging squares, whose edges along y all run upwards: two from the higher vertex, and one from the lower.
#[test]
fn an_mfem_mesh_that_only_older_versions_keep_whole_is_read_as_they_do() {
    let head = "MFEM NURBS mesh v1.0\ndimension 2\nelements 2\n1 3 0 4 3 1\n1 3 4 5 2 3\nboundary 0\n\
                edges 7\n0 0 4\n0 1 3\n1 4 5\n1 3 2\n2 0 1\n2 4 3\n2 5 2\nvertices 6\n";
    let (along_x, along_y) = ("1 2 0 0 1 1\n", "2 4 0 0 0 0.2 1 1 1\n");
    let shared = format!(
        "{head}knotvectors 3\n{along_x}{along_x}{along_y}unitweights\nFiniteElementSpace\nFiniteElementCollection: NURBS\n\
         VDim: 2\nOrdering: 1\n0 0\n0 1\n2 1\n1 1\n1 0\n2 0\n0 0.1\n0 0.6\n1 0.6\n1.2 0.1\n2 0.6\n2.8 0.1\n"
    );
    let patch =
        |points: &str| format!("knotvectors 2\n{along_x}{along_y}dimension 2\ncontrolpoints_cartesian\n{points}\n");
    let left = patch("0 0 1 1 0 1 0 0.1 1 1.2 0.1 1 0 0.6 1 1 0.6 1 0 1 1 1 1 1");
    let right = patch("1 0 1 2 0 1 1.2 0.1 1 2.8 0.1 1 1 0.6 1 2 0.6 1 1 1 1 2 1 1");
    for (text, words) in [(shared, "as 4.8 does"), (format!("{head}patches\n{left}{right}"), "as each patch states")] {
        let layout = case(text).check(&[]);
        assert_near(number(&layout, "measure"), 2.0 + 0.8 / 3.0, 1e-9);
        assert_eq!(layout["interfaces"], 1);
        assert_warns(&layout, &["versions disagree", words]);
    }
}

#[test]
fn gismo_files_give_the_same_boundaries_whatever_stands_before_the_patches() {
    let alone = checked("gismo-alone.xml");
    assert_eq!(alone["boundary_list"][0]["sides"], serde_json::json!(["1:u0", "1:v0", "1:v1", "2:u1", "2:v0", "2:v1"]));
    for name in ["gismo-after-comment.xml", "gismo-after-function.xml", "gismo-comment.xml"] {
        assert_eq!(checked(name), alone, "{name}");
    }
    // 1 is the id of the first patch, and the position of the second.
    let text = fault("files/gismo-comment.xml");
    let with = |sides: &str| {
        case(format!("{}{sides}</boundary></MultiPatch></xml>", &text[..text.find("0 1\n   0 3").unwrap()]))
    };
    for (sides, expected, is_doubtful) in [("1 1", "1:u0", false), ("1 2", "2:u1", false), ("1 3", "1:v0", true)] {
        let layout = with(sides).check(&[]);
        assert_eq!(layout["boundary_list"][0]["sides"][0], expected);
        assert_eq!(layout["warnings"].to_string().contains("ids or positions"), is_doubtful);
    }
}

#[test]
fn knots_may_lack_their_first_and_last_and_points_may_have_a_row_of_units() {
    let case = Case::new(fault("files/rhino-knots.toml"));
    assert_near(number(&case.solve(&["problem.exact=x + 2*y"]), "measure"), 16.0, 1e-12);
    let output = case.write("points.csv", fault("files/units-row.csv")).run(0, &["probe", "run.hdf", "points.csv"]);
    let rows: Vec<Vec<&str>> = output.stdout.lines().map(|row| row.split(',').collect()).collect();
    let column = |name: &str| {
        let position = rows[0].iter().position(|title| *title == name).unwrap();
        rows[1..].iter().map(|row| row[position]).collect::<Vec<_>>()
    };
    assert_eq!(column("name"), ["bore", "middle", "outer wall", "top"]);
    let values: Vec<f64> = column("u").iter().map(|value| value.parse().unwrap()).collect();
    assert!(largest_difference(&values, &[1.5, 3.25, 4.125, 4.0]) < 1e-9);
}
