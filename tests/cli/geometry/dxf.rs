//! DXF files that are written here by hand. `tests/python/test_drawings.py` has those that ezdxf writes.

use crate::common::support::*;
use serde_json::{Value, json};
use std::f64::consts::PI;

/// A file with these sections, in which spaces stand for line ends.
fn file(sections: &[(&str, &str)]) -> String {
    let body: String = sections.iter().map(|(name, groups)| format!("0 SECTION 2 {name} {groups} 0 ENDSEC ")).collect();
    (body + "0 EOF").split_whitespace().map(|word| format!("{word}\n")).collect()
}

fn entities(groups: &str) -> String {
    file(&[("ENTITIES", groups)])
}

fn line(layer: &str, [x, y, to_x, to_y]: [f64; 4]) -> String {
    format!("0 LINE 8 {layer} 10 {x} 20 {y} 11 {to_x} 21 {to_y} ")
}

fn rectangle(layer: &str, [left, low, right, high]: [f64; 4]) -> String {
    format!(
        "0 LWPOLYLINE 8 {layer} 70 1 10 {left} 20 {low} 10 {right} 20 {low} 10 {right} 20 {high} 10 {left} 20 {high} "
    )
}

fn circle(layer: &str, [x, y, radius]: [f64; 3]) -> String {
    format!("0 CIRCLE 8 {layer} 10 {x} 20 {y} 40 {radius} ")
}

fn case(drawing: impl AsRef<[u8]>, more: &str) -> Case {
    let case = Case::new(format!("[geometry]\nfile = 'part.dxf'\n{more}"));
    case.write("part.dxf", drawing);
    case
}

#[track_caller]
fn assert_regions(layout: &Value, expected: &[(f64, bool)]) {
    let regions = layout["region_list"].as_array().unwrap();
    assert_eq!(regions.len(), expected.len(), "{regions:?}");
    for (region, &(area, is_void)) in regions.iter().zip(expected) {
        assert_near(number(region, "area"), area, 1e-5);
        assert_eq!(region["void"], is_void);
    }
}

#[test]
fn nafems_le1_as_a_drawing_has_its_stress() {
    let ellipse = |layer: &str, major: f64, minor: f64| {
        format!("0 ELLIPSE 8 {layer} 10 0 20 0 11 {major} 21 0 40 {} 41 0 42 {} ", minor / major, 0.5 * PI)
    };
    let cuts = line("SYMMETRY", [2.0, 0.0, 3.25, 0.0]) + &line("SYMMETRY", [0.0, 1.0, 0.0, 2.75]);
    let config = "[problem]\nequation = 'elasticity'\nplane = 'stress'\nyoung = 210e9\npoisson = 0.3\n[mesh]\naccuracy = 1e-3\n\
                  [[boundary]]\nname = 'symmetry'\nslip = true\n[[boundary]]\nname = 'LOAD'\npressure = -10e6\n[[probe]]\nname = 'D'\nat = [2, 0]";
    let summary = case(entities(&(ellipse("0", 2.0, 1.0) + &ellipse("LOAD", 3.25, 2.75) + &cuts)), config).solve(&[]);
    assert_near(number(&summary, "probes.D.syy"), 92.7e6, 5e-3);
    assert_quiet(&summary);
}

#[test]
fn holes_are_empty_and_neighbours_are_filled_unless_the_config_says_otherwise() {
    let nested = rectangle("A", [0.0, 0.0, 6.0, 4.0]) + &circle("B", [2.0, 2.0, 1.5]) + &circle("C", [2.0, 2.0, 1.0]);
    let drawing = entities(&(nested + &line("A", [5.0, 0.0, 5.0, 4.0])));
    let areas = [20.0 - 2.25 * PI, 4.0, 1.25 * PI, PI];
    for (more, voids) in [
        ("", [false, false, true, false]),
        ("fill = 'all'", [false; 4]),
        ("[[region]]\nat = [3.2, 2]\n[[region]]\nat = [[5.5, 1], [2, 2]]\nvoid = true", [false, true, false, true]),
    ] {
        let layout = case(&drawing, more).check(&[]);
        assert_regions(&layout, &Vec::from_iter(areas.into_iter().zip(voids)));
        assert_near(
            number(&layout, "measure"),
            areas.iter().zip(voids).filter(|own| !own.1).map(|own| own.0).sum(),
            1e-6,
        );
    }
    assert_regions(&case(&drawing, "layers = ['b', 'C']").check(&[]), &[(1.25 * PI, false), (PI, true)]);
    // The point that `check` gives picks that very region.
    for (index, region) in case(&drawing, "").check(&[])["region_list"].as_array().unwrap().iter().enumerate() {
        let layout = case(&drawing, &format!("[[region]]\nname = 'it'\nat = {}", region["at"])).check(&[]);
        assert_eq!(layout["region_list"][index]["region"], "it");
    }
}

