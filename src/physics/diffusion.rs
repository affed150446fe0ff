//! Diffusion with advection and reaction: `c ∂u/∂t − div(ν ∇u) + b·∇u + α u = f`, where ν may be a matrix.

use super::coefficient::{Coefficient, Named, Violation};
use super::equation::{Block, Energy, Equation, Residual, Tangent};
use super::fields::{Field, Fields, Unknown};
use super::manufactured::{Exact, SurfaceCorrection, over_radius};
use super::null_space::NullSpace;
use super::points::Points;
use crate::base::error::Result;
use crate::base::simd::{Lanes, vectorized};
use crate::base::vector::{Point, combine, dot, indices, scale};
use crate::formula::{Formula, Graph, Program, TIME};
use crate::geometry::Vector;

const UNKNOWNS: &[Unknown] = &[Unknown {
    field: Field { name: "u", columns: &["u"], flat_columns: 1, is_appended: false },
    title: "Solution",
    total: "flux",
    total_titles: &["total ν ∂u/∂n"],
}];
const DERIVED: &[Field] =
    &[Field { name: "gradient", columns: &["du_dx", "du_dy", "du_dz"], flat_columns: 2, is_appended: false }];

/// The ν of diffusion, as the user gives it.
#[derive(Clone, Debug)]
pub enum Conductivity {
    Isotropic(Coefficient),
    /// Row by row, with two or three rows.
    Matrix(Vec<Vec<Coefficient>>),
}

impl Conductivity {
    /// Only the upper triangle of a matrix counts.
    fn entry(&self, row: usize, column: usize) -> &Coefficient {
        match self {
            Self::Isotropic(diffusion) if row == column => diffusion,
            Self::Matrix(rows) if row.max(column) < rows.len() => &rows[row.min(column)][row.max(column)],
            _ => Coefficient::zero(),
        }
    }

    pub fn map(self, change: impl Fn(Coefficient) -> Coefficient) -> Self {
        match self {
            Self::Isotropic(diffusion) => Self::Isotropic(change(diffusion)),
            Self::Matrix(rows) => {
                Self::Matrix(rows.into_iter().map(|row| row.into_iter().map(&change).collect()).collect())
            }
        }
    }

    /// The mean of the diagonal. It is zero where the matrix is not symmetric and positive definite.
    fn mean(&self) -> Result<Coefficient> {
        let rows = match self {
            Self::Isotropic(diffusion) => return Ok(diffusion.clone()),
            Self::Matrix(rows) => rows,
        };
        let lookup = |name: &str| {
            let [row, column] = [0, 1].map(|position| "xyz".find(name.get(position..=position)?));
            Some(rows.get(row?)?.get(column?)?.formula.clone())
        };
        let flat = "xx > 0 and xx*yy > xy^2 and abs(xy - yx) <= 1e-6 * sqrt(xx*yy)";
        let text = match rows.len() {
            2 => format!("if({flat}, (xx + yy) / 2, 0)"),
            _ => format!(
                "if({flat} and zz * (xx*yy - xy^2) + 2*xy*yz*xz > xx*yz^2 + yy*xz^2 \
                 and abs(yz - zy) <= 1e-6 * sqrt(yy*zz) and abs(xz - zx) <= 1e-6 * sqrt(xx*zz), (xx + yy + zz) / 3, 0)"
            ),
        };
        Coefficient::derived(&text, &lookup, &rows[0][0].place)
    }
}

/// The equation of diffusion on one patch.
#[derive(Debug)]
pub struct Diffusion {
    conductivity: Conductivity,
    mean_conductivity: Coefficient,
    pub advection: [Coefficient; 3],
    pub reaction: Coefficient,
    pub capacity: Coefficient,
    /// The thickness of a sheet, which all other coefficients have as a factor.
    pub thickness: Option<Coefficient>,
    coordinates: usize,
    /// Whether ν is a matrix in no patch of the problem.
    is_isotropic: bool,
    upwinding: Option<Program<4>>,
}

impl Diffusion {
    /// It begins with no advection, no reaction and a capacity of one. The problem is `anisotropic` if ν is a matrix
    /// in any of its patches.
    pub fn new(conductivity: Conductivity, coordinates: usize, is_anisotropic: bool) -> Result<Self> {
        Ok(Self {
            mean_conductivity: conductivity.mean()?,
            conductivity,
            advection: [0.0; 3].map(Coefficient::constant),
            reaction: Coefficient::constant(0.0),
            capacity: Coefficient::constant(1.0),
            thickness: None,
            coordinates,
            is_isotropic: !is_anisotropic,
            upwinding: None,
        })
    }

