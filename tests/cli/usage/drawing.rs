//! The plot of `check`.

use crate::common::support::*;

struct Text {
    words: String,
    x: f64,
    y: f64,
}

/// Those that are no halo.
fn texts(config: &str) -> Vec<Text> {
    let case = Case::new(config);
    assert_eq!(case.run(0, &["check", "run.toml", "--plot"]).code, Some(0));
    let svg = String::from_utf8(case.read("run.svg")).unwrap();
    assert!(!svg.contains("paint-order") && !svg.contains("NaN"), "cairosvg would hide text behind its halo");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let plain = document.descendants().filter(|node| node.has_tag_name("text") && !node.has_attribute("stroke"));
    let text = |node: roxmltree::Node<'_, '_>| {
        let [x, y] = ["x", "y"].map(|name| node.attribute(name).unwrap().parse().unwrap());
        Text { words: node.text().unwrap().trim().into(), x, y }
    };
    plain.map(text).collect()
}

#[track_caller]
fn find<'a>(texts: &'a [Text], words: &str) -> &'a Text {
    texts.iter().find(|text| text.words == words).unwrap_or_else(|| panic!("no {words}"))
}

#[test]
fn the_axes_give_the_coordinates() {
    let flat = texts(&brick(&[10.0, -2.0], &[18.0, 2.0], "name = 'slab'"));
    assert!((find(&flat, "14").x - find(&flat, "slab").x).abs() <= 1.0);
    assert!((find(&flat, "0").y - find(&flat, "slab").y).abs() <= 2.0);
    assert!(
        ((find(&flat, "18").x - find(&flat, "10").x) - 2.0 * (find(&flat, "-2").y - find(&flat, "2").y)).abs() <= 2.0
    );
    find(&texts(&brick(&[0.0, 0.0, -1.0], &[1.0, 2.0, 0.5], "")), "z from -1 to 0.5");
}

#[test]
fn thin_layers_are_widened_or_named_from_the_side() {
    let layers = [("base", 0.0, 0.5), ("bond", 0.5, 0.5001), ("film", 0.5001, 0.500101)];
    let config: String =
        layers.map(|(name, from, to)| brick(&[0.0, from], &[1.0, to], &format!("name = '{name}'"))).concat();
    let flat = texts(&format!("coupling.gap = 1e-8\n{config}"));
    let heights = ["0.500101", "film", "0.5001", "bond", "base", "y, not to scale"].map(|words| find(&flat, words).y);
    assert!(heights[..5].windows(2).all(|pair| pair[1] - pair[0] > 15.0), "{heights:?}");
    let ring = |name: &str, radii: [f64; 2]| {
        format!("[[patch]]\nname = '{name}'\nsector = {{ radii = {radii:?}, angles = [0, 90] }}\n")
    };
    let round = texts(&[ring("wall", [1.0, 2.0]), ring("coat", [2.0, 2.002]), ring("paint", [2.002, 2.003])].concat());
    assert!((find(&round, "coat").y - find(&round, "paint").y).abs() > 15.0 && find(&round, "coat").x > 1000.0);
}
