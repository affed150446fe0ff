//! IGES as other CAD programs than Open CASCADE write it, and what cannot be read of it.

use crate::common::support::*;
use crate::geometry::files::{case, fixture};
use std::f64::consts::PI;

const GLOBAL: &str = "1H,,1H;,6Ha,b;c ,,,,32,38,6,308,15,,1.,6,1HM,1,1.,,1.D-6;";
const PLANE: &str = "108,0,0,1,0,0,0,0,0,0";
/// The rectangle [0, 4] × [0, 2], with the parameters [0, 1] × [1, 3].
const RECTANGLE: &str = "128,1,1,1,1,0,0,1,0,0,0,0,1,1,1,1,3,3,1,1,1,1,0,0,0,4,0,0,0,2,0,4,2,0,0,1,1,3";
/// A quarter of a cylinder of radius 1 and height 2.
const SHELL: &str = "128,2,1,2,1,0,0,0,0,0,0,0,0,1,1,1,0,0,1,1,1,.70710678119,1,1,.70710678119,1,\
                     1,0,0,1,1,0,0,1,0,1,0,2,1,1,2,0,1,2,0,1,0,1";

/// The entities have the pointers 1, 3, 5, … Each may begin with `hidden `, `moved POINTER ` or `form FORM `.
pub fn file(entities: &[&str]) -> String {
    let (mut directory, mut parameters) = (Vec::new(), Vec::new());
    for (index, entity) in entities.iter().enumerate() {
        let words: Vec<&str> = entity.split(' ').collect();
        let transform = if words[0] == "moved" { words[1] } else { "" };
        let status = if words[0] == "hidden" { "01000000" } else { "00000000" };
        let record = format!("{};", words[words.len() - 1]);
        let kind = record.split([',', ';']).next().unwrap();
        directory.push(format!("{kind:>8}{:8}{:32}{transform:>8}{:8}{status}", parameters.len() + 1, "", ""));
        directory.push(format!("{kind:>8}{:24}{:>8}", "", if words[0] == "form" { words[1] } else { "" }));
        let mut lines = vec![String::new()];
        for field in record.split_inclusive(',') {
            // A comma may stray into column 65.
            if lines[lines.len() - 1].len() + field.len() > 65 {
                lines.push(String::new());
            }
            lines.last_mut().unwrap().push_str(field);
        }
        parameters.extend(lines.iter().map(|line| format!("{line:65}{:7}", 2 * index + 1)));
    }
    let mut text = String::new();
    let [start, global] = ["", GLOBAL].map(|line| vec![line.to_string()]);
    for (letter, lines) in [('S', &start), ('G', &global), ('D', &directory), ('P', &parameters), ('T', &start)] {
        for (index, line) in lines.iter().enumerate() {
            text += &format!("{line:72}{letter}{:7}\n", index + 1);
        }
    }
    text
}

/// A face on a surface, whose rim is a chain of curves in space or in the surface's parameters.
fn face(surface: &str, is_in_space: bool, curves: &[String]) -> String {
    let pointers: Vec<String> = (0..curves.len()).map(|index| (9 + 2 * index).to_string()).collect();
    let chain = format!("102,{},{}", curves.len(), pointers.join(","));
    let rim = if is_in_space { "142,0,3,0,7,2" } else { "142,0,3,7,0,1" };
    file(
        &["144,3,1,0,5", surface, rim, &chain].into_iter().chain(curves.iter().map(String::as_str)).collect::<Vec<_>>(),
    )
}

fn polygon(corners: &[[f64; 2]]) -> Vec<String> {
    let line = |(from, to): (&[f64; 2], &[f64; 2])| format!("110,{},{},0,{},{},0", from[0], from[1], to[0], to[1]);
    corners.iter().zip(corners.iter().cycle().skip(1)).map(line).collect()
}

fn curves(records: &[&str]) -> Vec<String> {
    records.iter().map(|record| record.to_string()).collect()
}

