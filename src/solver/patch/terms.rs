//! The terms of a patch's equations that are integrals over its outer sides.

use super::setting::{OuterSide, Setting};
use crate::assembly::Domain;
use crate::error::Result;
use crate::linalg::Sparse;
use crate::problem::Condition;

pub struct BoundaryTerms {
    pub robin: Sparse,
    /// C, on the rows of the dofs that slave sides share with Dirichlet sides, unless those ends are loose.
    pub correction: Sparse,
    pub load: Vec<f64>,
}

impl BoundaryTerms {
    pub fn new(setting: &Setting<'_>, domain: &Domain) -> Result<Self> {
        let (mut robin, mut correction, mut load) = (Vec::new(), Vec::new(), vec![0.0; domain.dofs()]);
        for OuterSide { side, condition, corrected } in &setting.outer {
            if let Condition::Natural { coefficient, value } = condition {
                let (moments, _) = domain.natural_load(*side, coefficient.as_ref(), value, 1)?;
                for (dof, moment) in side.dofs(domain.space.shape(), 1).zip(moments) {
                    load[dof] += moment;
                }
                if let Some(coefficient) = coefficient {
                    robin.extend(domain.robin_matrix(*side, coefficient)?);
                }
            }
            for &slave in corrected {
                correction.extend(domain.correction(*side, slave)?);
            }
        }
        let [robin, correction] = [robin, correction].map(|entries| Sparse::new(load.len(), load.len(), entries));
        Ok(Self { robin, correction, load })
    }
}