#[test]
fn layers_that_differ_a_thousandfold_have_their_resistance_with_a_contact_too() {
    let wall = rectangle("0", [0.0, 0.0, 300.0, 100.0])
        + &line("0", [100.0, 0.0, 100.0, 100.0])
        + &line("0", [101.0, 0.0, 101.0, 100.0]);
    let faces = line("Wärme", [0.0, 0.0, 0.0, 100.0]) + &line("K\\U+00E4lte", [300.0, 100.0, 300.0, 0.0]);
    let config = "scale = 1e-3\n[[region]]\nname = 'foil'\nat = [100.5, 50]\ndiffusion = 1e-3\n[[boundary]]\nwhere = true\nneumann = 0\n\
                  [[boundary]]\nname = 'Wärme'\ndirichlet = 293.15\n[[boundary]]\nname = 'Kälte'\ndirichlet = 273.15\n";
    let case = case(file(&[("HEADER", "9 $INSUNITS 70 4"), ("ENTITIES", &(wall + &faces))]), config);
    assert_near(fluxes(&case.solve_on(2, &[]))[1], 2.0 / 1.299, 1e-8);
    assert_near(fluxes(&case.solve(&["interface=[{sides='foil:rim.2',conductance=2}]"]))[1], 2.0 / 1.799, 1e-8);
    assert!(case.run(0, &["check", "run.toml"]).stderr.contains("is in millimetres, and is scaled to metres"));
    // One line runs along all three regions.
    assert_near(fluxes(&case.solve(&["boundary=[{near=[0.05, -1],neumann=1}]"]))[0], 0.3, 1e-8);
}

#[test]
fn regions_may_be_extruded_to_their_own_heights() {
    let drawing = entities(&(rectangle("0", [0.0, 0.0, 4.0, 4.0]) + &circle("0", [2.0, 2.0, 1.0])));
    let config = "extrude = [0, 1]\n[[region]]\nname = 'pin'\nat = [2, 2]\nextrude = [0, 3]\n[mesh]\nelements = 4\n[problem]\nexact = 'x + y + z'\n\
                  [[boundary]]\nwhere = true\nneumann = 'exact'\n[[boundary]]\nsides = 'pin:w1'\ndirichlet = 'exact'";
    let summary = case(drawing, config).solve(&[]);
    assert_near(number(&summary, "measure"), 16.0 + 2.0 * PI, 1e-8);
    assert!(number(&summary, "error.h1") < 1e-5);
    assert_quiet(&summary);
}

#[test]
fn sloppy_curves_make_the_regions_that_were_meant() {
    let sides = [[0.0, 0.0, 4.0, 1e-6], [4.0, -1e-6, 4.0, 2.0], [4.000_01, 2.0, 0.0, 2.0], [0.0, 2.0, 0.0, 0.0]];
    let outline: String = sides.iter().map(|&ends| line("0", ends)).collect();
    let doubled = line("0", [3.0, 2.0, 1.0, 2.0]) + &line("0", sides[0]) + &line("0", [1.0, 1.0, 1.0, 1.0]);
    let crossing = line("0", [0.0, 0.0, 4.0, 2.0]) + &line("0", [0.0, 2.0, 4.0, 0.0]);
    let layout = case(entities(&(outline + &doubled + &crossing + "0 TEXT 1 note 0 HATCH 2 SOLID")), "").check(&[]);
    assert_regions(&layout, &[(2.0, false); 4]);
    assert!(number(&layout, "max_gap") < 1e-12);
    assert_quiet(&layout);
}

