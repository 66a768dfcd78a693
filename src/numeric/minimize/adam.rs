//! Adam (Kingma and Ba, 2015): descent along gradients that are noisy.
//!
//! Each variable moves by about the rate while its gradient keeps its sign, however large that
//! gradient is, and by less where the sign keeps changing.

/// How much of the running means of the gradient and of its square is kept at each step. They are
/// shorter than usual, to suit descents of a hundred steps or so.
const MEAN_MEMORY: f64 = 0.8;
const SQUARE_MEMORY: f64 = 0.97;

/// Stands in for the size of a gradient of zero.
const LEAST_SIZE: f64 = 1e-9;

pub struct Adam {
    means: Vec<f64>,
    /// One for each variable, or one for all of them.
    squares: Vec<f64>,
    steps: i32,
    /// For each variable, the sum of its recent slopes, and that of their squares.
    recent: Vec<(f64, f64)>,
}

impl Adam {
    pub fn new(variables: usize) -> Self {
        Self {
            means: vec![0.0; variables],
            squares: vec![0.0; variables],
            steps: 0,
            recent: vec![(0.0, 0.0); variables],
        }
    }

    /// With one scale for all the variables, so that those with small gradients move little. That
    /// suits many variables of one kind, most of which do not matter.
    pub fn with_shared_scale(variables: usize) -> Self {
        Self {
            squares: vec![0.0],
            ..Self::new(variables)
        }
    }

    /// How steadily the gradients have pointed one way since the last call: the square of each
    /// variable's sum over its sum of squares, on average.
    ///
    /// It is one for pure noise, and more on a slope. Near a minimum each step undoes the last ones,
    /// and it is less. Without any steps it is zero.
    pub fn take_drift(&mut self) -> f64 {
        let moved = self.recent.iter().filter(|(_, squares)| *squares > 0.0);
        let drifts = Vec::from_iter(moved.map(|(sum, squares)| sum * sum / squares));
        self.recent.fill((0.0, 0.0));
        drifts.iter().sum::<f64>() / drifts.len().max(1) as f64
    }

    pub fn step(&mut self, point: &mut [f64], gradient: &[f64], rate: f64) {
        if gradient.is_empty() {
            return;
        }
        self.steps += 1;
        for ((sum, squares), slope) in self.recent.iter_mut().zip(gradient) {
            *sum += slope;
            *squares += slope * slope;
        }

        // The running means start from zero, which these undo.
        let mean_share = 1.0 - MEAN_MEMORY.powi(self.steps);
        let square_share = 1.0 - SQUARE_MEMORY.powi(self.steps);

        let size = gradient.len() / self.squares.len();
        let groups = gradient.chunks(size).zip(self.means.chunks_mut(size));
        for (((gradient, means), square), point) in
            groups.zip(&mut self.squares).zip(point.chunks_mut(size))
        {
            let latest = gradient.iter().map(|slope| slope * slope).sum::<f64>() / size as f64;
            *square = SQUARE_MEMORY * *square + (1.0 - SQUARE_MEMORY) * latest;
            let factor = rate / mean_share / ((*square / square_share).sqrt() + LEAST_SIZE);

            for ((value, mean), slope) in point.iter_mut().zip(means).zip(gradient) {
                *mean = MEAN_MEMORY * *mean + (1.0 - MEAN_MEMORY) * slope;
                *value -= factor * *mean;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal, stream};

    #[test]
    fn drift_tells_a_slope_from_noise_and_from_a_minimum() {
        let rng = &mut stream(0, "test", 0);
        let mut drift = |slope: fn(f64) -> f64| {
            let mut adam = Adam::new(500);
            let mut point = vec![0.0; 500];
            for _ in 0..20 {
                let gradient = Vec::from_iter(point.iter().map(|&x| slope(x) + normal(rng)));
                adam.step(&mut point, &gradient, 0.1);
            }
            let drift = adam.take_drift();
            assert_eq!(adam.take_drift(), 0.0);
            drift
        };

        // A mean of one beside unit noise gives about (20² + 20) / 40.
        assert!((9.0..12.0).contains(&drift(|_| 1.0)));
        assert!((0.8..1.2).contains(&drift(|_| 0.0)));
        assert!(drift(|x| 10.0 * x) < 0.3);
    }

    #[test]
    fn it_finds_the_minimum_of_a_badly_scaled_bowl_through_noise() {
        let rng = &mut stream(0, "test", 0);
        let mut adam = Adam::new(2);
        let mut point = [0.0, 0.0];
        for step in 0..400 {
            let gradient = [
                1e3 * (point[0] - 2.0 + 0.2 * normal(rng)),
                1e-3 * (point[1] + 3.0 + 0.2 * normal(rng)),
            ];
            adam.step(&mut point, &gradient, 0.1 * (1.0 - f64::from(step) / 400.0));
        }
        assert!((point[0] - 2.0).abs() < 0.1 && (point[1] + 3.0).abs() < 0.1);
    }
}
