//! Parameters that have been checked, and whose kernel and λ are settled. `fitting` turns them into
//! a model.

use std::sync::Arc;

use super::bandwidths::listed_kernel;
use super::bars::Calibration;
use super::geometry::Geometry;
use super::likelihood::{Family, Likelihood};
use super::link::Link;
use super::members::Member;
use super::odds::Odds;
use super::params::Params;
use super::series::Parts;
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::features::{Basis, Context, Features, Method, Options, PreparedMethod};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::memory;
use crate::numeric::random;
use crate::solve::plan::{Bars, Request};
use crate::solve::{Loss, Ridge, Scaling, Solver, SolverOptions};
use crate::text::name_of;

/// The memory to ask for before an exact regression, in copies of the inputs. The gathered rows are
/// one, the kernel's centres hold three (as given, scaled and tiled), and the saved model is
/// another.
const EXACT_INPUT_COPIES: f64 = 5.0;
/// The amplitude behind a standard deviation is a ratio of two terms that both vanish with λ. So a
/// fit that keeps standard deviations takes this in place of zero, which is too little to change
/// anything else.
const LEAST_LAMBDA_WITH_STD: f64 = 1e-100;

/// All that a fit needs besides its rows. The fields mean what those of [`Params`] do.
#[derive(Clone, Debug)]
pub struct Settings {
    pub geometry: Option<Geometry>,
    pub covariance: Covariance,
    pub lambda: f64,
    pub link: Link,
    pub center: bool,
    pub method: Method,
    /// Without one, the method takes its own default size.
    pub s: Option<usize>,
    pub options: Options,
    pub solving: SolverOptions,
    pub loss: Loss,
    pub huber_threshold: Option<f64>,
    pub odds: Option<Odds>,
    pub likelihood: Option<Likelihood>,
    pub seed: u64,
    /// One for each target, or none.
    pub calibration: Vec<Calibration>,
    /// The other members, if it is an average.
    pub members: Vec<Member>,
    pub parts: Arc<Parts>,
    pub is_textbook: bool,
    /// Whether the fit is only tried by tuning, so that a few digits will do.
    pub is_trial: bool,
}

impl Settings {
    /// `params` with its kernel and λ filled in. The method may still be `auto`.
    pub fn new(params: &Params, covariance: Covariance, lambda: f64) -> Self {
        Self {
            covariance,
            lambda,
            link: params
                .link
                .or(Family::of(params.loss).map(Family::link))
                .unwrap_or_default(),
            center: params.center,
            method: params.method,
            s: params.s,
            options: params.options.clone(),
            solving: params.solving.clone(),
            loss: params.loss,
            huber_threshold: params.huber_threshold,
            odds: params.odds,
            likelihood: params.likelihood,
            geometry: params.geometry.clone(),
            seed: params.seed,
            calibration: params.calibration.clone(),
            members: params.members.clone(),
            parts: params.parts.clone(),
            is_textbook: params.is_textbook,
            is_trial: false,
        }
    }

    pub fn with_method(&self, method: Method, s: Option<usize>) -> Self {
        Self {
            method,
            s,
            ..self.clone()
        }
    }

    /// The same fit as tuning tries it: to a few digits, and without error bars.
    pub fn for_trial(&self) -> Self {
        let mut trial = self.clone();
        trial.is_trial = true;
        trial.solving.std = None;
        trial.calibration.clear();
        trial
    }

    /// The same problem as a plain regression, solved by factorisation.
    pub fn direct_regression(self) -> Self {
        Self {
            loss: Loss::Squared,
            solving: self.solving.without_factor(Solver::Direct),
            ..self
        }
    }

    /// The bandwidth of each input, or just one if they are all the same. The columns of a text
    /// input share theirs.
    pub fn sigma_by_input(&self, schema: &Schema) -> Vec<f64> {
        let sigma = listed_kernel(self.covariance.leading()).sigma;
        if sigma.iter().all(|&other| other == sigma[0]) {
            return vec![sigma[0]];
        }
        let spans = schema.spans();
        spans.iter().map(|span| sigma[span.start]).collect()
    }

    /// What a method needs to know in order to make features for `rows`.
    pub fn context<'a>(&'a self, rows: &'a dyn Rows) -> Context<'a> {
        Context {
            rows,
            covariance: &self.covariance,
            lambda: self.lambda,
            options: &self.options,
        }
    }

    /// The same with its bandwidths multiplied by a `factor`.
    pub fn widened(&self, factor: f64) -> Self {
        let mut terms = self.covariance.terms.clone();
        for own in terms.iter_mut().flat_map(|term| &mut term.factors) {
            own.widen(factor);
        }
        Self {
            covariance: Covariance::sum(terms),
            ..self.clone()
        }
    }

    /// The features of a plain fit to `rows`, which have been through any geometry.
    pub fn features(&self, rows: &dyn Rows) -> Result<Features> {
        // An exact regression is solved in the dual, on the kernel itself. An exact classifier
        // needs real features.
        if self.method == Method::Exact && self.loss.is_least_squares() {
            return self.kernel_at_every_row(rows);
        }
        let method = PreparedMethod::new(self.method, self.context(rows))?;
        method.features(
            self.s,
            &mut random::stream(self.seed, &name_of(self.method), 0),
        )
    }

    fn kernel_at_every_row(&self, rows: &dyn Rows) -> Result<Features> {
        memory::require(
            EXACT_INPUT_COPIES * rows.len() as f64 * self.covariance.dimension() as f64,
            "holding every row",
            "Use `method: nystrom`.",
        )?;
        let centers = KernelCenters::new(&self.covariance, rows.all()?.x.view());
        Ok(Features::unmixed(Basis::Kernels(centers)))
    }

    /// What the fit asks of its solver.
    pub fn request(&self) -> Request {
        let bars = if !self.solving.wants_std() {
            Bars::None
        } else if self.is_trial || !self.calibration.is_empty() {
            Bars::Calibrated
        } else {
            Bars::OfProcess
        };
        Request {
            solver: self.solving.solver(),
            is_exact: self.method == Method::Exact,
            bars,
            has_classes: !self.loss.is_regression(),
            is_trial: self.is_trial,
            is_textbook: self.is_textbook,
            has_zero_lambda: self.lambda == 0.0,
        }
    }

    /// The odds that a classifier by least squares is to have. Other fits have none.
    pub fn odds_in_use(&self) -> Option<Odds> {
        (self.loss == Loss::Brier).then(|| self.odds.unwrap_or(Odds::UNCALIBRATED))
    }

    /// The likelihood of its loss, if that has one. Unless it was tuned, it is guessed from the `rows`.
    pub fn likelihood_for(&self, rows: &dyn Rows) -> Option<Likelihood> {
        let guess = Likelihood::guess(self.loss, &rows.summary().targets[0])?;
        Some(self.likelihood.unwrap_or(guess))
    }

    /// Whether it minimises the deviance of a likelihood.
    pub fn fits_deviance(&self) -> bool {
        Family::of(self.loss).is_some() && !self.link.is_identity()
    }

    /// The regression to hand to a solver.
    pub fn ridge(&self, scaling: Scaling) -> Ridge {
        let lambda = if self.solving.wants_std() {
            self.lambda.max(LEAST_LAMBDA_WITH_STD)
        } else {
            self.lambda
        };
        Ridge {
            lambda,
            scaling,
            seed: self.seed,
        }
    }
}
