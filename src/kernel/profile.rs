//! Each kernel's profile: its value as a function of distance.
//!
//! Distances are in units of σ, and arrive as the kernel's [`Kernel::metric`]. That is the squared
//! distance r² for most, and the sum of the absolute gaps for the Laplacian kernel.

use pulp::Simd;

use super::{Family, Kernel};
use crate::numeric::elementary::{Pointwise, map, map_with_slopes};
use crate::numeric::real::Real;

/// Every Matérn kernel is zero long before this squared distance. Capping there keeps a distance
/// that overflowed from giving ∞ · 0.
const GREATEST_SQUARED_DISTANCE: f64 = 1e6;

/// Points within this many rounding errors of each other count as one point. The direction from one
/// to the other is mostly rounding, which a division by their distance would magnify.
const LEAST_DISTANCE: f64 = 100.0;

/// The weights by which slopes are multiplied, and where the products go.
type Slopes<'a, T> = Option<(&'a [T], &'a mut [T])>;

/// Replaces each of `values` with the first of two expressions of it, in a vectorised loop. The
/// second is its slope.
///
/// The expression is written like a closure, and may name the instruction set as `S` and the
/// precision as `T`. A real closure cannot be generic over those, so each use defines a type.
macro_rules! apply {
    ($values:expr, $slopes:expr, |$metric:ident| $body:expr) => {{
        #[derive(Clone, Copy)]
        struct Function;

        impl Pointwise for Function {
            #[inline(always)]
            fn at<S: Simd, T: Real>(self, $metric: T) -> (T, T) {
                $body
            }
        }

        match $slopes {
            Some((weights, slopes)) => map_with_slopes(Function, $values, weights, slopes),
            None => map(Function, $values),
        }
    }};
}

/// The argument √(2ν) r of a Matérn kernel, from `freedom` = 2ν and `squared` = r².
#[inline(always)]
fn matern_radius<T: Real>(freedom: f64, squared: T) -> T {
    let greatest = T::of(GREATEST_SQUARED_DISTANCE);
    let capped = if squared < greatest {
        squared
    } else {
        greatest
    };
    (T::of(freedom) * capped).sqrt()
}

impl Kernel {
    /// Replaces values of [`Self::metric`] with the kernel's values.
    ///
    /// A kernel with bands is not a function of any metric. It gets the Gaussian kernel's profile
    /// here, and `KernelCenters` computes its true values band by band.
    pub(crate) fn values_from_metric<T: Real>(self, values: &mut [T]) {
        self.profile(values, None);
    }

    /// The same, and sets `slopes` to `weights` times the slopes g, for which ∂k/∂ ln σᵢ is g times
    /// axis i's term of the metric. For a function of r², that is g = −2 ∂k/∂r².
    pub(crate) fn values_and_slopes<T: Real>(
        self,
        values: &mut [T],
        weights: &[T],
        slopes: &mut [T],
    ) {
        self.profile(values, Some((weights, slopes)));
    }

    fn profile<T: Real>(self, values: &mut [T], slopes: Slopes<T>) {
        match self {
            Self::Gaussian | Self::Sinc | Self::SpectralMixture => {
                apply!(values, slopes, |squared| {
                    let value = (T::of(0.5) * squared).decay::<S>();
                    (value, value)
                })
            }
            Self::Cauchy => apply!(values, slopes, |squared| {
                let value = T::one() / (T::one() + squared);
                (value, T::of(2.0) * value * value)
            }),
            Self::Laplacian => apply!(values, slopes, |distance| {
                let value = distance.decay::<S>();
                (value, value)
            }),
            Self::Matern12 => apply!(values, slopes, |squared| {
                // The slope has a pole at r = 0, but its product with a term of r² tends to zero.
                let r = squared.sqrt();
                let value = r.decay::<S>();
                let is_apart = r > T::of(LEAST_DISTANCE) * T::epsilon();
                (value, if is_apart { value / r } else { T::zero() })
            }),
            Self::Matern32 => apply!(values, slopes, |squared| {
                let t = matern_radius(3.0, squared);
                let decay = t.decay::<S>();
                ((T::one() + t) * decay, T::of(3.0) * decay)
            }),
            Self::Matern52 => apply!(values, slopes, |squared| {
                let t = matern_radius(5.0, squared);
                let decay = t.decay::<S>();
                (
                    (T::one() + t + t * t * T::of(1.0 / 3.0)) * decay,
                    T::of(5.0 / 3.0) * (T::one() + t) * decay,
                )
            }),
        }
    }

    /// The kernel at a distance of `r` bandwidths along one axis. For a kernel with bands, this is
    /// the value of one band at frequency zero.
    pub(crate) fn at(self, r: f64) -> f64 {
        let metric = match self.family() {
            Family::Radial(_) => r * r,
            Family::CauchyProduct => r.abs(),
            Family::Banded(peak) => return peak.envelope(r),
        };

        let mut value = [metric];
        self.values_from_metric(&mut value);
        value[0]
    }
}
