//! A solution at single points of a patch.

use crate::assembly::form::{Local, Material};
use crate::assembly::quadrature::frame::Vector;
use crate::assembly::quadrature::table::Table;
use crate::base::simd::{Lanes, lane};
use crate::base::vector::{Point, combine, cross, dot, norm, scale, unit};
use crate::problem::{Law, Physics};
use crate::spline::{Knots, Patch, Window};

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub space: &'a Patch,
    /// Component after component.
    pub coefficients: &'a [f64],
}

/// A function and its gradient, by component. Those that it lacks are zero.
#[derive(Clone, Copy)]
pub struct Sample {
    pub values: Point,
    pub gradients: [Point; 3],
}

/// The solution at a point.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Value {
    /// The value of u; in elasticity, the length of the displacement.
    pub u: f64,
    /// Its gradient; on a surface, the tangential one. A flat model leaves the third component at zero.
    pub gradient: [f64; 3],
    /// Present in elasticity.
    pub deformation: Option<Deformation>,
}

/// An elastic solution at a point.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Deformation {
    /// A flat model leaves the third component at zero.
    pub displacement: [f64; 3],
    /// In the order xx, yy, zz, xy, yz, xz, with tension positive.
    pub stress: [f64; 6],
    /// The equivalent stress of von Mises.
    pub von_mises: f64,
}

impl Value {
    /// By the `slot` of each column.
    pub(crate) fn slots(self) -> Vec<f64> {
        match self.deformation {
            Some(own) => [&own.displacement[..], &own.stress, &[own.von_mises]].concat(),
            None => [&[self.u][..], &self.gradient].concat(),
        }
    }
}

/// The six stresses in the order of `Deformation`, and that of von Mises.
pub fn stresses(law: Law, material: Material, gradients: &[Vector; 3]) -> [Lanes; 7] {
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = [0, 1, 2].map(|row| material.flux(law, gradients, row));
    let zz = if law.is_plane_stress { Lanes::ZERO } else { zz };
    let (differences, shears) = ([xx - yy, yy - zz, zz - xx], [xy, yz, xz]);
    [xx, yy, zz, xy, yz, xz, (dot(differences, differences) * 0.5 + dot(shears, shears) * 3.0).sqrt()]
}

impl Material {
    pub fn at(physics: &Physics, point: Point) -> Self {
        Self::of(&physics.material().map(|(coefficient, _)| Lanes::splat(coefficient.formula.evaluate(point))))
    }
}

impl Sample {
    /// Its gradients, with the hoop strain at a `radius` that is zero on the axis.
    fn batch(&self, law: Law, radius: f64) -> [Vector; 3] {
        let gradients = self.gradients.map(|gradient| gradient.map(Lanes::splat));
        let mut local = Local { values: self.values.map(Lanes::splat), gradients };
        if law.has_hoop_strain() {
            local.add_hoop_strain(Lanes::splat(if radius > 0.0 { 1.0 / radius } else { 0.0 }));
        }
        local.gradients
    }

    /// `q n`, with the material at a point.
    pub fn traction(&self, physics: &Physics, point: Point, normal: Point) -> Point {
        lane(
            &Material::at(physics, point).traction(
                physics.law,
                &self.batch(physics.law, point[0]),
                normal.map(Lanes::splat),
            ),
            0,
        )
    }
}