#[test]
fn what_may_be_missing_is_warned_of() {
    let short = rectangle("0", [0.0, 0.0, 4.0, 2.0])
        + &line("0", [1.0, 0.0, 1.0, 1.99])
        + "0 REGION 8 0 0 3DFACE 8 0 0 3DFACE 8 0";
    let layout = case(entities(&short), "").check(&[]);
    assert_regions(&layout, &[(8.0, false)]);
    assert_warns(&layout, &["part.dxf, line 28", "loose end at (1.0, 1.99), 1.00e-2 from the next curve"]);
    assert_warns(&layout, &["2 3DFACE, 1 REGION"]);
    let tables = ("TABLES", "0 TABLE 2 LAYER 0 LAYER 2 Off 70 0 62 -7 0 LAYER 2 Frozen 70 1 62 7 0 ENDTAB");
    let hidden = circle("OFF", [0.0, 0.0, 2.0]) + &circle("Frozen", [0.0, 0.0, 1.0]);
    let shown = circle("0", [0.0, 0.0, 3.0]) + "0 CIRCLE 67 1 10 0 20 0 40 9 ";
    assert_regions(&case(file(&[tables, ("ENTITIES", &(shown + &hidden))]), "").check(&[]), &[(9.0 * PI, false)]);
    assert_warns(&case(file(&[tables, ("ENTITIES", &hidden)]), "").check(&[]), &["hidden layers"]);
}

#[test]
fn a_bad_drawing_is_refused_with_its_place() {
    let square = rectangle("0", [0.0, 0.0, 4.0, 4.0]);
    let whole = entities(&square);
    let blocks =
        |inner: &str, outer: &str| file(&[("BLOCKS", &format!("0 BLOCK 2 B {inner} 0 ENDBLK")), ("ENTITIES", outer)]);
    let grid: String =
        (0..800).map(f64::from).map(|at| line("0", [0.0, at, 800.0, at]) + &line("0", [at, 0.0, at, 800.0])).collect();
    for (drawing, more, words) in [
        (whole.replace("70\n1", "70\n0"), "", &["line 6", "no loop is closed", "loose end at (0.0, "][..]),
        (
            entities(&(square.clone() + "0 LINE 10 0 20 0 11 1 21 1 31 0.5")),
            "",
            &["line 28", "reaches z = 0.5", "must be flat"],
        ),
        (entities("0 CIRCLE 10 0 20 0 40 1 210 1 220 0 230 1"), "", &["must be flat"]),
        (whole.replacen("20\n4", "20\n4,5", 1), "", &["line 22", "`4,5`", "with a point"]),
        (whole.replacen("20\n4", "20\nnan", 1), "", &["line 22", "`nan`"]),
        (whole.replacen("20\n4\n", "20\n", 1), "", &["part.dxf"]),
        (whole[..whole.len() - 20].into(), "", &["cut short"]),
        (entities("0 CIRCLE 10 0 20 0"), "", &["line 6", "lacks its group 40"]),
        (entities("0 SPLINE 71 3 11 0 21 0 11 1 21 1 11 2 21 0"), "", &["no control points"]),
        (entities("0 SPLINE 71 1 40 0 40 0 40 1 40 1 10 0 20 0"), "", &["knots call for 2"]),
        (entities("0 TEXT 1 note 0 3DSOLID"), "", &["no line, arc", "1 3DSOLID"]),
        (entities("0 INSERT 2 B"), "", &["`B`, which the file does not hold"]),
        (blocks("0 INSERT 2 B", "0 INSERT 2 b"), "", &["limit of 32 blocks"]),
        (blocks("", "0 INSERT 2 B 70 30000 71 30000"), "", &["limit of 1000000 entities"]),
        (blocks(&square, "0 INSERT 2 B 70 100 71 100 44 5 45 5"), "", &["limit of 20000 curves"]),
        (entities(&grid), "", &["limit of 100000 edges"]),
        (whole.clone(), "layers = 'SEAL'", &["nothing is drawn on a layer `SEAL`", "`0`"]),
        (whole.clone(), "[[region]]\nat = [0.002, 5]", &["line 4", "lies in no region"]),
        (whole.clone(), "[[region]]\nat = [0, 1]", &["lies on an edge"]),
        (whole.clone(), "[[region]]\nat = [1, 1]\n[[region]]\nat = [2, 2]", &["`[[region]]` 1 has too"]),
        (whole.clone(), "[[region]]\nat = [1, 1]\nvoid = true", &["all its regions are void"]),
        (whole.clone(), "[[region]]\nat = [1, 1]\nvoid = true\ndiffusion = 2", &["together with `void`"]),
    ] {
        assert_fails(&case(drawing, more).run(0, &["check", "run.toml"]), 2, words);
    }
}