#[test]
fn faces_have_their_exact_area_and_converge() {
    let shell_rim = curves(&["100,0,0,0,1,0,0,1", "110,0,1,0,0,1,2", "100,2,0,0,1,0,0,1", "110,1,0,2,1,0,0"]);
    let ring_rim = curves(&["110,1,0,0,2,0,0", "100,0,0,0,2,0,-2,0", "110,-2,0,0,-1,0,0", "100,0,0,0,1,0,-1,0"]);
    // Its weights differ at the ends.
    let uneven_arc = "126,2,2,1,0,0,0,0,0,0,1,1,1,1,1.41421356237,4,1,0,0,1,1,0,0,1,0,0,1";
    let one_polyline = "126,4,1,1,1,1,0,0,0,1,2,3,4,4,1,1,1,1,1,0,0,0,2,0,0,3,1,0,0,1,0,0,0,0,0,4";
    let ellipse = curves(&["110,0,0,0,2,0,0", "104,1,0,4,0,0,-4,0,2,0,0,1", "110,0,1,0,0,0,0"]);
    let unclamped = "128,2,1,2,1,0,0,1,0,0,0,1,2,3,4,5,0,0,1,1,1,1,1,1,1,1,0,0,0,1,0,0,2,0,0,0,3,0,1,3,0,2,3,0,0,0,0,0";
    for (index, (text, area)) in [
        (file(&[RECTANGLE]), 8.0),
        (file(&[&RECTANGLE.replace("4,2,0,0,1,1,3", "4,2,0,2.5D-1,1,1,2")]), 3.0),
        (file(&[unclamped]), 3.0),
        (file(&["144,3,0,0,0", SHELL]), PI),
        (face(SHELL, true, &shell_rim), PI),
        (face(SHELL, false, &polygon(&[[0.0, 0.25], [0.5, 0.25], [0.5, 1.0], [0.0, 1.0]])), 0.375 * PI),
        (face(RECTANGLE, false, &polygon(&[[0.0, 1.0], [1.0, 1.0], [0.5, 3.0], [0.0, 2.0]])), 5.0),
        (face(RECTANGLE, true, &polygon(&[[0.0, 0.0], [4.0, 0.0], [0.0, 2.0]])), 4.0),
        (face("190,0,0", true, &polygon(&[[0.0, 0.0], [0.7, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 2.0]])), 3.0),
        (face(PLANE, true, &ring_rim), 1.5 * PI),
        (face(PLANE, true, &curves(&["110,0,0,0,1,0,0", uneven_arc, "110,0,1,0,0,0,0"])), PI / 4.0),
        (face(PLANE, true, &curves(&[one_polyline])), 2.5),
        (face(PLANE, true, &ellipse), PI / 2.0),
    ]
    .into_iter()
    .enumerate()
    {
        let case = case(text);
        let layout = case.check(&[]);
        assert!((number(&layout, "measure") / area - 1.0).abs() < 1e-7, "{index}: {}", layout["measure"]);
        assert_quiet(&layout);
        let rate = case.rate([12, 24], &[]);
        assert!(rate > 2.7, "{index}: {rate}");
    }
}

#[test]
fn transforms_chain_from_the_entity_outwards() {
    let [turn, shift, stretch] = ["0,-1,0,0,1,0,0,0,0,0,1,0", "1,0,0,10,0,1,0,0,0,0,1,0", "1,0,0,0,0,3,0,1,0,0,1,0"];
    let entities = [
        "moved 9 144,3,0,0,0".into(),
        format!("moved 5 {RECTANGLE}"),
        format!("moved 7 124,{turn}"),
        format!("124,{shift}"),
        format!("124,{stretch}"),
    ];
    let summary = case(file(&entities.each_ref().map(String::as_str))).solve(&["integral=[{of='x'},{of='y'}]"]);
    // The centre (2, 1) goes to (−1, 2), then to (9, 2), and then to (9, 7).
    for (name, mean) in [("1", 9.0), ("2", 7.0)] {
        assert_near(number(&summary["integrals"], name), 24.0 * mean, 1e-12);
    }
}

