//! The options of `rff learning-curve`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::options::choice;
use crate::solve::Loss;

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Study")]
pub struct LearningCurveOptions {
    /// The numbers of rows. λ and s are the values at the first, and grow from there as the theorems say. On a table they stay as they are
    #[arg(long, value_name = "N,…", value_delimiter = ',')]
    #[schemars(length(max = 50), inner(range(min = 2, max = 1_000_000)))]
    pub sizes: Vec<usize>,
    /// The losses to follow: squared for Li et al.'s Theorems 1 and 2, hinge and logistic for Theorem 3, which
    /// are slower and have smaller sizes in learning-classifiers.json [default: squared]
    #[arg(long, value_delimiter = ',', value_parser = choice::<Loss>())]
    #[arg(hide_possible_values = true)]
    #[schemars(length(max = 3))]
    pub loss: Vec<Loss>,
    /// Cut the kernel's Fourier series off at this rank, which gives the squared loss the rate 1/n (one input only)
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 200))]
    pub rank: Option<usize>,
}

impl LearningCurveOptions {
    /// The losses named, or else the squared loss.
    pub fn losses(&self) -> Vec<Loss> {
        if self.loss.is_empty() {
            return vec![Loss::Squared];
        }
        without_repeats(&self.loss)
    }

    /// The sizes. A repeated one would give the same point again, and a falsely narrow interval for
    /// the slope.
    pub fn sizes(&self) -> Vec<usize> {
        without_repeats(&self.sizes)
    }
}

fn without_repeats<T: Copy + PartialEq>(items: &[T]) -> Vec<T> {
    let mut distinct = Vec::new();
    for &item in items {
        if !distinct.contains(&item) {
            distinct.push(item);
        }
    }
    distinct
}
