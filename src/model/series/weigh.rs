//! Weighs every kernel and link by its likelihood for each series, and draws the series' members.
//!
//! Series with the same lags go through each kernel's factor together, as the rows of one matrix.

use ndarray::s;

use super::design::{Design, LINKS, Likelihoods};
use super::history::History;
use super::kernels::{Differences, KERNELS, KernelSet};
use crate::model::Link;
use crate::numeric::substitution::RightHandSides;
use crate::numeric::{Matrix, dense, parallel};

/// The members that are drawn for each series. Their mean is within a few percent of an error of
/// the mean over all the kernels, which adds about a thousandth to that error.
pub const DRAWS: usize = 64;

/// The power of its likelihood by which a kernel is weighted. None of them is the true one, so the
/// plain likelihood is too sure, and its forecasts were up to 2% worse. A series changes its ways,
/// so its recent part counts twice, which gained a few thousandths more.
pub const TEMPERING: f64 = 0.3;

/// A very short series is tempered less, so that it counts as this many values. Otherwise even an
/// exact line could not outweigh the prior.
const FEWEST_TEMPERED_VALUES: f64 = 3.5;

/// A series gets as many kernels as about this many flops pay for, down to an eighth of them.
const FLOPS_PER_SERIES: usize = 250_000_000;
pub const FEWEST_KERNELS: usize = KERNELS / 8;

/// A fit that is only scored gets at most this many, which makes its error a few thousandths
/// larger.
pub const TRIAL_KERNELS: usize = KERNELS / 4;

/// The rows of a batch: enough to outweigh the cost of a factor, and few enough to stay in cache.
const BATCH_ROWS: usize = 256;

/// One kernel under one link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkedKernel(pub u16);

impl LinkedKernel {
    pub fn new(kernel: usize, link: Link) -> Self {
        Self((LINKS.len() * kernel + usize::from(!link.is_identity())) as u16)
    }

    pub fn kernel(self) -> usize {
        usize::from(self.0) / LINKS.len()
    }

    pub fn link(self) -> Link {
        LINKS[usize::from(self.0) % LINKS.len()]
    }
}

pub struct Weighed {
    /// In order, each as often as its weight calls for.
    pub draws: Vec<LinkedKernel>,
    pub likeliest: LinkedKernel,
    /// The logarithm of the mean likelihood.
    pub evidence: f64,
}

/// It depends on the series alone, so that no other series changes its result.
fn kernel_count(history: &History, design: &Design, most: usize) -> usize {
    let side = design.differences();
    let rows = design.rows.nrows();
    let mut flops = rows * side * (side + rows);
    if history.uneven_lags.is_some() {
        flops += side.pow(3);
    }
    let affordable = (FLOPS_PER_SERIES / flops).clamp(FEWEST_KERNELS, most);
    1 << affordable.ilog2()
}

/// The result for each of some series under at `most` so many kernels, unless none gives it a
/// likelihood.
pub fn weigh(
    kernels: &KernelSet,
    series: &[(&History, &Design)],
    most: usize,
) -> Vec<Option<Weighed>> {
    let counts = Vec::from_iter(series.iter().map(|own| kernel_count(own.0, own.1, most)));
    let mut order = Vec::from_iter(0..series.len());
    order.sort_by(|&a, &b| {
        let by_count = counts[a].cmp(&counts[b]);
        by_count.then_with(|| series[a].0.compare_lags(series[b].0))
    });

    let mut batches: Vec<&[usize]> = Vec::new();
    let are_alike =
        |&a: &usize, &b: &usize| counts[a] == counts[b] && series[a].0.is_served_by(series[b].0);
    for alike in order.chunk_by(are_alike) {
        let rows: usize = alike.iter().map(|&own| series[own].1.rows.nrows()).sum();
        batches.extend(alike.chunks(alike.len().div_ceil(rows.div_ceil(BATCH_ROWS))));
    }
    // The longest come first, so that no thread is left with one of them at the end.
    batches.reverse();

    let mut all = Vec::from_iter(series.iter().map(|_| None));
    let weighed = parallel::map(&batches, |batch| {
        let designs = Vec::from_iter(batch.iter().map(|&own| series[own].1));
        let longest = batch[batch.len() - 1];
        let differences = Differences::new(kernels, &series[longest].0.lags());
        weigh_batch(&differences, &designs, counts[longest])
    });
    for (&place, own) in batches
        .into_iter()
        .flatten()
        .zip(weighed.into_iter().flatten())
    {
        all[place] = own;
    }
    all
}

