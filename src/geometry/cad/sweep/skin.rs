//! The faces of one solid, with what the search for a sweep asks of them.

use crate::base::vector::{Bounds, Point, grid, norm};
use crate::geometry::cad::face::BodyFace;
use crate::geometry::cad::sampling::{Finder, samples};
use crate::spline::Patch;

/// Two directions are the same within this angle.
pub const SAME_DIRECTION: f64 = 2e-4;
/// The normal of a fitted patch may be off by so many times its error over the size of a span, up to this angle.
const TILT_OF_FIT: f64 = 5.0;
const MOST_TILT: f64 = 1e-2;
/// So many directions and so many axes are tried on a solid.
pub const PROPOSALS: usize = 16;
/// Points within this share of a solid's size are the same, unless the file is less exact.
const SAME_POINT: f64 = 2e-6;
/// A point lies on a face if it is within so many tolerances of it.
const ON_FACE: f64 = 10.0;
/// A face has about so many samples in each direction of each patch.
const SAMPLES: usize = 5;

/// This is a point of a face.
#[derive(Clone, Copy)]
pub struct Sample {
    pub point: Point,
    pub normal: Point,
    /// The angle by which the normal may be off.
    pub tilt: f64,
}

/// This is one face of a solid.
pub struct SkinFace {
    /// Its position among the faces of the file, from 1.
    pub number: usize,
    pub area: f64,
    pub samples: Vec<Sample>,
    pub patches: Vec<Patch>,
    pub edges: Vec<Patch>,
}

/// A skin is the boundary of one solid, in the coordinates of the model.
pub struct Skin {
    pub faces: Vec<SkinFace>,
    pub bounds: Bounds,
    pub tolerance: f64,
    patches: Finder,
    /// The face of each of the `patches`.
    owners: Vec<usize>,
    edges: Finder,
}

impl Sample {
    /// The `patch` is within an `error` of the face.
    fn new(patch: &Patch, parameter: Point, error: f64) -> Self {
        let location = patch.locate(parameter);
        let [along_u, along_v] = [0, 1].map(|axis| {
            let [start, end] = patch.knots[axis].span_of(parameter[axis]);
            (end - start) * norm(location.tangents[axis])
        });
        let tilt = SAME_DIRECTION + (TILT_OF_FIT * error / along_u.min(along_v)).min(MOST_TILT);
        Self { point: location.point, normal: patch.normal(parameter), tilt }
    }
}

impl SkinFace {
    fn new(number: usize, BodyFace { split, edges }: BodyFace) -> Self {
        let (area, error) = (split.area(), split.error);
        let patches: Vec<Patch> = split.region.patches.into_iter().map(|generated| generated.patch).collect();
        let mut samples = Vec::new();
        for patch in &patches {
            let middles = |axis: usize| {
                let cuts = patch.knots[axis].resolving_cuts(1, SAMPLES);
                Vec::from_iter(cuts.windows(2).map(|cell| 0.6 * cell[0] + 0.4 * cell[1]))
            };
            let axes = [middles(0), middles(1), vec![0.5]];
            samples.extend(grid(&axes).map(|t| Sample::new(patch, t, error)));
        }
        Self { number, area, samples, patches, edges }
    }
}

impl Skin {
    /// Each face comes with its number.
    pub fn new(faces: Vec<(usize, BodyFace)>) -> Self {
        let error = faces.iter().map(|(_, face)| face.split.error).fold(0.0, f64::max);
        let faces: Vec<SkinFace> = faces.into_iter().map(|(number, face)| SkinFace::new(number, face)).collect();
        let bounds = Bounds::of(faces.iter().flat_map(|face| samples(&face.patches, 8)));
        Self {
            tolerance: (SAME_POINT * bounds.diagonal()).max(2.0 * error).max(100.0 * bounds.round_off()),
            patches: Finder::new(faces.iter().flat_map(|face| face.patches.iter().cloned()).collect()),
            owners: faces.iter().enumerate().flat_map(|(position, face)| vec![position; face.patches.len()]).collect(),
            edges: Finder::new(faces.iter().flat_map(|face| face.edges.iter().cloned()).collect()),
            faces,
            bounds,
        }
    }

    /// How far a point of a face may be from the sweep, in a file that is not exact.
    pub fn slack(&self) -> f64 {
        ON_FACE * self.tolerance
    }

    /// The positions of the nearest faces within `reach` of a point. There are two where loose faces of two solids touch.
    pub fn faces_at(&self, point: Point, reach: f64) -> Vec<usize> {
        let near = self.patches.near(point, reach);
        let least = near.iter().map(|&(_, apart)| apart).fold(f64::INFINITY, f64::min);
        let nearest = near.into_iter().filter(|&(_, apart)| apart <= least + self.tolerance);
        let mut faces: Vec<usize> = nearest.map(|(patch, _)| self.owners[patch]).collect();
        faces.dedup();
        faces
    }

    /// A number for an edge of the file within `reach` of a point.
    pub fn edge_at(&self, point: Point, reach: f64) -> Option<usize> {
        self.edges.near(point, reach).first().map(|&(edge, _)| edge)
    }

    /// The number of a face that lies on others, as those of a crack without width do.
    pub fn doubled_face(&self) -> Option<usize> {
        let lies_on_others = |&(position, face): &(usize, &SkinFace)| {
            let is_on_other =
                |sample: &Sample| self.faces_at(sample.point, self.tolerance).iter().any(|&other| other != position);
            // A very narrow face is as near to its neighbours.
            let length = Bounds::of(face.samples.iter().map(|sample| sample.point)).diagonal();
            face.area > 2.0 * self.slack() * length && face.samples.iter().all(is_on_other)
        };
        self.faces.iter().enumerate().find(lies_on_others).map(|(_, face)| face.number)
    }
}
