//! Sine, cosine and exp in double precision.

use std::f64::consts::{FRAC_PI_2, LN_2, LOG2_E};

use pulp::Simd;

use super::{fma, polynomial};

/// A Chebyshev fit to sin(πr/2) / r on |r| ≤ 1/2, in falling powers of r².
const SINE: [f64; 7] = [
    5.633933781537854e-08,
    -3.59864335298231e-06,
    0.0001604411507421909,
    -0.004681754132340976,
    0.07969262624604301,
    -0.6459640975062443,
    FRAC_PI_2,
];

/// A Chebyshev fit to (cos(πr/2) − 1) / r² on |r| ≤ 1/2, in falling powers of r².
const COSINE: [f64; 7] = [
    -6.329396344967424e-09,
    4.710678405505227e-07,
    -2.5202039028029178e-05,
    0.0009192602745468447,
    -0.020863480763340773,
    0.2536695079010478,
    -1.2337005501361697,
];

/// A Chebyshev fit to (exp r − 1 − r) / r² on |r| ≤ ln(2) / 2, in falling powers of r.
const EXP: [f64; 11] = [
    2.0918135766484712e-09,
    2.5110046444457486e-08,
    2.755726328441651e-07,
    2.7557240894691074e-06,
    2.480158733643726e-05,
    0.00019841269890069431,
    0.0013888888888879075,
    0.008333333333319592,
    0.04166666666666668,
    0.1666666666666668,
    0.5,
];

/// The leading 32 bits of ln 2. Its product with a small integer is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;

/// The true ln 2 less the nearest `f64`.
const LN_2_ROUNDING_ERROR: f64 = 2.3190468138462996e-17;

/// The true ln 2 less [`LN_2_HIGH`].
const LN_2_LOW: f64 = LN_2 - LN_2_HIGH + LN_2_ROUNDING_ERROR;

/// 1.5 · 2⁵². Adding it to a number rounds that to an integer, which is left in the lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// The bits of the `f64` 2ᵏ are k plus this bias, shifted past the fraction.
const EXPONENT_BIAS: u64 = 1023;
const FRACTION_BITS: u32 = 52;

/// From here on exp(−x), which is about 1e-100, counts as zero. Products of smaller values could
/// be subnormal numbers, on which arithmetic is slow.
const DECAY_CUTOFF: f64 = 230.0;

/// sin 2πt and cos 2πt. The polynomials give those of a quarter of the angle, which is then
/// doubled twice. That avoids a branch on the quadrant.
#[inline(always)]
pub fn sin_cos<S: Simd>(turns: f64) -> (f64, f64) {
    let r = turns - turns.round_ties_even();
    let square = r * r;
    let quarter_sine = r * polynomial::<S, _, _>(square, SINE);
    let quarter_cosine = fma::<S, _>(square, polynomial::<S, _, _>(square, COSINE), 1.0);

    let (half_sine, half_cosine) = double_angle::<S>(quarter_sine, quarter_cosine);
    double_angle::<S>(half_sine, half_cosine)
}

/// sin 2θ = 2 sin θ cos θ, and cos 2θ = 1 − 2 sin² θ.
#[inline(always)]
fn double_angle<S: Simd>(sine: f64, cosine: f64) -> (f64, f64) {
    let twice_sine = sine + sine;
    (twice_sine * cosine, fma::<S, _>(-twice_sine, sine, 1.0))
}

/// exp r for |r| ≤ ln(2) / 2, by Estrin's scheme. Its products do not wait for each other as those
/// of Horner's rule do, which makes a kernel a fifth faster.
#[inline(always)]
fn small_exp<S: Simd>(r: f64) -> f64 {
    let square = r * r;
    let fourth = square * square;

    let high = fma::<S, _>(EXP[0], square, fma::<S, _>(EXP[1], r, EXP[2]));
    let middle = fma::<S, _>(
        fma::<S, _>(EXP[3], r, EXP[4]),
        square,
        fma::<S, _>(EXP[5], r, EXP[6]),
    );
    let low = fma::<S, _>(
        fma::<S, _>(EXP[7], r, EXP[8]),
        square,
        fma::<S, _>(EXP[9], r, EXP[10]),
    );
    let rest = fma::<S, _>(fma::<S, _>(high, fourth, middle), fourth, low);

    // The largest terms are added last, so that they take in the others' rounding errors.
    1.0 + fma::<S, _>(square, rest, r)
}

/// exp(−x) for x ≥ 0, or zero from [`DECAY_CUTOFF`] on.
#[inline(always)]
pub fn decay<S: Simd>(x: f64) -> f64 {
    // Write −x = k ln 2 + r, with an integer k and |r| ≤ ln(2) / 2.
    let rounded = fma::<S, _>(x, -LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let partly_reduced = fma::<S, _>(k, -LN_2_HIGH, -x);
    let r = fma::<S, _>(k, -LN_2_LOW, partly_reduced);

    // Then exp(−x) = 2ᵏ exp r, and k is in the lowest bits of `rounded`.
    let biased_k = rounded.to_bits().wrapping_add(EXPONENT_BIAS);
    let power_of_two = f64::from_bits(biased_k << FRACTION_BITS);
    let value = small_exp::<S>(r) * power_of_two;

    if x < DECAY_CUTOFF { value } else { 0.0 }
}
