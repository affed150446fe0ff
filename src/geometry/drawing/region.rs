//! Names the edges of a drawing's regions, and has the regions split into patches.

use super::arrangement::{Arrangement, HalfEdge};
use super::curve::Curve;
use super::split::{self, Allowance, Segment};
use crate::base::vector::Point;
use crate::geometry::Side;
use crate::spline::Patch;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

/// Two edges become one if they lie on one line or ellipse up to this share of the tolerance. The region across from
/// them may keep them apart, so this is also the widest gap between the patches of a drawing.
const SAME_CURVE: f64 = 1e-3;

/// This says what the user knows one of a drawing's curves by.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stroke {
    /// The position of its layer among the drawing's.
    pub layer: Option<usize>,
    /// The name of the side that it is in an outline.
    pub name: Option<String>,
}

/// A drawing is an arrangement of curves, with the user's names for them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Drawing {
    pub arrangement: Arrangement,
    /// One entry for each curve that the arrangement was made of.
    pub strokes: Vec<Stroke>,
    pub layers: Vec<String>,
}

/// This is an edge of a region as it was drawn, which the sides of several patches may share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DrawnEdge {
    /// A name such as `rim.3` or `hole.1`.
    pub name: String,
    /// The position of its curve in the drawing. One curve may run along several regions.
    pub stroke: usize,
    pub layers: Vec<usize>,
    /// The edges of the arrangement along which it touches other regions that hold material. It is an outer edge if
    /// there are none.
    pub shared: Vec<usize>,
}

/// This is one of the patches that a region is split into.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GeneratedPatch {
    pub patch: Patch,
    /// The drawn edge that each side lies on. Any other side is inside the region, or collapsed. The last two serve only
    /// the solids of CAD files, whose drawn edges stand for their faces.
    pub edges: [Option<usize>; 6],
    /// Whether each corner is a vertex of the drawing, with the first direction fastest.
    pub corners: [bool; 4],
    pub file_edges: Vec<FileEdge>,
}

/// This says that an edge of a solid patch lies on an edge of its CAD file.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct FileEdge {
    /// The two sides that meet there, in increasing order.
    pub sides: [Side; 2],
    pub number: usize,
}

impl GeneratedPatch {
    pub fn surface(patch: Patch, [u0, u1, v0, v1]: [Option<usize>; 4], corners: [bool; 4]) -> Self {
        Self { patch, edges: [u0, u1, v0, v1, None, None], corners, file_edges: Vec::new() }
    }

    /// The same surface with u and v exchanged, which turns its normal round.
    pub fn transposed(&self) -> Self {
        let patch = self.patch.reoriented([1, 0, 2], [false; 3]);
        Self::surface(patch, [2, 3, 0, 1].map(|side| self.edges[side]), [0, 2, 1, 3].map(|corner| self.corners[corner]))
    }
}

/// This is a region as patches.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SplitRegion {
    pub edges: Vec<DrawnEdge>,
    pub patches: Vec<GeneratedPatch>,
}

/// A run is a chain of half-edges that makes one drawn edge.
struct Run {
    curve: Curve,
    halves: Vec<HalfEdge>,
}

impl Drawing {
    /// Splits the `faces` that make up one region into at most `most_patches`. `is_filled` says which faces of the
    /// whole drawing hold material.
    pub fn split(&self, faces: &[usize], is_filled: &[bool], most_patches: usize) -> Result<SplitRegion, String> {
        self.split_within(faces, is_filled, most_patches, &mut Allowance(usize::MAX))
    }

