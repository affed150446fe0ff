//! The weak form `∫ q(u) : ∇v + (b·∇u + α u)·v`, at one batch of quadrature points, for the flux or stress q that
//! `problem::Physics` states. The rest of the numerics knows the equation only by its number of components.

use super::quadrature::frame::{Embedding, Frame, Vector};
use super::quadrature::sampler::Jet;
use crate::base::simd::{Lanes, vectorized};
use crate::base::vector::{add, combine, dot, scale};
use crate::problem::Law;

/// `[a][b]` multiplies entry `a` of the test function's B-spline jet and entry `b` of the trial function's.
pub type Terms = [[Lanes; 4]; 4];

/// The values of `Physics::data`.
pub type Evaluated = [Lanes; 16];

/// ν or μ, λ and β.
#[derive(Clone, Copy)]
pub struct Material {
    pub stiffness: Lanes,
    pub lame: Lanes,
    pub thermal_stress: Lanes,
    /// With an anisotropic law: ν in the order xx, yy, zz, xy, yz, xz.
    pub conductivity: [Lanes; 6],
}

#[derive(Clone, Copy)]
pub struct Coefficients {
    pub material: Material,
    pub advection: Vector,
    pub reaction: Lanes,
    pub source: Vector,
}

/// A function and its gradient, by component. Those that it lacks are zero.
#[derive(Clone, Copy, Default)]
pub struct Local {
    pub values: Vector,
    pub gradients: [Vector; 3],
}

/// The components of the test and the trial function.
#[derive(Clone, Copy)]
pub struct Block {
    pub test: usize,
    pub trial: usize,
}

impl Local {
    /// u_r / r, which on the axis is ∂u_r/∂r.
    #[inline(always)]
    pub fn add_hoop_strain(&mut self, hoop: Lanes) {
        self.gradients[2][2] = self.values[0] * hoop + self.gradients[0][0] * hoop.map(|hoop| f64::from(hoop == 0.0));
    }
}

impl Block {
    pub fn all(components: usize) -> impl Iterator<Item = Self> {
        (0..components).flat_map(move |trial| (0..components).map(move |test| Self { test, trial }))
    }
}

impl Coefficients {
    #[inline(always)]
    pub fn of(evaluated: &Evaluated) -> Self {
        let (material, &[.., bx, by, bz, reaction, fx, fy, fz]) = (Material::of(evaluated), evaluated);
        Self { material, advection: [bx, by, bz], reaction, source: [fx, fy, fz] }
    }

    #[inline(always)]
    pub fn terms(&self, law: Law, frame: &Frame, Block { test, trial }: Block) -> Terms {
        let mut terms = match test == trial {
            true if law.is_anisotropic => {
                let [a, b, c] = frame.dual;
                let fluxes =
                    [self.material.conduct(law, a), self.material.conduct(law, b), self.material.conduct(law, c)];
                terms_of_fluxes(frame, Lanes::ONE, fluxes, self.advection, self.reaction)
            }
            true => scalar_terms(frame, self.material.stiffness, self.advection, self.reaction),
            false => Terms::default(),
        };
        if law.is_elastic() {
            // λ ∂v/∂x_test ∂u/∂x_trial + μ ∂v/∂x_trial ∂u/∂x_test
            let (weight, [a, b, c]) = (frame.measure * frame.inverse_weight * frame.inverse_weight, frame.dual);
            let slopes = [scale(combine(&frame.dual, frame.drift), -Lanes::ONE), a, b, c];
            let (lame, shear) = (weight * self.material.lame, weight * self.material.stiffness);
            for (row, v) in terms.iter_mut().zip(&slopes) {
                for (term, u) in row.iter_mut().zip(&slopes) {
                    *term += lame * v[test] * u[trial] + shear * v[trial] * u[test];
                }
            }
            if law.is_axisymmetric {
                // A radial displacement adds u / r to the divergence, and has the energy 2μ u² / r².
                let [of_test, of_trial] = [frame.hoop * f64::from(test == 0), frame.hoop * f64::from(trial == 0)];
                for (index, slope) in slopes.iter().enumerate() {
                    terms[0][index] += lame * of_test * slope[trial];
                    terms[index][0] += lame * slope[test] * of_trial;
                }
                terms[0][0] += (lame + shear * 2.0) * of_test * of_trial;
            }
        }
        terms
    }
}

