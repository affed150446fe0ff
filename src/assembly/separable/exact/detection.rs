//! Finds out whether a patch's operator is a `SeparableOperator`.
//!
//! That needs parameter lines that the flux crosses at right angles, and weights and terms that are products of functions
//! of one parameter each. Those functions are read off the three lines through one point, and then checked elsewhere.

use super::SeparableForm;
use crate::assembly::Domain;
use crate::assembly::quadrature::grid::Line;
use crate::assembly::quadrature::table::Table;
use crate::base::error::Error;
use crate::base::simd::{Lanes, WIDTH, vectorized};
use crate::base::vector::dot;
use crate::geometry::Frame;
use crate::linalg::matrix::band::Band;
use crate::linalg::tensor::separable::{LayerDirection, SeparableOperator};
use crate::physics::{Block, Needs, Tangent};
use crate::spline::{Knots, Rule};

/// A term may be this far from its product, relative to its size.
const LARGEST_MISFIT: f64 = 1e-12;
/// The reaction and the volume come after the three terms of the diffusion.
const REACTION: usize = 3;
const VOLUME: usize = 4;
const TERMS: usize = 5;

/// This is a term with its quadrature weights, as `size` times one factor per direction.
struct SeparableTerm {
    size: f64,
    factors: [Vec<f64>; 3],
}

/// Gives the terms, and the largest square of a mixed term, relative to the terms of its two directions.
#[inline(always)]
fn terms(dimension: usize, frame: &Frame, tangent: &Tangent) -> ([Lanes; TERMS], Lanes) {
    let ([a, b, c], reaction) = (frame.dual, tangent.density_by_value);
    let (of_a, of_b) = (tangent.flux(a), tangent.flux(b));
    let (aa, bb, cc) = (dot(a, of_a), dot(b, of_b), dot(c, tangent.flux(c)));
    let (ab, ac, bc) = (dot(b, of_a), dot(c, of_a), dot(c, of_b));
    let mixed = if dimension == 3 {
        (ab * ab * cc + ac * ac * bb + bc * bc * aa) / (aa * bb * cc)
    } else {
        ab * ab / (aa * bb)
    };
    // A flux that depends on the value itself does not separate at all.
    let mixed = mixed + dot(tangent.flux_by_value, tangent.flux_by_value).map(|square| f64::from(square != 0.0));
    let (measure, cc) = (frame.measure, if dimension == 3 { cc } else { Lanes::ZERO });
    ([aa * measure, bb * measure, cc * measure, reaction * measure, measure], mixed)
}

vectorized! {
    /// Whether each term along a line is its `factor` times its `first`.
    fn fits(dimension: usize, line: &Line<'_>, tangents: &[Tangent], first: &[[Lanes; TERMS]], factors: [f64; TERMS]) -> bool {
        let mut fits = true;
        for ((frame, tangent), first) in line.frames.iter().zip(tangents).zip(first) {
            let (found, mixed) = terms(dimension, frame, tangent);
            fits &= mixed.all_below(Lanes::splat(LARGEST_MISFIT * LARGEST_MISFIT));
            for term in 0..TERMS {
                let allowed = found[term].abs() * LARGEST_MISFIT + Lanes::splat(f64::MIN_POSITIVE);
                fits &= (found[term] - first[term] * factors[term]).abs().all_below(allowed);
            }
        }
        fits
    }
}

