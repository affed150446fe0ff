//! Finds points of space in the patches of a solution.

use crate::base::vector::{Bounds, Point};
use crate::geometry::Index;
use crate::parallel::comm::{Comm, Message};
use crate::spline::{Patch, Projector};
use std::sync::OnceLock;

/// A point may lie outside the model by this share of its diagonal.
const OUTSIDE_SHARE: f64 = 1e-6;

/// A hit is the patch and the parameter that come nearest to a point of space.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Hit {
    /// The position of the patch among the locator's.
    pub patch: usize,
    pub distance: f64,
    pub parameter: Point,
}

/// A locator inverts the geometry of some patches: it finds the patch and the parameter of a point of space.
pub struct Locator {
    patches: Vec<(Patch, OnceLock<Projector>)>,
    index: Index,
}

impl Locator {
    pub fn new(patches: Vec<Patch>) -> Self {
        Self {
            index: Index::new(patches.iter().map(Patch::bounds).enumerate()),
            patches: patches.into_iter().map(|patch| (patch, OnceLock::new())).collect(),
        }
    }

    /// How far outside a model of these bounds a point still counts as on it: enough for six printed digits.
    pub fn tolerance(bounds: Bounds) -> f64 {
        (OUTSIDE_SHARE * bounds.diagonal()).max(bounds.round_off())
    }

    /// The nearest point within `tolerance`. On an interface, the first patch has it.
    pub fn find(&self, point: Point, tolerance: f64) -> Option<Hit> {
        let mut best: Option<Hit> = None;
        for patch in self.index.near(Bounds::of([point]), tolerance) {
            let (space, projector) = &self.patches[patch];
            let projector = projector.get_or_init(|| Projector::new(space.clone()));
            let found = projector.project(point);
            if found.distance <= best.map_or(tolerance, |best| best.distance - projector.bounds.round_off()) {
                best = Some(Hit { patch, distance: found.distance, parameter: found.parameter });
            }
        }
        best
    }

    /// Collective. Per point, the best hit in the patches of all ranks' locators. `look` gives the number that a patch
    /// has on all ranks, and what is wanted of a hit in it.
    pub fn find_on_ranks<T: Message>(
        &self,
        comm: &Comm,
        points: &[Point],
        bounds: Bounds,
        look: impl Fn(Hit) -> (usize, T),
    ) -> Vec<Option<(Hit, T)>> {
        let mut hits = Vec::new();
        for (index, &point) in
            points.iter().enumerate().filter(|(_, point)| point.iter().all(|value| value.abs() < 1e100))
        {
            if let Some(hit) = self.find(point, Self::tolerance(bounds)) {
                let (patch, found) = look(hit);
                hits.push((index, Hit { patch, ..hit }, found));
            }
        }
        let mut hits = comm.concatenate(hits);
        hits.sort_by_key(|(_, hit, _)| hit.patch);
        let mut best: Vec<Option<(Hit, T)>> = points.iter().map(|_| None).collect();
        for (index, hit, found) in hits {
            if best[index].as_ref().is_none_or(|(best, _)| hit.distance < best.distance - bounds.round_off()) {
                best[index] = Some((hit, found));
            }
        }
        best
    }
}