    /// Turns streamline upwinding on, if there is any advection.
    pub fn stabilize(&mut self) {
        if self.advection().is_none() {
            return;
        }
        let graph = &mut Graph::default();
        let mut terms = [graph.constant(0.0); 4];
        for [row, column, _] in indices([self.coordinates, self.coordinates, 1]) {
            let entry = graph.import(&self.conductivity.entry(row, column).formula);
            let slope = graph.derivative(entry, row);
            terms[column] = graph.add(terms[column], slope);
        }
        terms[3] = graph.import(&self.reaction.formula);
        self.upwinding = Some(graph.compile(terms));
    }

    /// The source that has this solution, in a volume or in a flat model.
    pub fn manufactured_source(&self, exact: &Exact, is_axisymmetric: bool) -> Coefficient {
        let graph = &mut Graph::default();
        let at_exact = |own: &Coefficient| own.formula.with_solution(&exact.value.formula);
        let [u, alpha] = [&exact.value, &self.reaction].map(|own| graph.import(&at_exact(own)));
        let slopes = graph.gradient(u);
        let (capacity, change) = (graph.import(&at_exact(&self.capacity)), graph.derivative(u, TIME));
        let (absorbed, stored) = (graph.multiply(alpha, u), graph.multiply(capacity, change));
        let mut f = graph.add(absorbed, stored);
        for axis in 0..self.coordinates {
            let mut flux = graph.constant(0.0);
            for (other, &slope) in slopes[..self.coordinates].iter().enumerate() {
                let nu = graph.import(&at_exact(self.conductivity.entry(axis, other)));
                let part = graph.multiply(nu, slope);
                flux = graph.add(flux, part);
            }
            let b = graph.import(&self.advection[axis].formula);
            let (carried, divergence) = (graph.multiply(b, slopes[axis]), graph.derivative(flux, axis));
            f = graph.add(f, carried);
            f = graph.subtract(f, divergence);
            if is_axisymmetric && axis == 0 {
                let spreading = over_radius(graph, flux);
                f = graph.subtract(f, spreading);
            }
        }
        Coefficient { formula: graph.export(f), place: exact.value.place.clone() }
    }

    /// What turns that source into the one on a curved surface.
    pub fn surface_correction(&self, exact: &Exact) -> SurfaceCorrection {
        let at_exact = self.mean_conductivity.formula.with_solution(&exact.value.formula);
        SurfaceCorrection::new(&self.mean_conductivity.with(at_exact), exact)
    }

    /// If the `source` or the reaction depends on u, this rewrites both for Newton's method, and returns the net source
    /// f − α u, which stays the same. The new α is the rate at which the net source falls with u, so that a
    /// factorization has it. It is kept above `least` times ν, so that it can hold a body.
    pub fn linearize_source(&mut self, source: &mut Coefficient, least: f64) -> Option<Coefficient> {
        let blamed = [&*source, &self.reaction].into_iter().find(|own| own.depends_on_solution())?;
        let u = blamed.formula.solution()?;
        let net = blamed.with(source.formula.minus(&self.reaction.formula.times(&u)));
        let floor = self.mean_conductivity.formula.times(&Formula::constant(least));
        let decline = Formula::constant(0.0).minus(&net.formula.slope_in_solution());
        self.reaction = net.with(Formula::sum([&decline.minus(&floor).at_least(0.0), &floor]));
        *source = net.with(Formula::sum([&net.formula, &self.reaction.formula.times(&u)]));
        Some(net)
    }
}

impl Equation for Diffusion {
    fn fields(&self) -> Fields {
        Fields { unknowns: UNKNOWNS, derived: DERIVED, coordinates: self.coordinates }
    }

    fn null_space(&self) -> NullSpace {
        NullSpace::Constants(1)
    }

