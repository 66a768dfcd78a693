"""Sutherland and Schneider's results in NumPy and SciPy, written from the paper and apart from the Rust code.

The tests recompute every value that the Rust tests quote, and every bound in the tables of `kernel-error` and `mmd`.
Names follow the paper: D real columns, d inputs, and a domain of diameter ℓ, here `ell`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

EMBEDDINGS = ["pair", "phase"]
QUOTING_FILE = ROOT / "src" / "studies" / "analysis" / "tests" / "sutherland" / "pinned.rs"

Command = Callable[[str], object]


@dataclass
class Problem:
    """The Gaussian kernel on a domain, with one embedding."""

    embedding: str
    sigma: float
    ell: float
    d: int = 1

    @property
    def is_pair(self) -> bool:
        return self.embedding == "pair"

    @property
    def sigma_p(self) -> float:
        return np.sqrt(self.d) / self.sigma

    def k(self, delta: np.ndarray | float) -> np.ndarray:
        return np.exp(-(delta**2) / (2 * self.sigma**2))

    def scaled_variance(self, delta: np.ndarray | float) -> np.ndarray:
        """Equations 5 and 6, times D."""
        if self.is_pair:
            return 1 + self.k(2 * delta) - 2 * self.k(delta) ** 2
        return 1 + self.k(2 * delta) / 2 - self.k(delta) ** 2

    def scaled_mse(self, points: int) -> float:
        """Equation 10, times D, over all pairs of even points on an interval."""
        x = np.linspace(0, self.ell, points)
        return self.scaled_variance(x[:, None] - x).mean()

    def tight(self, D: int, epsilon: float) -> float:
        """The first form of Propositions 1 and 2. The Gaussian kernel's variance is largest at the diameter."""
        d = self.d
        k = self.k(self.ell)
        k_doubled = self.k(2 * self.ell)
        ratio = self.sigma_p * self.ell / epsilon
        if self.is_pair:
            alpha = min(1, 1 / 2 + k_doubled / 2 - k**2 + epsilon / 3)
            return beta("pair", d) * ratio ** (2 / (1 + 2 / d)) * np.exp(-D * epsilon**2 / (8 * (d + 2) * alpha))
        alpha = min(1, 1 / 4 + k_doubled / 8 - k**2 / 4 + epsilon / 6)
        return beta("phase", d) * ratio ** (2 / (1 + 1 / d)) * np.exp(-D * epsilon**2 / (32 * (d + 1) * alpha))

    def loose(self, D: int, epsilon: float) -> float:
        """Their second form, for ε ≤ σ_p ℓ."""
        ratio = self.sigma_p * self.ell / epsilon
        if self.is_pair:
            return 66 * ratio**2 * np.exp(-D * epsilon**2 / (8 * (self.d + 2)))
        return 98 * ratio**2 * np.exp(-D * epsilon**2 / (32 * (self.d + 1)))

    def rahimi_recht(self, D: int, epsilon: float) -> float:
        return 256 * (self.sigma_p * self.ell / epsilon) ** 2 * np.exp(-D * epsilon**2 / (8 * (self.d + 2)))

    def columns_needed(self, epsilon: float, delta: float) -> float:
        """Where the first form equals δ, found by search and not by the paper's closed form."""
        return optimize.brentq(lambda D: self.tight(D, epsilon) - delta, 1, 1e6)

    def entropy(self, D: int, gamma: float | None = None) -> float:
        """Propositions 3 and 4 for one input. Without `gamma`, they have the largest coefficient that they state."""
        frequencies = D // 2 if self.is_pair else D
        R = integrate.quad(lambda r: 1 - (2 * stats.norm.cdf(r) - 1) ** frequencies, 0, 10)[0] / self.sigma
        L = 1 / (self.sigma * np.sqrt(np.e))
        if self.is_pair:
            return 24 * (gamma or 0.964) * self.ell / np.sqrt(D) * (R + L)
        return 48 * (gamma or 1.542) * self.ell / np.sqrt(D) * (R + L)

    def concentration_printed(self, D: int, mean: float, epsilon: float) -> float:
        """Propositions 5 and 6, where `mean` is E‖f‖∞."""
        wimpy = 1 + self.k(2 * self.ell) - 2 * self.k(self.ell) ** 2
        if self.is_pair:
            return 2 * np.exp(-D * epsilon**2 / (D * mean + wimpy / 2 + D * epsilon / 6))
        return 2 * np.exp(-D * epsilon**2 / (4 / 9 * D * mean + (wimpy + 1) / 81 + 2 / 27 * D * epsilon))

    def concentration_derived(self, D: int, mean: float, epsilon: float) -> float:
        """Bousquet's exp(-t² / (2 (σ² + 2 E Z + t/3))) for each sign of f, scaled so that no term exceeds one."""
        largest_term = 4 / D if self.is_pair else 3 / D
        t = epsilon / largest_term
        variance = self.scaled_variance(self.ell) / D / largest_term**2
        return 2 * np.exp(-(t**2) / (2 * (variance + 2 * mean / largest_term + t / 3)))

    def squared_error_tail(self, D: int, epsilon: float) -> float:
        """The first form of Propositions 7 and 8, for a measure of mass one."""
        if self.is_pair:
            return 2 * np.exp(-(D**3) * epsilon**2 / (8 * (4 * D + 1) ** 2))
        return 2 * np.exp(-(D**3) * epsilon**2 / (512 * (D + 1) ** 2))


