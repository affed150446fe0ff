//! What the sources μ of the floating bodies add to the coupled equations; see `floating`.

use super::{Afloat, Body, Floating};
use crate::coupling::{Border, Dirichlet};
use crate::layout::Layout;
use crate::linalg::matrix::dense::{add_scaled, dot};
use crate::parallel::context::Context;
use crate::physics::Motion;
use crate::solver::operator::Operator;
use crate::solver::patch::Condensed;

/// The patch whose trace sets a body's μ.
struct Anchor {
    local: usize,
    body: usize,
    /// Per motion, the weights of the trace.
    functionals: Vec<Vec<f64>>,
}

impl Anchor {
    /// With these weights the sources resist a motion as the preconditioner's springs on this patch do.
    fn new(local: usize, body: usize, border: &Border, Body { motions, measure, .. }: &Body, conductance: f64) -> Self {
        let gain = conductance / (measure * border.free().count() as f64);
        let functional = |motion: &Motion| {
            (0..border.dofs.len()).map(|position| gain * border.motion_at(motion, position)).collect()
        };
        Self { local, body, functionals: motions.iter().map(functional).collect() }
    }
}

/// These are the sources in the shape of the free motions, which make the system of a floating body regular. The first
/// motions of all bodies share one vector, and so do their second ones, and so on.
#[derive(Default)]
pub struct MotionSources {
    /// The floating body of each entry of a vector.
    bodies: Vec<Option<usize>>,
    anchors: Vec<Anchor>,
    /// The length of a vector with an entry per motion of each body.
    count: usize,
    /// For each motion: the right-hand side of a unit source, and per patch its load.
    responses: Vec<Vec<f64>>,
    loads: Vec<Vec<Condensed>>,
    stride: usize,
}

impl MotionSources {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, operator: &mut Operator<'_>, floating: &Floating) -> Self {
        let Some(most) = floating.bodies.iter().map(|body| body.motions.len()).max() else { return Self::default() };
        let (mut bodies, mut anchors) = (vec![None; operator.length()], Vec::new());
        for (local, (patch, afloat)) in operator.coupling.patches.iter().zip(&floating.patches).enumerate() {
            let (border, &Some(Afloat { body, .. })) = (&patch.border, afloat) else { continue };
            for entry in
                operator.ranges[local].clone().chain(border.copies.iter().map(|copy| operator.inner + copy.unknown))
            {
                bodies[entry] = Some(body);
            }
            if !layout.anchored_motions(border.patch).is_empty() {
                anchors.push(Anchor::new(
                    local,
                    body,
                    border,
                    &floating.bodies[body],
                    layout.conductance(border.patch),
                ));
            }
        }
        let (stride, count) = (floating.stride, floating.stride * floating.bodies.len());
        let mut sources = Self { bodies, anchors, stride, count, ..Self::default() };
        for motion in 0..most {
            let loads: Vec<Condensed> =
                context.workers.map(operator.patches.iter().zip(&floating.patches), |(patch, afloat)| {
                    match afloat.as_ref().and_then(|afloat| afloat.loads.get(motion)) {
                        Some(load) => patch.solver.condense(load),
                        None => patch.solver.condense(&vec![0.0; patch.load.len()]),
                    }
                });
            sources.responses.push(operator.right_hand_side(context, Some(&loads.iter().collect::<Vec<_>>())));
            sources.loads.push(loads);
        }
        sources
    }

    /// Collective. Each floating body's μ, at the stride of `Floating`, for the traces that the patches hold.
    fn of_traces(&self, context: &Context, operator: &Operator<'_>) -> Vec<f64> {
        let mut sources = vec![0.0; self.count];
        for Anchor { local, body, functionals } in &self.anchors {
            for (source, functional) in sources[self.stride * body..].iter_mut().zip(functionals) {
                *source = dot(functional, &operator.coupling.patches[*local].trace);
            }
        }
        context.comm.sum(&mut sources);
        sources
    }

    /// Collective. Each floating body's μ for the vector `x`.
    pub fn of(&self, context: &Context, operator: &mut Operator<'_>, x: &[f64]) -> Vec<f64> {
        if self.count > 0 {
            let mut nothing = vec![(); operator.patches.len()];
            operator.coupling.spread(context, &x[operator.inner..], Dirichlet::Zero, &mut nothing, |_, ()| ());
        }
        self.of_traces(context, operator)
    }

    /// Collective. Completes the `product` that the operator has just taken.
    pub fn add_product(&self, context: &Context, operator: &Operator<'_>, product: &mut [f64]) {
        let sources = self.of_traces(context, operator);
        for (motion, responses) in self.responses.iter().enumerate() {
            for ((value, body), response) in product.iter_mut().zip(&self.bodies).zip(responses) {
                *value += body.map_or(0.0, |body| sources[self.stride * body + motion] * response);
            }
        }
    }

    /// Takes the sources of these sizes off the load of a patch of a floating body.
    pub fn take_off(&self, sources: &[f64], local: usize, body: usize, load: &mut Condensed) {
        for (units, source) in self.loads.iter().zip(&sources[self.stride * body..]) {
            add_scaled(&mut load.border, -source, &units[local].border);
            add_scaled(&mut load.interior, -source, &units[local].interior);
        }
    }
}
