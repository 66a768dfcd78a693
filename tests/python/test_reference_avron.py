"""Avron et al.'s experiments in plain NumPy, with dense matrices and nothing taken from rff.

`tests/suite/papers/avron.rs` holds rff to the values in `reference/avron.json` beside it, and the tests here check that
file. To write it again, run this file as a script.
"""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.random import RandomState  # Its streams are frozen, so every release of NumPy gives the same draws.
from numpy.typing import NDArray
from scipy import linalg, stats
from scipy.spatial.distance import cdist

Array = NDArray[Any]

FILE = Path(__file__).resolve().parents[1] / "suite" / "papers" / "reference" / "avron.json"

NOISE = 0.3
RADIUS = 4  # The paper's γ.
DRAWS = 100
NEGLIGIBLE = 1e-10  # An eigenvalue of K far below λ, and far above rounding error.
SAMPLINGS = [("complex", 200), ("complex", 800), ("pair", 200), ("phase", 200)]


@dataclass
class Problem:
    """The points, a row each, the true function at them, and the Gaussian kernel's σ and λ."""

    x: Array
    f: Array
    sigma: float
    ridge: float

    def kernel(self) -> Array:
        squared_distances: Array = cdist(self.x, self.x, "sqeuclidean")
        return np.exp(-squared_distances / (2 * self.sigma**2))

    def smoother(self, kernel: Array) -> Array:
        """The matrix that takes observations to fitted values."""
        identity = np.eye(len(kernel))
        return identity - self.ridge * np.linalg.inv(kernel + self.ridge * identity)

    def measures(self, smoother: Array) -> dict[str, float]:
        """Section 3.1."""
        n = len(self.f)
        missed = self.f - smoother @ self.f
        dimension = np.trace(smoother).real
        bias = np.linalg.norm(missed) ** 2 / n
        variance = NOISE**2 * np.linalg.norm(smoother) ** 2 / n
        return {
            "risk": bias + variance,
            "bias": bias,
            "variance": variance,
            "risk_bound": ((self.f @ missed).real + NOISE**2 * dimension) / n,
            "statistical_dimension": dimension,
        }

    def errors(self, smoother: Array, count: int, rng: RandomState) -> Array:
        """The fit less the true function, with a column for each of `count` draws of the noise."""
        f = self.f[:, None]
        return smoother @ (f + NOISE * rng.normal(size=(len(f), count))) - f


def midpoints(count: int) -> Array:
    """Of equal cells on the paper's interval, ±5 / 2π."""
    return ((np.arange(count) + 0.5) / count - 0.5) * 5 / np.pi


def wiggly() -> Problem:
    """Equation 17."""
    x = midpoints(400)
    return Problem(x[:, None], np.sin(6 * x) + np.sin(60 * np.exp(x)), sigma=0.0280443, ridge=0.00618936)


def wiggly2d() -> Problem:
    """Equation 18."""
    x = np.array([(a, b) for a in midpoints(40) for b in midpoints(40)])
    return Problem(x, np.prod(np.sin(x) + np.sin(10 * np.exp(x)), axis=1), sigma=0.181167, ridge=0.00106475)


def features(problem: Problem, method: str, embedding: str, s: int, rng: RandomState) -> Array:
    """Equation 5 and its two real counterparts, for one input."""
    if method == "classical":
        scaled = rng.normal(size=s)
        weights = np.ones(s) / s
    else:
        scaled = rng.uniform(-RADIUS, RADIUS, size=s)
        weights = stats.norm.pdf(scaled) * 2 * RADIUS / s

    angles: Array = problem.x * scaled / problem.sigma
    roots: Array = np.sqrt(weights)
    if embedding == "complex":
        return roots * np.exp(-1j * angles)
    if embedding == "pair":
        return np.hstack([roots * np.cos(angles), roots * np.sin(angles)])
    return math.sqrt(2) * roots * np.cos(angles + rng.uniform(0, 2 * np.pi, size=s))


class Subspace:
    """The span of K's eigenvectors that are not negligible, which is a third of the whole and far quicker to work in.

    Since ZZ* has mean K, the features have as little outside it as K has.
    """

    def __init__(self, problem: Problem) -> None:
        values, vectors = np.linalg.eigh(problem.kernel())
        is_kept = values > NEGLIGIBLE
        self.problem = problem
        self.basis: Array = vectors[:, is_kept]
        self.kernel = np.diag(values[is_kept])

    def approximation(self, z: Array) -> Array:
        """ZZ*, in the subspace."""
        coordinates: Array = self.basis.T @ z
        return coordinates @ coordinates.conj().T

    def smoother(self, approximation: Array) -> Array:
        """On all n points."""
        within = self.problem.smoother(approximation)
        return np.asarray(self.basis @ within @ self.basis.T)


def spread(values: Any) -> dict[str, float]:
    return dict(zip(["q05", "median", "q95"], np.quantile(values, [0.05, 0.5, 0.95]), strict=True))


