//! The integral of the ridge leverage function, which Avron et al.'s Proposition 5 equates with the
//! statistical dimension. Frequencies are in the units u = σω, and p is the kernel's spectral
//! density.

use ndarray::Array1;

use crate::features::ridge_leverage::RidgeLeverage;
use crate::kernel::Spectrum;
use crate::numeric::random::stream;
use crate::numeric::special::{even_points, trapezoid};
use crate::numeric::{Matrix, Moments, dense};

/// The points of the quadrature. Each costs a solve with K, and more of them follow a faster wave.
const POINTS: usize = 8001;
/// The points are nearly even as far as the frequency that leaves this mass of p outside. From
/// there they spread out geometrically, to reach into a heavy tail.
const MASS_BEYOND_KNEE: f64 = 0.01;
/// The quadrature leaves out at most this much of the integral. By Proposition 4 the function is at
/// most p n/λ.
const NEGLECTED: f64 = 1e-7;

/// The draws of importance sampling. Each costs a solve with K, and the standard error falls as
/// their root. Past `QUICK_ROWS`, there are fewer in proportion to that cost.
const MOST_DRAWS: usize = 20_000;
const FEWEST_DRAWS: usize = 4000;
const QUICK_ROWS: usize = 2000;
/// The draws come equally from p and from p widened by 1 + step/√d, since leverage lies where p
/// itself seldom goes. The length of a Gaussian draw varies by a share of about 1/√d, so the widths
/// overlap in any dimension.
const WIDENING_STEPS: [f64; 4] = [0.0, 1.0, 2.0, 3.0];

pub struct Integral {
    pub value: f64,
    /// Present where the value comes from random draws.
    pub standard_error: Option<f64>,
}

/// A frequency of the importance sample.
pub struct WeightedDraw {
    /// Its length ‖u‖.
    pub radius: f64,
    /// The leverage function over p there.
    pub gain: f64,
    /// p over the density that it was drawn from.
    pub weight: f64,
}

/// For one input: the trapezoid rule in t, where u = knee · sinh t.
pub fn by_quadrature(
    leverage: &RidgeLeverage,
    spectrum: &Spectrum,
    rows_per_lambda: f64,
) -> Integral {
    let knee = spectrum.radius_leaving(MASS_BEYOND_KNEE);
    let reach = spectrum.radius_leaving(NEGLECTED / rows_per_lambda);
    let steps = even_points(0.0, (reach / knee).asinh(), POINTS);
    let frequencies = steps.iter().map(|t| knee * t.sinh()).collect();

    let values = leverage.at(&dense::matrix(frequencies, 1));
    let integrand: Vec<f64> = values
        .iter()
        .zip(&steps)
        .map(|(value, t)| value * knee * t.cosh())
        .collect();

    // The function is even, so the positive frequencies hold half of it.
    Integral {
        value: 2.0 * trapezoid(&steps, &integrand),
        standard_error: None,
    }
}

/// An importance sample of the leverage function of so many `rows`.
pub fn weighted_draws(
    leverage: &RidgeLeverage,
    spectrum: &Spectrum,
    rows: usize,
    seed: u64,
) -> Vec<WeightedDraw> {
    let d = spectrum.dimension();
    let widths = WIDENING_STEPS.map(|step| 1.0 + step / (d as f64).sqrt());

    let rng = &mut stream(seed, "leverage integral", 0);
    let count = (MOST_DRAWS * QUICK_ROWS.pow(2) / rows.pow(2)).clamp(FEWEST_DRAWS, MOST_DRAWS);
    let mut draws = Matrix::zeros((count, d));
    for (u, width) in dense::rows_mut(&mut draws).zip(widths.iter().cycle()) {
        spectrum.draw(u, rng);
        u.iter_mut().for_each(|u| *u *= width);
    }

    dense::rows(&draws)
        .zip(leverage.gains(draws.view()))
        .map(|(u, gain)| WeightedDraw {
            radius: u.iter().map(|u| u * u).sum::<f64>().sqrt(),
            gain,
            weight: importance_weight(spectrum, &widths, u),
        })
        .collect()
}

/// For several inputs: importance sampling.
pub fn by_sampling(draws: &[WeightedDraw]) -> Integral {
    let terms = Array1::from_iter(draws.iter().map(|draw| draw.gain * draw.weight));
    let moments = Moments::of(terms.view());
    Integral {
        value: moments.mean,
        standard_error: Some(moments.deviation / (draws.len() as f64).sqrt()),
    }
}

/// p(u) over the density at u of the mixture of widths.
fn importance_weight(spectrum: &Spectrum, widths: &[f64], u: &[f64]) -> f64 {
    let ln_density = spectrum.ln_density(u);
    if !ln_density.is_finite() {
        // A widened draw can leave the support of a bandlimited spectrum.
        return 0.0;
    }

    let widened_over_own = |width: &f64| {
        let narrowed: Vec<f64> = u.iter().map(|u| u / width).collect();
        let ln_widened = spectrum.ln_density(&narrowed) - u.len() as f64 * width.ln();
        (ln_widened - ln_density).exp()
    };
    widths.len() as f64 / widths.iter().map(widened_over_own).sum::<f64>()
}