#[test]
fn the_unit_is_said_and_kept_and_what_is_left_out_is_said_too() {
    let output = case(fixture("ring.igs")).run(0, &["check", "run.toml"]);
    assert!(output.stderr.contains("shape is in millimetres, and stays so; `scale = 1e-3`"), "{}", output.stderr);
    let layout = case(file(&[RECTANGLE, &format!("hidden {SHELL}")])).check(&[]);
    assert_eq!(layout["patches"], 1);
    assert_warns(&layout, &["1 hidden shape"]);
    let other_marks = case(file(&[RECTANGLE]).replace(',', "/").replace(';', "#"));
    assert_near(number(&other_marks.check(&[]), "measure"), 8.0, 1e-12);
}

#[test]
fn a_flat_face_that_is_no_single_patch_is_split() {
    let pentagon = [[0.0, 0.0], [2.0, 0.0], [3.0, 1.0], [1.0, 2.0], [-1.0, 1.0]];
    let upright = curves(&[
        "110,0,0,0,2,0,0",
        "110,2,0,0,2,1,1",
        "110,2,1,1,1,0.5,0.5",
        "110,1,0.5,0.5,0,1,1",
        "110,0,1,1,0,0,0",
    ]);
    for (text, area) in [
        (String::from_utf8(fixture("plate-with-hole.igs")).unwrap(), 4.0 - 0.25 * PI),
        (face(PLANE, true, &polygon(&pentagon)), 5.0),
        (face(PLANE, true, &curves(&["100,0,0,0,1,0,1,0"])), PI),
        (face(PLANE, true, &polygon(&[[0.0, 0.0], [3.0, 0.0], [1.0, 1.0], [0.0, 3.0]])), 3.0),
        (face(PLANE, true, &upright), 1.5 * 2_f64.sqrt()),
    ] {
        // The hole of the first is a polynomial spline, by which its writer has approximated a circle.
        let (digits, case) = (if text.contains("126,21,6") { 2e-7 } else { 1e-8 }, case(text));
        let layout = case.check(&[]);
        assert_eq!(layout["region_list"][0]["region"], "1");
        assert_near(layout["region_list"][0]["area"].as_f64().unwrap(), area, digits);
        assert_near(number(&layout, "measure"), area, digits);
        assert!(case.rate([8, 16], &[]) > 2.7);
    }
}

#[test]
fn what_cannot_be_patches_is_refused_with_its_place_and_a_remedy() {
    let pentagon = [[0.0, 0.0], [2.0, 0.0], [3.0, 1.0], [1.0, 2.0], [-1.0, 1.0]];
    let mut open = polygon(&pentagon[..4]);
    open[3] = "110,1,2,0,0,0.01,0".into();
    for (text, words) in [
        (
            face(PLANE, true, &polygon(&[[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]])),
            &["face 1 ", "crosses itself at (1.0, 1.0)"][..],
        ),
        (face(PLANE, true, &open), &["gap of 1.00e-2", "(0.0, 0.01, 0.0)"]),
        (face(SHELL, true, &polygon(&pentagon)), &["face 1 ", "leaves its surface"]),
        (face("140,0,0,1,1,3", true, &polygon(&pentagon)), &["offset surface", "B-splines (128)"]),
        (face(PLANE, true, &curves(&["112,3"])), &["entity 9 of type 112", "B-splines (126)"]),
        (file(&[RECTANGLE, "118,0,0"]), &["line 9:", "first curve is missing"]),
        (file(&[RECTANGLE, "150,1,1,1"]), &["solid of primitives", "(186)"]),
        (file(&[RECTANGLE, "412,1"]), &["instance", "one by one"]),
        (file(&[RECTANGLE, "308,0,1Ha,2,1,5", "408,3", "408,3"]), &["entity 5 ", "a part of itself"]),
        (file(&["110,0,0,0,1,0,0"]), &["no loop is closed"]),
        (file(&["116,0,0,0"]), &["no visible face, solid or curve"]),
    ] {
        assert_fails(&case(text).run(0, &["check", "run.toml"]), 2, words);
    }
}

