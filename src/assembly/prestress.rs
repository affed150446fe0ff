//! The stiffness that a solid gets from the stresses in it, and from the loads that follow its motion.

use super::form::{active, pull_back};
use super::{Domain, Grid, Mass, MatrixFree, Triplets, sample_line};
use crate::base::error::Result;
use crate::base::simd::Lanes;
use crate::base::vector::{Point, dot, scale, sub};
use crate::formula::DynProgram;
use crate::geometry::{Frame, Vector};
use crate::linalg::Sparse;
use crate::linalg::matrix::dense::add_scaled;
use crate::physics::{Block, Coefficient, Tangent, Terms};

/// A prestress is the state of one patch under some loads, as far as its stiffness depends on that.
pub struct Prestress {
    /// The rows of the stress at each batch of the assembly's points. The hoop stress takes the place of zz.
    stresses: Vec<[Vector; 3]>,
    /// The stiffness of the pressures on sides.
    pub pressure: Triplets,
    /// The pressure on the face of a shell times its normal, at the same points. It is empty if there is none.
    face_pressures: Vec<Vector>,
    /// The square of the speed of a spin, and its axis.
    pub spin: Option<(f64, Point)>,
}

impl Prestress {
    /// It begins with no pressure on its sides and no spin.
    pub fn new(domain: &Domain, displacement: &[f64]) -> Result<Self> {
        let (grid, mut stresses) = (domain.quadrature(1), Vec::new());
        let (mut samplers, mut state, mut residuals) = (domain.samplers(&grid, displacement), Vec::new(), Vec::new());
        domain.walk_form(&grid, |line, points| {
            sample_line(&grid, line, &mut samplers, &mut state);
            domain.physics().residual(&points.with_state(&state), &mut residuals);
            for (frame, own) in line.frames.iter().zip(residuals.chunks(domain.components())) {
                let hoop = own[0].internal.zip(frame.hoop, |force, hoop| if hoop > 0.0 { force / hoop } else { 0.0 });
                let rows =
                    [own[0].flux, own[1].flux, own.get(2).map_or([Lanes::ZERO, Lanes::ZERO, hoop], |last| last.flux)];
                // The forces of a shell have a small skew part, which holds its rotation about the normal.
                stresses
                    .push([0, 1, 2].map(|row| [0, 1, 2].map(|column| (rows[row][column] + rows[column][row]) * 0.5)));
            }
            Ok(())
        })?;
        Ok(Self { stresses, pressure: Vec::new(), face_pressures: face_pressures(domain, &grid)?, spin: None })
    }

    /// A tension in all directions that equals Young's modulus. Its stiffness is `∫ E ∇u : ∇v`.
    pub fn of_modulus(domain: &Domain) -> Result<Self> {
        let young = domain.physics().equation.young().unwrap_or(Coefficient::constant(0.0));
        let (grid, program) =
            (domain.quadrature(1), DynProgram::new([&domain.physics().through_thickness(&young).formula]));
        let (mut evaluator, mut stresses) = (domain.evaluator(&grid, &program), Vec::new());
        grid.walk(|line| {
            for &young in &evaluator.evaluate(line)[..line.frames.len()] {
                stresses.push([0, 1, 2].map(|row| [0, 1, 2].map(|column| young * f64::from(row == column))));
            }
            Ok(())
        })?;
        Ok(Self { stresses, pressure: Vec::new(), face_pressures: Vec::new(), spin: None })
    }

    /// Takes off the state under a part of its loads.
    pub fn subtract(&mut self, part: &Self) {
        for (own, other) in self.stresses.as_flattened_mut().iter_mut().zip(part.stresses.as_flattened()) {
            *own = sub(*own, *other);
        }
        self.pressure.extend(part.pressure.iter().map(|&(row, column, value)| (row, column, -value)));
        for (own, other) in self.face_pressures.iter_mut().zip(&part.face_pressures) {
            *own = sub(*own, *other);
        }
        self.spin = self.spin.filter(|_| part.spin.is_none());
    }

    /// The root mean square of the stress over the patch, divided by Young's modulus.
    pub fn strain(&self, domain: &Domain) -> Result<f64> {
        let Some(young) = domain.physics().equation.young() else { return Ok(0.0) };
        let (young, mut stresses) = (domain.physics().through_thickness(&young), self.stresses.iter());
        let (grid, program) = (domain.quadrature(1), DynProgram::new([&young.formula]));
        let (mut evaluator, mut squares, mut measure) = (domain.evaluator(&grid, &program), 0.0, 0.0);
        grid.walk(|line| {
            for ((frame, &young), &[x, y, z]) in line.frames.iter().zip(evaluator.evaluate(line)).zip(&mut stresses) {
                squares += (frame.measure * (dot(x, x) + dot(y, y) + dot(z, z)) / (young * young)).sum();
                measure += frame.measure.sum();
            }
            Ok(())
        })?;
        Ok((squares / measure).sqrt())
    }
}

