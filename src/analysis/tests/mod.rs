//! Tests of the analysis, a file for each paper, and the random problems that they share.

mod avron;
mod erdelyi;
mod sutherland;

use crate::analysis::measures::{Reference, Truth};
use crate::data::Dataset;
use crate::features::{Context, Embedding, Features, Method, Options, PreparedMethod};
use crate::kernel::Covariance;
use crate::kernel::examples::every_kernel;
use crate::numeric::dense;
use crate::numeric::random::{normal_matrix, stream, uniform};

struct Random {
    rows: Dataset,
    covariance: Covariance,
    lambda: f64,
    index: usize,
}

/// A problem with its kernel, dimension, size and λ drawn at random. Its targets stand for the true function.
fn random(index: usize) -> Random {
    let rng = &mut stream(7, "problem", index);
    let (n, d) = (20 + (30.0 * uniform(rng)) as usize, 1 + index % 3);
    let x = normal_matrix(n, d, rng);
    let y = x.dot(&normal_matrix(d, 1, rng)).sin() + 0.5;
    Random {
        rows: Dataset::new(x, y, None),
        covariance: every_kernel(d)[index % 8].clone(),
        lambda: 10f64.powf(2.0 * uniform(rng) - 1.5),
        index,
    }
}

impl Random {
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
            .features(Some(s), &mut stream(7, "features", self.index))
            .unwrap()
    }

    fn reference(&self, center: bool) -> Reference {
        let truth = Truth {
            values: dense::owned(self.rows.y.t()),
            noise: 0.3,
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