impl Field<'_> {
    /// The coefficients of the part over `window` in other knots. Unless those can represent it, it is interpolated.
    pub fn represented(&self, knots: &[Knots; 3], window: Window) -> Vec<f64> {
        let mut coefficients = Vec::new();
        for component in self.coefficients.chunks(self.space.points.len()) {
            let points = component.iter().map(|&value| [value, 0.0, 0.0]).collect();
            let graph = Patch { knots: self.space.knots.clone(), points, weights: self.space.weights.clone() };
            coefficients.extend(graph.represented(knots, window).points.iter().map(|point| point[0]));
        }
        coefficients
    }

    /// u or the length of the displacement at each Greville node.
    pub fn sizes_at_nodes(&self) -> Vec<f64> {
        let (space, nodes) = (self.space, self.space.points.len());
        let (mut values, mut weights) = (self.coefficients.to_vec(), space.weights.clone());
        for component in values.chunks_mut(nodes) {
            for (value, weight) in component.iter_mut().zip(&weights) {
                *value *= weight;
            }
        }
        for axis in 0..space.dimension() {
            let (knots, stride) = (&space.knots[axis], space.shape()[..axis].iter().product());
            let table = Table::new(knots, &knots.greville());
            values = table.evaluate(&values, stride);
            if space.is_rational() {
                weights = table.evaluate(&weights, stride);
            }
        }
        let numerators = Field { space, coefficients: &values };
        (0..nodes).map(|node| self.size_of(numerators.at_node(node)) / weights[node]).collect()
    }

    /// By component.
    pub fn values_at(&self, parameter: Point) -> Point {
        self.space.combination(parameter, |node| self.at_node(node)).point
    }

    /// u, or the length of the displacement.
    pub fn size_at(&self, parameter: Point) -> f64 {
        self.size_of(self.values_at(parameter))
    }

    fn size_of(&self, values: Point) -> f64 {
        if self.coefficients.len() > self.space.points.len() { norm(values) } else { values[0] }
    }

    /// The coefficient of each component.
    #[inline(always)]
    fn at_node(&self, node: usize) -> Point {
        let entry = |component: usize| {
            self.coefficients.get(component * self.space.points.len() + node).map_or(0.0, |value| *value)
        };
        [entry(0), entry(1), entry(2)]
    }

    /// Where the parametrization is singular, as at a pole, the gradient is that of a point just beside it.
    pub fn at(&self, parameter: Point) -> Sample {
        let (here, is_regular) = self.exactly_at(parameter);
        if is_regular {
            return here;
        }
        let beside = self.exactly_at(parameter.map(|t| if t < 0.5 { t + 1e-5 } else { t - 1e-5 })).0;
        Sample { values: here.values, ..beside }
    }

    /// Also says whether the parametrization is regular there.
    fn exactly_at(&self, parameter: Point) -> (Sample, bool) {
        let [a, b, mut c] = self.space.locate(parameter).tangents;
        let longest = norm(a).max(norm(b)).max(norm(c));
        if self.space.dimension() == 2 {
            c = scale(unit(cross(a, b)), longest);
        }
        let (determinant, lengths) = (dot(cross(a, b), c), [a, b, c].map(norm));
        let is_regular = determinant.abs() > 1e-5 * lengths.iter().product::<f64>()
            && lengths.iter().all(|&length| length > 1e-5 * longest);
        let spline = self.space.combination(parameter, |node| self.at_node(node));
        let (dual, [u, v, w]) = ([cross(b, c), cross(c, a), cross(a, b)], spline.tangents);
        let gradient = |i: usize| combine(&dual, scale([u[i], v[i], w[i]], 1.0 / determinant));
        (Sample { values: spline.point, gradients: [gradient(0), gradient(1), gradient(2)] }, is_regular)
    }

    /// It needs `physics` only in elasticity.
    pub fn value(&self, physics: Option<&Physics>, parameter: Point) -> Value {
        let sample = self.at(parameter);
        let Some(physics) = physics.filter(|physics| physics.law.is_elastic()) else {
            return Value { u: sample.values[0], gradient: sample.gradients[0], deformation: None };
        };
        // A material that jumps on a side must have this patch's value.
        let material = Material::at(physics, self.space.point(parameter.map(|t| t.clamp(1e-9, 1.0 - 1e-9))));
        let location = self.space.locate(parameter);
        let (x, tangents) = (location.point[0], location.tangents);
        let radius = if x > 1e-9 * norm(tangents[0]).max(norm(tangents[1])) { x } else { 0.0 };
        let [stress @ .., von_mises] =
            stresses(physics.law, material, &sample.batch(physics.law, radius)).map(|batch| batch.0[0]);
        Value {
            u: norm(sample.values),
            gradient: combine(&sample.gradients, unit(sample.values)),
            deformation: Some(Deformation { displacement: sample.values, stress, von_mises }),
        }
    }
}
