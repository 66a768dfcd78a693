//! Tries the candidates with the real method, on rows that were held out.
//!
//! The earlier steps assume exact regression. An approximation often does better with a smoother
//! kernel, wider bandwidths or another λ, which only a trial can show.

use super::trial::{GridSearch, Trial};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;

use crate::kernel::Covariance;
use crate::model::Settings;
use crate::numeric::progress::Task;
use crate::solve::Loss;
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::sample::Split;

/// The size of the quick trials, or *probes*, that compare kernels and bandwidths. A classifier's
/// probes cost more, and get fewer columns.
const PROBE_COLUMNS: usize = 1024;
const CLASSIFIER_PROBE_COLUMNS: usize = 384;
const PROBE_ROWS: usize = 24_000;
const PROBE_VALUES: usize = 1_200_000;

/// The further values that a search may try, where each takes a quick solve or a slow one.
const QUICK_STEPS: usize = 6;
const SLOW_STEPS: usize = 3;
/// On a lattice each λ is a whole iterative solve, so only the first of these gets any further ones.
const LATTICE_CANDIDATES: usize = 2;

/// A probe favours wide bandwidths more than the full size will, so a change must gain clearly.
const BANDWIDTH_GRID: GridSearch = GridSearch {
    factors: [1.4, 1.0 / 1.4],
    least_gain: 0.01,
};

/// A lattice with at most this share of a probe's error wins at once, as the full size would not
/// close so wide a gap.
const CLEAR_WIN: f64 = 0.5;

/// A logistic rival of least squares is probed on this many rows.
pub const RIVAL_ROWS: usize = 12_000;

/// A classifier's λ starts from this, for rows of weight one.
const FIRST_CLASSIFIER_LAMBDA: f64 = 0.01;
/// The hinge loss wants scores about half as large as the logistic one's, and so twice its λ.
const HINGE_LAMBDA_FACTOR: f64 = 2.0;

pub struct Validation<'a> {
    pub job: Job<'a>,
    pub split: &'a Split,
}

