//! The data of a Neumann or Robin condition, at points of a side.

use crate::assembly::Domain;
use crate::assembly::form::{Local, Material};
use crate::assembly::quadrature::frame::Vector;
use crate::base::simd::Lanes;
use crate::base::vector::scale;
use crate::formula::Evaluator;
use crate::problem::{Coefficient, Data, Load, Named, Physics};

/// The h of `q n + c u = h`.
pub struct Loading<'a> {
    physics: &'a Physics,
    load: &'a Load,
    /// The material, c, and the three components that are given, or the pressure. What is not needed is zero.
    pub data: [Named<'a>; Loading::DATA],
    exact: Vec<Evaluator<'a, 4>>,
}

impl<'a> Loading<'a> {
    pub const DATA: usize = 13;
    /// The position of c among them.
    pub const COEFFICIENT: usize = 9;

    pub fn new(domain: &'a Domain, coefficient: Option<&'a Coefficient>, load: &'a Load) -> Self {
        let physics = domain.physics();
        let (mut data, mut exact) = ([(Coefficient::zero(), "the boundary value"); Loading::DATA], Vec::new());
        if load.uses_exact() {
            data[..Self::COEFFICIENT].copy_from_slice(&physics.material());
            data[Self::COEFFICIENT] = (coefficient.unwrap_or(Coefficient::zero()), "the Robin coefficient");
            exact.extend(physics.exact.iter().flatten().map(|component| component.jet.evaluator_at(domain.time)));
        }
        match load {
            Load::Pressure(pressure) => data[Self::COEFFICIENT + 1] = (pressure, "the pressure"),
            Load::PerComponent(components) => {
                for (slot, component) in data[Self::COEFFICIENT + 1..].iter_mut().zip(components) {
                    if let Data::Given(given) = component {
                        slot.0 = given;
                    }
                }
            }
        }
        Self { physics, load, data, exact }
    }

    /// Whether h depends on the point or the normal beyond its `data`.
    pub fn needs_geometry(&self) -> bool {
        !self.exact.is_empty() || matches!(self.load, Load::Pressure(_))
    }

    /// From the values of its `data` at a batch of points.
    pub fn at(&mut self, values: &[Lanes; Loading::DATA], point: Vector, normal: Vector) -> Vector {
        let [.., coefficient, x, y, z] = *values;
        let Load::PerComponent(components) = self.load else { return scale(normal, -x) };
        if self.exact.is_empty() {
            return [x, y, z];
        }
        let mut exact = Local::default();
        for (component, evaluator) in self.exact.iter_mut().enumerate() {
            let [value, gradient @ ..] = evaluator.evaluate(&[point])[0];
            (exact.values[component], exact.gradients[component]) = (value, gradient);
        }
        if self.physics.law.has_hoop_strain() {
            exact.add_hoop_strain(Lanes::ONE / point[0]);
        }
        let traction = Material::of(values).traction(self.physics.law, &exact.gradients, normal);
        [0, 1, 2].map(|i| match components[i] {
            Data::Exact => traction[i] + coefficient * exact.values[i],
            _ => [x, y, z][i],
        })
    }
}
