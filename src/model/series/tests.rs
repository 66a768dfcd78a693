//! The fast route against the textbook's: a Gaussian process on the values themselves, in which the
//! level and each regressor are terms of the covariance.

use nalgebra::{DMatrix, DVector};

use super::design::{Design, LINKS};
use super::forecast::Query;
use super::weigh::{DRAWS, weigh};
use super::*;
use crate::data::Dataset;
use crate::data::roles::Roles;
use crate::kernel::KernelCenters;
use crate::numeric::dense;
use crate::numeric::random::{normal, stream};
use crate::testing::{assert_relative, to_nalgebra};

/// The variance of a level that may be anything, beside kernels of about one.
const FREE: f64 = 1e8;

/// A rising series with a cycle of 12 steps, at these `times`.
fn fitted(times: &[f64], trial: usize) -> SeriesModel {
    let rng = &mut stream(0, "test", trial);
    let value = |&time: &f64| 50.0 + time + 9.0 * (time / 12.0 * std::f64::consts::TAU).sin();
    let values = times.iter().map(|time| value(time) + normal(rng));
    let rows = Dataset::new(
        dense::matrix(times.to_vec(), 1),
        dense::matrix(values.collect(), 1),
        None,
    );

    let mut schema = Schema::numbered(1, 1);
    schema.roles = Roles::find(&schema, &rows, &Default::default()).unwrap();
    let layout = Layout::new(&schema, Vec::new()).unwrap();
    let request = Request {
        link: None,
        likelihood: None,
        parts: &Parts::default(),
        is_trial: false,
    };
    SeriesModel::fit(&rows, &schema, &layout, 0, request).unwrap()
}

fn even_with_gaps_and_uneven() -> [Vec<f64>; 3] {
    let even = || (0..40).map(f64::from);
    [
        even().collect(),
        even().filter(|time| time % 7.0 != 3.0).collect(),
        even().map(|time| time + 0.4 * time.sin()).collect(),
    ]
}

/// The log likelihood of a member on the last `count` values, and the mean and the variance at the
/// `new` time.
fn textbook(model: &SeriesModel, member: LinkedKernel, count: usize, new: f64) -> (f64, f64, f64) {
    let rows = model.rows_of(0, false).first(count);
    let n = rows.len();
    let x = dense::stack(&[rows.x, dense::matrix(vec![new], 1)]);
    let covariance = model.kernels.terms(member.kernel(), 0, 1, 20.0);
    let all = to_nalgebra(&KernelCenters::new(&covariance, x.view()).matrix()).add_scalar(FREE)
        + DMatrix::identity(n + 1, n + 1) * model.kernels.noise(member.kernel());

    let linked = DVector::from_iterator(n, rows.y.iter().map(|&y| member.link().apply(y)));
    let level = linked.mean();
    let y = linked.add_scalar(-level);
    let factor = all.view((0, 0), (n, n)).into_owned().cholesky().unwrap();
    let between = all.view((0, n), (n, 1)).into_owned();
    let squares = y.dot(&factor.solve(&y));

    let freedom = (n - 1) as f64;
    let jacobian = if member.link() == Link::Log {
        freedom * level
    } else {
        0.0
    };
    let left = all[(n, n)] - between.dot(&factor.solve(&between));
    (
        -0.5 * (factor.ln_determinant() - FREE.ln() + freedom * squares.ln()) - jacobian,
        level + between.dot(&factor.solve(&y)),
        left * squares / (freedom - 2.0),
    )
}

#[test]
fn each_member_forecasts_as_its_gaussian_process_does() {
    for (trial, times) in even_with_gaps_and_uneven().iter().enumerate() {
        let model = fitted(times, trial);
        assert_eq!(model.series[0].history.uneven_lags.is_some(), trial == 2);

        for member in (0..20).map(LinkedKernel) {
            let mut series = model.series[0].clone();
            series.draws = vec![member];
            let lags = vec![-1.0, -9.0, 5.0];
            let query = Query {
                series: &series,
                lags: lags.clone(),
                inputs: Matrix::zeros((3, 0)),
            };
            for (belief, lag) in model.forecast(&[query]).concat().into_iter().zip(lags) {
                let new = model.ends[[0, 0]] - lag * model.step();
                let (_, mean, variance) = textbook(&model, member, 40, new);
                assert_eq!(belief.link, member.link());
                assert_relative(belief.middle, mean, 1e-5);
                assert_relative(belief.deviation, model.widening * variance.sqrt(), 1e-4);
            }
        }
    }
}

#[test]
fn the_evidence_and_the_draws_follow_from_the_likelihoods() {
    for (trial, times) in even_with_gaps_and_uneven().iter().enumerate() {
        let model = fitted(times, trial);
        let history = &model.series[0].history;
        let design = Design::new(history, &[], &model.effects, &LINKS);
        let weighed = weigh(&model.kernels, &[(history, &design)], 128)
            .remove(0)
            .unwrap();

        let members = Vec::from_iter((0..256).map(LinkedKernel));
        let of_last = |count| {
            Vec::from_iter(
                members
                    .iter()
                    .map(|&own| textbook(&model, own, count, 0.0).0),
            )
        };
        let likelihoods = of_last(40);
        let mean = likelihoods.iter().map(|own| own.exp()).sum::<f64>() / 256.0;
        assert!((weighed.evidence - mean.ln()).abs() < 1e-3);

        // The recent part is the last nine differences. With gaps, its likelihood is approximate.
        if trial == 1 {
            continue;
        }
        let scores = likelihoods
            .iter()
            .zip(of_last(10))
            .map(|(whole, recent)| whole + recent);
        let weights = Vec::from_iter(scores.map(|own| (TEMPERING * own).exp()));
        let total: f64 = weights.iter().sum();
        assert_eq!(weighed.draws.len(), DRAWS);
        for (member, weight) in members.iter().zip(weights) {
            let drawn = weighed.draws.iter().filter(|&own| own == member).count();
            assert!((drawn as f64 - DRAWS as f64 * weight / total).abs() < 1.01);
        }
    }
}

#[test]
fn a_series_is_weighed_the_same_beside_longer_ones() {
    let model = fitted(&even_with_gaps_and_uneven()[0], 0);
    let long = &model.series[0].history;
    let (short, _) = long.without_last(15);

    let alone = model.weigh(&[(&short, &[])], KERNELS).remove(0).unwrap();
    let beside = model
        .weigh(&[(long, &[]), (&short, &[])], KERNELS)
        .remove(1)
        .unwrap();

    assert_relative(beside.evidence, alone.evidence, 1e-12);
    assert_eq!(beside.draws, alone.draws);
}
