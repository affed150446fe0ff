//! The equation on one shape: its coefficients, and what follows from an exact solution.
//!
//! Both equations are `−div q + b·∇u + α u = f`. Diffusion has the flux `q = ν ∇u`, where ν may be a matrix, and
//! elasticity the stress `q = μ (∇u + ∇uᵀ) + (λ div u − β) I`.

use super::derived;
use super::medium::{Conductor, Medium, Solid, Violation};
use crate::error::{Place, Result};
use crate::formula::{Formula, Graph, Program, TIME};
use crate::vector::Point;
use std::sync::LazyLock;

/// A function of x, y, z and perhaps t, with the place that set it.
#[derive(Clone, Debug)]
pub struct Datum {
    pub formula: Formula,
    pub place: Place,
}

/// With its name in messages.
pub type Named<'a> = (&'a Datum, &'static str);

impl Datum {
    pub fn constant(value: f64) -> Self {
        Self { formula: Formula::constant(value), place: Place::default() }
    }

    pub fn changes(&self) -> bool {
        self.formula.uses(TIME)
    }

    pub fn zero() -> &'static Self {
        static ZERO: LazyLock<Datum> = LazyLock::new(|| Datum::constant(0.0));
        &ZERO
    }
}

/// What all patches of a problem have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Law {
    /// One diffuses. More are those of a displacement.
    pub components: usize,
    pub is_plane_stress: bool,
    /// Whether the model is the section of a body of revolution about the y axis.
    pub is_axisymmetric: bool,
    /// Whether ν is a matrix in some patch.
    pub is_anisotropic: bool,
}

impl Law {
    pub const DIFFUSION: Self =
        Self { components: 1, is_plane_stress: false, is_axisymmetric: false, is_anisotropic: false };

    #[inline(always)]
    pub fn is_elastic(self) -> bool {
        self.components > 1
    }

    /// Whether a radial displacement stretches the circles about the axis. That strain takes the place of zz.
    #[inline(always)]
    pub fn has_hoop_strain(self) -> bool {
        self.is_axisymmetric && self.is_elastic()
    }
}

/// The keys of `[problem]`. Lists have one entry per component.
pub struct Statement {
    pub law: Law,
    pub medium: Medium,
    pub reaction: Datum,
    pub mass: Datum,
    pub source: Option<Vec<Datum>>,
    pub exact: Option<Vec<Datum>>,
    /// 2 for a flat model and 3 for any other.
    pub coordinates: usize,
    pub is_surface: bool,
    pub wants_upwinding: bool,
    /// In time, the factor of the mass in the operator.
    pub rate: Option<f64>,
}

#[derive(Debug)]
pub struct Physics {
    pub law: Law,
    solid: Option<Solid>,
    conductor: Option<Conductor>,
    /// ν, the mean of its diagonal, or μ. It is not positive where the material's constants are out of range.
    pub stiffness: Datum,
    /// λ and β.
    pub lame: Datum,
    pub thermal_stress: Datum,
    /// With an anisotropic law: ν in the order xx, yy, zz, xy, yz, xz.
    conductivity: [Datum; 6],
    pub advection: [Datum; 3],
    pub reaction: Datum,
    /// The α of the operator. In time it has the mass term of a stage too.
    pub absorption: Datum,
    pub source: [Datum; 3],
    /// The capacity or the density.
    pub mass: Datum,
    /// Per component.
    pub exact: Option<Vec<Exact>>,
    /// Those that `data` lists.
    pub coefficients: Program<16>,
    /// ∇u, ∇ν and the upper triangle of u's Hessian, where a surface corrects a derived source with them.
    pub surface_terms: Option<Program<12>>,
    /// div ν and α, where streamline upwinding acts.
    pub upwinding: Option<Program<4>>,
}

#[derive(Debug)]
pub struct Exact {
    pub value: Datum,
    /// u and ∇u.
    pub jet: Program<4>,
}

impl Exact {
    fn new(value: Datum, coordinates: usize) -> Self {
        let graph = &mut Graph::default();
        let u = graph.import(&value.formula);
        let [x, y, z] = graph.gradient(u);
        let z = if coordinates == 3 { z } else { graph.constant(0.0) };
        Self { jet: graph.compile([u, x, y, z]), value }
    }
}

