//! What each way of solving is expected to cost. The unit is the time of one flop in a large matrix
//! product.

use super::passes::Passes;
use super::stopping::{FEWEST_STEADY_STEPS, SKETCH_MARGIN, TOLERANCE};
use crate::features::{Accumulator, PRODUCT_ENTRY_COST, function_cost};
use crate::numeric::pairwise::ROWS;
use crate::solve::dual::real_rows;
use crate::solve::problem::Ridge;

/// A direct solve that costs no more than this is quick anyway, so it is kept for its full
/// accuracy.
const SMALL_COST: f64 = 1e10;
/// Iterating must promise to be this many times as fast, since its cost is only an estimate.
const LEAST_SPEEDUP: f64 = 1.2;
/// A SIMD vector holds twice as many numbers of single precision.
const SINGLE_PRECISION_COST: f64 = 0.5;

/// The sizes of sketch to consider, in its rows for each column of features. A larger one costs
/// more and saves passes.
const ROWS_PER_COLUMN: [f64; 9] = [4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0];
/// A sketch of this many rows is cheap, so narrow features get no smaller one.
const FEWEST_GUIDE_ROWS: f64 = 2000.0;

/// Before the iterations, one pass makes the sketch and one finds the right side.
const PASSES_TO_START: f64 = 2.0;
/// The sketch's own solution is the first step, and the last step is taken without a pass to check
/// it.
const STEPS_WITHOUT_PASS: f64 = 2.0;

pub struct Costs {
    /// Summing G over all rows.
    direct: f64,
    /// One product with G.
    pass: f64,
    /// The best way to iterate.
    pub iterative: IterativeCost,
}

pub struct IterativeCost {
    /// How many rows of data are added up into each row of the sketch.
    pub fold: usize,
    pub iterations: f64,
    total: f64,
}

/// The costs of the parts of a solve.
struct Parts {
    rows: f64,
    width: f64,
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

        let one_function = function_cost(summary.inputs.len());
        let making_row = features.s() as f64 * one_function;
        let multiplying_row = PRODUCT_ENTRY_COST * vectors * features.basis_width() as f64;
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

        // Each step divides the squared error by this.
        let gain = (sums / self.width).max(rows_per_column);
        let steps = (SKETCH_MARGIN / (TOLERANCE * TOLERANCE)).ln() / gain.ln();
        let iterations = (steps.ceil() - STEPS_WITHOUT_PASS).max(FEWEST_STEADY_STEPS as f64);
        let passes = iterations + PASSES_TO_START;
        IterativeCost {
            fold,
            iterations,
            total: sums * self.summing_sketch_row + passes * self.pass,
        }
    }
}

impl Costs {
    pub fn of(passes: Passes, ridge: &Ridge) -> Self {
        let parts = Parts::of(passes, ridge);
        let iterative = ROWS_PER_COLUMN
            .into_iter()
            .map(|rows_per_column| parts.with_sketch(rows_per_column))
            .min_by(|a, b| a.total.total_cmp(&b.total))
            .expect("there are sizes to consider");

        Self {
            direct: parts.rows * parts.summing_row,
            pass: parts.pass,
            iterative,
        }
    }

    /// Whether iterating is expected to be clearly faster than a direct solve.
    pub fn favor_iterating(&self) -> bool {
        self.direct > SMALL_COST && LEAST_SPEEDUP * self.iterative.total < self.direct
    }

    /// The iterations that cost as much as a direct solve.
    pub fn break_even_iterations(&self) -> usize {
        (self.direct / self.pass) as usize
    }
}