impl SeparableForm {
    /// Returns `None` if the operator does not separate. It also does so if the coefficients are unsound, which the
    /// general assembly then reports.
    pub fn find(domain: &Domain) -> Option<Self> {
        if domain.components() > 1 || !domain.physics().is_symmetric() || domain.physics().is_stabilized() {
            return None;
        }
        let (weights, mut rules) = (domain.space.weights_by_direction()?, [0, 1, 2].map(|axis| domain.gauss(axis, 1)));
        let products = products(domain, &rules)?;
        let axes = separable_axes(domain, &products)?;
        verify(domain, &rules, &products, &points_to_verify(domain, &rules))?;
        let tables =
            [0, 1, 2].map(|axis| Table::new(&domain.space.knots[axis], &rules[axis].points).rational(&weights[axis]));
        let matrix = |axis: usize, parts: &[(usize, f64)]| {
            let mut band = Band::zeros(tables[axis].functions, tables[axis].order - 1);
            for &(term, size) in parts {
                tables[axis].add_integrals(
                    [usize::from(term == axis); 2],
                    size,
                    &products[term].factors[axis],
                    &mut band,
                );
            }
            band
        };
        let (through, sized) = (axes[2], |term: usize| (term, products[term].size));
        let direction = |axis: usize| LayerDirection {
            stiffness: matrix(axis, &[(axis, 1.0)]),
            mass: matrix(axis, &[(through, 1.0)]),
        };
        let operator = SeparableOperator {
            within: [direction(axes[0]), direction(axes[1])],
            through: [
                matrix(through, &[sized(through), sized(REACTION)]),
                matrix(through, &[sized(axes[0])]),
                matrix(through, &[sized(axes[1])]),
            ],
        };
        let SeparableTerm { size, factors } = &products[VOLUME];
        for (axis, rule) in rules.iter_mut().enumerate() {
            rule.weights = factors[axis].iter().map(|factor| factor * if axis == 0 { *size } else { 1.0 }).collect();
        }
        Some(Self { operator, axes, rules, tables })
    }
}

/// The terms at every point of a small grid.
fn terms_on(domain: &Domain, rules: [Rule; 3]) -> Option<Vec<[f64; TERMS]>> {
    let (mut all, mut tangents) = (Vec::new(), Vec::new());
    let walked = domain.walk_form(&domain.grid(rules), |line, points| {
        domain.physics().tangent(points, Block::diagonal(0), &mut tangents);
        for (batch, lane) in line.lanes() {
            let (own, _) = terms(domain.space.dimension(), &line.frames[batch], &tangents[batch]);
            all.push(own.map(|term| term.0[lane]));
        }
        Ok(())
    });
    walked.ok().map(|()| all)
}

fn products(domain: &Domain, rules: &[Rule; 3]) -> Option<[SeparableTerm; TERMS]> {
    let middle = rules.each_ref().map(|rule| Rule::at(vec![rule.points[rule.points.len() / 2]]));
    let line = |axis: usize| {
        terms_on(domain, [0, 1, 2].map(|own| if own == axis { &rules[own] } else { &middle[own] }.clone()))
    };
    let (sizes, lines) = (terms_on(domain, middle.clone())?[0], [line(0)?, line(1)?, line(2)?]);
    Some(std::array::from_fn(|term| {
        let factor = |values: &[f64; TERMS]| if sizes[term] == 0.0 { 0.0 } else { values[term] / sizes[term] };
        SeparableTerm { size: sizes[term], factors: lines.each_ref().map(|line| line.iter().map(factor).collect()) }
    }))
}

/// Orders the directions so that the last is the one whose terms have different masses. If there is none, the last is
/// the longest.
fn separable_axes(domain: &Domain, products: &[SeparableTerm; TERMS]) -> Option<[usize; 3]> {
    let has_one_mass = |axis: &usize| {
        let masses = (0..=REACTION).filter(|term| term != axis && products[*term].size != 0.0);
        let masses: Vec<&Vec<f64>> = masses.map(|term| &products[term].factors[*axis]).collect();
        masses
            .windows(2)
            .all(|pair| pair[0].iter().zip(pair[1]).all(|(a, b)| (a - b).abs() <= LARGEST_MISFIT * a.abs()))
    };
    let dimension = domain.space.dimension();
    let through = match (0..dimension).filter(|axis| !has_one_mass(axis)).collect::<Vec<_>>()[..] {
        [] => (0..dimension).max_by_key(|&axis| domain.space.shape()[axis])?,
        [axis] => axis,
        _ => return None,
    };
    Some([[1, 2, 0], [0, 2, 1], [0, 1, 2]][through])
}

