//! Random functions with a given covariance, as sums of waves with normal coefficients.
//!
//! A posterior is what is left of such a function once the rows have pinned down its broad shape.
//! That lies far out in the spectrum, where plain draws of frequencies seldom reach. A total over
//! many rows lies as far in. So half of the frequencies are stretched or shrunk, and weighted to
//! make up for it.

use std::f64::consts::TAU;

use ndarray::{Axis, concatenate, s};

use super::{Basis, Embedding, Features, Waves};
use crate::kernel::{Covariance, Factor, Shape, Spectrum, Stationary, WeightedTerm};
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::geometric_points;
use crate::numeric::{Matrix, View, dense};

/// So many functions share each set of so many frequencies for each term. The waves then cost about
/// as much as the sums over them.
const FUNCTIONS_PER_SET: usize = 32;
const FREQUENCIES: usize = 512;

/// The stretched frequencies reach until the rest of the spectrum is this share of the noise, or
/// this share of the whole.
const SHARE_OF_NOISE: f64 = 1e-3;
const LEAST_MASS: f64 = 1e-12;

/// The shrunk ones reach down to one radian over this many extents of the rows.
const EXTENTS: f64 = 4.0;

const MOST_STRETCHES: usize = 16;

/// A level is a whole number of this many bits, along which a wave turns by a random share of a
/// circle for each step. So levels are independent, and the angle still keeps ten digits.
const LEVEL_BITS: u32 = 26;

/// Draws the frequencies of one factor, in cycles along its [`coordinates`].
struct FactorSampler {
    /// That of a kernel or an envelope, with the stretches that are tried.
    spectrum: Option<(Spectrum, Vec<f64>)>,
    harmonics: Option<Categorical>,
    is_same: bool,
}

/// The coordinates of the rows `x` along which a `factor` is a sum of waves.
fn coordinates(factor: &Factor, x: View, origin: &[f64]) -> Matrix {
    let scaled = || factor.columns.scaled(x, origin, factor.shape.sigma());
    match &factor.shape {
        Shape::Kernel(_) => scaled(),
        Shape::Cycle(cycle) => {
            let turns = x
                .column(cycle.column)
                .mapv(|own| cycle.turns(own - origin[cycle.column]));
            concatenate![Axis(1), scaled(), turns.insert_axis(Axis(1))]
        }
        Shape::Same => {
            let levels = factor
                .columns
                .keys(x)
                .into_iter()
                .map(|key| (random::scramble(key) >> (u64::BITS - LEVEL_BITS)) as f64);
            dense::matrix(levels.collect(), 1)
        }
        Shape::Trend(_) => Matrix::zeros((x.nrows(), 1)),
    }
}

impl FactorSampler {
    /// `rows` are some that were fitted, and `mass` is how much of the spectrum may be missed.
    fn new(factor: &Factor, rows: View, origin: &[f64], mass: f64) -> Self {
        let with_stretches = |envelope: &Stationary| {
            let dimension = factor.columns.coordinates();
            // Only a kernel with bands needs its bandwidths, and it has a coordinate for each.
            let sigma = envelope
                .sigma
                .iter()
                .copied()
                .chain(std::iter::repeat(1.0))
                .take(dimension);
            let spectrum = Spectrum::of(&envelope.clone().with_sigma(sigma.collect()));

            let typical = spectrum.radius_leaving(0.5);
            let scaled = factor.columns.scaled(rows, origin, &envelope.sigma);
            let extent = scaled.fold(0.0, |most: f64, own| most.max(own.abs()));
            let least = (EXTENTS * extent * typical).recip().clamp(LEAST_MASS, 1.0);
            let greatest = spectrum.radius_leaving(mass) / typical;
            (spectrum, geometric_points(least, greatest, MOST_STRETCHES))
        };

        Self {
            spectrum: factor.shape.envelope().map(with_stretches),
            harmonics: match &factor.shape {
                Shape::Cycle(cycle) => Some(Categorical::new(cycle.harmonics())),
                Shape::Kernel(_) | Shape::Trend(_) | Shape::Same => None,
            },
            is_same: factor.is_same(),
        }
    }

    /// Appends a frequency to `out`, and gives its weight.
    fn draw(&self, out: &mut Vec<f64>, rng: &mut Rng) -> f64 {
        let Some((spectrum, stretches)) = &self.spectrum else {
            out.push(random::uniform(rng) * f64::from(self.is_same));
            return 1.0;
        };

        let mut u = vec![0.0; spectrum.dimension()];
        spectrum.draw(&mut u, rng);
        let choice = (2.0 * stretches.len() as f64 * random::uniform(rng)) as usize;
        let stretch = stretches.get(choice).unwrap_or(&1.0);
        u.iter_mut().for_each(|own| *own *= stretch);

        out.extend(u.iter().map(|own| own / TAU));
        out.extend(
            self.harmonics
                .iter()
                .map(|odds| random::sign(rng) * (odds.draw(rng) + 1) as f64),
        );

        // The weight is the spectrum's density over that of the whole mixture.
        let plain = spectrum.ln_density(&u);
        let over_plain = |stretch: &f64| {
            let shrunk = Vec::from_iter(u.iter().map(|own| own / stretch));
            (spectrum.ln_density(&shrunk) - u.len() as f64 * stretch.ln() - plain).exp()
        };
        let stretched = stretches.iter().map(over_plain).sum::<f64>() / stretches.len() as f64;
        // A frequency outside the spectrum gives no number, and no weight.
        (2.0 / (1.0 + stretched)).max(0.0)
    }
}

/// The functions of one term.
struct TermDraws {
    term: WeightedTerm,
    /// For each set, its waves and their coefficients: a row for each function, and that again for
    /// each further feature of a trend.
    sets: Vec<(Features, Matrix)>,
}

