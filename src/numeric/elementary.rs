//! Sine, cosine and exp as branch-free polynomials, compiled for each instruction set and chosen at run time.
//!
//! Angles are in turns. Taking off whole turns is then exact, so large arguments lose nothing.

use pulp::{Arch, Simd, WithSimd};

/// Fused multiply-add where the hardware has it. Elsewhere it would be a slow library call.
#[inline(always)]
pub(super) fn fma<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::F64_LANES > 1 {
        a.mul_add(b, c)
    } else {
        a * b + c
    }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64, falling: [f64; N]) -> f64 {
    let mut sum = falling[0];
    for coefficient in &falling[1..] {
        sum = fma::<S>(sum, x, *coefficient);
    }
    sum
}

/// sin 2πt and cos 2πt, from those of a quarter of the angle.
#[inline(always)]
fn sin_cos<S: Simd>(turns: f64) -> (f64, f64) {
    // Chebyshev fits in r² on |r| ≤ 1/2 to sin(πr/2) / r and to (cos(πr/2) - 1) / r².
    const SINE: [f64; 7] = [
        5.633933781537854e-08,
        -3.59864335298231e-06,
        0.0001604411507421909,
        -0.004681754132340976,
        0.07969262624604301,
        -0.6459640975062443,
        std::f64::consts::FRAC_PI_2,
    ];
    const COSINE: [f64; 7] = [
        -6.329396344967424e-09,
        4.710678405505227e-07,
        -2.5202039028029178e-05,
        0.0009192602745468447,
        -0.020863480763340773,
        0.2536695079010478,
        -1.2337005501361697,
    ];
    let r = turns - turns.round_ties_even();
    let square = r * r;
    let sine = r * polynomial::<S, 7>(square, SINE);
    let cosine = fma::<S>(square, polynomial::<S, 7>(square, COSINE), 1.0);
    let twice = sine + sine;
    let (half_sine, half_cosine) = (twice * cosine, fma::<S>(-twice, sine, 1.0));
    let twice = half_sine + half_sine;
    (twice * half_cosine, fma::<S>(-twice, half_sine, 1.0))
}

/// exp(-x) for x ≥ 0. Results below 1e-100 become zero: their products would be slow subnormal numbers.
#[inline(always)]
pub fn decay<S: Simd>(x: f64) -> f64 {
    // A Chebyshev fit to exp r on |r| ≤ ln(2) / 2.
    const EXP: [f64; 13] = [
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
        1.0,
        1.0,
    ];
    const LN2_LOW: f64 = 2.3190468138462996e-17;
    const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN2_REST: f64 = std::f64::consts::LN_2 - LN2_HIGH + LN2_LOW;
    // Adding 1.5 · 2⁵² rounds to an integer and leaves it in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let shifted = fma::<S>(x, -std::f64::consts::LOG2_E, ROUNDER);
    let k = shifted - ROUNDER;
    let r = fma::<S>(k, -LN2_REST, fma::<S>(k, -LN2_HIGH, -x));
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    let value = polynomial::<S, 13>(r, EXP) * power;
    if x < 230.0 { value } else { 0.0 }
}

/// A function of one number that [`map`] can vectorise. It must be `#[inline(always)]` and free of branches.
pub trait Pointwise: Copy {
    fn at<S: Simd>(self, x: f64) -> f64;
}

struct Map<'a, F>(F, &'a mut [f64]);

impl<F: Pointwise> WithSimd for Map<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for value in self.1 {
            *value = self.0.at::<S>(*value);
        }
    }
}

pub fn map(function: impl Pointwise, values: &mut [f64]) {
    Arch::new().dispatch(Map(function, values));
}

struct Pairs<'a> {
    turns: &'a mut [f64],
    sines: &'a mut [f64],
    amplitudes: &'a [f64],
}

impl WithSimd for Pairs<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for ((turns, out), amplitude) in self.turns.iter_mut().zip(self.sines).zip(self.amplitudes)
        {
            let (sine, cosine) = sin_cos::<S>(*turns);
            (*turns, *out) = (amplitude * cosine, amplitude * sine);
        }
    }
}

/// Replaces each angle t with a cos 2πt, and writes a sin 2πt to `sines`.
pub fn cos_and_sin(turns: &mut [f64], sines: &mut [f64], amplitudes: &[f64]) {
    Arch::new().dispatch(Pairs {
        turns,
        sines,
        amplitudes,
    });
}

struct Shifted<'a> {
    turns: &'a mut [f64],
    phases: &'a [f64],
    amplitudes: &'a [f64],
}

impl WithSimd for Shifted<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for ((turns, phase), amplitude) in
            self.turns.iter_mut().zip(self.phases).zip(self.amplitudes)
        {
            *turns = amplitude * sin_cos::<S>(*turns + phase).1;
        }
    }
}

/// Replaces each angle t with a cos 2π(t + phase).
pub fn shifted_cos(turns: &mut [f64], phases: &[f64], amplitudes: &[f64]) {
    Arch::new().dispatch(Shifted {
        turns,
        phases,
        amplitudes,
    });
}

#[cfg(test)]
pub(super) mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::numeric::random::{normal, stream, uniform};

    /// Every instruction set that this machine can run.
    pub fn instruction_sets() -> Vec<Arch> {
        let mut sets = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets
    }

    #[test]
    fn sine_and_cosine_match_the_standard_library_at_every_magnitude() {
        let rng = &mut stream(0, "test", 0);
        let mut angles: Vec<f64> = (0..50_003)
            .map(|i| normal(rng) * 10f64.powi(i % 25 - 6))
            .collect();
        angles.extend([0.0, 0.25, 0.5, -0.5, 1e300]);
        for arch in instruction_sets() {
            let (mut cosines, mut sines) = (angles.clone(), angles.clone());
            arch.dispatch(Pairs {
                turns: &mut cosines,
                sines: &mut sines,
                amplitudes: &vec![1.0; angles.len()],
            });
            for ((turns, cosine), sine) in angles.iter().zip(cosines).zip(sines) {
                let radians = TAU * (turns - turns.round());
                let error = (cosine - radians.cos())
                    .abs()
                    .max((sine - radians.sin()).abs());
                assert!(error < 8.0 * f64::EPSILON, "{error} at {turns} turns");
            }
        }
    }

    #[test]
    fn exp_matches_the_standard_library() {
        #[derive(Clone, Copy)]
        struct Decay;
        impl Pointwise for Decay {
            fn at<S: Simd>(self, x: f64) -> f64 {
                decay::<S>(x)
            }
        }
        let rng = &mut stream(0, "test", 0);
        let mut arguments: Vec<f64> = (0..50_003).map(|_| 250.0 * uniform(rng).powi(4)).collect();
        arguments.extend([0.0, 800.0, 1e300, f64::INFINITY]);
        for arch in instruction_sets() {
            let mut values = arguments.clone();
            arch.dispatch(Map(Decay, &mut values));
            for (x, value) in arguments.iter().zip(values) {
                let expected = (-x).exp();
                assert!(
                    (value - expected).abs() <= 2.0 * f64::EPSILON * expected + 2e-100,
                    "{value} at {x}"
                );
            }
        }
    }
}
