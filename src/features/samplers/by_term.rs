//! Frequencies for a covariance, from any sampler of one kernel.
//!
//! The spectrum of a sum is a mixture of its terms' spectra. Each term gets a fixed share of the
//! frequencies, drawn by a sampler of its own, which has less variance than choosing a term for
//! each draw. A cycle draws from its envelope, and moves each draw to one of its harmonics.

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::features::{Context, in_cycles};
use crate::kernel::{Covariance, Cycle, Shape, WeightedTerm};
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::{Matrix, dense};

pub struct ByTerm<'a> {
    covariance: &'a Covariance,
    samplers: Vec<Box<dyn Sampler + 'a>>,
    /// For each term, about how many independent values it has over the rows.
    details: Vec<f64>,
}

impl<'a> ByTerm<'a> {
    /// `sampler_for` makes the sampler of one kernel.
    pub fn new<S: Sampler + 'a>(
        context: Context<'a>,
        sampler_for: fn(&KernelContext<'a>) -> Result<S>,
    ) -> Result<Self> {
        let covariance = context.covariance;
        covariance.require_plain("Fourier features take")?;

        let mut samplers: Vec<Box<dyn Sampler>> = Vec::new();
        let mut details = Vec::new();

        for (index, term) in covariance.terms.iter().enumerate() {
            let Some(kernel) = term.first().envelope_by_column() else {
                refuse!(
                    "{} is not a sum of waves, so Fourier features cannot take it. Use \
                     `method: nystrom`.",
                    term.label(index)
                );
            };
            let alone = context.of_kernel(kernel, term.weight);
            let sampler = sampler_for(&alone).map_err(|error| covariance.in_term(index, error))?;
            samplers.push(Box::new(sampler));
            details.push(detail(term, &alone));
        }
        Ok(Self {
            covariance,
            samplers,
            details,
        })
    }

    /// `s` frequencies, in cycles for each unit of the inputs.
    pub fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let mut parts = Vec::new();
        let mut weights = Vec::new();
        let mut cut_mass = 0.0;
        let mut warning = None;

        let terms = self.covariance.terms.iter().zip(&self.samplers);
        for ((term, sampler), count) in terms.zip(self.counts(s)?) {
            let draw = sampler.draw(count, rng)?;
            weights.extend(draw.weights.iter().map(|weight| term.weight * weight));
            cut_mass += term.weight * draw.cut_mass;
            warning = warning.or(draw.warning);

            let mut frequencies =
                in_cycles(draw.frequencies.view(), &term.first().sigma_by_column());
            if let Shape::Cycle(cycle) = &term.first().shape {
                move_to_harmonics(cycle, &mut frequencies, rng);
            }
            parts.push(frequencies);
        }

        Ok(Draw {
            frequencies: dense::stack(&parts),
            weights,
            cut_mass,
            warning,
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
fn detail(term: &WeightedTerm, alone: &KernelContext) -> f64 {
    let boxes: f64 = alone.extents().iter().map(|extent| 1.0 + extent).product();
    let in_each = match &term.first().shape {
        Shape::Cycle(cycle) => cycle.harmonics().len() as f64,
        Shape::Kernel(_) | Shape::Trend(_) | Shape::Same => 1.0,
    };
    (boxes * in_each).min(alone.rows.len() as f64)
}

/// Adds a random harmonic to each row of `frequencies`, which are in cycles for each unit.
fn move_to_harmonics(cycle: &Cycle, frequencies: &mut Matrix, rng: &mut Rng) {
    let odds = Categorical::new(cycle.harmonics());
    for frequency in frequencies.column_mut(cycle.column) {
        let harmonic = (odds.draw(rng) + 1) as f64;
        *frequency += random::sign(rng) * harmonic / cycle.period;
    }
}
