//! The coefficients of `-div(ν ∇u) + b·∇u + α u = f` on one shape, and what follows from an exact solution.

use crate::error::Place;
use crate::formula::{Formula, Graph, Program, Term};

/// A function of x, y and z, with the place that set it.
#[derive(Clone, Debug)]
pub struct Datum {
    pub formula: Formula,
    pub place: Place,
}

impl Datum {
    pub fn constant(value: f64) -> Self {
        Self { formula: Formula::constant(value), place: Place::default() }
    }
}

#[derive(Debug)]
pub struct Physics {
    pub diffusion: Datum,
    pub advection: [Datum; 3],
    pub reaction: Datum,
    pub source: Datum,
    pub exact: Option<Exact>,
    /// ν, the three components of b, α and f.
    pub coefficients: Program<6>,
    /// ∇u, ∇ν and the upper triangle of u's Hessian, where a surface corrects a derived source with them.
    pub surface_terms: Option<Program<12>>,
}

#[derive(Debug)]
pub struct Exact {
    pub value: Datum,
    /// u and ∇u.
    pub jet: Program<4>,
}

impl Physics {
    /// `coordinates` is 2 for a flat model and 3 for any other.
    pub fn new(
        coefficients: (Datum, [Datum; 3], Datum),
        mut source: Option<Datum>,
        exact: Option<Datum>,
        coordinates: usize,
        surface: bool,
    ) -> Self {
        let (diffusion, advection, reaction) = coefficients;
        let mut surface_terms = None;
        let exact = exact.map(|value| {
            let graph = &mut Graph::default();
            let [u, nu, alpha] = [&value, &diffusion, &reaction].map(|datum| graph.import(&datum.formula));
            let slopes = graph.gradient(u);
            if source.is_none() {
                let (hessian, nu_slopes) = (slopes.map(|slope| graph.gradient(slope)), graph.gradient(nu));
                let mut f = graph.multiply(alpha, u);
                for axis in 0..coordinates {
                    let b = graph.import(&advection[axis].formula);
                    let drift = graph.subtract(b, nu_slopes[axis]);
                    let (first, second) =
                        (graph.multiply(drift, slopes[axis]), graph.multiply(nu, hessian[axis][axis]));
                    f = graph.add(f, first);
                    f = graph.subtract(f, second);
                }
                source = Some(Datum { formula: graph.export(f), place: value.place.clone() });
                let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = hessian;
                let ([ux, uy, uz], [nx, ny, nz]) = (slopes, nu_slopes);
                surface_terms = surface.then(|| compile(graph, [ux, uy, uz, nx, ny, nz, xx, xy, xz, yy, yz, zz]));
            }
            let along_z = if coordinates == 3 { slopes[2] } else { graph.constant(0.0) };
            Exact { jet: compile(graph, [u, slopes[0], slopes[1], along_z]), value }
        });
        let source = source.unwrap_or_else(|| Datum::constant(0.0));
        let [bx, by, bz] = &advection;
        let coefficients = Program::new([&diffusion, bx, by, bz, &reaction, &source].map(|datum| &datum.formula));
        Self { diffusion, advection, reaction, source, exact, coefficients, surface_terms }
    }

    pub fn is_symmetric(&self) -> bool {
        self.advection.iter().all(|component| component.formula.is_zero())
    }

    /// The data behind each output of `coefficients`, and their names in messages.
    pub fn data(&self) -> [(&Datum, &'static str); 6] {
        let [bx, by, bz] = self.advection.each_ref().map(|component| (component, "the advection"));
        [(&self.diffusion, "the diffusion"), bx, by, bz, (&self.reaction, "the reaction"), (&self.source, "the source")]
    }
}

fn compile<const N: usize>(graph: &Graph, terms: [Term; N]) -> Program<N> {
    Program::new(terms.map(|term| graph.export(term)).each_ref())
}
