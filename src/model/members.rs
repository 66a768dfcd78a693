//! The members of an average beside its leading one, as tuning settles them and a record lists
//! them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::average::{Average, FixedSet};
use super::bars::Calibration;
use super::domain::Domain;
use super::fitted::Model;
use super::geometry::Geometry;
use super::likelihood::Likelihood;
use super::link::Link;
use super::odds::Odds;
use super::score;
use super::series::{Layout, Request, SeriesModel};
use super::settings::Settings;
use super::term::Term;
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::kernel::Covariance;
use crate::numeric::Matrix;
use crate::solve::{Loss, Solver, SolverOptions};

/// Weights that were written with all their digits add up to one within this.
const ROUNDING: f64 = 1e-9;

/// Only many series have more rows than this. They are scored on their ends, and scoring every row
/// would take longer than the fit.
const MOST_SCORED_ROWS: usize = 10_000;

/// A further member of an average. The leading member has the weight that these leave. `fit` writes
/// them, so that a run repeats.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Member {
    /// Its share of the average.
    #[schemars(range(min = 0, max = 1))]
    pub weight: f64,
    /// Whether it is the fixed set of kernels for short series, which takes only `link` besides.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub fixed_set: bool,
    /// Its terms, with nothing left open.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub term: Vec<Term>,
    /// Its λ.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    pub lambda: Option<f64>,
    /// Its link [default: identity, or for the fixed set both]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<Link>,
    /// How its exact regression is solved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solver: Option<Solver>,
    /// The warps of its inputs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geometry: Option<Geometry>,
    /// The calibration of its probabilities, if it is a classifier.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub odds: Option<Odds>,
    /// Its likelihood, if it fits counts, amounts or shares.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub likelihood: Option<Likelihood>,
    /// Its own error bars. Without any, it has those of the leading member.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub calibration: Vec<Calibration>,
}

impl Member {
    /// The exact fit with these `settings`.
    pub fn of(weight: f64, settings: &Settings, schema: &Schema) -> Self {
        Self {
            weight,
            fixed_set: false,
            term: Term::all_of(&settings.covariance, schema),
            lambda: Some(settings.lambda),
            link: Some(settings.link).filter(|link| !link.is_identity()),
            solver: settings.solving.solver,
            geometry: settings.geometry.clone(),
            odds: settings.odds,
            likelihood: settings.likelihood,
            calibration: settings.calibration.clone(),
        }
    }

    /// The fixed set, under one `link` or under both.
    pub fn fixed_set(weight: f64, link: Option<Link>) -> Self {
        Self {
            weight,
            fixed_set: true,
            link,
            ..Self::default()
        }
    }

    /// Whether it is the fixed set with all the weight.
    pub fn is_whole_fixed_set(&self) -> bool {
        self.fixed_set && self.weight >= 1.0
    }

    fn is_valid(&self, schema: &Schema) -> bool {
        if self.fixed_set {
            return schema.classes().is_empty() && schema.steps_through().is_some();
        }
        let is_given = |term: &Term| term.has_given_shape() && term.check(schema).is_ok();
        !self.term.is_empty()
            && self.term.iter().all(is_given)
            && self.lambda.is_some()
            && self.likelihood.is_none_or(|own| {
                own.is_valid() && own.family.takes_link(self.link.unwrap_or_default())
            })
            && self.geometry.as_ref().is_none_or(Geometry::is_valid)
            && Calibration::are_valid(&self.calibration, schema)
    }

    /// Refuses members that do not make an average for these columns.
    pub fn check_all(members: &[Self], schema: &Schema) -> Result<()> {
        let total: f64 = members.iter().map(|member| member.weight).sum();
        let sets = members.iter().filter(|member| member.fixed_set).count();
        if total > 1.0 + ROUNDING || sets > 1 || !members.iter().all(|own| own.is_valid(schema)) {
            refuse!(
                "\"members\" is for other columns or roles, or is damaged. Take it out of the config, \
                 with the kernel and lambda."
            );
        }
        Ok(())
    }

