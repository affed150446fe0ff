//! The load of a patch that has a `SeparableForm`. Its measure is known, so only the points themselves are evaluated.

use crate::assembly::Domain;
use crate::assembly::quadrature::sampler::{LineSampler, Sampler};
use crate::assembly::quadrature::table::{Basis, Table};
use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::base::vector::{Point, flatten, indices};
use crate::formula::{BLOCK, Program};
use crate::spline::{Patch, Rule};

/// Returns `None` if the weights of the geometry are not products.
pub(super) fn integrate_source(domain: &Domain, rules: &[Rule; 3], tables: &[Table; 3]) -> Option<Vec<f64>> {
    let (patch, program) = (&domain.piece().patch, Program::new([&domain.physics().source[0].formula]));
    let axes = order_of_directions(patch);
    let (rules, tables) = (axes.map(|axis| &rules[axis]), axes.map(|axis| &tables[axis]));
    let geometry = &patch.reoriented(axes, [false; 3]);
    let (weights, origin) = (geometry.weights_by_direction()?, geometry.points[0]);
    let basis = Basis::new(
        [0, 1, 2].map(|axis| Table::new(&geometry.knots[axis], &rules[axis].points).rational(&weights[axis])),
    );
    let mut samplers =
        [0, 1, 2].map(|axis| Sampler::new(&basis, geometry.points.iter().map(|point| point[axis] - origin[axis])));
    let (batches, changing) = (basis.line.batches(), changing_coordinates(geometry, 1));
    let (mut points, mut values) = (vec![[Lanes::ZERO; 3]; batches], Vec::with_capacity(batches));
    let mut evaluators: Vec<_> = points.chunks(BLOCK).map(|_| program.evaluator_at(domain.time)).collect();
    let steps = program.steps_using(changing);
    // Sums against the functions of the second direction, and then of the third too.
    let mut plane = vec![Lanes::ZERO; tables[1].functions * batches];
    let mut volume = vec![Lanes::ZERO; tables[2].functions * plane.len()];
    for third in 0..tables[2].points() {
        plane.fill(Lanes::ZERO);
        for second in 0..tables[1].points() {
            for axis in (0..3).filter(|&axis| second == 0 || changing[axis]) {
                place(samplers[axis].line(&basis, [second, third]), axis, origin, &mut points);
            }
            values.clear();
            for (evaluator, points) in evaluators.iter_mut().zip(points.chunks(BLOCK)) {
                let own = if second == 0 { evaluator.evaluate(points) } else { evaluator.reevaluate(points, &steps) };
                values.extend_from_slice(own.as_flattened());
            }
            spread(tables[1], second, rules[1].weights[second], &values, &mut plane);
        }
        spread(tables[2], third, rules[2].weights[third], &plane, &mut volume);
    }
    let (mut load, shape) = (vec![0.0; domain.dofs()], domain.space.shape());
    for (line, [_, j, k]) in volume.chunks(batches).zip(indices([1, tables[1].functions, tables[2].functions])) {
        let sums = &mut load[flatten(shape, axes.map(|axis| [0, j, k][axis]))..];
        for (point, weight) in rules[0].weights.iter().enumerate() {
            let ((first, functions), value) = (tables[0].at(point), weight * line[point / WIDTH].0[point % WIDTH]);
            for (sum, function) in sums[first..].iter_mut().zip(functions) {
                *sum += function[0] * value;
            }
        }
    }
    Some(load)
}

/// On an extrusion few coordinates change along one direction. That one runs fastest after the first, and the parts
/// of the source that need only the other coordinates are not evaluated again.
fn order_of_directions(patch: &Patch) -> [usize; 3] {
    let count = |axis: usize| changing_coordinates(patch, axis).iter().filter(|&&changes| changes).count();
    if patch.dimension() == 3 && count(2) < count(1) { [0, 2, 1] } else { [0, 1, 2] }
}

/// Says which coordinates change along a direction by more than round-off, on a patch whose weights are products.
fn changing_coordinates(patch: &Patch, axis: usize) -> [bool; 3] {
    let shape = patch.shape();
    [0, 1, 2].map(|coordinate| {
        let size = patch.points.iter().map(|point| point[coordinate].abs()).fold(0.0, f64::max);
        indices(shape).zip(&patch.points).any(|(mut index, point)| {
            index[axis] = 0;
            (point[coordinate] - patch.points[flatten(shape, index)][coordinate]).abs() > 4.0 * f64::EPSILON * size
        })
    })
}

vectorized! {
    fn place(coordinate: LineSampler<'_>, axis: usize, origin: Point, points: &mut [[Lanes; 3]]) {
        for (batch, point) in points.iter_mut().enumerate() {
            point[axis] = coordinate.jet(batch)[0] + Lanes::splat(origin[axis]);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::{Fixture, THICK_RING};

    #[test]
    fn from_one_line_of_an_extrusion_to_the_next_only_the_height_changes() {
        let domain = Fixture::held("source = 1", THICK_RING).domain(0);
        let patch = &domain.piece().patch;
        let walked = patch.reoriented(order_of_directions(patch), [false; 3]);
        assert_eq!(changing_coordinates(&walked, 1), [false, false, true]);
    }
}
