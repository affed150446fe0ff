//! The integrals for any neighbours, with a closest point for every quadrature point.

use super::scene::{Integrals, Scene, cell_borders};
use crate::assembly::{Products, WeightedPoint};
use crate::base::vector::{Point, cross, distance, indices, norm, scale};
use crate::geometry::{Face, Overlay, nearest};
use crate::spline::{Projection, Rule};

/// A cell is divided at most this often, into at most this many parts per direction.
const MOST_LEVELS: usize = 6;
const MOST_PARTS: f64 = 4.0;
/// A cell is halved this often if a rim runs through it, at which the integrand jumps.
const LEVELS_AT_A_RIM: usize = 4;

#[derive(Clone, Copy)]
struct QuadratureCell([[f64; 2]; 2]);

impl QuadratureCell {
    /// Gives the parameter at these shares of the cell's width and height.
    fn at(self, shares: [f64; 2]) -> Point {
        let [s, t] = [0, 1].map(|axis| self.0[axis][0] + shares[axis] * self.width(axis));
        [s, t, 0.5]
    }

    fn width(self, axis: usize) -> f64 {
        self.0[axis][1] - self.0[axis][0]
    }

    /// Lists the cell's corners and the middles of its edges, just inside, and its centre.
    fn probes(self) -> impl Iterator<Item = Point> {
        indices([3, 3, 1]).map(move |[i, j, _]| self.at([i, j].map(|step| 0.01 + 0.49 * step as f64)))
    }

    fn holds(self, t: Point) -> bool {
        (0..2).all(|axis| (0.01..0.99).contains(&((t[axis] - self.0[axis][0]) / self.width(axis))))
    }

    fn divided(self, parts: [usize; 2]) -> impl Iterator<Item = Self> {
        indices([parts[0], parts[1], 1]).map(move |index| {
            let corner = |step: usize| self.at([0, 1].map(|axis| (index[axis] + step) as f64 / parts[axis] as f64));
            Self([0, 1].map(|axis| [corner(0)[axis], corner(1)[axis]]))
        })
    }
}

struct CellIntegrator<'a> {
    scene: &'a Scene<'a>,
    /// Each direction has a rule on the unit interval.
    rules: [Rule; 2],
    mass: Products,
    mixed: Vec<Products>,
    footprints: Vec<Vec<WeightedPoint>>,
}

pub fn integrate(scene: &Scene<'_>) -> Integrals {
    let (count, dimension) = (scene.neighbours.len(), scene.face.dimension());
    let mut sums = CellIntegrator {
        scene,
        rules: [0, 1].map(|axis| Rule::on_cells(&[0.0, 1.0], if axis < dimension { scene.gauss_points() } else { 1 })),
        mass: Products::default(),
        mixed: (0..count).map(|_| Products::default()).collect(),
        footprints: vec![Vec::new(); count],
    };
    let ([along, across], all) = (borders(scene), Vec::from_iter(0..count));
    for [i, j, _] in indices([along.len() - 1, across.len() - 1, 1]) {
        sums.add_cell(QuadratureCell([[along[i], along[i + 1]], [across[j], across[j + 1]]]), &all, 0);
    }
    let mixed = sums.mixed.into_iter().map(Products::into_triplets).collect();
    Integrals { mass: sums.mass.into_triplets(), mixed, footprints: sums.footprints }
}

/// Lists the side's own knots, and the parameter lines along which its neighbours' knots and rims run.
fn borders(scene: &Scene<'_>) -> [Vec<f64>; 2] {
    let mut lines = [0, 1].map(|axis| scene.space.knots[axis].cuts(1));
    for neighbour in &scene.neighbours {
        let (overlay, mut stretches) = (
            Overlay { face: scene.face, neighbour: neighbour.face, tolerance: scene.tolerance },
            neighbour.rims.clone(),
        );
        // Of a much larger neighbour, only the knots under this side are worth following.
        let is_large = neighbour.face.diameter() > 3.0 * scene.face.diameter() && scene.face.dimension() == 2;
        let samples = if is_large { scene.face.samples() } else { Vec::new() };
        let feet: Vec<Point> =
            samples.into_iter().map(|t| neighbour.face.projector.project(scene.face.point(t)).parameter).collect();
        for axis in 0..scene.face.dimension() {
            let is_under = |at: f64| feet.iter().any(|t| t[axis] < at) && feet.iter().any(|t| t[axis] > at);
            for knot in neighbour.space.knots[axis].breaks().filter(|knot| !is_large || is_under(knot.at)) {
                stretches.extend(overlay.follow(axis, knot.at));
            }
        }
        for stretch in stretches {
            lines[stretch.axis].push(stretch.at);
        }
    }
    lines.map(|lines| cell_borders(lines, [0.0, 1.0]))
}

