//! A separable operator in the basis of its interior's modes and its border's own dofs.
//!
//! There a direction's matrices are diagonal but for the rows and columns of its ends, and the border's values follow
//! from the border alone. So the Schur complement costs a few operations per dof, and no change of a whole tensor's
//! basis.

use super::{Change, Pencils, SeparableOperator};
use crate::base::simd::vectorized;
use crate::linalg::Singular;
use crate::linalg::matrix::band::{Band, add_banded};
use crate::linalg::matrix::dense::{add_scaled, inline_dot};
use crate::linalg::tensor::kronecker::Eigenbasis;
use crate::linalg::tensor::profile::Profile;
use faer::{Mat, MatRef};
use std::ops::Range;

/// An arrow matrix is symmetric, and diagonal but for some rows and columns.
struct Arrow {
    /// The diagonal is zero at the ends.
    diagonal: Vec<f64>,
    /// Each end comes with its column. That serves as the row too, so its entries at the ends are halved.
    ends: Vec<(usize, Vec<f64>)>,
}

impl Arrow {
    /// Forms `basisᵀ matrix basis`, whose interior block is known to be the `diagonal`.
    fn new(matrix: &Band, basis: MatRef<'_, f64>, interior: &Range<usize>, diagonal: impl Fn(usize) -> f64) -> Self {
        let all = 0..matrix.rows();
        let column = |end: usize| {
            let entry =
                |mode: usize| matrix.columns_of(end).map(|dof| matrix.at(end, dof) * basis[(dof, mode)]).sum::<f64>();
            (end, all.clone().map(|mode| entry(mode) * if interior.contains(&mode) { 1.0 } else { 0.5 }).collect())
        };
        Self {
            ends: all.clone().filter(|dof| !interior.contains(dof)).map(column).collect(),
            diagonal: all
                .map(|dof| if interior.contains(&dof) { diagonal(dof - interior.start) } else { 0.0 })
                .collect(),
        }
    }
}

vectorized! {
    /// `target += A x` for each line of `x`, or the same for its diagonal alone.
    fn add_arrow(arrow: &Arrow, with_ends: bool, x: &[f64], target: &mut [f64]) {
        for (x, target) in x.chunks_exact(arrow.diagonal.len()).zip(target.chunks_exact_mut(arrow.diagonal.len())) {
            for ((target, x), entry) in target.iter_mut().zip(x).zip(&arrow.diagonal) {
                *target = entry.mul_add(*x, *target);
            }
            for (end, column) in arrow.ends.iter().filter(|_| with_ends) {
                add_scaled(target, x[*end], column);
                target[*end] += inline_dot(column, x);
            }
        }
    }
}

/// This is one end's column in some terms of the operator, all of which have it for their factor along its direction.
struct EndColumn {
    axis: usize,
    end: usize,
    column: Vec<f64>,
    terms: Vec<usize>,
}

/// This is a separable operator in the basis of its interior's modes and its border's dofs, with its interior
/// factorized.
pub struct Bordered {
    /// This turns the patch's loads into those in this basis. Its transpose gives the patch's coefficients.
    pub of_loads: Change,
    /// This turns the patch's coefficients into those in this basis. Its transpose gives the patch's loads.
    pub of_values: Change,
    pub interior: Pencils,
    /// Each direction of a layer has a stiffness and a mass.
    stiffness: [Arrow; 2],
    mass: [Arrow; 2],
    through: [Band; 3],
    shape: [usize; 3],
    links: Vec<EndColumn>,
}

impl SeparableOperator {
    pub fn modes(&self, ranges: &[Range<usize>; 3]) -> Result<[Eigenbasis; 2], Singular> {
        let of = |axis: usize| {
            let [stiffness, mass] =
                [&self.within[axis].stiffness, &self.within[axis].mass].map(|band| band.dense(&ranges[axis]));
            Eigenbasis::new(stiffness.as_ref(), mass.as_ref())
        };
        Ok([of(0)?, of(1)?])
    }
}

/// Builds a matrix of this size with `block` on the `range`, and `outside` on the rest of its diagonal.
pub fn embedded(size: usize, range: &Range<usize>, block: MatRef<'_, f64>, outside: f64) -> Mat<f64> {
    let mut matrix = Mat::from_fn(size, size, |i, j| if i == j { outside } else { 0.0 });
    matrix.get_mut(range.clone(), range.clone()).copy_from(block);
    matrix
}

