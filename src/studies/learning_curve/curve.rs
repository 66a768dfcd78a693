//! Measures one theorem's learning curves: at each n it scales λ and s, and fits every method in
//! every trial.

use super::learner::Learner;
use super::population::Population;
use super::theorem::{Stage, Theorem};
use crate::error::Result;
use crate::features::Method;
use crate::model::{MOST_S, Settings};
use crate::numeric::progress;
use crate::numeric::statistics::{Slope, Spread};
use crate::observer::Observer;
use crate::studies::analysis::dimension::dimension_bounds;
use crate::studies::variant::Variant;
use crate::text::significant;

/// Bounds on the dimension that differ by more than this factor would show in the growth of s.
const WIDE_BRACKET: f64 = 1.1;

/// What all the curves of a run share.
pub struct Plan<'a> {
    pub learner: Learner,
    /// The kernel's rank, if that is finite.
    pub rank: Option<usize>,
    /// The s of every method at the first size.
    pub first_s: usize,
    /// The numbers of rows. There is at least one, and none is repeated.
    pub sizes: Vec<usize>,
    pub methods: Vec<Variant>,
    pub trials: usize,
    pub observer: &'a dyn Observer,
}

/// The excess risk of one method at one size, over the trials.
pub struct Point {
    pub method: String,
    pub stage: Stage,
    /// The exact method has none.
    pub s: Option<usize>,
    pub excess_risk: Spread,
}

/// The curves of all methods under one theorem.
pub struct Curves {
    pub theorem: Theorem,
    /// By size, and within a size by method.
    pub points: Vec<Point>,
}

impl Curves {
    pub fn of(&self, method: &str) -> impl Iterator<Item = &Point> {
        self.points
            .iter()
            .filter(move |point| point.method == method)
    }

    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.of(&self.points[0].method).map(|point| point.stage.n)
    }

    /// A method's median excess risk against n.
    pub fn medians(&self, method: &str) -> impl Iterator<Item = (f64, f64)> {
        self.of(method)
            .map(|point| (point.stage.n as f64, point.excess_risk.median))
    }

    /// The exponent of n in a method's median excess risk, if there are enough sizes to tell.
    pub fn slope(&self, method: &str) -> Option<Slope> {
        Slope::log_log(self.medians(method))
    }
}

impl Plan<'_> {
    pub fn measure(&self, theorem: Theorem, population: &Population) -> Result<Curves> {
        let stages: Vec<Stage> = self
            .sizes
            .iter()
            .map(|&n| self.stage(theorem, population, n))
            .collect::<Result<_>>()?;

        let mut points = Vec::new();
        for &stage in &stages {
            let label = format!("{}, n = {}", theorem.title(), stage.n);
            for variant in &self.methods {
                let method = variant.method();
                let s = self.scaled_s(method, stages[0], stage);
                let settings = Settings {
                    lambda: stage.lambda,
                    loss: theorem.loss(),
                    ..variant.settings.with_method(method, Some(s))
                };

                let risks = progress::each(&label, 0..self.trials, |trial| {
                    self.excess_risk(&settings, population, stage.n, trial)
                })
                .map_err(|error| variant.named(error))?;
                points.push(Point {
                    method: variant.name().to_owned(),
                    stage,
                    s: (method != Method::Exact).then_some(s),
                    excess_risk: Spread::of(risks),
                });
            }
        }
        Ok(Curves { theorem, points })
    }

    /// The excess risk of one trial on n rows.
    fn excess_risk(
        &self,
        settings: &Settings,
        population: &Population,
        n: usize,
        trial: usize,
    ) -> Result<f64> {
        let rows = population.rows(n, trial)?;
        let points = &population.points;
        let scores = self
            .learner
            .scores(settings, &rows, trial, points, self.observer)?;
        Ok(population.excess_risk(&scores))
    }

    /// λ at n rows, and the statistical dimension that it gives on the rows of the first trial.
    fn stage(&self, theorem: Theorem, population: &Population, n: usize) -> Result<Stage> {
        let base = &self.learner.settings;
        let first_n = self.sizes[0];
        let lambda = base.lambda * theorem.lambda_order(n) / theorem.lambda_order(first_n);
        let settings = Settings {
            lambda,
            ..base.clone()
        };

        let rows = population.rows(n, 0)?;
        let (low, mut high) = dimension_bounds(settings.context(&rows), settings.seed)?;
        if let Some(rank) = self.rank {
            high = high.min(rank as f64);
        }
        if high > WIDE_BRACKET * low {
            self.observer.warn(&format!(
                "at n = {n} the statistical dimension is only known to lie between {} and {}, and \
                 s follows the upper end. A larger --lambda narrows that",
                significant(low, 3),
                significant(high, 3)
            ));
        }

        Ok(Stage {
            n,
            lambda,
            dimension: high,
        })
    }

    /// The first s, grown in proportion to the number that the theorems ask for.
    fn scaled_s(&self, method: Method, first: Stage, stage: Stage) -> usize {
        let growth = stage.features_needed(method) / first.features_needed(method);
        let s = (self.first_s as f64 * growth).round() as usize;
        s.clamp(1, MOST_S)
    }
}
