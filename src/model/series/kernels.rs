//! The fixed set of kernels: a few shapes along the time, and many ways to weight their sum.
//!
//! A series has no known level, so all the work is on the differences between its values. Their
//! covariances follow from the *semivariance* γ(Δ), which is half the variance of a change over a
//! span Δ. On even steps their matrix is Toeplitz, and its factor at the greatest length serves
//! every shorter series too.

use ndarray::{Axis, aview1};

use super::steps::Steps;
use crate::kernel::{
    Columns, Covariance, Curve, Cycle, Factor, Kernel, KernelCenters, Shape, Trend, WeightedTerm,
};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, dense};

/// The size of the set. Its kernels come from a Sobol sequence, so any first power of two of them
/// covers the same ranges. An eighth as many lose about half a percent.
pub const KERNELS: usize = 1024;

/// How a shape's weight is drawn: its base-10 logarithm is uniform over a range, unless the shape
/// is left out. Weights are variances, or variances for each unit of time.
///
/// The ranges were settled on ends held out of the training series of the M1, M3 and tourism
/// competitions. Moving a limit by one changes the error by about 1% or less, as a rule.
#[derive(Clone, Copy)]
struct Prior {
    range: (f64, f64),
    share_without: f64,
}

const fn prior(least: f64, greatest: f64, share_without: f64) -> Prior {
    Prior {
        range: (least, greatest),
        share_without,
    }
}

const NOISE: Prior = prior(-2.0, 0.0, 0.0);
const WALK: Prior = prior(-2.0, 0.7, 0.1);
const LINE: Prior = prior(-2.2, 0.3, 0.0);
const BEND: Prior = prior(-2.7, 0.8, 0.6);
const RIPPLE: Prior = prior(-1.5, 0.5, 0.25);
const CYCLE: Prior = prior(-1.5, 2.0, 0.25);
const DRIFT: Prior = prior(-3.0, 0.0, 0.25);

/// In this share of the kernels the line is steeper by up to so many powers of ten. Few real series
/// need that, but a nearly exact line would otherwise be taken for part of a cycle.
const SHARE_STEEP: f64 = 1.0 / 32.0;
const STEEP_POWERS: f64 = 7.0;

/// In this share, all that wanders is smaller by up to so many powers of ten, since few kernels
/// would otherwise be just a line, a cycle and noise. That forecasts weeks, days and hours better,
/// and narrows the bars of a steady series. Many series of longer steps go without: it gains them
/// nothing, and their bars are set by their held-out ends.
const SHARE_STEADY: f64 = 1.0 / 8.0;
const STEADY_POWERS: f64 = 4.0;

/// Small counts are mostly noise. For them every shape is smaller by up to so many powers of ten,
/// in all the kernels: else a few sales in a row would be taken for a new level.
const NOISY_POWERS: f64 = 3.0;

/// The share of the kernels that have nothing of a given period.
const SHARE_WITHOUT_PERIOD: f64 = 0.15;

/// The units of time over which the slope of a quick and of a slow bend fades.
const BEND_SPANS: [f64; 2] = [1.0, 10.0];

/// The units of time that a ripple lasts, unless that is less than a step.
const RIPPLE_SPAN: f64 = 0.3;

/// A cycle in which each month of a year is free, and one of two or three harmonics.
const SMOOTHNESSES: [f64; 2] = [0.1, 1.0];

/// The periods after which a drifting cycle has lost its pattern.
const DRIFT_PERIODS: f64 = 40.0;

/// A bandwidth of this many units or periods is far longer than any fitted series.
const ENDLESS: f64 = 1e4;

/// A shape along the time, before it is weighted.
struct Part {
    term: WeightedTerm,
    prior: Prior,
    /// Which of the periods it has, if any.
    period: Option<usize>,
}

