"""Recomputes the values that the Rust tests quote for Erdélyi, Musco and Musco, and checks the binary against them.

Nothing here follows the Rust code. The bounds are typed from the paper for a general σ, the sparse scores come from
closed-form inner products and need no grid, and the operators are solved in ways that use the structure of one kernel.
"""

import json
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from math import e, exp, factorial, log, pi, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.typing import NDArray
from scipy import integrate, linalg, sparse, special
from scipy.sparse.linalg import cg, splu

Array = NDArray[np.float64]
Runner = Callable[[str], object]

# The half-width of the uniform density with unit variance.
EDGE = sqrt(3)


def density_at(density: str, x: Array) -> Array:
    values = {
        "gaussian": np.exp(-(x**2) / 2) / sqrt(2 * pi),
        "laplace": np.exp(-sqrt(2) * np.abs(x)) / sqrt(2),
        "uniform": (np.abs(x) <= EDGE) / (2 * EDGE),
    }
    return np.asarray(values[density])


# The bounds, as the paper prints them.


def theorem_1(x: float, s: int, sigma: float = 1) -> float:
    if abs(x) >= 6 * sqrt(2) * sigma * sqrt(s):
        return exp(-(x**2) / (4 * sigma**2)) / (sqrt(2) * sigma)
    return e * s / (sqrt(2) * sigma)


def theorem_2(x: float, s: int, sigma: float = 1) -> float:
    if abs(x) >= 9 * sqrt(2) * sigma * s:
        return sqrt(2) / sigma * exp(-abs(x) * sqrt(2) / (6 * sigma))
    return sqrt(2) / sigma * e**2 * s / (1 + abs(x) * sqrt(2) / sigma)


def corollary_7(x: float, s: int, sigma: float = EDGE) -> float:
    if abs(x) <= sigma * (1 - 4 / (pi * s)):
        return s / (sigma - abs(x))
    return pi / (4 * sigma) * s**2 if abs(x) <= sigma else 0


def theorem_17(x: float, s: int, gap: float = 6, sigma: float = 1) -> float:
    return gap / 6 * exp(4 * pi**2 / gap**2) * s * exp(-(x**2) / (2 * sigma**2)) / (sqrt(2) * sigma)


BOUNDS: dict[str, Callable[[float, int], float]] = {
    "gaussian": theorem_1,
    "laplace": theorem_2,
    "uniform": corollary_7,
    "gaussian-gap": theorem_17,
}


def integral_of_bound(density: str, s: int) -> float:
    """By quadrature, in pieces that end where any of the bounds jumps."""
    jumps = sorted([0, max(0, EDGE * (1 - 4 / (pi * s))), EDGE, 6 * sqrt(2 * s), 9 * sqrt(2) * s, np.inf])
    return float(2 * sum(integrate.quad(BOUNDS[density], a, b, args=(s,))[0] for a, b in pairwise(jumps)))


def test_the_quoted_bounds() -> None:
    quoted = [
        ("gaussian", 0, 9.610578),
        ("gaussian", 18.9, 9.610578),
        ("gaussian", 19, 4.512404e-40),
        ("laplace", 0, 52.24852),
        ("laplace", 63.6, 0.5745132),
        ("laplace", 63.7, 4.26497e-07),
        ("uniform", 0, 2.886751),
        ("uniform", 1.28, 11.0607),
        ("uniform", 1.3, 11.33625),
        ("gaussian-gap", 0, 10.58552),
        ("gaussian-gap", 2, 1.432594),
    ]
    for density, x, value in quoted:
        assert BOUNDS[density](x, 5) == pytest.approx(value, rel=1e-6, abs=0)

    integrals = {"gaussian": 364.6958, "laplace": 333.3099, "uniform": 23.67873, "gaussian-gap": 26.53396}
    for density, value in integrals.items():
        assert integral_of_bound(density, 5) == pytest.approx(value, rel=1e-6)

    # The paper gives two of the integrals in closed form.
    assert integral_of_bound("uniform", 5) == pytest.approx(2 * 5 * (1 + log(pi / 4 * 5)))
    assert integral_of_bound("gaussian-gap", 5) == pytest.approx(exp(4 * pi**2 / 36) * sqrt(pi) * 5)


