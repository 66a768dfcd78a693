//! Sums of one kernel or cycle, in up to three coordinates, by the fast multipole method.
//!
//! A cycle is its envelope times cosines of the difference of two angles, and each of those is
//! cos·cos + sin·sin. So it takes two sums with the envelope for each harmonic.

use ndarray::{Array1, ArrayView1};

use crate::kernel::{Cycle, Factor, Kernel, Shape};
use crate::numeric::View;
use crate::numeric::multipole::{Expansion, MOST_AXES, Multipole, Targets};

/// Over a box this many bandwidths wide, the Gaussian kernel is a polynomial of the multipole's
/// degree to nine digits.
const GAUSSIAN_SMOOTH_WIDTH: f64 = 0.4;

/// Harmonics with less than this share of a cycle are below the error of the sums.
const LEAST_HARMONIC_SHARE: f64 = 1e-9;

/// A sum costs about as much for each point as so many kernel values, in one, two and three
/// coordinates.
const COSTS: [f64; MOST_AXES] = [100.0, 400.0, 3000.0];

/// The cosine or the sine of one harmonic of a cycle, times the root of its share.
#[derive(Clone, Copy)]
struct Wave {
    harmonic: f64,
    is_sine: bool,
    amplitude: f64,
}

impl Wave {
    fn all_of(cycle: &Cycle) -> Vec<Self> {
        let mut waves = Vec::new();
        for (share, harmonic) in cycle.harmonics().into_iter().zip(1..) {
            if share >= LEAST_HARMONIC_SHARE {
                waves.extend([false, true].map(|is_sine| Self {
                    harmonic: f64::from(harmonic),
                    is_sine,
                    amplitude: share.sqrt(),
                }));
            }
        }
        waves
    }

    fn at(self, angle: f64) -> f64 {
        let angle = self.harmonic * angle;
        self.amplitude
            * if self.is_sine {
                angle.sin()
            } else {
                angle.cos()
            }
    }
}

pub struct MultipoleSums {
    factor: Factor,
    /// The first centre. Rows are measured from it, so that a huge offset costs no digits.
    origin: Vec<f64>,
    multipole: Multipole,
    /// Those of a cycle, and its angle at each centre. A kernel has neither.
    waves: Vec<Wave>,
    angles: Array1<f64>,
}

/// Rows at which sums are to be taken.
pub struct Places {
    targets: Targets,
    angles: Array1<f64>,
    kernel: Kernel,
    coordinates: usize,
}

impl Places {
    /// Only in three coordinates does the near field take most of the time.
    pub fn allow_f32(&mut self) {
        let kernel = self.kernel;
        if self.coordinates == MOST_AXES {
            self.targets.f32_profile = Some(Box::new(move |own| kernel.values_from_metric(own)));
        }
    }
}

fn waves(factor: &Factor) -> Vec<Wave> {
    match &factor.shape {
        Shape::Cycle(cycle) => Wave::all_of(cycle),
        Shape::Kernel(_) | Shape::Trend(_) | Shape::Same => Vec::new(),
    }
}

fn angles(factor: &Factor, origin: &[f64], x: View) -> Array1<f64> {
    let Shape::Cycle(cycle) = &factor.shape else {
        return Array1::zeros(0);
    };
    x.column(cycle.column)
        .mapv(|x| cycle.angle(x - origin[cycle.column]))
}

impl MultipoleSums {
    /// The cost of a sum for each point, in kernel values, if the method takes this factor.
    pub fn cost(factor: &Factor) -> Option<f64> {
        let of_one = COSTS.get(factor.columns.coordinates() - 1)?;
        let sums = waves(factor).len().max(1);
        factor
            .kernel()?
            .is_isotropic()
            .then_some(of_one * sums as f64)
    }

    /// The factor must have a [cost](Self::cost).
    pub fn new(factor: &Factor, centers: View) -> Self {
        let kernel = factor.kernel().expect("a kernel or a cycle");
        let smooth_width = if kernel == Kernel::Gaussian {
            GAUSSIAN_SMOOTH_WIDTH
        } else {
            0.0
        };
        let origin = centers.row(0).to_vec();
        let sources = factor
            .columns
            .scaled(centers, &origin, factor.shape.sigma());
        let profile = Box::new(move |values: &mut [f64]| kernel.values_from_metric(values));

        Self {
            multipole: Multipole::new(sources.view(), profile, smooth_width),
            waves: waves(factor),
            angles: angles(factor, &origin, centers),
            factor: factor.clone(),
            origin,
        }
    }

    pub fn places(&self, x: View) -> Places {
        let factor = &self.factor;
        let scaled = factor.columns.scaled(x, &self.origin, factor.shape.sigma());
        Places {
            targets: self.multipole.targets(scaled.view()),
            angles: angles(factor, &self.origin, x),
            kernel: factor.kernel().expect("a kernel or a cycle"),
            coordinates: scaled.ncols(),
        }
    }

    /// One expansion for a kernel, or one for each wave of a cycle.
    pub fn expand(&self, strengths: ArrayView1<f64>) -> Vec<Expansion> {
        if self.waves.is_empty() {
            return vec![self.multipole.expand(&strengths.to_vec())];
        }
        let of_wave = |wave: &Wave| {
            let strengths = self.angles.mapv(|angle| wave.at(angle)) * strengths;
            self.multipole.expand(&strengths.to_vec())
        };
        self.waves.iter().map(of_wave).collect()
    }

    pub fn evaluate(&self, expansions: &[Expansion], places: &Places) -> Array1<f64> {
        let sum = |expansion| Array1::from(self.multipole.evaluate(expansion, &places.targets));
        if self.waves.is_empty() {
            return sum(&expansions[0]);
        }

        let mut total = Array1::zeros(places.angles.len());
        for (wave, expansion) in self.waves.iter().zip(expansions) {
            total += &(sum(expansion) * places.angles.mapv(|angle| wave.at(angle)));
        }
        total
    }
}
