//! What an equation is given: the geometry, the coefficients and the solution along one line of points.

use crate::base::simd::Lanes;
use crate::geometry::{Frame, Vector};

/// One component of a function and its gradient, at a batch of points.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub value: Lanes,
    pub gradient: Vector,
}

/// The points of one line of a grid, in batches of eight.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub frames: &'a [Frame],
    /// For each batch, the values of `Physics::coefficients`. Others may follow them.
    pub(super) values: &'a [Lanes],
    /// The number of values in a batch, and how many of them are the material's.
    pub(super) stride: usize,
    pub(super) material: usize,
    pub components: usize,
    /// The factor with which the mass enters the operator.
    pub(super) mass_factor: f64,
    /// The solution as `[batch][component]`. It is empty where the solution is zero.
    pub(super) state: &'a [Sample],
}

/// Between the material and the masses stand the three components of the advection, and the reaction.
pub(super) const LOWER_ORDER: usize = 4;

impl<'a> Points<'a> {
    /// The same points with a solution on them, as `[batch][component]`.
    pub fn with_state(self, state: &'a [Sample]) -> Self {
        Self { state, ..self }
    }

    pub fn without_state(self) -> Self {
        self.with_state(&[])
    }

    #[inline(always)]
    pub fn batches(&self) -> usize {
        self.frames.len()
    }

    #[inline(always)]
    pub fn state(&self, batch: usize, component: usize) -> Sample {
        if self.state.is_empty() { Sample::default() } else { self.state[batch * self.components + component] }
    }

    /// The values of all coefficients at one batch.
    #[inline(always)]
    pub fn values(&self, batch: usize) -> &'a [Lanes] {
        &self.values[batch * self.stride..][..self.stride]
    }

    /// The values of the first `N` coefficients of `Equation::material`.
    #[inline(always)]
    pub fn material<const N: usize>(&self, batch: usize) -> &'a [Lanes; N] {
        self.values(batch)[..self.material]
            .first_chunk()
            .expect("an equation reads only the coefficients that it lists")
    }

    #[inline(always)]
    pub fn advection(&self, batch: usize) -> Vector {
        let values = &self.values(batch)[self.material..];
        [values[0], values[1], values[2]]
    }

    #[inline(always)]
    pub fn reaction(&self, batch: usize) -> Lanes {
        self.values(batch)[self.material + LOWER_ORDER - 1]
    }

    /// The mass of a component times its factor in the operator. It is zero in a stationary problem.
    #[inline(always)]
    pub fn mass_term(&self, batch: usize, component: usize) -> Lanes {
        self.values(batch)[self.material + LOWER_ORDER + component] * self.mass_factor
    }

    #[inline(always)]
    pub fn source(&self, batch: usize, component: usize) -> Lanes {
        self.values(batch)[self.material + LOWER_ORDER + self.components + component]
    }
}