impl Material {
    /// From the values of `Physics::material`, with which these begin.
    #[inline(always)]
    pub fn of(values: &[Lanes]) -> Self {
        let conductivity = [values[3], values[4], values[5], values[6], values[7], values[8]];
        Self { stiffness: values[0], lame: values[1], thermal_stress: values[2], conductivity }
    }

    /// ν or μ times a vector.
    #[inline(always)]
    pub fn conduct(&self, law: Law, vector: Vector) -> Vector {
        if !law.is_anisotropic {
            return scale(vector, self.stiffness);
        }
        let [xx, yy, zz, xy, yz, xz] = self.conductivity;
        combine(&[[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], vector)
    }

    /// One row of q.
    #[inline(always)]
    pub fn flux(&self, law: Law, gradients: &[Vector; 3], row: usize) -> Vector {
        if !law.is_elastic() {
            return self.conduct(law, gradients[0]);
        }
        let [x, y, z] = gradients;
        let mut stress = scale(add(gradients[row], [x[row], y[row], z[row]]), self.stiffness);
        stress[row] += self.lame * (x[0] + y[1] + z[2]) - self.thermal_stress;
        stress
    }

    /// `q n`
    #[inline(always)]
    pub fn traction(&self, law: Law, gradients: &[Vector; 3], normal: Vector) -> Vector {
        let mut traction = Vector::default();
        for (row, entry) in traction.iter_mut().enumerate().take(law.components) {
            *entry = dot(self.flux(law, gradients, row), normal);
        }
        traction
    }

    /// The vector whose product with the gradient of the trial component is its share in the test component of `q n`.
    pub fn conormal(&self, law: Law, normal: Vector, Block { test, trial }: Block) -> Vector {
        let mut conormal = if test == trial { self.conduct(law, normal) } else { Vector::default() };
        if law.is_elastic() {
            conormal[trial] += self.lame * normal[test];
            conormal[test] += self.stiffness * normal[trial];
        }
        conormal
    }

    /// The factor of the trial component itself in that share, by the hoop strain.
    pub fn hoop_share(&self, frame: &Frame, normal: Vector, Block { test, trial }: Block) -> Lanes {
        self.lame * normal[test] * frame.hoop * f64::from(trial == 0)
    }
}

/// The terms of `ν ∇u·∇v + (b·∇u) v + α u v`. Mass matrices and flux integrals on sides are cases of it.
#[inline(always)]
pub fn scalar_terms(frame: &Frame, diffusion: Lanes, advection: Vector, reaction: Lanes) -> Terms {
    terms_of_fluxes(frame, diffusion, frame.dual, advection, reaction)
}

/// The same where the gradient of each parameter has the flux `factor × fluxes`.
#[inline(always)]
fn terms_of_fluxes(frame: &Frame, factor: Lanes, fluxes: [Vector; 3], advection: Vector, reaction: Lanes) -> Terms {
    let weight = frame.measure * frame.inverse_weight * frame.inverse_weight;
    let (conductance, [a, b, c], [of_a, of_b, of_c]) = (weight * factor, frame.dual, fluxes);
    let (aa, bb, cc) = (conductance * dot(a, of_a), conductance * dot(b, of_b), conductance * dot(c, of_c));
    let (ab, ac, bc) = (conductance * dot(a, of_b), conductance * dot(a, of_c), conductance * dot(b, of_c));
    let carried = [weight * dot(advection, a), weight * dot(advection, b), weight * dot(advection, c)];
    // The quotient rule moves part of each derivative onto the value.
    let mixed = [-dot([aa, ab, ac], frame.drift), -dot([ab, bb, bc], frame.drift), -dot([ac, bc, cc], frame.drift)];
    let first = add(mixed, carried);
    [
        [weight * reaction - dot(first, frame.drift), first[0], first[1], first[2]],
        [mixed[0], aa, ab, ac],
        [mixed[1], ab, bb, bc],
        [mixed[2], ac, bc, cc],
    ]
}

/// The elastic form in 16 numbers, where its blocks would take 78. Row `a < 3` has the gradient of parameter `a` and
/// the drift along it. The last has μ, λ and α with the quadrature's weight, and one over the radius.
#[inline(always)]
pub fn elastic_factors(frame: &Frame, coefficients: &Coefficients) -> Terms {
    let weight = frame.measure * frame.inverse_weight * frame.inverse_weight;
    let ([a, b, c], drift, material) = (frame.dual, frame.drift, coefficients.material);
    [
        [a[0], a[1], a[2], drift[0]],
        [b[0], b[1], b[2], drift[1]],
        [c[0], c[1], c[2], drift[2]],
        [weight * material.stiffness, weight * material.lame, weight * coefficients.reaction, frame.hoop],
    ]
}

/// From the B-spline jets of a displacement's components to those that the test functions' are summed against.
#[inline(always)]
pub fn elastic_product<const COMPONENTS: usize>(factors: &Terms, jets: &[Jet; COMPONENTS]) -> [Jet; COMPONENTS] {
    let [shear, lame, reaction, hoop] = factors[3];
    let (mut gradients, mut divergence) = ([[Lanes::ZERO; COMPONENTS]; COMPONENTS], Lanes::ZERO);
    for i in 0..COMPONENTS {
        for a in 0..COMPONENTS {
            let slope = jets[i][0].mul_add(-factors[a][3], jets[i][a + 1]);
            for (entry, dual) in gradients[i].iter_mut().zip(&factors[a]) {
                *entry = slope.mul_add(*dual, *entry);
            }
        }
        divergence += gradients[i][i];
    }
    let hoop_strain = hoop * jets[0][0];
    if COMPONENTS == 2 {
        divergence += hoop_strain;
    }
    let mut products = [Jet::default(); COMPONENTS];
    for i in 0..COMPONENTS {
        let mut stress = [Lanes::ZERO; COMPONENTS];
        for (j, stress) in stress.iter_mut().enumerate() {
            *stress = shear * (gradients[i][j] + gradients[j][i]);
        }
        stress[i] = lame.mul_add(divergence, stress[i]);
        products[i][0] = reaction * jets[i][0];
        for a in 0..COMPONENTS {
            for (stress, dual) in stress.iter().zip(&factors[a]) {
                products[i][a + 1] = stress.mul_add(*dual, products[i][a + 1]);
            }
            products[i][0] = products[i][a + 1].mul_add(-factors[a][3], products[i][0]);
        }
    }
    if COMPONENTS == 2 {
        products[0][0] += hoop * (lame * divergence + shear * hoop_strain * 2.0);
    }
    products
}

/// The terms that matter on a line: bit `4a + b`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Active(pub u16);

impl Active {
    #[inline(always)]
    pub fn has(self, a: usize, b: usize) -> bool {
        self.0 >> (4 * a + b) & 1 == 1
    }

