//! Sine, cosine and exp as polynomials without branches, so that loops over them vectorise.
//!
//! Angles are in turns, where one turn is 2π radians. Taking off whole turns is then exact, so
//! large arguments lose nothing.
//!
//! The functions of one number take the instruction set as a type `S`. The functions of slices
//! choose it at run time.

use std::f64::consts::{FRAC_PI_2, LN_2, LOG2_E};

use pulp::{Arch, Simd, WithSimd};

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

/// `a b + c`, fused where the hardware can. Elsewhere fusing would be a slow library call.
#[inline(always)]
pub(super) fn fma<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    // `F64_LANES` is how many numbers one SIMD vector holds. Of the instruction sets that pulp
    // chooses from, all but the scalar one have the fused instruction.
    if S::F64_LANES > 1 {
        a.mul_add(b, c)
    } else {
        a * b + c
    }
}

/// Horner's rule, with the coefficient of the highest power first.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[0];
    for coefficient in &coefficients[1..] {
        sum = fma::<S>(sum, x, *coefficient);
    }
    sum
}

/// sin 2πt and cos 2πt. The polynomials give those of a quarter of the angle, which is then
/// doubled twice. That avoids a branch on the quadrant.
#[inline(always)]
fn sin_cos<S: Simd>(turns: f64) -> (f64, f64) {
    let r = turns - turns.round_ties_even();
    let square = r * r;
    let quarter_sine = r * polynomial::<S, _>(square, SINE);
    let quarter_cosine = fma::<S>(square, polynomial::<S, _>(square, COSINE), 1.0);

    let (half_sine, half_cosine) = double_angle::<S>(quarter_sine, quarter_cosine);
    double_angle::<S>(half_sine, half_cosine)
}

/// sin 2θ = 2 sin θ cos θ, and cos 2θ = 1 − 2 sin² θ.
#[inline(always)]
fn double_angle<S: Simd>(sine: f64, cosine: f64) -> (f64, f64) {
    let twice_sine = sine + sine;
    (twice_sine * cosine, fma::<S>(-twice_sine, sine, 1.0))
}

/// exp r for |r| ≤ ln(2) / 2, by Estrin's scheme. Its products do not wait for each other as those
/// of Horner's rule do, which makes a kernel a fifth faster.
#[inline(always)]
fn small_exp<S: Simd>(r: f64) -> f64 {
    let square = r * r;
    let fourth = square * square;

    let high = fma::<S>(EXP[0], square, fma::<S>(EXP[1], r, EXP[2]));
    let middle = fma::<S>(
        fma::<S>(EXP[3], r, EXP[4]),
        square,
        fma::<S>(EXP[5], r, EXP[6]),
    );
    let low = fma::<S>(
        fma::<S>(EXP[7], r, EXP[8]),
        square,
        fma::<S>(EXP[9], r, EXP[10]),
    );
    let rest = fma::<S>(fma::<S>(high, fourth, middle), fourth, low);

    // The largest terms are added last, so that they take in the others' rounding errors.
    1.0 + fma::<S>(square, rest, r)
}

/// exp(−x) for x ≥ 0, or zero from [`DECAY_CUTOFF`] on.
#[inline(always)]
pub fn decay<S: Simd>(x: f64) -> f64 {
    // Write −x = k ln 2 + r, with an integer k and |r| ≤ ln(2) / 2.
    let rounded = fma::<S>(x, -LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let rough_r = fma::<S>(k, -LN_2_HIGH, -x);
    let r = fma::<S>(k, -LN_2_LOW, rough_r);

    // Then exp(−x) = 2ᵏ exp r, and k is in the lowest bits of `rounded`.
    let biased_k = rounded.to_bits().wrapping_add(EXPONENT_BIAS);
    let power_of_two = f64::from_bits(biased_k << FRACTION_BITS);
    let value = small_exp::<S>(r) * power_of_two;

    if x < DECAY_CUTOFF { value } else { 0.0 }
}

/// A function of one number that [`map`] can vectorise. For that, `at` must be `#[inline(always)]`,
/// and an `if` in it may only choose between two values.
pub trait Pointwise: Copy {
    fn at<S: Simd>(self, x: f64) -> f64;
}

/// Replaces each value with the function of it.
pub fn map(function: impl Pointwise, values: &mut [f64]) {
    Arch::new().dispatch(Map { function, values });
}

struct Map<'a, F> {
    function: F,
    values: &'a mut [f64],
}

