//! The kernel of a learning curve, and the fits that are made with it.

use super::population::formula_grid;
use crate::data::Dataset;
use crate::data::schema::Schema;
use crate::data::synthetic::Synthetic;
use crate::error::Result;
use crate::features::{Features, Method, PreparedMethod};
use crate::model::{Model, Settings};
use crate::numeric::Matrix;
use crate::observer::Observer;

use crate::solve::classify::Classifier;
use crate::studies::analysis::finite_rank::FourierSeries;

/// The points at which the formula is fitted to give a function of the kernel's space. They are a
/// square, to make a grid for two inputs, and more than the largest `--rank`, so that no two
/// harmonics agree on all of them.
const MEMBER_POINTS: usize = 256;

/// The λ of that fit. Any value gives a function of the space: a smaller one follows the formula
/// more closely, and a larger one keeps down the function's norm, which is in the theorems'
/// constants.
const MEMBER_LAMBDA: f64 = 0.01;

/// The classifiers' tolerance at every size. They would by default stop earlier on many rows, where
/// the error that this leaves in a hinge fit's objective may exceed the excess risk to be measured.
const CLASSIFIER_TOLERANCE: f64 = 1e-11;

/// A kernel with the options of the methods, ready to be fitted with any loss, λ, method and s.
pub struct Learner {
    /// Its λ is that of the first size.
    pub settings: Settings,
    /// The kernel of `settings`, if that has finite rank.
    series: Option<FourierSeries>,
}

impl Learner {
    /// With a `rank`, the kernel is replaced by its Fourier series on the interval of `synthetic`.
    pub fn new(mut settings: Settings, synthetic: &Synthetic, rank: Option<usize>) -> Result<Self> {
        let mut series = None;
        if let Some(rank) = rank {
            let cut = FourierSeries::new(&settings.covariance, 2.0 * synthetic.reach, rank)?;
            settings.covariance = cut.covariance.clone();
            series = Some(cut);
        }
        Ok(Self { settings, series })
    }

    /// A function that resembles the formula and certainly lies in the kernel's space: the exact
    /// ridge fit to the formula's values on a grid. The formula itself need not lie there.
    pub fn member_like(&self, synthetic: &Synthetic) -> Result<Model> {
        let settings = Settings {
            lambda: MEMBER_LAMBDA,
            center: false,
            method: Method::Exact,
            ..self.settings.clone().direct_regression()
        };
        let grid = formula_grid(synthetic, MEMBER_POINTS)?;
        let features = self.features(&settings, &grid, 0)?;
        regression(&settings, features, &grid)
    }

    /// Draws the features of one trial, fits `rows`, and returns the fitted function at `points`,
    /// as a column.
    pub fn scores(
        &self,
        settings: &Settings,
        rows: &Dataset,
        trial: usize,
        points: &Matrix,
        observer: &dyn Observer,
    ) -> Result<Matrix> {
        let features = self.features(settings, rows, trial)?;
        if settings.loss.is_regression() {
            regression(settings, features, rows)?.scores(points.view())
        } else {
            classifier_scores(settings, &features, rows, points, observer)
        }
    }

    fn features(&self, settings: &Settings, rows: &Dataset, trial: usize) -> Result<Features> {
        let method = settings.method;
        if method != Method::Exact {
            let prepared = PreparedMethod::new(method, settings.context(rows))?;
            return prepared.draw(settings.s, settings.seed, trial);
        }

        // A kernel of finite rank needs no n × n matrix to be exact.
        match &self.series {
            Some(series) => Ok(series.exact_features()),
            None => settings.features(rows),
        }
    }
}

fn regression(settings: &Settings, features: Features, rows: &Dataset) -> Result<Model> {
    let schema = Schema::numbered(rows.x.ncols(), 1);
    settings.fit_features(features, rows, &schema)
}

/// Fits a classifier of two classes, and returns its score at each of the `points`.
fn classifier_scores(
    settings: &Settings,
    features: &Features,
    rows: &Dataset,
    points: &Matrix,
    observer: &dyn Observer,
) -> Result<Matrix> {
    let mut classifier = Classifier::new(features, rows, 2, settings.seed)?;
    classifier.tolerance = CLASSIFIER_TOLERANCE;

    let fit = classifier.fit(settings.loss, settings.lambda, settings.center, None)?;
    if !fit.converged {
        observer
            .warn("a classifier did not converge, so its excess risk may be off; raise --lambda");
    }

    let coefficients = features.unmix(fit.coefficients.view());
    Ok(features.evaluate(points.view(), coefficients.view()) + &fit.offsets)
}