#[test]
fn damage_and_excess_are_refused_with_their_line() {
    let doubling: Vec<String> = (0..40).map(|level| format!("102,2,{0},{0}", 9 + 2 * level)).collect();
    let mut doubling = [curves(&["144,3,1,0,5", PLANE, "142,0,3,0,7,2"]), doubling].concat();
    doubling.push("110,0,0,0,1,0,0".into());
    let long_side = |ends: [[usize; 2]; 2]| {
        let knots: String = (0..=1500).map(|knot| format!(",{knot}")).collect();
        let at = |step: usize, axis: usize| ends[0][axis] * (1500 - step) + ends[1][axis] * step;
        let points: String = (0..=1500).map(|step| format!(",{},{},0", at(step, 0), at(step, 1))).collect();
        format!("126,1500,1,1,0,1,0,0{knots},1500{}{points}", ",1".repeat(1501))
    };
    let long_sides = [[[0, 0], [1, 0]], [[1, 0], [1, 1]], [[1, 1], [0, 1]], [[0, 1], [0, 0]]].map(long_side);
    // One Coons patch of these straight sides would pass the limit on control points, but their face can be split.
    assert_near(number(&case(face(PLANE, true, &long_sides)).check(&[]), "measure"), 1500.0 * 1500.0, 1e-12);
    let whole = file(&[RECTANGLE]);
    for (text, words) in [
        (file(&doubling.iter().map(String::as_str).collect::<Vec<_>>()), &["limit is 64 readings"][..]),
        (face(PLANE, true, &curves(&["102,1,7"])), &["limit is 64 composite curves"]),
        (file(&[&format!("moved 3 {RECTANGLE}"), "moved 3 124,1,0,0,0,0,1,0,0,0,0,1,0"]), &["chain of 64"]),
        (file(&[&format!("128,1,1,26{}", ",1".repeat(40))]), &["line 6:", "degree must be from 1 to 25"]),
        (file(&[&RECTANGLE.replacen("128,1,", "128,999999999,", 1)]), &["line 6:", "ends where a knot"]),
        (file(&[&RECTANGLE.replace("4,2,0", "4e31,2,0")]), &["line 6:", "below 1e30"]),
        (file(&[&RECTANGLE.replace("4,2,0", "four,2,0")]), &["line 6:", "`four`"]),
        (file(&["144,5,0,0,0", RECTANGLE]), &["no entity 5"]),
        (whole[..whole.len() - 81].into(), &["line 6:", "cut short"]),
        (whole[..whole.len() - 100].into(), &["line 6:", "cut short"]),
        (whole.repeat(2), &["line 8:", "second file"]),
        (whole.replacen("S      1", "C      1", 1), &["line 1:", "compressed"]),
    ] {
        assert_fails(&case(text).run(0, &["check", "run.toml"]), 2, words);
    }
}

