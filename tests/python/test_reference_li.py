"""The learning curves that tests/suite/papers/li.rs quotes, from NumPy and scikit-learn alone.

They are those of the exact Gaussian kernel. Li et al.'s theorems say that random features keep up with it.
"""

from collections.abc import Callable

import numpy as np
import pytest
from numpy.typing import NDArray
from scipy.special import expit, rel_entr
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

Array = NDArray[np.float64]
Trial = Callable[[int, np.random.Generator], float]

REACH = 0.4
SIGMA = 0.025
LAMBDA = 0.3
NOISE = 0.3
TRIALS = 60
REGRESSION_SIZES = [250, 500, 1000, 2000]
CLASSIFIER_SIZES = [100, 200, 400, 800]


def midpoints(cells: int) -> Array:
    return REACH * (2 * (np.arange(cells) + 0.5) / cells - 1)


def kernel(x: Array, z: Array) -> Array:
    return np.exp(-0.5 * (np.subtract.outer(x, z) / SIGMA) ** 2)


def wiggly(x: Array) -> Array:
    return np.sin(6 * x) + np.sin(60 * np.exp(x))


CENTERS = midpoints(256)
CENTER_KERNEL = kernel(CENTERS, CENTERS)

# The classifiers' best function is the ridge fit to the formula at the centres.
BEST_COEFFICIENTS = np.linalg.solve(CENTER_KERNEL + 0.01 * np.eye(len(CENTERS)), wiggly(CENTERS))

# The centres are σ/8 apart, so their leading eigenvectors give features that are exact to about 1e-8.
EIGENVALUES, EIGENVECTORS = np.linalg.eigh(CENTER_KERNEL)
IS_KEPT = EIGENVALUES > 1e-8
WHITENING = EIGENVECTORS[:, IS_KEPT] / np.sqrt(EIGENVALUES[IS_KEPT])


def best(x: Array) -> Array:
    return kernel(x, CENTERS) @ BEST_COEFFICIENTS


def features(x: Array) -> Array:
    return kernel(x, CENTERS) @ WHITENING


GRID = midpoints(5000)
GRID_FEATURES = features(GRID)
GRID_BEST = best(GRID)


def regression(n: int, ridge: float, rng: np.random.Generator) -> float:
    x = rng.uniform(-REACH, REACH, n)
    y = wiggly(x) + NOISE * rng.normal(size=n)
    z = features(x)
    coefficients = np.linalg.solve(z.T @ z + ridge * np.eye(z.shape[1]), z.T @ y)
    return float(np.mean((GRID_FEATURES @ coefficients - wiggly(GRID)) ** 2))


def theorem_1(n: int, rng: np.random.Generator) -> float:
    return regression(n, LAMBDA * np.sqrt(n / REGRESSION_SIZES[0]), rng)


def theorem_2(n: int, rng: np.random.Generator) -> float:
    return regression(n, LAMBDA * np.log(n) / np.log(REGRESSION_SIZES[0]), rng)


def logistic(n: int, rng: np.random.Generator) -> float:
    x = rng.uniform(-REACH, REACH, n)
    y = rng.random(n) < expit(best(x))
    model = LogisticRegression(C=1 / LAMBDA, fit_intercept=False, solver="newton-cholesky").fit(features(x), y)

    true = expit(GRID_BEST)
    fitted = expit(model.decision_function(GRID_FEATURES))
    return float(np.mean(rel_entr(true, fitted) + rel_entr(1 - true, 1 - fitted)))


def hinge(n: int, rng: np.random.Generator) -> float:
    x = rng.uniform(-REACH, REACH, n)
    g = best(x)
    y = np.where(np.abs(g) >= 1, g > 0, rng.random(n) < 0.5)
    model = LinearSVC(C=1 / LAMBDA, loss="hinge", fit_intercept=False, tol=1e-3, max_iter=1_000_000, random_state=0)
    scores = model.fit(features(x), y).decision_function(GRID_FEATURES)

    of_sure_labels = np.maximum(0, 1 - np.sign(GRID_BEST) * scores)
    of_coins = np.maximum(0, np.abs(scores) - 1) / 2
    return float(np.mean(np.where(np.abs(GRID_BEST) >= 1, of_sure_labels, of_coins)))


@pytest.mark.parametrize(
    ("trial", "sizes", "medians", "scatter"),
    [
        (theorem_1, REGRESSION_SIZES, [0.0135, 0.00695, 0.00338, 0.00183], 0.25),
        (theorem_2, REGRESSION_SIZES, [0.0135, 0.00649, 0.00316, 0.00164], 0.24),
        (logistic, CLASSIFIER_SIZES, [0.07, 0.0445, 0.0241, 0.0141], 0.30),
        (hinge, CLASSIFIER_SIZES, [0.0593, 0.0329, 0.0169, 0.00747], 0.59),
    ],
)
def test_the_quoted_curves(trial: Trial, sizes: list[int], medians: list[float], scatter: float) -> None:
    """`scatter` is the standard deviation of the logarithm of one trial's excess risk, averaged over the sizes."""
    risks = np.array([[trial(n, np.random.default_rng([n, seed])) for seed in range(TRIALS)] for n in sizes])

    assert np.median(risks, axis=1) == pytest.approx(medians, rel=0.01)
    assert np.log(risks).std(axis=1).mean() == pytest.approx(scatter, abs=0.01)
