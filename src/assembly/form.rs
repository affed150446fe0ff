//! The weak form, at one batch of quadrature points. Nothing else in the crate knows the equation.

use super::frame::{Embedding, Frame, Vector};
use crate::lanes::{Lanes, vectorized};
use crate::vector::dot;

/// `[a][b]` multiplies entry `a` of the test function's B-spline jet and entry `b` of the trial function's.
pub type Terms = [[Lanes; 4]; 4];

/// The terms of `ν ∇u·∇v + (b·∇u) v + α u v`. Mass matrices and flux integrals on sides are cases of it.
#[inline(always)]
pub fn terms(frame: &Frame, diffusion: Lanes, advection: Vector, reaction: Lanes) -> Terms {
    let weight = frame.measure * frame.inverse_weight * frame.inverse_weight;
    let (conductance, [a, b, c]) = (weight * diffusion, frame.dual);
    let (aa, bb, cc) = (conductance * dot(a, a), conductance * dot(b, b), conductance * dot(c, c));
    let (ab, ac, bc) = (conductance * dot(a, b), conductance * dot(a, c), conductance * dot(b, c));
    let carried = [weight * dot(advection, a), weight * dot(advection, b), weight * dot(advection, c)];
    // The quotient rule moves part of each derivative onto the value.
    let mixed = [-dot([aa, ab, ac], frame.drift), -dot([ab, bb, bc], frame.drift), -dot([ac, bc, cc], frame.drift)];
    let first = crate::vector::add(mixed, carried);
    [
        [weight * reaction - dot(first, frame.drift), first[0], first[1], first[2]],
        [mixed[0], aa, ab, ac],
        [mixed[1], ab, bb, bc],
        [mixed[2], ac, bc, cc],
    ]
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
                    let size = if a == b { terms[a][b].abs() } else { terms[a][b] * terms[a][b] - scale * ROUND_OFF };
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
