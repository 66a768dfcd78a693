//! The beliefs of an average at new rows.
//!
//! Each member gives the change from a series' latest value. Series with the same lags that are
//! asked about the same steps, as all are in a forecast, share each kernel's work.

use std::collections::BTreeMap;

use nalgebra::DVector;
use ndarray::{Array1, s};

use super::design::{Design, LINKS, Regressor};
use super::history::History;
use super::kernels::{Changes, Differences};
use super::weigh::stacked;
use super::{Series, SeriesModel};
use crate::model::Link;
use crate::model::bars::{Belief, share_of_square};
use crate::numeric::statistics::{mean, root_mean_square};
use crate::numeric::substitution::RightHandSides;
use crate::numeric::{Matrix, View, dense, parallel};
use crate::solve::Loss;

/// The most series that share the work, and the most values of one shape's covariances with them.
const BATCH_SERIES: usize = 512;
const BATCH_VALUES: usize = 1 << 18;

/// What happened once may happen again. So in the bars an event counts as one error of this many
/// standard deviations, however large it was.
const EVENT_DEVIATIONS: f64 = 3.0;

/// Under a likelihood, a forecast bends away from an end of the range within this many of its own
/// standard deviations. One that would be at the end is then a quarter of a deviation inside.
const MARGIN_IN_DEVIATIONS: f64 = 0.5;

/// Some new rows of one series.
pub struct Query<'a> {
    pub series: &'a Series,
    /// The steps from each to the series' latest value. They are negative in a forecast.
    pub lags: Vec<f64>,
    /// The inputs that change in time, with a row for each.
    pub inputs: Matrix,
}

/// Some rows of a query, with the lags at which they need the members' values.
struct Piece<'a> {
    query: &'a Query<'a>,
    /// The index of the query, and the first of these rows in it.
    origin: (usize, usize),
    nodes: Vec<f64>,
    /// For each row, the nodes on either side of it and its share of the way to the second.
    between: Vec<(usize, usize, f64)>,
}

impl<'a> Piece<'a> {
    fn new(query: &'a Query, origin: (usize, usize), rows: usize) -> Self {
        let lags = &query.lags[origin.1..][..rows];
        let sides = |lag: f64| query.series.history.sides(lag);
        let mut nodes = Vec::from_iter(lags.iter().flat_map(|&lag| sides(lag)));
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        let between = |&lag: &f64| {
            let [low, high] = sides(lag).map(|side| nodes.partition_point(|&node| node < side));
            (low, high, lag - nodes[low])
        };
        Self {
            between: lags.iter().map(between).collect(),
            query,
            origin,
            nodes,
        }
    }

    fn history(&self) -> &History {
        &self.query.series.history
    }

    /// How a regressor changes from the latest value to each row.
    fn changes_of(&self, regressor: Regressor) -> Array1<f64> {
        let history = self.history();
        let rows = self.origin.1..self.origin.1 + self.between.len();
        match regressor {
            Regressor::Gap(_) | Regressor::Shocked(_) => Array1::zeros(rows.len()),
            Regressor::Shift(place) => {
                let lags = history.lags();
                let middle = 0.5 * (lags[place - 1] + lags[place]);
                (self.query.lags[rows]
                    .iter()
                    .map(|&lag| f64::from(lag > middle)))
                .collect()
            }
            Regressor::Input(input) => {
                &self.query.inputs.slice(s![rows, input]) - history.inputs[[0, input]]
            }
        }
    }
}

/// The sums over the draws of one link, for each row: of the changes, and of their mean squares.
#[derive(Clone)]
struct Sums {
    draws: f64,
    /// The sum of their variances of the noise.
    noise: f64,
    changes: Vec<f64>,
    squares: Vec<f64>,
}

/// What one kernel says of the nodes of a batch.
struct Whitened {
    kernel: usize,
    noise: f64,
    /// The whitened covariances of each node with the differences, and the nodes' own variances.
    covariances: Matrix,
    variances: Vec<f64>,
}

/// A piece while its members are added up.
struct Work<'a> {
    piece: &'a Piece<'a>,
    design: Design,
    /// What [`Piece::changes_of`] gives for each regressor.
    regressors: Vec<Array1<f64>>,
    /// One for each response.
    sums: Vec<Sums>,
}

