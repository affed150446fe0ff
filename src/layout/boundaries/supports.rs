//! The motions that a body's supports leave free, where these hold single components, normals, edges or vertices.

use super::kinds::Kinds;
use crate::base::vector::{Bounds, Point, cross, scale};
use crate::geometry::{Affine, Side, shared_dofs};
use crate::layout::distribution::placement::Placement;
use crate::linalg::matrix::dense::null_space;
use crate::parallel::context::Context;
use crate::physics::Motion;
use crate::problem::Condition;
use faer::MatRef;

/// The square of the shortest lever that holds a body, over its size. A circle given to six digits has a shorter one.
const LEVER_SQUARED: f64 = 1e-11;

/// A motion nearly slides along a curved side if it crosses that by less than this share of its size there.
const SLIDING: f64 = 0.01;
/// A side is curved if the cosine between two of its normals is below this.
const FLAT_COSINE: f64 = 1.0 - 1e-10;

/// This is what a body's supports leave free.
pub struct Freedom {
    pub motions: Vec<Motion>,
    /// Whether a further motion is held only because it slightly crosses a curved side with `slip`.
    pub nearly_slides: bool,
}

/// A point at which a combination of the solution's components must vanish.
struct Restraint {
    point: Point,
    /// The factor of each component. Those that it has no entry for take no part.
    factors: Vec<f64>,
}

impl Restraint {
    fn of_component(point: Point, component: usize, factor: f64) -> Self {
        Self { point, factors: (0..=component).map(|own| factor * f64::from(own == component)).collect() }
    }

    /// How far a motion violates it.
    fn violation(&self, motion: &Motion) -> f64 {
        self.factors.iter().enumerate().map(|(component, factor)| factor * motion.at(self.point, component)).sum()
    }
}

/// Whether the restraints of one support are those of `slip` on a curved side.
fn is_curved_slip(support: &[Restraint]) -> bool {
    let cosine = |own: &Restraint| own.factors.iter().zip(&support[0].factors).map(|(a, b)| a * b).sum::<f64>();
    let is_oblique = |own: &Restraint| own.factors.iter().filter(|&&factor| factor != 0.0).count() > 1;
    support.iter().any(is_oblique) && support.iter().skip(1).any(|own| cosine(own) < FLAT_COSINE)
}

/// These are the products of what each two motions of a body do to its supports.
#[derive(Clone, Copy)]
enum Products {
    /// What they do to all supports but the curved sides with `slip`.
    Firm,
    /// How far they cross those sides.
    Across,
    /// How far they move those sides in any direction.
    Moved,
}

