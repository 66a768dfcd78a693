//! Sine, cosine and exp as polynomials without branches, so that loops over them vectorise.
//!
//! Angles are in turns, where one turn is 2π radians. Taking off whole turns is then exact, so
//! large arguments lose nothing.
//!
//! The functions of one number take the instruction set as a type `S`. The functions of slices
//! choose it at run time.

pub(super) mod double;
pub(super) mod single;

use pulp::{Arch, Simd, WithSimd};

use super::real::Real;

/// `a b + c`, fused where the hardware can. Elsewhere fusing would be a slow library call.
#[inline(always)]
pub(super) fn fma<S: Simd, T: Real>(a: T, b: T, c: T) -> T {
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
fn polynomial<S: Simd, T: Real, const N: usize>(x: T, coefficients: [T; N]) -> T {
    let mut sum = coefficients[0];
    for coefficient in &coefficients[1..] {
        sum = fma::<S, _>(sum, x, *coefficient);
    }
    sum
}

/// A function of one number that [`map`] can vectorise. For that, `at` must be `#[inline(always)]`,
/// and an `if` in it may only choose between two values.
pub trait Pointwise: Copy {
    /// Its value, and a slope that shares most of the work. An unused slope is never computed.
    fn at<S: Simd, T: Real>(self, x: T) -> (T, T);
}

/// Replaces each value with the function of it.
pub fn map<T: Real>(function: impl Pointwise, values: &mut [T]) {
    Arch::new().dispatch(Map { function, values });
}

struct Map<'a, F, T> {
    function: F,
    values: &'a mut [T],
}

impl<F: Pointwise, T: Real> WithSimd for Map<'_, F, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for value in self.values {
            *value = self.function.at::<S, _>(*value).0;
        }
    }
}

#[derive(Clone, Copy)]
struct Decay;

impl Pointwise for Decay {
    #[inline(always)]
    fn at<S: Simd, T: Real>(self, x: T) -> (T, T) {
        let value = x.decay::<S>();
        (value, -value)
    }
}

/// Replaces each value x, which must not be negative, with exp(−x).
pub fn decay(values: &mut [f64]) {
    map(Decay, values);
}

/// As [`map`], and sets each of `slopes` to the slope there, times its one of `weights`.
pub fn map_with_slopes<T: Real>(
    function: impl Pointwise,
    values: &mut [T],
    weights: &[T],
    slopes: &mut [T],
) {
    let map = Map { function, values };
    Arch::new().dispatch(MapWithSlopes {
        map,
        weights,
        slopes,
    });
}

struct MapWithSlopes<'a, F, T> {
    map: Map<'a, F, T>,
    weights: &'a [T],
    slopes: &'a mut [T],
}

impl<F: Pointwise, T: Real> WithSimd for MapWithSlopes<'_, F, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Map { function, values } = self.map;
        for ((value, weighted), &weight) in values.iter_mut().zip(self.slopes).zip(self.weights) {
            let slope;
            (*value, slope) = function.at::<S, _>(*value);
            *weighted = weight * slope;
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
            let (sine, cosine) = double::sin_cos::<S>(*value);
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
            let (_, cosine) = double::sin_cos::<S>(*value + phase);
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

    #[test]
    fn exp_in_single_precision_is_right_to_a_few_of_its_last_bits() {
        let rng = &mut stream(0, "test", 0);
        let arguments: Vec<f32> = (0..COUNT).map(|_| 40.0 * uniform(rng) as f32).collect();
        let bit = f64::from(f32::EPSILON);

        for arch in instruction_sets() {
            let mut decays = arguments.clone();
            arch.dispatch(Map {
                function: Decay,
                values: &mut decays,
            });

            for (i, x) in arguments.iter().map(|x| x.double()).enumerate() {
                let expected = (-x).exp();
                assert!((decays[i].double() - expected).abs() <= 2.0 * bit * expected + 1e-13);
            }
        }
    }
}