impl Work<'_> {
    /// Adds the draws of one kernel. `whitened` are the design's rows.
    fn add(&mut self, member: &Whitened, whitened: &[f64]) {
        let Whitened {
            kernel,
            noise,
            covariances,
            variances,
        } = member;
        let design = &self.design;
        let series = self.piece.query.series;
        let products = design.products(whitened);
        let (count, length) = design.rows.dim();
        let of_design = |row: usize| &whitened[row * (whitened.len() / count)..][..length];
        let of_node =
            |node: usize| &dense::entries(covariances)[node * covariances.ncols()..][..length];

        // What each of the design's rows would be at each node, and the variance that is left
        // there.
        let at_nodes = Matrix::from_shape_fn((variances.len(), count), |(node, row)| {
            dense::dot(of_node(node), of_design(row))
        });
        let explained = (0..variances.len()).map(|node| dense::dot(of_node(node), of_node(node)));
        let left = Vec::from_iter(variances.iter().zip(explained).map(|(all, own)| all - own));

        for (response, own) in design.responses.iter().enumerate() {
            let is_drawn =
                |draw: &&super::LinkedKernel| draw.kernel() == *kernel && draw.link() == own.link;
            let draws = series.draws.iter().filter(is_drawn).count() as f64;
            if draws == 0.0 {
                continue;
            }
            let Some(posterior) = design.posterior(&products, response) else {
                continue;
            };
            // Student's t has this variance, and with it nearly the same 95% interval as the
            // normal.
            let events = series.events.len() as f64 * EVENT_DEVIATIONS.powi(2);
            let scale =
                posterior.squares * (1.0 + events / design.freedom) / (design.freedom - 2.0);

            let sums = &mut self.sums[response];
            sums.draws += draws;
            sums.noise += draws * scale * noise;
            for (row, &(low, high, share)) in self.piece.between.iter().enumerate() {
                let blend = |a: f64, b: f64| a + share * (b - a);
                let at_row = |own: usize| blend(at_nodes[[low, own]], at_nodes[[high, own]]);
                let mut change = at_row(response);
                let mut variance = blend(left[low], left[high]).max(0.0);

                if !own.priors.is_empty() {
                    let unexpected = DVector::from_fn(own.priors.len(), |index, _| {
                        self.regressors[index][row] - at_row(design.responses.len() + index)
                    });
                    let means = own.priors.iter().zip(&unexpected);
                    change += means.map(|(prior, own)| prior.mean * own).sum::<f64>();
                    change += unexpected.dot(&posterior.departures);
                    variance += unexpected.dot(&posterior.factor.solve(&unexpected));
                }
                sums.changes[row] += draws * change;
                sums.squares[row] += draws * (change * change + scale * variance);
            }
        }
    }

    /// A series that was never negative is kept so, unless a likelihood `bends_later` into its range.
    fn beliefs(&self, bends_later: bool) -> Vec<Belief> {
        let history = self.piece.history();
        let is_never_negative = !bends_later && history.observed_values().all(|value| value >= 0.0);
        let of_row = |row: usize| {
            let drawn = self.design.responses.iter().zip(&self.sums);
            let parts = drawn
                .filter(|own| own.1.draws > 0.0)
                .map(|(response, sums)| {
                    let change = sums.changes[row] / sums.draws;
                    let variance = (sums.squares[row] / sums.draws - change * change).max(0.0);
                    let mut middle =
                        response.link.apply(history.values[0]) + response.unit * change;
                    if is_never_negative && response.link.is_identity() && middle < 0.0 {
                        middle = 0.0;
                    }
                    let belief = Belief {
                        link: response.link,
                        middle,
                        deviation: response.unit * variance.sqrt(),
                        noise_share: share_of_square(
                            (sums.noise / sums.draws).sqrt(),
                            variance.sqrt(),
                        ),
                    };
                    (sums.draws, belief)
                });
            Belief::mixture(&Vec::from_iter(parts))
        };
        (0..self.piece.between.len()).map(of_row).collect()
    }
}

impl SeriesModel {
    /// A belief for each row of each query. Its median is the prediction.
    pub fn forecast(&self, queries: &[Query]) -> Vec<Vec<Belief>> {
        self.forecast_without(queries, &[])
    }

    /// The same with some `shapes` left out at the new rows.
    pub(super) fn forecast_without(&self, queries: &[Query], shapes: &[usize]) -> Vec<Vec<Belief>> {
        let mut all = Vec::new();
        let mut pieces = Vec::new();
        for (index, query) in queries.iter().enumerate() {
            if query.series.draws.is_empty() {
                all.push(self.plain_forecast(query));
                continue;
            }
            all.push(vec![Belief::LOST; query.lags.len()]);
            let most = BATCH_VALUES / query.series.history.len();
            let ranges = parallel::pieces(query.lags.len(), most);
            pieces.extend(ranges.map(|rows| Piece::new(query, (index, rows.start), rows.len())));
        }
        pieces.sort_by(|a, b| {
            let by_nodes = a
                .nodes
                .partial_cmp(&b.nodes)
                .unwrap_or(std::cmp::Ordering::Equal);
            by_nodes.then_with(|| a.history().compare_lags(b.history()))
        });

        let are_alike =
            |a: &Piece, b: &Piece| a.nodes == b.nodes && a.history().is_served_by(b.history());
        let size = parallel::share(pieces.len()).min(BATCH_SERIES);
        let batches = pieces.chunk_by(are_alike).flat_map(|alike| {
            let count = alike
                .len()
                .div_ceil(size)
                .next_multiple_of(parallel::threads());
            alike.chunks(alike.len().div_ceil(count))
        });
        let found = parallel::map(batches, |batch| self.forecast_batch(batch, shapes));

        for (piece, beliefs) in pieces.iter().zip(found.into_iter().flatten()) {
            let (query, first) = piece.origin;
            all[query][first..][..beliefs.len()].copy_from_slice(&beliefs);
        }
        for (beliefs, query) in all.iter_mut().zip(queries) {
            let level = mean(query.series.history.observed_values());
            for belief in beliefs {
                belief.deviation *= self.widening;
                *belief = self.finished(*belief, level);
            }
        }
        all
    }

