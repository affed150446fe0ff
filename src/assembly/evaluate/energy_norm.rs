//! The energy of a function on a patch, and what else one pass over it can tell.

use crate::assembly::Domain;
use crate::assembly::boundary::loading::Loading;
use crate::assembly::form::{Coefficients, Evaluated, Local};
use crate::assembly::quadrature::frame::Frame;
use crate::assembly::quadrature::grid::sample_line;
use crate::base::error::Result;
use crate::base::simd::{Lanes, WIDTH, lane, vectorized};
use crate::base::vector::{Point, add, dot, scale, size};
use crate::geometry::Side;
use crate::problem::{Coefficient, Law, Load};
use crate::spline::Rule;

pub struct EnergyIntegrals {
    /// `∫ q(u) : ∇u + α u²`, without the thermal stress and a negative α.
    pub energy: f64,
    /// `∫ β² / (λ + 2μ)`, which is about the energy of free thermal expansion.
    pub thermal_energy: f64,
    pub measure: f64,
    /// Of u, or of the displacement's length.
    pub integral: f64,
    /// Of f and of |f|.
    pub source: Point,
    pub source_size: f64,
    /// Per element, first direction fastest.
    pub weights: Vec<Weights>,
}

/// What an error on one element costs in energy.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    /// `∫ ν |∇ξ|²` for each parameter ξ, with 2μ for ν in elasticity.
    pub slopes: Point,
    /// `∫ α`
    pub value: f64,
}

#[derive(Default)]
struct Sums {
    energy: Lanes,
    thermal_energy: Lanes,
    measure: Lanes,
    integral: Lanes,
    source: [Lanes; 3],
    source_size: Lanes,
}

vectorized! {
    fn add_line(law: Law, frames: &[Frame], coefficients: &[Evaluated], locals: &[Local], sums: &mut Sums, weights: &mut [[Lanes; 4]]) {
        for (((frame, evaluated), local), weights) in frames.iter().zip(coefficients).zip(locals).zip(weights) {
            let Coefficients { mut material, reaction, source, .. } = Coefficients::of(evaluated);
            let thermal_stress = std::mem::take(&mut material.thermal_stress);
            if law.is_elastic() {
                sums.thermal_energy += frame.measure * thermal_stress * thermal_stress / (material.lame + material.stiffness * 2.0);
            }
            let (reaction, square) = ((reaction + reaction.abs()) * 0.5, dot(local.values, local.values));
            let mut density = reaction * square;
            for row in 0..law.components + usize::from(law.has_hoop_strain()) {
                density += dot(material.flux(law, &local.gradients, row), local.gradients[row]);
            }
            sums.energy += frame.measure * density;
            sums.measure += frame.measure;
            sums.integral += frame.measure * if law.is_elastic() { square.sqrt() } else { local.values[0] };
            sums.source = add(sums.source, scale(source, frame.measure));
            sums.source_size += frame.measure * (source[0].abs() + source[1].abs() + source[2].abs());
            let factor = frame.measure * if law.is_elastic() { 2.0 } else { 1.0 };
            for (weight, dual) in weights.iter_mut().zip(&frame.dual) {
                *weight += factor * dot(*dual, material.conduct(law, *dual));
            }
            weights[3] += frame.measure * reaction;
        }
    }
}

impl Domain {
    /// With so many Gauss `points` per element and direction.
    pub fn energy_integrals(&self, coefficients: &[f64], points: [usize; 3]) -> Result<EnergyIntegrals> {
        let (knots, mut sums) = (&self.space.knots, Sums::default());
        let grid = self.grid([0, 1, 2].map(|axis| Rule::gauss(&knots[axis], points[axis])));
        let (elements, length) = (knots.each_ref().map(|knots| knots.elements().count()), grid.rules[0].points.len());
        let (mut samplers, mut locals) = (self.samplers(&grid, coefficients), Vec::new());
        // The lines through one row of elements are summed point by point.
        let batches = length.div_ceil(WIDTH);
        let mut rows = vec![[Lanes::ZERO; 4]; batches * elements[1] * elements[2]];
        self.walk_data(&grid, |line, data| {
            sample_line(&grid, line, &mut samplers, &mut locals);
            let row = line.index[0] / points[1] + elements[1] * (line.index[1] / points[2]);
            add_line(self.law(), line.frames, data, &locals, &mut sums, &mut rows[row * batches..][..batches]);
            Ok(())
        })?;
        let mut weights = vec![Weights::default(); size(elements)];
        for (row, weights) in rows.chunks(batches).zip(weights.chunks_mut(elements[0])) {
            for (element, weights) in weights.iter_mut().enumerate() {
                for point in element * points[0]..(element + 1) * points[0] {
                    let [slopes @ .., value] = &row[point / WIDTH];
                    weights.slopes = add(weights.slopes, lane(slopes, point % WIDTH));
                    weights.value += value.0[point % WIDTH];
                }
            }
        }
        Ok(EnergyIntegrals {
            energy: sums.energy.sum(),
            thermal_energy: sums.thermal_energy.sum(),
            measure: sums.measure.sum(),
            integral: sums.integral.sum(),
            source: sums.source.map(Lanes::sum),
            source_size: sums.source_size.sum(),
            weights,
        })
    }

    /// `∫ c u²` over a side where `q n + c u = h`. Wherever u is nearer to the surroundings' h / c than to zero, it is
    /// measured from there, or a temperature in kelvin would make any error look small.
    pub fn robin_energy(
        &self,
        side: Side,
        coefficient: &Coefficient,
        load: &Load,
        coefficients: &[f64],
    ) -> Result<f64> {
        let (grid, mut loading) = (self.side_quadrature(side, 1, 1), Loading::new(self, Some(coefficient), load));
        loading.data[Loading::COEFFICIENT] = (coefficient, "the Robin coefficient");
        let (mut samplers, mut locals, mut energy) = (self.samplers(&grid, coefficients), Vec::new(), 0.0);
        self.with_data(side, loading.data, |values| {
            grid.walk(|line| {
                sample_line(&grid, line, &mut samplers, &mut locals);
                for (batch, data) in values(line)?.iter().enumerate() {
                    let (frame, u, c) = (&line.frames[batch], locals[batch].values, data[Loading::COEFFICIENT]);
                    let offset = add(u, scale(loading.at(data, line.points[batch], frame.outward()), -Lanes::ONE / c));
                    let square = dot(u, u).zip(dot(offset, offset), f64::min);
                    energy += (frame.measure * c.map(|c| c.max(0.0)) * square).sum();
                }
                Ok(())
            })
        })?;
        Ok(energy)
    }
}
