//! The parsers, compiled from the crate's own sources: they are private there, and need neither MPI nor HDF5.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/formula/mod.rs"]
mod formula;
#[path = "../../src/lanes.rs"]
mod lanes;
#[path = "../../src/limits.rs"]
mod limits;
#[path = "../../src/spline/mod.rs"]
mod spline;
#[path = "../../src/text.rs"]
mod text;
#[path = "../../src/vector.rs"]
mod vector;
#[path = "../../src/geometry"]
mod geometry {
    pub mod affine;
    pub mod coons;
    pub mod read;
    pub mod shapes;
    pub mod side;

    pub use affine::Affine;
    pub use side::{Side, SideId};
}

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
            Program::new([&formula, &graph.export(curvature)]).evaluator().evaluate(&[[lanes::Lanes::ONE; 3]]);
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