impl Physics {
    pub fn new(statement: Statement) -> Result<Self> {
        let Statement { law, medium, reaction, mass, source, exact, coordinates, is_surface, wants_upwinding, rate } =
            statement;
        let zero = || Datum::constant(0.0);
        let ([stiffness, lame, thermal_stress], advection, solid, conductor) = match medium {
            Medium::Diffusive { conductor, advection } => {
                ([conductor.mean()?, zero(), zero()], advection, None, Some(conductor))
            }
            Medium::Elastic(solid) => (solid.constants(law)?, [zero(), zero(), zero()], Some(solid), None),
        };
        let mut physics = Self {
            conductivity: match &conductor {
                Some(conductor) if law.is_anisotropic => conductor.entries(),
                _ => std::array::from_fn(|_| zero()),
            },
            source: [zero(), zero(), zero()],
            coefficients: Program::new([&Datum::zero().formula; 16]),
            exact: exact.map(|values| values.into_iter().map(|value| Exact::new(value, coordinates)).collect()),
            surface_terms: None,
            absorption: rate.map_or_else(|| reaction.clone(), |rate| derived::absorption(&reaction, &mass, rate)),
            upwinding: None,
            law,
            solid,
            conductor,
            stiffness,
            lame,
            thermal_stress,
            advection,
            reaction,
            mass,
        };
        let source = match (source, &physics.exact) {
            (None, Some(exact)) if law.is_elastic() => derived::body_force(&physics, exact),
            (None, Some(exact)) => {
                physics.surface_terms = is_surface.then(|| derived::surface_terms(&physics.stiffness, &exact[0]));
                vec![derived::heat_source(&physics, &exact[0], coordinates)]
            }
            (source, _) => source.unwrap_or_default(),
        };
        for (component, given) in physics.source.iter_mut().zip(source) {
            *component = given;
        }
        if wants_upwinding && !physics.is_symmetric() {
            physics.upwinding = Some(derived::upwinding_terms(&physics, coordinates));
        }
        physics.coefficients = Program::new(physics.data().map(|(datum, _)| &datum.formula));
        Ok(physics)
    }

    /// One entry of the matrix ν of diffusion.
    pub fn conductivity(&self, row: usize, column: usize) -> &Datum {
        match self.law.is_anisotropic {
            true => &self.conductivity[[[0, 3, 5], [3, 1, 4], [5, 4, 2]][row][column]],
            false if row == column => &self.stiffness,
            false => Datum::zero(),
        }
    }

    /// What is wrong at a point with the constants from which the material is derived.
    pub fn violation(&self, point: Point) -> Option<Violation<'_>> {
        match (&self.solid, &self.conductor) {
            (Some(solid), _) => solid.violation(point),
            (_, conductor) => conductor.as_ref().filter(|_| !self.is_sound_at(point))?.violation(point),
        }
    }

    fn is_sound_at(&self, point: Point) -> bool {
        let stiffness = self.stiffness.formula.evaluate(point);
        stiffness > 0.0 && stiffness.is_finite()
    }

    pub fn is_symmetric(&self) -> bool {
        self.advection.iter().all(|component| component.formula.is_zero())
    }

    pub fn is_stabilized(&self) -> bool {
        self.upwinding.is_some()
    }

    /// What the flux depends on: ν or μ, λ, β, and the entries of a matrix ν.
    pub fn material(&self) -> [Named<'_>; 9] {
        let stiffness = if self.law.is_elastic() { "the shear modulus" } else { "the diffusion" };
        std::array::from_fn(|index| match index {
            0 => (&self.stiffness, stiffness),
            1 => (&self.lame, "Lamé's λ"),
            2 => (&self.thermal_stress, "the thermal stress"),
            _ => (&self.conductivity[index - 3], stiffness),
        })
    }

    /// The material, b, α and f.
    pub fn data(&self) -> [Named<'_>; 16] {
        let material = self.material();
        std::array::from_fn(|index| match index {
            0..9 => material[index],
            9..12 => (&self.advection[index - 9], "the advection"),
            12 => (&self.absorption, "the reaction"),
            _ => (&self.source[index - 13], "the source"),
        })
    }
}
