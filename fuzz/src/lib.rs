//! The parsers, compiled from the crate's own sources: they are private there, and need neither MPI nor HDF5.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../src/base"]
mod base {
    pub mod bisection;
    pub mod error;
    pub mod limits;
    pub mod simd;
    pub mod text;
    pub mod vector;
}
#[path = "../../src/formula/mod.rs"]
mod formula;
#[path = "../../src/spline/mod.rs"]
mod spline;
#[path = "../../src/geometry"]
mod geometry {
    pub mod adjacency {
        pub mod disjoint_sets;
    }
    pub mod build;
    pub mod cad;
    pub mod drawing;
    pub mod model {
        pub mod side;
    }
    pub mod read;

    pub use adjacency::disjoint_sets::DisjointSets;
    pub use build::affine::Affine;
    pub use model::side::{Side, SideId};
}

use base::{simd, text};
use formula::{Formula, Graph, Program};
use geometry::cad::{Content, Settings};
use geometry::drawing::{Drawing, Loop, Vertex, arrange_outline};

/// Parses, differentiates twice and evaluates, as deriving a source does.
pub fn formula(input: &str) {
    match formula::parse(input, &|name| ["x", "y", "z"].iter().position(|known| *known == name).map(Formula::variable)) {
        Err(error) => drop(text::pointer(input, error.offset)),
        Ok(formula) => {
            let mut graph = Graph::default();
            let term = graph.import(&formula);
            let slope = graph.derivative(term, 0);
            let curvature = graph.derivative(slope, 1);
            formula.evaluate([0.3, -2.0, 0.0]);
            Program::new([&formula, &graph.export(curvature)]).evaluator().evaluate(&[[simd::Lanes::ONE; 3]]);
        }
    }
}

/// Reads a file of any format, and uses what it accepts.
pub fn geometry(input: &[u8]) {
    let settings = Settings { takes_skins: input.len() % 3 == 1, fills_loose_faces: input.len() % 3 == 2, degree: 3 };
    let read = text::unpacked("input", input.to_vec(), 1 << 20).and_then(|bytes| geometry::read::parse("input", bytes, None, settings));
    let Ok(imported) = read else { return };
    for patch in &imported.patches {
        patch.locate([0.0, 0.4, 1.0]);
    }
    for item in imported.cad.iter().flat_map(|model| &model.items) {
        let patches = match &item.content {
            Content::Patch(patch) => vec![patch],
            Content::Region(own) => own.region.patches.iter().map(|generated| &generated.patch).collect(),
        };
        assert!(!patches.is_empty() && !item.gap.is_nan());
        for patch in patches {
            patch.locate([0.0, 0.4, 1.0]);
        }
    }
    // The splitter has a target of its own, so only small drawings are split here.
    if let Some(drawing) = imported.drawing.as_ref().filter(|drawing| drawing.arrangement.edges.len() < 40) {
        split(drawing, &vec![true; drawing.arrangement.faces.len()]);
    }
    let named = imported.boundaries.iter().flat_map(|boundary| &boundary.sides);
    for id in named.chain(imported.interfaces.iter().flat_map(|interface| &interface.sides)) {
        id.side.extract(&imported.patches[id.patch]);
    }
}

/// Splits the filled faces of a drawing. Whatever is accepted must have the area of its face.
fn split(drawing: &Drawing, is_filled: &[bool]) {
    for face in (0..is_filled.len()).filter(|&face| is_filled[face]) {
        let Ok(region) = drawing.split(&[face], is_filled, 1000) else { continue };
        let mut area = 0.0;
        for patch in region.patches.iter().map(|generated| &generated.patch) {
            let [us, vs] = [0, 1].map(|axis| spline::Rule::gauss(&patch.knots[axis], 9));
            for (&u, along_u) in us.points.iter().zip(&us.weights) {
                for (&v, along_v) in vs.points.iter().zip(&vs.weights) {
                    let [first, second, _] = patch.locate([u, v, 0.5]).tangents;
                    let jacobian = base::vector::cross(first, second)[2];
                    assert!(jacobian > 0.0, "a patch folds at {:?}", patch.point([u, v, 0.5]));
                    area += along_u * along_v * jacobian;
                }
            }
        }
        let own = &drawing.arrangement.faces[face];
        let slack = 1e-3 * own.area + drawing.arrangement.tolerance * own.bounds.diagonal();
        assert!((area - own.area).abs() <= slack, "the patches have the area {area}, and their face {}", own.area);
    }
}

/// Makes an outline of the bytes, and splits it. Its points lie on a coarse grid, where curves often touch.
pub fn outline(input: &[u8]) {
    let mut loops = Vec::new();
    for bytes in input.split(|&byte| byte == u8::MAX).take(8) {
        let point = |bytes: &[u8]| [f64::from(bytes[0] & 31), f64::from(bytes[1] & 31), 0.0];
        let nudge = |byte: u8| [0.0, 0.0, 0.0, 0.5, 1e-2, 1e-4, 1e-6, 1e-9][usize::from(byte >> 5)];
        let vertex = |bytes: &[u8]| Vertex {
            point: base::vector::add(point(bytes), [nudge(bytes[0]), nudge(bytes[1]), 0.0]),
            through: (bytes[2] > 191).then(|| point(&bytes[2..])),
            fillet: if bytes[2] < 64 { f64::from(bytes[3] & 7) * nudge(bytes[3]).sqrt() } else { 0.0 },
        };
        match bytes {
            [_, _, size] => loops.push(Loop::Circle { centre: point(bytes), radius: f64::from(size & 15) + nudge(*size) + 1e-12 }),
            _ if bytes.len() >= 8 => loops.push(Loop::Polygon(bytes.chunks_exact(4).map(vertex).collect())),
            _ => return,
        }
    }
    if let Ok((drawing, is_filled)) = arrange_outline(&loops) {
        split(&drawing, &is_filled);
    }
}