    /// Their numbers, in increasing order.
    #[inline(always)]
    pub fn terms(self) -> impl Iterator<Item = usize> {
        let mut bits = self.0;
        (0..bits.count_ones()).map(move |_| {
            let term = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            term
        })
    }
}

vectorized! {
    /// Leaves out what is zero to round-off, as most terms are where parameter lines meet at right angles.
    pub fn active(line: &[Terms], embedding: Embedding) -> Active {
        const ROUND_OFF: f64 = 1e-26;
        let mut excess = [[Lanes::ZERO; 4]; 4];
        for terms in line {
            for a in 0..4 {
                for b in 0..4 {
                    let scale = if a == b { Lanes::ZERO } else { terms[a.max(b)][a.max(b)] * if a.min(b) == 0 { terms[a + b][a + b] } else { terms[a.min(b)][a.min(b)] } };
                    let size = if a == b { terms[a][b].abs() } else { terms[a][b] * terms[a][b] - scale.abs() * ROUND_OFF };
                    excess[a][b] = excess[a][b].zip(size, |most, size| if size > most { size } else { most });
                }
            }
        }
        let missing = match embedding {
            Embedding::Volume => 4,
            Embedding::Flat(axis) | Embedding::Surface(axis) => axis + 1,
        };
        let bit = |index: usize| {
            let (a, b) = (index / 4, index % 4);
            u16::from(a != missing && b != missing && excess[a][b].sum() > 0.0) << index
        };
        Active((0..16).map(bit).sum())
    }
}