fn parts(steps: &Steps) -> Vec<Part> {
    let kernel =
        |kernel, span: f64| Factor::on_axes(kernel, &[(0, Curve::Line, span * steps.length)], 1);
    let unit = steps.unit;
    let line = Shape::Trend(Trend {
        center: vec![0.0],
        sigma: vec![unit * steps.length],
    });

    let mut parts = Vec::new();
    let mut add = |prior, period, weight, factors| {
        parts.push(Part {
            term: WeightedTerm { weight, factors },
            prior,
            period,
        })
    };

    // Each weight here gives a walk, a slope or a drift the variance one over its own unit.
    let walk = kernel(Kernel::Matern12, ENDLESS * unit);
    add(WALK, None, 0.5 * ENDLESS, vec![walk]);
    add(LINE, None, 1.0, vec![Factor::new(line)]);
    for span in BEND_SPANS {
        let bend = kernel(Kernel::Matern32, 3f64.sqrt() * span * unit);
        add(BEND, None, span * span, vec![bend]);
    }
    let ripple = kernel(Kernel::Matern12, (RIPPLE_SPAN * unit).max(1.0));
    add(RIPPLE, None, 1.0, vec![ripple]);

    for (index, &period) in steps.periods.iter().enumerate() {
        for smoothness in SMOOTHNESSES {
            let length = period * steps.length;
            let cycle = Cycle::new(0, length, smoothness, vec![ENDLESS * length]);
            let cycle = Factor::new(Shape::Cycle(cycle));
            let drift = kernel(Kernel::Matern12, DRIFT_PERIODS * period);
            add(CYCLE, Some(index), 1.0, vec![cycle.clone()]);
            add(DRIFT, Some(index), 0.5 * DRIFT_PERIODS, vec![cycle, drift]);
        }
    }
    parts
}

#[derive(Clone)]
pub struct KernelSet {
    /// The length of a step, in the units of the time.
    pub step: f64,
    /// The factors of each shape, on a table whose only column is the time.
    pub shapes: Vec<Vec<Factor>>,
    /// A row for each kernel: the variance of its noise, and then the weight of each shape.
    pub weights: Matrix,
}

impl KernelSet {
    /// The set for series with these `steps`, of which there is just one if it `is_alone`.
    /// A target under a likelihood `is_noisy`.
    pub fn new(steps: &Steps, is_alone: bool, is_noisy: bool) -> Self {
        let parts = parts(steps);
        let is_steadied = is_alone || steps.are_fine();
        let weights = Matrix::from_shape_fn((KERNELS, 1 + parts.len()), |(kernel, column)| {
            let uniform =
                |axis: usize| f64::from(sobol_burley::sample(kernel as u32, axis as u32, 0));
            let draw = |prior: Prior| {
                let (least, greatest) = prior.range;
                let level = (uniform(column) - prior.share_without) / (1.0 - prior.share_without);
                if level < 0.0 {
                    return 0.0;
                }
                10f64.powf(least + level * (greatest - least))
            };

            let Some(part) = column.checked_sub(1).map(|index| &parts[index]) else {
                return draw(NOISE);
            };
            let further = 1 + parts.len();
            let is_without = |period: usize| uniform(further + period) < SHARE_WITHOUT_PERIOD;
            if part.period.is_some_and(is_without) {
                return 0.0;
            }

            // It is zero in all but a share of the kernels, and there runs up to one.
            let extreme = |axis: usize, share: f64| {
                (1.0 - uniform(further + steps.periods.len() + axis) / share).max(0.0)
            };
            let powers = match part.term.factors.last().map(|factor| &factor.shape) {
                _ if is_noisy => -NOISY_POWERS * extreme(1, 1.0),
                Some(Shape::Trend(_)) => STEEP_POWERS * extreme(0, SHARE_STEEP),
                Some(Shape::Kernel(_)) if is_steadied => -STEADY_POWERS * extreme(1, SHARE_STEADY),
                _ => 0.0,
            };
            part.term.weight * draw(part.prior) * 10f64.powf(powers)
        });
        Self {
            step: steps.length,
            shapes: parts.into_iter().map(|part| part.term.factors).collect(),
            weights,
        }
    }

    /// The variance of a kernel's noise.
    pub fn noise(&self, kernel: usize) -> f64 {
        self.weights[[kernel, 0]]
    }