/// Chooses all points of each rule, unless the coefficients are constant. The terms are then rational on each of the
/// geometry's own spans, and two such functions that agree on a fine grid there are the same.
fn points_to_verify(domain: &Domain, rules: &[Rule; 3]) -> [Vec<usize>; 3] {
    let coefficients = domain.physics().coefficients(Needs::Operator { mass_factor: domain.mass_factor });
    let is_constant = coefficients.iter().all(|(coefficient, _)| coefficient.is_constant());
    [0, 1, 2].map(|axis| match is_constant {
        true => some_per_span(&domain.piece().patch.knots[axis], &rules[axis].points),
        false => (0..rules[axis].points.len()).collect(),
    })
}

/// Returns `None` unless the terms equal their products on the grid of the `chosen` points.
fn verify(
    domain: &Domain,
    rules: &[Rule; 3],
    products: &[SeparableTerm; TERMS],
    chosen: &[Vec<usize>; 3],
) -> Option<()> {
    let pick = |values: &[f64], axis: usize| chosen[axis].iter().map(|&point| values[point]).collect::<Vec<_>>();
    let rules = [0, 1, 2]
        .map(|axis| Rule { points: pick(&rules[axis].points, axis), weights: pick(&rules[axis].weights, axis) });
    let batch = |points: &[usize]| {
        products.each_ref().map(|own| Lanes::from_fn(|lane| points.get(lane).map_or(0.0, |&at| own.factors[0][at])))
    };
    let first: Vec<[Lanes; TERMS]> = chosen[0].chunks(WIDTH).map(batch).collect();
    let mut tangents = Vec::new();
    let walked = domain.walk_form(&domain.grid(rules), |line, points| {
        domain.physics().tangent(points, Block::diagonal(0), &mut tangents);
        let [second, third] = [1, 2].map(|axis| chosen[axis][line.index[axis - 1]]);
        let factors = products.each_ref().map(|own| own.size * own.factors[1][second] * own.factors[2][third]);
        match fits(domain.space.dimension(), line, &tangents, &first, factors) {
            true => Ok(()),
            false => Err(Error::input("the terms are no products")),
        }
    });
    walked.ok()
}

/// The positions of some of the `points` in each span, evenly spread.
fn some_per_span(geometry: &Knots, points: &[f64]) -> Vec<usize> {
    let mut chosen = Vec::new();
    for [start, end] in geometry.elements() {
        let [from, to] = [start, end].map(|knot| points.partition_point(|&point| point < knot));
        let count = (4 * geometry.degree + 4).min(to - from);
        chosen.extend((0..count).map(|step| from + step * (to - from - 1) / (count - 1).max(1)));
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::{Fixture, RING};

    #[test]
    fn constant_coefficients_are_verified_on_few_points_with_the_verdict_of_all() {
        let nearly_square = "quad = [[0, 0], [1, 0], [1.00001, 1], [0, 1]]";
        // The ring is linear along its radius and quadratic around it. Each rule has 60 points.
        for (diffusion, shape, counts, separates) in [
            ("2", RING, [8, 12, 1], true),
            ("2", nearly_square, [8, 8, 1], false),
            ("'1 + x^2 + y^2'", RING, [60, 60, 1], true),
        ] {
            let patch = format!("{shape}\ndegree = 2\nelements = 20");
            let domain = Fixture::held(&format!("diffusion = {diffusion}"), &patch).domain(0);
            let rules = [0, 1, 2].map(|axis| domain.gauss(axis, 1));
            assert_eq!(points_to_verify(&domain, &rules).map(|points| points.len()), counts);
            let (products, all) =
                (products(&domain, &rules).unwrap(), rules.each_ref().map(|rule| (0..rule.points.len()).collect()));
            assert_eq!(verify(&domain, &rules, &products, &points_to_verify(&domain, &rules)).is_some(), separates);
            assert_eq!(verify(&domain, &rules, &products, &all).is_some(), separates);
            assert_eq!(SeparableForm::find(&domain).is_some(), separates);
        }
    }
}