/// The rows of some `designs`, one under another and padded with zeros.
pub fn stacked(designs: &[&Design]) -> Matrix {
    let rows = designs.iter().map(|own| own.rows.nrows()).sum();
    let side = designs.iter().map(|own| own.differences()).max();
    let mut all = Matrix::zeros((rows, side.unwrap_or(0)));
    let mut first = 0;
    for design in designs {
        let (rows, side) = design.rows.dim();
        all.slice_mut(s![first..first + rows, ..side])
            .assign(&design.rows);
        first += rows;
    }
    all
}

fn weigh_batch(
    differences: &Differences,
    designs: &[&Design],
    kernels: usize,
) -> Vec<Option<Weighed>> {
    let rows = stacked(designs);
    let (side, rows) = (rows.ncols(), RightHandSides::new(rows.view()));
    let of_kernel = |kernel: usize| {
        let Some(factor) = differences.factor(kernel) else {
            return vec![[Likelihoods::IMPOSSIBLE; LINKS.len()]; designs.len()];
        };
        let whitened = rows.whitened(&factor);
        let ln_roots = factor.ln_leading_roots();

        let mut rest = dense::entries(&whitened);
        let of_design = |design: &&Design| {
            let own;
            (own, rest) = rest.split_at(design.rows.nrows() * side);
            design.likelihoods(own, &ln_roots)
        };
        designs.iter().map(of_design).collect()
    };
    let shares = parallel::map(parallel::small_shares(kernels), |share| {
        Vec::from_iter(share.map(of_kernel))
    });
    let by_kernel = Vec::from_iter(shares.into_iter().flatten());

    let of_series = |(series, design): (usize, &&Design)| {
        let mut members = Vec::new();
        for (response, own) in design.responses.iter().enumerate() {
            let likelihoods = by_kernel.iter().map(|found| found[series][response]);
            let all = likelihoods.enumerate();
            members.extend(all.map(|(kernel, value)| (LinkedKernel::new(kernel, own.link), value)));
        }
        draw(
            members,
            TEMPERING.max(FEWEST_TEMPERED_VALUES / design.freedom),
        )
    };
    designs.iter().enumerate().map(of_series).collect()
}

/// Draws from some `members` with their log likelihoods, at even steps through their total weight.
fn draw(mut members: Vec<(LinkedKernel, Likelihoods)>, tempering: f64) -> Option<Weighed> {
    let count = members.len() as f64;
    let score = |member: &(LinkedKernel, Likelihoods)| member.1.whole + member.1.recent;
    members.retain(|member| score(member).is_finite());
    let &(
        likeliest,
        Likelihoods {
            whole: greatest, ..
        },
    ) = members
        .iter()
        .max_by(|a, b| a.1.whole.total_cmp(&b.1.whole))?;

    let best = members.iter().map(score).fold(f64::NEG_INFINITY, f64::max);
    let weight = |member| (tempering * (score(member) - best)).exp();
    let weights = Vec::from_iter(members.iter().map(weight));
    let stride = weights.iter().sum::<f64>() / DRAWS as f64;
    let mut draws = Vec::with_capacity(DRAWS);
    let mut passed = 0.0;
    for (member, weight) in members.iter().zip(&weights) {
        passed += weight;
        while (draws.len() as f64 + 0.5) * stride < passed {
            draws.push(member.0);
        }
    }
    draws.sort_unstable();

    let likelihoods = members
        .iter()
        .map(|member| (member.1.whole - greatest).exp());
    Some(Weighed {
        draws,
        likeliest,
        evidence: greatest + (likelihoods.sum::<f64>() / count).ln(),
    })
}
