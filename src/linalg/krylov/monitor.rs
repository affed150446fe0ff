//! What the Krylov methods share: the system that they see, and when each of their runs ends.

/// The fidelity says whether a product takes the true operator, or the one with reduced quadrature.
#[derive(Clone, Copy, PartialEq)]
pub enum Fidelity {
    Exact,
    Reduced,
}

/// A system gives a Krylov method its operator, its preconditioner and its inner product. Every call is collective.
pub trait System {
    fn apply(&mut self, x: &[f64], product: &mut [f64]);
    /// Says whether a product with reduced quadrature is much cheaper than an exact one. All ranks agree on it.
    fn has_reduced_operator(&self) -> bool {
        false
    }
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);
    /// Preconditions, and applies the operator to the correction. The two may share some work.
    fn step(&mut self, residual: &[f64], correction: &mut [f64], product: &mut [f64], _: Fidelity) {
        self.precondition(residual, correction);
        self.apply(correction, product);
    }
    /// Computes several inner products in one reduction.
    fn dots(&mut self, pairs: &[[&[f64]; 2]]) -> Vec<f64>;
    /// Says whether, as of the last reduction, someone has asked to stop.
    fn interrupted(&self) -> bool;
    fn report(&self, iteration: usize, residual: f64);
}

/// The limits say when a Krylov solve ends.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The tolerance applies to the true residual, relative to the right-hand side.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Once a third of this many iterations are done, their pace must promise an end within all of them.
    pub patience: Option<usize>,
}

/// The monitor records the residuals of a solve, and tells each run of a method when to stop.
pub(super) struct Monitor {
    pub limits: Limits,
    pub reference: f64,
    pub history: Vec<f64>,
    /// This says whether the present run takes the operator with reduced quadrature.
    pub is_reduced: bool,
}

impl Monitor {
    pub fn fidelity(&self) -> Fidelity {
        if self.is_reduced { Fidelity::Reduced } else { Fidelity::Exact }
    }

    pub fn is_small(&self, norm: f64) -> bool {
        norm <= self.limits.tolerance * self.reference
    }

    pub fn is_slow(&self) -> bool {
        let (done, start) = (self.history.len() - 1, self.history[0]);
        self.limits.patience.filter(|patience| 3 * done >= *patience).is_some_and(|patience| {
            let best = self.history.iter().copied().fold(start, f64::min);
            done >= patience
                || (start / best).ln() * (patience as f64) < (start / self.limits.tolerance).ln() * done as f64
        })
    }

    /// Counts an iteration, and says whether to go on.
    pub fn proceed(&mut self, system: &impl System, norm: f64) -> bool {
        self.history.push(norm / self.reference);
        system.report(self.history.len() - 1, norm / self.reference);
        norm.is_finite()
            && !self.is_small(norm)
            && self.history.len() <= self.limits.max_iterations
            && !system.interrupted()
            && !self.is_slow()
    }
}
