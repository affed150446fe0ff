//! The terms of a patch's operator that feed the solution back into itself: a negative reaction or Robin coefficient.

use super::setting::{OuterSide, Setting};
use crate::assembly::Domain;
use crate::base::error::Result;
use crate::linalg::Sparse;
use crate::physics::Coefficient;
use crate::problem::Condition;

/// This is the matrix N for which `A + N` has only the positive parts of the reaction and the Robin coefficients.
pub struct NegativeTerms {
    has_reaction: bool,
    robin: Sparse,
}

fn may_be_negative(coefficient: &Coefficient) -> bool {
    coefficient.formula.as_constant().is_none_or(|value| value < 0.0)
}

impl NegativeTerms {
    /// Returns `None` if no coefficient is negative at any quadrature point.
    pub fn new(setting: &Setting<'_>, domain: &Domain) -> Result<Option<Self>> {
        let mut entries = Vec::new();
        for OuterSide { side, condition, .. } in &setting.outer {
            if let Condition::Natural { coefficient: Some(coefficient), .. } = condition
                && may_be_negative(coefficient)
            {
                entries.extend(domain.robin_matrix(*side, &coefficient.negative_part()?)?);
            }
        }
        entries.retain(|&(_, _, value)| value != 0.0);
        let has_reaction = may_be_negative(domain.physics().equation.reaction())
            && domain.negative_absorption(&vec![1.0; domain.dofs()])?.iter().any(|&value| value != 0.0);
        let terms = |entries| Self { has_reaction, robin: Sparse::new(domain.dofs(), domain.dofs(), entries) };
        Ok((has_reaction || !entries.is_empty()).then(|| terms(entries)))
    }

    pub fn product(&self, domain: &Domain, coefficients: &[f64]) -> Result<Vec<f64>> {
        let mut product =
            if self.has_reaction { domain.negative_absorption(coefficients)? } else { vec![0.0; coefficients.len()] };
        self.robin.add_product(&mut product, coefficients);
        Ok(product)
    }
}
