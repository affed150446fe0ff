//! The motions that a body's supports leave free, where these hold single components, normals, edges or vertices.

use super::kinds::Kinds;
use crate::base::vector::{Bounds, Point, dot, scale};
use crate::geometry::{Side, shared_dofs};
use crate::layout::distribution::placement::Placement;
use crate::linalg::matrix::dense::null_space;
use crate::parallel::context::Context;
use crate::physics::Motion;
use crate::problem::Condition;
use faer::MatRef;

/// The square of the shortest lever that holds a body, over its size. A circle given to six digits has a shorter one.
const LEVER_SQUARED: f64 = 1e-11;

/// A point at which a combination of the solution's components must vanish.
struct Restraint {
    point: Point,
    /// The factor of each component. Those that it has no entry for take no part.
    factors: Vec<f64>,
}

impl Restraint {
    fn of_component(point: Point, component: usize) -> Self {
        Self { point, factors: (0..=component).map(|own| f64::from(own == component)).collect() }
    }

    /// How far a motion violates it.
    fn violation(&self, motion: &Motion) -> f64 {
        self.factors.iter().enumerate().map(|(component, factor)| factor * motion.at(self.point, component)).sum()
    }
}

/// Gives one list of restraints for each support of a patch.
fn restraints(placement: &Placement, kinds: &Kinds, patch: usize) -> Vec<Vec<Restraint>> {
    let (mesh, piece, mut supports) = (&placement.mesh, placement.model().piece(patch), Vec::new());
    // A motion is linear, so it vanishes on a side if it does at the control points.
    let held = |sides: &[Side], condition: &Condition| {
        let mut restraints = Vec::new();
        for component in (0..mesh.components()).filter(|&component| condition.held(component).is_some()) {
            let points = shared_dofs(sides, piece.patch.shape()).map(|dof| piece.patch.points[dof]);
            restraints.extend(points.map(|point| Restraint::of_component(point, component)));
        }
        restraints
    };
    for id in placement.sides(patch) {
        match kinds.of_bare(id).and_then(|kind| kind.condition(mesh, id)) {
            Some(Condition::Slip) => {
                let (face, side) = (piece.face(id.side), id.side);
                let slipping = mesh.problem.fields().primary_components();
                let restraint = |t: Point| Restraint {
                    point: face.point(t),
                    factors: piece.outward(side, t)[slipping.clone()].to_vec(),
                };
                supports.push(face.projector.seed_parameters().map(restraint).collect());
            }
            Some(condition) => supports.push(held(&[id.side], condition)),
            None => {}
        }
    }
    if mesh.problem.is_axisymmetric {
        // A body of revolution can move only along its axis.
        for radial in mesh.problem.fields().radial_components() {
            supports.push(piece.patch.points.iter().map(|&point| Restraint::of_component(point, radial)).collect());
        }
    }
    supports
        .extend(mesh.held_edges(patch).map(|edge| held(&edge.sides, &mesh.problem.boundaries[edge.rule].condition)));
    supports
}

/// Collective. The free motions of each of the `bodies`, which are in increasing order. `own` has the body of each
/// patch of this rank.
pub fn free_motions(
    context: &Context,
    placement: &Placement,
    kinds: &Kinds,
    own: &[usize],
    bodies: &[usize],
) -> Vec<Vec<Motion>> {
    if bodies.is_empty() {
        return Vec::new();
    }
    let members =
        || placement.local.iter().zip(own).filter_map(|(&patch, body)| Some((patch, bodies.binary_search(body).ok()?)));
    let mut reaches = vec![[f64::MIN; 6]; bodies.len()];
    for (patch, body) in members() {
        let Bounds { min, max } = placement.model().piece(patch).bounds;
        for (reach, own) in reaches[body].iter_mut().zip(scale(min, -1.0).into_iter().chain(max)) {
            *reach = reach.max(own);
        }
    }
    context.comm.max_of_each(reaches.as_flattened_mut());
    let (components, motions) = (placement.mesh.components(), placement.problem.equation().null_space());
    let basis = |[a, b, c, x, y, z]: [f64; 6]| motions.basis(Bounds { min: [-a, -b, -c], max: [x, y, z] });
    let (bases, count): (Vec<_>, _) = (reaches.into_iter().map(basis).collect(), motions.count());

    // Per body, the products of what each two motions do to its supports.
    let mut products = vec![0.0; bodies.len() * count * count];
    for (patch, body) in members() {
        let products = &mut products[body * count * count..][..count * count];
        let mut add_products = |moves: Vec<f64>, points: usize| {
            for (entry, product) in products.iter_mut().enumerate() {
                *product += moves[entry / count] * moves[entry % count] / points as f64;
            }
        };
        // A tie allows no rotation that would move its banks apart.
        for id in placement.sides(patch).filter(|&id| placement.model().tied(id).is_some()) {
            let shift = placement.model().offset(id).shift;
            for component in 0..components {
                add_products(bases[body].iter().map(|motion| dot(motion.gradient(component), shift)).collect(), 1);
            }
        }
        for support in restraints(placement, kinds, patch) {
            for restraint in &support {
                add_products(bases[body].iter().map(|motion| restraint.violation(motion)).collect(), support.len());
            }
        }
    }
    context.comm.sum(&mut products);
    let free = |(basis, products): (&Vec<Motion>, _)| {
        let free = null_space(MatRef::from_column_major_slice(products, count, count), LEVER_SQUARED);
        (0..free.ncols()).map(|j| Motion::combined(basis, free.col_as_slice(j))).collect()
    };
    bases.iter().zip(products.chunks(count * count)).map(free).collect()
}
