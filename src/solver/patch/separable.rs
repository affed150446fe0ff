//! A patch whose operator separates, and is solved exactly without a matrix. The iteration sees only its Schur complement.

use super::interface::{Condensed, PatchSolver, column_by_column};
use super::loose::LooseModes;
use super::setting::{ComponentSetting, OuterSide, Setting};
use super::terms::BoundaryTerms;
use crate::assembly::{Domain, SeparableForm};
use crate::base::vector::{flatten, indices, size, unflatten};
use crate::coupling::Border;
use crate::geometry::Side;
use crate::linalg::Sparse;
use crate::linalg::matrix::dense::add_scaled;
use crate::linalg::tensor::kronecker::Eigenbasis;
use crate::linalg::tensor::separable::{Bordered, Change, Pencils, SeparableOperator, embedded};
use crate::linalg::tensor::slabs::{Slab, Slabs};
use crate::problem::Condition;
use faer::{Mat, MatMut, MatRef};
use std::ops::Range;

/// A trial solve may have this relative error. Eigenvectors lose digits on uneven meshes, which no iteration would
/// mend.
const TRIAL_ERROR: f64 = 1e-10;

/// This translates between the patch's order of directions and the operator's.
#[derive(Clone, Copy)]
struct Order {
    shape: [usize; 3],
    axes: [usize; 3],
}

impl Order {
    fn index(&self, dof: usize) -> [usize; 3] {
        let index = unflatten(self.shape, dof);
        self.axes.map(|axis| index[axis])
    }

    /// The patch's dof behind each of the operator's.
    fn dofs(&self) -> Vec<u32> {
        let strides = self.axes.map(|axis| self.shape[..axis].iter().product::<usize>());
        let dof = |[i, j, k]: [usize; 3]| (i * strides[0] + j * strides[1] + k * strides[2]) as u32;
        indices(self.axes.map(|axis| self.shape[axis])).map(dof).collect()
    }

    /// The dofs at this `depth` below a side.
    fn slab(&self, side: Side, depth: usize) -> Slab {
        let index = side.layer(self.shape, depth);
        Slab { axis: self.axes.iter().position(|&axis| axis == side.axis()).unwrap_or(0), index }
    }
}

struct Neumann {
    /// This turns loads into those of the Neumann problem's modes.
    change: Change,
    pencils: Pencils,
}

/// This solver treats a patch with a separable operator exactly, by fast diagonalization.
pub struct SeparableSolver {
    order: Order,
    dofs: Vec<u32>,
    operator: SeparableOperator,
    bordered: Bordered,
    border_dofs: Vec<usize>,
    border: Slabs,
    /// These positions of the border are Dirichlet dofs.
    fixed: Vec<usize>,
    correction: Sparse,
    /// These are the dofs that C reads, unless they are held, and C as a map from those to the border.
    corrected: (Slabs, Sparse),
    neumann: Option<Neumann>,
    modes: LooseModes,
}

impl SeparableSolver {
    /// Returns `None` if the boundary conditions do not separate too, or if the solution would not be exact.
    pub fn new(
        setting: &Setting<'_>,
        domain: &Domain,
        border: &Border,
        separable_form: &SeparableForm,
        terms: &BoundaryTerms,
    ) -> Option<Self> {
        let order = Order { shape: domain.space.shape(), axes: separable_form.axes() };
        let ComponentSetting { interior, unheld, is_pinned } = &setting.components[0];
        let [interior, unheld] = [interior, unheld].map(|ranges| order.axes.map(|axis| ranges[axis].clone()));
        let is_inside =
            |dof: &usize| interior.iter().zip(order.index(*dof)).all(|(range, index)| range.contains(&index));
        if interior.iter().any(Range::is_empty) || border.held().iter().any(is_inside) {
            return None;
        }
        let operator = with_robin_terms(setting, domain, order, separable_form.operator().clone())?;
        let (shape, modes) = (operator.shape(), operator.modes(&interior).ok()?);
        let slabs: Vec<Slab> = border.sides.iter().map(|&side| order.slab(side, 0)).collect();
        let mut solver = Self {
            order,
            dofs: order.dofs(),
            bordered: Bordered::new(&operator, &interior, &modes).ok()?,
            border: Slabs::new(shape, &slabs, border.dofs.iter().map(|&dof| order.index(dof)))?,
            border_dofs: border.dofs.clone(),
            fixed: (0..border.dofs.len()).filter(|&position| border.fixed[position]).collect(),
            corrected: corrected(setting, border, order, &terms.correction)?,
            correction: terms.correction.clone(),
            operator,
            neumann: None,
            modes: LooseModes::none(border.dofs.len()),
        };
        if setting.solves_neumann && border.free().next().is_some() {
            let modes = if unheld[..2] == interior[..2] { modes } else { solver.operator.modes(&unheld).ok()? };
            solver.add_neumann(&unheld, &modes, setting.conductance, *is_pinned)?;
        }
        solver.is_exact(&interior).then_some(solver)
    }

