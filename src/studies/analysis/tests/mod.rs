//! Tests of the analysis, a file for each paper, and the random problems that they share.

mod avron;
mod erdelyi;
mod sutherland;

use super::measures::{Measures, Reference, Truth};
use crate::data::Dataset;
use crate::features::{Context, Embedding, Features, Method, Options, PreparedMethod};
use crate::kernel::Covariance;
use crate::kernel::examples::every_kernel;
use crate::numeric::dense;
use crate::numeric::random::{normal_matrix, stream, uniform};

/// Every problem and its features come from this seed, through streams numbered by the problem's
/// index.
const SEED: u64 = 7;

/// A small regression problem. Its targets stand for the true function.
struct Random {
    rows: Dataset,
    covariance: Covariance,
    lambda: f64,
    index: usize,
}

/// A problem with 20 to 50 rows and a λ between 0.03 and 3. Successive indices take each kernel in
/// turn, and one to three inputs.
fn random(index: usize) -> Random {
    let rng = &mut stream(SEED, "problem", index);
    let n = 20 + (30.0 * uniform(rng)) as usize;
    let d = 1 + index % 3;
    let x = normal_matrix(n, d, rng);
    let y = x.dot(&normal_matrix(d, 1, rng)).sin() + 0.5;

    let kernels = every_kernel(d);
    Random {
        rows: Dataset::new(x, y, None),
        covariance: kernels[index % kernels.len()].clone(),
        lambda: 10f64.powf(2.0 * uniform(rng) - 1.5),
        index,
    }
}

impl Random {
    /// The standard deviation of the noise that the reference assumes.
    const NOISE: f64 = 0.3;

    /// Classical features with `s` frequencies.
    fn features(&self, embedding: Embedding, s: usize) -> Features {
        let context = Context {
            rows: &self.rows,
            covariance: &self.covariance,
            lambda: self.lambda,
            options: &Options {
                embedding,
                ..Options::default()
            },
        };
        PreparedMethod::new(Method::Classical, context)
            .unwrap()
            .features(Some(s), &mut stream(SEED, "features", self.index))
            .unwrap()
    }

    fn measures(&self, center: bool, features: &Features) -> Measures {
        let reference = self.reference(center);
        reference
            .measure(&reference.approximate(features).unwrap())
            .unwrap()
    }

    fn reference(&self, center: bool) -> Reference {
        let truth = Truth {
            values: dense::owned(self.rows.y.t()),
            noise: Self::NOISE,
            center,
        };
        Reference::new(
            &self.covariance,
            self.rows.clone(),
            self.lambda,
            Some(truth),
        )
        .unwrap()
    }
}