    /// The same, but it fails once its `allowance` is spent.
    pub fn split_within(
        &self,
        faces: &[usize],
        is_filled: &[bool],
        most_patches: usize,
        allowance: &mut Allowance,
    ) -> Result<SplitRegion, String> {
        let (mut region, mut rim_edges, mut holes) = (SplitRegion::default(), 0, 0);
        for &face in faces {
            let (mut loops, mut vertices) = (Vec::new(), HashSet::new());
            for (position, halves) in self.arrangement.faces[face].loops.iter().enumerate() {
                let (runs, mut segments) = (self.runs(halves, is_filled), Vec::new());
                holes += usize::from(position > 0);
                let is_single = runs.len() == 1;
                for (run, number) in runs.into_iter().zip(1..) {
                    rim_edges += usize::from(position == 0);
                    let name = match position {
                        0 => format!("rim.{rim_edges}"),
                        _ if is_single => format!("hole.{holes}"),
                        _ => format!("hole.{holes}.{number}"),
                    };
                    vertices
                        .extend((!is_single || !run.curve.is_whole_ellipse()).then(|| bits(run.curve.start().point)));
                    region.edges.push(self.drawn_edge(&run.halves, name, is_filled));
                    segments.push(Segment::new(run.curve, Some(region.edges.len() - 1)));
                }
                loops.push(segments);
            }
            for split::Filling { patch, edges, corners, .. } in
                split::split(loops, most_patches - region.patches.len(), allowance)?
            {
                let corners = corners.map(|corner| vertices.contains(&bits(corner)));
                region.patches.push(GeneratedPatch::surface(patch, edges, corners));
            }
        }
        Ok(region)
    }

    fn is_shared(&self, half: HalfEdge, is_filled: &[bool]) -> bool {
        self.arrangement.face_of(half.twin()).is_some_and(|face| is_filled[face])
    }

    fn drawn_edge(&self, halves: &[HalfEdge], numbered: String, is_filled: &[bool]) -> DrawnEdge {
        let sources = || halves.iter().flat_map(|half| &self.arrangement.edges[half.edge].sources);
        let mut layers: Vec<usize> = sources().filter_map(|&source| self.strokes[source].layer).collect();
        layers.sort_unstable();
        layers.dedup();
        let stroke = self.arrangement.edges[halves[0].edge].sources[0];
        // The loops of an outline have its material on their left. What fills a hole numbers its own edges.
        let name = self.strokes[stroke].name.clone().filter(|_| !halves[0].is_reversed).unwrap_or(numbered);
        let shared = halves.iter().filter(|&&half| self.is_shared(half, is_filled)).map(|half| half.edge).collect();
        DrawnEdge { name, stroke, layers, shared }
    }

    /// Joins the half-edges of a loop where they continue each other. Outer edges that were drawn apart stay so, since
    /// supports and loads may stand on them.
    fn runs(&self, halves: &[HalfEdge], is_filled: &[bool]) -> Vec<Run> {
        let joined = |first: &Run, second: &Run| {
            let pair = [first.halves[first.halves.len() - 1], second.halves[0]];
            let [before, after] = pair.map(|half| &self.arrangement.edges[half.edge].sources);
            let is_named = self.strokes[before[0]].name.is_some();
            let belong_together = match pair.map(|half| self.is_shared(half, is_filled)) {
                [true, true] => before == after || !is_named,
                [false, false] => before == after,
                _ => false,
            };
            let tolerance = SAME_CURVE * self.arrangement.tolerance;
            let curve = belong_together.then(|| first.curve.continued_by(&second.curve, tolerance))??;
            Some(Run { curve, halves: [&first.halves[..], &second.halves].concat() })
        };
        let mut runs = Vec::<Run>::new();
        for &half in halves {
            let mut run = Run { curve: self.arrangement.curve(half), halves: vec![half] };
            if let Some(longer) = runs.last().and_then(|last| joined(last, &run)) {
                runs.pop();
                run = longer;
            }
            runs.push(run);
        }
        if let [first, .., last] = &runs[..]
            && let Some(longer) = joined(last, first)
        {
            runs.pop();
            runs[0] = longer;
        }
        runs
    }
}

/// A key for a vertex. The curves that meet there all have exactly its coordinates.
fn bits(point: Point) -> [u64; 3] {
    point.map(f64::to_bits)
}