#[test]
fn the_quirks_of_real_writers_give_the_right_area() {
    let unnumbered = file(&[RECTANGLE]).replace(&format!("{:72}T      1", ""), &format!("{:72}T", "S      1G      1"));
    assert_near(number(&case(unnumbered).check(&[]), "measure"), 8.0, 1e-12);
    // The arch z = x (3 − x) / 4.5 has this length.
    let arch = 2.25 * (2.0 / 3.0 * 13f64.sqrt() / 3.0 + (2f64 / 3.0).asinh());
    for (name, area, said) in [
        ("surface-of-a-curve", 1.0, ""),
        ("unplaced-block", 1.0, "leaves out 1 shape that"),
        ("construction-surface", 1.0, "leaves out 1 shape that"),
        ("nrb2iges-knots-0-4", 1.0, "only a part of it is read"),
        ("prefers-parameters", 2.0 + 0.8 / 3.0, ""),
        ("solidworks-edge-off", 3.0 * arch, ""),
        ("unused-pcurve-106", 2.0, ""),
        ("defaulted-tail", 2.0, ""),
        ("hidden-solid", 1.0, "1 hidden shape"),
        ("hidden-ruled", 1.0, "1 hidden shape"),
        ("model-scale", 1.0, "`scale = 8e-3` would give metres"),
    ] {
        let case = case(fault(&format!("{name}.igs")));
        assert_near(number(&case.check(&[]), "measure"), area, 1e-7);
        let messages = case.run(0, &["check", "run.toml"]).stderr;
        assert!(messages.contains(said) && (!said.is_empty() || !messages.contains("warning")), "{name}: {messages}");
    }
}

#[test]
fn swept_surfaces_and_instances_have_their_area() {
    let (axis, generatrix, quarter) = ("110,0,0,0,0,0,1", "110,1,0,0,2,0,1", "100,0,0,0,1,0,0,1");
    let skew = "126,2,2,1,0,1,0,0,0,0,1,1,1,1,1,1,0,2,0,0.2,2,0,3,2,0,0,1";
    for (entities, area) in [
        (&[axis, generatrix, "120,1,3,0.5,2"][..], 1.5 * 1.5 * 2f64.sqrt()),
        (&[quarter, "122,1,1,0,3"], 1.5 * PI),
        (&[quarter, "100,1,0,0,2,0,0,2", "118,1,3,0,0"], 0.75 * PI * 2f64.sqrt()),
        (&["110,1,0,0,0,0,0", skew, "118,1,3,1,0"], 4.0),
        (&[RECTANGLE, "308,0,3Ha,b,1,1", "408,3,0,0,0", "408,3,4,0,0,0.5"], 10.0),
        (&[RECTANGLE, "143,0,1,1,5", "141,0,1,1,1,7,1,0", "form 63 106,1,4,0,0,0,4,0,0,2,0,0"], 4.0),
    ] {
        assert_near(number(&case(file(entities)).check(&[]), "measure"), area, 1e-6);
    }
}