    /// Its settings, beside those of the `leader`.
    fn settings(&self, leader: &Settings, rows: &dyn Rows, schema: &Schema) -> Result<Settings> {
        let terms = self.term.iter().map(|own| own.resolve(rows, schema, false));
        let geometry = self.geometry.as_ref();
        let has_bars = leader.solving.wants_std() && !self.calibration.is_empty();
        Ok(Settings {
            geometry: geometry.map(|own| own.for_columns(schema.encoded_names())),
            covariance: Covariance::sum(terms.collect::<Result<_>>()?),
            lambda: self.lambda.unwrap_or(leader.lambda),
            link: self.link.unwrap_or_default(),
            solving: SolverOptions {
                solver: self.solver,
                std: Some(has_bars),
            },
            loss: match schema.classes() {
                [] => self.likelihood.map_or(Loss::Squared, |own| own.loss()),
                _ => Loss::Brier,
            },
            odds: self.odds,
            likelihood: self.likelihood,
            calibration: self.calibration.clone(),
            members: Vec::new(),
            ..leader.with_method(Method::Exact, None)
        })
    }
}

impl Settings {
    /// Whether the fixed set has all the weight. The covariance is then only that of its leading
    /// member, which each fit finds anew.
    pub fn is_fixed_set_alone(&self) -> bool {
        self.members.iter().any(Member::is_whole_fixed_set)
    }

    /// Takes over the leading member that the fixed set has found for a `model`, if it is alone.
    pub fn follow(&mut self, model: &Model) {
        if self.is_fixed_set_alone() {
            self.covariance.clone_from(&model.covariance);
            self.lambda = model.lambda;
            // A likelihood has its mean from least squares here, whatever the link of that one member.
            self.link = if self.likelihood.is_some() {
                Link::Identity
            } else {
                model.link
            };
        }
    }

    /// Fits the leading member and all the others.
    pub(super) fn fit_average(&self, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        let mut average = Average::default();
        for member in &self.members {
            if member.fixed_set {
                average.fixed_set = Some(self.fit_fixed_set(member, rows, schema)?);
                continue;
            }
            let mut model = member
                .settings(self, rows, schema)?
                .fit_alone(rows, schema)?;
            model.fast_sums = None;
            average.members.push((member.weight, model));
        }
        if !average.members.is_empty() {
            average.rows = rows.all()?.x;
        }

        let mut model = match &average.fixed_set {
            Some(set) if self.is_fixed_set_alone() => self.leader_of(set, rows, schema)?,
            Some(_) | None => self.fit_alone(rows, schema)?,
        };
        model.average = average;
        model.report.train = match self.is_trial || rows.len() > MOST_SCORED_ROWS {
            true => Vec::new(),
            false => score::score(&model, rows)?,
        };
        Ok(model)
    }

    fn fit_fixed_set(&self, member: &Member, rows: &dyn Rows, schema: &Schema) -> Result<FixedSet> {
        let Some(layout) = Layout::of(rows, schema)? else {
            refuse!(
                "an input with over 50 categories changes within a series, and the fixed set of \
                 kernels cannot take it. Leave it out of `inputs`."
            );
        };
        if let Some(link) = member.link {
            link.check(&rows.summary().targets, schema)?;
        }
        let request = Request {
            link: member.link,
            likelihood: self.likelihood_for(rows),
            parts: &self.parts,
            is_trial: self.is_trial,
        };
        let of_target = |target| SeriesModel::fit(rows, schema, &layout, target, request);
        Ok(FixedSet {
            weight: member.weight,
            has_bars: self.solving.wants_std(),
            targets: (0..schema.targets.len())
                .map(of_target)
                .collect::<Result<_>>()?,
        })
    }

    /// The leading member of a set, fitted to one series of the first target. It has no weight of
    /// its own: it is what the model's kernel, terms and features are taken from.
    fn leader_of(&self, set: &FixedSet, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        let (covariance, lambda, link, own) = set.targets[0].leader();
        let settings = Settings {
            covariance,
            lambda,
            link,
            geometry: None,
            loss: Loss::Squared,
            solving: SolverOptions::default(),
            is_trial: true,
            ..self.with_method(Method::Exact, None)
        };
        let shape = (own.len(), schema.targets.len());
        let own = own.with_targets(Matrix::from_shape_fn(shape, |(row, _)| own.y[[row, 0]]));

        let mut model = settings.fit_alone(&own, schema)?;
        model.loss = self.loss;
        model.likelihood = self.likelihood_for(rows);
        model.report.rows = rows.len();
        model.report.route = "an average over a fixed set of kernels".to_owned();
        model.report.jitter = 0.0;
        model.report.warnings.clear();
        if !self.is_trial {
            model.domain = Some(Domain::of(rows, schema, None)?);
        }
        Ok(model)
    }
}
