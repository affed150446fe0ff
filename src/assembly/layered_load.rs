//! The load of a patch that has a `Layering`. Its measure is known, so only the points themselves are evaluated.

use super::Domain;
use super::layering::{Layering, weights_by_direction};
use super::sampler::{LineSampler, Sampler};
use super::table::{Basis, Table};
use crate::error::Result;
use crate::formula::Program;
use crate::lanes::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::vector::Point;

impl Domain {
    pub fn layered_load(&self, layering: &Layering) -> Result<Vec<f64>> {
        let physics = self.physics();
        if physics.surface_terms.is_some() {
            return self.load(1);
        } else if physics.source[0].formula.is_zero() {
            return Ok(vec![0.0; self.dofs()]);
        }
        // The general way also says where a source is not finite.
        self.plain_load(layering)
            .filter(|load| load.iter().all(|entry| entry.is_finite()))
            .map_or_else(|| self.load(1), Ok)
    }

    fn plain_load(&self, Layering { rules, tables, .. }: &Layering) -> Option<Vec<f64>> {
        let (geometry, program) = (&self.piece().patch, Program::new([&self.physics().source[0].formula]));
        let (weights, origin) = (weights_by_direction(geometry)?, geometry.points[0]);
        let basis = Basis::new(
            [0, 1, 2].map(|axis| Table::new(&geometry.knots[axis], &rules[axis].points).rational(&weights[axis])),
        );
        let mut samplers =
            [0, 1, 2].map(|axis| Sampler::new(&basis, geometry.points.iter().map(|point| point[axis] - origin[axis])));
        let (mut evaluator, batches) = (program.evaluator_at(self.time), basis.line.batches());
        // Sums against the functions of the second direction, and then of the third too.
        let mut plane = vec![Lanes::ZERO; tables[1].functions * batches];
        let mut volume = vec![Lanes::ZERO; tables[2].functions * plane.len()];
        let mut points = vec![[Lanes::ZERO; 3]; batches];
        for third in 0..tables[2].points() {
            plane.fill(Lanes::ZERO);
            for second in 0..tables[1].points() {
                place(samplers.each_mut().map(|sampler| sampler.line(&basis, [second, third])), origin, &mut points);
                let values = evaluator.evaluate(&points).as_flattened();
                spread(&tables[1], second, rules[1].weights[second], values, &mut plane);
            }
            spread(&tables[2], third, rules[2].weights[third], &plane, &mut volume);
        }
        let mut load = vec![0.0; self.dofs()];
        for (sums, line) in load.chunks_mut(tables[0].functions).zip(volume.chunks(batches)) {
            for (point, weight) in rules[0].weights.iter().enumerate() {
                let ((first, functions), value) = (tables[0].at(point), weight * line[point / WIDTH].0[point % WIDTH]);
                for (sum, function) in sums[first..].iter_mut().zip(functions) {
                    *sum += function[0] * value;
                }
            }
        }
        Some(load)
    }
}

vectorized! {
    fn place(coordinates: [LineSampler<'_>; 3], origin: Point, points: &mut [[Lanes; 3]]) {
        for (batch, point) in points.iter_mut().enumerate() {
            for axis in 0..3 {
                point[axis] = coordinates[axis].jet(batch)[0] + Lanes::splat(origin[axis]);
            }
        }
    }
}

vectorized! {
    /// Adds the values at one point of a direction to the sums of each of its functions.
    fn spread(table: &Table, point: usize, weight: f64, values: &[Lanes], sums: &mut [Lanes]) {
        let (first, functions) = table.at(point);
        for (sums, function) in sums[first * values.len()..].chunks_exact_mut(values.len()).zip(functions) {
            let factor = Lanes::splat(weight * function[0]);
            for (sum, value) in sums.iter_mut().zip(values) {
                one_batch_at_a_time();
                *sum = value.mul_add(factor, *sum);
            }
        }
    }
}
