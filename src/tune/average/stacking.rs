//! A small table, averaged with the `rivals` of what the search found.
//!
//! The weights are those of stacking (Breiman, 1996): the ones under which rows that are left out
//! are predicted best.

use nalgebra::{DMatrix, DVector};
use ndarray::s;

use super::rivals::Rival;
use crate::data::schema::Schema;
use crate::data::validation::Validation;
use crate::data::{Dataset, Rows};
use crate::model::class_scores::class_probabilities;
use crate::model::deviance::Deviance;
use crate::model::geometry::shaped;
use crate::model::odds::{Odds, indicators};
use crate::model::{Likelihood, Link, Member, Settings};
use crate::numeric::{Matrix, dense};
use crate::solve::Loss;
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::moves::{FEWEST_ROWS, MOST_CHEAP_ROWS};
use crate::tune::sample::Split;
use crate::tune::search::{Search, left_out};
use crate::tune::validation::trial::Trial;

/// The penalty on the squares of the weights, as a share of the least error. It draws them towards
/// being equal, since the errors of a few hundred rows are noisy. From 0.1 to 0.3 does as well.
const PENALTY: f64 = 0.15;

/// A rival with less of the weight than this is not worth its fit. The leading member has at least
/// this much.
const LEAST_WEIGHT: f64 = 0.08;

/// Whether the job is of a size at which a few more exact fits cost little.
fn is_affordable(job: Job) -> bool {
    job.params.is_average_open()
        && job.rows.is_in_memory()
        && (FEWEST_ROWS..=MOST_CHEAP_ROWS).contains(&job.rows.len())
}

/// Whether it is also a plain table.
pub fn suits(job: Job) -> bool {
    is_affordable(job)
        && budget::may_shape(job)
        && job.validation() == Validation::Random
        && !job.is_factorial
}

/// The same under a likelihood. Its rows are so noisy that even a map, a curve or a designed
/// experiment gains by an average. Rows that are left out say nothing of forecasts or of new groups.
pub fn suits_likelihood(job: Job) -> bool {
    let is_among_rows = match job.validation() {
        Validation::Random | Validation::Blocks => true,
        Validation::Forecast => !job.schema.roles.has_sure_time(job.schema),
        Validation::Groups => false,
    };
    is_affordable(job) && is_among_rows
}

/// The probabilities that some `scores` give to the classes that have indicators.
fn chances(scores: &Matrix) -> Matrix {
    let all = class_probabilities(scores);
    dense::owned(all.slice(s![.., all.ncols() - scores.ncols()..]))
}

/// The functions that least-squares `settings` fit to the last of the search's rows, when each is
/// left out.
fn fitted_without_each(search: &Search, settings: &Settings) -> Option<Matrix> {
    if let Some(likelihood) = settings.likelihood.filter(|_| settings.fits_deviance()) {
        return scores_without_each(search, settings, likelihood);
    }

    let data = search.standardized(settings.link);
    let rows = shaped(settings.geometry.as_ref(), &data.rows);
    let lambda = settings.lambda * search.rows.len() as f64 / search.rows.summary().weight;
    let fitted = left_out::checked(&settings.covariance, lambda, &rows)?;
    Some(data.unstandardized(&fitted))
}

/// The same for a fit of a deviance, by one step of Newton's method from its fit to all the rows.
fn scores_without_each(
    search: &Search,
    settings: &Settings,
    likelihood: Likelihood,
) -> Option<Matrix> {
    let (rows, schema) = (&search.rows, search.job.schema);
    let model = settings.for_trial().fit(rows, schema).ok()?;
    let deviance = Deviance::new(settings, likelihood, rows, schema).ok()?;
    let working = deviance.working(rows.block(), &model.fitted_functions()(rows.x.view()), true);

    let values = left_out::checked(
        &settings.covariance,
        settings.lambda,
        &shaped(settings.geometry.as_ref(), &working),
    )?;
    Some(deviance.scores(rows.last(values.nrows()).x.view(), values))
}

/// The same for a rival. If it has folds, each row also has what was learned without it.
fn fitted_by_rival(search: &Search, rival: &Rival) -> Option<Matrix> {
    let Some(((first, _), others)) = rival.folds.split_first() else {
        return fitted_without_each(search, &rival.settings);
    };
    let mut all = fitted_without_each(search, first)?;
    for (settings, rows) in others {
        let fitted = fitted_without_each(search, settings)?;
        for &row in rows {
            all.row_mut(row).assign(&fitted.row(row));
        }
    }
    Some(all)
}

