//! The centres of a cycle.
//!
//! Wrapping the input round a circle turns the periodic kernel into a Gaussian one in the plane, so
//! both of a cycle's factors run on the vectorised code of a single kernel.

use std::f64::consts::TAU;

use super::Derivatives;
use super::single::SingleCenters;
use crate::kernel::{Covariance, Cycle, Kernel};
use crate::numeric::{Matrix, View, dense};

#[derive(Clone)]
pub struct CycleCenters {
    cycle: Cycle,
    /// The value of the input at which the angle is zero.
    origin: f64,
    envelope: SingleCenters,
    circle: SingleCenters,
    /// The mean ḡ of the periodic kernel over a period, and its derivative by ln smoothness.
    mean: f64,
    mean_slope: f64,
}

/// The cosine and the sine of each row's angle.
fn on_circle(cycle: &Cycle, origin: f64, x: View) -> Matrix {
    let mut points = Vec::with_capacity(2 * x.nrows());
    for value in x.column(cycle.column) {
        let (sine, cosine) = cycle.angle(value - origin).sin_cos();
        points.extend([cosine, sine]);
    }
    dense::matrix(points, 2)
}

impl CycleCenters {
    pub fn new(cycle: &Cycle, points: View) -> Self {
        let origin = points[[0, cycle.column]];
        let in_plane = Covariance::new(Kernel::Gaussian, vec![cycle.smoothness; 2]);
        let coefficients = cycle.coefficients();

        Self {
            cycle: cycle.clone(),
            origin,
            envelope: SingleCenters::new(&cycle.envelope, points),
            circle: SingleCenters::new(&in_plane, on_circle(cycle, origin, points).view()),
            mean: coefficients[0],
            mean_slope: 2.0 * (coefficients[0] - coefficients[1]) / cycle.smoothness.powi(2),
        }
    }

    /// As [`super::KernelCenters::fill`].
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        let mut periodic = vec![0.0; out.len()];
        let wrapped = on_circle(&self.cycle, self.origin, x);
        self.circle
            .fill(wrapped.view(), first, &mut periodic, scratch);
        self.envelope.fill(x, first, out, scratch);

        let scale = 1.0 / (1.0 - self.mean);
        for (value, periodic) in out.iter_mut().zip(periodic) {
            *value *= (periodic - self.mean) * scale;
        }
    }

    /// The derivatives of ½ Σ `pull` ∘ K, where K is the kernel matrix of the centres `points`.
    pub fn derivatives(&self, points: View, pull: &Matrix) -> Derivatives {
        let gaussian = |metrics: &Matrix| {
            let mut values = metrics.clone();
            Kernel::Gaussian.values_from_metric(dense::entries_mut(&mut values));
            values
        };
        let chords = self.circle.metrics();
        let periodic = gaussian(&chords);
        let scale = 1.0 / (1.0 - self.mean);

        let envelope = gaussian(&self.envelope.metrics());

        // One sweep makes the pulls on the two factors, and the three sums that need them.
        let mut on_envelope = periodic;
        let mut weighted = envelope;
        let mut by_weight = 0.0;
        let mut by_mean = 0.0;
        let mut by_chords = 0.0;
        let outputs = dense::entries_mut(&mut on_envelope)
            .iter_mut()
            .zip(dense::entries_mut(&mut weighted));
        let inputs = dense::entries(pull).iter().zip(dense::entries(&chords));
        for ((on_envelope, weighted), (pull, chord)) in outputs.zip(inputs) {
            let periodic = *on_envelope;
            let on_periodic = *weighted * pull * scale;
            *on_envelope = (periodic - self.mean) * scale * pull;
            *weighted = on_periodic * periodic;

            by_weight += on_periodic * (periodic - self.mean);
            by_mean += (*weighted - on_periodic) * scale;
            by_chords += chord * *weighted;
        }

        Derivatives {
            weight: 0.5 * by_weight,
            sigma: self.envelope.by_sigma(&on_envelope),
            period: self.by_period(points, &weighted),
            smoothness: 0.5 * (by_chords + by_mean * self.mean_slope),
        }
    }

    /// With θ = 2πΔ / period, ∂g/∂ ln period is g θ sin θ / smoothness². `weighted` is g times the
    /// pull on it.
    fn by_period(&self, points: View, weighted: &Matrix) -> f64 {
        let wrapped = on_circle(&self.cycle, self.origin, points);
        let inputs = points.column(self.cycle.column);

        // Both θ and sin θ change sign when two centres change places, so the sum over all pairs
        // needs only each centre's own angle, times its sum of sin θ.
        let sums = dense::product(weighted.view(), wrapped.view());
        let mut total = 0.0;
        for ((own, sums), input) in dense::rows(&wrapped).zip(dense::rows(&sums)).zip(inputs) {
            let sines = own[1] * sums[0] - own[0] * sums[1];
            total += TAU * (input - self.origin) / self.cycle.period * sines;
        }
        total / self.cycle.smoothness.powi(2)
    }
}
