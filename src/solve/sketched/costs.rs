//! What each way of solving is expected to cost. The unit is the time of one flop in a large matrix
//! product.

use super::guide::Size;
use super::passes::Passes;
use super::stopping::{SKETCH_MARGIN, TOLERANCE};
use crate::features::Accumulator;
use crate::numeric::pairwise::ROWS;
use crate::solve::dual::real_rows;
use crate::solve::options::Solver;
use crate::solve::problem::Ridge;

/// Bounds the wait when conjugate gradients were asked for by name, and so cannot give way to the
/// direct solver.
const MOST_PASSES: usize = 300;

/// A direct solve that costs no more than this is quick anyway, so it is kept for its full
/// accuracy.
const SMALL_COST: f64 = 1e10;
/// Iterating must promise to be this many times as fast, since its cost is only an estimate.
const LEAST_SPEEDUP: f64 = 1.2;
/// The cost of one frequency or landmark at one row, for each input and for its sine and cosine or
/// kernel value.
const COST_PER_INPUT: f64 = 2.5;
const COST_PER_FUNCTION: f64 = 40.0;
/// The cost of a basis value's part in a product with G. That is four flops, but thin products run
/// below full speed.
const COST_PER_PRODUCT_ENTRY: f64 = 10.0;
/// A SIMD vector holds twice as many numbers of single precision.
const SINGLE_PRECISION_COST: f64 = 0.5;

/// The sizes of guide to consider, in rows for each column. A larger one costs more and saves
/// passes.
const ROWS_PER_COLUMN: [f64; 9] = [4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0];
/// A guide of this many rows is cheap, so narrow features get no smaller one.
const FEWEST_GUIDE_ROWS: f64 = 2000.0;
/// A sample guides about as well as a sketch of this share of its size. The figure was fitted to
/// measurements.
const SAMPLE_EFFICIENCY: f64 = 0.6;

pub struct Costs {
    /// Summing G over all rows.
    direct: f64,
    /// One product with G.
    pass: f64,
    /// The best way to iterate.
    pub iterative: IterativeCost,
}

pub struct IterativeCost {
    pub size: Size,
    pub iterations: f64,
    total: f64,
}

/// The costs of the parts of a solve.
struct Parts {
    rows: f64,
    width: f64,
    reading_row: f64,
    /// Reading a row, making its features and adding them to a Gram matrix.
    summing_row: f64,
    pass: f64,
    /// Adding one of a sketch's sums to its Gram matrix.
    summing_sketch_row: f64,
}

impl Parts {
    fn of(passes: Passes, ridge: &Ridge) -> Self {
        let Passes { features, rows, .. } = passes;
        let summary = rows.summary();
        let n = rows.len() as f64;
        let width = features.width() as f64;
        let vectors = real_rows(features, summary.targets.len()) as f64;

        let one_function = COST_PER_INPUT * summary.inputs.len() as f64 + COST_PER_FUNCTION;
        let making_row = features.s() as f64 * one_function;
        let multiplying_row = COST_PER_PRODUCT_ENTRY * vectors * features.basis_width() as f64;
        let mut passing_row = making_row + multiplying_row;
        if passes.f32_waves.is_some() {
            passing_row *= SINGLE_PRECISION_COST;
        }
        let mut summing_sketch_row = width * width;
        if Accumulator::is_single_enough(summary.weight, ridge.lambda) {
            summing_sketch_row *= SINGLE_PRECISION_COST;
        }

        Self {
            rows: n,
            width,
            reading_row: rows.reading_cost(),
            summing_row: width * width + making_row + rows.reading_cost(),
            pass: n * (passing_row + rows.reading_cost()),
            summing_sketch_row,
        }
    }

    fn guide_rows(&self, rows_per_column: f64) -> f64 {
        let wanted = (rows_per_column * self.width).max(FEWEST_GUIDE_ROWS);
        wanted.min(self.rows)
    }

    fn with_sketch(&self, rows_per_column: f64) -> IterativeCost {
        // Features are made for a group of rows at a time, so a sum takes whole groups.
        let mut fold = (self.rows / self.guide_rows(rows_per_column)) as usize;
        if fold > ROWS {
            fold -= fold % ROWS;
        }
        let sums = self.rows / fold as f64;

        // The start, each iteration and the last step, which needs no pass, all gain this factor.
        let gain = (sums / self.width).max(rows_per_column);
        let steps = (SKETCH_MARGIN / (TOLERANCE * TOLERANCE)).ln() / gain.ln();
        let iterations = (steps.ceil() - 2.0).max(2.0);
        // Before the iterations, one pass makes the sketch and one finds the right side.
        let passes = iterations + 2.0;
        IterativeCost {
            size: Size::Sketch { fold },
            iterations,
            total: sums * self.summing_sketch_row + passes * self.pass,
        }
    }

    fn with_sample(&self, rows_per_column: f64) -> IterativeCost {
        let sample = self.guide_rows(rows_per_column);
        // The bound on the squared error is too high by the ratio of all rows to the sample's.
        let reduction = self.rows / sample / (TOLERANCE * TOLERANCE);
        let iterations = reduction.ln() / (SAMPLE_EFFICIENCY * rows_per_column).ln();
        // Before the iterations, one reading draws the sample and one pass finds the right side.
        let passes = iterations + 1.0;
        IterativeCost {
            size: Size::Sample {
                rows: sample as usize,
            },
            iterations,
            total: sample * self.summing_row + passes * self.pass + self.rows * self.reading_row,
        }
    }
}

impl Costs {
    pub fn of(passes: Passes, ridge: &Ridge) -> Self {
        let parts = Parts::of(passes, ridge);
        let with_guide = |rows_per_column| {
            if ridge.is_as_version_1 {
                parts.with_sample(rows_per_column)
            } else {
                parts.with_sketch(rows_per_column)
            }
        };
        let iterative = ROWS_PER_COLUMN
            .into_iter()
            .map(with_guide)
            .min_by(|a, b| a.total.total_cmp(&b.total))
            .expect("there are sizes to consider");

        Self {
            direct: parts.rows * parts.summing_row,
            pass: parts.pass,
            iterative,
        }
    }

    /// The iterations to allow, or nothing if the direct solver is to be used.
    pub fn most_iterations(&self, solver: Solver) -> Option<usize> {
        match solver {
            Solver::Auto => {
                let is_large = self.direct > SMALL_COST;
                let is_faster = LEAST_SPEEDUP * self.iterative.total < self.direct;
                (is_large && is_faster).then_some((self.direct / self.pass) as usize)
            }
            Solver::Direct => None,
            Solver::Cg | Solver::Multipole | Solver::Neighbors => Some(MOST_PASSES),
        }
    }
}