impl Bordered {
    pub fn new(
        operator: &SeparableOperator,
        interior: &[Range<usize>; 3],
        modes: &[Eigenbasis; 2],
    ) -> Result<Self, Singular> {
        let (shape, within) = (operator.shape(), &operator.within);
        let bases = [0, 1].map(|axis| embedded(shape[axis], &interior[axis], modes[axis].vectors.as_ref(), 1.0));
        let inverse = |axis: usize| {
            let block = modes[axis].vectors.transpose() * within[axis].mass.dense(&interior[axis]);
            embedded(shape[axis], &interior[axis], block.as_ref(), 1.0)
        };
        let stiffness = |axis: usize| {
            Arrow::new(&within[axis].stiffness, bases[axis].as_ref(), &interior[axis], |mode| modes[axis].values[mode])
        };
        let mut bordered = Self {
            interior: Pencils::new(operator, interior, modes, None)?,
            stiffness: [0, 1].map(stiffness),
            mass: [0, 1].map(|axis| Arrow::new(&within[axis].mass, bases[axis].as_ref(), &interior[axis], |_| 1.0)),
            through: operator.through.clone(),
            of_loads: Change(bases.each_ref().map(|basis| basis.transpose().to_owned())),
            of_values: Change([0, 1].map(inverse)),
            shape,
            links: Vec::new(),
        };
        bordered.links = bordered.links(operator.terms().len(), &interior[2]);
        Ok(bordered)
    }

    fn links(&self, terms: usize, interior_layers: &Range<usize>) -> Vec<EndColumn> {
        let mut links = Vec::new();
        for axis in 0..2 {
            let with_mass: Vec<usize> = (0..terms).filter(|&term| term != axis + 1).collect();
            for (arrow, terms) in [(&self.mass[axis], with_mass), (&self.stiffness[axis], vec![axis + 1])] {
                for (end, column) in &arrow.ends {
                    links.push(EndColumn { axis, end: *end, column: column.clone(), terms: terms.clone() });
                }
            }
        }
        for end in (0..self.shape[2]).filter(|layer| !interior_layers.contains(layer)) {
            for (term, band) in self.through.iter().enumerate().take(terms) {
                let entry = |row: usize| band.at(row, end) * if interior_layers.contains(&row) { 1.0 } else { 0.5 };
                links.push(EndColumn {
                    axis: 2,
                    end,
                    column: (0..self.shape[2]).map(entry).collect(),
                    terms: vec![term],
                });
            }
        }
        links
    }

    fn factor(&self, term: usize, axis: usize) -> &Arrow {
        if term == axis + 1 { &self.stiffness[axis] } else { &self.mass[axis] }
    }

    /// Multiplies a slab by the other factors of an end's column. Along earlier directions it takes only the diagonal,
    /// since their own end columns have the rest.
    fn across(&self, link: &EndColumn, slab: &[f64]) -> Vec<f64> {
        let (mut sum, mut halfway) = (vec![0.0; slab.len()], vec![0.0; slab.len()]);
        for &term in &link.terms {
            let first = self.factor(term, usize::from(link.axis == 0));
            halfway.fill(0.0);
            add_arrow(first, link.axis == 0, slab, &mut halfway);
            if link.axis < 2 {
                add_banded(&self.through[term], first.diagonal.len(), &halfway, &mut sum);
                continue;
            }
            let lines = sum.chunks_mut(self.shape[0]).zip(halfway.chunks(self.shape[0]));
            for ((sum, line), &entry) in lines.zip(&self.factor(term, 1).diagonal) {
                add_scaled(sum, entry, line);
            }
        }
        sum
    }

    /// The operator is `H + Hᵀ` plus its interior block. This gives `H x`, which reads only the ends of `x`, and which
    /// in the interior is all the load that they cause.
    pub fn load_of_ends(&self, x: &[f64]) -> Vec<f64> {
        let mut load = vec![0.0; x.len()];
        for link in &self.links {
            let slab = Profile::unit(link.axis, link.end).collect(self.shape, x);
            if slab.iter().any(|&value| value != 0.0) {
                Profile::new(link.axis, &link.column).spread(self.shape, &self.across(link, &slab), &mut load);
            }
        }
        load
    }

    /// Adds `Hᵀ x`, which is zero but on the ends.
    pub fn add_load_on_ends(&self, x: &[f64], load: &mut [f64]) {
        for link in &self.links {
            let slab = Profile::new(link.axis, &link.column).collect(self.shape, x);
            Profile::unit(link.axis, link.end).spread(self.shape, &self.across(link, &slab), load);
        }
    }
}
