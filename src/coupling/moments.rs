//! The weights `q` with which the two-level method asks a slave side to match its masters.

use crate::geometry::SideId;
use crate::layout::Layout;
use crate::vector::{Point, indices};

/// A side gets a further piece for each length of this many times its patches' thickness.
const SLENDERNESS: f64 = 3.0;
const MOST_MOMENTS: usize = 64;

/// The constant and the side's parameters, or hat functions on several pieces where those would be too few:
/// between slender patches, which bend at little cost, and at T-junctions, which have fewer vertices to tie.
pub struct Moments {
    dimension: usize,
    pieces: [usize; 2],
}

impl Moments {
    pub fn new(layout: &Layout, id: SideId) -> Self {
        let (model, patches) = (&layout.problem.model, layout.banks[&id].neighbours.iter().chain([&id]));
        let thickness = patches.map(|id| layout.surveys[id.patch].thickness).fold(f64::INFINITY, f64::min);
        let lengths = id.side.along().map(|axis| {
            (model.piece(id.patch).extents[axis] / (SLENDERNESS * thickness), layout.shapes[id.patch][axis])
        });
        let masters = &layout.banks[&id].neighbours;
        let least = 1 + usize::from(masters.len() > 1 || layout.banks[&masters[0]].neighbours.len() > 1);
        let mut pieces = lengths.map(|(length, dofs)| ((length + 1e-6) as usize).max(least).min(dofs / 3).max(1));
        while (pieces[0] + 1) * (pieces[1] + 1) > MOST_MOMENTS {
            pieces[usize::from(pieces[1] > pieces[0])] -= 1;
        }
        Self { dimension: model.dimension - 1, pieces }
    }

    /// Each weight's values at the side's Greville nodes, which serve as its coefficients.
    pub fn at(&self, nodes: &[Point]) -> Vec<Vec<f64>> {
        let sample = |weight: &dyn Fn(&Point) -> f64| nodes.iter().map(weight).collect();
        if self.pieces == [1, 1] {
            return std::iter::once(sample(&|_| 1.0))
                .chain((0..self.dimension).map(|axis| sample(&|t| t[axis] - 0.5)))
                .collect();
        }
        let hat = |axis: usize, peak: usize, t: &Point| {
            (1.0 - (t[axis] * self.pieces[axis] as f64 - peak as f64).abs()).max(0.0)
        };
        let peaks = indices([0, 1, 2].map(|axis| if axis < self.dimension { self.pieces[axis] + 1 } else { 1 }));
        peaks.map(|peak| sample(&|t| (0..self.dimension).map(|axis| hat(axis, peak[axis], t)).product())).collect()
    }
}
