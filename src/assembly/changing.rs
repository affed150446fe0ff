//! The load of a source that changes in time.

use super::{Domain, SeparableForm};
use crate::base::error::Result;
use crate::formula::Formula;
use crate::linalg::matrix::dense::add_scaled;
use crate::problem::Coefficient;

struct Shape {
    /// A function of time alone.
    strength: Formula,
    load: Vec<f64>,
}

/// Most sources are a few fixed shapes, each with a strength in time. Their loads are then integrated only once.
#[derive(Default)]
pub struct ChangingSource {
    /// Empty for any other source.
    shapes: Vec<Shape>,
    /// Present if any other source can be integrated the short way.
    separable_form: Option<SeparableForm>,
}

impl ChangingSource {
    pub fn new(domain: &Domain) -> Self {
        let (physics, one) = (domain.physics(), Coefficient::constant(1.0));
        let source = Some(&physics.source[0]).filter(|source| source.changes() && physics.surface_terms.is_none());
        let mut shapes = Vec::new();
        for product in source.and_then(|source| source.formula.separated()).unwrap_or_default() {
            // A shape need not be finite at the times when it is off.
            let Ok(load) = domain.moments(&one, (&Coefficient { formula: product.in_space, ..one.clone() }, "")) else {
                return Self::default();
            };
            shapes.push(Shape { strength: product.in_time, load });
        }
        Self { separable_form: source.filter(|_| shapes.is_empty()).and_then(|_| domain.separable_form()), shapes }
    }

    /// At the domain's time.
    pub fn load(&self, domain: &Domain) -> Result<Vec<f64>> {
        if let Some(separable_form) = &self.separable_form {
            return domain.separable_load(separable_form);
        }
        let mut total = vec![0.0; domain.dofs()];
        for shape in &self.shapes {
            add_scaled(&mut total, shape.strength.evaluate_at([0.0; 3], domain.time), &shape.load);
        }
        // The plain way also says where a value is not finite.
        if self.shapes.is_empty() || !total.iter().all(|load| load.is_finite()) { domain.load(1) } else { Ok(total) }
    }
}