#[test]
fn a_region_names_its_part_where_two_drawings_cover_its_point() {
    let case = case(entities(&rectangle("0", [0.0, 0.0, 1.0, 1.0])), "[[region]]\nname = 'right'\nat = [0.5, 0.5]");
    let parts = "geometry.file=[{path='part.dxf',name='a'},{path='part.dxf',name='b',translate=[1,0]}]";
    assert_fails(&case.run(0, &["check", "run.toml", "--set", parts]), 2, &["two drawings", "`part`"]);
    let layout = case.check(&[parts, "region.right.part=b"]);
    let sides = [&layout["interface_list"][0]["master"], &layout["interface_list"][0]["slave"]];
    assert!(sides.contains(&&json!("a.1:rim.2")) && sides.contains(&&json!("right:rim.4")), "{sides:?}");
}

#[test]
fn a_drawing_with_every_kind_of_curve_has_its_area() {
    let drawing = std::fs::read(repository("tests/fixtures/geometry/bracket.dxf")).unwrap();
    let layout = case(drawing, "[mesh]\nelements = 4").check(&[]);
    assert_near(number(&layout, "measure"), 660.0 + 50.0 * PI - 20.25 * PI - 4.5 * PI - 2.0 * (8.0 + PI), 1e-8);
    assert_quiet(&layout);
}

#[test]
fn a_region_that_is_moved_meets_others_where_it_then_lies() {
    let drawing = entities(&(rectangle("0", [0.0, 0.0, 3.0, 1.0]) + &line("0", [2.0, 0.0, 2.0, 1.0])));
    for entry in ["[[region]]\nat = [2.5, 0.5]", "[[patch]]\nname = 2"] {
        let ends =
            "[[boundary]]\nwhere = true\nneumann = 0\n[[boundary]]\nnear = [[-1, 0.5], [2, 0.5]]\ndirichlet = 'x'";
        let probe = "[[probe]]\nname = 'A'\nat = [-0.25, 0.5]";
        let summary = case(&drawing, &format!("{entry}\ntranslate = [-3, 0]\n{ends}\n{probe}")).solve(&[]);
        assert_near(number(&summary, "probes.A.u"), -0.25, 1e-8);
        assert_quiet(&summary);
    }
}

/// The base is split under each of its two blocks, since it has a hole there.
#[test]
fn a_contact_between_two_drawn_edges_ends_where_they_part() {
    let base = rectangle("0", [0.0, 0.0, 6.0, 1.0]) + &circle("0", [0.5, 0.5, 0.2]) + &circle("0", [5.5, 0.5, 0.2]);
    let drawing = entities(&(base + &rectangle("0", [0.0, 1.0, 2.0, 2.0]) + &rectangle("0", [2.0, 1.0, 6.0, 2.0])));
    let layout = case(drawing, "[[interface]]\nsides = ['1:rim.3', '3:rim.1']\nconductance = 1").check(&[]);
    let contacts = layout["interface_list"].as_array().unwrap().iter().filter(|pair| pair["joint"] == "contact");
    let mut sides: Vec<&str> =
        contacts.flat_map(|pair| ["master", "slave"].map(|role| pair[role].as_str().unwrap())).collect();
    sides.sort_unstable();
    assert_eq!(sides, ["1:rim.3", "3:rim.1"]);
}
