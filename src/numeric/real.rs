//! The two precisions, so that a vectorised loop is written once for both.
//!
//! Results are always held in double precision. Single precision, in which a SIMD vector holds
//! twice as many numbers, is for inner loops whose error the caller bounds or corrects.

use std::borrow::Cow;

use bytemuck::Pod;
use faer::traits::ComplexField;
use ndarray::{Array, ArrayRef, Dimension, NdFloat};
use pulp::Simd;

use super::View;
use super::elementary::{double, single};

/// `f32` or `f64`. A method that takes `S` works on the vectors of that instruction set.
pub trait Real: NdFloat + ComplexField + Pod + std::iter::Sum {
    type Vector<S: Simd>: Pod;

    /// The nearest number of this precision.
    fn of(value: f64) -> Self;
    fn double(self) -> f64;

    /// exp(−x) for x ≥ 0. It is zero well before products of it could be subnormal.
    fn decay<S: Simd>(self) -> Self;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn difference<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// `sum` + |`a`|.
    fn add_size<S: Simd>(simd: S, sum: Self::Vector<S>, a: Self::Vector<S>) -> Self::Vector<S>;
    /// `sum` + `a` `b`.
    fn add_product<S: Simd>(
        simd: S,
        sum: Self::Vector<S>,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// `value` where `a` and `b` differ, and zero elsewhere.
    fn where_unequal<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        value: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn total<S: Simd>(simd: S, vector: Self::Vector<S>) -> Self;

    /// A vector that starts with these few `values`, and is filled up with zeros.
    fn padded<S: Simd>(simd: S, values: &[Self]) -> Self::Vector<S>;
    /// The whole vectors of a slice, and the numbers that are left over.
    fn vectors<S: Simd>(values: &[Self]) -> (&[Self::Vector<S>], &[Self]);
    fn vectors_mut<S: Simd>(values: &mut [Self]) -> (&mut [Self::Vector<S>], &mut [Self]);
}

/// How many numbers one vector holds.
pub const fn lanes<T: Real, S: Simd>() -> usize {
    size_of::<T::Vector<S>>() / size_of::<T>()
}

/// A row-major copy in another precision.
pub fn converted<From: Real, To: Real, D: Dimension>(values: &ArrayRef<From, D>) -> Array<To, D> {
    values
        .as_standard_layout()
        .mapv(|value| To::of(value.double()))
}

pub const fn is_double<T: Real>() -> bool {
    size_of::<T>() == size_of::<f64>()
}

/// Some values in the precision `T`, which for double precision are not copied.
pub fn rounded<T: Real>(values: &[f64]) -> Cow<'_, [T]> {
    if is_double::<T>() {
        return bytemuck::cast_slice(values).into();
    }
    values.iter().map(|&value| T::of(value)).collect()
}

/// Fills `out` by a function that works in double precision alone.
pub fn fill_in_double<T: Real>(out: &mut [T], fill: impl FnOnce(&mut [f64])) {
    if is_double::<T>() {
        return fill(bytemuck::cast_slice_mut(out));
    }
    let mut values = vec![0.0; out.len()];
    fill(&mut values);
    for (out, value) in out.iter_mut().zip(values) {
        *out = T::of(value);
    }
}

/// The largest absolute value, and never zero. Divided by it, the values are within the range of
/// either precision.
pub fn largest_size(values: View) -> f64 {
    values.fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()))
}

/// pulp names each operation for its precision, so those names are all that differ.
macro_rules! real {
    (
        $number:ty, $functions:ident, $vector:ident,
        $splat:ident, $add:ident, $sub:ident, $mul:ident, $and:ident, $mul_add:ident, $sum:ident,
        $equal:ident, $select:ident, $partial_load:ident, $as_simd:ident, $as_mut_simd:ident
    ) => {
        impl Real for $number {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn double(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn decay<S: Simd>(self) -> Self {
                $functions::decay::<S>(self)
            }

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }

            #[inline(always)]
            fn difference<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$sub(a, b)
            }

            #[inline(always)]
            fn add_size<S: Simd>(simd: S, sum: S::$vector, a: S::$vector) -> S::$vector {
                // pulp's own absolute value makes this mask in a call that is not always inlined.
                let all_but_sign = Self::from_bits(!Self::to_bits(-0.0));
                simd.$add(simd.$and(simd.$splat(all_but_sign), a), sum)
            }

            #[inline(always)]
            fn add_product<S: Simd>(
                simd: S,
                sum: S::$vector,
                a: S::$vector,
                b: S::$vector,
            ) -> S::$vector {
                simd.$mul_add(a, b, sum)
            }

            #[inline(always)]
            fn plus<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$add(a, b)
            }

            #[inline(always)]
            fn times<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$mul(a, b)
            }

            #[inline(always)]
            fn where_unequal<S: Simd>(
                simd: S,
                a: S::$vector,
                b: S::$vector,
                value: S::$vector,
            ) -> S::$vector {
                simd.$select(simd.$equal(a, b), simd.$splat(0.0), value)
            }

            #[inline(always)]
            fn total<S: Simd>(simd: S, vector: S::$vector) -> Self {
                simd.$sum(vector)
            }

            #[inline(always)]
            fn padded<S: Simd>(simd: S, values: &[Self]) -> S::$vector {
                simd.$partial_load(values)
            }

            #[inline(always)]
            fn vectors<S: Simd>(values: &[Self]) -> (&[S::$vector], &[Self]) {
                S::$as_simd(values)
            }

            #[inline(always)]
            fn vectors_mut<S: Simd>(values: &mut [Self]) -> (&mut [S::$vector], &mut [Self]) {
                S::$as_mut_simd(values)
            }
        }
    };
}

real! {
    f32, single, f32s,
    splat_f32s, add_f32s, sub_f32s, mul_f32s, and_f32s, mul_add_e_f32s, reduce_sum_f32s,
    equal_f32s, select_f32s, partial_load_f32s, as_simd_f32s, as_mut_simd_f32s
}
real! {
    f64, double, f64s,
    splat_f64s, add_f64s, sub_f64s, mul_f64s, and_f64s, mul_add_e_f64s, reduce_sum_f64s,
    equal_f64s, select_f64s, partial_load_f64s, as_simd_f64s, as_mut_simd_f64s
}
