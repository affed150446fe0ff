//! Exact solutions, and what the equations share in deriving sources from them.

use super::coefficient::Coefficient;
use crate::base::simd::Lanes;
use crate::base::vector::{dot, sub};
use crate::formula::{Formula, Graph, Program, Term};
use crate::geometry::Vector;

/// One component of an exact solution.
#[derive(Debug)]
pub struct Exact {
    pub value: Coefficient,
    /// It evaluates u and ∇u.
    pub jet: Program<4>,
}

impl Exact {
    pub fn new(value: Coefficient, coordinates: usize) -> Self {
        let graph = &mut Graph::default();
        let u = graph.import(&value.formula);
        let [x, y, z] = graph.gradient(u);
        let z = if coordinates == 3 { z } else { graph.constant(0.0) };
        Self { jet: graph.compile([u, x, y, z]), value }
    }
}

/// A term divided by the radius of an axisymmetric model.
pub(super) fn over_radius(graph: &mut Graph, term: Term) -> Term {
    let radius = graph.import(&Formula::variable(0));
    graph.divide(term, radius)
}

/// Turns the source that an exact solution of diffusion has in space into the one that it has on a surface.
#[derive(Debug)]
pub struct SurfaceCorrection {
    /// It evaluates ν, ∇ν, ∇u and the upper triangle of u's Hessian.
    pub program: Program<13>,
}

impl SurfaceCorrection {
    pub(super) fn new(diffusion: &Coefficient, exact: &Exact) -> Self {
        let graph = &mut Graph::default();
        let [u, nu] = [&exact.value, diffusion].map(|own| graph.import(&own.formula));
        let (slopes @ [ux, uy, uz], [nx, ny, nz]) = (graph.gradient(u), graph.gradient(nu));
        let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = slopes.map(|slope| graph.gradient(slope));
        Self { program: graph.compile([nu, nx, ny, nz, ux, uy, uz, xx, xy, xz, yy, yz, zz]) }
    }

    /// What is added to the source, from the `values` of its program. `curvature` is the sum of the principal ones.
    pub fn at(values: &[Lanes; 13], advection: Vector, normal: Vector, curvature: Lanes) -> Lanes {
        let [nu, nu_x, nu_y, nu_z, ux, uy, uz, xx, xy, xz, yy, yz, zz] = *values;
        let bent = dot([dot([xx, xy, xz], normal), dot([xy, yy, yz], normal), dot([xz, yz, zz], normal)], normal);
        let leaving = dot(sub([nu_x, nu_y, nu_z], advection), normal) - nu * curvature;
        nu * bent + leaving * dot([ux, uy, uz], normal)
    }
}
