//! Finds the patches near a place.

use crate::base::vector::{Bounds, Point};
use crate::geometry::model::cut_model::CutModel;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use std::sync::{Arc, OnceLock};

/// This R-tree holds numbered boxes, and finds those near a given box.
pub struct Index(RTree<GeomWithData<Rectangle<Point>, usize>>);

impl Index {
    pub fn new(boxes: impl Iterator<Item = (usize, Bounds)>) -> Self {
        let entry = |(number, bounds): (usize, Bounds)| {
            GeomWithData::new(Rectangle::from_corners(bounds.min, bounds.max), number)
        };
        Self(RTree::bulk_load(boxes.map(entry).collect()))
    }

    /// The numbers of the boxes within `reach` of `bounds` along each axis, in increasing order.
    pub fn near(&self, bounds: Bounds, reach: f64) -> Vec<usize> {
        let Bounds { min, max } = bounds.grown(reach);
        let mut numbers: Vec<_> =
            self.0.locate_in_envelope_intersecting(AABB::from_corners(min, max)).map(|entry| entry.data).collect();
        numbers.sort_unstable();
        numbers
    }
}

/// An atlas finds the patches near a place. It divides the model into regions, and indexes the patches of a region only
/// once a search comes near it.
pub struct Atlas {
    /// The region of each parent.
    regions: Arc<[u32]>,
    overview: Index,
    sheets: Vec<OnceLock<Box<Index>>>,
}

impl Atlas {
    /// `boxes` has the bounds of each region, which may be empty.
    pub fn new(regions: Arc<[u32]>, boxes: Vec<Bounds>) -> Self {
        let sheets = boxes.iter().map(|_| OnceLock::new()).collect();
        let filled = boxes.into_iter().enumerate().filter(|(_, bounds)| bounds.min[0] <= bounds.max[0]);
        Self { regions, overview: Index::new(filled), sheets }
    }

    /// The patches whose boxes are within `reach` of `bounds` along each axis, in increasing order.
    pub fn near(&self, model: &CutModel, bounds: Bounds, reach: f64) -> Vec<usize> {
        let mut patches = Vec::new();
        for region in self.overview.near(bounds, reach) {
            let sheet = self.sheets[region].get_or_init(|| {
                let parents = (0..self.regions.len()).filter(|&parent| self.regions[parent] as usize == region);
                let pieces = parents.flat_map(|parent| model.pieces_of(parent));
                Box::new(Index::new(pieces.map(|patch| (patch, model.bounds(patch)))))
            });
            patches.extend(sheet.near(bounds, reach));
        }
        patches.sort_unstable();
        patches
    }
}
