//! The distance from the exact solution, or from another run.

use super::StoredPatch;
use crate::assembly::{Domain, Frame, Line, LineSampler};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lanes::{Lanes, vectorized};
use crate::layout::Layout;
use crate::solver::SolvedPatch;
use crate::vector::{dot, scale, sub};
use serde::Serialize;

/// The distance between two functions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ErrorNorms {
    /// In the L2 norm.
    pub l2: f64,
    /// In the H1 norm, which includes the L2 part.
    pub h1: f64,
    /// The paper's broken norm: each patch's H1 error relative to the H1 norm of the solution there, summed in squares.
    pub broken: f64,
}

/// The integrals of the squares of the error, of its gradient, and of the reference with its gradient.
type Squares = [Lanes; 3];

vectorized! {
    fn add_squares(frames: &[Frame], solution: LineSampler<'_>, reference: &[[Lanes; 4]], shift: f64, surface: bool, sums: &mut Squares) {
        for (batch, (frame, &[u, x, y, z])) in frames.iter().zip(reference).enumerate() {
            let (u, mut slope) = (u - Lanes::splat(shift), [x, y, z]);
            if surface {
                slope = sub(slope, scale(frame.dual[2], dot(slope, frame.dual[2])));
            }
            let (value, gradient) = frame.field(solution.jet(batch));
            let (error, error_slope) = (value - u, sub(gradient, slope));
            sums[0] += frame.measure * error * error;
            sums[1] += frame.measure * dot(error_slope, error_slope);
            sums[2] += frame.measure * (u * u + dot(slope, slope));
        }
    }
}

/// Collective.
fn total(context: &Context, squares: Result<Vec<Squares>>) -> Result<ErrorNorms> {
    let mut sums = [0.0; 3];
    for [l2, slope, reference] in context.comm.agree(squares)?.into_iter().map(|squares| squares.map(Lanes::sum)) {
        // Where the solution vanishes on a whole patch, the error there counts as it is.
        sums = crate::vector::add(sums, [l2, l2 + slope, (l2 + slope) / if reference > 0.0 { reference } else { 1.0 }]);
    }
    context.comm.sum(&mut sums);
    let [l2, h1, broken] = sums.map(f64::sqrt);
    Ok(ErrorNorms { l2, h1, broken })
}

/// Visits the lines of the rule for norms with the exact solution and its gradient on them.
fn walk_exact(
    domain: &Domain,
    grid: &crate::assembly::Grid,
    mut visit: impl FnMut(&Line<'_>, &[[Lanes; 4]]) -> bool,
) -> Result<()> {
    let Some(exact) = &domain.physics().exact else { return Ok(()) };
    let mut evaluator = exact.jet.evaluator();
    grid.walk(|line| {
        let jets = evaluator.evaluate(line.points);
        if visit(line, jets) {
            return Ok(());
        }
        (0..4).try_for_each(|i| {
            domain.check(
                (&exact.value, if i == 0 { "the exact solution" } else { "its gradient" }),
                line,
                f64::NEG_INFINITY,
                |batch| jets[batch][i],
            )
        })
    })
}

/// Collective. Per parent, the mean that the exact solution has on its body if that floats, else zero.
pub fn exact_means(context: &Context, layout: &Layout, patches: &[SolvedPatch]) -> Result<Vec<f64>> {
    let integrals: Result<Vec<_>> = context.workers.map(patches, |SolvedPatch { domain, .. }| {
        let first_piece = layout.model().pieces_of(domain.index).start;
        let (body, mut sums) = (layout.floating_body(first_piece).filter(|_| layout.problem.has_exact()), [0.0; 2]);
        if body.is_some() {
            walk_exact(domain, &domain.quadrature(2), |line, jets| {
                line.frames.iter().zip(jets).for_each(|(frame, jet)| {
                    sums = [sums[0] + (frame.measure * jet[0]).sum(), sums[1] + frame.measure.sum()]
                });
                sums[0].is_finite()
            })?;
        }
        Ok((body, sums))
    });
    let (integrals, mut totals) = (context.comm.agree(integrals)?, vec![[0.0; 2]; layout.bodies.floating.len()]);
    for (body, sums) in integrals.iter().filter_map(|(body, sums)| Some(((*body)?, sums))) {
        totals[body] = [totals[body][0] + sums[0], totals[body][1] + sums[1]];
    }
    context.comm.sum(totals.as_flattened_mut());
    Ok(integrals.iter().map(|(body, _)| body.map_or(0.0, |body| totals[body][0] / totals[body][1])).collect())
}

/// Collective.
pub fn against_exact(context: &Context, patches: &[SolvedPatch], means: &[f64]) -> Result<ErrorNorms> {
    let squares =
        context.workers.map(patches.iter().zip(means), |(SolvedPatch { domain, coefficients, .. }, &mean)| {
            let (grid, mut sums) = (domain.quadrature(2), Squares::default());
            let mut sampler = grid.sampler(coefficients);
            walk_exact(domain, &grid, |line, jets| {
                add_squares(
                    line.frames,
                    sampler.line(&grid.basis, line.index),
                    jets,
                    mean,
                    domain.mesh.model.is_surface(),
                    &mut sums,
                );
                sums[2].sum().is_finite()
            })?;
            Ok(sums)
        });
    total(context, squares)
}

/// Collective. Compares two runs on the same patches at equal parameters, with the reference's quadrature.
pub fn against_reference(
    context: &Context,
    run: (&Layout, &[SolvedPatch]),
    (layout, reference): (&Layout, &[SolvedPatch]),
) -> Result<ErrorNorms> {
    let parents = layout.problem.model.patches();
    if run.0.problem.model.patches() != parents {
        return Err(Error::input("runs that are split differently can be compared only through `problem.exact`"));
    }
    let mut own = run.1.iter();
    let mut next = || StoredPatch::of(own.next().expect("a rank holds the patches that it owns"));
    let routes = (0..parents).map(|parent| [run.0.parent_owner(parent), layout.parent_owner(parent)]);
    let moved: Vec<StoredPatch> = routes.filter_map(|route| context.comm.deliver(route, &mut next)).collect();
    let squares =
        context.workers.map(reference.iter().zip(moved), |(SolvedPatch { domain, coefficients, .. }, other)| {
            let (grid, mut sums) = (domain.quadrature(2), Squares::default());
            let other_grid = crate::assembly::Grid::volume(
                &domain.piece().patch,
                &other.space,
                domain.mesh.model.is_surface(),
                grid.rules.clone(),
            );
            let (mut fine, mut coarse) = (grid.sampler(coefficients), other_grid.sampler(&other.coefficients));
            grid.walk(|line| {
                let fine = fine.line(&grid.basis, line.index);
                let jets: Vec<_> = line
                    .frames
                    .iter()
                    .enumerate()
                    .map(|(batch, frame)| frame.field(fine.jet(batch)))
                    .map(|(u, [x, y, z])| [u, x, y, z])
                    .collect();
                add_squares(line.frames, coarse.line(&other_grid.basis, line.index), &jets, 0.0, false, &mut sums);
                Ok(())
            })?;
            Ok(sums)
        });
    total(context, squares)
}
