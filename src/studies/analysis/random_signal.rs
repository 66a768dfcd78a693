//! Random functions of one input that behave as a Gaussian process does, down to its finest detail.
//!
//! A signal is a sum of waves with normal coefficients. The error of a fit to many queries comes
//! from the highest frequencies, and 500 draws from the spectral density seldom reach past its last
//! thousandth. Such a signal would be far easier to fit than the process. So half the frequencies
//! are spread over the tail instead, and all are weighted so that the covariance is still the
//! kernel.

use crate::features::{Basis, Embedding, Features, Waves, in_cycles};
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::dense;
use crate::numeric::random::{self, Rng};

/// The frequencies of each of the two kinds. More would bring a signal closer to the process, and
/// cost time in proportion.
const DRAWS: usize = 250;

/// The spectral mass beyond the start of the tail, where plain draws begin to thin out, and beyond
/// its end. What lies past the end adds no more than its mass to a mean squared error.
const MASS_PAST_START: f64 = 0.1;
const MASS_PAST_END: f64 = 1e-14;

/// Draws the waves of signals for one kernel. Frequencies here are u = σ|ω|.
pub struct SignalWaves {
    spectrum: Spectrum,
    sigma: f64,
    tail_start: f64,
    tail_end: f64,
}

impl SignalWaves {
    pub fn new(covariance: &Covariance) -> Self {
        let spectrum = Spectrum::of(&covariance.leading());
        let tail_start = spectrum.radius_leaving(MASS_PAST_START);
        // A narrow band has next to no tail, and the draws need an interval.
        let tail_end = spectrum.radius_leaving(MASS_PAST_END).max(2.0 * tail_start);
        Self {
            spectrum,
            sigma: covariance.leading().sigma[0],
            tail_start,
            tail_end,
        }
    }

    fn log_width(&self) -> f64 {
        (self.tail_end / self.tail_start).ln()
    }

    /// The spectral density at u, over the density of all the draws together.
    fn weight(&self, u: f64) -> f64 {
        if !(self.tail_start..=self.tail_end).contains(&u) {
            return 1.0 / DRAWS as f64;
        }
        let spectral = 2.0 * self.spectrum.ln_density(&[u]).exp();
        let log_uniform = 1.0 / (u * self.log_width());
        spectral / (DRAWS as f64 * (spectral + log_uniform))
    }

    /// Features whose sum, with standard normal coefficients, is a signal.
    pub fn draw(&self, rng: &mut Rng) -> Features {
        let mut frequencies = Vec::with_capacity(2 * DRAWS);
        for stratum in 0..DRAWS {
            let mut plain = [0.0];
            self.spectrum.draw(&mut plain, rng);
            frequencies.push(plain[0].abs());

            // One draw in each of equal parts of the tail's logarithm leaves no wide gaps.
            let place = (stratum as f64 + random::uniform(rng)) / DRAWS as f64;
            frequencies.push(self.tail_start * (place * self.log_width()).exp());
        }

        let weights: Vec<f64> = frequencies.iter().map(|&u| self.weight(u)).collect();
        let frequencies = dense::matrix(frequencies, 1);
        let waves = Waves::embed(
            Embedding::Pair,
            vec![0.0],
            in_cycles(frequencies.view(), &[self.sigma]),
            &weights,
            rng,
        );
        Features::unmixed(Basis::Waves(waves))
    }
}
