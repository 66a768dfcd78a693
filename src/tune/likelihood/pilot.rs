//! The *pilot*: a rough fit under a likelihood's own link, with the kernel of the plain model.

use crate::data::schema::Schema;
use crate::data::validation::Fold;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::model::deviance::{Deviance, ln_exposures};
use crate::model::score::mean_deviance;
use crate::model::{Likelihood, Model, Settings};
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, parallel};
use crate::solve::plan::FEW_ROWS;
use crate::tune::job::Job;
use crate::tune::sample::Split;

/// Its folds where its fits are cheap. Otherwise there are two.
const FOLDS: usize = 3;

/// Its λ is checked on so many rows, against these multiples of a row's usual weight.
const CHECKED_ROWS: usize = 1000;
const NOISES: [f64; 8] = [0.002, 0.01, 0.05, 0.2, 1.0, 5.0, 20.0, 100.0];

/// One of those replaces the plain model's λ if it takes this share off the deviance.
const LEAST_GAIN: f64 = 0.01;

/// The mean working weight of a `sample` under the likelihood of some `settings`, if nothing but the
/// exposure told its rows apart. It is for each unit of the weight that a plain model gives them.
pub fn usual_weight(
    settings: &Settings,
    likelihood: Likelihood,
    job: Job,
    sample: &Dataset,
) -> Result<f64> {
    let deviance = Deviance::new(settings, likelihood, sample, job.schema)?;
    let exposure = mean(ln_exposures(job.schema, sample.x.view()).exp());
    Ok(deviance.usual_weight(sample.x.view()) / exposure)
}

/// The scores of each row of a `sample` by a `pilot` that was fitted without it, and one of those fits.
///
/// A pilot that had seen a row would lean towards it. Its working target would then be more like
/// the logarithm of its value than its value, and too low on average.
pub fn cross_fitted(
    pilot: &Settings,
    sample: &Dataset,
    schema: &Schema,
) -> Result<(Matrix, Model)> {
    let count = if sample.len() > FEW_ROWS { 2 } else { FOLDS };
    let mut scores = Matrix::zeros((sample.len(), 1));
    let mut last = None;
    for fold in Fold::dealt(&Vec::from_iter(0..sample.len()), count) {
        let Split { kept, held } = Split::of(sample, &fold);
        let model = last.insert(pilot.fit(&kept, schema)?);
        for (&row, score) in fold
            .held
            .iter()
            .zip(model.fitted_functions()(held.x.view()))
        {
            scores[[row, 0]] = score;
        }
    }

    match last {
        Some(model) => Ok((scores, model)),
        None => refuse!("one row says nothing of a dispersion. Add rows, or use `loss: squared`."),
    }
}

/// The λ for a `pilot` that still has that of the plain model.
///
/// Least squares chose that one for the largest targets, so it may be far off for their logarithms.
/// The search would then take the pilot's errors for noise.
pub fn lambda(pilot: &Settings, likelihood: Likelihood, job: Job, sample: &Dataset) -> Result<f64> {
    let rows = sample.first(CHECKED_ROWS);
    let deviance = |&lambda: &f64| {
        let settings = Settings {
            lambda,
            ..pilot.clone()
        };
        let Ok((scores, _)) = cross_fitted(&settings, &rows, job.schema) else {
            return f64::INFINITY;
        };
        let means = scores.mapv_into(|score| pilot.link.undo(score));
        mean_deviance(&likelihood, &means, &rows)
    };

    let weight = usual_weight(pilot, likelihood, job, sample)?;
    let mean_weight = rows.summary().weight / rows.len() as f64;
    let mut lambdas = vec![weight * pilot.lambda];
    lambdas.extend(NOISES.map(|noise| weight * mean_weight * noise));

    let mut deviances = parallel::map(&lambdas, deviance);
    deviances[0] *= 1.0 - LEAST_GAIN;
    let is_lower = |best: usize, next: usize| {
        if deviances[next] < deviances[best] {
            next
        } else {
            best
        }
    };
    Ok(lambdas[(1..lambdas.len()).fold(0, is_lower)])
}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, Poisson};

    use super::*;
    use crate::features::Method;
    use crate::kernel::{Kernel, Stationary};
    use crate::model::{Link, Params};
    use crate::numeric::random::{normal_matrix, stream};
    use crate::solve::Loss;

    #[test]
    fn a_lambda_that_is_far_off_is_replaced() {
        // The logarithm of the mean varies by about one, which is what a λ of one expects.
        let rng = &mut stream(0, "test", 0);
        let x = normal_matrix(300, 1, rng) * 10.0;
        let y = x.mapv(|x| Poisson::new((1.4 * x.sin()).exp()).unwrap().sample(rng));
        let rows = Dataset::new(x, y, None);

        let (params, schema) = (Params::new(), Schema::numbered(1, 1));
        let likelihood = Likelihood::guess(Loss::Poisson, &rows.summary().targets[0]).unwrap();
        let kernel = Stationary::new(Kernel::Matern32, vec![1.5]);
        for plain in [1e-6, 1e4] {
            let pilot = Settings {
                loss: Loss::Poisson,
                link: Link::Log,
                likelihood: Some(likelihood),
                ..Settings::new(&params, kernel.clone().into(), plain)
            };
            let pilot = pilot.with_method(Method::Exact, None);
            let job = Job::new(&params, &schema, &rows);

            let found = lambda(&pilot.for_trial(), likelihood, job, &rows).unwrap();
            assert!((0.2..5.0).contains(&found), "{found}");
        }
    }
}
