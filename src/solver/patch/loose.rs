//! The motions of a patch that no Dirichlet side clamps.

use faer::{Mat, MatMut};

/// Loose modes are motions that are kept out of a patch's Neumann solve `N`. The Neumann problem is solved by
/// `N g + right stiffness⁻¹ leftᵀ g`. Taking these modes out of `N` leaves it well conditioned, also where their
/// stiffness is singular because the patch floats.
pub struct LooseModes {
    /// Each mode has a column on the border.
    pub right: Mat<f64>,
    pub left: Mat<f64>,
    pub stiffness: Mat<f64>,
}

/// Springs add `stiffness × functionals functionalsᵀ` to a Neumann problem, which makes it regular.
pub struct Springs {
    pub stiffness: f64,
    /// Each column reads the size of one motion off the border.
    pub functionals: Mat<f64>,
}

impl LooseModes {
    pub fn none(border: usize) -> Self {
        Self { right: Mat::zeros(border, 0), left: Mat::zeros(border, 0), stiffness: Mat::new() }
    }

    /// Takes the springs out again, by Woodbury's formula. `solve` applies the `N` that has them, or its transpose.
    pub fn new(Springs { stiffness, functionals }: &Springs, solve: impl Fn(MatMut<'_, f64>, bool)) -> Self {
        let [right, left] = [false, true].map(|transposed| {
            let mut response = *stiffness * functionals;
            solve(response.as_mut(), transposed);
            response
        });
        let kept = Mat::<f64>::identity(functionals.ncols(), functionals.ncols()) - functionals.transpose() * &right;
        Self { stiffness: *stiffness * kept, right, left }
    }

    pub fn count(&self) -> usize {
        self.right.ncols()
    }
}