def beta(embedding: str, d: int) -> float:
    if embedding == "pair":
        return ((d / 2) ** (-d / (d + 2)) + (d / 2) ** (2 / (d + 2))) * 2 ** ((6 * d + 2) / (d + 2))
    return (d ** (-d / (d + 1)) + d ** (1 / (d + 1))) * 2 ** ((5 * d + 1) / (d + 1)) * 3 ** (d / (d + 1))


def beta_by_search(embedding: str, d: int) -> float:
    """The least of κ₁ r⁻ᵈ + κ₂ r² in appendices A.1.4 and A.2.4, with ℓ, σ_p/ε and the exponential all one."""

    def bound(r: float) -> float:
        if embedding == "pair":
            return 2 * (4 / r) ** d + 4 * r**2
        return 2 * (2 * np.sqrt(2) / r) ** (2 * d) + 12 * r**2

    return optimize.minimize_scalar(bound, bounds=(1, 6), options={"xatol": 1e-10}).fun


def mean_from_tail(tail: Callable[[int, float], float], D: int) -> float:
    """The integral of min(1, tail) up to 3, which no error exceeds."""
    crossing = optimize.brentq(lambda epsilon: tail(D, epsilon) - 1, 1e-3, 3)
    return crossing + integrate.quad(lambda epsilon: tail(D, epsilon), crossing, 3)[0]


def gamma_derived(ratio: float) -> float:
    """The integral on the left of equation 18, by quadrature, with ℓ = d = 1 and ρ = 1 / ratio."""
    return integrate.quad(lambda u: np.sqrt(2 * np.log(4 * np.sqrt(2) / u)), 0, 1 / (ratio * np.sqrt(2)))[0]


def gamma_published(ratio: float) -> float:
    """The right of equation 18, bracketed in the way that gives the values that the paper quotes."""
    first = 4 * np.sqrt(np.pi) * special.erfc(np.sqrt(np.log(2) / 2 + np.log(4) * np.sqrt(2) * ratio))
    return first + np.sqrt(5 / 2 * np.log(2) + np.log(ratio)) / ratio


def mean_map_tail(D: int, epsilon: float) -> float:
    return 2 * np.exp(-D * epsilon**2 / 8)


def mmd_tail(D: int, epsilon: float) -> float:
    return 2 * np.exp(-D * epsilon**2 / 128)


def whole_integral(tail: Callable[[int, float], float], D: int) -> float:
    return integrate.quad(lambda epsilon: tail(D, epsilon), 0, np.inf)[0]