    /// The terms of a kernel, along this `column` of a table of this `width`. A line is measured
    /// from the `center`.
    pub fn terms(&self, kernel: usize, column: usize, width: usize, center: f64) -> Covariance {
        let moved = |factor: &Factor| {
            let mut shape = factor.shape.clone();
            match &mut shape {
                Shape::Cycle(cycle) => cycle.column = column,
                Shape::Trend(trend) => trend.center = vec![center],
                Shape::Kernel(_) | Shape::Same => {}
            }
            let columns = Columns::lines([column], width);
            Factor { columns, shape }
        };
        let weights = self.weights.row(kernel).into_iter().skip(1);
        let terms = weights
            .zip(&self.shapes)
            .map(|(&weight, factors)| WeightedTerm {
                weight,
                factors: factors.iter().map(moved).collect(),
            });
        Covariance::sum(terms.filter(|term| term.weight > 0.0).collect())
    }

    /// γ over each of some `spans` of steps: a row for the noise, and one for each shape.
    fn semivariances(&self, spans: &[f64]) -> Matrix {
        let x = dense::matrix(spans.iter().map(|span| span * self.step).collect(), 1);
        let origin = Matrix::zeros((1, 1));

        let mut all = Matrix::zeros((1 + self.shapes.len(), spans.len()));
        let mut rows = all.rows_mut().into_iter();
        for mut noise in rows.by_ref().take(1) {
            noise.assign(&aview1(spans).mapv(|span| f64::from(span != 0.0)));
        }
        for (mut row, factors) in rows.zip(&self.shapes) {
            let shape = Covariance::sum(vec![WeightedTerm {
                weight: 1.0,
                factors: factors.clone(),
            }]);
            let between = KernelCenters::new(&shape, x.view()).against(origin.view());
            let variances = shape.variances(x.view()) + shape.variances(origin.view())[0];
            row.assign(&(0.5 * variances - between.row(0)));
        }
        all
    }

    /// The same between each of some lags and each of some `others`, which run fastest.
    fn semivariances_between(&self, lags: &[f64], others: &[f64]) -> Matrix {
        let spans = lags
            .iter()
            .flat_map(|a| others.iter().map(move |b| (a - b).abs()));
        let spans = Vec::from_iter(spans);

        // Whole steps have few spans between them, each many times over.
        let longest = spans.iter().copied().fold(0.0, f64::max);
        if longest >= spans.len() as f64 || spans.iter().any(|span| span.fract() != 0.0) {
            return self.semivariances(&spans);
        }
        let distinct = Vec::from_iter((0..=longest as usize).map(|span| span as f64));
        by_shape(&self.semivariances(&distinct), spans.len(), |own, pair| {
            own[spans[pair] as usize]
        })
    }

    /// A kernel's sum of some values that have a row for the noise and for each shape.
    fn weighted(&self, kernel: usize, by_shape: &Matrix) -> Matrix {
        let weights = self.weights.row(kernel).insert_axis(Axis(0));
        dense::product(weights, by_shape.view())
    }
}

/// A matrix with the same rows as `source`, whose entries are each a function of their row there.
fn by_shape(source: &Matrix, columns: usize, entry: impl Fn(&[f64], usize) -> f64) -> Matrix {
    let mut entries = Vec::with_capacity(source.nrows() * columns);
    for own in dense::rows(source) {
        entries.extend((0..columns).map(|column| entry(own, column)));
    }
    dense::matrix(entries, columns)
}

/// The covariances among the differences of a series, under any kernel of a set. Difference i is
/// value i less value i + 1, counted back from the latest.
pub struct Differences<'a> {
    kernels: &'a KernelSet,
    count: usize,
    /// For each shape, the whole matrix or, on even steps, just its first row.
    by_shape: Matrix,
}

