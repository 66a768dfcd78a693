//! A model as a weighted average of members, and the one way in which any model predicts.
//!
//! A [`Model`]'s own fields are those of its leading member. Most models have no other.

use ndarray::{Array2, CowArray};

use super::bars::Belief;
use super::fitted::Model;
use super::likelihood::Likelihood;
use super::series::SeriesModel;
use crate::data::Gap;
use crate::numeric::{Matrix, View};

/// The members of a model beside the leading one, which has the weight that they leave.
#[derive(Clone, Default)]
pub struct Average {
    /// Exact fits, each with its weight.
    pub members: Vec<(f64, Model)>,
    /// The rows that all those were fitted on, before any geometry.
    pub rows: Matrix,
    pub fixed_set: Option<FixedSet>,
}

/// The average over a fixed set of kernels, as one member.
#[derive(Clone)]
pub struct FixedSet {
    pub weight: f64,
    /// Whether error bars were asked for.
    pub has_bars: bool,
    pub targets: Vec<SeriesModel>,
}

/// What a model says of some rows. A row that is too far out to compute with is not finite.
pub struct Predicted {
    /// As [`Model::scores`].
    pub scores: Matrix,
    pub beliefs: Option<Array2<Belief>>,
}

/// The cells that were filled in, if beliefs are wanted.
pub type Wanted<'a> = Option<&'a [Gap]>;

impl Average {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty() && self.fixed_set.is_none()
    }

    pub fn leading_weight(&self) -> f64 {
        let of_set = self.fixed_set.iter().map(|set| set.weight);
        let others: f64 = self.members.iter().map(|own| own.0).chain(of_set).sum();
        (1.0 - others).max(0.0)
    }

    /// The fixed set, if it has all the weight.
    pub fn fixed_set_alone(&self) -> Option<&FixedSet> {
        self.fixed_set.as_ref().filter(|set| set.weight >= 1.0)
    }
}

impl FixedSet {
    /// What its cycles add to the scores of the rows `x`, if it may have any.
    pub fn cycles(&self, x: View) -> Option<Matrix> {
        let by_target = Vec::from_iter(self.targets.iter().map(|own| own.cycles(x)));
        let at = |(row, target): (usize, usize)| {
            by_target[target]
                .as_ref()
                .map_or(0.0, |own| self.weight * own[row])
        };
        by_target
            .iter()
            .any(Option::is_some)
            .then(|| Matrix::from_shape_fn((x.nrows(), by_target.len()), at))
    }

    fn predict(&self, x: View) -> Predicted {
        let by_target = Vec::from_iter(self.targets.iter().map(|own| own.beliefs(x)));
        let shape = (x.nrows(), by_target.len());
        let beliefs = Array2::from_shape_fn(shape, |(row, target)| by_target[target][row]);
        Predicted {
            scores: beliefs.mapv(Belief::median),
            beliefs: Some(beliefs),
        }
    }
}

/// The rows with a value that is not finite.
pub fn overflowed_rows(values: &Matrix) -> Vec<usize> {
    let rows = values.rows().into_iter().enumerate();
    let overflowed = rows.filter(|(_, row)| !row.iter().all(|value| value.is_finite()));
    overflowed.map(|(index, _)| index).collect()
}

/// The average of some `parts` with their weights. One without beliefs has those of the first,
/// moved to its own prediction.
fn averaged(mut parts: Vec<(f64, Predicted)>, wants_beliefs: bool) -> Predicted {
    if parts.len() == 1 {
        return parts.remove(0).1;
    }
    let first = &parts[0].1;
    let mut scores = Matrix::zeros(first.scores.dim());
    for (weight, part) in &parts {
        scores.scaled_add(*weight, &part.scores);
    }

    let mixed = |of_first: &Array2<Belief>| {
        Array2::from_shape_fn(scores.dim(), |cell| {
            let of_part = |(weight, part): &(f64, Predicted)| match &part.beliefs {
                Some(own) => (*weight, own[cell]),
                None => (
                    *weight,
                    of_first[cell].moved(first.scores[cell], part.scores[cell]),
                ),
            };
            Belief::mixture(&Vec::from_iter(parts.iter().map(of_part)))
        })
    };
    let beliefs = first.beliefs.as_ref().filter(|_| wants_beliefs).map(mixed);
    Predicted { scores, beliefs }
}

