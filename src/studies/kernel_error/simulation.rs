//! The study's settings, and its trials. A width is a number D of real columns.

use crate::config::Config;
use crate::data::Dataset;
use crate::error::{Result, refuse};
use crate::features::{Context, Embedding, Features, Method, Options, PreparedMethod};
use crate::kernel::Covariance;
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, memory, progress};
use crate::studies::analysis::kernel_error::{Errors, Line};
use crate::text::name_of;

/// The two embeddings that Sutherland and Schneider compare.
pub const EMBEDDINGS: [Embedding; 2] = [Embedding::Pair, Embedding::Phase];

/// The lower part of the paper's range, which goes on to 10,000. The time of a trial grows with its
/// width.
const DEFAULT_WIDTHS: [usize; 5] = [50, 100, 200, 500, 1000];

/// The paper's Figures 4 and 5 are on [−3, 3].
const DEFAULT_REACH: f64 = 3.0;

/// As many points as the paper has.
const DEFAULT_POINTS: usize = 1000;

/// The paper runs 1,000 trials. Fewer take less time, for standard errors that are 1.6 times as
/// large.
const DEFAULT_TRIALS: usize = 400;

/// The widths of the paper's Figure 3, which have trials of their own on a longer line.
pub const RADIUS_WIDTHS: [usize; 4] = [50, 100, 500, 1000];

/// The numbers that a width keeps for each trial and point: one and a half for each of the two
/// embeddings.
const VALUES_PER_POINT: f64 = 3.0;

/// Classical features of exactly `columns` real columns, independent for each embedding, width and
/// trial.
pub fn draw(
    covariance: &Covariance,
    embedding: Embedding,
    columns: usize,
    seed: u64,
    trial: usize,
) -> Result<Features> {
    if !columns.is_multiple_of(2) {
        refuse!("--columns must be even, since the pair embedding has two for each frequency.");
    }

    // Classical frequencies depend on neither the rows nor λ. One row of zeros puts the waves'
    // origin at zero.
    let rows = Dataset::unlabelled(Matrix::zeros((1, covariance.dimension())));
    let options = Options {
        embedding,
        ..Options::default()
    };
    let context = Context {
        rows: &rows,
        covariance,
        lambda: 1.0,
        options: &options,
    };

    let frequencies = columns / embedding.columns_per_frequency();
    let rng = &mut stream(seed, &format!("{} {columns}", name_of(embedding)), trial);
    PreparedMethod::new(Method::Classical, context)?.features(Some(frequencies), rng)
}

/// The trials of one embedding at one width.
pub struct Sample {
    pub embedding: Embedding,
    pub columns: usize,
    trials: Vec<Errors>,
}

impl Sample {
    /// The mean of a measure over the trials.
    pub fn mean(&self, measure: impl Fn(&Errors) -> f64) -> f64 {
        mean(self.trials.iter().map(measure))
    }

    /// The share of the trials that meet a condition.
    pub fn share(&self, condition: impl Fn(&Errors) -> bool) -> f64 {
        let meeting = self.trials.iter().filter(|errors| condition(errors));
        meeting.count() as f64 / self.trials.len() as f64
    }
}

pub struct Study {
    /// The kernel, on one input.
    pub covariance: Covariance,
    /// The domain is [−reach, reach].
    pub reach: f64,
    pub points: usize,
    /// In rising order, without repeats.
    pub widths: Vec<usize>,
    pub trials: usize,
    pub seed: u64,
}

impl Study {
    /// Fails if the errors of all the trials would not fit in memory.
    pub fn new(config: &Config) -> Result<Self> {
        let options = &config.kernel_error;
        let mut widths = if options.columns.is_empty() {
            DEFAULT_WIDTHS.to_vec()
        } else {
            options.columns.clone()
        };
        widths.sort_unstable();
        widths.dedup();

        let study = Self {
            covariance: config.plain_covariance()?,
            reach: options.reach.unwrap_or(DEFAULT_REACH),
            points: options.points.unwrap_or(DEFAULT_POINTS),
            widths,
            trials: config.trials(DEFAULT_TRIALS)?,
            seed: config.seed(),
        };

        let kept_widths = study.widths.len() + RADIUS_WIDTHS.len();
        memory::require(
            VALUES_PER_POINT * (study.points * study.trials * kept_widths) as f64,
            "the errors of every trial",
            "Lower --trials or --points.",
        )?;
        Ok(study)
    }

    pub fn diameter(&self) -> f64 {
        2.0 * self.reach
    }

    /// The study's number of points, on [−reach, reach].
    pub fn line(&self, reach: f64) -> Line {
        Line::new(&self.covariance, reach, self.points)
    }

    /// The width nearest to `wanted` among those studied.
    pub fn nearest_width(&self, wanted: usize) -> usize {
        self.widths
            .iter()
            .copied()
            .min_by_key(|columns| columns.abs_diff(wanted))
            .unwrap_or(wanted)
    }

    pub fn features(&self, embedding: Embedding, columns: usize, trial: usize) -> Result<Features> {
        draw(&self.covariance, embedding, columns, self.seed, trial)
    }

    /// A sample for each embedding and width, in that order.
    pub fn simulate(&self, line: &Line, widths: &[usize]) -> Result<Vec<Sample>> {
        let mut samples = Vec::new();
        for embedding in EMBEDDINGS {
            for &columns in widths {
                samples.push(self.sample(line, embedding, columns)?);
            }
        }
        Ok(samples)
    }

    fn sample(&self, line: &Line, embedding: Embedding, columns: usize) -> Result<Sample> {
        let label = format!("{}, D = {columns}", name_of(embedding));
        let trials = progress::each(&label, 0..self.trials, |trial| -> Result<Errors> {
            let features = self.features(embedding, columns, trial)?;
            let waves = features.waves().expect("classical features are waves");
            Ok(line.errors(waves))
        })?;

        Ok(Sample {
            embedding,
            columns,
            trials,
        })
    }
}
