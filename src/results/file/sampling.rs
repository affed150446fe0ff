//! The solution on a grid of cells, for viewing.

use crate::assembly::{Coefficients, Domain, Grid, Line, Local, sample_line, stresses};
use crate::base::error::Result;
use crate::base::simd::{WIDTH, lane};
use crate::base::vector::{Point, add, flatten, indices, norm, size, sub};
use crate::geometry::{Jacobian, Motion};
use crate::layout::Layout;
use crate::problem::Problem;
use crate::solver::SolvedPatch;
use crate::spline::Rule;
use serde::{Deserialize, Serialize};

/// The default keeps to about this many cells, or to one per element.
const CELL_BUDGET: f64 = 250_000.0;

/// Cells per element and direction.
pub fn density(layout: &Layout) -> usize {
    let problem = &layout.problem;
    let degree = problem.resolutions.iter().flat_map(|resolution| resolution.degrees()).max().unwrap_or(1);
    let affordable =
        (CELL_BUDGET * problem.law.components as f64 / layout.dofs as f64).powf(1.0 / problem.model.dimension as f64);
    problem.samples.unwrap_or((affordable as usize).clamp(1, degree))
}

/// The parameters of a patch's points, per direction.
pub fn parameters(patch: &SolvedPatch, density: usize) -> [Vec<f64>; 3] {
    patch.domain.space.knots.each_ref().map(|knots| if knots.degree == 0 { vec![0.5] } else { knots.cuts(density) })
}

pub fn cells(points: [usize; 3]) -> [usize; 3] {
    points.map(|count| (count - 1).max(1))
}

/// What the view holds at each point.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    U,
    Gradient,
    Stress,
    VonMises,
    /// `u` less the exact solution.
    Error,
    /// Counted from 0.
    Mode(usize),
}

impl Quantity {
    pub fn all(problem: &Problem) -> Vec<Self> {
        let mut all = vec![Self::U];
        all.extend(if problem.law.is_elastic() { &[Self::Stress, Self::VonMises][..] } else { &[Self::Gradient] });
        all.extend(problem.has_exact().then_some(Self::Error));
        all.extend(problem.modes.iter().flat_map(|modes| 0..modes.count).map(Self::Mode));
        all
    }

    pub fn name(self) -> String {
        match self {
            Self::U => "u".into(),
            Self::Gradient => "gradient".into(),
            Self::Stress => "stress".into(),
            Self::VonMises => "von_mises".into(),
            Self::Error => "error".into(),
            Self::Mode(index) => format!("mode_{}", index + 1),
        }
    }