/// The same under a `likelihood`, where the `parts` give the mean and the doubt about it. The noise
/// follows from that mean.
fn averaged_means(
    mut parts: Vec<(f64, Predicted)>,
    likelihood: Likelihood,
    wants_beliefs: bool,
) -> Predicted {
    for beliefs in parts.iter_mut().flat_map(|part| &mut part.1.beliefs) {
        beliefs.mapv_inplace(Belief::of_mean);
    }

    let mut mean = averaged(parts, wants_beliefs);
    // A member that fits logarithms has no upper limit of its own.
    mean.scores
        .mapv_inplace(|own| own.clamp(0.0, likelihood.family.greatest()));
    if let Some(beliefs) = &mut mean.beliefs {
        beliefs.zip_mut_with(&mean.scores, |own, &middle| {
            *own = likelihood.observed(Belief { middle, ..*own })
        });
    }
    mean
}

impl Model {
    /// Whether it was fitted with what error bars need.
    pub(crate) fn has_bars(&self) -> bool {
        let set = self.average.fixed_set_alone();
        set.map_or(self.variance.is_some(), |set| set.has_bars)
    }

    /// Whether its predictions depend on an encoded column.
    pub(crate) fn uses(&self, column: usize) -> bool {
        let average = &self.average;
        let mut of_set = average.fixed_set.iter().flat_map(|set| &set.targets);
        let mut axes = self.covariance.factors().flat_map(|own| own.axes());
        axes.any(|axis| axis.0 == column)
            || self.schema.exposure_column() == Some(column)
            || average.members.iter().any(|own| own.1.uses(column))
            || of_set.any(|own| own.inputs().contains(&column))
    }

    /// Predicts any number of blocks of encoded rows.
    pub(crate) fn predictor(&self) -> impl Fn(View, Wanted) -> Predicted {
        let average = &self.average;
        let leading = (average.leading_weight(), self);
        let members = average.members.iter().map(|(weight, own)| (*weight, own));
        let models = average.fixed_set_alone().is_none().then_some(leading);
        let models = models.into_iter().chain(members);
        let predictors = Vec::from_iter(models.map(|own| (own.0, own.1.predictor_alone())));

        move |x, wanted| {
            let mut parts = Vec::new();
            for (weight, predict) in &predictors {
                parts.push((*weight, predict(x, wanted)));
            }
            parts.extend(
                average
                    .fixed_set
                    .iter()
                    .map(|set| (set.weight, set.predict(x))),
            );
            match self
                .likelihood
                .filter(|_| average.fixed_set_alone().is_none())
            {
                Some(likelihood) => averaged_means(parts, likelihood, wanted.is_some()),
                None => averaged(parts, wanted.is_some()),
            }
        }
    }

    /// The same for this member alone, which has beliefs only if it has bars of its own.
    fn predictor_alone(&self) -> impl Fn(View, Wanted) -> Predicted {
        let fitted = self.fitted_functions();
        move |x, wanted| {
            let mut values = fitted(x);
            let lost = overflowed_rows(&values);
            let Some(sound) = (0..x.nrows()).find(|row| lost.binary_search(row).is_err()) else {
                values.fill(f64::NAN);
                return Predicted {
                    beliefs: wanted.map(|_| values.mapv(|_| Belief::LOST)),
                    scores: values,
                };
            };

            // What follows needs finite rows, so a sound one stands in for each that is lost.
            let mut inputs = CowArray::from(x);
            let sound_values = values.row(sound).to_owned();
            for &row in &lost {
                inputs.row_mut(row).assign(&x.row(sound));
                values.row_mut(row).assign(&sound_values);
            }
            let with_bars = self.variance.as_ref().zip(wanted);
            let beliefs = with_bars.map(|(variance, gaps)| {
                let beliefs = self.own_beliefs(variance, &fitted, inputs.view(), &values, gaps);
                beliefs.mapv_into(|own| {
                    self.likelihood
                        .map_or(own, |likelihood| likelihood.mean(own))
                })
            });

            let mut scores = self.unlinked_or_overflowed(values);
            for &row in &lost {
                scores.row_mut(row).fill(f64::NAN);
            }
            Predicted { scores, beliefs }
        }
    }
}
