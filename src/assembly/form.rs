//! The weak form `∫ q(u) : ∇v + (b·∇u + α u)·v`, at one batch of quadrature points, for the flux or stress q that
//! `problem::Physics` states. The rest of the numerics knows the equation only by its number of components.

use super::frame::{Embedding, Frame, Vector};
use super::sampler::Jet;
use crate::lanes::{Lanes, vectorized};
use crate::problem::Law;
use crate::vector::{add, combine, dot, scale};

/// `[a][b]` multiplies entry `a` of the test function's B-spline jet and entry `b` of the trial function's.
pub type Terms = [[Lanes; 4]; 4];

/// The values of `Physics::data`.
pub type Evaluated = [Lanes; 10];

/// ν or μ, λ and β.
#[derive(Clone, Copy)]
pub struct Material {
    pub stiffness: Lanes,
    pub lame: Lanes,
    pub thermal_stress: Lanes,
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

impl Block {
    pub fn all(components: usize) -> impl Iterator<Item = Self> {
        (0..components).flat_map(move |trial| (0..components).map(move |test| Self { test, trial }))
    }
}

impl Coefficients {
    #[inline(always)]
    pub fn of(&[stiffness, lame, thermal_stress, bx, by, bz, reaction, fx, fy, fz]: &Evaluated) -> Self {
        let material = Material { stiffness, lame, thermal_stress };
        Self { material, advection: [bx, by, bz], reaction, source: [fx, fy, fz] }
    }

    #[inline(always)]
    pub fn terms(&self, law: Law, frame: &Frame, Block { test, trial }: Block) -> Terms {
        let mut terms = match test == trial {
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
        }
        terms
    }
}

impl Material {
    /// From the values of `Physics::material`, with which these begin.
    #[inline(always)]
    pub fn of(values: &[Lanes]) -> Self {
        Self { stiffness: values[0], lame: values[1], thermal_stress: values[2] }
    }

    /// One row of q.
    #[inline(always)]
    pub fn flux(&self, law: Law, gradients: &[Vector; 3], row: usize) -> Vector {
        if !law.is_elastic() {
            return scale(gradients[0], self.stiffness);
        }
        let [x, y, z] = gradients;
        let mut stress = scale(add(gradients[row], [x[row], y[row], z[row]]), self.stiffness);
        stress[row] += self.lame * (x[0] + y[1] + z[2]) - self.thermal_stress;
        stress
    }

    /// `q n`
    pub fn traction(&self, law: Law, gradients: &[Vector; 3], normal: Vector) -> Vector {
        [0, 1, 2]
            .map(|row| if row < law.components { dot(self.flux(law, gradients, row), normal) } else { Lanes::ZERO })
    }

    /// The vector whose product with the gradient of the trial component is its share in the test component of `q n`.
    pub fn conormal(&self, law: Law, normal: Vector, Block { test, trial }: Block) -> Vector {
        let mut conormal = if test == trial { scale(normal, self.stiffness) } else { Vector::default() };
        if law.is_elastic() {
            conormal[trial] += self.lame * normal[test];
            conormal[test] += self.stiffness * normal[trial];
        }
        conormal
    }
}

/// The terms of `ν ∇u·∇v + (b·∇u) v + α u v`. Mass matrices and flux integrals on sides are cases of it.
#[inline(always)]
pub fn scalar_terms(frame: &Frame, diffusion: Lanes, advection: Vector, reaction: Lanes) -> Terms {
    let weight = frame.measure * frame.inverse_weight * frame.inverse_weight;
    let (conductance, [a, b, c]) = (weight * diffusion, frame.dual);
    let (aa, bb, cc) = (conductance * dot(a, a), conductance * dot(b, b), conductance * dot(c, c));
    let (ab, ac, bc) = (conductance * dot(a, b), conductance * dot(a, c), conductance * dot(b, c));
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

/// The elastic form in 15 numbers, where its blocks would take 78. Row `a < 3` has the gradient of parameter `a` and
/// the drift along it. The last has μ, λ and α with the quadrature's weight.
#[inline(always)]
pub fn elastic_factors(frame: &Frame, coefficients: &Coefficients) -> Terms {
    let weight = frame.measure * frame.inverse_weight * frame.inverse_weight;
    let ([a, b, c], drift, material) = (frame.dual, frame.drift, coefficients.material);
    [
        [a[0], a[1], a[2], drift[0]],
        [b[0], b[1], b[2], drift[1]],
        [c[0], c[1], c[2], drift[2]],
        [weight * material.stiffness, weight * material.lame, weight * coefficients.reaction, Lanes::ZERO],
    ]
}

/// From the B-spline jets of a displacement's components to those that the test functions' are summed against.
#[inline(always)]
pub fn elastic_product<const COMPONENTS: usize>(factors: &Terms, jets: &[Jet; COMPONENTS]) -> [Jet; COMPONENTS] {
    let [shear, lame, reaction, _] = factors[3];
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
