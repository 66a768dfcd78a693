//! Finds a bandwidth for each input, and λ, for each of several kernels.
//!
//! A random block of rows shows the broad shape. Blocks of neighbours then show the fine structure that a
//! subsample is too sparse for, at the data's full density.

use ndarray::Array1;

use super::likelihood::Likelihood;
use crate::data::schema::Schema;
use crate::data::table::Kind;
use crate::data::{Dataset, Moments, Rows};
use crate::kernel::{Covariance, Kernel};
use crate::model::{Params, Settings};
use crate::numeric::minimize::Descent;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, random};

const BLOCK_ROWS: usize = 1000;
const MOST_BLOCKS: usize = 8;
/// A constant input says nothing of its effect, so it gets a bandwidth that ignores it.
const IGNORED: f64 = 1e30;
/// The standard deviation of a weak prior on each ln σ, which matters when there are few rows.
const PRIOR_WIDTH: f64 = 2.0;

/// ln σ for each input, in its standard deviations, and then ln λ for rows of unit mean weight.
#[derive(Clone)]
struct Point {
    kernel: Kernel,
    logs: Vec<f64>,
}

impl Point {
    fn moved(&self, sigma: f64, lambda: f64) -> Self {
        let last = self.logs.len() - 1;
        let logs = self
            .logs
            .iter()
            .enumerate()
            .map(|(i, log)| log + if i == last { lambda } else { sigma }.ln())
            .collect();
        Self { logs, ..*self }
    }
}

/// Targets as numbers of unit size. A class becomes a column of indicators.
fn numeric_targets(data: &Dataset, schema: &Schema, center: bool) -> Dataset {
    let classes = schema.classes().len();
    let indicator = |(row, class): (usize, usize)| {
        if data.y[[row, 0]] as usize == class {
            1.0
        } else {
            -1.0
        }
    };
    let y = if classes > 0 {
        Matrix::from_shape_fn(
            (data.len(), if classes == 2 { 1 } else { classes }),
            indicator,
        )
    } else {
        data.y.clone()
    };
    let numeric = data.with_targets(y);
    let units: Array1<f64> = numeric
        .summary()
        .targets
        .iter()
        .map(|target| if classes > 0 { 1.0 } else { target.unit() })
        .collect();
    numeric.with_targets((&numeric.y - numeric.target_means() * f64::from(center)) / units)
}