#[test]
fn curves_alone_are_a_drawing() {
    let mut entities = polygon(&[[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]);
    entities.push("100,0,2,1.5,3,1.5,3,1.5".into());
    let case = case(file(&entities.iter().map(String::as_str).collect::<Vec<_>>()));
    assert_near(number(&case.check(&[]), "measure"), 12.0 - PI, 1e-9);
    assert_near(number(&case.check(&["geometry.fill=all"]), "measure"), 12.0, 1e-9);
}

#[test]
fn a_solid_with_its_topology_is_filled() {
    // A cylinder of radius 1 and height 2, without a seam. Its edges are the two circles.
    let cylinder = file(&[
        "186,3,1,0",
        "514,3,5,1,7,0,9,1",
        "510,11,2,0,15,17",
        "510,13,1,1,15",
        "510,13,1,1,19",
        "192,21,23,1",
        "190,21,23",
        "508,1,0,25,1,1,0",
        "508,1,0,25,2,0,0",
        "508,1,0,25,2,1,0",
        "116,0,0,0",
        "123,0,0,1",
        "504,2,27,31,1,31,1,29,31,2,31,2",
        "100,0,0,0,1,0,1,0",
        "100,2,0,0,1,0,1,0",
        "502,2,1,0,0,1,0,2",
    ]);
    assert_near(number(&case(&cylinder).check(&[]), "measure"), 2.0 * PI, 1e-7);
    assert_near(number(&case(&cylinder).check(&["geometry.skin=true"]), "measure"), 6.0 * PI, 1e-7);
}

#[test]
fn a_spline_of_too_high_a_degree_is_fitted() {
    // The control points of y = x¹⁴ are all zero but the last.
    let points: String =
        (0..=14).map(|index| format!(",{},{},0", f64::from(index) / 14.0, u8::from(index == 14))).collect();
    let power = format!("126,14,14,1,0,1,0{}{}{}{points},0,1", ",0".repeat(15), ",1".repeat(15), ",1".repeat(15));
    let layout = case(face(PLANE, true, &curves(&[&power, "110,1,1,0,0,1,0", "110,0,1,0,0,0,0"]))).check(&[]);
    assert_near(number(&layout, "measure"), 14.0 / 15.0, 1e-7);
}

#[test]
fn edges_that_miss_their_surface_are_warned_of() {
    let rim = |radius: f64| {
        let slant =
            format!("126,2,2,0,0,0,0,0,0,0,1,1,1,1,.70710678119,1,0,{radius},0,{radius},{radius},1,{radius},0,2,0,1");
        [format!("100,0,0,0,{radius},0,0,{radius}"), slant, format!("110,{radius},0,2,{radius},0,0")]
    };
    let exact = case(face(SHELL, true, &rim(1.0))).check(&[]);
    // The upper edge is where the plane z = x − y + 1 cuts the cylinder.
    assert_near(number(&exact, "measure"), PI / 2.0, 1e-5);
    assert_quiet(&exact);
    // The edges stand 2e-3 off the surface, and the corners of the patches a little further from theirs.
    let warning =
        assert_warns(&case(face(SHELL, true, &rim(1.002))).check(&[]), &["face 1 (entity 1", "misses its own edges"]);
    let miss: f64 = warning.split("up to ").nth(1).unwrap()[..7].parse().unwrap();
    assert!((2e-3..3e-3).contains(&miss), "{warning}");
}

#[test]
fn a_doubtful_range_is_warned_of_wherever_it_bounds_a_face() {
    // The knots of this 4 × 1 rectangle go to 4, and its stated range to 1.
    let cut = "128,1,1,1,1,0,0,1,0,0,0,0,4,4,0,0,1,1,1,1,1,1,0,0,0,4,0,0,0,1,0,4,1,0,0,1,0,1";
    let with_rim = face(cut, false, &polygon(&[[0.0, 0.0], [0.5, 0.0], [0.5, 1.0], [0.0, 1.0]]));
    for (text, area, is_warned_of) in [(file(&["144,3,0,0,0", cut]), 1.0, true), (with_rim, 0.5, false)] {
        let layout = case(text).check(&[]);
        assert_near(number(&layout, "measure"), area, 1e-12);
        assert_eq!(layout["warnings"].to_string().contains("only a part of it is read"), is_warned_of);
    }
}

#[test]
fn a_face_without_area_is_no_solid() {
    let line = "128,1,1,1,1,0,0,1,0,0,0,0,1,1,0,0,1,1,1,1,1,1,1,0,0,1,0,0,1,1,0,1,1,0,0,1,0,1";
    let output = case(file(&[line])).run(0, &["check", "run.toml", "--set", "geometry.solid=true"]);
    assert_fails(&output, 2, &["solid `1`", "it encloses nothing"]);
}

/// A huge weight draws nearly all of this outline into one point.
#[test]
fn a_tangled_outline_is_refused() {
    let surface = "128,1,1,1,1,0,0,1,0,0,0,0,1,1,0,0,1,17,1,1,1,1e29,0,0,0,4,0,0,0,2,0,4,2,0,0,1,0,1";
    let bulge = "126,2,2,0,0,1,0,0,0,0,1,1,1,1,1,1,0.5,0,0,0.7,0.25,0,0.5,0.5,0,0,1";
    let rim = curves(&["110,0,0,0,0.5,0,0", bulge, "110,0.5,0.5,0,0,0.5,0", "110,0,0.5,0,0,0,0"]);
    assert_fails(&case(face(surface, false, &rim)).run(0, &["check", "run.toml"]), 2, &["face 1", "are tangled"]);
}
