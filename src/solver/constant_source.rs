//! What the constant source μ of each floating body adds to the coupled equations; see `floating`.

use super::floating::Floating;
use super::operator::Operator;
use super::patch::Condensed;
use crate::context::Context;

#[derive(Default)]
pub struct ConstantSources {
    /// The floating body of each entry of a vector.
    bodies: Vec<Option<usize>>,
    /// Per body: μ over the sum of its skeleton unknowns.
    gains: Vec<f64>,
    /// The right-hand side of a unit source, and per patch its load.
    response: Vec<f64>,
    pub loads: Vec<Condensed>,
}

impl ConstantSources {
    /// Collective.
    pub fn new(context: &Context, operator: &mut Operator, floating: &Floating) -> Self {
        if floating.bodies.is_empty() {
            return Self::default();
        }
        let mut bodies = vec![None; operator.length()];
        for ((patch, range), body) in operator.coupling.patches.iter().zip(&operator.ranges).zip(&floating.patches) {
            for entry in range.clone().chain(patch.border.copies.iter().map(|copy| operator.inner + copy.unknown)) {
                bodies[entry] = body.as_ref().map(|(body, _)| *body);
            }
        }
        let loads: Vec<Condensed> =
            context.workers.map(operator.patches.iter().zip(&floating.patches), |(patch, floating)| match floating {
                Some((_, integrals)) => patch.solver.condense(integrals),
                None => patch.solver.condense(&vec![0.0; patch.load.len()]),
            });
        let response = operator.right_hand_side(context, Some(&loads));
        let mut sources = Self { bodies, gains: vec![1.0; floating.bodies.len()], response, loads };
        // With this gain the constant has about the eigenvalue that the preconditioner's spring expects.
        let counts = sources.of(context, operator, &vec![1.0; operator.length()]);
        sources.gains =
            floating.bodies.iter().zip(counts).map(|(body, count)| body.conductance / (body.measure * count)).collect();
        sources
    }

    /// Collective. Each floating body's μ.
    pub fn of(&self, context: &Context, operator: &Operator, x: &[f64]) -> Vec<f64> {
        let mut sources = vec![0.0; self.gains.len()];
        for (body, value) in self.bodies.iter().zip(x).take(operator.owned()).skip(operator.inner) {
            if let Some(body) = *body {
                sources[body] += self.gains[body] * value;
            }
        }
        context.comm.sum(&mut sources);
        sources
    }

    /// Collective.
    pub fn add_product(&self, context: &Context, operator: &Operator, x: &[f64], product: &mut [f64]) {
        let sources = self.of(context, operator, x);
        for ((value, body), response) in product.iter_mut().zip(&self.bodies).zip(&self.response) {
            *value += body.map_or(0.0, |body| sources[body] * response);
        }
    }
}