impl<F: Pointwise> WithSimd for Map<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for value in self.values {
            *value = self.function.at::<S>(*value);
        }
    }
}

/// Replaces each angle t with A cos 2πt, and writes A sin 2πt to `sines`. A is its amplitude.
pub fn cos_and_sin(turns: &mut [f64], sines: &mut [f64], amplitudes: &[f64]) {
    Arch::new().dispatch(CosAndSin {
        turns,
        sines,
        amplitudes,
    });
}

struct CosAndSin<'a> {
    turns: &'a mut [f64],
    sines: &'a mut [f64],
    amplitudes: &'a [f64],
}

impl WithSimd for CosAndSin<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let slots = self.turns.iter_mut().zip(self.sines);
        for ((value, sine_slot), amplitude) in slots.zip(self.amplitudes) {
            let (sine, cosine) = sin_cos::<S>(*value);
            *value = amplitude * cosine;
            *sine_slot = amplitude * sine;
        }
    }
}

/// Replaces each angle t with A cos 2π(t + b), where A is its amplitude and b its phase.
pub fn shifted_cos(turns: &mut [f64], phases: &[f64], amplitudes: &[f64]) {
    Arch::new().dispatch(ShiftedCos {
        turns,
        phases,
        amplitudes,
    });
}

struct ShiftedCos<'a> {
    turns: &'a mut [f64],
    phases: &'a [f64],
    amplitudes: &'a [f64],
}

impl WithSimd for ShiftedCos<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let angles = self.turns.iter_mut().zip(self.phases);
        for ((value, phase), amplitude) in angles.zip(self.amplitudes) {
            let (_, cosine) = sin_cos::<S>(*value + phase);
            *value = amplitude * cosine;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::numeric::random::{normal, stream, uniform};
    use crate::testing::instruction_sets;

    /// No multiple of a vector's length, so that the ends of the loops are tested too.
    const COUNT: i32 = 50_003;

    #[derive(Clone, Copy)]
    struct Decay;

    impl Pointwise for Decay {
        fn at<S: Simd>(self, x: f64) -> f64 {
            decay::<S>(x)
        }
    }

    #[test]
    fn sine_and_cosine_match_the_standard_library_at_every_magnitude() {
        let rng = &mut stream(0, "test", 0);
        let magnitudes = (0..COUNT).map(|i| 10f64.powi(i % 25 - 6));
        let mut angles: Vec<f64> = magnitudes.map(|size| normal(rng) * size).collect();
        angles.extend([0.0, 0.25, 0.5, -0.5, 1e300]);

        for arch in instruction_sets() {
            let mut cosines = angles.clone();
            let mut sines = angles.clone();
            arch.dispatch(CosAndSin {
                turns: &mut cosines,
                sines: &mut sines,
                amplitudes: &vec![1.0; angles.len()],
            });

            for ((turns, cosine), sine) in angles.iter().zip(cosines).zip(sines) {
                let radians = TAU * (turns - turns.round());
                for error in [cosine - radians.cos(), sine - radians.sin()] {
                    assert!(error.abs() < 8.0 * f64::EPSILON, "{error} at {turns} turns");
                }
            }
        }
    }

    #[test]
    fn exp_matches_the_standard_library() {
        let rng = &mut stream(0, "test", 0);
        let mut arguments: Vec<f64> = (0..COUNT).map(|_| 250.0 * uniform(rng).powi(4)).collect();
        arguments.extend([0.0, 800.0, 1e300, f64::INFINITY]);

        for arch in instruction_sets() {
            let mut values = arguments.clone();
            arch.dispatch(Map {
                function: Decay,
                values: &mut values,
            });

            for (x, value) in arguments.iter().zip(values) {
                let expected = (-x).exp();
                // The absolute term allows for the values that are cut off to zero.
                let tolerance = 2.0 * f64::EPSILON * expected + 2e-100;
                assert!((value - expected).abs() <= tolerance, "{value} at {x}");
            }
        }
    }
}