    /// A `belief` under any likelihood, for a series whose values have this mean `level`. Its middle
    /// is bent into the range, and its noise grows and shrinks with that.
    pub(super) fn finished(&self, belief: Belief, level: f64) -> Belief {
        let Some(likelihood) = self.likelihood else {
            return belief;
        };
        let family = likelihood.family;
        let doubt = belief.of_mean();
        let mean = doubt.mapped(family.bent(doubt.middle, MARGIN_IN_DEVIATIONS * doubt.deviation));

        let mut noise = belief.spread() * (belief.noise_share / self.widening.powi(2)).sqrt();
        if belief.link.is_identity() && family.room(level) > 0.0 {
            noise *= (family.room(mean.middle) / family.room(level)).sqrt();
        }
        mean.with_noise(match likelihood.loss() {
            Loss::Poisson => mean.middle.sqrt(),
            Loss::NegativeBinomial => noise.max(mean.middle.sqrt()),
            _ => noise,
        })
    }

    fn forecast_batch(&self, pieces: &[Piece], left_out: &[usize]) -> Vec<Vec<Belief>> {
        let longest = &pieces[pieces.len() - 1];
        let lags = longest.history().lags();
        let differences = Differences::new(&self.kernels, &lags);
        let changes = Changes::new(&self.kernels, &lags, &longest.nodes, left_out);

        let mut users: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        let mut works = Vec::new();
        for (index, piece) in pieces.iter().enumerate() {
            let series = piece.query.series;
            for alike in series.draws.chunk_by(|a, b| a.kernel() == b.kernel()) {
                users.entry(alike[0].kernel()).or_default().push(index);
            }

            let design = Design::new(&series.history, &series.events, &self.effects, &LINKS);
            let zeros = Sums {
                draws: 0.0,
                noise: 0.0,
                changes: vec![0.0; piece.between.len()],
                squares: vec![0.0; piece.between.len()],
            };
            works.push(Work {
                piece,
                regressors: design
                    .regressors
                    .iter()
                    .map(|&own| piece.changes_of(own))
                    .collect(),
                sums: vec![zeros; design.responses.len()],
                design,
            });
        }

        for (kernel, users) in users {
            let Some(factor) = differences.factor(kernel) else {
                continue;
            };
            let rows = stacked(&Vec::from_iter(users.iter().map(|&own| &works[own].design)));
            let side = rows.ncols();
            let whiten = |rows: View| RightHandSides::new(rows).whitened(&factor);
            let whitened = whiten(rows.view());
            let member = Whitened {
                kernel,
                noise: self.kernels.noise(kernel),
                covariances: whiten(changes.covariances(kernel).slice(s![.., ..side])),
                variances: changes.variances(kernel),
            };

            let mut first = 0;
            for user in users {
                let end = first + works[user].design.rows.nrows();
                let own = &dense::entries(&whitened)[first * side..end * side];
                works[user].add(&member, own);
                first = end;
            }
        }
        works
            .iter()
            .map(|work| work.beliefs(self.likelihood.is_some()))
            .collect()
    }

    /// The nearest value, with the bars of a random walk. Its steps are the series' own and one of
    /// the size that is typical of the others.
    fn plain_forecast(&self, query: &Query) -> Vec<Belief> {
        let history = &query.series.history;
        let known = history.lags_and_values();
        let changes = known
            .array_windows()
            .map(|[a, b]| (a.1 - b.1) / (b.0 - a.0).sqrt());
        let typical = self.typical_change * history.values[0];
        let step = root_mean_square(&Vec::from_iter(changes.chain([typical])));

        let at = |&lag: &f64| {
            let earlier = known
                .partition_point(|own| own.0 < lag)
                .min(known.len() - 1);
            let (nearest, middle) = known[earlier];
            Belief {
                link: Link::Identity,
                middle,
                deviation: step * (lag - nearest).abs().max(1.0).sqrt(),
                noise_share: 0.0,
            }
        };
        query.lags.iter().map(at).collect()
    }
}