    /// The mean of ν, and in an anisotropic problem its entries xx, yy, zz, xy, yz and xz.
    fn material(&self) -> Vec<Named<'_>> {
        let entries = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]].into_iter().filter(|_| !self.is_isotropic);
        let entries = entries.map(|[row, column]| self.conductivity.entry(row, column));
        [&self.mean_conductivity].into_iter().chain(entries).map(|own| (own, "the diffusion")).collect()
    }

    fn mass(&self, _: usize) -> Named<'_> {
        (&self.capacity, "the capacity")
    }

    fn residual(&self, points: &Points<'_>, residuals: &mut [Residual]) {
        residual(self.is_isotropic, points, residuals);
    }

    fn tangent(&self, points: &Points<'_>, _: Block, tangents: &mut [Tangent]) {
        tangent(self.is_isotropic, points, tangents);
    }

    fn reaction(&self) -> &Coefficient {
        &self.reaction
    }

    fn advection(&self) -> Option<&[Coefficient; 3]> {
        Some(&self.advection).filter(|advection| !advection.iter().all(Coefficient::is_zero))
    }

    fn is_isotropic(&self) -> bool {
        self.is_isotropic
    }

    fn thickness(&self) -> Option<&Coefficient> {
        self.thickness.as_ref()
    }

    fn holds_unselected_sides(&self) -> bool {
        true
    }

    fn derive(&self, points: &Points<'_>, columns: &mut [Lanes]) {
        for (batch, gradient) in columns.as_chunks_mut().0.iter_mut().enumerate() {
            *gradient = points.state(batch, 0).gradient;
        }
    }

    fn derives_from_material(&self) -> bool {
        false
    }

    fn energy(&self, points: &Points<'_>, energies: &mut [Energy]) {
        energy(self.is_isotropic, points, energies);
    }

    fn stiffness_across(&self, point: Point, normal: Point) -> f64 {
        let share = |[i, j, _]: [usize; 3]| normal[i] * normal[j] * self.conductivity.entry(i, j).typical_at(point);
        indices([3, 3, 1]).map(share).sum()
    }

    fn violation(&self, value: &dyn Fn(&Coefficient) -> f64) -> Option<Violation<'_>> {
        if let Some(violation) =
            self.thickness().and_then(|own| Violation::unless_positive((own, "the thickness"), value))
        {
            return Some(violation);
        }
        let Conductivity::Matrix(rows) = &self.conductivity else { return None };
        let mean = value(&self.mean_conductivity);
        if mean > 0.0 && mean.is_finite() {
            return None;
        }
        let values: Vec<Vec<f64>> = rows.iter().map(|row| row.iter().map(value).collect()).collect();
        Some(Violation {
            coefficient: (&rows[0][0], "the diffusion"),
            found: format!("{values:?}"),
            wanted: "symmetric and positive definite",
        })
    }

    fn upwinding(&self) -> Option<&Program<4>> {
        self.upwinding.as_ref()
    }
}

/// The matrix ν at one batch.
#[inline(always)]
fn matrix(is_isotropic: bool, points: &Points<'_>, batch: usize) -> [Vector; 3] {
    if is_isotropic {
        let (&[nu], zero) = (points.material(batch), Lanes::ZERO);
        return [[nu, zero, zero], [zero, nu, zero], [zero, zero, nu]];
    }
    let &[_, xx, yy, zz, xy, yz, xz] = points.material(batch);
    [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
}

/// Fourier's law, `ν ∇u`.
#[inline(always)]
fn flux(is_isotropic: bool, points: &Points<'_>, batch: usize, gradient: Vector) -> Vector {
    match is_isotropic {
        true => scale(gradient, points.material::<1>(batch)[0]),
        false => combine(&matrix(false, points, batch), gradient),
    }
}

vectorized! {
    fn residual(is_isotropic: bool, points: &Points<'_>, residuals: &mut [Residual]) {
        for (batch, residual) in residuals.iter_mut().enumerate() {
            let u = points.state(batch, 0);
            *residual = Residual {
                flux: flux(is_isotropic, points, batch, u.gradient),
                internal: Lanes::ZERO,
                absorbed: points.reaction(batch) * u.value + dot(points.advection(batch), u.gradient),
            };
        }
    }
}

vectorized! {
    fn tangent(is_isotropic: bool, points: &Points<'_>, tangents: &mut [Tangent]) {
        for (batch, tangent) in tangents.iter_mut().enumerate() {
            *tangent = Tangent {
                flux_by_gradient: matrix(is_isotropic, points, batch),
                flux_by_value: [Lanes::ZERO; 3],
                density_by_gradient: points.advection(batch),
                density_by_value: points.reaction(batch),
            };
        }
    }
}

vectorized! {
    fn energy(is_isotropic: bool, points: &Points<'_>, energies: &mut [Energy]) {
        for (batch, (frame, energy)) in points.frames.iter().zip(energies).enumerate() {
            let gradient = points.state(batch, 0).gradient;
            energy.density = dot(flux(is_isotropic, points, batch, gradient), gradient);
            energy.prestress = Lanes::ZERO;
            for (slope, &dual) in energy.slopes.iter_mut().zip(&frame.dual) {
                *slope = dot(dual, flux(is_isotropic, points, batch, dual));
            }
        }
    }
}
