//! Nitsche's terms for `slip` on a side that is normal to no coordinate axis.

use super::matrices::Integrand;
use crate::assembly::{Domain, Triplets};
use crate::base::error::Result;
use crate::base::simd::Lanes;
use crate::base::vector::dot;
use crate::geometry::{Frame, Side, Vector};
use crate::physics::{Block, Needs, Points};
use std::ops::Range;

/// This is one vector among the unknowns. A displacement is held along the normal, and a rotation across it.
struct HeldVector {
    components: Range<usize>,
    is_rotation: bool,
}

impl HeldVector {
    /// An entry of the projector Q on the part that is held.
    fn projector(&self, normal: Vector, row: usize, column: usize) -> Lanes {
        let along = normal[row - self.components.start] * normal[column - self.components.start];
        if self.is_rotation { Lanes::splat(f64::from(row == column)) - along } else { along }
    }
}

impl Domain {
    /// `∫ γ Qu·v − σ(u) n·Qv − σ(v) n·Qu`, where `γ = 4 M p² / h` for the element's length h across the side, and the
    /// modulus M of `held_moduli`.
    pub fn slip_matrix(&self, side: Side) -> Result<Triplets> {
        let components = self.physics().equation.fields().primary_components();
        let mut entries = self.nitsche_terms(side, &HeldVector { components, is_rotation: false })?;
        if self.mesh.problem.is_shell() {
            entries.extend(self.nitsche_terms(side, &HeldVector { components: 3..6, is_rotation: true })?);
        }
        Ok(entries)
    }

    fn nitsche_terms(&self, side: Side, held: &HeldVector) -> Result<Triplets> {
        let (grid, physics, across) =
            (self.side_quadrature(side, 2, 1), self.physics(), &self.space.knots[side.axis()]);
        let [start, end] = across.span_of(f64::from(side.is_upper()));
        // With degree 1, the strains along the side need more than p² would give.
        let penalty = 4.0 * across.degree.max(2).pow(2) as f64 / (end - start);
        let (material, mut entries) = (physics.coefficients(Needs::Material), Vec::new());
        for block in Block::all(self.components()).filter(|block| held.components.contains(&block.test)) {
            // The matrix is this and its transpose.
            let half = self.side_matrix(side, &grid, &material, |line, values| {
                let points = physics.points(Needs::Material, line.frames, values);
                let normals: Vec<Vector> = line.frames.iter().map(Frame::outward).collect();
                let mut integrands: Vec<Integrand> = normals.iter().map(|_| Integrand::default()).collect();
                for row in held.components.clone() {
                    let tractions = self.traction_tangents(&points, Block { test: row, ..block });
                    for ((sum, &normal), traction) in integrands.iter_mut().zip(&normals).zip(tractions) {
                        sum.add(traction, -held.projector(normal, row, block.test));
                    }
                }
                if held.components.contains(&block.trial) {
                    for (batch, modulus) in self.held_moduli(held, &points, &normals).into_iter().enumerate() {
                        let across = line.frames[batch].dual[2];
                        let gamma = modulus * dot(across, across).sqrt() * penalty;
                        integrands[batch].value +=
                            gamma * held.projector(normals[batch], block.test, block.trial) * 0.5;
                    }
                }
                Ok(integrands)
            })?;
            for (row, column, value) in
                grid.in_patch_numbering(&half).into_iter().map(|entry| self.in_block(block, entry))
            {
                entries.extend([(row, column, value), (column, row, value)]);
            }
        }
        Ok(entries)
    }

    /// For each batch of a line on a side, the traction of a unit slope along the normal, summed over the directions
    /// that are held. That is λ + 2μ in an isotropic solid.
    fn held_moduli(&self, held: &HeldVector, points: &Points<'_>, normals: &[Vector]) -> Vec<Lanes> {
        let (mut moduli, mut tangents) = (vec![Lanes::ZERO; normals.len()], Vec::new());
        let is_held = |block: &Block| block.test.min(block.trial) >= held.components.start;
        for block in Block::all(held.components.end).filter(is_held) {
            self.physics().tangent(points, block, &mut tangents);
            for ((modulus, &normal), tangent) in moduli.iter_mut().zip(normals).zip(&tangents) {
                *modulus += held.projector(normal, block.test, block.trial) * dot(normal, tangent.flux(normal));
            }
        }
        moduli
    }
}
