//! The dofs of a patch that the coupling deals with, and the patch's Dirichlet data.

use crate::assembly::Domain;
use crate::error::Result;
use crate::geometry::{DofKey, Side};
use crate::layout::{Layout, SideKind};
use crate::problem::Condition;
use crate::vector::unflatten;
use std::collections::{BTreeMap, HashMap};

/// A dof of the border that is a copy of an unknown of the skeleton.
#[derive(Clone, Copy)]
pub struct CopyOf {
    pub position: usize,
    pub unknown: usize,
}

/// A copy that is a vertex of its patch.
pub struct Vertex {
    /// Its place among the copies.
    pub copy: usize,
    /// The name that all ranks know it by.
    pub key: DofKey,
}

pub struct Border {
    pub patch: usize,
    /// The dofs on interface sides and collapsed sides, side after side.
    pub dofs: Vec<usize>,
    positions: HashMap<usize, usize>,
    /// Per position: whether it is a Dirichlet dof, and its value if so.
    pub fixed: Vec<bool>,
    pub data: Vec<f64>,
    /// Per position: whether it is an unknown of the skeleton, unless it is fixed. It is unless a slave's trace sets it.
    pub independent: Vec<bool>,
    /// The dofs on the patch's own Dirichlet sides, with their values.
    pub dirichlet: BTreeMap<usize, f64>,
    /// The constant that is taken off all this data, and so off the solution while it is sought.
    pub level: f64,
    pub copies: Vec<CopyOf>,
    pub vertices: Vec<Vertex>,
}

impl Border {
    /// The skeleton completes it, with the copies and with the data that reaches it from other patches.
    pub fn new(layout: &Layout, domain: &Domain) -> Result<Self> {
        let (patch, shape) = (domain.index, domain.space.shape());
        let (mut dofs, mut positions) = (Vec::new(), HashMap::new());
        for dof in layout.sides(patch).filter(|&id| layout.is_border(id)).flat_map(|id| id.side.dofs(shape, 1)) {
            positions.entry(dof).or_insert_with(|| {
                dofs.push(dof);
                dofs.len() - 1
            });
        }
        // Where two Dirichlet sides meet, the later `[[boundary]]` has the last word.
        let mut outer: Vec<_> = layout
            .sides(patch)
            .filter_map(|id| if let SideKind::Outer(rule) = layout.kind(id) { Some((rule, id)) } else { None })
            .collect();
        outer.sort_unstable();
        let mut dirichlet = BTreeMap::new();
        for (_, id) in outer {
            if let Some(Condition::Dirichlet(data)) = layout.condition(id) {
                dirichlet.extend(id.side.dofs(shape, 1).zip(domain.dirichlet_values(id.side, data)?));
            }
        }
        let (fixed, data) =
            dofs.iter().map(|dof| dirichlet.get(dof).map_or((false, 0.0), |&value| (true, value))).unzip();
        let mut independent = vec![true; dofs.len()];
        for id in layout.sides(patch).filter(|&id| layout.kind(id) == SideKind::Slave) {
            let loose = layout.loose_ends(id);
            for dof in id.side.dofs(shape, 1) {
                independent[positions[&dof]] = loose.iter().any(|end| end.holds(shape, unflatten(shape, dof)));
            }
        }
        Ok(Self {
            patch,
            dofs,
            positions,
            fixed,
            data,
            independent,
            dirichlet,
            level: 0.0,
            copies: Vec::new(),
            vertices: Vec::new(),
        })
    }

    pub fn lower_by(&mut self, level: f64) {
        let fixed = self.data.iter_mut().zip(&self.fixed).filter_map(|(value, &fixed)| fixed.then_some(value));
        for value in fixed.chain(self.dirichlet.values_mut()) {
            *value -= level;
        }
        self.level = level;
    }

    pub fn position(&self, dof: usize) -> Option<usize> {
        self.positions.get(&dof).copied()
    }

    pub fn side_positions(&self, side: Side, shape: [usize; 3]) -> Vec<usize> {
        side.dofs(shape, 1).map(|dof| self.positions[&dof]).collect()
    }

    pub fn clear_fixed(&self, values: &mut [f64]) {
        for (value, _) in values.iter_mut().zip(&self.fixed).filter(|(_, fixed)| **fixed) {
            *value = 0.0;
        }
    }

    /// The patch's coefficients that are the data on all Dirichlet dofs, and zero elsewhere.
    pub fn lifting(&self, dofs: usize) -> Vec<f64> {
        let mut lifting = vec![0.0; dofs];
        for (&dof, &value) in self.dirichlet.iter().chain(self.dofs.iter().zip(&self.data)) {
            lifting[dof] = value;
        }
        lifting
    }
}
