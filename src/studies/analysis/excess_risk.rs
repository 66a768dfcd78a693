//! Responses for which a given function has the least risk, and the excess risk of any other
//! function.
//!
//! Li et al. measure risk against the best function g of the kernel's space, and assume that there
//! is one. To make sure of it we start from g, and give each loss the responses for which no
//! function at all does better:
//!
//! | loss | response at x | excess risk of a score f at x |
//! |---|---|---|
//! | squared | g plus Gaussian noise | (f - g)² |
//! | logistic | the second class, with log odds g | the Kullback-Leibler divergence of the two laws |
//! | hinge | the class of g's sign where \|g\| ≥ 1, and a fair coin elsewhere | the expected loss of f less that of g |
//!
//! The hinge loss needs these unusual labels. Where the chance p of the second class is not 0, 1/2
//! or 1, its best score is exactly the sign of p - 1/2. Smoothly varying chances would thus make
//! the best function a step, which is in no continuous kernel's space.

use crate::numeric::random::{self, Rng};
use crate::solve::Loss;

/// Draws the response at a point where the best score is `best`. For a classifier it is the class,
/// 0 or 1, and `noise` plays no part.
pub fn draw_response(loss: Loss, best: f64, noise: f64, rng: &mut Rng) -> f64 {
    match loss {
        Loss::Logistic | Loss::Brier => draw_class(logistic_chance(best), rng),
        Loss::Hinge => draw_class(hinge_chance(best), rng),
        _ => best + noise * random::normal(rng),
    }
}

/// The expected loss of `score` less that of `best`, over the responses of [`draw_response`].
pub fn excess_loss(loss: Loss, best: f64, score: f64) -> f64 {
    match loss {
        Loss::Logistic | Loss::Brier => {
            let chance = logistic_chance(best);
            expected(logistic, chance, score) - expected(logistic, chance, best)
        }
        Loss::Hinge => {
            let chance = hinge_chance(best);
            expected(hinge, chance, score) - expected(hinge, chance, best)
        }
        _ => (score - best).powi(2),
    }
}

fn draw_class(chance: f64, rng: &mut Rng) -> f64 {
    if random::uniform(rng) < chance {
        1.0
    } else {
        0.0
    }
}

/// The mean of a loss of the margin, when the second class has the given `chance`.
fn expected(loss: fn(f64) -> f64, chance: f64, score: f64) -> f64 {
    chance * loss(score) + (1.0 - chance) * loss(-score)
}

/// ln(1 + exp(-margin)), in a form that cannot overflow.
fn logistic(margin: f64) -> f64 {
    (-margin).max(0.0) + (-margin.abs()).exp().ln_1p()
}

fn hinge(margin: f64) -> f64 {
    (1.0 - margin).max(0.0)
}

fn logistic_chance(best: f64) -> f64 {
    1.0 / (1.0 + (-best).exp())
}

fn hinge_chance(best: f64) -> f64 {
    if best >= 1.0 {
        1.0
    } else if best <= -1.0 {
        0.0
    } else {
        0.5
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::stream;
    use crate::numeric::special::even_points;
    use crate::numeric::statistics::mean;

    const LOSSES: [Loss; 3] = [Loss::Squared, Loss::Hinge, Loss::Logistic];

    #[test]
    fn the_excess_has_its_values_by_hand() {
        // Odds of 3 to 1 against even odds: 3/4 ln(3/2) + 1/4 ln(1/2).
        let divergence = excess_loss(Loss::Logistic, 3f64.ln(), 0.0);
        assert!((divergence - 0.130_812_035_941_137).abs() < 1e-14);

        // Of a sure label, the loss itself. Of a coin, half of what lies beyond ±1.
        assert_eq!(excess_loss(Loss::Hinge, 1.5, 0.25), 0.75);
        assert_eq!(excess_loss(Loss::Hinge, -1.5, 0.25), 1.25);
        assert_eq!(excess_loss(Loss::Hinge, 0.5, -0.75), 0.0);
        assert_eq!(excess_loss(Loss::Hinge, 0.5, -2.0), 0.5);

        // exp(1000) overflows, and the loss of so wrong a score must not.
        let wrong = excess_loss(Loss::Logistic, 0.0, 1000.0);
        assert!((wrong - (500.0 - 2f64.ln())).abs() < 1e-12);
    }

    #[test]
    fn no_score_does_better_than_the_best() {
        let scores = even_points(-3.0, 3.0, 61);
        for loss in LOSSES {
            for &best in &scores {
                for &score in &scores {
                    let excess = excess_loss(loss, best, score);
                    assert!(excess > -1e-15, "{loss:?}: {score} beats {best}");
                }
            }
        }
    }

    #[test]
    fn the_excess_is_the_mean_over_drawn_responses() {
        const DRAWS: usize = 100_000;
        let textbook = |loss: Loss, response: f64, score: f64| {
            let margin = (2.0 * response - 1.0) * score;
            match loss {
                Loss::Hinge => (1.0 - margin).max(0.0),
                Loss::Logistic | Loss::Brier => (1.0 + (-margin).exp()).ln(),
                _ => (response - score).powi(2),
            }
        };

        for loss in LOSSES {
            for (best, score) in [(1.2, 0.2), (0.6, 1.6), (-1.3, -0.3)] {
                let rng = &mut stream(0, "test", 0);
                let simulated = mean((0..DRAWS).map(|_| {
                    let response = draw_response(loss, best, 0.5, rng);
                    textbook(loss, response, score) - textbook(loss, response, best)
                }));

                // The two scores are 1 apart, so a difference of losses has a standard deviation of
                // at most 1.
                let tolerance = 4.0 / (DRAWS as f64).sqrt();
                let error = simulated - excess_loss(loss, best, score);
                assert!(error.abs() < tolerance, "{loss:?} at {best}: {error}");
            }
        }
    }
}