/// The targets' means or the chances of the classes, for functions that some `settings` have
/// `fitted` to the last of the search's rows. A classifier without odds gets some from them.
fn predictions(search: &Search, settings: &mut Settings, fitted: Matrix) -> Matrix {
    let checked = search.rows.last(fitted.nrows());
    match (search.job.schema.classes(), settings.link) {
        ([], Link::Log) if !settings.fits_deviance() => {
            left_out::log_normal_means(fitted, &checked)
        }
        ([], link) => fitted.mapv_into(|score| link.undo(score)),
        _ => {
            let fit = || Odds::fit(&fitted, checked.y.view(), &checked.all_weights().to_vec());
            let odds = *settings.odds.get_or_insert_with(fit);
            chances(&odds.scores(fitted))
        }
    }
}

/// The leader's predictions of the last of the search's rows. Its `trials` serve if they are of
/// folds, each tuned afresh, or if it is logistic, which has no formula for a row that is left out.
fn predictions_of_leader(search: &Search, leader: &Settings, trials: &[Trial]) -> Matrix {
    if trials.len() == 1
        && leader.loss != Loss::Logistic
        && let Some(fitted) = fitted_without_each(search, leader)
    {
        return predictions(search, &mut leader.clone(), fitted);
    }
    let of_trial = |trial: &Trial| match search.job.schema.classes() {
        [] => trial.predictions.clone(),
        _ => chances(&trial.class_scores()),
    };
    dense::stack(&Vec::from_iter(trials.iter().map(of_trial)))
}

/// Models that may share the weight, each with its predictions of the last of some rows, when they
/// are left out.
pub struct Pool {
    pub rows: Dataset,
    /// The leader comes first.
    pub members: Vec<(Settings, Matrix)>,
}

impl Pool {
    /// A `leader` with some `rivals`, on the [rows](Self::rows_of) of some splits. The `trials` on those
    /// are of the leader's own search.
    pub fn new(
        job: Job,
        rows: Dataset,
        leader: &Settings,
        trials: &[Trial],
        rivals: Vec<Rival>,
    ) -> Self {
        let search = Search::of_all(job, rows);
        let mut members = vec![(
            leader.clone(),
            predictions_of_leader(&search, leader, trials),
        )];
        for mut rival in rivals {
            let fitted = fitted_by_rival(&search, &rival);
            let found = fitted.map(|fitted| predictions(&search, &mut rival.settings, fitted));
            if let Some(own) = found.filter(|own| own.pow2().sum().is_finite()) {
                members.push((rival.settings, own));
            }
        }
        Self {
            rows: search.rows,
            members,
        }
    }

    /// Its rows. The held-out ones come last, where they are sure to be checked.
    pub fn rows_of(splits: &[Split]) -> Option<Dataset> {
        let kept = splits
            .iter()
            .filter(|_| splits.len() == 1)
            .map(|own| &own.kept);
        let parts = kept.chain(splits.iter().map(|own| &own.held)).cloned();
        parts.reduce(|all, more| all.joined(&more))
    }

    /// The mean of the members' predictions under some `weights`, at the last rows that all of them have.
    pub fn mean(&self, weights: &[f64]) -> Matrix {
        let count = self
            .members
            .iter()
            .map(|own| own.1.nrows())
            .min()
            .unwrap_or(0);
        let mut mean = Matrix::zeros((count, self.members[0].1.ncols()));
        for (&weight, (_, own)) in weights.iter().zip(&self.members) {
            mean.scaled_add(weight, &own.slice(s![own.nrows() - count.., ..]));
        }
        mean
    }

    /// The inner products of the members' errors there. Under a likelihood, each row counts by one over
    /// its variance.
    fn error_products(&self, schema: &Schema) -> DMatrix<f64> {
        let size = self.members.len();
        let middle = self.mean(&vec![1.0 / size as f64; size]);
        let rows = self.rows.last(middle.nrows());
        let (truth, units) = match (schema.classes().len(), self.members[0].0.likelihood) {
            (0, Some(own)) => (
                rows.y.clone(),
                middle.mapv(|mean| own.unit_variance(mean).max(f64::MIN_POSITIVE).sqrt()),
            ),
            (0, None) => (
                rows.y.clone(),
                dense::matrix(
                    rows.summary()
                        .targets
                        .iter()
                        .map(|own| own.unit())
                        .collect(),
                    rows.y.ncols(),
                ),
            ),
            (classes, _) => (indicators(rows.y.view(), classes), Matrix::ones((1, 1))),
        };

        let errors = |(_, own): &(Settings, Matrix)| {
            let mut errors = (&own.slice(s![own.nrows() - rows.len().., ..]) - &truth) / &units;
            dense::scale_rows(errors.view_mut(), rows.block().root_weights().as_deref());
            errors
        };
        let errors = Vec::from_iter(self.members.iter().map(errors));
        DMatrix::from_fn(size, size, |a, b| (&errors[a] * &errors[b]).sum())
    }

