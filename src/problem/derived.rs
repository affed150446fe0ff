//! What symbolic differentiation gives: above all the sources that have an exact solution.

use super::coefficient::Coefficient;
use super::physics::{Exact, Physics};
use crate::base::vector::indices;
use crate::formula::{Formula, Graph, Program, TIME, Term};

fn over_radius(graph: &mut Graph, term: Term) -> Term {
    let radius = graph.import(&Formula::variable(0));
    graph.divide(term, radius)
}

/// That of a volume or a flat model.
pub fn heat_source(physics: &Physics, exact: &Exact, coordinates: usize) -> Coefficient {
    let graph = &mut Graph::default();
    let [u, alpha] = [&exact.value, &physics.reaction].map(|given| graph.import(&given.formula));
    let slopes = graph.gradient(u);
    let (capacity, change) = (graph.import(&physics.mass.formula), graph.derivative(u, TIME));
    let (absorbed, stored) = (graph.multiply(alpha, u), graph.multiply(capacity, change));
    let mut f = graph.add(absorbed, stored);
    for axis in 0..coordinates {
        let mut flux = graph.constant(0.0);
        for (other, &slope) in slopes[..coordinates].iter().enumerate() {
            let nu = graph.import(&physics.conductivity(axis, other).formula);
            let part = graph.multiply(nu, slope);
            flux = graph.add(flux, part);
        }
        let b = graph.import(&physics.advection[axis].formula);
        let (carried, divergence) = (graph.multiply(b, slopes[axis]), graph.derivative(flux, axis));
        f = graph.add(f, carried);
        f = graph.subtract(f, divergence);
        if physics.law.is_axisymmetric && axis == 0 {
            let spreading = over_radius(graph, flux);
            f = graph.subtract(f, spreading);
        }
    }
    Coefficient { formula: graph.export(f), place: exact.value.place.clone() }
}

/// What turns that source into the one on a surface: ∇u, ∇ν and the upper triangle of u's Hessian.
pub fn surface_terms(diffusion: &Coefficient, exact: &Exact) -> Program<12> {
    let graph = &mut Graph::default();
    let [u, nu] = [&exact.value, diffusion].map(|given| graph.import(&given.formula));
    let (slopes @ [ux, uy, uz], [nx, ny, nz]) = (graph.gradient(u), graph.gradient(nu));
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = slopes.map(|slope| graph.gradient(slope));
    graph.compile([ux, uy, uz, nx, ny, nz, xx, xy, xz, yy, yz, zz])
}

/// `α + rate c`
pub fn absorption(reaction: &Coefficient, capacity: &Coefficient, rate: f64) -> Coefficient {
    let graph = &mut Graph::default();
    let [alpha, stored] =
        [&reaction.formula, &capacity.formula.times(&Formula::constant(rate))].map(|formula| graph.import(formula));
    let sum = graph.add(alpha, stored);
    let blamed = if reaction.formula.as_constant().is_some() { capacity } else { reaction };
    Coefficient { formula: graph.export(sum), place: blamed.place.clone() }
}

/// div ν and α.
pub fn upwinding_terms(physics: &Physics, coordinates: usize) -> Program<4> {
    let graph = &mut Graph::default();
    let mut terms = [graph.constant(0.0); 4];
    for [row, column, _] in indices([coordinates, coordinates, 1]) {
        let entry = graph.import(&physics.conductivity(row, column).formula);
        let slope = graph.derivative(entry, row);
        terms[column] = graph.add(terms[column], slope);
    }
    terms[3] = graph.import(&physics.reaction.formula);
    graph.compile(terms)
}

pub fn body_force(physics: &Physics, exact: &[Exact]) -> Vec<Coefficient> {
    let graph = &mut Graph::default();
    let coefficients = [&physics.stiffness, &physics.lame, &physics.thermal_stress, &physics.reaction];
    let [mu, lambda, beta, alpha] = coefficients.map(|given| graph.import(&given.formula));
    let u: Vec<Term> = exact.iter().map(|component| graph.import(&component.value.formula)).collect();
    let slopes: Vec<[Term; 3]> = u.iter().map(|&component| graph.gradient(component)).collect();
    let hoop_strain = if physics.law.is_axisymmetric { over_radius(graph, u[0]) } else { graph.constant(0.0) };
    let divergence = (0..u.len()).fold(hoop_strain, |sum, i| graph.add(sum, slopes[i][i]));
    let swelling = graph.multiply(lambda, divergence);
    let tension = graph.subtract(swelling, beta);
    let mut force = Vec::new();
    for i in 0..u.len() {
        let mut f = graph.multiply(alpha, u[i]);
        for (j, other) in slopes.iter().enumerate() {
            let strain = graph.add(slopes[i][j], other[i]);
            let shear = graph.multiply(mu, strain);
            let stress = if i == j { graph.add(shear, tension) } else { shear };
            let slope = graph.derivative(stress, j);
            f = graph.subtract(f, slope);
            if physics.law.is_axisymmetric && j == 0 {
                // (σ_rr − σ_θθ) / r, or σ_rz / r.
                let hoop = if i == 0 { graph.add(hoop_strain, hoop_strain) } else { graph.constant(0.0) };
                let excess = graph.subtract(strain, hoop);
                let excess = graph.multiply(mu, excess);
                let spreading = over_radius(graph, excess);
                f = graph.subtract(f, spreading);
            }
        }
        force.push(Coefficient { formula: graph.export(f), place: exact[i].value.place.clone() });
    }
    force
}
