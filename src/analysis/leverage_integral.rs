//! The integral of the ridge leverage function, which Avron et al.'s Proposition 5 equates with the dimension.

use crate::data::Moments;
use crate::features::ridge_leverage::RidgeLeverage;
use crate::kernel::Spectrum;
use crate::numeric::random::stream;
use crate::numeric::special::{even_points, trapezoid};
use crate::numeric::{Matrix, dense};

/// By quadrature in one dimension. In more, by importance sampling, with a standard error.
pub fn integral(
    leverage: &RidgeLeverage,
    spectrum: &Spectrum,
    rows_per_lambda: f64,
    seed: u64,
) -> (f64, Option<f64>) {
    const DRAWS: usize = 20_000;
    let d = spectrum.dimension();
    if d == 1 {
        // The function is even. Points that spread out geometrically reach into a heavy tail.
        let (knee, reach) = (
            spectrum.radius_leaving(0.01),
            spectrum.radius_leaving(1e-7 / rows_per_lambda),
        );
        let steps = even_points(0.0, (reach / knee).asinh(), 8001);
        let values = leverage.at(&dense::matrix(
            steps.iter().map(|t| knee * t.sinh()).collect(),
            1,
        ));
        let stretched: Vec<f64> = values
            .iter()
            .zip(&steps)
            .map(|(value, t)| value * knee * t.cosh())
            .collect();
        return (2.0 * trapezoid(&steps, &stretched), None);
    }
    // An equal mixture of p at several widths, since leverage lies where p itself seldom goes.
    let widths = [0.0, 1.0, 2.0, 3.0].map(|step: f64| 1.0 + step / (d as f64).sqrt());
    let (mut u, rng) = (
        Matrix::zeros((DRAWS, d)),
        &mut stream(seed, "leverage integral", 0),
    );
    for (u, width) in dense::rows_mut(&mut u).zip(widths.iter().cycle()) {
        spectrum.draw(u, rng);
        u.iter_mut().for_each(|u| *u *= width);
    }
    let term = |(u, gain): (&[f64], f64)| {
        let own = spectrum.ln_density(u);
        let relative = |width: &f64| {
            (spectrum.ln_density(&u.iter().map(|u| u / width).collect::<Vec<_>>())
                - d as f64 * width.ln()
                - own)
                .exp()
        };
        if own.is_finite() {
            gain * widths.len() as f64 / widths.iter().map(relative).sum::<f64>()
        } else {
            0.0
        }
    };
    let terms: ndarray::Array1<f64> = dense::rows(&u)
        .zip(leverage.gains(u.view()))
        .map(term)
        .collect();
    let moments = Moments::of(terms.view());
    (
        moments.mean,
        Some(moments.deviation / (DRAWS as f64).sqrt()),
    )
}