impl Validation<'_> {
    /// The trial of the settings to use. The `candidates` come with the best for exact regression
    /// first.
    pub fn choose(&self, mut candidates: Vec<Settings>) -> Result<Trial> {
        if !self.split.can_choose() {
            candidates.truncate(1);
        }

        // If the solve by fast sums fails, the other methods are still there to try.
        if let Some(settings) = budget::by_fast_sums(self.job, &candidates[0])
            && let Ok(trial) = Trial::exact(self.job, &settings, self.split)
        {
            return Ok(trial);
        }
        if !budget::is_exact(self.job) {
            return self.approximation(&candidates);
        }

        if self.job.params.loss.is_least_squares() {
            let settings = budget::exactly(self.job, &candidates[0]);
            return Trial::exact(self.job, &settings, self.split);
        }
        let probed = self.probe(&candidates, Method::Nystrom)?.settings;
        self.at_full_size(probed.with_method(Method::Exact, None))
    }

    /// A quick trial of a logistic classifier with this kernel.
    pub fn probe_rival(&self, covariance: &Covariance) -> Result<Trial> {
        let settings = Settings::new(self.job.params, covariance.clone(), 1.0);
        let kept = self.split.kept.first(RIVAL_ROWS);
        let start = self.with_first_lambda(&settings, None, &kept);
        self.one_probe(&start, budget::dense_method(self.job.params), &kept)
    }

    /// The trial at full size of the settings of such a probe.
    pub fn after_probe(&self, probed: &Settings) -> Result<Trial> {
        if budget::is_exact(self.job) {
            return self.at_full_size(probed.with_method(Method::Exact, None));
        }
        let s = budget::dense_s(self.job, probed.method);
        self.at_full_size(probed.with_method(probed.method, Some(s)))
    }

    /// The better of a lattice and a dense method, as far as each is allowed.
    fn approximation(&self, candidates: &[Settings]) -> Result<Trial> {
        let method = budget::dense_method(self.job.params);
        let lattice = match self.lattice(candidates)? {
            Some(trial) if method == Method::Lattice => return Ok(trial),
            trial => trial,
        };

        let probe = self.probe(candidates, method)?;
        let lattice = match lattice {
            Some(trial) if trial.error <= CLEAR_WIN * probe.error => return Ok(trial),
            trial => trial,
        };

        let method = probe.settings.method;
        let s = budget::dense_s(self.job, method);
        let dense = self.at_full_size(probe.settings.with_method(method, Some(s)))?;
        match lattice {
            Some(lattice) => Ok(dense.or_better(lattice)),
            None => Ok(dense),
        }
    }

    fn at_full_size(&self, mut settings: Settings) -> Result<Trial> {
        let Split { kept, held } = self.split;
        let params = self.job.params;
        if params.loss.is_least_squares() {
            return Trial::ridge_path(self.job, &settings, kept, held, SLOW_STEPS);
        }

        if params.loss == Loss::Hinge && params.lambda.is_none() {
            settings.lambda *= HINGE_LAMBDA_FACTOR;
        }
        settings.loss = params.loss;
        Trial::classifier_path(self.job, &settings, kept, held, 0)
    }

    fn lattice(&self, candidates: &[Settings]) -> Result<Option<Trial>> {
        let params = self.job.params;
        let is_open = params.method == Method::Auto && self.split.can_choose();
        if !is_open && params.method != Method::Lattice {
            return Ok(None);
        }

        let Split { kept, held } = self.split;
        let suitable = candidates
            .iter()
            .filter(|settings| budget::may_use_lattice(params, settings));
        let mut best: Option<Trial> = None;
        for settings in suitable.take(LATTICE_CANDIDATES) {
            let mut settings =
                settings.with_method(Method::Lattice, budget::lattice_s(self.job, settings));
            // The same box as the final fit's gives the same nodes.
            let inputs = self.job.rows.summary().inputs.iter();
            let extent = inputs.map(|input| (input.min, input.max)).collect();
            settings.options.extent.get_or_insert(extent);

            best = Some(match best {
                None => Trial::ridge_path(self.job, &settings, kept, held, SLOW_STEPS)?,
                Some(best) => {
                    best.or_better(Trial::ridge_path(self.job, &settings, kept, held, 0)?)
                }
            });
        }
        Ok(best)
    }

    /// The best kernel, bandwidths and λ for a dense method, by trials on fewer rows and columns.
    fn probe(&self, candidates: &[Settings], method: Method) -> Result<Trial> {
        let params = self.job.params;
        let kept = &self.split.kept;
        let rows = PROBE_ROWS.min(PROBE_VALUES / self.job.schema.width());
        let kept = kept.first(rows);

        let task = Task::open_ended("trying kernels");
        let attempt = |settings: &Settings, method: Method| {
            task.advance(1);
            self.one_probe(settings, method, &kept)
        };

        let mut best = attempt(&self.with_first_lambda(&candidates[0], None, &kept), method)?;
        for settings in &candidates[1..] {
            let next = attempt(
                &self.with_first_lambda(settings, Some(&best), &kept),
                method,
            )?;
            best = best.or_better(next);
        }
        if !self.split.can_choose() {
            return Ok(best);
        }

        if params.sigma.is_none() && params.terms.iter().all(|term| term.sigma.is_empty()) {
            let base = best.settings.clone();
            best = BANDWIDTH_GRID.from(best, SLOW_STEPS, |factor| {
                attempt(&base.widened(factor), method)
            })?;
        }

        let covariance = &best.settings.covariance;
        let is_open = params.method == Method::Auto
            && method == Method::Nystrom
            && !budget::is_exact(self.job);
        if is_open && covariance.is_one_kernel() && covariance.leading().kernel.is_isotropic() {
            let fourier = attempt(&best.settings, Method::Orthogonal)?;
            best = best.or_better(fourier);
        }
        Ok(best)
    }

    /// A regression starts from the λ of its likelihood, and a classifier from the best so far.
    fn with_first_lambda(
        &self,
        settings: &Settings,
        best: Option<&Trial>,
        kept: &Dataset,
    ) -> Settings {
        let lambda = match (self.job.params.lambda, best) {
            (Some(given), _) => given,
            (None, _) if self.job.params.loss.is_least_squares() => settings.lambda,
            (None, Some(best)) => best.settings.lambda,
            (None, None) => FIRST_CLASSIFIER_LAMBDA * kept.summary().weight / kept.len() as f64,
        };
        Settings {
            lambda,
            ..settings.clone()
        }
    }

    fn one_probe(&self, settings: &Settings, method: Method, kept: &Dataset) -> Result<Trial> {
        let held = &self.split.held;
        let sized = |columns: usize| {
            let s = budget::s_for_columns(self.job.params, method, columns);
            settings.with_method(method, Some(s.min(budget::dense_s(self.job, method))))
        };
        if self.job.params.loss.is_least_squares() {
            return Trial::ridge_path(self.job, &sized(PROBE_COLUMNS), kept, held, QUICK_STEPS);
        }

        // The logistic loss is smooth and starts well from a neighbouring λ, so it stands in for
        // the hinge loss too.
        let settings = Settings {
            loss: Loss::Logistic,
            ..sized(CLASSIFIER_PROBE_COLUMNS)
        };
        Trial::classifier_path(self.job, &settings, kept, held, QUICK_STEPS)
    }
}