impl<'a> Differences<'a> {
    /// For values at these rising `lags`, of which there are at least two.
    pub fn new(kernels: &'a KernelSet, lags: &[f64]) -> Self {
        let values = lags.len();
        let count = values - 1;
        let is_even = lags
            .iter()
            .zip(0..)
            .all(|(&lag, step)| lag == f64::from(step));
        let rows = if is_even { 1 } else { count };

        let semivariances = kernels.semivariances_between(&lags[..=rows], lags);
        let by_shape = by_shape(&semivariances, rows * count, |own, entry| {
            let at = entry / count * values + entry % count;
            own[at + 1] + own[at + values] - own[at] - own[at + values + 1]
        });
        Self {
            kernels,
            count,
            by_shape,
        }
    }

    fn is_toeplitz(&self) -> bool {
        self.by_shape.ncols() == self.count
    }

    pub fn matrix(&self, kernel: usize) -> Matrix {
        let entries = self.kernels.weighted(kernel, &self.by_shape);
        if self.is_toeplitz() {
            let side = self.count;
            return Matrix::from_shape_fn((side, side), |(i, j)| entries[[0, i.abs_diff(j)]]);
        }
        dense::matrix(entries.into_raw_vec_and_offset().0, self.count)
    }

    /// The factor of that matrix, unless rounding leaves it none.
    pub fn factor(&self, kernel: usize) -> Option<Cholesky> {
        if self.is_toeplitz() {
            let row = self.kernels.weighted(kernel, &self.by_shape);
            return Cholesky::of_toeplitz(dense::entries(&row));
        }
        Cholesky::new(self.matrix(kernel), 0.0).ok()
    }
}

/// The same for the change from the latest value to a new observation, at each of some lags.
pub struct Changes<'a> {
    kernels: &'a KernelSet,
    differences: usize,
    variances: Matrix,
    covariances: Matrix,
}

impl<'a> Changes<'a> {
    /// The shapes that are `left_out` have no part in the new observations.
    pub fn new(kernels: &'a KernelSet, lags: &[f64], new_lags: &[f64], left_out: &[usize]) -> Self {
        let values = lags.len();
        let differences = values - 1;
        let of_latest = kernels.semivariances(lags);
        let mut of_new = kernels.semivariances_between(new_lags, lags);
        // A new observation has noise of its own, even at a time that was fitted.
        of_new.row_mut(0).fill(1.0);
        for shape in left_out {
            of_new.row_mut(1 + shape).fill(0.0);
        }

        let shape = (of_new.nrows(), new_lags.len() * differences);
        let covariances = Matrix::from_shape_fn(shape, |(shape, entry)| {
            let difference = entry % differences;
            let at = entry / differences * values + difference;
            let of_latest = of_latest[[shape, difference + 1]] - of_latest[[shape, difference]];
            of_new[[shape, at + 1]] - of_new[[shape, at]] - of_latest
        });
        Self {
            kernels,
            differences,
            variances: by_shape(&of_new, new_lags.len(), |own, new| 2.0 * own[new * values]),
            covariances,
        }
    }

    pub fn variances(&self, kernel: usize) -> Vec<f64> {
        let variances = self.kernels.weighted(kernel, &self.variances);
        variances.into_raw_vec_and_offset().0
    }

    /// For any kernel, the covariances among the changes to the same `new_lags`, without the noise
    /// of the new observations.
    pub fn among(&self, new_lags: &[f64]) -> impl Fn(usize) -> Matrix {
        let count = new_lags.len();
        let mut between = self.kernels.semivariances_between(new_lags, new_lags);
        between.row_mut(0).fill(1.0);

        move |kernel| {
            let variances = self.variances(kernel);
            let between = self.kernels.weighted(kernel, &between);
            Matrix::from_shape_fn((count, count), |(a, b)| {
                0.5 * (variances[a] + variances[b]) - between[[0, a * count + b]]
            })
        }
    }

    /// A row for each change, with its covariance with each difference.
    pub fn covariances(&self, kernel: usize) -> Matrix {
        let entries = self.kernels.weighted(kernel, &self.covariances);
        dense::matrix(entries.into_raw_vec_and_offset().0, self.differences)
    }
}
