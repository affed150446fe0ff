//! A patch without a factorization. Its operator is applied point by point, and a separable twin stands in for it
//! in the preconditioner.

use super::interface::{Condensed, ConstantMode, PatchSolver, column_by_column, singular};
use super::setting::{OuterSide, Setting};
use super::terms::BoundaryTerms;
use crate::assembly::{Domain, Grid, MatrixFree, Separable};
use crate::coupling::Border;
use crate::error::Result;
use crate::linalg::kronecker::{Band, Inverse, Modes, Sum};
use crate::problem::Condition;
use crate::vector::{add, flatten, indices, size, unflatten};
use faer::{Mat, MatMut, MatRef};
use std::ops::Range;

pub struct Tensor {
    grid: Grid,
    operator: MatrixFree,
    terms: BoundaryTerms,
    border: Vec<usize>,
    inner: Vec<usize>,
    twin: Sum,
    interior: Inverse,
    neumann: Inverse,
    /// The border positions that are not fixed, each with its place among the dofs of the Neumann problem.
    free: Vec<(usize, usize)>,
    mode: Option<ConstantMode>,
}

fn pick(values: &[f64], dofs: &[usize], target: &mut [f64]) {
    for (target, &dof) in target.iter_mut().zip(dofs) {
        *target = values[dof];
    }
}

impl Tensor {
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        (grid, operator, terms): (Grid, MatrixFree, BoundaryTerms),
    ) -> Result<Self> {
        let (shape, twin) = (domain.space.shape(), twin(setting, domain, &terms)?);
        let (interior_box, neumann_box) = (setting.interior.clone(), &setting.unheld);
        let modes = |axis: usize, range: &Range<usize>| {
            let [stiffness, mass] =
                [&twin.stiffness[axis], &twin.mass[axis]].map(|matrix| matrix.get(range.clone(), range.clone()));
            Modes::new(stiffness, mass).map_err(|_| singular(domain))
        };
        let (mut interior, mut neumann, mut directions) = (Vec::new(), Vec::new(), Vec::new());
        for axis in 0..twin.mass.len() {
            let degree = domain.space.knots[axis].degree;
            directions.push([&twin.stiffness[axis], &twin.mass[axis]].map(|matrix| Band::new(matrix.as_ref(), degree)));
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
            |position: usize| flatten(extents, crate::vector::sub(unflatten(shape, border.dofs[position]), start));
        let free: Vec<_> = (0..border.dofs.len())
            .filter(|&position| !border.fixed[position])
            .map(|position| (position, place(position)))
            .collect();
        let mut neumann = Inverse::new(neumann, twin.reaction);
        let mode = (size(extents) == size(shape)).then(|| lowest_mode(&mut neumann, shape, &free, border.dofs.len()));
        let inner_start = interior_box.each_ref().map(|range| range.start);
        Ok(Self {
            grid,
            operator,
            terms,
            border: border.dofs.clone(),
            inner: indices(interior_box.map(|range| range.len()))
                .map(|index| flatten(shape, add(index, inner_start)))
                .collect(),
            twin: Sum { directions, reaction: twin.reaction },
            interior: Inverse::new(interior, twin.reaction),
            neumann,
            free,
            mode,
        })
    }

    /// `(A + C) coefficients`.
    pub fn product(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut product = self.reactions(coefficients);
        self.terms.correction.add_product(&mut product, coefficients);
        product
    }

    fn joined(&self, trace: &[f64], inner: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.grid.weights.len()];
        self.border
            .iter()
            .zip(trace)
            .chain(self.inner.iter().zip(inner))
            .for_each(|(&dof, &value)| coefficients[dof] = value);
        coefficients
    }
}