    /// If no side holds the patch, a spring holds the lowest mode of its middle layer, and Woodbury's formula takes it out.
    fn add_neumann(
        &mut self,
        unheld: &[Range<usize>; 3],
        modes: &[Eigenbasis; 2],
        conductance: f64,
        is_pinned: bool,
    ) -> Option<()> {
        let shape = self.operator.shape();
        let change =
            Change([0, 1].map(|axis| embedded(shape[axis], &unheld[axis], modes[axis].vectors.transpose(), 0.0)));
        let functional: f64 = modes.iter().map(|own| own.vectors[(own.vectors.nrows() / 2, 0)]).product();
        let floats = unheld.each_ref().map(Range::len) == shape;
        let spring = floats.then(|| (flatten(shape, [0, 0, shape[2] / 2]), conductance * functional * functional));
        let pencils = Pencils::new(&self.operator, unheld, modes, spring).ok()?;
        if let Some((dof, _)) = spring {
            let (mut response, mut right) = (vec![0.0; size(shape)], Mat::zeros(self.border_dofs.len(), 1));
            response[dof] = conductance * functional;
            pencils.solve(&mut response);
            change.collect(&self.border, &response, right.col_as_slice_mut(0));
            self.clear_fixed(right.col_as_slice_mut(0));
            // A box of dofs cannot leave out an edge, so a second spring holds the body in its place.
            let kept = (1.0 - functional * response[dof]).max(0.0) + f64::from(is_pinned);
            self.modes = LooseModes { left: right.clone(), right, stiffness: Mat::full(1, 1, conductance * kept) };
        }
        self.neumann = Some(Neumann { change, pencils });
        Some(())
    }

    /// Tries a solve for the load of a known function, which has a smooth and a random part.
    fn is_exact(&self, interior: &[Range<usize>; 3]) -> bool {
        let (shape, mut random) = (self.operator.shape(), fastrand::Rng::with_seed(1));
        let mut known = vec![0.0; size(shape)];
        for [_, j, k] in indices([1, interior[1].len(), interior[2].len()]) {
            let line = flatten(shape, [interior[0].start, interior[1].start + j, interior[2].start + k]);
            known[line..][..interior[0].len()].fill_with(|| 1.0 + 0.1 * random.f64());
        }
        let found = self.bordered.of_loads.apply(shape, true, self.solve_interior(self.operator.product(&known)));
        found.iter().zip(&known).all(|(found, known)| (found - known).abs() <= TRIAL_ERROR)
    }

    /// Turns a load in the operator's order into the solution in the modes.
    fn solve_interior(&self, load: Vec<f64>) -> Vec<f64> {
        let mut values = self.bordered.of_loads.apply(self.operator.shape(), false, load);
        self.bordered.interior.solve(&mut values);
        values
    }

    fn in_operator_order(&self, values: &[f64]) -> Vec<f64> {
        self.dofs.iter().map(|&dof| values[dof as usize]).collect()
    }

    fn in_patch_order(&self, values: &[f64]) -> Vec<f64> {
        let mut in_patch_order = vec![0.0; values.len()];
        for (&dof, &value) in self.dofs.iter().zip(values) {
            in_patch_order[dof as usize] = value;
        }
        in_patch_order
    }

    fn clear_fixed(&self, values: &mut [f64]) {
        for &position in &self.fixed {
            values[position] = 0.0;
        }
    }

    /// Gives the function with this trace and no load inside, in the modes. Also gives the load of its ends.
    fn extension(&self, trace: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut values = self.bordered.of_values.spread(&self.border, trace);
        let of_ends = self.bordered.load_of_ends(&values);
        let mut response = of_ends.clone();
        self.bordered.interior.solve(&mut response);
        add_scaled(&mut values, -1.0, &response);
        (values, of_ends)
    }

    /// Multiplies the border's rows of `A + C` by a function in the modes, whose ends have this `load`.
    fn residual(&self, values: &[f64], mut load: Vec<f64>, residual: &mut [f64]) {
        self.bordered.add_load_on_ends(values, &mut load);
        self.bordered.of_values.collect(&self.border, &load, residual);
        let (slabs, correction) = &self.corrected;
        let mut read = vec![0.0; correction.columns()];
        self.bordered.of_loads.collect(slabs, values, &mut read);
        correction.add_product(residual, &read);
    }

    /// `(A + C) coefficients`.
    pub fn product(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut product = self.reactions(coefficients);
        self.correction.add_product(&mut product, coefficients);
        product
    }
}

