//! The separable operator that stands in for one component of a patch, and that fast diagonalization solves exactly.

use crate::assembly::{Domain, SeparableApproximation};
use crate::base::error::Result;
use crate::base::vector::{flatten, indices, size, sub, unflatten};
use crate::coupling::Border;
use crate::geometry::Side;
use crate::linalg::matrix::band::Band;
use crate::linalg::matrix::dense::add_scaled;
use crate::linalg::tensor::kronecker::{Eigenbasis, Inverse, KroneckerSum};
use crate::linalg::tensor::slabs::{Slab, Slabs};
use crate::problem::Condition;
use crate::solver::patch::interface::singular;
use crate::solver::patch::setting::{ComponentSetting, OuterSide, Setting};
use crate::solver::patch::terms::BoundaryTerms;
use faer::ColMut;
use std::ops::Range;

/// This solves the interior and the Neumann problem of one component's separable approximation.
pub struct FastDiagonalization {
    pub operator: KroneckerSum,
    /// This is the component's own part of the border.
    border: Slabs,
    /// These are the lines of the component's inner unknowns, among its own dofs.
    pub inner_lines: Vec<Range<usize>>,
    interior: Inverse,
    neumann: Inverse,
    /// These are the component's border positions that are not fixed, each with its place among the dofs of the Neumann
    /// problem.
    free: Vec<(usize, usize)>,
    /// The lowest mode is kept apart unless a side holds the component.
    pub lowest: Option<LowestMode>,
}

/// This is the first eigenvector of a Neumann problem that no side holds, which is nearly constant.
pub struct LowestMode {
    /// The values are scaled to about one.
    pub on_border: Vec<f64>,
    pub stiffness: f64,
}

impl FastDiagonalization {
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        terms: &BoundaryTerms,
        component: usize,
    ) -> Result<Self> {
        let (shape, approximation) = (domain.space.shape(), with_boundary_terms(setting, domain, terms, component)?);
        let ComponentSetting { interior: interior_box, unheld: neumann_box, is_pinned } =
            &setting.components[component];
        let modes = |axis: usize, range: &Range<usize>| {
            let [stiffness, mass] = [&approximation.stiffness[axis], &approximation.mass[axis]]
                .map(|matrix| matrix.get(range.clone(), range.clone()));
            Eigenbasis::new(stiffness, mass).map_err(|_| singular(domain))
        };
        let (mut interior, mut neumann, mut directions) = (Vec::new(), Vec::new(), Vec::new());
        for axis in 0..approximation.mass.len() {
            let degree = domain.space.knots[axis].degree;
            directions.push(
                [&approximation.stiffness[axis], &approximation.mass[axis]]
                    .map(|matrix| Band::new(matrix.as_ref(), degree)),
            );
            interior.push(modes(axis, &interior_box[axis])?);
            neumann.push(if neumann_box[axis] == interior_box[axis] {
                interior[axis].clone()
            } else {
                modes(axis, &neumann_box[axis])?
            });
        }
        let (extents, start) =
            (neumann_box.each_ref().map(Range::len), neumann_box.each_ref().map(|range| range.start));
        let place =
            |position: usize| flatten(extents, sub(unflatten(shape, border.dofs[position] % size(shape)), start));
        let free: Vec<_> = (0..border.dofs.len())
            .filter(|&position| border.component(position) == component && !border.fixed[position])
            .map(|position| (position, place(position)))
            .collect();
        let mut neumann = Inverse::new(neumann, approximation.reaction);
        let mut lowest =
            (size(extents) == size(shape)).then(|| lowest_mode(&mut neumann, shape, &free, border.dofs.len()));
        // A box of dofs cannot leave out an edge, so a spring holds the body in its place.
        if let Some(lowest) = lowest.as_mut().filter(|_| *is_pinned) {
            lowest.stiffness += setting.conductance;
        }
        let operator = KroneckerSum { directions, reaction: approximation.reaction };
        let [along, across, up] = interior_box;
        let line = |[_, j, k]: [usize; 3]| flatten(shape, [along.start, across.start + j, up.start + k]);
        Ok(Self {
            operator,
            border: on_faces(domain, border),
            inner_lines: indices([1, across.len(), up.len()])
                .map(line)
                .map(|start| start..start + along.len())
                .collect(),
            interior: Inverse::new(interior, approximation.reaction),
            neumann,
            free,
            lowest,
        })
    }

    pub fn inner_count(&self) -> usize {
        self.interior.gains.len()
    }

    /// Solves for the component's inner unknowns, given a load on them and its own part of a trace. An empty trace is
    /// zero.
    pub fn solve_interior(&self, load: &[f64], trace: &[f64]) -> Vec<f64> {
        let mut net = load.to_vec();
        if !trace.is_empty() {
            let mut pull = vec![0.0; size(self.border.shape)];
            for (face, values) in self.border.split(trace) {
                self.operator.add_columns_product(face, values, &mut pull);
            }
            let mut done = 0;
            for line in &self.inner_lines {
                add_scaled(&mut net[done..], -1.0, &pull[line.clone()]);
                done += line.len();
            }
        }
        self.interior.solve(net)
    }

    /// Gives the component's part of the border's residual, for its own coefficients.
    pub fn border_product(&self, coefficients: &[f64], residual: &mut [f64]) {
        self.border.join(|face| self.operator.rows_product(face, coefficients), residual);
    }

    /// Replaces the component's free entries of a load on the border by the response.
    pub fn solve_neumann(&self, mut column: ColMut<'_, f64>) {
        let mut load = vec![0.0; self.neumann.gains.len()];
        for &(position, place) in &self.free {
            load[place] = column[position];
        }
        let response = self.neumann.solve(load);
        for &(position, place) in &self.free {
            column[position] = response[place];
        }
    }
}