/// The features of a term's trends at the rows `x`, which multiply its waves. Without any it is one.
fn trend_features(term: &WeightedTerm, x: View) -> Matrix {
    let mut product = Matrix::ones((x.nrows(), 1));
    for factor in &term.factors {
        if let Shape::Trend(trend) = &factor.shape {
            let own = trend.features(&factor.columns, x);
            let shape = (x.nrows(), product.ncols() * own.ncols());
            product = Matrix::from_shape_fn(shape, |(row, column)| {
                product[[row, column / own.ncols()]] * own[[row, column % own.ncols()]]
            });
        }
    }
    product
}

/// Some independent functions from a Gaussian process with a mean of zero.
pub struct PriorDraws {
    terms: Vec<TermDraws>,
    origin: Vec<f64>,
    count: usize,
}

impl PriorDraws {
    /// `count` functions, which are to be conditioned on `rows` like these with this `noise` variance.
    pub fn new(
        covariance: &Covariance,
        rows: View,
        noise: f64,
        count: usize,
        rng: &mut Rng,
    ) -> Self {
        let origin = rows.row(0).to_vec();
        let of_term = |term: &WeightedTerm| {
            let mass = (SHARE_OF_NOISE * noise / term.weight).clamp(LEAST_MASS, SHARE_OF_NOISE);
            let samplers = Vec::from_iter(
                term.factors
                    .iter()
                    .map(|own| FactorSampler::new(own, rows, &origin, mass)),
            );
            let has_waves = term
                .factors
                .iter()
                .any(|own| !matches!(own.shape, Shape::Trend(_)));
            let s = if has_waves { FREQUENCIES } else { 1 };
            let functions =
                FUNCTIONS_PER_SET * trend_features(term, rows.slice(s![..1, ..])).ncols();

            let mut sets = Vec::new();
            for _ in 0..count.div_ceil(FUNCTIONS_PER_SET) {
                let mut frequencies = Vec::new();
                let mut weights = vec![term.weight / s as f64; s];
                for weight in &mut weights {
                    *weight *= samplers
                        .iter()
                        .map(|own| own.draw(&mut frequencies, rng))
                        .product::<f64>();
                }

                let dimension = frequencies.len() / s;
                let frequencies = dense::matrix(frequencies, dimension);
                let waves = Waves::embed(
                    Embedding::Pair,
                    vec![0.0; dimension],
                    frequencies,
                    &weights,
                    rng,
                );
                let coefficients = random::normal_matrix(functions, waves.width(), rng);
                sets.push((Features::unmixed(Basis::Waves(waves)), coefficients));
            }
            TermDraws {
                term: term.clone(),
                sets,
            }
        };
        Self {
            terms: covariance.terms.iter().map(of_term).collect(),
            origin,
            count,
        }
    }

    /// Their values: a row for each row of `x`, and a column for each function.
    pub fn at(&self, x: View) -> Matrix {
        let mut values = Matrix::zeros((x.nrows(), self.count));
        for TermDraws { term, sets } in &self.terms {
            let by_factor = term
                .factors
                .iter()
                .map(|own| coordinates(own, x, &self.origin));
            let points = dense::side_by_side(by_factor.collect());
            let trends = trend_features(term, x);

            for ((waves, coefficients), mut sums) in sets
                .iter()
                .zip(values.axis_chunks_iter_mut(Axis(1), FUNCTIONS_PER_SET))
            {
                let all = waves.evaluate(points.view(), coefficients.view());
                let by_trend = all.axis_chunks_iter(Axis(1), FUNCTIONS_PER_SET);
                for (own, trend) in by_trend.zip(trends.axis_chunks_iter(Axis(1), 1)) {
                    sums += &(&own.slice(s![.., ..sums.ncols()]) * &trend);
                }
            }
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::examples::{every_kernel, mixed_rows, sum_of_every_shape, sum_of_products};
    use crate::kernel::{Kernel, KernelCenters};
    use crate::numeric::random::stream;

    const COUNT: usize = 3200;

    fn drawn(covariance: &Covariance, x: &Matrix, noise: f64) -> Matrix {
        PriorDraws::new(
            covariance,
            x.view(),
            noise,
            COUNT,
            &mut stream(0, "prior", 0),
        )
        .at(x.view())
    }

    #[test]
    fn the_functions_have_the_covariance_of_any_sum() {
        let plain = random::normal_matrix(8, 2, &mut stream(0, "rows", 0));
        let mut cases = Vec::from_iter(every_kernel(2).into_iter().map(|own| (own, plain.clone())));
        cases.extend([
            (sum_of_every_shape(2), plain),
            (sum_of_products(), mixed_rows(8, 3, 10, 0)),
        ]);

        for (covariance, x) in cases {
            let values = drawn(&covariance, &x, 0.01);
            let found = values.dot(&values.t()) / COUNT as f64;
            let expected = KernelCenters::new(&covariance, x.view()).matrix();
            for ((a, b), error) in (found - &expected).indexed_iter() {
                // This is four standard errors of a variance.
                assert!(error.abs() < 0.1 * (expected[[a, a]] * expected[[b, b]]).sqrt());
            }
        }
    }

    #[test]
    fn a_random_walk_has_its_steps_at_a_millionth_of_its_bandwidth() {
        let walk = Covariance::new(Kernel::Matern12, vec![1e6]);
        let values = drawn(&walk, &dense::matrix(vec![0.0, 1.0, 100.0], 1), 1e-6);
        for (row, span) in [(1, 1.0), (2, 100.0)] {
            let variance = (&values.row(row) - &values.row(0)).pow2().mean().unwrap();
            crate::testing::assert_relative(variance, 2e-6 * span, 0.12);
        }
    }
}