impl CellIntegrator<'_> {
    fn faces(&self, neighbours: &[usize]) -> Vec<&Face> {
        neighbours.iter().map(|&index| self.scene.neighbours[index].face).collect()
    }

    /// Lists the `candidates` that reach into a cell, each with its point nearest to the cell's centre.
    fn occupants(&self, cell: QuadratureCell, candidates: &[usize]) -> Vec<(usize, Projection)> {
        let (face, faces) = (self.scene.face, self.faces(candidates));
        let centre = face.point(cell.at([0.5; 2]));
        let mut reaching: Vec<usize> = Vec::new();
        if candidates.len() > 1 && face.dimension() == 2 {
            let probes: Vec<Point> = cell.probes().map(|t| face.point(t)).collect();
            reaching.extend(probes.iter().filter_map(|&point| Some(nearest(&faces, point, None).first()?.0)));
            // A neighbour may be small enough to lie between the probes.
            let radius = probes.iter().map(|&point| distance(point, centre)).fold(self.scene.tolerance, f64::max);
            let is_inside = |other: &Face| {
                other.projector.bounds.distance_to(centre) <= radius
                    && cell.holds(face.projector.project(other.projector.project(centre).location.point).parameter)
            };
            reaching.extend((0..faces.len()).filter(|&index| is_inside(faces[index])));
            reaching.sort_unstable();
            reaching.dedup();
            return reaching
                .into_iter()
                .map(|index| (candidates[index], faces[index].projector.project(centre)))
                .collect();
        }
        nearest(&faces, centre, None).into_iter().take(1).map(|(index, foot)| (candidates[index], foot)).collect()
    }

    fn add_cell(&mut self, cell: QuadratureCell, candidates: &[usize], level: usize) {
        let occupants = self.occupants(cell, candidates);
        let tangents = self.scene.face.projector.patch.locate(cell.at([0.5; 2])).tangents;
        let parts = [0, 1].map(|axis| {
            let step = scale(tangents[axis], cell.width(axis));
            let crossed = |(index, foot): &(usize, Projection)| {
                foot.elements_crossed(step, &self.scene.neighbours[*index].space.knots)
            };
            let least = if occupants.len() > 1 && level < LEVELS_AT_A_RIM { 2.0 } else { 1.0 };
            (occupants.iter().map(crossed).fold(least, f64::max) - 0.05).ceil().min(MOST_PARTS) as usize
        });
        let occupants: Vec<usize> = occupants.into_iter().map(|occupant| occupant.0).collect();
        if parts == [1, 1] || level == MOST_LEVELS || self.scene.face.dimension() == 1 {
            return self.add_points(cell, &occupants);
        }
        for part in cell.divided(parts) {
            self.add_cell(part, &occupants, level + 1);
        }
    }

    fn add_points(&mut self, cell: QuadratureCell, occupants: &[usize]) {
        let (scene, [along, across]) = (self.scene, &self.rules);
        let faces: Vec<&Face> = occupants.iter().map(|&index| scene.neighbours[index].face).collect();
        for [i, j, _] in indices([along.points.len(), across.points.len(), 1]) {
            let t = cell.at([along.points[i], across.points[j]]);
            let location = scene.face.projector.patch.locate(t);
            let [a, b, _] = location.tangents;
            let density = if scene.face.dimension() == 1 { norm(a) } else { norm(cross(a, b)) };
            let girth = if scene.domain.mesh.problem.is_axisymmetric {
                std::f64::consts::TAU * location.point[0].abs()
            } else {
                1.0
            };
            let weight = girth * density * along.weights[i] * across.weights[j] * cell.width(0) * cell.width(1);
            let Some(&(found, foot)) = nearest(&faces, location.point, None).first() else { continue };
            let (index, functions) = (occupants[found], scene.space.functions_at(t));
            self.mass.add(weight, &functions, &functions);
            self.mixed[index].add(weight, &scene.neighbours[index].space.functions_at(foot.parameter), &functions);
            if scene.neighbours[index].is_carrier {
                self.footprints[index]
                    .push(WeightedPoint { parameter: [foot.parameter[0], foot.parameter[1]], weight });
            }
        }
    }
}
