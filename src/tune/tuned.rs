//! One least-squares model, from its search to its average.

use super::average::grid;
use super::average::rivals::{self, Rival};
use super::average::stacking::{self, Pool};
use super::job::Job;
use super::moves::Candidates;
use super::outlook::{self, FarResiduals, Outlook};
use super::residuals::Residuals;
use super::sample::Split;
use super::validation::trial::Trial;
use super::validation::{classes, splits};
use super::{budget, calibrate};
use crate::data::Dataset;
use crate::data::validation::Validation;
use crate::error::Result;
use crate::features::Method;
use crate::kernel::Kernel;
use crate::model::Settings;
use crate::numeric::progress::{self, Task};
use crate::solve::Loss;

pub struct Tuned {
    pub settings: Settings,
    /// The splits of the sample, and the model's trial on each.
    pub splits: Vec<Split>,
    pub trials: Vec<Trial>,
    pub outlooks: Vec<Outlook>,
    /// If error bars are wanted, the residuals of the trials and those of each outlook.
    pub near: Option<Residuals>,
    pub far: Vec<FarResiduals>,
}

impl Tuned {
    /// Searches and validates on a `sample`, all of which may have been `searched` already.
    pub fn new(job: Job, sample: &Dataset, mut searched: Option<Candidates>) -> Result<Self> {
        let mut kernels = budget::kernels(job)?;
        if job.is_factorial && kernels.len() > 1 {
            kernels.retain(|&kernel| kernel != Kernel::Laplacian);
        }
        let splits = Split::all_of(job, sample);

        // A search of mixed columns is long, and random folds are not their use. So those share one.
        let shares_search =
            splits.len() > 1 && job.is_mixed() && job.validation() == Validation::Forecast;
        if shares_search && searched.is_none() {
            searched = Some(Candidates::find(job, sample, None, &kernels)?);
        }
        let shared = searched.as_ref().filter(|_| shares_search);
        let validated = progress::each("validating", &splits, |split| {
            splits::validate(job, split, &kernels, shared)
        })?;
        let (mut trials, mut on_all_rows): (Vec<Trial>, Vec<_>) = validated.into_iter().unzip();
        if job.params.loss == Loss::Brier {
            trials = classes::settle(job, &splits, trials)?;
        }

        let mut settings = match &trials[..] {
            [only] => splits::for_final_fit(job, &only.settings),
            folds => splits::after_folds(job, sample, &kernels, folds, searched)?,
        };
        if let Some(learned) = on_all_rows.pop().flatten()
            && settings.method == Method::Exact
            && settings.loss.is_least_squares()
        {
            settings.geometry = learned.geometry;
            settings.covariance = learned.covariance;
            settings.lambda = learned.lambda;
        }
        Ok(Self {
            settings,
            splits,
            trials,
            outlooks: Vec::new(),
            near: None,
            far: Vec::new(),
        })
    }

    /// Finds the errors away from the fitted rows.
    pub fn look_out(&mut self, job: Job, sample: &Dataset) -> Result<()> {
        (self.outlooks, self.far) = outlook::measure(job, &self.settings, sample)?
            .into_iter()
            .unzip();
        Ok(())
    }

    /// Finds the residuals of the trials, if there are any.
    pub fn find_residuals(&mut self, job: Job) -> Result<()> {
        if !self.trials.is_empty() {
            self.near = Some(Residuals::of_splits(
                job,
                &self.settings,
                &self.splits,
                &self.trials,
            )?);
        }
        Ok(())
    }

    /// Corrects the error bars by those, and by the residuals of the outlooks.
    pub fn calibrate(&mut self, job: Job) -> Result<()> {
        self.find_residuals(job)?;
        if let Some(near) = &self.near {
            self.settings.calibration = calibrate::calibrate(&self.settings, near, &self.far);
        }
        Ok(())
    }

    /// Its rivals, if the job `suits` an average.
    pub fn rivals(&self, job: Job, suits: fn(Job) -> bool) -> Option<Vec<Rival>> {
        let rows = Pool::rows_of(&self.splits).filter(|_| suits(job))?;
        let _task = Task::open_ended("trying rivals");
        Some(rivals::tuned(
            job,
            &rows,
            self.settings.link,
            self.splits.len() > 1,
        ))
    }

    /// Itself with those.
    pub fn pool(&self, job: Job, rivals: Option<Vec<Rival>>) -> Option<Pool> {
        let rivals = rivals?;
        let _task = Task::open_ended("weighing rivals");
        Some(Pool::new(
            job,
            Pool::rows_of(&self.splits)?,
            &self.settings,
            &self.trials,
            rivals,
        ))
    }

    /// Adds further members, if the table is small.
    pub fn average(&mut self, job: Job, sample: &Dataset) {
        if let Some(pool) = self.pool(job, self.rivals(job, stacking::suits)) {
            pool.join(&mut self.settings, job.schema);
        } else if grid::suits(job)
            && let Some(settings) = grid::average(job, &self.settings, sample)
        {
            self.settings = settings;
        }
    }
}