/// The separable operator, with Robin terms and C at the ends of its one-dimensional stiffness matrices.
fn twin(setting: &Setting<'_>, domain: &Domain, terms: &BoundaryTerms) -> Result<Separable> {
    let (mut twin, shape) = (domain.separable()?, domain.space.shape());
    for OuterSide { side, condition, .. } in &setting.outer {
        let axis = side.axis();
        let (end, next) = if side.is_upper() { (shape[axis] - 1, shape[axis] - 2) } else { (0, 1) };
        match condition {
            Condition::Dirichlet(_) => {
                let flux = twin.end_fluxes[axis][usize::from(side.is_upper())];
                twin.stiffness[axis][(end, end)] -= flux;
                twin.stiffness[axis][(end, next)] += flux;
            }
            Condition::Natural { coefficient: Some(_), .. } => {
                let total: f64 = side.dofs(shape, 1).flat_map(|dof| terms.robin.column(dof)).map(|entry| entry.1).sum();
                let area: f64 =
                    twin.mass.iter().enumerate().filter(|entry| entry.0 != axis).map(|(_, mass)| mass.sum()).product();
                twin.stiffness[axis][(end, end)] += total.abs() / area;
            }
            _ => {}
        }
    }
    Ok(twin)
}

/// Takes the first eigenvector out of a twin's Neumann solve, and scales it to about one.
fn lowest_mode(neumann: &mut Inverse, shape: [usize; 3], free: &[(usize, usize)], border: usize) -> ConstantMode {
    let value = |dof: usize| {
        neumann.modes.iter().zip(unflatten(shape, dof)).map(|(modes, i)| modes.vectors[(i, 0)]).product::<f64>()
    };
    let (scale, mut right) = (value(flatten(shape, shape.map(|count| count / 2))), vec![0.0; border]);
    for &(position, dof) in free.iter() {
        right[position] = value(dof) / scale;
    }
    let eigenvalue = 1.0 / std::mem::take(&mut neumann.gains[0]);
    ConstantMode { left: right.clone(), right, stiffness: eigenvalue.max(0.0) / (scale * scale) }
}

impl PatchSolver for Tensor {
    fn inner_dofs(&self) -> &[usize] {
        &self.inner
    }

    fn apply(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]) {
        let product = self.product(&self.joined(trace, inner));
        pick(&product, &self.border, residual);
        pick(&product, &self.inner, inner_residual);
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        let no_load = vec![0.0; self.inner.len()];
        column_by_column(traces, |trace, residual| {
            let mut inner = no_load.clone();
            self.extend(&no_load, trace, &mut inner);
            pick(&self.twin.product(&self.joined(trace, &inner)), &self.border, residual);
        })
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let [border, interior] = [&self.border, &self.inner].map(|dofs| dofs.iter().map(|&dof| load[dof]).collect());
        Condensed { border, interior }
    }

    fn expand(&self, trace: &[f64], inner: &[f64], _: Condensed) -> Vec<f64> {
        self.joined(trace, inner)
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; coefficients.len()];
        if coefficients.iter().any(|&value| value != 0.0) {
            self.operator.apply(&self.grid, coefficients, &mut product);
            self.terms.robin.add_product(&mut product, coefficients);
        }
        product
    }

    fn solve_neumann(&self, columns: MatMut<'_, f64>) {
        for mut column in columns.col_iter_mut() {
            let mut load = vec![0.0; self.neumann.gains.len()];
            for &(position, place) in &self.free {
                load[place] = column[position];
            }
            let response = self.neumann.solve(load);
            column.fill(0.0);
            for &(position, place) in &self.free {
                column[position] = response[place];
            }
        }
    }

    fn constant_mode(&self) -> Option<&ConstantMode> {
        self.mode.as_ref()
    }

    fn diagonal(&self, position: usize) -> f64 {
        self.twin.diagonal(unflatten(self.grid.basis.shape(), self.border[position]))
    }

    fn eliminate(&self, inner_load: &[f64], residual: &mut [f64]) {
        let inner = self.interior.solve(inner_load.to_vec());
        pick(&self.twin.product(&self.joined(&[], &inner)), &self.border, residual);
    }

    fn extend(&self, inner_load: &[f64], trace: &[f64], inner: &mut [f64]) {
        let pull = self.twin.product(&self.joined(trace, &[]));
        inner.copy_from_slice(
            &self.interior.solve(inner_load.iter().zip(&self.inner).map(|(load, &dof)| load - pull[dof]).collect()),
        );
    }
}
