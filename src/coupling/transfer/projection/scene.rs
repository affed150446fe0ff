//! A side with its neighbours, as both ways of integrating see it.

use crate::assembly::{Domain, Triplets, WeightedPoint};
use crate::geometry::{Congruence, Face, Overlay, SideId, Stretch};
use crate::layout::Layout;
use crate::linalg::Sparse;
use crate::spline::Patch;
use std::collections::BTreeMap;

/// A neighbour is a side of another patch that lies on the side that integrates.
pub struct Neighbour<'a> {
    pub face: &'a Face,
    pub space: &'a Patch,
    /// A carrier needs the points of the rule, to take its boundary condition off them.
    pub is_carrier: bool,
    /// Along these stretches, the neighbour's rim follows the side's parameter lines. A neighbour that is the
    /// same NURBS as the side needs none.
    pub rims: Vec<Stretch>,
}

/// A scene is a side with all that lies on it.
pub struct Scene<'a> {
    pub domain: &'a Domain,
    pub id: SideId,
    pub face: &'a Face,
    pub space: Patch,
    pub neighbours: Vec<Neighbour<'a>>,
    /// These are the widest gap, and the distance within which a point is on a neighbour.
    pub gap: f64,
    pub tolerance: f64,
}

/// These are the results of integrating over a scene.
pub struct Integrals {
    /// The mass matrix is integrated on the same cells as Q, so that constants pass unchanged.
    pub mass: Triplets,
    /// Each neighbour has its Q, and the rule in its own parameters if it is a carrier.
    pub mixed: Vec<Triplets>,
    pub footprints: Vec<Vec<WeightedPoint>>,
}

impl<'a> Scene<'a> {
    pub fn new(layout: &'a Layout, domain: &'a Domain, id: SideId, spaces: &'a BTreeMap<SideId, Patch>) -> Self {
        let (face, bank) = (layout.model().face(id), &layout.banks[&id]);
        let tolerance = layout.coincidence.max(2.0 * bank.gap);
        let neighbour = |other: &SideId| {
            let neighbour = layout.model().face(*other);
            let is_same = bank.neighbours.len() == 1 && Congruence::of(face, neighbour).is_some();
            let rims = if is_same { Vec::new() } else { Overlay { face, neighbour, tolerance }.rims() };
            Neighbour { face: neighbour, space: &spaces[other], is_carrier: layout.is_carrier(*other), rims }
        };
        let neighbours = bank.neighbours.iter().map(neighbour).collect();
        Self { domain, id, face, space: id.side.extract(&domain.space), neighbours, gap: bank.gap, tolerance }
    }

    /// A direction has one more Gauss point than the highest degree on either side.
    pub fn gauss_points(&self) -> usize {
        let spaces = self.neighbours.iter().map(|neighbour| neighbour.space).chain([&self.space]);
        1 + spaces.flat_map(|space| &space.knots).map(|knots| knots.degree).max().unwrap_or(0)
    }

    pub fn matrices(&self, mixed: Vec<Triplets>) -> Vec<Sparse> {
        let matrix = |(entries, neighbour): (Triplets, &Neighbour<'_>)| {
            Sparse::new(neighbour.space.points.len(), self.space.points.len(), entries)
        };
        mixed.into_iter().zip(&self.neighbours).map(matrix).collect()
    }
}

/// Lists the borders of cells from `start` to `end`, at those of the `lines` that lie between.
pub fn cell_borders(lines: impl IntoIterator<Item = f64>, [start, end]: [f64; 2]) -> Vec<f64> {
    /// Lines that are closer than this in the parameter count as one.
    const LEAST_CELL_WIDTH: f64 = 1e-10;
    let mut inner: Vec<f64> =
        lines.into_iter().filter(|&t| start + LEAST_CELL_WIDTH < t && t < end - LEAST_CELL_WIDTH).collect();
    inner.sort_by(f64::total_cmp);
    inner.dedup_by(|later, earlier| *later - *earlier < LEAST_CELL_WIDTH);
    [&[start], &inner[..], &[end]].concat()
}
