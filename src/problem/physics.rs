//! The equation on one shape: its coefficients, and what follows from an exact solution.
//!
//! Both equations are `−div q + b·∇u + α u = f`. Diffusion has the flux `q = ν ∇u`, and elasticity the stress
//! `q = μ (∇u + ∇uᵀ) + (λ div u − β) I`.

use crate::error::{Place, Result};
use crate::formula::{self, Formula, Graph, Program, Term};
use crate::vector::Point;
use std::sync::LazyLock;

/// A function of x, y and z, with the place that set it.
#[derive(Clone, Debug)]
pub struct Datum {
    pub formula: Formula,
    pub place: Place,
}

/// With its name in messages.
pub type Named<'a> = (&'a Datum, &'static str);

impl Datum {
    pub fn constant(value: f64) -> Self {
        Self { formula: Formula::constant(value), place: Place::default() }
    }

    pub fn zero() -> &'static Self {
        static ZERO: LazyLock<Datum> = LazyLock::new(|| Datum::constant(0.0));
        &ZERO
    }
}

/// What all patches of a problem have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Law {
    /// One diffuses. More are those of a displacement.
    pub components: usize,
    pub is_plane_stress: bool,
}

impl Law {
    pub const DIFFUSION: Self = Self { components: 1, is_plane_stress: false };

    #[inline(always)]
    pub fn is_elastic(self) -> bool {
        self.components > 1
    }
}

/// An elastic material as the user gives it.
#[derive(Clone, Debug)]
pub struct Solid {
    pub young: Datum,
    pub poisson: Datum,
    pub thermal_strain: Datum,
}

pub enum Medium {
    Diffusive { diffusion: Datum, advection: [Datum; 3] },
    Elastic(Solid),
}

/// The keys of `[problem]`. Lists have one entry per component.
pub struct Statement {
    pub law: Law,
    pub medium: Medium,
    pub reaction: Datum,
    pub mass: Datum,
    pub source: Option<Vec<Datum>>,
    pub exact: Option<Vec<Datum>>,
    /// 2 for a flat model and 3 for any other.
    pub coordinates: usize,
    pub is_surface: bool,
}

#[derive(Debug)]
pub struct Physics {
    pub law: Law,
    pub solid: Option<Solid>,
    /// ν or μ. It is not positive where a solid's constants are out of range.
    pub stiffness: Datum,
    /// λ and β.
    lame: Datum,
    pub thermal_stress: Datum,
    pub advection: [Datum; 3],
    pub reaction: Datum,
    pub source: [Datum; 3],
    /// The capacity or the density.
    pub mass: Datum,
    /// Per component.
    pub exact: Option<Vec<Exact>>,
    /// Those that `data` lists.
    pub coefficients: Program<10>,
    /// ∇u, ∇ν and the upper triangle of u's Hessian, where a surface corrects a derived source with them.
    pub surface_terms: Option<Program<12>>,
}

#[derive(Debug)]
pub struct Exact {
    pub value: Datum,
    /// u and ∇u.
    pub jet: Program<4>,
}

/// A datum's value at a point, and the range that it misses.
pub struct Violation<'a> {
    pub datum: Named<'a>,
    pub value: f64,
    pub wanted: &'static str,
}

impl Solid {
    /// μ, λ and β.
    fn constants(&self, law: Law) -> Result<[Datum; 3]> {
        let lookup = |name: &str| {
            let given = [("E", &self.young), ("nu", &self.poisson), ("strain", &self.thermal_strain)];
            given.into_iter().find(|entry| entry.0 == name).map(|entry| entry.1.formula.clone())
        };
        let derive = |text: &str, from: &Datum| match formula::parse(text, &lookup) {
            Ok(formula) => Ok(Datum { formula, place: from.place.clone() }),
            Err(_) => Err(self.young.place.error("the formulas of this material are too long together")),
        };
        let [lame, thermal_stress] = match law.is_plane_stress {
            true => ["E * nu / (1 - nu^2)", "E * strain / (1 - nu)"],
            false => ["E * nu / ((1 + nu) * (1 - 2*nu))", "E * strain / (1 - 2*nu)"],
        };
        Ok([
            derive("if(-1 < nu < 0.5, E / (2 * (1 + nu)), -abs(E))", &self.young)?,
            derive(lame, &self.poisson)?,
            derive(thermal_stress, &self.thermal_strain)?,
        ])
    }

    pub fn violation(&self, point: Point) -> Option<Violation<'_>> {
        let [young, poisson] = [&self.young, &self.poisson].map(|datum| datum.formula.evaluate(point));
        if !(young > 0.0 && young.is_finite()) {
            return Some(Violation { datum: (&self.young, "Young's modulus"), value: young, wanted: "positive" });
        }
        let (is_sound, wanted) = (-1.0 < poisson && poisson < 0.5, "above −1 and below 0.5");
        (!is_sound).then_some(Violation { datum: (&self.poisson, "Poisson's ratio"), value: poisson, wanted })
    }
}

