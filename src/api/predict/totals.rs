//! Adds up the predictions and the draws of rows, and gives each total its bars.

use std::collections::HashMap;

use ndarray::{Array1, ArrayView1, s};

use super::mapping::{Mapping, Style, columns_for_each_target, name_beside};
use super::query::{Query, Summarized};
use crate::error::Result;
use crate::model::Model;
use crate::numeric::statistics::quantile_of_sorted;
use crate::numeric::{Matrix, Moments, dense, memory};

/// The draws behind a total's bars. Its 95% limits are then within about a tenth of its standard
/// deviation.
const DRAWS: usize = 1000;

/// The draws of a total, in rising order.
struct Sorted(Vec<f64>);

impl Summarized for Sorted {
    fn std(&self) -> f64 {
        Moments::of(self.0[..].into()).deviation
    }

    /// It is one of the draws, so a total of counts has whole limits.
    fn quantile(&self, probability: f64) -> f64 {
        let last = (self.0.len() - 1) as f64;
        quantile_of_sorted(&self.0, (probability * last).round() / last)
    }
}

/// The query for the rows behind the totals of a `query`.
pub fn of_rows(query: &Query) -> Query {
    let samples = if query.needs_beliefs() {
        query.samples.max(DRAWS)
    } else {
        0
    };
    Query {
        bars: Default::default(),
        quantiles: Vec::new(),
        samples,
        ..query.clone()
    }
}

pub struct Totals<'a> {
    query: &'a Query,
    targets: usize,
    /// The columns in front of the results, and those of them that tell the totals apart.
    front: usize,
    keys: Vec<usize>,
    places: HashMap<Vec<u64>, usize>,
    /// For each total: its keys and its number of rows, and the sums of the results.
    sums: Vec<(Vec<f64>, Array1<f64>)>,
}

impl<'a> Totals<'a> {
    pub fn new(model: &Model, query: &'a Query, front: usize, keys: Vec<usize>) -> Self {
        Self {
            query,
            targets: model.schema.targets.len(),
            front,
            keys,
            places: HashMap::new(),
            sums: Vec::new(),
        }
    }

    /// Takes in a block of results for the query [`of_rows`].
    pub fn add(&mut self, results: &Matrix) -> Result<()> {
        for row in results.rows() {
            let keys = self.keys.iter().map(|&key| row[key]);
            let place = *self
                .places
                .entry(keys.clone().map(f64::to_bits).collect())
                .or_insert(self.sums.len());
            if place == self.sums.len() {
                self.sums.push((
                    keys.chain([0.0]).collect(),
                    Array1::zeros(row.len() - self.front),
                ));
            }

            let (labels, sums) = &mut self.sums[place];
            labels[self.keys.len()] += 1.0;
            *sums += &row.slice(s![self.front..]);
        }
        memory::require(
            (self.sums.len() * results.ncols()) as f64,
            "the totals",
            "Ask for fewer of them at a time.",
        )
    }

    /// The results of one total, from its `sums`.
    fn results(&self, sums: ArrayView1<f64>) -> Vec<f64> {
        let Self { query, targets, .. } = *self;
        let end_of_draws = targets * (1 + of_rows(query).samples);

        let mut results = sums.slice(s![..targets * (1 + query.samples)]).to_vec();
        if query.needs_beliefs() {
            let of_target = |target: usize| {
                let mut draws = sums
                    .slice(s![targets + target..end_of_draws; targets])
                    .to_vec();
                draws.sort_by(f64::total_cmp);
                query.summaries(&Sorted(draws))
            };
            let summaries = Vec::from_iter((0..targets).map(of_target));
            let by_quantity = (0..summaries[0].len())
                .flat_map(|quantity| summaries.iter().map(move |own| own[quantity]));
            results.splice(targets..targets, by_quantity);
        }
        // The parts of explanations add up as they are.
        results.extend(sums.slice(s![end_of_draws..]));
        results
    }

    /// Their columns, their styles and a row for each. `mapping` is that of their rows.
    pub fn finish<'s>(
        self,
        model: &Model,
        mapping: &Mapping<'s>,
    ) -> (Vec<String>, Vec<Style<'s>>, Matrix) {
        let mut results = vec!["rows".to_owned()];
        results.extend(columns_for_each_target(
            model,
            &Mapping::quantities(model, self.query),
        ));

        let mut columns = Vec::from_iter(
            self.keys
                .iter()
                .map(|&key| name_beside(&mapping.columns[key], &results)),
        );
        let mut styles = Vec::from_iter(self.keys.iter().map(|&key| mapping.styles[key]));
        styles.push(Style::Count);
        columns.extend(results);
        styles.resize(columns.len(), Style::Number);

        let rows = self
            .sums
            .iter()
            .flat_map(|(labels, sums)| [labels.clone(), self.results(sums.view())].concat());
        let values = dense::matrix(rows.collect(), columns.len());
        (columns, styles, values)
    }
}
