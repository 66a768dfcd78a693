//! What both parts of `rff active` share: the options with their defaults, and the change of units.
//!
//! The analysis works in standard deviations from the density's mean, and the user in the input's
//! own units.

use crate::config::{Config, Strategy};
use crate::data::density::Density;
use crate::error::Result;
use crate::kernel::{Band, Covariance};
use crate::observer::Observer;
use crate::report::chart::Color;
use crate::studies::analysis::kernel_operator::Operator;

/// The weights of the queries sum to about one, so λ is on the scale of a mean squared error. This
/// one suits measurements with little noise, which is where the choice of points matters most.
const DEFAULT_LAMBDA: f64 = 1e-6;

pub struct Setting<'a> {
    pub config: &'a Config,
    observer: &'a dyn Observer,
    pub lambda: f64,
    mean: f64,
    /// The density's standard deviation.
    pub scale: f64,
}

impl<'a> Setting<'a> {
    pub fn new(config: &'a Config, observer: &'a dyn Observer) -> Self {
        Self {
            config,
            observer,
            lambda: config.ridge.lambda.unwrap_or(DEFAULT_LAMBDA),
            mean: config.active.mean.unwrap_or(0.0),
            scale: config.active.scale.unwrap_or(1.0),
        }
    }

    /// The same kernel, for inputs in standard deviations.
    pub fn standardized(&self, covariance: &Covariance) -> Covariance {
        let rescaled = |band: &Band| Band {
            frequency: band.frequency * self.scale,
            ..*band
        };
        let only = covariance.leading();
        let bands = only.bands.iter().map(rescaled).collect();
        let sigma = vec![only.sigma[0] / self.scale];
        only.with_sigma(sigma).with_bands(bands).into()
    }

    /// The operator of a standardized kernel. Any warning about it goes to the user, after its
    /// `subject`.
    pub fn operator(
        &self,
        density: Density,
        covariance: &Covariance,
        subject: &str,
    ) -> Result<Operator> {
        let operator = Operator::new(density, covariance, self.lambda)?;
        for warning in &operator.warnings {
            self.observer.warn(&format!("{subject}: {warning}"));
        }
        Ok(operator)
    }

    /// The input that lies `x` standard deviations above the mean.
    pub fn in_own_units(&self, x: f64) -> f64 {
        self.mean + self.scale * x
    }
}

pub fn color_of(strategy: Strategy) -> Color {
    match strategy {
        Strategy::Density => Color::RED,
        Strategy::Universal => Color::BLUE,
        Strategy::Leverage => Color::PINK,
    }
}
