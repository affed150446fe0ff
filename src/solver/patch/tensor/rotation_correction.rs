//! Lets the separable approximations of an elastic patch rotate freely.
//!
//! They take each component alone, and so resist a rigid rotation as they would a shear. A slender body bends by
//! rotating its patches, and would seem far too stiff to them. So the part of a trace that is a rotation is extended as
//! that rotation, with the stiffness that the patch really has against it.

use crate::assembly::Domain;
use crate::coupling::Border;
use crate::linalg::matrix::dense::null_space;
use crate::physics::Motion;
use faer::Mat;

/// The rotation correction replaces what the separable approximations make of a patch's free rotations. Each matrix but
/// the last has a column for each rotation.
pub struct RotationCorrection {
    pub on_border: Mat<f64>,
    /// The products of these columns with a trace are the sizes of the rotations in it.
    pub functionals: Mat<f64>,
    /// This is what the approximations' extension of a rotation lacks of it, on the inner unknowns.
    pub shortfall: Mat<f64>,
    /// This is the approximations' residual on the border.
    pub approximate_responses: Mat<f64>,
    pub stiffness: Mat<f64>,
}

/// Gives the coefficients of the rotations that move no Dirichlet dof of a patch, by columns.
pub fn free_rotations(domain: &Domain, border: &Border) -> Mat<f64> {
    /// A motion is free if its squares on the supports are at most this share of those of all motions.
    const FREE_MOTION_SHARE: f64 = 1e-13;
    let held = Vec::from_iter(border.held());
    let at = |motion: &Motion, dof: usize| motion.at(domain.space.points[dof % domain.nodes()], dof / domain.nodes());
    // A rotation about a support needs a shift as well. A shift that is free on its own is left to its component's
    // approximation.
    let mut motions = domain.physics().equation.null_space().basis(domain.piece().bounds);
    motions.retain(|motion| !motion.is_constant() || held.iter().any(|&dof| at(motion, dof) != 0.0));
    let on_supports = Mat::from_fn(held.len(), motions.len(), |i, j| at(&motions[j], held[i]));
    let free = null_space((on_supports.transpose() * &on_supports).as_ref(), FREE_MOTION_SHARE);
    let rotations: Vec<Motion> = (0..free.ncols()).map(|j| Motion::combined(&motions, free.col_as_slice(j))).collect();
    let mut coefficients = Mat::from_fn(domain.dofs(), rotations.len(), |dof, j| at(&rotations[j], dof));
    for dof in held {
        coefficients.row_mut(dof).fill(0.0);
    }
    coefficients
}
