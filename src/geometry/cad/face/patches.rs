//! The patches of one face.

use crate::base::vector::Point;
use crate::geometry::cad::sampling::area;
use crate::geometry::drawing::{DrawnEdge, GeneratedPatch, SplitRegion};
use crate::geometry::{Affine, Side};
use crate::spline::Patch;

/// This is a face as patches.
#[derive(Clone)]
pub struct SplitFace {
    pub region: SplitRegion,
    /// A point inside it.
    pub point: Point,
    /// Whether it is one patch that the file itself describes, so that its sides go by their usual names.
    pub is_whole: bool,
    /// How far its patches may be from the file's surface and edges.
    pub error: f64,
}

impl SplitFace {
    pub fn new(region: SplitRegion, error: f64) -> Self {
        Self { point: region.patches[0].patch.point([0.5; 3]), is_whole: region.patches.len() == 1, region, error }
    }

    pub fn whole(patch: Patch) -> Self {
        let edge = |side: Side| DrawnEdge { name: side.name().into(), stroke: side.index(), ..DrawnEdge::default() };
        let patches = vec![GeneratedPatch::surface(patch, [0, 1, 2, 3].map(Some), [true; 4])];
        Self::new(SplitRegion { edges: Side::all(2).map(edge).collect(), patches }, 0.0)
    }

    pub fn area(&self) -> f64 {
        self.region.patches.iter().map(|generated| area(&generated.patch)).sum()
    }

    /// The sides of its patches that lie on its edges.
    pub fn rim(&self) -> Vec<Patch> {
        let mut curves = Vec::new();
        for generated in &self.region.patches {
            let sides = Side::all(2).filter(|side| generated.edges[side.index()].is_some());
            curves.extend(sides.map(|side| side.extract(&generated.patch)));
        }
        curves
    }

    pub fn moved(mut self, map: &Affine) -> Self {
        for generated in &mut self.region.patches {
            generated.patch.points.iter_mut().for_each(|point| *point = map.at(*point));
        }
        Self { point: map.at(self.point), error: self.error * map.stretch(), ..self }
    }
}

/// This is a face in the coordinates of its body.
#[derive(Clone)]
pub struct BodyFace {
    pub split: SplitFace,
    /// Its edges as the file has them, without its seams.
    pub edges: Vec<Patch>,
}

impl BodyFace {
    pub fn moved(self, map: &Affine) -> Self {
        if map.rows == Affine::IDENTITY.rows && map.shift == [0.0; 3] {
            return self;
        }
        Self { split: self.split.moved(map), edges: self.edges.into_iter().map(|edge| map.moved(edge)).collect() }
    }
}
