//! Eight numbers handled as one, so that the compiler turns each operation into vector instructions.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Range, Sub};

pub const WIDTH: usize = 8;
/// `sine` reduces angles below this size itself, and leaves a batch with a larger one to the system's functions.
const LARGEST_REDUCED_ANGLE: f64 = 1e6;

/// A batch holds `WIDTH` numbers in one cache line. Arithmetic on it acts lane by lane.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; WIDTH]);

/// Compiles a function once per instruction set and picks at run time, so one binary suits every node.
/// Whatever it calls in its loops must be `#[inline(always)]` to share that choice.
macro_rules! vectorized {
    ($function:item) => {
        #[multiversion::multiversion(
            targets("x86_64+avx512f+avx512dq+avx512vl+avx2+fma", "x86_64+avx2+fma"),
            dispatcher = "direct"
        )]
        $function
    };
}
pub(crate) use vectorized;

/// Within a vectorized function, whether its version has 32 registers that each hold a batch.
macro_rules! has_wide_registers {
    () => {
        multiversion::target::target_cfg_f!(target_feature = "avx512f")
    };
}
pub(crate) use has_wide_registers;

/// Call this inside a simple loop over batches. Without it the compiler would vectorize that loop a second time, across
/// batches, with gathers.
#[inline(always)]
pub fn one_batch_at_a_time() {
    std::hint::black_box(());
}

/// Asks for memory that a stream will reach soon. It may lie beyond the slice, since nothing is read.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch<T>(batches: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(batches.as_ptr().wrapping_add(index).cast());
    }
}

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);
    pub const ONE: Self = Self([1.0; WIDTH]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Self {
        Self([lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)])
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| function(self.0[i]),
        )
    }

    #[inline(always)]
    pub fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| function(self.0[i], other.0[i]),
        )
    }

    /// A mask in which all bits of the given lanes are set.
    #[inline(always)]
    pub fn mask(lanes: Range<usize>) -> [u64; WIDTH] {
        std::array::from_fn(|i| if lanes.contains(&i) { u64::MAX } else { 0 })
    }

    /// Sets the lanes outside a mask to zero, whatever they held.
    #[inline(always)]
    pub fn only(self, mask: &[u64; WIDTH]) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| f64::from_bits(self.0[i].to_bits() & mask[i]),
        )
    }

    /// `self × factor + term`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i| self.0[i].mul_add(factor.0[i], term.0[i]),
        )
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let a = self.0;
        ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]))
    }

    /// The sum of each of eight batches.
    #[inline(always)]
    pub fn sums(batches: [Self; WIDTH]) -> Self {
        #[inline(always)]
        fn halve(a: Lanes, b: Lanes) -> Lanes {
            let ([a0, a1, a2, a3, a4, a5, a6, a7], [b0, b1, b2, b3, b4, b5, b6, b7]) = (a.0, b.0);
            Lanes([a0, a2, a4, a6, b0, b2, b4, b6]) + Lanes([a1, a3, a5, a7, b1, b3, b5, b7])
        }
        let [a, b, c, d, e, f, g, h] = batches;
        halve(halve(halve(a, b), halve(c, d)), halve(halve(e, f), halve(g, h)))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.map(f64::sqrt)
    }

    /// Whether every lane is below that of `other`. A NaN is not.
    #[inline(always)]
    pub fn all_below(self, other: Self) -> bool {
        (0..WIDTH).fold(true, |all, i| all & (self.0[i] < other.0[i]))
    }

    #[inline(always)]
    pub fn is_finite(self) -> bool {
        self.abs().all_below(Self::splat(f64::INFINITY))
    }

    /// `sin(x + quarter_turns × π/2)`. The system's sine is scalar, and would dominate assembly and error norms.
    #[inline(always)]
    pub fn sine(self, quarter_turns: u8) -> Self {
        use std::f64::consts::{FRAC_1_PI, PI};
        const PI_REMAINDER: f64 = 1.224_646_799_147_353_2e-16;
        if !self.abs().all_below(Self::splat(LARGEST_REDUCED_ANGLE)) {
            return self.map(if quarter_turns == 0 { f64::sin } else { f64::cos });
        }
        let shift = Self::splat(0.5 * f64::from(quarter_turns));
        let turns = self.mul_add(Self::splat(FRAC_1_PI), shift).map(f64::round_ties_even);
        let multiple = shift - turns;
        let reduced = multiple.mul_add(Self::splat(PI_REMAINDER), multiple.mul_add(Self::splat(PI), self));
        let square = reduced * reduced;
        let mut series = Self::ZERO;
        for term in SINE_SERIES {
            series = series.mul_add(square, Self::splat(term));
        }
        let parity = turns - (turns * 0.5).map(f64::floor) * 2.0;
        (reduced * square).mul_add(series, reduced) * (Self::ONE - parity * 2.0)
    }
}

/// `(−1)ᵏ / (2k + 1)!` from k = 10 down to 1, which reaches round-off on [−π/2, π/2].
const SINE_SERIES: [f64; 10] = {
    let (mut series, mut term, mut k) = ([0.0; 10], 1.0, 1);
    while k <= 10 {
        term /= -((2 * k * (2 * k + 1)) as f64);
        series[10 - k] = term;
        k += 1;
    }
    series
};

macro_rules! lanewise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, <f64 as $name>::$method)
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul, Div div);

impl Mul<f64> for Lanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(f64::neg)
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// One point out of a batch.
#[inline(always)]
pub fn lane(batch: &[Lanes; 3], index: usize) -> [f64; 3] {
    [batch[0].0[index], batch[1].0[index], batch[2].0[index]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_and_cosine_agree_with_the_system_to_round_off() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let magnitude = 10f64.powi(random.i32(-20..9));
            let x = Lanes::from_fn(|_| (random.f64() - 0.5) * magnitude);
            for (ours, system) in [(x.sine(0), x.map(f64::sin)), (x.sine(1), x.map(f64::cos))] {
                assert!((ours - system).abs().all_below(system.abs() * 1e-15), "{x:?}");
            }
        }
    }
}