@pytest.mark.parametrize("s", [2, 7])
def test_the_binary_gives_the_printed_bounds(rff: Runner, s: int) -> None:
    rff(f"leverage-estimate --density gaussian,laplace,uniform --gap 6 --sparsity {s} --trials 1 --out out")
    scores = pd.read_csv("out/leverage.csv")
    summary = pd.read_csv("out/integral.csv", index_col="density")

    for density, bound in BOUNDS.items():
        rows = scores[scores.density == density]
        np.testing.assert_allclose(rows.bound, [bound(x, s) for x in rows.x], rtol=1e-9)
        assert summary.bound_integral[density] == pytest.approx(integral_of_bound(density, s), rel=1e-6)


@pytest.mark.parametrize(
    ("density", "s", "quoted"), [("gaussian", 1, 0.05892557), ("laplace", 1, 0.09812606), ("uniform", 20, 0.1819345)]
)
def test_universal_queries_follow_the_bound(rff: Runner, density: str, s: int, quoted: float) -> None:
    mass = integral_of_bound(density, s)
    assert BOUNDS[density](1, s) / mass == pytest.approx(quoted, rel=1e-6)

    rff(f"active --budget 200 --density {density} --out out")
    queries = pd.read_csv("out/queries.csv")
    query_density = np.array([BOUNDS[density](x, s) for x in queries.x]) / mass
    weights = density_at(density, queries.x.to_numpy()) / (200 * query_density)
    np.testing.assert_allclose(queries.weight, weights, rtol=1e-6)


# Fourier-sparse scores.


def wave_scores(density: str, frequencies: Array, x: Array) -> Array:
    """p(x) a(x)* G⁻¹ a(x), with the Gram matrix G from the density's characteristic function."""
    gaps = frequencies[:, None] - frequencies
    gram = np.exp(-(gaps**2) / 2) if density == "gaussian" else 1 / (1 + gaps**2 / 2)
    values, vectors = np.linalg.eigh(gram)

    # Directions that rounding has lost are left out. What remains is still a subspace of sparse functions.
    kept = values > 1e-12
    basis = (vectors[:, kept] / np.sqrt(values[kept])).T
    angles = np.outer(frequencies, x)
    squares = (basis @ np.cos(angles)) ** 2 + (basis @ np.sin(angles)) ** 2
    return np.asarray(density_at(density, x) * squares.sum(axis=0))


def polynomial_scores(density: str, s: int, x: Array) -> Array:
    """The scores of the polynomials of degree below s, which are the limit of s waves."""
    degrees = np.arange(s)
    if density == "gaussian":
        squares = special.eval_hermitenorm(degrees, x[:, None]) ** 2 / special.factorial(degrees)
    elif density == "uniform":
        squares = special.eval_legendre(degrees, x[:, None] / EDGE) ** 2 * (2 * degrees + 1)
    else:
        squares = laplace_polynomials(s, x) ** 2
    return np.asarray(density_at(density, x) * squares.sum(axis=1))


