//! Frequencies for a sum of kernels, from any sampler of single kernels.
//!
//! The spectrum of a sum is a mixture of its terms' spectra. Each term gets a fixed share of the
//! frequencies, drawn by a sampler of its own, which has less variance than choosing a term for
//! each draw. A cycle draws from its envelope, and moves each draw to one of its harmonics.

use std::f64::consts::TAU;

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::{Cycle, Shape, WeightedTerm, term_label};
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::{Matrix, dense};

/// Makes the sampler of a single kernel.
pub type SingleSampler<'a, 'm> = &'m dyn Fn(Context<'a>) -> Result<Box<dyn Sampler + 'a>>;

pub struct ByTerm<'a> {
    context: Context<'a>,
    samplers: Vec<Box<dyn Sampler + 'a>>,
    /// For each term, about how many independent values it has over the rows.
    details: Vec<f64>,
}

impl<'a> ByTerm<'a> {
    pub fn new(context: Context<'a>, sampler_for: SingleSampler<'a, '_>) -> Result<Self> {
        let mut samplers = Vec::new();
        let mut details = Vec::new();

        for (index, term) in context.covariance.terms.iter().enumerate() {
            let label = term_label(index, term);
            let Some(covariance) = term.shape.envelope() else {
                refuse!(
                    "{label} is not a sum of waves, so Fourier features cannot take it. Use \
                     `method: nystrom`."
                );
            };
            // Dividing the term and λ by its weight leaves the same problem.
            let alone = Context {
                covariance,
                lambda: context.lambda / term.weight,
                ..context
            };
            samplers.push(sampler_for(alone).map_err(|error| error.at(&label))?);
            details.push(detail(term, alone));
        }
        Ok(Self {
            context,
            samplers,
            details,
        })
    }

    /// Divides `s` among the terms: half of it equally, and half by their detail. Each gets at
    /// least one.
    fn counts(&self, s: usize) -> Result<Vec<usize>> {
        let terms = self.samplers.len();
        if s < terms {
            refuse!("each of the {terms} terms needs a frequency. Raise `s`.");
        }

        let total: f64 = self.details.iter().sum();
        let share = |detail: &f64| 0.5 * (1.0 / terms as f64 + detail / total);
        let spare = (s - terms) as f64;
        let mut counts: Vec<usize> = self
            .details
            .iter()
            .map(|detail| 1 + (spare * share(detail)) as usize)
            .collect();
        counts[0] += s - counts.iter().sum::<usize>();
        Ok(counts)
    }
}

/// The boxes of one bandwidth that cover the rows, times the harmonics that a cycle has in each.
fn detail(term: &WeightedTerm, alone: Context) -> f64 {
    let boxes: f64 = alone.extents().iter().map(|extent| 1.0 + extent).product();
    let in_each = match &term.shape {
        Shape::Cycle(cycle) => cycle.harmonics().len() as f64,
        Shape::Kernel(_) | Shape::Trend(_) => 1.0,
    };
    (boxes * in_each).min(alone.rows.len() as f64)
}

/// Adds a random harmonic to each row of `frequencies`, which are in radians for each unit.
fn move_to_harmonics(cycle: &Cycle, frequencies: &mut Matrix, rng: &mut Rng) {
    let odds = Categorical::new(cycle.harmonics());
    for frequency in frequencies.column_mut(cycle.column) {
        let harmonic = (odds.draw(rng) + 1) as f64;
        *frequency += random::sign(rng) * TAU * harmonic / cycle.period;
    }
}

impl Sampler for ByTerm<'_> {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let covariance = self.context.covariance;
        let mut parts = Vec::new();
        let mut weights = Vec::new();
        let mut cut_mass = 0.0;
        let mut warning = None;

        let terms = covariance.terms.iter().zip(&self.samplers);
        for ((term, sampler), count) in terms.zip(self.counts(s)?) {
            let draw = sampler.draw(count, rng)?;
            weights.extend(draw.weights.iter().map(|weight| term.weight * weight));
            cut_mass += term.weight * draw.cut_mass;
            warning = warning.or(draw.warning);

            // A draw is in units of its own term's bandwidths, and the result in the sum's.
            let mut frequencies = draw.frequencies / ndarray::aview1(term.shape.sigma());
            if let Shape::Cycle(cycle) = &term.shape {
                move_to_harmonics(cycle, &mut frequencies, rng);
            }
            parts.push(frequencies * ndarray::aview1(&covariance.sigma));
        }

        Ok(Draw {
            frequencies: dense::stack(&parts),
            weights,
            cut_mass,
            warning,
        })
    }
}
