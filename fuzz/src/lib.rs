//! The parsers, compiled from the crate's own sources: they are private there, and need neither MPI nor HDF5.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../src/base"]
mod base {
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
    pub mod build;
    pub mod model {
        pub mod side;
    }
    pub mod read;

    pub use build::affine::Affine;
    pub use model::side::{Side, SideId};
}

use base::{simd, text};
use formula::{Formula, Graph, Program};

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
    let read = text::unpacked("input", input.to_vec(), 1 << 20).and_then(|bytes| geometry::read::parse("input", bytes));
    let Ok(imported) = read else { return };
    for patch in &imported.patches {
        patch.locate([0.0, 0.4, 1.0]);
    }
    let named = imported.boundaries.iter().flat_map(|boundary| &boundary.sides);
    for id in named.chain(imported.interfaces.iter().flat_map(|interface| &interface.sides)) {
        id.side.extract(&imported.patches[id.patch]);
    }
}