/// The border of one component.
fn on_faces(domain: &Domain, border: &Border) -> Slabs {
    let shape = domain.space.shape();
    let face = |side: &Side| Slab { axis: side.axis(), index: side.layer(shape, 0) };
    let nodes = border.dofs.iter().take_while(|&&dof| dof < domain.nodes()).map(|&node| unflatten(shape, node));
    Slabs::new(shape, &border.sides.iter().map(face).collect::<Vec<_>>(), nodes).expect("the border lies on its sides")
}

/// Gives the separable approximation, with Robin terms and C at the ends of its one-dimensional stiffness matrices.
fn with_boundary_terms(
    setting: &Setting<'_>,
    domain: &Domain,
    terms: &BoundaryTerms,
    component: usize,
) -> Result<SeparableApproximation> {
    let (mut approximation, shape) = (domain.separable_approximation(component)?, domain.space.shape());
    for OuterSide { side, condition, .. } in &setting.outer {
        let axis = side.axis();
        let (end, next) = (side.layer(shape, 0), side.layer(shape, 1));
        match condition {
            _ if condition.held(component).is_some() => {
                let flux = approximation.end_fluxes[axis][usize::from(side.is_upper())];
                approximation.stiffness[axis][(end, end)] -= flux;
                approximation.stiffness[axis][(end, next)] += flux;
            }
            Condition::Natural { coefficient: Some(_), .. } | Condition::Slip => {
                let entries = domain.side_dofs(*side, component).flat_map(|dof| terms.robin.column(dof));
                let total: f64 =
                    entries.filter(|(row, _)| row / domain.nodes() == component).map(|entry| entry.1).sum();
                let area: f64 = approximation
                    .mass
                    .iter()
                    .enumerate()
                    .filter(|entry| entry.0 != axis)
                    .map(|(_, mass)| mass.sum())
                    .product();
                approximation.stiffness[axis][(end, end)] += total.abs() / area;
            }
            _ => {}
        }
    }
    Ok(approximation)
}

/// Takes the first eigenvector out of the approximation's Neumann solve.
fn lowest_mode(neumann: &mut Inverse, shape: [usize; 3], free: &[(usize, usize)], border: usize) -> LowestMode {
    let value = |dof: usize| {
        neumann.modes.iter().zip(unflatten(shape, dof)).map(|(modes, i)| modes.vectors[(i, 0)]).product::<f64>()
    };
    let (scale, mut on_border) = (value(flatten(shape, shape.map(|count| count / 2))), vec![0.0; border]);
    for &(position, dof) in free.iter() {
        on_border[position] = value(dof) / scale;
    }
    let eigenvalue = 1.0 / std::mem::take(&mut neumann.gains[0]);
    LowestMode { on_border, stiffness: eigenvalue.max(0.0) / (scale * scale) }
}
