//! Each kernel as a function of distance.

use std::f64::consts::TAU;

use pulp::Simd;

use super::{Covariance, Kernel};
use crate::numeric::elementary::{Pointwise, decay, map};

/// Defines a vectorisable function of the kernel's metric.
macro_rules! apply {
    ($values:expr, |$metric:ident| $body:expr) => {{
        #[derive(Clone, Copy)]
        struct Function;
        impl Pointwise for Function {
            #[inline(always)]
            fn at<S: Simd>(self, $metric: f64) -> f64 {
                $body
            }
        }
        map(Function, $values)
    }};
}

/// √(2ν) r, capped so that an overflowed distance still gives a kernel value of zero.
#[inline(always)]
fn matern_radius(freedom: f64, squared: f64) -> f64 {
    (freedom * if squared < 1e6 { squared } else { 1e6 }).sqrt()
}

impl Kernel {
    /// Replaces values of [`Self::metric`] with the kernel's. Kernels with bands have no such profile.
    pub(crate) fn values_from_metric(self, values: &mut [f64]) {
        match self {
            Self::Gaussian | Self::Sinc | Self::SpectralMixture => {
                apply!(values, |squared| decay::<S>(0.5 * squared))
            }
            Self::Cauchy => apply!(values, |squared| 1.0 / (1.0 + squared)),
            Self::Laplacian => apply!(values, |distance| decay::<S>(distance)),
            Self::Matern12 => apply!(values, |squared| decay::<S>(squared.sqrt())),
            Self::Matern32 => apply!(values, |squared| {
                let t = matern_radius(3.0, squared);
                (1.0 + t) * decay::<S>(t)
            }),
            Self::Matern52 => apply!(values, |squared| {
                let t = matern_radius(5.0, squared);
                (1.0 + t + t * t * (1.0 / 3.0)) * decay::<S>(t)
            }),
        }
    }

    /// Replaces values of the metric with g, where ∂k/∂ ln σᵢ is g times axis i's term of the metric.
    pub(crate) fn slopes_from_metric(self, values: &mut [f64]) {
        match self {
            Self::Cauchy => apply!(values, |squared| 2.0 / ((1.0 + squared) * (1.0 + squared))),
            Self::Matern12 => apply!(values, |squared| {
                let r = squared.sqrt();
                if r > 1e-100 { decay::<S>(r) / r } else { 0.0 }
            }),
            Self::Matern32 => apply!(values, |squared| 3.0
                * decay::<S>(matern_radius(3.0, squared))),
            Self::Matern52 => apply!(values, |squared| {
                let t = matern_radius(5.0, squared);
                (5.0 / 3.0) * (1.0 + t) * decay::<S>(t)
            }),
            _ => self.values_from_metric(values),
        }
    }

    /// The kernel at a distance of `r` bandwidths along one axis.
    pub(crate) fn at(self, r: f64) -> f64 {
        match self {
            Self::Sinc if r.abs() < 1e-9 => 1.0,
            Self::Sinc => r.sin() / r,
            Self::SpectralMixture => (-0.5 * r * r).exp(),
            _ => {
                let mut value = [if self == Self::Laplacian {
                    r.abs()
                } else {
                    r * r
                }];
                self.values_from_metric(&mut value);
                value[0]
            }
        }
    }
}

impl Covariance {
    /// For kernels with bands: k as a function of two points that are already divided by σ.
    pub(super) fn banded(&self) -> impl Fn(&[f64], &[f64]) -> f64 {
        let bands = self.unit_bands();
        move |x, z| {
            let along = |band: &super::Band| -> f64 {
                let gaps = x.iter().zip(z).map(|(x, z)| x - z).zip(&self.sigma);
                gaps.map(|(r, sigma)| {
                    self.kernel.at(band.width * r) * (TAU * band.frequency * sigma * r).cos()
                })
                .product()
            };
            bands.iter().map(|band| band.weight * along(band)).sum()
        }
    }
}
