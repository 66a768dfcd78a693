//! Each kernel's profile: its value as a function of distance.
//!
//! Distances are in units of σ, and arrive as the kernel's [`Kernel::metric`]. That is the squared
//! distance r² for most, and the sum of the absolute gaps for the Laplacian kernel.

use pulp::Simd;

use super::{Family, Kernel};
use crate::numeric::elementary::{Pointwise, map};
use crate::numeric::real::Real;

/// Every Matérn kernel is zero long before this squared distance. Capping there keeps a distance
/// that overflowed from giving ∞ · 0.
const GREATEST_SQUARED_DISTANCE: f64 = 1e6;

/// Points nearer than this count as one point, which avoids a division by zero.
const LEAST_DISTANCE: f64 = 1e-100;

/// Replaces each of `values` with an expression of it, in a vectorised loop.
///
/// The expression is written like a closure, and may name the instruction set as `S` and the
/// precision as `T`. A real closure cannot be generic over those, so each use defines a type.
macro_rules! apply {
    ($values:expr, |$metric:ident| $body:expr) => {{
        #[derive(Clone, Copy)]
        struct Function;

        impl Pointwise for Function {
            #[inline(always)]
            fn at<S: Simd, T: Real>(self, $metric: T) -> T {
                $body
            }
        }

        map(Function, $values)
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
        match self {
            Self::Gaussian | Self::Sinc | Self::SpectralMixture => {
                apply!(values, |squared| (T::of(0.5) * squared).decay::<S>())
            }
            Self::Cauchy => apply!(values, |squared| T::one() / (T::one() + squared)),
            Self::Laplacian => apply!(values, |distance| distance.decay::<S>()),
            Self::Matern12 => apply!(values, |squared| squared.sqrt().decay::<S>()),
            Self::Matern32 => apply!(values, |squared| {
                let t = matern_radius(3.0, squared);
                (T::one() + t) * t.decay::<S>()
            }),
            Self::Matern52 => apply!(values, |squared| {
                let t = matern_radius(5.0, squared);
                (T::one() + t + t * t * T::of(1.0 / 3.0)) * t.decay::<S>()
            }),
        }
    }

    /// Replaces values of [`Self::metric`] with the slopes g for which ∂k/∂ ln σᵢ is g times axis
    /// i's term of the metric. For a function of r², that is g = −2 ∂k/∂r².
    pub(crate) fn slopes_from_metric<T: Real>(self, values: &mut [T]) {
        match self {
            // These profiles are exponentials of the metric, and so are their own slopes.
            Self::Gaussian | Self::Laplacian | Self::Sinc | Self::SpectralMixture => {
                self.values_from_metric(values)
            }
            Self::Cauchy => apply!(values, |squared| T::of(2.0)
                / ((T::one() + squared) * (T::one() + squared))),
            Self::Matern12 => apply!(values, |squared| {
                // The slope has a pole at r = 0, but its product with a term of r² tends to zero.
                let r = squared.sqrt();
                if r > T::of(LEAST_DISTANCE) {
                    r.decay::<S>() / r
                } else {
                    T::zero()
                }
            }),
            Self::Matern32 => apply!(values, |squared| {
                let t = matern_radius(3.0, squared);
                T::of(3.0) * t.decay::<S>()
            }),
            Self::Matern52 => apply!(values, |squared| {
                let t = matern_radius(5.0, squared);
                T::of(5.0 / 3.0) * (T::one() + t) * t.decay::<S>()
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
