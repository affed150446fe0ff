//! The selectors `near` and `near_edge`.

use crate::common::support::*;
use serde_json::Value;

fn selected(layout: &Value) -> Vec<&str> {
    let sides = layout["side_list"].as_array().unwrap().iter().filter(|side| side["selector"] != "default");
    sides.map(|side| side["side"].as_str().unwrap()).collect()
}

const PLATE: &str = "[[patch]]\nname = 'a'\noutline = { points = [[0, 0], [9, 0], [9, 1], [0, 1]], holes = [{ center = [4, 0.5], radius = 0.2 }] }\n";

#[test]
fn near_picks_the_whole_of_the_nearest_outer_side_on_any_ranks() {
    let boxes =
        brick(&[0.0, 0.0], &[2.0, 1.0], "name = 'a'\nsplit = [2, 1]") + &brick(&[2.0, 0.0], &[3.0, 1.0], "name = 'b'");
    let solid = format!("{PLATE}extrude = [0, 1]\ntranslate = [0, 0, 5]\n");
    for (model, near, expected) in [
        // The interface between the boxes is nearer, but is no outer side.
        (&*boxes, "[1.95, 0.3]", &["a.1:v0", "a.2:v0"][..]),
        (&boxes, "[[9, 0.5], [2.5, 0.9]]", &["b:u1", "b:v1"]),
        (PLATE, "[1, -3]", &["a:rim.1"]),
        (PLATE, "[4, 0.5]", &["a:hole.1"]),
        (&solid, "[[1, 0.5, 6.1], [9, 0.5, 5.5]]", &["a:rim.2", "a:w1"]),
    ] {
        let case = Case::new(format!("{model}[[boundary]]\nnear = {near}\nneumann = 1"));
        for ranks in [0, 3] {
            assert_eq!(selected(&case.json(ranks, &["check", "run.toml"], &[])), expected, "{near}");
        }
    }
    let loaded = Case::new(format!("{PLATE}[[boundary]]\nnear = [1, 0]\nneumann = 1")).solve(&[]);
    assert_near(fluxes(&loaded)[0], 9.0, 1e-9);
}

#[test]
fn near_edge_picks_a_drawn_edge_or_vertex() {
    let solid = format!("{PLATE}extrude = [0, 1]\n");
    let cube = brick(&[0.0; 3], &[1.0; 3], "name = 'a'\nsplit = [2, 1, 1]");
    for (model, near, expected) in [
        (&*solid, "[3.6, 0, 1]", &["a:rim.1:w1"][..]),
        (&solid, "[4.1, 0.5, -1]", &["a:hole.1:w0"]),
        (&solid, "[9, 1, 0.5]", &["a:rim.2:rim.3"]),
        (&cube, "[0.2, 0, 1.1]", &["a.1:v0:w1", "a.2:v0:w1"]),
        // The patches have corners nearer to this point, but the drawing has none.
        (PLATE, "[3.5, 0]", &["a:rim.1:rim.4"]),
    ] {
        let layout = Case::new(format!("{model}[[boundary]]\nnear_edge = {near}\ndirichlet = 1")).check(&[]);
        let sorted = |name: &str| std::collections::BTreeSet::from_iter(name.split(':').map(String::from));
        assert_eq!(
            Vec::from_iter(selected(&layout).into_iter().map(sorted)),
            Vec::from_iter(expected.iter().map(|name| sorted(name)))
        );
    }
}

/// Statics gives the reactions of a beam on two edges, whatever its holes.
#[test]
fn two_edges_support_a_beam() {
    let config = format!(
        "{PLATE}extrude = [0, 1]\nelements = 2\n[problem]\nequation = 'elasticity'\nyoung = 1e3\npoisson = 0.3\n\
         [[boundary]]\nnear_edge = [0, 0, 0.5]\ndirichlet = 0\n[[boundary]]\nnear_edge = [9, 0, 0.5]\ndirichlet = {{ y = 0 }}\n\
         [[boundary]]\nnear = [4, 1, 0.5]\nneumann = [0, '-x', 0]"
    );
    let summary = Case::new(config).solve(&[]);
    for (support, reaction) in [(0, 13.5), (1, 27.0)] {
        assert_near(numbers(&summary["boundaries"][support]["force"])[1], reaction, 1e-3);
    }
}

#[test]
fn a_point_that_decides_nothing_is_refused() {
    for (entry, words) in [
        ("near = [0, 0]\nneumann = 1", &["boundary.1.near", "equally near to `a:rim.1` and `a:rim.4`"][..]),
        ("near_edge = [-1, 0.5]\ndirichlet = 1", &["equally near to the vertices"]),
        ("near_edge = [0, 0]\nneumann = 1", &["only a Dirichlet condition"]),
        ("near = [0, 0, 0]\nneumann = 1", &["a list of 2 values"]),
        ("near = []\nneumann = 1", &["names no point"]),
    ] {
        assert_fails(&Case::new(format!("{PLATE}[[boundary]]\n{entry}")).run(2, &["run.toml"]), 2, words);
    }
}