    /// Adds the members that earn some weight to the `leader`, and gives all the weights.
    pub fn join(&self, leader: &mut Settings, schema: &Schema) -> Option<Vec<f64>> {
        let products = self.error_products(schema);
        let weights = stacked_weights(&products)?;
        narrow_bars(leader, &products, &weights);

        let weighted = weights
            .iter()
            .zip(&self.members)
            .skip(1)
            .filter(|own| *own.0 > 0.0);
        leader
            .members
            .extend(weighted.map(|(&weight, own)| Member::of(weight, &own.0, schema)));
        Some(weights)
    }
}

/// The weights with the least penalised error, for members with these error `products`. They add up
/// to one, and each is zero or worth its fit. The first is never zero.
fn stacked_weights(products: &DMatrix<f64>) -> Option<Vec<f64>> {
    let count = products.nrows();
    let penalty = PENALTY * products.diagonal().min();
    let penalised = products + DMatrix::identity(count, count) * penalty;

    let mut used = Vec::from_iter(0..count);
    let mut weights = vec![0.0; count];
    loop {
        let own = penalised.select_rows(&used).select_columns(&used);
        let solution = own.cholesky()?.solve(&DVector::repeat(used.len(), 1.0));
        let solution = &solution / solution.sum();
        let (least, &smallest) = (solution.iter().enumerate()).min_by(|a, b| a.1.total_cmp(b.1))?;
        if smallest >= LEAST_WEIGHT {
            used.iter()
                .zip(&solution)
                .for_each(|(&member, &own)| weights[member] = own);
            break;
        }
        used.remove(least);
    }

    if weights[0] == 0.0 {
        weights
            .iter_mut()
            .for_each(|own| *own *= 1.0 - LEAST_WEIGHT);
        weights[0] = LEAST_WEIGHT;
    }
    Some(weights)
}

/// The leader's bars were calibrated on its whole error, and the members' disagreement will be
/// added to them. So they give up what that adds among the rows.
fn narrow_bars(leader: &mut Settings, products: &DMatrix<f64>, weights: &[f64]) {
    let weights = DVector::from_column_slice(weights);
    let disagreement = products.diagonal().dot(&weights) - weights.dot(&(products * &weights));
    let own = products[(0, 0)];
    for calibration in &mut leader.calibration {
        calibration.unit *= (own / (own + disagreement)).sqrt();
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;
    use crate::data::Dataset;
    use crate::data::schema::Schema;
    use crate::model::Params;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::numeric::statistics::mean;
    use crate::testing::assert_relative;
    use crate::tune::average::rivals;

    fn weights_of_independent(variances: &[f64]) -> Vec<f64> {
        let products = DMatrix::from_diagonal(&DVector::from_column_slice(variances));
        stacked_weights(&products).unwrap()
    }

    #[test]
    fn independent_members_are_weighted_by_their_penalised_precisions() {
        let weights = weights_of_independent(&[2.0, 6.0, 200.0]);
        assert_relative(weights[0], 6.3 / (2.3 + 6.3), 1e-12);
        assert_relative(weights[1], 2.3 / (2.3 + 6.3), 1e-12);
        assert_eq!(weights[2], 0.0);

        let weights = weights_of_independent(&[200.0, 2.0]);
        assert_eq!(weights, [LEAST_WEIGHT, 1.0 - LEAST_WEIGHT]);
    }

    /// On one random table, the least of the rivals' left-out errors over their errors on new rows.
    fn least_ratio(trial: usize, has_folds: bool) -> f64 {
        let rng = &mut stream(0, "test", trial);
        let mut draw = |count: usize| {
            let x = normal_matrix(count, 8, rng);
            let signal = x.sin().sum_axis(Axis(1)).insert_axis(Axis(1));
            Dataset::new(x, signal + normal_matrix(count, 1, rng), None)
        };
        let (rows, new) = (draw(100), draw(1000));
        let (params, schema) = (Params::new(), Schema::numbered(8, 1));
        let job = Job::new(&params, &schema, &rows);
        let search = &Search::of_all(job, rows.clone());

        let ratio = |rival: &Rival| {
            let left_out = fitted_by_rival(search, rival).unwrap() - &rows.y;
            let model = rival.settings.fit(&rows, &schema).unwrap();
            let errors = model.predict(new.x.view()).unwrap() - &new.y;
            left_out.pow2().mean().unwrap() / errors.pow2().mean().unwrap()
        };
        let all = rivals::tuned(job, &rows, Link::Identity, has_folds);
        all.iter().map(ratio).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn only_with_folds_do_left_out_errors_foretell_those_on_new_rows() {
        let ratio = |has_folds| mean((0..12).map(|trial| least_ratio(trial, has_folds)));

        // A mean square of 1,200 errors is known to 4%, and the least of four is a little low.
        let (with_folds, without) = (ratio(true), ratio(false));
        assert!((0.85..1.1).contains(&with_folds), "{with_folds}");
        assert!(without < 0.75, "{without}");
    }
}