fn face_pressures(domain: &Domain, grid: &Grid) -> Result<Vec<Vector>> {
    let Some(pressure) = &domain.physics().pressure else { return Ok(Vec::new()) };
    let program = DynProgram::new([&pressure.formula]);
    let (mut evaluator, mut pressures) = (domain.evaluator(grid, &program), Vec::new());
    grid.walk(|line| {
        for (frame, &pressure) in line.frames.iter().zip(evaluator.evaluate(line)) {
            pressures.push(scale(frame.surface_normal(), pressure));
        }
        Ok(())
    })?;
    Ok(pressures)
}

/// A form of one component on a grid. `tangent` gives it from a batch's position on that grid, and from its frame.
fn scalar_form(grid: &Grid, is_symmetric: bool, tangent: impl Fn(usize, &Frame) -> Tangent) -> Result<MatrixFree> {
    let (mut operator, mut batches) = (MatrixFree::scalar(is_symmetric, grid), 0..);
    grid.walk(|line| {
        let tangents: Vec<Tangent> =
            line.frames.iter().zip(&mut batches).map(|(frame, batch)| tangent(batch, frame)).collect();
        let mut terms = vec![Terms::default(); tangents.len()];
        pull_back(line.frames, &tangents, &mut terms);
        let active = active(&terms, grid.embedding);
        operator.add(terms, active);
        Ok(())
    })?;
    Ok(operator)
}

/// One block of the symmetric part of `∫ p ((div u) n − (∇u)ᵀ n)·v`, by which a pressure follows the face of a shell.
/// The block is skew, so its mirror image is its negative.
fn follower_form(grid: &Grid, pressures: &[Vector], Block { test, trial }: Block) -> Result<MatrixFree> {
    scalar_form(grid, false, |batch, _| {
        let mut slope = Vector::default();
        slope[trial] = pressures[batch][test] * 0.5;
        slope[test] = pressures[batch][trial] * -0.5;
        Tangent { density_by_gradient: slope, flux_by_value: scale(slope, -Lanes::ONE), ..Tangent::default() }
    })
}

/// This applies `∫ σ : ∇uᵀ ∇v`, with the stiffness of the pressures and the softening by a spin.
pub struct GeometricStiffness {
    grid: Grid,
    /// The first acts on each component alone. The second acts on the radial one of a body of revolution.
    of_gradients: MatrixFree,
    of_hoop: Option<MatrixFree>,
    pressure: Sparse,
    followers: Vec<(Block, MatrixFree)>,
    spin: Option<(f64, Point, Mass)>,
}

impl GeometricStiffness {
    pub fn new(domain: &Domain, Prestress { stresses, pressure, face_pressures, spin }: Prestress) -> Result<Self> {
        let grid = domain.quadrature(1);
        let of_gradients =
            scalar_form(&grid, true, |batch, _| Tangent { flux_by_gradient: stresses[batch], ..Tangent::default() })?;
        let hoop = |batch: usize, frame: &Frame| Tangent {
            density_by_value: stresses[batch][2][2] * frame.hoop * frame.hoop,
            ..Tangent::default()
        };
        let of_hoop = domain.mesh.problem.is_axisymmetric.then(|| scalar_form(&grid, true, hoop)).transpose()?;
        let mut followers = Vec::new();
        for block in Block::all(3).filter(|block| block.test < block.trial && !face_pressures.is_empty()) {
            followers.push((block, follower_form(&grid, &face_pressures, block)?));
        }
        let pressure = Sparse::new(domain.dofs(), domain.dofs(), pressure);
        let spin = spin.map(|(square, axis)| Mass::new(domain).map(|mass| (square, axis, mass))).transpose()?;
        Ok(Self { grid, of_gradients, of_hoop, pressure, followers, spin })
    }

    pub fn product(&self, displacement: &[f64]) -> Vec<f64> {
        // The components beyond the third are the rotations of a shell.
        let (nodes, mut product) = (self.grid.weights.len(), vec![0.0; displacement.len()]);
        for (own, product) in displacement.chunks(nodes).zip(product.chunks_mut(nodes)).take(3) {
            self.of_gradients.apply(&self.grid, own, product);
        }
        let mut part = vec![0.0; displacement.len()];
        if let Some(operator) = &self.of_hoop {
            operator.apply(&self.grid, &displacement[..nodes], &mut part[..nodes]);
            add_scaled(&mut product, 1.0, &part[..nodes]);
        }
        self.pressure.add_product(&mut product, displacement);
        for (Block { test, trial }, operator) in &self.followers {
            for (row, column, sign) in [(test, trial, 1.0), (trial, test, -1.0)] {
                operator.apply(&self.grid, &displacement[column * nodes..][..nodes], &mut part[..nodes]);
                add_scaled(&mut product[row * nodes..][..nodes], sign, &part[..nodes]);
            }
        }
        if let Some((square, axis, mass)) = &self.spin {
            // The centrifugal force grows with the motion away from the axis.
            mass.apply(displacement, &mut part);
            for (row, product) in product.chunks_mut(nodes).take(3).enumerate() {
                for (column, part) in part.chunks(nodes).take(3).enumerate() {
                    add_scaled(product, square * (axis[row] * axis[column] - f64::from(row == column)), part);
                }
            }
        }
        product
    }
}
