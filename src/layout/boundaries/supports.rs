//! The motions that a body's supports leave free, where these hold single components, normals, edges or vertices.

use super::kinds::Kinds;
use crate::base::vector::{Bounds, Point, dot, scale};
use crate::geometry::{Motion, Side, shared_dofs};
use crate::layout::distribution::placement::Placement;
use crate::linalg::matrix::dense::null_space;
use crate::parallel::context::Context;
use crate::problem::Condition;
use faer::MatRef;

/// The square of the shortest lever that holds a body, over its size. A circle given to six digits has a shorter one.
const LEVER_SQUARED: f64 = 1e-11;

/// A point that cannot move along a direction.
struct Restraint {
    point: Point,
    direction: Point,
}

/// One list for each support of a patch.
fn restraints(placement: &Placement, kinds: &Kinds, patch: usize) -> Vec<Vec<Restraint>> {
    let (mesh, piece, mut supports) = (&placement.mesh, placement.model().piece(patch), Vec::new());
    // A motion is linear, so it vanishes on a side if it does at the control points.
    let held = |sides: &[Side], condition: &Condition| {
        let mut restraints = Vec::new();
        for component in (0..mesh.components()).filter(|&component| condition.held(component).is_some()) {
            let direction = [0, 1, 2].map(|axis| f64::from(axis == component));
            let points = shared_dofs(sides, piece.patch.shape()).map(|dof| piece.patch.points[dof]);
            restraints.extend(points.map(|point| Restraint { point, direction }));
        }
        restraints
    };
    for id in placement.sides(patch) {
        match kinds.of_bare(id).and_then(|kind| kind.condition(mesh, id)) {
            Some(Condition::Slip) => {
                let (face, side) = (piece.face(id.side), id.side);
                let restraint = |t: Point| Restraint { point: face.point(t), direction: piece.outward(side, t) };
                supports.push(face.projector.seed_parameters().map(restraint).collect());
            }
            Some(condition) => supports.push(held(&[id.side], condition)),
            None => {}
        }
    }
    if mesh.problem.law.has_hoop_strain() {
        // A body of revolution can move only along its axis.
        supports
            .push(piece.patch.points.iter().map(|&point| Restraint { point, direction: [1.0, 0.0, 0.0] }).collect());
    }
    supports
        .extend(mesh.held_edges(patch).map(|edge| held(&edge.sides, &mesh.problem.boundaries[edge.rule].condition)));
    supports
}

/// Collective. For each of the `bodies`, which are in increasing order. `own` has the body of each patch of this rank.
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
    let components = placement.mesh.components();
    let basis = |[a, b, c, x, y, z]: [f64; 6]| Motion::basis(components, Bounds { min: [-a, -b, -c], max: [x, y, z] });
    let (bases, count): (Vec<_>, _) = (reaches.into_iter().map(basis).collect(), Motion::count(components));

    // Per body, the products of what each two motions do to its supports.
    let mut products = vec![0.0; bodies.len() * count * count];
    for (patch, body) in members() {
        let products = &mut products[body * count * count..][..count * count];
        let mut add_products = |moves: Vec<f64>, points: usize| {
            for (entry, product) in products.iter_mut().enumerate() {
                *product += moves[entry / count] * moves[entry % count] / points as f64;
            }
        };
        // A tie lets no turn move its banks apart.
        for id in placement.sides(patch).filter(|&id| placement.model().tied(id).is_some()) {
            let shift = placement.model().offset(id).shift;
            for component in 0..components {
                add_products(bases[body].iter().map(|motion| dot(motion.gradient(component), shift)).collect(), 1);
            }
        }
        for support in restraints(placement, kinds, patch) {
            for Restraint { point, direction } in &support {
                add_products(
                    bases[body].iter().map(|motion| dot(motion.at(*point), *direction)).collect(),
                    support.len(),
                );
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