def fixed_kernels(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit Gaussian kernel between two sets of points, and its estimate from three fixed phase features."""

    def z(points: np.ndarray) -> np.ndarray:
        return np.sqrt(2 / 3) * np.cos(np.outer(points, [0.3, 0.9, 1.7]) + [0.5, 2.5, 4.0])

    return np.exp(-((x[:, None] - y) ** 2) / 2), z(x) @ z(y).T


def ridge_values() -> dict[str, float]:
    """The change in one prediction, and Proposition 9 in the paper's own terms of λ₀ and σ_y."""
    n = 8
    lambda_0 = 0.25
    x = np.linspace(-2, 2, n)
    y = np.exp(x) - np.exp(x).mean()
    K, K_hat = fixed_kernels(x, x)
    (k_x,), (k_x_hat,) = fixed_kernels(np.array([0.4]), x)

    h = k_x @ np.linalg.solve(K + n * lambda_0 * np.eye(n), y)
    h_hat = k_x_hat @ np.linalg.solve(K_hat + n * lambda_0 * np.eye(n), y)
    test_term = y.std() / (np.sqrt(n) * lambda_0) * np.linalg.norm(k_x_hat - k_x)
    training_term = y.std() / (n * lambda_0**2) * np.linalg.norm(K_hat - K, 2)
    return {"RIDGE_CHANGE": abs(h_hat - h), "PROPOSITION_9": test_term + training_term}


def svm_decisions(K: np.ndarray, y: np.ndarray, C_0: float) -> np.ndarray:
    """The decision function at the training points, from the dual of section 3.2's problem."""
    Q = K * np.outer(y, y)
    dual = optimize.minimize(
        lambda a: (a @ Q @ a / 2 - a.sum(), Q @ a - 1),
        np.zeros(len(y)),
        jac=True,
        bounds=[(0, C_0 / len(y))] * len(y),
        tol=1e-14,
    )
    return K @ (dual.x * y)


def svm_values() -> dict[str, float]:
    """The change in the decision at the last training point, and Proposition 10 with κ = 1."""
    C_0 = 3
    x = np.linspace(-2, 2, 8)
    y = np.where(x > 0.5, 1, -1)
    K, K_hat = fixed_kernels(x, x)

    change = svm_decisions(K_hat, y, C_0)[-1] - svm_decisions(K, y, C_0)[-1]
    error = K_hat - K
    total = np.linalg.norm(error, 2) + np.linalg.norm(error[-1]) + abs(error[-1, -1])
    return {"SVM_CHANGE": abs(change), "PROPOSITION_10": np.sqrt(2) * C_0 * total ** (1 / 4) + C_0 * total ** (1 / 2)}


def embedding_values(embedding: str) -> dict[str, float]:
    """The quoted values that each embedding has, without its name."""
    paper = Problem(embedding, sigma=1, ell=6)
    cube = Problem(embedding, sigma=2, ell=3, d=3)
    interval = Problem(embedding, sigma=2, ell=3)
    return {
        "SCALED_MSE": paper.scaled_mse(1000),
        "LARGEST_BETA": max(beta(embedding, d) for d in range(1, 1001)),
        "BETA": beta_by_search(embedding, 3),
        "TIGHT": cube.tight(4000, 0.25),
        "LOOSE": cube.loose(20_000, 0.25),
        "COLUMNS_NEEDED": cube.columns_needed(0.25, 0.05),
        "MEAN_FROM_TIGHT": mean_from_tail(cube.tight, 4000),
        "ENTROPY": interval.entropy(500),
        "CONCENTRATION_PRINTED": interval.concentration_printed(20, 0.2, 0.6),
        "CONCENTRATION_DERIVED": interval.concentration_derived(20, 0.2, 0.9),
        "SQUARED_ERROR_TAIL": interval.squared_error_tail(50, 4),
    }


def reference_values() -> dict[str, float]:
    """Each value that the Rust tests quote, under the name of its constant."""
    cube = Problem("pair", sigma=2, ell=3, d=3)
    values = {
        "PAIR_TIGHT_WITH_ALPHA_ONE": cube.tight(40, 2.5),
        "RAHIMI_RECHT": cube.rahimi_recht(20_000, 0.25),
        "MEAN_MAP_TAIL": mean_map_tail(500, 0.2),
        "MEAN_MAP_MEAN_ERROR": whole_integral(mean_map_tail, 500),
        "MMD_TAIL": mmd_tail(500, 0.7),
        "MMD_MEAN_ERROR": whole_integral(mmd_tail, 500),
    }
    for ratio in [1, 2]:
        values[f"GAMMA_PUBLISHED_AT_{ratio}"] = gamma_published(ratio)
        values[f"GAMMA_DERIVED_AT_{ratio}"] = gamma_derived(ratio)
    for embedding in EMBEDDINGS:
        for name, value in embedding_values(embedding).items():
            values[f"{embedding.upper()}_{name}"] = value
    return values | ridge_values() | svm_values()


def test_the_rust_tests_quote_the_reference_values() -> None:
    constants = re.findall(r"^const (\w+): f64 = (.+);$", QUOTING_FILE.read_text(encoding="utf-8"), re.MULTILINE)
    quoted = {name: float(value) for name, value in constants if not name.endswith("TOLERANCE")}
    assert quoted == pytest.approx(reference_values(), rel=5e-6, abs=0)


def test_the_reference_gives_the_numbers_in_the_paper() -> None:
    for embedding, mse, peak, dimension in [("pair", 0.66, 66, 64), ("phase", 0.83, 98, 48)]:
        assert round(Problem(embedding, sigma=1, ell=6).scaled_mse(1000), 2) == mse
        assert beta_by_search(embedding, dimension) == pytest.approx(peak)
        assert max(range(1, 1001), key=lambda d: beta(embedding, d)) == dimension

    assert round(gamma_published(1), 3) == 1.541
    assert round(gamma_published(2), 3) == 0.803
    # On an interval, the integral of Proposition 4 equals that of Proposition 3.
    assert round(gamma_derived(2), 3) == 0.964


def rows_of(table: str, embedding: str) -> pd.DataFrame:
    rows = pd.read_csv(f"out/{table}.csv")
    return rows[rows.embedding == embedding]


def assert_probabilities(found: pd.Series, bounds: list[float]) -> None:
    """Compares with the bounds cut off at one, which must leave something to compare."""
    assert min(bounds) < 0.5
    assert_allclose(found, np.minimum(bounds, 1), rtol=1e-7, atol=1e-300)


def check_error_by_width(problem: Problem, points: int) -> None:
    rows = rows_of("error_by_width", problem.embedding)
    widths = rows["columns"]
    assert_allclose(rows.tight_bound, [mean_from_tail(problem.tight, D) for D in widths], rtol=1e-5)
    assert_allclose(rows.loose_bound, [mean_from_tail(problem.loose, D) for D in widths], rtol=1e-5)
    assert_allclose(rows.expected_mse, problem.scaled_mse(points) / widths)
    # rff takes R from 40 quantiles, which is good to 0.2%.
    assert_allclose(rows.entropy_bound, [problem.entropy(D) for D in widths], rtol=2e-3)

    if problem.is_pair:
        assert_allclose(rows.rahimi_recht, [mean_from_tail(problem.rahimi_recht, D) for D in widths], rtol=1e-5)
    else:
        assert rows.rahimi_recht.isna().all()


def check_tails(problem: Problem, D: int) -> None:
    mean = rows_of("error_by_width", problem.embedding).set_index("columns").worst_error[D]
    rows = rows_of("survival", problem.embedding)
    above_mean = np.maximum(rows.epsilon - mean, 0)
    assert_probabilities(rows.tight_bound, [problem.tight(D, epsilon) for epsilon in rows.epsilon])
    assert_probabilities(rows.loose_bound, [problem.loose(D, epsilon) for epsilon in rows.epsilon])
    assert_probabilities(rows.concentration_printed, [problem.concentration_printed(D, mean, t) for t in above_mean])
    assert_probabilities(rows.concentration_derived, [problem.concentration_derived(D, mean, t) for t in above_mean])

    rows = rows_of("squared_error", problem.embedding)
    assert_probabilities(rows.bound, [problem.squared_error_tail(D, epsilon) for epsilon in rows.epsilon])


def check_figure_7(problem: Problem, D: int) -> None:
    rows = pd.read_csv("out/entropy_coefficient.csv")
    bound_per_gamma = problem.entropy(D, gamma=1)
    assert_allclose(rows.gamma_published, rows.diameter_over_radius.map(gamma_published))
    assert_allclose(rows.gamma_derived, rows.diameter_over_radius.map(gamma_derived))
    assert_allclose(rows.bound_published, rows.gamma_published * bound_per_gamma, rtol=2e-3)
    assert_allclose(rows.bound_derived, rows.gamma_derived * bound_per_gamma, rtol=2e-3)
    assert_allclose(rows.worst_error, rows_of("error_by_width", "phase").set_index("columns").worst_error[D])


def test_every_bound_of_kernel_error_matches_the_reference(rff: Command) -> None:
    rff("kernel-error --sigma 0.7 --reach 2 --points 40 --columns 200,400 --trials 3 --out out")

    for embedding in EMBEDDINGS:
        problem = Problem(embedding, sigma=0.7, ell=4)
        check_error_by_width(problem, points=40)
        check_tails(problem, D=400)

        variances = rows_of("variance", embedding)
        assert_allclose(variances.expected, problem.scaled_variance(variances.distance), atol=1e-12)
        betas = rows_of("beta", embedding)
        assert_allclose(betas.beta, [beta(embedding, d) for d in betas.dimension])
    check_figure_7(Problem("phase", sigma=0.7, ell=4), D=400)


def test_every_bound_of_mmd_matches_the_reference(rff: Command) -> None:
    rff("mmd --columns 20,60 --trials 2 --out out")

    survival = pd.read_csv("out/survival.csv")
    for table, statistic, tail in [
        ("mean_map_error", "mean_map_kernel", mean_map_tail),
        ("mmd_error", "mmd2_biased", mmd_tail),
    ]:
        errors = pd.read_csv(f"out/{table}.csv")
        assert_allclose(errors.bound, [whole_integral(tail, D) for D in errors["columns"]])
        rows = survival[survival.statistic == statistic]
        assert_probabilities(rows.bound, [tail(60, epsilon) for epsilon in rows.epsilon])