/// Counts the motions that only curved sides with `slip` hold, and that nearly or wholly slide along those.
fn sliding_motions([firm, across, moved]: [MatRef<'_, f64>; 3]) -> usize {
    let loose = null_space(firm, LEVER_SQUARED);
    if loose.ncols() == 0 {
        return 0;
    }
    let excess = loose.transpose() * (across - SLIDING * SLIDING * moved) * &loose;
    excess.self_adjoint_eigenvalues(faer::Side::Lower).unwrap_or_default().iter().filter(|&&value| value < 0.0).count()
}

/// Gives one list of restraints for each support of a patch.
fn restraints(placement: &Placement, kinds: &Kinds, patch: usize) -> Vec<Vec<Restraint>> {
    let (mesh, piece, mut supports) = (&placement.mesh, placement.model().piece(patch), Vec::new());
    // A motion is linear, so it vanishes on a side if it does at the control points.
    let held = |sides: &[Side], condition: &Condition| {
        let mut restraints = Vec::new();
        for component in (0..mesh.components()).filter(|&component| condition.held(component).is_some()) {
            let points = shared_dofs(sides, piece.patch.shape()).map(|dof| piece.patch.points[dof]);
            // A rotation counts by how far it moves the model.
            let is_rotation = mesh.problem.is_shell() && component >= 3;
            let lever = if is_rotation { mesh.problem.model.bounds.diagonal() } else { 1.0 };
            restraints.extend(points.map(|point| Restraint::of_component(point, component, lever)));
        }
        restraints
    };
    for id in placement.sides(patch) {
        let whole = kinds.divided.get(&id).map(|divided| &divided.whole);
        let Some(condition) = whole.or_else(|| kinds.of_bare(id)?.condition(mesh, id)) else { continue };
        if !matches!(condition, Condition::Slip) && condition.normal_stiffness().is_none() {
            supports.push(held(&[id.side], condition));
            continue;
        }
        // A spring that is smooth along the side holds what `slip` holds.
        let (face, side, slipping) = (piece.face(id.side), id.side, mesh.problem.fields().primary_components());
        let restraint =
            |t: Point| Restraint { point: face.point(t), factors: piece.outward(side, t)[slipping.clone()].to_vec() };
        supports.push(face.projector.seed_parameters().map(restraint).collect());
        if mesh.problem.is_shell() {
            // A plane of symmetry lets a shell turn only about its normal.
            let (point, normal) = (face.point([0.5; 3]), piece.outward(side, [0.5; 3]));
            for axis in Affine::scaling([mesh.problem.model.bounds.diagonal(); 3]).rows {
                supports.push(vec![Restraint { point, factors: [[0.0; 3], cross(normal, axis)].concat() }]);
            }
        }
    }
    if mesh.problem.is_axisymmetric {
        // A body of revolution can move only along its axis.
        for radial in mesh.problem.fields().radial_components() {
            supports
                .push(piece.patch.points.iter().map(|&point| Restraint::of_component(point, radial, 1.0)).collect());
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
) -> Vec<Freedom> {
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

    let (square, mut products) = (count * count, vec![0.0; bodies.len() * 3 * count * count]);
    for (patch, body) in members() {
        let mut add_products = |kind: Products, moves: Vec<f64>, points: usize| {
            for (entry, product) in products[(3 * body + kind as usize) * square..][..square].iter_mut().enumerate() {
                *product += moves[entry / count] * moves[entry % count] / points as f64;
            }
        };
        // A tie allows only the motions that repeat across it.
        for id in placement.sides(patch).filter(|&id| placement.model().tied(id).is_some()) {
            let (across, turns) = (placement.model().across(id), placement.problem.fields().primary().is_vector());
            let face = placement.model().piece(patch).face(id.side);
            for (point, component) in face.corners().flat_map(|t| (0..components).map(move |own| (face.point(t), own)))
            {
                let image = |motion: &Motion| match turns {
                    true => (0..components).map(|own| across.rows[component][own] * motion.at(point, own)).sum(),
                    false => motion.at(point, component),
                };
                let moves = bases[body].iter().map(|motion| motion.at(across.at(point), component) - image(motion));
                add_products(Products::Firm, moves.collect(), face.corners().count());
            }
        }
        for support in restraints(placement, kinds, patch) {
            let is_curved = is_curved_slip(&support);
            for restraint in &support {
                let kind = if is_curved { Products::Across } else { Products::Firm };
                add_products(
                    kind,
                    bases[body].iter().map(|motion| restraint.violation(motion)).collect(),
                    support.len(),
                );
                for component in (0..restraint.factors.len()).filter(|_| is_curved) {
                    let moves = bases[body].iter().map(|motion| motion.at(restraint.point, component));
                    add_products(Products::Moved, moves.collect(), support.len());
                }
            }
        }
    }
    context.comm.sum(&mut products);
    let mut all = Vec::new();
    for (basis, products) in bases.iter().zip(products.chunks(3 * square)) {
        let matrices @ [firm, across, _] = [Products::Firm, Products::Across, Products::Moved]
            .map(|kind| MatRef::from_column_major_slice(&products[kind as usize * square..][..square], count, count));
        let free = null_space((firm + across).as_ref(), LEVER_SQUARED);
        all.push(Freedom {
            motions: (0..free.ncols()).map(|j| Motion::combined(basis, free.col_as_slice(j))).collect(),
            nearly_slides: sliding_motions(matrices) > free.ncols(),
        });
    }
    all
}