    /// The numbers that it has at a point. ParaView takes only three for a vector.
    pub fn width(self, problem: &Problem) -> usize {
        match self {
            Self::Gradient => 3,
            Self::Stress => 6,
            Self::U | Self::Error | Self::Mode(_) if problem.law.is_elastic() => 3,
            _ => 1,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Samples {
    pub shape: [usize; 3],
    density: usize,
    pub left_handed: bool,
    pub points: Vec<Point>,
    /// For each of `Quantity::all`.
    pub arrays: Vec<Vec<f64>>,
}

/// Tells the points that need more care than a whole line gets.
struct Doubts {
    extents: [f64; 3],
    /// Whether the material may jump on a side.
    varies: bool,
}

impl Doubts {
    fn new(domain: &Domain) -> Self {
        let is_constant =
            domain.physics().material().iter().all(|(coefficient, _)| coefficient.formula.as_constant().is_some());
        Self { extents: domain.piece().extents, varies: domain.law().is_elastic() && !is_constant }
    }

    fn apply(&self, grid: &Grid, line: &Line<'_>, position: usize) -> bool {
        let dual = &line.frames[position / WIDTH].dual;
        let is_regular = (0..3).all(|axis| norm(lane(&dual[axis], position % WIDTH)) * self.extents[axis] < 1e5);
        !is_regular || (self.varies && grid.parameter(line.index, position).iter().any(|&t| t == 0.0 || t == 1.0))
    }
}

impl Samples {
    /// `motion` is taken off the exact solution.
    pub fn new(patch: &SolvedPatch, density: usize, motion: Option<Motion>) -> Result<Self> {
        let (domain, parameters) = (&patch.domain, parameters(patch, density));
        let (problem, physics, law) = (&domain.mesh.problem, domain.physics(), domain.law());
        let (shape, grid) = (parameters.each_ref().map(Vec::len), domain.grid(parameters.map(Rule::at)));
        let (quantities, width) = (Quantity::all(problem), Quantity::U.width(problem));
        let arrays =
            quantities.iter().map(|quantity| Vec::with_capacity(size(shape) * quantity.width(problem))).collect();
        let left_handed = Jacobian::new(domain.piece(), domain.mesh.model.is_surface()).sign < 0.0;
        let mut samples = Self { shape, density, left_handed, points: Vec::with_capacity(size(shape)), arrays };
        let mut samplers: Vec<_> =
            patch.coefficients.chunks(domain.dofs()).map(|mode| domain.samplers(&grid, mode)).collect();
        let mut locals: Vec<Vec<Local>> = vec![Vec::new(); samplers.len()];
        let exact = physics.exact.iter().flatten().filter(|_| problem.has_exact());
        let (mut exact, mut materials): (Vec<_>, _) =
            (exact.map(|own| own.jet.evaluator_at(domain.time)).collect(), physics.coefficients.evaluator());
        let (motion, doubts) = (motion.unwrap_or_default(), Doubts::new(domain));
        grid.walk(|line| {
            for (samplers, locals) in samplers.iter_mut().zip(&mut locals) {
                sample_line(&grid, line, samplers, locals);
            }
            let exact: Vec<_> = exact.iter_mut().map(|evaluator| evaluator.evaluate(line.points)).collect();
            let materials = if law.is_elastic() { materials.evaluate(line.points) } else { &[] };
            let stress =
                |(evaluated, local): (_, &Local)| stresses(law, Coefficients::of(evaluated).material, &local.gradients);
            let stresses: Vec<_> = materials.iter().zip(&locals[0]).map(stress).collect();
            for (position, (batch, i)) in line.lanes().enumerate() {
                let (point, local) = (line.point(batch, i), &locals[0][batch]);
                let (u, mut gradient) = (lane(&local.values, i), lane(&local.gradients[0], i));
                let [mut stress @ .., mut von_mises] =
                    stresses.get(batch).map_or([0.0; 7], |all| all.map(|one| one.0[i]));
                if doubts.apply(&grid, line, position) {
                    let value = patch.field(0).value(Some(physics), grid.parameter(line.index, position));
                    gradient = value.gradient;
                    (stress, von_mises) =
                        value.deformation.map_or((stress, von_mises), |own| (own.stress, own.von_mises));
                }
                samples.points.push(point);
                for (quantity, array) in quantities.iter().zip(&mut samples.arrays) {
                    match *quantity {
                        Quantity::U => array.extend(&u[..width]),
                        Quantity::Gradient => array.extend(gradient),
                        Quantity::Stress => array.extend(stress),
                        Quantity::VonMises => array.push(von_mises),
                        Quantity::Mode(mode) => array.extend(&lane(&locals[mode][batch].values, i)[..width]),
                        Quantity::Error => {
                            let exact =
                                [0, 1, 2].map(|component| exact.get(component).map_or(0.0, |jets| jets[batch][0].0[i]));
                            array.extend(&add(sub(u, exact), motion.at(point))[..width]);
                        }
                    }
                }
            }
            Ok(())
        })?;
        Ok(samples)
    }

    /// Per cell, the colour of its element on a chessboard, which changes at every knot line.
    pub fn parities(&self) -> Vec<u8> {
        let parity = |cell: [usize; 3]| (cell.iter().map(|index| index / self.density).sum::<usize>() % 2) as u8;
        indices(cells(self.shape)).map(parity).collect()
    }

    /// The points of each cell in VTK's order, turned so that its volume is positive.
    pub fn connectivity(&self, first_point: usize) -> Vec<i64> {
        let ring = if self.left_handed { [[0, 0], [0, 1], [1, 1], [1, 0]] } else { [[0, 0], [1, 0], [1, 1], [0, 1]] };
        let corners: Vec<[usize; 3]> = (0..self.shape[2].min(2)).flat_map(|k| ring.map(|[i, j]| [i, j, k])).collect();
        let mut connectivity = Vec::with_capacity(corners.len() * size(cells(self.shape)));
        for cell in indices(cells(self.shape)) {
            connectivity
                .extend(corners.iter().map(|&corner| (first_point + flatten(self.shape, add(cell, corner))) as i64));
        }
        connectivity
    }
}