def laplace_polynomials(s: int, x: Array) -> Array:
    """Orthonormal polynomials, by their recurrence. Its coefficients come from the moments, in exact fractions."""
    # Chebyshev's algorithm: `current[k]` is the mean of xᵏ times the monic polynomial of the present degree.
    current = [Fraction(factorial(k), 2 ** (k // 2)) if k % 2 == 0 else Fraction(0) for k in range(2 * s + 1)]
    previous = [Fraction(0)] * len(current)
    beta = Fraction(0)
    columns = [np.zeros_like(x), np.ones_like(x)]
    for degree in range(1, s):
        following = [current[k + 1] - beta * previous[k] for k in range(len(current) - 1)]
        next_beta = following[degree] / current[degree - 1]
        columns.append((x * columns[-1] - sqrt(beta) * columns[-2]) / sqrt(next_beta))
        previous, current, beta = current, following, next_beta
    return np.column_stack(columns[1:])


@pytest.mark.parametrize(
    ("density", "quoted", "integral"),
    [("gaussian", [1.995, 0.865, 0.226], 8.09), ("laplace", [3.536, 0.694, 0.339], 10.03)],
)
def test_the_quoted_sparse_scores(density: str, quoted: list[float], integral: float) -> None:
    rng = np.random.default_rng(0)
    x = np.linspace(0, 25, 501)
    # The two limits: frequencies that run together, and frequencies that are all far apart.
    scores = np.maximum(polynomial_scores(density, 5, x), 5 * density_at(density, x))
    for _ in range(10_000):
        frequencies = 0.01 * 2 ** rng.integers(11) * rng.normal(size=5)
        scores = np.maximum(scores, wave_scores(density, frequencies, x))

    # Another random search finds slightly other maxima, so these have the tolerances of the Rust test.
    np.testing.assert_allclose(scores[[0, 40, 80]], quoted, rtol=0.02)
    assert 2 * integrate.trapezoid(scores, x) == pytest.approx(integral, rel=0.01)


def test_the_quoted_scores_at_a_sparsity_of_60() -> None:
    quoted = [
        ("gaussian", 14, 1.0043),
        ("gaussian", 16, 0.013277),
        ("laplace", 60, 0.20598),
        ("laplace", 130, 0.021776),
        ("uniform", 1.7, 58.754),
    ]
    for density, x, value in quoted:
        assert polynomial_scores(density, 60, np.array([x]))[0] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(("density", "s"), [("gaussian", 40), ("laplace", 40), ("uniform", 20)])
def test_the_binary_follows_the_polynomials_to_the_end_of_its_grid(rff: Runner, density: str, s: int) -> None:
    rff(f"leverage-estimate --density {density} --sparsity {s} --trials 20 --out out")
    rows = pd.read_csv("out/leverage.csv")
    exact = polynomial_scores(density, s, rows.x.to_numpy())

    # The grid holds all of the polynomials, and no estimate is below them. At its end none is above them either.
    assert integrate.trapezoid(exact, rows.x) == pytest.approx(s, rel=0.02 if density == "uniform" else 1e-4)
    assert np.all(rows.estimate > 0.99 * exact)
    assert rows.estimate.iloc[-1] == pytest.approx(exact[-1], rel=0.01, abs=1e-6)


# The kernel operator.


def matern12_scores(x: Array, masses: Array, sigma: float, ridge: float) -> Array:
    """The diagonal of A(A + λI)⁻¹ on even cells. The inverse of this kernel's matrix is tridiagonal."""
    rho = exp(-(x[1] - x[0]) / sigma)
    off_diagonal = -rho / (1 - rho**2)
    diagonal = np.full(len(x), (1 + rho**2) / (1 - rho**2))
    diagonal[[0, -1]] = 1 / (1 - rho**2)
    diagonal += masses / ridge

    def pivots(entries: Array) -> Array:
        return np.asarray(linalg.lapack.dpttrf(entries, np.full(len(x) - 1, off_diagonal))[0])

    variances = 1 / (pivots(diagonal) + pivots(diagonal[::-1])[::-1] - diagonal)
    return np.asarray(masses * variances / ridge)


def matern32_dimension(x: Array, masses: Array, sigma: float, ridge: float) -> float:
    """The slope of ln det(I + tA/λ) in ln t. The kernel's process and its derivative are Markov together."""
    rate = sqrt(3) / sigma
    transition = linalg.expm(np.array([[0, 1], [-(rate**2), -2 * rate]]) * (x[1] - x[0]))
    stationary = np.diag([1, rate**2])
    innovation = stationary - transition @ stationary @ transition.T

    # The joint precision is DᵀQ⁻¹D, where D takes from each state its forecast from the one before.
    differences = sparse.eye(2 * len(x)) - sparse.kron(sparse.eye(len(x), k=-1), transition)
    later = sparse.kron(sparse.eye(len(x) - 1), linalg.inv(innovation))
    precision = differences.T @ sparse.block_diag([linalg.inv(stationary), later]) @ differences

    def log_determinant(log_t: float) -> float:
        data = sparse.diags(np.kron(exp(log_t) * masses / ridge, [1, 0]))
        return float(np.log(np.abs(splu((precision + data).tocsc()).U.diagonal())).sum())

    return (log_determinant(0.01) - log_determinant(-0.01)) / 0.02


def dense_dimension(density: str, reach: float, kernel: Callable[[Array], Array], ridge: float, nodes: int) -> float:
    """From the eigenvalues of Nyström's matrix, with a Gauss-Legendre rule on each side of zero."""
    roots, weights = special.roots_legendre(nodes)
    x = reach * np.concatenate([roots - 1, roots + 1]) / 2
    amplitudes = np.sqrt(density_at(density, x) * reach * np.tile(weights, 2) / 2)
    values = np.linalg.eigvalsh(amplitudes[:, None] * kernel(x[:, None] - x) * amplitudes)
    return float(np.sum(values / (values + ridge)))


def cells(density: str, reach: float, count: int) -> tuple[Array, Array]:
    step = 2 * reach / count
    x = (np.arange(count) + 0.5) * step - reach
    return x, density_at(density, x) * step


def test_the_quoted_leverage_of_the_matern12_kernel() -> None:
    x, masses = cells("gaussian", 8, 1_000_000)
    scores = matern12_scores(x, masses, 1, 1e-6)
    assert scores.sum() == pytest.approx(1582.9, rel=1e-4)
    assert scores[np.abs(x) > 3].sum() / scores.sum() == pytest.approx(0.03367, rel=1e-3)

    assert matern12_scores(*cells("laplace", 24, 1_000_000), 5, 1e-6).sum() == pytest.approx(751.82, rel=1e-4)
    assert matern12_scores(*cells("uniform", EDGE, 100_000), 1, 1e-4).sum() == pytest.approx(132.08, rel=1e-4)


def test_the_quoted_dimension_of_the_matern32_kernel() -> None:
    assert matern32_dimension(*cells("gaussian", 8, 10_000), 0.2, 1e-6) == pytest.approx(310.88, rel=1e-4)


def sinc(r: Array) -> Array:
    return np.sinc(r / pi)


def matern52(r: Array) -> Array:
    t = sqrt(5) * np.abs(r)
    return np.asarray((1 + t + t**2 / 3) * np.exp(-t))


# The density and its reach, the flags, the same kernel as a function, λ, and the quoted dimension.
SMOOTH_CASES: list[tuple[str, float, str, Callable[[Array], Array], float, float]] = [
    ("gaussian", 7, "matern52 --sigma 1", matern52, 1e-6, 42.894),
    ("gaussian", 7, "cauchy --sigma 0.3", lambda r: 1 / (1 + (r / 0.3) ** 2), 1e-6, 92.755),
    ("laplace", 28, "sinc --sigma 0.2", lambda r: sinc(r / 0.2), 1e-12, 64.126),
    ("uniform", EDGE, "sinc --sigma 0.004", lambda r: sinc(r / 0.004), 1e-8, 285.69),
    ("uniform", EDGE, "gaussian --sigma 0.05", lambda r: np.exp(-200 * r**2), 1e-10, 142.29),
    (
        "gaussian",
        7,
        "spectral-mixture --sigma 1 --bands 14",
        lambda r: np.exp(-(r**2) / 2) * np.cos(28 * pi * r),
        1e-6,
        27.269,
    ),
]


@pytest.mark.parametrize(("density", "reach", "flags", "kernel", "ridge", "quoted"), SMOOTH_CASES)
def test_the_quoted_dimensions_of_smoother_kernels(
    rff: Runner,
    capfd: pytest.CaptureFixture[str],
    density: str,
    reach: float,
    flags: str,
    kernel: Callable[[Array], Array],
    ridge: float,
    quoted: float,
) -> None:
    assert dense_dimension(density, reach, kernel, ridge, 400) == pytest.approx(quoted, rel=2e-4)

    rff(f"active --budget 5 --density {density} --kernel {flags} --lambda {ridge} --out out")
    printed = capfd.readouterr().out.split("The statistical dimension is ")[1].split(".\n")[0]
    assert float(printed) == pytest.approx(quoted, rel=5e-3)


def test_the_compared_errors_are_those_of_a_gaussian_process(rff: Runner) -> None:
    rng = np.random.default_rng(0)
    grid, _ = cells("uniform", EDGE, 200)
    errors = []
    for _ in range(200):
        x = np.concatenate([rng.uniform(-EDGE, EDGE, 100), grid])
        t = sqrt(3) * np.abs(x[:, None] - x)
        kernel = (1 + t) * np.exp(-t)
        signal = np.linalg.cholesky(kernel + 1e-12 * np.eye(300)) @ rng.normal(size=300)
        fit = kernel[100:, :100] @ np.linalg.solve(kernel[:100, :100] + 100 * 1e-8 * np.eye(100), signal[:100])
        errors.append(np.mean((fit - signal[100:]) ** 2))

    signals = [{"name": "rough", "kernel": "matern32", "sigma": 1}]
    config = {"lambda": 1e-8, "trials": 200, "active": {"density": ["uniform"], "signals": signals, "queries": [100]}}
    Path("rough.json").write_text(json.dumps(config))
    rff("active --config rough.json --out out")

    # Each median has a standard error of about 7%.
    medians = pd.read_csv("out/active.csv", index_col="strategy")["median"]
    assert medians["density"] == pytest.approx(np.median(errors), rel=0.3)


# Preconditioning.


def iterations_to_solve(system: Array, y: Array, inverse: Array | None) -> int:
    iterates: list[Array] = []
    cg(system, y, rtol=1e-6, M=inverse, callback=iterates.append)
    return len(iterates)


def test_preconditioning_agrees_with_scipy_and_keeps_to_the_iteration_bound(rff: Runner) -> None:
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, size=(300, 2))
    y = np.sin(2 * x[:, 0]) + rng.normal(scale=0.1, size=300)
    pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y}).to_csv("rows.csv", index=False)

    # A fit draws the same features as the preconditioner does, and `transform` shows them.
    flags = "--sigma 0.5 --lambda 0.1 --method modified -s 120"
    rff(f"precondition rows.csv --test rows.csv {flags} --out out")
    rff(f"fit rows.csv {flags} --out model")
    z = np.asarray(rff("transform model rows.csv"))

    kernel = np.exp(-2 * ((x[:, None] - x) ** 2).sum(axis=2))
    system = kernel + 0.1 * np.eye(300)
    preconditioner = z @ z.T + 0.1 * np.eye(300)
    ratios = linalg.eigvalsh(preconditioner, system)
    condition = ratios[-1] / ratios[0]

    errors = pd.read_csv("out/spectral_error.csv").iloc[0]
    assert errors.condition_number == pytest.approx(condition, rel=1e-4)
    assert errors.spectral_error == pytest.approx(linalg.norm(kernel - z @ z.T, 2) / linalg.norm(kernel, 2), rel=1e-4)

    # Rounding moves the count by an iteration or two.
    iterations = pd.read_csv("out/precondition.csv", index_col="method").iterations
    centred = y - y.mean()
    assert iterations["none"] == pytest.approx(iterations_to_solve(system, centred, None), abs=3)
    assert iterations["modified"] == pytest.approx(
        iterations_to_solve(system, centred, linalg.inv(preconditioner)), abs=2
    )

    # Chebyshev's bound is on the error in the system's own norm. The residual can lag by the root of its condition.
    lag = sqrt(np.linalg.cond(system))
    assert iterations["modified"] <= sqrt(condition) / 2 * log(2 * lag / 1e-6)
