//! Turns the equation as the user states it into all that the solver needs of it.

use super::coefficient::Coefficient;
use super::derived;
use super::law::Law;
use super::medium::Medium;
use super::physics::{Exact, Physics};
use crate::base::error::Result;
use crate::formula::{Graph, Program};

/// The keys of `[problem]`. Lists have one entry per component.
pub struct Statement {
    pub law: Law,
    pub medium: Medium,
    pub reaction: Coefficient,
    pub mass: Coefficient,
    pub source: Option<Vec<Coefficient>>,
    pub exact: Option<Vec<Coefficient>>,
    /// 2 for a flat model and 3 for any other.
    pub coordinates: usize,
    pub is_surface: bool,
    pub wants_upwinding: bool,
    /// In time, the factor of the mass in the operator.
    pub rate: Option<f64>,
}

impl Exact {
    fn new(value: Coefficient, coordinates: usize) -> Self {
        let graph = &mut Graph::default();
        let u = graph.import(&value.formula);
        let [x, y, z] = graph.gradient(u);
        let z = if coordinates == 3 { z } else { graph.constant(0.0) };
        Self { jet: graph.compile([u, x, y, z]), value }
    }
}

impl Physics {
    pub fn new(statement: Statement) -> Result<Self> {
        let Statement { law, medium, reaction, mass, source, exact, coordinates, is_surface, wants_upwinding, rate } =
            statement;
        let zero = || Coefficient::constant(0.0);
        let ([stiffness, lame, thermal_stress], advection, solid, conductor) = match medium {
            Medium::Diffusive { conductor, advection } => {
                ([conductor.mean()?, zero(), zero()], advection, None, Some(conductor))
            }
            Medium::Elastic(solid) => (solid.constants(law)?, [zero(), zero(), zero()], Some(solid), None),
        };
        let mut physics = Self {
            conductivity: match &conductor {
                Some(conductor) if law.is_anisotropic => conductor.entries(),
                _ => std::array::from_fn(|_| zero()),
            },
            source: [zero(), zero(), zero()],
            coefficients: Program::new([&Coefficient::zero().formula; 16]),
            without_source: Program::new([&Coefficient::zero().formula; 16]),
            exact: exact.map(|values| values.into_iter().map(|value| Exact::new(value, coordinates)).collect()),
            surface_terms: None,
            absorption: rate.map_or_else(|| reaction.clone(), |rate| derived::absorption(&reaction, &mass, rate)),
            upwinding: None,
            law,
            solid,
            conductor,
            stiffness,
            lame,
            thermal_stress,
            advection,
            reaction,
            mass,
        };
        let source = match (source, &physics.exact) {
            (None, Some(exact)) if law.is_elastic() => derived::body_force(&physics, exact),
            (None, Some(exact)) => {
                physics.surface_terms = is_surface.then(|| derived::surface_terms(&physics.stiffness, &exact[0]));
                vec![derived::heat_source(&physics, &exact[0], coordinates)]
            }
            (source, _) => source.unwrap_or_default(),
        };
        for (component, given) in physics.source.iter_mut().zip(source) {
            *component = given;
        }
        if wants_upwinding && !physics.is_symmetric() {
            physics.upwinding = Some(derived::upwinding_terms(&physics, coordinates));
        }
        let mut formulas = physics.data().map(|(given, _)| &given.formula);
        let coefficients = Program::new(formulas);
        formulas[Physics::SOURCE..].fill(&Coefficient::zero().formula);
        (physics.coefficients, physics.without_source) = (coefficients, Program::new(formulas));
        Ok(physics)
    }
}
