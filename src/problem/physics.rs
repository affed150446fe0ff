//! The equation on one shape: its coefficients, and what follows from an exact solution.
//!
//! Both equations are `−div q + b·∇u + α u = f`. Diffusion has the flux `q = ν ∇u`, where ν may be a matrix, and
//! elasticity the stress `q = μ (∇u + ∇uᵀ) + (λ div u − β) I`.

use super::coefficient::{Coefficient, Named};
use super::law::Law;
use super::medium::{Conductor, Solid, Violation};
use crate::base::vector::Point;
use crate::formula::Program;

#[derive(Debug)]
pub struct Physics {
    pub law: Law,
    pub(super) solid: Option<Solid>,
    pub(super) conductor: Option<Conductor>,
    /// ν, the mean of its diagonal, or μ. It is not positive where the material's constants are out of range.
    pub stiffness: Coefficient,
    /// λ and β.
    pub lame: Coefficient,
    pub thermal_stress: Coefficient,
    /// With an anisotropic law: ν in the order xx, yy, zz, xy, yz, xz.
    pub(super) conductivity: [Coefficient; 6],
    pub advection: [Coefficient; 3],
    pub reaction: Coefficient,
    /// The α of the operator. In time it has the mass term of a stage too.
    pub absorption: Coefficient,
    pub source: [Coefficient; 3],
    /// The capacity or the density.
    pub mass: Coefficient,
    /// Per component.
    pub exact: Option<Vec<Exact>>,
    /// Those that `data` lists, and the same with zero for the source.
    pub coefficients: Program<16>,
    pub without_source: Program<16>,
    /// ∇u, ∇ν and the upper triangle of u's Hessian, where a surface corrects a derived source with them.
    pub surface_terms: Option<Program<12>>,
    /// div ν and α, where streamline upwinding acts.
    pub upwinding: Option<Program<4>>,
}

#[derive(Debug)]
pub struct Exact {
    pub value: Coefficient,
    /// u and ∇u.
    pub jet: Program<4>,
}

impl Physics {
    /// One entry of the matrix ν of diffusion.
    pub fn conductivity(&self, row: usize, column: usize) -> &Coefficient {
        match self.law.is_anisotropic {
            true => &self.conductivity[[[0, 3, 5], [3, 1, 4], [5, 4, 2]][row][column]],
            false if row == column => &self.stiffness,
            false => Coefficient::zero(),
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

    /// Where f begins among the `data`.
    pub(super) const SOURCE: usize = 13;

    /// The material, b, α and f.
    pub fn data(&self) -> [Named<'_>; 16] {
        let material = self.material();
        std::array::from_fn(|index| match index {
            0..9 => material[index],
            9..12 => (&self.advection[index - 9], "the advection"),
            12 => (&self.absorption, "the reaction"),
            _ => (&self.source[index - Self::SOURCE], "the source"),
        })
    }
}