pub struct Search<'a> {
    params: &'a Params,
    schema: &'a Schema,
    /// In random order, with numeric targets and weights of mean one.
    data: Dataset,
    mean_weight: f64,
    units: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl<'a> Search<'a> {
    /// `sample` is some of `rows`, in random order.
    pub fn new(params: &'a Params, rows: &dyn Rows, schema: &'a Schema, sample: &Dataset) -> Self {
        let mean_weight = sample.summary().weight / sample.len() as f64;
        let numeric = numeric_targets(sample, schema, params.center);
        let data = Dataset::new(
            numeric.x,
            numeric.y,
            numeric.weights.map(|weights| weights / mean_weight),
        );
        let unit =
            |(span, input): (std::ops::Range<usize>, &crate::data::schema::Column)| match rows
                .summary()
                .inputs[span.start]
            {
                _ if input.kind == Kind::Text => 1.0,
                Moments { deviation, .. } if deviation > 0.0 => deviation,
                _ => IGNORED,
            };
        let given = params.given_sigma(rows, schema);
        let mut limits = vec![
            if given.is_some() {
                (0.0, 0.0)
            } else {
                (-10.0, 7.0)
            };
            schema.inputs.len()
        ];
        limits.push(
            match params.lambda.filter(|_| schema.classes().is_empty()) {
                Some(lambda) => (
                    (lambda / mean_weight).max(1e-10).ln(),
                    (lambda / mean_weight).max(1e-10).ln(),
                ),
                None => (-20.0, 7.0),
            },
        );
        let units = given.unwrap_or_else(|| {
            schema
                .spans()
                .into_iter()
                .zip(&schema.inputs)
                .map(unit)
                .collect()
        });
        let (lower, upper) = limits.into_iter().unzip();
        Self {
            params,
            schema,
            data,
            mean_weight,
            units,
            lower,
            upper,
        }
    }

    fn settings(&self, point: &Point) -> Settings {
        let values: Vec<f64> = (0..point.logs.len())
            .map(|i| point.logs[i].clamp(self.lower[i], self.upper[i]).exp())
            .collect();
        let sigma: Vec<f64> = values
            .iter()
            .zip(&self.units)
            .map(|(value, unit)| value * unit)
            .collect();
        let covariance = Covariance {
            kernel: point.kernel,
            sigma: self.schema.expand(&sigma),
            bands: self.params.bands.clone(),
            terms: Vec::new(),
        };
        Settings::new(self.params, covariance, values[self.units.len()])
    }

    fn likelihood(&self, blocks: &[Dataset], point: &Point) -> Option<Likelihood> {
        let settings = self.settings(point);
        Likelihood::new(blocks, &settings.covariance, settings.lambda)
    }

    fn best_of(
        &self,
        blocks: &[Dataset],
        points: Vec<Point>,
        measure: fn(&Likelihood) -> f64,
    ) -> (f64, Point) {
        let scored = points.into_iter().map(|point| {
            (
                self.likelihood(blocks, &point)
                    .as_ref()
                    .map_or(f64::INFINITY, measure),
                point,
            )
        });
        scored
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("at least one point")
    }

    fn descend(&self, blocks: &[Dataset], start: Point, evaluations: usize) -> Point {
        let (inputs, spans) = (self.units.len(), self.schema.spans());
        let objective = |logs: &[f64]| {
            let likelihood = self.likelihood(
                blocks,
                &Point {
                    kernel: start.kernel,
                    logs: logs.to_vec(),
                },
            )?;
            let (count, value) = (likelihood.observations(), likelihood.value());
            let by_column = likelihood.gradient();
            let mut gradient: Vec<f64> = spans
                .iter()
                .map(|span| by_column.slice(ndarray::s![span.clone()]).sum())
                .collect();
            gradient.extend(by_column.last());
            let centre = logs[..inputs].iter().sum::<f64>() / inputs as f64;
            let pulls = logs[..inputs]
                .iter()
                .map(|log| (log - centre) / PRIOR_WIDTH);
            gradient
                .iter_mut()
                .zip(pulls.clone())
                .for_each(|(slope, pull)| *slope += pull / PRIOR_WIDTH);
            let prior = 0.5 * pulls.map(|pull| pull * pull).sum::<f64>();
            Some((
                (value + prior) / count,
                gradient.iter().map(|slope| slope / count).collect(),
            ))
        };
        let logs = Descent {
            lower: &self.lower,
            upper: &self.upper,
            evaluations,
            least_gain: 2e-4,
        }
        .minimize(&start.logs, objective);
        Point { logs, ..start }
    }

    /// Halves the rows along their widest input, in bandwidths, until each part is a block, and keeps some at random.
    fn neighbourhoods(&self, sigma: &[f64]) -> Vec<Dataset> {
        let (mut pending, mut leaves) = (
            vec![(0..self.data.len()).collect::<Vec<usize>>()],
            Vec::new(),
        );
        while let Some(mut part) = pending.pop() {
            if part.len() <= BLOCK_ROWS {
                leaves.push(part);
                continue;
            }
            let spread = |axis: usize| {
                let values: Array1<f64> = part
                    .iter()
                    .step_by(part.len() / 500)
                    .map(|&row| self.data.x[[row, axis]])
                    .collect();
                Moments::of(values.view()).deviation / sigma[axis]
            };
            let axis = (0..sigma.len())
                .map(|axis| (spread(axis), axis))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |(_, axis)| axis);
            part.sort_by(|&a, &b| self.data.x[[a, axis]].total_cmp(&self.data.x[[b, axis]]));
            pending.push(part.split_off(part.len() / 2));
            pending.push(part);
        }
        let wanted = (MOST_BLOCKS * 700 / leaves[0].len())
            .next_multiple_of(2)
            .min(MOST_BLOCKS);
        let chosen = random::distinct(
            leaves.len(),
            wanted,
            &mut random::stream(self.params.seed, "neighbourhoods", 0),
        );
        chosen
            .into_iter()
            .map(|leaf| self.data.take(&leaves[leaf]))
            .collect()
    }

    /// The likelihood assumes Gaussian noise of one size. Where that is wrong, a common factor on σ and another
    /// on λ can still lower the error itself.
    fn polish(&self, blocks: &[Dataset], (mut error, mut point): (f64, Point)) -> Point {
        for (sigma, lambda) in [(1.0, 2.0), (1.3, 1.0), (1.3, 0.5)] {
            for (sigma, lambda) in [(sigma, lambda), (1.0 / sigma, 1.0 / lambda)] {
                for _ in 0..3 {
                    let next = self.best_of(
                        blocks,
                        vec![point.moved(sigma, lambda)],
                        Likelihood::leave_one_out,
                    );
                    if next.0 > 0.998 * error {
                        break;
                    }
                    (error, point) = next;
                }
            }
        }
        point
    }

    /// Settings for each kernel, the one with the least leave-one-out error first.
    pub fn candidates(&self, kernels: &[Kernel]) -> Vec<Settings> {
        let task = Task::new("tuning bandwidths", kernels.len() + 3);
        let broad = [self
            .data
            .take(&(0..self.data.len().min(BLOCK_ROWS)).collect::<Vec<_>>())];
        let inputs = self.units.len();
        let start = Point {
            kernel: kernels[0],
            logs: vec![0.0; inputs + 1],
        }
        .moved((inputs as f64).sqrt(), 1.0);
        let grid = [1.0, 3.0, 0.3, 0.1, 0.03, 0.01]
            .into_iter()
            .flat_map(|sigma| [0.1, 0.003].map(|lambda| start.moved(sigma, lambda)));
        let base = self.descend(
            &broad,
            self.best_of(&broad, grid.collect(), Likelihood::value).1,
            40,
        );
        let blocks = self.neighbourhoods(&self.settings(&base).covariance.sigma);
        task.advance(1);

        let is_small = self.data.len() <= BLOCK_ROWS;
        let improved = |point: Point, evaluations: usize| {
            let point = self.descend(&blocks, point, evaluations);
            task.advance(1);
            self.best_of(&blocks, vec![point], Likelihood::leave_one_out)
        };
        let from_base = |&kernel: &Kernel| {
            let starts = [0.3, 1.0, 3.0].map(|sigma| Point {
                kernel,
                ..base.moved(sigma, 1.0)
            });
            improved(
                self.best_of(
                    &blocks[..blocks.len().min(2)],
                    starts.to_vec(),
                    Likelihood::value,
                )
                .1,
                if is_small { 25 } else { 10 },
            )
        };
        let mut found: Vec<(f64, Point)> = kernels.iter().map(from_base).collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        for leader in found.iter_mut().take(2) {
            *leader = improved(leader.1.clone(), 20);
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        if !is_small {
            found[0].1 = self.polish(&blocks, found[0].clone());
        }
        let finish = |(_, point): &(f64, Point)| {
            let settings = self.settings(point);
            let lambda = self
                .params
                .lambda
                .filter(|_| self.schema.classes().is_empty())
                .unwrap_or(settings.lambda * self.mean_weight);
            Settings { lambda, ..settings }
        };
        found.iter().map(finish).collect()
    }
}
