//! Times sklears's ridge regression on Fourier features: `sklears-peer TRAIN TEST COLUMNS GAMMA
//! ALPHA`. Prints the seconds, without reading, and the test RMSE.

use std::error::Error;
use std::time::Instant;

use ndarray::{Array1, Array2, s};
use sklears_core::traits::{Fit, Predict};
use sklears_kernel_approximation::kernel_ridge_regression::{
    ApproximationMethod, KernelRidgeRegression,
};

/// The inputs and the target, which is the last column, of a CSV file with a header.
fn read(path: &str) -> Result<(Array2<f64>, Array1<f64>), Box<dyn Error>> {
    let text = std::fs::read_to_string(path)?;
    let cells = text.lines().skip(1).flat_map(|line| line.split(','));
    let values: Vec<f64> = cells.map(str::parse).collect::<Result<_, _>>()?;
    let rows = text.lines().count() - 1;
    let table = Array2::from_shape_vec((rows, values.len() / rows), values)?;
    Ok((
        table.slice(s![.., ..-1]).to_owned(),
        table.slice(s![.., -1]).to_owned(),
    ))
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [train, test, columns, gamma, alpha] = &arguments[..] else {
        return Err("five arguments are needed".into());
    };
    let (x, y) = read(train)?;
    let (x_test, y_test) = read(test)?;

    let start = Instant::now();
    let method = ApproximationMethod::RandomFourierFeatures {
        n_components: columns.parse()?,
        gamma: gamma.parse()?,
    };
    let model = KernelRidgeRegression::new(method)
        .alpha(alpha.parse()?)
        .random_state(0)
        .fit(&x, &y)?;
    let errors = model.predict(&x_test)? - y_test;
    let seconds = start.elapsed().as_secs_f64();

    let rmse = (errors.dot(&errors) / errors.len() as f64).sqrt();
    println!("{seconds} {rmse}");
    Ok(())
}
