//! The data of a Neumann or Robin condition, at points of a side.

use crate::assembly::Domain;
use crate::base::simd::Lanes;
use crate::formula::Evaluator;
use crate::geometry::{Frame, Vector};
use crate::physics::{Coefficient, Named, Needs, Physics, Sample};
use crate::problem::{Data, Load};
use std::borrow::Cow;

/// This is a coefficient that a loading has borrowed or made, with the name that messages give it.
pub type Datum<'a> = (Cow<'a, Coefficient>, &'static str);

pub fn named<'b>(data: &'b [Datum<'_>]) -> Vec<Named<'b>> {
    data.iter().map(|(own, name)| (&**own, *name)).collect()
}

/// A loading evaluates the h of `q n + c u = h` at points of a side.
pub struct Loading<'a> {
    physics: &'a Physics,
    load: &'a Load,
    /// The coefficients that h follows from: the pressure if there is one, or the material if h uses the exact solution,
    /// then c, and last the value of each component. What is not needed is zero.
    pub data: Vec<Datum<'a>>,
    exact: Vec<Evaluator<'a, 4>>,
}

const ROBIN_COEFFICIENT: &str = "the Robin coefficient";

impl<'a> Loading<'a> {
    pub fn new(domain: &'a Domain, coefficient: Option<&'a Coefficient>, load: &'a Load) -> Self {
        let (physics, zero) = (domain.physics(), Coefficient::zero());
        let (mut data, mut exact) = (Vec::from_iter(load.pressure().map(|own| (own, "the pressure"))), Vec::new());
        if load.uses_exact() {
            data = physics.coefficients(Needs::Material);
            exact.extend(physics.exact.iter().flatten().map(|component| component.jet.evaluator_at(domain.time)));
        }
        let material = if load.uses_exact() { data.len() } else { 0 };
        data.push((coefficient.filter(|_| load.uses_exact()).unwrap_or(zero), ROBIN_COEFFICIENT));
        let length = data.len() + physics.components();
        data.extend(load.per_component().iter().map(|own| (own.given().unwrap_or(zero), "the boundary value")));
        data.resize(length, (zero, ""));
        let solution = physics.exact.as_ref().filter(|_| load.uses_exact()).map(|exact| &exact[0].value.formula);
        let datum = |(position, (own, name)): (usize, Named<'a>)| {
            let own = if position < material { Cow::Borrowed(own) } else { physics.through_thickness(own) };
            match solution.filter(|_| own.depends_on_solution()) {
                Some(solution) => (Cow::Owned(own.with(own.formula.with_solution(solution))), name),
                None => (own, name),
            }
        };
        Self { physics, load, data: data.into_iter().enumerate().map(datum).collect(), exact }
    }

    fn coefficient_position(&self) -> usize {
        self.data.len() - self.physics.components() - 1
    }

    /// Its `data` with c among them, even if h does not need that.
    pub fn with_coefficient(&self, coefficient: &'a Coefficient) -> Vec<Datum<'a>> {
        let mut data = self.data.clone();
        data[self.coefficient_position()] = (self.physics.through_thickness(coefficient), ROBIN_COEFFICIENT);
        data
    }

    /// Picks c out of the values of its `data` at one batch.
    pub fn coefficient(&self, values: &[Lanes]) -> Lanes {
        values[self.coefficient_position()]
    }

    /// Whether h depends on the point or the normal beyond its `data`.
    pub fn needs_geometry(&self) -> bool {
        !self.exact.is_empty() || self.load.pressure().is_some()
    }

    /// h as `[batch][component]`, from the values of its `data` at some batches of points.
    pub fn densities(&mut self, frames: &[Frame], positions: &[Vector], values: &[Lanes]) -> Vec<Lanes> {
        let (components, first, batches) =
            (self.physics.components(), self.coefficient_position() + 1, values.chunks(self.data.len()));
        let mut densities: Vec<Lanes> = batches.clone().flat_map(|values| &values[first..]).copied().collect();
        match self.load {
            Load::Pressure(_) | Load::Both { .. } => {
                let pushed = self.physics.equation.fields().primary_components();
                for ((densities, frame), values) in densities.chunks_mut(components).zip(frames).zip(batches) {
                    let pressure = values[0];
                    for (density, normal) in densities[pushed.clone()].iter_mut().zip(frame.outward()) {
                        *density += normal * -pressure;
                    }
                }
            }
            Load::PerComponent(data) if !self.exact.is_empty() => {
                let state = self.exact_state(positions);
                let tractions =
                    self.physics.tractions(&self.physics.points(Needs::Material, frames, values).with_state(&state));
                for (batch, values) in batches.enumerate() {
                    for component in (0..data.len()).filter(|&component| matches!(data[component], Data::Exact)) {
                        let index = batch * components + component;
                        densities[index] = tractions[index] + self.coefficient(values) * state[index].value;
                    }
                }
            }
            Load::PerComponent(_) => {}
        }
        densities
    }

    /// The exact solution as `[batch][component]`.
    fn exact_state(&mut self, positions: &[Vector]) -> Vec<Sample> {
        let components = self.exact.len();
        let mut state = vec![Sample::default(); positions.len() * components];
        for (component, evaluator) in self.exact.iter_mut().enumerate() {
            for (batch, &[value, gradient @ ..]) in evaluator.evaluate(positions).iter().enumerate() {
                state[batch * components + component] = Sample { value, gradient };
            }
        }
        state
    }
}
