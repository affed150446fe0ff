//! The terms of a patch's equations that are integrals over its outer sides.

use super::setting::{OuterSide, Setting};
use crate::assembly::{Domain, Triplets};
use crate::base::error::Result;
use crate::base::vector::unflatten;
use crate::geometry::Side;
use crate::linalg::Sparse;
use crate::problem::Condition;

/// These are the terms that a patch's outer sides add to its matrix and its load.
pub struct BoundaryTerms {
    /// This matrix has the terms of Robin's condition, and Nitsche's terms for slip.
    pub robin: Sparse,
    pub load: Vec<f64>,
    /// The correction C has the rows of the dofs that slave sides share with Dirichlet sides, unless those ends are
    /// loose.
    pub correction: Sparse,
    /// This is the part that a prestress has in the correction, as a load on some dofs.
    pub correction_load: Vec<(usize, f64)>,
}

impl BoundaryTerms {
    pub fn new(setting: &Setting<'_>, domain: &Domain) -> Result<Self> {
        let (mut robin, mut load) = (Vec::new(), vec![0.0; domain.dofs()]);
        let (mut correction, mut correction_load, shape) = (Vec::new(), Vec::new(), domain.space.shape());
        for OuterSide { side, condition, corrected } in &setting.outer {
            if let Some(WeakCondition { matrix, load: moments }) = WeakCondition::new(domain, *side, condition)? {
                robin.extend(matrix);
                for (dof, moment) in domain.all_side_dofs(*side).into_iter().zip(moments) {
                    load[dof] += moment;
                }
            }
            for &slave in corrected {
                let is_held = |component: usize| condition.held(component).is_some();
                for component in (0..domain.components()).filter(|&component| is_held(component)) {
                    correction.extend(domain.correction(*side, slave, component)?);
                }
                let is_corrected = |&(dof, _): &(usize, f64)| {
                    is_held(dof / domain.nodes()) && slave.holds(shape, unflatten(shape, dof % domain.nodes()))
                };
                let prestress = domain.all_side_dofs(*side).into_iter().zip(domain.prestress_load(*side)?);
                correction_load.extend(prestress.filter(is_corrected));
            }
        }
        let [robin, correction] = [robin, correction].map(|entries| Sparse::new(load.len(), load.len(), entries));
        Ok(Self { robin, load, correction, correction_load })
    }
}

/// These are the terms of a side whose condition sets no dof.
pub struct WeakCondition {
    /// The matrix is in the patch's numbering.
    pub matrix: Triplets,
    /// The load is on the side's dofs.
    pub load: Vec<f64>,
}

impl WeakCondition {
    pub fn new(domain: &Domain, side: Side, condition: &Condition) -> Result<Option<Self>> {
        Ok(match condition {
            Condition::Dirichlet(_) => None,
            Condition::Slip => Some(Self { matrix: domain.slip_matrix(side)?, load: domain.prestress_load(side)? }),
            Condition::Natural { coefficient, value } => Some(Self {
                load: domain.natural_load(side, coefficient.as_ref(), value, 1)?.0,
                matrix: coefficient.as_ref().map(|c| domain.robin_matrix(side, c)).transpose()?.unwrap_or_default(),
            }),
        })
    }
}

/// The load of the Neumann and Robin data alone.
pub fn natural_loads(setting: &Setting<'_>, domain: &Domain) -> Result<Vec<f64>> {
    let mut load = vec![0.0; domain.dofs()];
    for OuterSide { side, condition, .. } in &setting.outer {
        if let Condition::Natural { coefficient, value } = condition {
            for (dof, moment) in domain
                .all_side_dofs(*side)
                .into_iter()
                .zip(domain.natural_load(*side, coefficient.as_ref(), value, 1)?.0)
            {
                load[dof] += moment;
            }
        }
    }
    Ok(load)
}
