//! The dofs of a patch that the coupling deals with, and the patch's Dirichlet data.

use crate::assembly::Domain;
use crate::base::error::Result;
use crate::base::vector::{Bounds, Point, unflatten};
use crate::geometry::{DofKey, Side, Tied, shared_dofs};
use crate::layout::{Layout, Support};
use crate::linalg::matrix::dense::orthonormal;
use crate::physics::Motion;
use faer::Mat;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// This names a dof of the border that is a copy of an unknown of the skeleton.
#[derive(Clone, Copy)]
pub struct CopyOf {
    pub position: usize,
    pub unknown: usize,
}

/// This is a copy that lies at a vertex of its patch.
pub struct Vertex {
    /// This is the vertex's place among the copies.
    pub copy: usize,
    /// All ranks know the vertex by this key.
    pub key: DofKey,
}

/// A patch's border is the set of its dofs that the coupling deals with. A *position* is an index into that set.
pub struct Border {
    pub patch: usize,
    /// The border consists of the interface sides and the collapsed sides.
    pub sides: Vec<Side>,
    /// The dofs are listed side after side, and that for each component.
    pub dofs: Vec<usize>,
    /// These are the control points of the border's dofs of one component.
    points: Vec<Point>,
    positions: HashMap<usize, usize>,
    /// These say for each position whether it is a Dirichlet dof, and give its value if so.
    pub fixed: Vec<bool>,
    pub data: Vec<f64>,
    /// Periodic ties add these jumps to the unknown of each position.
    pub jumps: Vec<f64>,
    /// These positions have a jump. Each comes with a tied side through which the way from the unknown to it leaves.
    pub crossings: Vec<(usize, Tied)>,
    /// A position is independent unless a slave's trace sets it. It is then an unknown of the skeleton, unless it is
    /// fixed.
    pub independent: Vec<bool>,
    /// These are the dofs on the patch's own Dirichlet sides and edges, with their values.
    pub dirichlet: BTreeMap<usize, f64>,
    /// This constant is taken off all the Dirichlet data, and so off the solution while it is sought.
    pub level: f64,
    pub copies: Vec<CopyOf>,
    pub vertices: Vec<Vertex>,
}

impl Border {
    /// The skeleton completes the border, with the copies and with the data that reaches it from other patches.
    pub fn new(layout: &Layout, domain: &Domain) -> Result<Self> {
        let (patch, shape) = (domain.index, domain.space.shape());
        let (mut dofs, mut positions) = (Vec::new(), HashMap::new());
        let sides: Vec<Side> = layout.sides(patch).filter(|&id| layout.is_border(id)).map(|id| id.side).collect();
        for component in 0..domain.components() {
            for dof in sides.iter().flat_map(|&side| domain.side_dofs(side, component)) {
                positions.entry(dof).or_insert_with(|| {
                    dofs.push(dof);
                    dofs.len() - 1
                });
            }
        }
        let dirichlet = dirichlet_data(layout, domain)?;
        let (fixed, data) = on_border(&dofs, &dirichlet);
        let mut independent = vec![true; dofs.len()];
        for id in layout.sides(patch).filter(|&id| layout.takes_trace(id)) {
            let loose = layout.loose_ends(id);
            for dof in domain.all_side_dofs(id.side) {
                let index = unflatten(shape, dof % domain.nodes());
                independent[positions[&dof]] = loose.iter().any(|end| end.holds(shape, index));
            }
        }
        Ok(Self {
            patch,
            sides,
            jumps: vec![0.0; dofs.len()],
            crossings: Vec::new(),
            points: dofs.iter().map_while(|&dof| domain.space.points.get(dof).copied()).collect(),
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

    /// Takes new Dirichlet data for the same dofs. The skeleton passes it on again.
    pub(super) fn renew(&mut self, mut dirichlet: BTreeMap<usize, f64>) {
        for value in dirichlet.values_mut() {
            *value -= self.level;
        }
        (self.fixed, self.data) = on_border(&self.dofs, &dirichlet);
        self.dirichlet = dirichlet;
    }

    pub fn lower_by(&mut self, level: f64) {
        let fixed = self.data.iter_mut().zip(&self.fixed).filter_map(|(value, &fixed)| fixed.then_some(value));
        for value in fixed.chain(self.dirichlet.values_mut()) {
            *value -= level;
        }
        self.level = level;
    }

    /// Says whether a patch solver that was made for one border serves the other.
    pub fn has_data_of(&self, other: &Self) -> bool {
        self.dofs == other.dofs
            && self.fixed == other.fixed
            && self.independent == other.independent
            && self.data == other.data
            && self.level == other.level
    }

    pub fn position(&self, dof: usize) -> Option<usize> {
        self.positions.get(&dof).copied()
    }

    pub fn component(&self, position: usize) -> usize {
        position / self.points.len()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points.iter().copied())
    }

    /// The coefficient of a motion at a position.
    pub fn motion_at(&self, motion: &Motion, position: usize) -> f64 {
        motion.at(self.points[position % self.points.len()], self.component(position))
    }

    /// All Dirichlet dofs of the patch, with those that other patches hold.
    pub fn held(&self) -> BTreeSet<usize> {
        let fixed = self.dofs.iter().zip(&self.fixed).filter_map(|(dof, &fixed)| fixed.then_some(dof));
        self.dirichlet.keys().chain(fixed).copied().collect()
    }

    /// The positions that are not fixed.
    pub fn free(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.dofs.len()).filter(|&position| !self.fixed[position])
    }

    /// Gives orthonormal columns that span some motions at the free positions, and are zero elsewhere.
    pub fn span_of(&self, motions: &[Motion]) -> Mat<f64> {
        /// A motion that adds no more than this length to the span of the others is left out.
        const LEAST_NEW_LENGTH: f64 = 1e-10;
        let mut columns = Mat::zeros(self.dofs.len(), motions.len());
        for position in self.free() {
            for (j, motion) in motions.iter().enumerate() {
                columns[(position, j)] = self.motion_at(motion, position);
            }
        }
        orthonormal(columns.as_ref(), LEAST_NEW_LENGTH)
    }

    pub fn side_positions(&self, domain: &Domain, side: Side, component: usize) -> Vec<usize> {
        domain.side_dofs(side, component).map(|dof| self.positions[&dof]).collect()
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

fn on_border(dofs: &[usize], dirichlet: &BTreeMap<usize, f64>) -> (Vec<bool>, Vec<f64>) {
    dofs.iter().map(|dof| dirichlet.get(dof).map_or((false, 0.0), |&value| (true, value))).unzip()
}

/// Where two sides or edges meet and hold the same component, the later `[[boundary]]` has the last word.
pub fn dirichlet_data(layout: &Layout, domain: &Domain) -> Result<BTreeMap<usize, f64>> {
    let (mut supports, mut values) = (layout.supports(domain.index), BTreeMap::new());
    supports.sort_by_key(|support| support.rule);
    for Support { sides, condition, .. } in supports {
        for component in 0..domain.components() {
            let Some(data) = condition.held(component) else { continue };
            let dofs = shared_dofs(&sides, domain.space.shape()).map(|node| component * domain.nodes() + node);
            values.extend(dofs.zip(domain.dirichlet_values(&sides, component, data)?));
        }
    }
    Ok(values)
}
