//! What the parameters of a draft must gain in likelihood to be worth having.

use super::list::CLEAR_GAIN;
use super::{State, terms};
use crate::kernel::{Kernel, Shape};
use crate::tune::search::draft::Draft;
use crate::tune::search::parameters::Parameter;

impl State<'_> {
    /// The gain in log likelihood that pays for the parameters that `draft` adds, or the loss that
    /// is paid for by those that it saves.
    pub(super) fn price_of_change(&self, draft: &Draft) -> f64 {
        let old = self.draft();
        let count = |draft: &Draft| Parameter::all_of(draft, &self.search.inputs).len();
        if draft.terms.len() >= old.terms.len() && count(draft) >= count(old) {
            return self.price(draft, old);
        }

        // Beside a rough kernel a trend costs two parameters, since a random walk often drifts.
        // About one simulated walk in two hundred gains as much by a trend.
        let trends = |draft: &Draft| {
            draft
                .terms
                .iter()
                .filter(|own| terms::is_trend(own))
                .count()
        };
        if trends(draft) < trends(old)
            && draft
                .factors()
                .any(|own| own.kernel() == Some(Kernel::Matern12))
        {
            return -self.price_of_parameters(2);
        }
        -self.price(old, draft)
    }

    /// That of the Bayesian information criterion, and more for the choice of a cycle's period.
    fn price(&self, larger: &Draft, smaller: &Draft) -> f64 {
        // A sum has a weight for each term, but one is redundant, since the amplitude is fitted.
        let count = |draft: &Draft| {
            Parameter::all_of(draft, &self.search.inputs).len() - usize::from(draft.terms.len() > 1)
        };

        // Periods are taken to be equally likely on a logarithmic scale, which spans about
        // ln(rows). One that fits into the rows m times must be right to one part in m.
        let span = (self.search.kept as f64).ln();
        let of_periods = |draft: &Draft| -> f64 {
            let extent =
                |column| self.search.inputs[self.search.job.schema.input_of(column)].extent;
            let price = |shape: &Shape| match shape {
                Shape::Cycle(cycle) => (span * extent(cycle.column) / cycle.period).ln(),
                Shape::Kernel(_) | Shape::Trend(_) | Shape::Same => 0.0,
            };
            draft.factors().map(|own| price(&own.shape)).sum()
        };

        self.price_of_parameters(count(larger).saturating_sub(count(smaller))) + of_periods(larger)
            - of_periods(smaller)
    }

    fn price_of_parameters(&self, count: usize) -> f64 {
        let observations = self
            .best
            .evidence
            .observations()
            .min(self.search.kept * self.search.rows.y.ncols());
        (0.5 * count as f64 * (observations as f64).ln()).max(CLEAR_GAIN)
    }
}