impl Exact {
    fn new(value: Datum, coordinates: usize) -> Self {
        let graph = &mut Graph::default();
        let u = graph.import(&value.formula);
        let [x, y, z] = graph.gradient(u);
        let z = if coordinates == 3 { z } else { graph.constant(0.0) };
        Self { jet: compile(graph, [u, x, y, z]), value }
    }
}

impl Physics {
    pub fn new(statement: Statement) -> Result<Self> {
        let Statement { law, medium, reaction, mass, source, exact, coordinates, is_surface } = statement;
        let zero = || Datum::constant(0.0);
        let ([stiffness, lame, thermal_stress], advection, solid) = match medium {
            Medium::Diffusive { diffusion, advection } => ([diffusion, zero(), zero()], advection, None),
            Medium::Elastic(solid) => (solid.constants(law)?, [zero(), zero(), zero()], Some(solid)),
        };
        let (source, surface_terms) = match (source, &exact) {
            (None, Some(exact)) if law.is_elastic() => {
                (body_force(exact, [&stiffness, &lame, &thermal_stress, &reaction]), None)
            }
            (None, Some(exact)) => {
                let (source, terms) = heat_source(&exact[0], [&stiffness, &reaction], &advection[..coordinates]);
                (vec![source], is_surface.then_some(terms))
            }
            (source, _) => (source.unwrap_or_default(), None),
        };
        let source = [0, 1, 2].map(|component| source.get(component).cloned().unwrap_or_else(zero));
        let ([bx, by, bz], [fx, fy, fz]) = (&advection, &source);
        let data = [&stiffness, &lame, &thermal_stress, bx, by, bz, &reaction, fx, fy, fz];
        Ok(Self {
            coefficients: Program::new(data.map(|datum| &datum.formula)),
            exact: exact.map(|values| values.into_iter().map(|value| Exact::new(value, coordinates)).collect()),
            law,
            solid,
            stiffness,
            lame,
            thermal_stress,
            advection,
            reaction,
            source,
            mass,
            surface_terms,
        })
    }

    pub fn is_symmetric(&self) -> bool {
        self.advection.iter().all(|component| component.formula.is_zero())
    }

    /// What the flux depends on: ν or μ, λ and β.
    pub fn material(&self) -> [Named<'_>; 3] {
        let stiffness = if self.law.is_elastic() { "the shear modulus" } else { "the diffusion" };
        [(&self.stiffness, stiffness), (&self.lame, "Lamé's λ"), (&self.thermal_stress, "the thermal stress")]
    }

    /// The material, b, α and f.
    pub fn data(&self) -> [Named<'_>; 10] {
        let [stiffness, lame, thermal_stress] = self.material();
        let [bx, by, bz] = self.advection.each_ref().map(|component| (component, "the advection"));
        let [fx, fy, fz] = self.source.each_ref().map(|component| (component, "the source"));
        [stiffness, lame, thermal_stress, bx, by, bz, (&self.reaction, "the reaction"), fx, fy, fz]
    }
}

/// The source of diffusion that has this solution, and the terms that correct it on a surface.
fn heat_source(exact: &Datum, [diffusion, reaction]: [&Datum; 2], advection: &[Datum]) -> (Datum, Program<12>) {
    let graph = &mut Graph::default();
    let [u, nu, alpha] = [exact, diffusion, reaction].map(|datum| graph.import(&datum.formula));
    let slopes = graph.gradient(u);
    let (hessian, nu_slopes) = (slopes.map(|slope| graph.gradient(slope)), graph.gradient(nu));
    let mut f = graph.multiply(alpha, u);
    for (axis, advection) in advection.iter().enumerate() {
        let b = graph.import(&advection.formula);
        let drift = graph.subtract(b, nu_slopes[axis]);
        let (first, second) = (graph.multiply(drift, slopes[axis]), graph.multiply(nu, hessian[axis][axis]));
        f = graph.add(f, first);
        f = graph.subtract(f, second);
    }
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = hessian;
    let ([ux, uy, uz], [nx, ny, nz]) = (slopes, nu_slopes);
    let source = Datum { formula: graph.export(f), place: exact.place.clone() };
    (source, compile(graph, [ux, uy, uz, nx, ny, nz, xx, xy, xz, yy, yz, zz]))
}

/// The source of elasticity that has this solution, for μ, λ, β and α.
fn body_force(exact: &[Datum], coefficients: [&Datum; 4]) -> Vec<Datum> {
    let graph = &mut Graph::default();
    let [mu, lambda, beta, alpha] = coefficients.map(|datum| graph.import(&datum.formula));
    let u: Vec<Term> = exact.iter().map(|datum| graph.import(&datum.formula)).collect();
    let slopes: Vec<[Term; 3]> = u.iter().map(|&component| graph.gradient(component)).collect();
    let divergence = (1..u.len()).fold(slopes[0][0], |sum, i| graph.add(sum, slopes[i][i]));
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
        }
        force.push(Datum { formula: graph.export(f), place: exact[i].place.clone() });
    }
    force
}

fn compile<const N: usize>(graph: &Graph, terms: [Term; N]) -> Program<N> {
    Program::new(terms.map(|term| graph.export(term)).each_ref())
}
