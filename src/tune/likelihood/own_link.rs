//! Tunes a model of a likelihood under its own link.
//!
//! Near a rough `pilot` fit, the deviance is a weighted sum of squares. So the kernel, the geometry
//! and the members are tuned as for any weighted regression, on the pilot's working rows. That is
//! Breslow and Clayton's (1993) penalised quasi-likelihood.

use super::weights::Evening;
use super::{Contender, pilot};
use crate::data::{Dataset, Mapped};
use crate::error::Result;
use crate::model::bars::Calibration;
use crate::model::deviance::Deviance;
use crate::model::{Likelihood, Link, Params, Settings};
use crate::numeric::statistics::root_mean_square;
use crate::tune::average::stacking::suits_likelihood;

use crate::tune::calibrate;
use crate::tune::job::Job;
use crate::tune::residuals::Residuals;
use crate::tune::sample::Split;
use crate::tune::tuned::Tuned;
use crate::tune::validation::trial::Trial;

/// The same kernel and λ, fitted by a `likelihood` under its own link.
fn with_likelihood(settings: &Settings, likelihood: Likelihood) -> Settings {
    Settings {
        loss: likelihood.loss(),
        link: likelihood.family.link(),
        likelihood: Some(Likelihood {
            margin: 0.0,
            ..likelihood
        }),
        ..settings.clone()
    }
}

/// The bars of the process itself, with the amplitude that the `working` rows show, up to the
/// variance that the `near` ones reach. The likelihood takes up what they leave.
fn calibration(working: &Residuals, near: &Residuals) -> Calibration {
    let amplitude = root_mean_square(&(working.errors(0) / working.relative.sqrt()));
    Calibration {
        limit: calibrate::limit(near),
        beyond: 1.0,
        ..Calibration::of_process(amplitude)
    }
}

/// The model of a `likelihood`, whose pilot has the kernel of the `plain` one.
pub(super) fn tune(
    likelihood: Likelihood,
    job: Job,
    sample: &Dataset,
    plain: &Settings,
) -> Result<Contender> {
    let schema = job.schema;
    let mut pilot = with_likelihood(plain, likelihood).for_trial();
    pilot.members.clear();
    if job.params.lambda.is_none() {
        pilot.lambda = pilot::lambda(&pilot, likelihood, job, sample)?;
    }

    let deviance = Deviance::new(&pilot, likelihood, sample, schema)?;
    let (scores, model) = pilot::cross_fitted(&pilot, sample, schema)?;
    let working = deviance.rows_to_tune_on(sample.block(), &scores);
    let errors = deviance.scores(sample.x.view(), working.y.clone()) - &scores;
    let evening = Evening::new(&working.all_weights(), errors.column(0));
    let working = evening.apply(working);

    // Of all the rows, tuning only needs to know what they are like.
    let fitted = model.fitted_functions();
    let rows = &*Mapped::or_copied(job.rows, |block| {
        Ok(evening.apply(deviance.rows_to_tune_on(block, &fitted(block.x))))
    })?;
    let params = &Params {
        link: Some(Link::Identity),
        ..job.params.clone()
    };
    let working_job = Job {
        params,
        rows,
        ..job
    };
    let mut tuned = Tuned::new(working_job, &working, None)?;
    tuned.find_residuals(working_job)?;
    let mut rivals = tuned.rivals(working_job, suits_likelihood);

    // From here on, all is in terms of the target itself, and every fit is the real one.
    let convert = |settings: &mut Settings| *settings = with_likelihood(settings, likelihood);
    convert(&mut tuned.settings);
    for rival in rivals.iter_mut().flatten() {
        convert(&mut rival.settings);
        rival.folds.iter_mut().for_each(|fold| convert(&mut fold.0));
    }
    tuned.splits = Split::all_of(job, sample);
    for (trial, split) in tuned.trials.iter_mut().zip(&tuned.splits) {
        *trial = Trial::exact(job, &with_likelihood(&trial.settings, likelihood), split)?;
    }
    let pool = tuned.pool(job, rivals);

    if let Some(working) = tuned.near.take() {
        let near = Residuals::of_trials(
            &tuned.settings,
            &tuned.splits,
            &tuned.trials,
            working.of_function.clone(),
        );
        tuned.settings.calibration = vec![calibration(&working, &near)];
        tuned.near = Some(near);
    }
    tuned.settings.members.clone_from(&plain.members);
    tuned.look_out(job, sample)?;
    Ok(Contender { tuned, pool })
}