/// A Robin term separates if it is a multiple of the masses along its side. It then adds to the stiffness at that end.
fn with_robin_terms(
    setting: &Setting<'_>,
    domain: &Domain,
    order: Order,
    mut operator: SeparableOperator,
) -> Option<SeparableOperator> {
    /// A Robin entry may be this far from the multiple of the masses, relative to the diagonal entry of its row.
    const LARGEST_MISFIT: f64 = 1e-12;
    for OuterSide { side, condition, .. } in &setting.outer {
        let Condition::Natural { coefficient: Some(coefficient), .. } = condition else { continue };
        let (Slab { axis, index }, entries) = (order.slab(*side, 0), domain.robin_matrix(*side, coefficient).ok()?);
        let term = operator.terms()[(axis + 1) % 3];
        let masses = |row: usize, column: usize| {
            let (row, column) = (order.index(row), order.index(column));
            (0..3).filter(|&own| own != axis).map(|own| term[own].at(row[own], column[own])).product::<f64>()
        };
        // A coefficient that vanishes on a part of the side leaves entries out, so all the side's dofs count here.
        let diagonal: f64 = domain.side_dofs(*side, 0).map(|dof| masses(dof, dof)).sum();
        let on_diagonal = entries.iter().filter(|(row, column, _)| row == column);
        let factor = on_diagonal.map(|(_, _, value)| value).sum::<f64>() / diagonal;
        let fits = |&(row, column, value): &(usize, usize, f64)| {
            (value - factor * masses(row, column)).abs() <= LARGEST_MISFIT * (factor * masses(row, row)).abs()
        };
        if !entries.iter().all(fits) {
            return None;
        }
        match axis {
            2 => operator.through[0].add(index, index, factor),
            _ => operator.within[axis].stiffness.add(index, index, factor),
        }
    }
    Some(operator)
}

/// C has rows on the border, and columns in the first two layers below Dirichlet sides, of which the first is held.
fn corrected(setting: &Setting<'_>, border: &Border, order: Order, correction: &Sparse) -> Option<(Slabs, Sparse)> {
    let (mut read, mut entries) = (Vec::new(), Vec::new());
    for dof in 0..correction.columns() {
        if correction.column(dof).next().is_some() && !border.dirichlet.contains_key(&dof) {
            for (row, value) in correction.column(dof) {
                entries.push((border.position(row)?, read.len(), value));
            }
            read.push(order.index(dof));
        }
    }
    let sides = setting.outer.iter().filter(|outer| !outer.corrected.is_empty());
    let (slabs, count): (Vec<Slab>, _) = (sides.map(|outer| order.slab(outer.side, 1)).collect(), read.len());
    let slabs = Slabs::new(order.axes.map(|axis| order.shape[axis]), &slabs, read.into_iter())?;
    Some((slabs, Sparse::new(border.dofs.len(), count, entries)))
}

impl PatchSolver for SeparableSolver {
    fn apply(&self, trace: &[f64], _: &[f64], residual: &mut [f64], _: &mut [f64]) {
        if trace.iter().all(|&value| value == 0.0) {
            return residual.fill(0.0);
        }
        let (values, of_ends) = self.extension(trace);
        self.residual(&values, of_ends, residual);
    }

    fn respond(&self, traces: MatRef<'_, f64>) -> Mat<f64> {
        column_by_column(traces, |trace, residual| self.apply(trace, &[], residual, &mut []))
    }

    fn condense(&self, load: &[f64]) -> Condensed {
        let (interior, mut border) =
            (self.solve_interior(self.in_operator_order(load)), vec![0.0; self.border_dofs.len()]);
        self.residual(&interior, vec![0.0; interior.len()], &mut border);
        for (entry, &dof) in border.iter_mut().zip(&self.border_dofs) {
            *entry = load[dof] - *entry;
        }
        Condensed { border, interior }
    }

    fn expand(&self, trace: &[f64], _: &[f64], load: Condensed) -> Vec<f64> {
        let (mut values, _) = self.extension(trace);
        add_scaled(&mut values, 1.0, &load.interior);
        let mut coefficients = self.in_patch_order(&self.bordered.of_loads.apply(self.operator.shape(), true, values));
        for (&dof, &value) in self.border_dofs.iter().zip(trace) {
            coefficients[dof] = value;
        }
        coefficients
    }

    fn reactions(&self, coefficients: &[f64]) -> Vec<f64> {
        self.in_patch_order(&self.operator.product(&self.in_operator_order(coefficients)))
    }

    fn whole_product(&self, coefficients: &[f64]) -> Option<Vec<f64>> {
        Some(self.product(coefficients))
    }

    fn solve_neumann(&self, mut columns: MatMut<'_, f64>) {
        let Some(Neumann { change, pencils }) = &self.neumann else { return columns.fill(0.0) };
        for mut column in columns.col_iter_mut() {
            let mut values: Vec<f64> = column.as_ref().iter().copied().collect();
            self.clear_fixed(&mut values);
            let mut tensor = change.spread(&self.border, &values);
            pencils.solve(&mut tensor);
            change.collect(&self.border, &tensor, &mut values);
            self.clear_fixed(&mut values);
            column.copy_from(faer::ColRef::from_slice(&values));
        }
    }

    fn loose_modes(&self) -> &LooseModes {
        &self.modes
    }

    fn diagonal(&self, position: usize) -> f64 {
        let index = self.order.index(self.border_dofs[position]);
        self.operator.entry(index, index)
    }
}
