//! Sums of kernels, the structure that tuning finds in series, maps and tables, and error bars.

mod averages;
mod awkward;
mod bars;
mod classes;
mod clocks;
mod draws;
mod geometry;
mod holdout;
mod likelihoods;
mod many_series;
mod maps;
mod mixed;
mod products;
mod queries;
mod series;
mod short_series;
mod terms;

use crate::common::{Folder, Table};
use chrono::{Days, NaiveDate};
use nalgebra::DMatrix;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, Poisson, StandardNormal};
use serde_json::Value;

/// Seeded random numbers.
struct Random(ChaCha8Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    fn poisson(&mut self, mean: f64) -> f64 {
        self.0.sample(Poisson::new(mean).unwrap())
    }

    /// A gamma variable with a mean of one and this variance.
    fn gamma(&mut self, variance: f64) -> f64 {
        self.0.sample(Gamma::new(1.0 / variance, variance).unwrap())
    }
}

/// The text of a table with `count` rows of numbers.
fn table<const N: usize>(header: &str, count: usize, row: impl FnMut(usize) -> [f64; N]) -> String {
    let lines = (0..count)
        .map(row)
        .map(|row| row.map(|value| value.to_string()).join(","));
    format!("{header}\n{}\n", Vec::from_iter(lines).join("\n"))
}

/// The same with a line of any cells for each row.
fn text(header: &str, count: usize, line: impl FnMut(usize) -> String) -> String {
    let lines = Vec::from_iter((0..count).map(line));
    format!("{header}\n{}\n", lines.join("\n"))
}

/// The date so many days after Monday 4 January 2021.
fn date(days: usize) -> String {
    let first = NaiveDate::from_ymd_opt(2021, 1, 4).unwrap();
    (first + Days::new(days as u64)).to_string()
}

/// The first day of the month so many months after January 2015.
fn month(months: usize) -> String {
    format!("{}-{:02}-01", 2015 + months / 12, months % 12 + 1)
}

fn wave(t: f64, period: f64) -> f64 {
    (std::f64::consts::TAU * t / period).sin()
}

fn record(folder: &Folder, out: &str) -> Value {
    serde_json::from_str(&folder.text(&format!("{out}/run.json"))).unwrap()
}

/// The recorded terms of one kind. A kernel's kind is left out of the record.
fn terms_of(record: &Value, kind: &str) -> Vec<Value> {
    let terms = record["term"].as_array().into_iter().flatten();
    let is_of_kind = |term: &&Value| term["kind"].as_str().unwrap_or("kernel") == kind;
    terms.filter(is_of_kind).cloned().collect()
}

fn predicted(folder: &Folder, arguments: &str) -> Table {
    Table::parse(&folder.run(&format!("predict {arguments}")).0)
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    values.iter().sum::<f64>() / values.len() as f64
}

/// The Gaussian kernel of bandwidth one between two sets of points on a line.
fn gaussian(a: &[f64], b: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(a.len(), b.len(), |i, j| {
        (-0.5 * (a[i] - b[j]).powi(2)).exp()
    })
}

#[track_caller]
fn assert_within(value: f64, low: f64, high: f64) {
    assert!(
        (low..=high).contains(&value),
        "{value} is not from {low} to {high}"
    );
}
