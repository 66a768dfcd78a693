//! The variance of a Gaussian process at a point, given only some of the rows.
//!
//! The rows are the nearest few, and the nearest few of each of a series of ever thinner samples,
//! which reach across gaps. Leaving rows out can only raise the variance, so the error bars err on
//! the wide side. The cost of a point grows as the logarithm of the number of rows.

use ndarray::{Array1, Axis, s};

use super::NeighborSearch;
use super::{Conditional, safe_lambda};
use crate::data::{Dataset, Rows};
use crate::kernel::Covariance;
use crate::numeric::{View, parallel};

/// The neighbours among all the rows, and in each thinner sample.
const NEAREST: usize = 32;
const NEAREST_WHEN_THINNED: usize = 12;
/// The thinnest sample is taken whole. It spans all the data, as a trend needs.
const THINNEST: usize = NEAREST_WHEN_THINNED;
/// Each sample is this many times thinner than the last. In a plane, its neighbours then reach
/// about twice as far.
const THINNING: usize = 6;

/// Points are handed to the threads this many at a time.
const POINTS_PER_JOB: usize = 64;

#[derive(Clone)]
pub struct LocalVariance {
    covariance: Covariance,
    lambda: f64,
    /// In random order, so that the first so many are a thinner sample. Their targets are not used.
    pub rows: Dataset,
    /// Each search, with the neighbours to take from it: for each nearness one among all the rows,
    /// and then one for each thinner sample.
    searches: Vec<(NeighborSearch, usize)>,
}

impl LocalVariance {
    /// `rows` must be in random order.
    pub fn new(covariance: &Covariance, lambda: f64, rows: Dataset) -> Self {
        let mut sizes = vec![rows.len()];
        while let Some(&size) = sizes.last().filter(|&&size| size > THINNEST) {
            sizes.push((size / THINNING).max(THINNEST));
        }

        let mut wanted = Vec::from_iter(
            covariance
                .nearnesses()
                .into_iter()
                .map(|own| (own, rows.len(), NEAREST)),
        );
        let overall = covariance.overall_nearness();
        wanted.extend(
            sizes[1..]
                .iter()
                .map(|&size| (overall.clone(), size, NEAREST_WHEN_THINNED)),
        );

        let searches = parallel::map(wanted, |(nearness, size, count)| {
            (
                NeighborSearch::new(&nearness, rows.x.slice(s![..size, ..])),
                count,
            )
        });
        Self {
            covariance: covariance.clone(),
            lambda: safe_lambda(covariance, lambda, &rows),
            searches,
            rows,
        }
    }

    /// The rows on which the process is conditioned, for each row of `x`.
    fn neighbors(&self, x: View) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new(); x.nrows()];
        for (search, count) in &self.searches {
            for (rows, more) in all.iter_mut().zip(search.find_each(x, *count)) {
                rows.extend(more);
            }
        }
        for rows in &mut all {
            rows.sort_unstable();
            rows.dedup();
        }
        all
    }

    /// `of_point` for each row of `x`, with the process given its neighbours if it has any, and those.
    fn map<T: Send>(
        &self,
        x: View,
        of_point: impl Fn(View, Option<Conditional>, Vec<usize>) -> T + Sync,
    ) -> Vec<T> {
        let at_point = |(x, neighbors): (View, Vec<usize>)| {
            let given = (!neighbors.is_empty()).then(|| self.rows.take(&neighbors));
            let conditional =
                given.and_then(|own| Conditional::new(&self.covariance, self.lambda, &own));
            of_point(x, conditional, neighbors)
        };
        let jobs = parallel::map(x.axis_chunks_iter(Axis(0), POINTS_PER_JOB), |x| {
            let points = x.axis_chunks_iter(Axis(0), 1).zip(self.neighbors(x));
            Vec::from_iter(points.map(at_point))
        });
        jobs.into_iter().flatten().collect()
    }

    /// The variance of the function at each row of `x`, for an amplitude of one.
    pub fn at(&self, x: View) -> Array1<f64> {
        let variances = self.map(x, |x, conditional, _| match conditional {
            Some(conditional) => conditional.variances(x)[0],
            None => self.covariance.variances(x)[0],
        });
        variances.into()
    }

    /// For each row of `x`, the rows and the weights of the prediction whose error has that variance.
    pub fn predictors(&self, x: View) -> Vec<Vec<(usize, f64)>> {
        self.map(x, |x, conditional, neighbors| match conditional {
            Some(conditional) => neighbors
                .into_iter()
                .zip(conditional.predictors(x).1)
                .collect(),
            None => Vec::new(),
        })
    }

    /// The variance of the noise of one of its rows.
    pub fn noise(&self, row: usize) -> f64 {
        self.lambda / self.rows.block().weight(row)
    }
}
