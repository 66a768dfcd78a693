//! Sine, cosine and exp in single precision.

use std::f32::consts::{LOG2_E, PI};

use pulp::Simd;

use super::{double_angle, fma, polynomial};

/// A Chebyshev fit to sin(πr) / r on |r| ≤ 1/2, in falling powers of r².
const SINE: [f32; 5] = [0.077_657_66, -0.598_291_3, 2.550_077_4, -5.167_710_3, PI];

/// A Chebyshev fit to (cos(πr) − 1) / r² on |r| ≤ 1/2, in falling powers of r².
const COSINE: [f32; 5] = [
    -0.024_627_5,
    0.235_074_56,
    -1.335_24,
    4.058_711_5,
    -4.934_802,
];

/// A Chebyshev fit to exp r on |r| ≤ ln(2) / 2, in falling powers of r.
const EXP: [f32; 7] = [
    0.001_393_364_4,
    0.008_363_175,
    0.041_666_467,
    0.166_665_76,
    0.5,
    1.0,
    1.0,
];

/// ln 2 in two parts. The product of the first with a small integer is exact.
const LN_2_HIGH: f32 = 355.0 / 512.0;
const LN_2_LOW: f32 = (std::f64::consts::LN_2 - 355.0 / 512.0) as f32;

/// 1.5 · 2²³. Adding it to a number rounds that to an integer, which is left in the lowest bits.
const ROUNDER: f32 = 12_582_912.0;

/// The bits of the `f32` 2ᵏ are k plus this bias, shifted past the fraction.
const EXPONENT_BIAS: u32 = 127;
const FRACTION_BITS: u32 = 23;

/// From here on exp(−x), which is about 1e-13, counts as zero.
const DECAY_CUTOFF: f32 = 30.0;

/// The polynomials give the sine and the cosine of half the angle, which is then doubled.
#[inline(always)]
pub fn sin_cos<S: Simd>(turns: f32) -> (f32, f32) {
    let r = turns - turns.round_ties_even();
    let square = r * r;
    let half_sine = r * polynomial::<S, _, _>(square, SINE);
    let half_cosine = fma::<S, _>(square, polynomial::<S, _, _>(square, COSINE), 1.0);
    double_angle::<S, _>(half_sine, half_cosine)
}

/// The method is that of double precision.
#[inline(always)]
pub fn decay<S: Simd>(x: f32) -> f32 {
    let rounded = fma::<S, _>(x, -LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = fma::<S, _>(k, -LN_2_LOW, fma::<S, _>(k, -LN_2_HIGH, -x));

    let biased_k = rounded.to_bits().wrapping_add(EXPONENT_BIAS);
    let value = polynomial::<S, _, _>(r, EXP) * f32::from_bits(biased_k << FRACTION_BITS);

    if x < DECAY_CUTOFF { value } else { 0.0 }
}
