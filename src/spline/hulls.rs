//! Boxes that cover a patch ever more closely, to tell cheaply that a point is not on it.

use super::patch::{Patch, WHOLE, Window};
use crate::base::vector::{Bounds, Point, norm};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A box is divided once so many points have fallen into it, since dividing costs about as much as projecting those.
const VISITS: usize = 16;
const MOST_DIVISIONS: usize = 16;

/// This is the box around the control points of one window of a patch. It is divided only where many points are asked for.
pub struct HullTree {
    window: Window,
    bounds: Bounds,
    visits: AtomicUsize,
    halves: OnceLock<Box<[HullTree; 2]>>,
}

impl HullTree {
    pub fn new(patch: &Patch) -> Self {
        Self::leaf(WHOLE, patch.bounds())
    }

    fn leaf(window: Window, bounds: Bounds) -> Self {
        Self { window, bounds: bounds.grown(bounds.round_off()), visits: AtomicUsize::new(0), halves: OnceLock::new() }
    }

    /// If this is false, the point is further than the `tolerance` from the `patch` that the tree was made for.
    pub fn may_reach(&self, patch: &Patch, point: Point, tolerance: f64) -> bool {
        self.may_reach_within(patch, point, tolerance, MOST_DIVISIONS)
    }

    fn may_reach_within(&self, patch: &Patch, point: Point, tolerance: f64, divisions: usize) -> bool {
        if self.bounds.distance_to(point) > tolerance {
            return false;
        }
        let is_due = || divisions > 0 && self.visits.fetch_add(1, Ordering::Relaxed) >= VISITS;
        let halves = self.halves.get().or_else(|| is_due().then(|| self.halves.get_or_init(|| self.divided(patch))));
        halves.is_none_or(|both| both.iter().any(|half| half.may_reach_within(patch, point, tolerance, divisions - 1)))
    }

    /// Halves the window across its longest direction.
    fn divided(&self, patch: &Patch) -> Box<[Self; 2]> {
        let middle = self.window.map(|[start, end]| 0.5 * (start + end));
        let tangents = patch.locate(middle).tangents;
        let length = |axis: usize| norm(tangents[axis]) * (self.window[axis][1] - self.window[axis][0]);
        let across = (0..patch.dimension()).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        Box::new([1, 0].map(|moved_end| {
            let mut window = self.window;
            window[across][moved_end] = middle[across];
            Self::leaf(window, patch.restricted(window).bounds())
        }))
    }
}