def random_feature_spreads(method: str, embedding: str, s: int, rng: RandomState) -> dict[str, Any]:
    """A row of Table 1, over many draws of the features and the noise."""
    problem = wiggly()
    subspace = Subspace(problem)
    kernel = subspace.kernel
    ridge = problem.ridge * np.eye(len(kernel))

    trials = []
    for _ in range(DRAWS):
        approximation = subspace.approximation(features(problem, method, embedding, s, rng))
        smoother = subspace.smoother(approximation)
        measures = problem.measures(smoother)
        eigenvalues = linalg.eigvalsh(approximation + ridge, kernel + ridge)
        trials.append(
            {
                "risk": measures["risk"],
                "in_sample_error_fresh_noise": np.mean(np.abs(problem.errors(smoother, 1, rng)) ** 2),
                "statistical_dimension": measures["statistical_dimension"],
                "frobenius_error": (np.linalg.norm(kernel - approximation) / np.linalg.norm(kernel)) ** 2,
                "condition_number": eigenvalues[-1] / eigenvalues[0],
            }
        )
    return {measure: spread([trial[measure] for trial in trials]) for measure in trials[0]}


def exact() -> dict[str, Any]:
    problems = {"wiggly": wiggly(), "wiggly2d": wiggly2d()}
    return {name: problem.measures(problem.smoother(problem.kernel())) for name, problem in problems.items()}


def spreads() -> dict[str, Any]:
    """By the flags of `rff compare`, then by method, then by measure."""
    rng = RandomState(0)
    problem = wiggly()
    errors = problem.errors(problem.smoother(problem.kernel()), DRAWS, rng)
    of_exact = {"in_sample_error_fresh_noise": spread(np.mean(errors**2, axis=0))}

    return {
        f"--embedding {embedding} -s {s}": {
            "exact": of_exact,
            "classical": random_feature_spreads("classical", embedding, s, rng),
            "modified": random_feature_spreads("modified", embedding, s, rng),
        }
        for embedding, s in SAMPLINGS
    }


def leverage() -> dict[str, Any]:
    """Definition 3 on the points of Figure 1, by λ and then by η. There σ = 1 / 2π, so p is the standard normal."""
    x = np.linspace(-5, 5, 401)
    kernel = np.exp(-2 * np.pi**2 * np.subtract.outer(x, x) ** 2)

    by_lambda = {}
    for ridge in [0.01, 1]:
        inverse = np.linalg.inv(kernel + ridge * np.eye(len(x)))
        values = {}
        for eta in [0, 2, 4, 5]:
            z = np.exp(-2j * np.pi * eta * x)
            values[str(eta)] = stats.norm.pdf(eta) * (z.conj() @ inverse @ z).real
        by_lambda[str(ridge)] = {"statistical_dimension": np.trace(inverse @ kernel), "leverage": values}
    return by_lambda


SECTIONS = {"exact": exact, "spreads": spreads, "leverage": leverage}


def assert_same(found: Any, expected: Any) -> None:
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same(found[key], expected[key])
    else:
        assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("section", SECTIONS)
def test_the_file_holds_what_numpy_computes(section: str) -> None:
    assert_same(json.loads(FILE.read_text())[section], SECTIONS[section]())


def test_the_reference_gives_the_published_risk_and_dimension() -> None:
    measures = json.loads(FILE.read_text())["exact"]["wiggly"]
    assert round(measures["risk"], 4) == 0.0164
    assert round(measures["statistical_dimension"], 1) == 73.1


def test_the_published_in_sample_error_counts_the_imaginary_part() -> None:
    """Table 1 gives classical features an in-sample error above their risk, which the real part hardly ever has."""
    published_ratio = 0.1511 / 0.1474
    rng = RandomState(1)
    problem = wiggly()
    subspace = Subspace(problem)

    whole = []
    real = []
    for _ in range(DRAWS):
        z = features(problem, "classical", "complex", 200, rng)
        smoother = subspace.smoother(subspace.approximation(z))
        risk = problem.measures(smoother)["risk"]
        errors = problem.errors(smoother, DRAWS, rng)
        whole.extend(np.mean(np.abs(errors) ** 2, axis=0) / risk)
        real.extend(np.mean(errors.real**2, axis=0) / risk)

    assert np.mean(whole) == pytest.approx(1, abs=0.005)
    assert np.mean(np.array(whole) >= published_ratio) > 0.05
    assert np.mean(np.array(real) >= published_ratio) < 0.005


if __name__ == "__main__":
    computed = json.dumps({name: section() for name, section in SECTIONS.items()})
    rounded = json.loads(computed, parse_float=lambda digits: float(f"{float(digits):.9g}"))
    text = json.dumps(rounded, indent=2)
    innermost_on_one_line = re.sub(r"\{[^{}]*\}", lambda match: " ".join(match[0].split()), text)
    FILE.write_text(innermost_on_one_line + "\n")
