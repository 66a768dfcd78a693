//! Sine, cosine and exp in single precision.

use std::f32::consts::LOG2_E;

use pulp::Simd;

use super::{fma, polynomial};

/// A Chebyshev fit to sin(2πr) / r on |r| ≤ 1/2, in falling powers of r².
const SINE: [f32; 6] = [
    -12.26886, 41.203743, -76.57969, 81.59614, -41.34142, 6.2831826,
];

/// A Chebyshev fit to cos(2πr) on |r| ≤ 1/2, in falling powers of r².
const COSINE: [f32; 7] = [
    6.5286584, -25.9676, 60.16763, -85.45014, 64.93912, -19.739204, 1.0,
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

/// Horner's rule, with the coefficient of the highest power first.
#[inline(always)]
fn vector_polynomial<S: Simd>(simd: S, x: S::f32s, coefficients: &[f32]) -> S::f32s {
    let mut sum = simd.splat_f32s(coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = simd.mul_add_e_f32s(sum, x, simd.splat_f32s(coefficient));
    }
    sum
}

/// sin 2πt and cos 2πt, for |t| below 2²². Both come from polynomials in the part of t that is left
/// after whole turns.
#[inline(always)]
pub fn sin_cos_of_vector<S: Simd>(simd: S, turns: S::f32s) -> (S::f32s, S::f32s) {
    let rounder = simd.splat_f32s(ROUNDER);
    let whole = simd.sub_f32s(simd.add_f32s(turns, rounder), rounder);
    let r = simd.sub_f32s(turns, whole);
    let square = simd.mul_f32s(r, r);
    (
        simd.mul_f32s(r, vector_polynomial(simd, square, &SINE)),
        vector_polynomial(simd, square, &COSINE),
    )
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
