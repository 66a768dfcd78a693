//! How the errors of a series' forecasts move together, as paths with a variance of one at each row.
//!
//! A short series is asked about few steps, so their posterior covariance is simply formed.

use ndarray::{Array1, ArrayView1, ArrayViewMut1, Axis};

use super::SeriesModel;
use super::forecast::Query;
use super::kernels::{Changes, Differences};
use crate::numeric::random::{self, Rng, stream};
use crate::numeric::special::even_points;
use crate::numeric::statistics::locate;
use crate::numeric::{Matrix, View, dense, parallel};

/// The covariance is the mean over this many of a series' members.
const MEMBERS: usize = 16;

/// It is formed at no more *nodes* than this. Rows between them are interpolated.
const MOST_NODES: usize = 512;

/// The lags at which to form the covariance for a `query`. There are at least two.
fn nodes(query: &Query) -> Vec<f64> {
    let history = &query.series.history;
    let mut nodes = Vec::from_iter(query.lags.iter().flat_map(|&lag| history.sides(lag)));
    nodes.push(nodes[0] + 1.0);
    nodes.sort_by(f64::total_cmp);
    nodes.dedup();

    if nodes.len() > MOST_NODES {
        let even = even_points(nodes[0], nodes[nodes.len() - 1], MOST_NODES);
        nodes = even.into_iter().map(|lag| history.sides(lag)[0]).collect();
        nodes.dedup();
    }
    nodes
}

/// The random stream that all series share for some `purpose` at one `step`.
fn stream_at(seed: u64, purpose: &str, step: f64) -> Rng {
    // Adding zero turns a negative zero into the positive one.
    stream(
        seed,
        purpose,
        random::scramble((step + 0.0).to_bits()) as usize,
    )
}

/// Gives some `normals` this `correlation` with any others that have the same `shared` stream.
fn mix_in(mut normals: ArrayViewMut1<f64>, correlation: f64, shared: &mut Rng) {
    if correlation > 0.0 {
        let (kept, added) = ((1.0 - correlation).sqrt(), correlation.sqrt());
        normals.map_inplace(|own| *own = kept * *own + added * random::normal(shared));
    }
}

impl SeriesModel {
    /// The posterior covariance of the function at some `nodes`, up to a factor.
    fn covariance(&self, query: &Query, nodes: &[f64]) -> Matrix {
        // A series without members is a random walk from its latest value.
        let of_walk = |(a, b): (usize, usize)| (-nodes[a]).min(-nodes[b]).max(1.0);
        let walk = || Matrix::from_shape_fn((nodes.len(), nodes.len()), of_walk);
        let draws = &query.series.draws;
        if draws.is_empty() {
            return walk();
        }

        let lags = query.series.history.lags();
        let differences = Differences::new(&self.kernels, &lags);
        let changes = Changes::new(&self.kernels, &lags, nodes, &[]);
        let among = changes.among(nodes);
        let of_kernel = |kernel: usize| {
            let mut whitened = changes.covariances(kernel);
            differences.factor(kernel)?.whiten(whitened.view_mut());
            let posterior = among(kernel) - dense::product(whitened.view(), whitened.t());
            // Each member has a scale of its own, at which it gives much the same bars.
            let variance = posterior.diag().mean()? + self.kernels.noise(kernel);
            Some(posterior / variance)
        };

        let members = draws.iter().step_by(draws.len().div_ceil(MEMBERS));
        let all = members.filter_map(|own| of_kernel(own.kernel()));
        all.reduce(|sum, own| sum + own).unwrap_or_else(walk)
    }

    /// A row for each row of a `query`. The inner products of the rows are their correlations. It is
    /// the symmetric root, so each column belongs to one of the `nodes`.
    fn root(&self, query: &Query, nodes: &[f64]) -> Matrix {
        let of_nodes = match dense::eigenpairs(self.covariance(query, nodes).view()) {
            Ok((values, vectors)) => {
                let roots = Array1::from_iter(values.iter().map(|own| own.max(0.0).sqrt()));
                dense::product(
                    dense::owned((&vectors.t() * &roots).view()).view(),
                    vectors.view(),
                )
            }
            Err(_) => Matrix::ones((nodes.len(), nodes.len())),
        };

        let mut root = Matrix::zeros((query.lags.len(), of_nodes.ncols()));
        for (mut row, &lag) in root.axis_iter_mut(Axis(0)).zip(&query.lags) {
            let (node, share) = locate(nodes, lag);
            row.scaled_add(1.0 - share, &of_nodes.row(node));
            row.scaled_add(share, &of_nodes.row(node + 1));
            row /= row.dot(&row).sqrt().max(f64::MIN_POSITIVE);
        }
        root
    }

    /// Gives the `noise` of an encoded `row` that `correlation` with the other series' at its time.
    pub fn share_noise(
        &self,
        noise: &mut Array1<f64>,
        row: ArrayView1<f64>,
        correlation: f64,
        seed: u64,
    ) {
        let step = self.step_at(row[self.layout.time]);
        mix_in(
            noise.view_mut(),
            correlation,
            &mut stream_at(seed, "shared noise", step),
        );
    }

    /// `count` paths at the encoded rows `x`, a column each. Those of two series have about this
    /// `correlation`.
    pub fn paths(&self, x: View, count: usize, correlation: f64, seed: u64) -> Matrix {
        let normals = |key: u64, rows: usize| {
            random::normal_matrix(rows, count, &mut stream(seed, "series", key as usize))
        };

        // A series that was never seen has one unknown level.
        let keys = self.layout.keys.keys(x);
        let mut paths = Matrix::zeros((x.nrows(), count));
        for (row, &key) in keys
            .iter()
            .enumerate()
            .filter(|own| !self.places.contains_key(own.1))
        {
            paths.row_mut(row).assign(&normals(key, 1).row(0));
        }

        let (groups, queries) = self.queries(x);
        let of_series = parallel::map(groups.iter().zip(&queries), |((place, rows), query)| {
            let nodes = nodes(query);
            let mut shocks = normals(keys[rows[0]], nodes.len());
            for (own, lag) in shocks.rows_mut().into_iter().zip(&nodes) {
                let step = self.last_step(*place) - lag;
                mix_in(
                    own,
                    correlation,
                    &mut stream_at(seed, "shared shocks", step),
                );
            }
            dense::product(self.root(query, &nodes).view(), shocks.view())
        });
        for ((_, rows), own) in groups.iter().zip(of_series) {
            for (&row, values) in rows.iter().zip(own.rows()) {
                paths.row_mut(row).assign(&values);
            }
        }
        paths
    }
}
