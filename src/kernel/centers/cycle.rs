//! The centres of a cycle.
//!
//! Wrapping the input round a circle turns the periodic kernel into a Gaussian one in the plane, so
//! both of a cycle's factors run on the vectorised code of a single kernel.

use std::f64::consts::TAU;

use super::Derivatives;
use super::single::SingleCenters;
use crate::kernel::{Columns, Cycle, Kernel, Stationary};
use crate::numeric::elementary::cos_and_sin;
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::Tiles;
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
    let inputs = x.column(cycle.column).into_iter();
    let turns = inputs.map(|value| cycle.turns(value - origin));
    let mut cosines = Vec::from_iter(turns);
    let mut sines = vec![0.0; cosines.len()];
    cos_and_sin(&mut cosines, &mut sines, &vec![1.0; x.nrows()]);

    let points = cosines.into_iter().zip(sines).flat_map(<[f64; 2]>::from);
    dense::matrix(points.collect(), 2)
}

impl CycleCenters {
    pub fn new(cycle: &Cycle, columns: &Columns, points: View) -> Self {
        let origin = points[[0, cycle.column]];
        let in_plane = Stationary::new(Kernel::Gaussian, vec![cycle.smoothness; 2]);
        let coefficients = cycle.coefficients();

        Self {
            cycle: cycle.clone(),
            origin,
            envelope: SingleCenters::new(&cycle.envelope, columns, points, &points.row(0).to_vec()),
            circle: SingleCenters::new(
                &in_plane,
                &Columns::all(2),
                on_circle(cycle, origin, points).view(),
                &[1.0, 0.0],
            ),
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

    /// The derivatives of Σ `by_entry` K over the pairs of the centres `points`.
    pub fn derivatives(&self, points: View, by_entry: &Pairs) -> Derivatives {
        let gaussian =
            |metrics: Pairs| metrics.changed(|own| Kernel::Gaussian.values_from_metric(own));
        let chords = self.circle.pair_metrics();
        let scale = 1.0 / (1.0 - self.mean);

        // The kernel is scale × envelope × (g − ḡ), and each of its Gaussians is its own slope.
        let on_periodic = gaussian(self.envelope.pair_metrics()).times(by_entry);
        let mut weighted = gaussian(chords.clone()).times(&on_periodic);
        let by_mean = scale * (weighted.values.sum() - on_periodic.values.sum());
        let by_chords = chords.dot(&weighted);
        let by_period = self.angle_sines(points).dot(&weighted) / self.cycle.smoothness.powi(2);

        weighted.values.scaled_add(-self.mean, &on_periodic.values);
        let unscaled = Derivatives {
            weight: weighted.values.sum(),
            period: by_period,
            smoothness: by_chords + by_mean * self.mean_slope,
            ..self.envelope.by_sigma(&weighted)
        };
        unscaled.times(scale)
    }

    /// θ sin θ for each pair, where θ = 2πΔ / period. Times g / smoothness², it is ∂g/∂ ln period.
    fn angle_sines(&self, points: View) -> Pairs {
        let wrapped = on_circle(&self.cycle, self.origin, points);
        let inputs = points.column(self.cycle.column);

        // Written out, (a − b) sin(a − b) is an inner product of four functions of each angle.
        let mut left = Vec::new();
        let mut right = Vec::new();
        for (own, input) in dense::rows(&wrapped).zip(inputs) {
            let angle = TAU * (input - self.origin) / self.cycle.period;
            let (cosine, sine) = (own[0], own[1]);
            left.extend([angle * sine, -angle * cosine, -sine, cosine]);
            right.extend([cosine, sine, angle * cosine, angle * sine]);
        }
        let right = Tiles::new(dense::matrix(right, 4).view());
        Pairs::products(&dense::matrix(left, 4), &right)
    }
}
