"""rff against scikit-learn, and the parameter mapping that docs/fitting.md gives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ive
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import (
    RBF,
    ConstantKernel,
    DotProduct,
    ExpSineSquared,
    Matern,
    RationalQuadratic,
    WhiteKernel,
)
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.svm import LinearSVC

random = np.random.default_rng(0)
X, NEW = random.normal(size=(300, 3)), 1.5 * random.normal(size=(50, 3))
Y = 5 + np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + 0.2 * random.normal(size=300)


def write(y):
    pd.DataFrame(X, columns=list("abc")).assign(y=y).to_csv("train.csv", index=False)
    pd.DataFrame(NEW, columns=list("abc")).to_csv("new.csv", index=False)


@pytest.mark.parametrize(("ours", "theirs"), [("gaussian", "rbf"), ("laplacian", "laplacian")])
def test_exact_regression_is_kernel_ridge(rff, ours, theirs):
    write(Y)
    rff(f"fit train.csv --kernel {ours} --gamma 0.3 --lambda 0.05 --no-center --method exact --out out")
    expected = KernelRidge(alpha=0.05, kernel=theirs, gamma=0.3).fit(X, Y).predict(NEW)
    assert_allclose(rff("predict out new.csv").prediction, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("flags", "kernel"),
    [
        ("--kernel gaussian --sigma 1,2,3", RBF([1, 2, 3], "fixed")),
        ("--kernel matern12 --sigma 2", Matern(2, "fixed", nu=0.5)),
        ("--kernel matern32 --sigma 2", Matern(2, "fixed", nu=1.5)),
        ("--kernel matern52 --sigma 2", Matern(2, "fixed", nu=2.5)),
        ("--kernel cauchy --sigma 2", RationalQuadratic(2 / np.sqrt(2), 1, "fixed", "fixed")),
    ],
)
def test_error_bars_are_the_gaussian_process_with_its_amplitude_fitted(rff, flags, kernel):
    write(Y)
    rff(f"fit train.csv {flags} --lambda 0.05 --method exact --std --out out")
    process = GaussianProcessRegressor(ConstantKernel() * (kernel + WhiteKernel(0.05, "fixed")), normalize_y=True)
    mean, std = process.fit(X, Y).predict(NEW, return_std=True)
    found = rff("predict out new.csv --std")
    assert_allclose(found.prediction, mean, atol=1e-7)
    assert_allclose(found["std"], std, rtol=1e-4)


@pytest.mark.parametrize("solver", ["direct", "multipole"])
@pytest.mark.parametrize("link", ["identity", "log"])
def test_a_sum_with_a_cycle_and_a_trend_is_that_gaussian_process(rff, solver, link):
    times = random.uniform(0, 30, (300, 1))
    new = np.linspace(-5, 40, 50)[:, None]
    y = np.exp(0.03 * times + 0.3 * np.sin(2 * np.pi * times / 3.5) + 0.05 * random.normal(size=(300, 1)))
    pd.DataFrame({"t": times[:, 0], "y": y[:, 0]}).to_csv("train.csv", index=False)
    pd.DataFrame({"t": new[:, 0]}).to_csv("new.csv", index=False)

    # A cycle has no constant part. The Gaussian term puts that of scikit-learn's back.
    mean = ive(0, 1 / 0.8**2)
    terms = [
        f"cycle:period=3.5:smoothness=0.8:sigma=20:weight={2 * (1 - mean)}",
        f"gaussian:sigma=20:weight={2 * mean}",
        "matern32:sigma=0.7:weight=0.3",
        "trend:center=0:sigma=1:weight=0.01",
    ]
    flags = " ".join(f"--term {term}" for term in terms)
    rff(f"fit train.csv {flags} --lambda 0.05 --link {link} --solver {solver} --std --out out")
    found = rff("predict out new.csv --interval 0.9")

    def weight(value):
        return ConstantKernel(value, "fixed")

    kernel = (
        weight(2) * ExpSineSquared(0.8, 3.5, "fixed", "fixed") * RBF(20, "fixed")
        + weight(0.3) * Matern(0.7, "fixed", nu=1.5)
        + weight(0.01) * DotProduct(1, "fixed")
        + WhiteKernel(0.05, "fixed")
    )
    forward = np.log if link == "log" else np.asarray
    process = GaussianProcessRegressor(ConstantKernel() * kernel, normalize_y=True).fit(times, forward(y))
    middle, std = process.predict(new, return_std=True)

    lower, upper = forward(found.lower), forward(found.upper)
    assert_allclose((lower + upper) / 2, middle, atol=1e-3 if solver == "multipole" else 1e-7)
    widths = (upper - lower) / 2 / (1.6448536 * std)
    if solver == "direct":
        assert_allclose(widths, 1, rtol=1e-4)
    else:
        # Neighbours see fewer rows, so their bars are wider: a little among the rows, and more beyond.
        assert widths.min() > 0.999 and np.median(widths) < 1.05 and widths.max() < 1.5


def test_ridge_on_the_same_features(rff):
    write(Y)
    rff("fit train.csv --sigma 1.5 --lambda 0.05 --method classical -s 40 --embedding phase --out out")
    model = Ridge(0.05, fit_intercept=False).fit(rff("transform out train.csv"), Y - Y.mean())
    expected = model.predict(rff("transform out new.csv")) + Y.mean()
    assert_allclose(rff("predict out new.csv").prediction, expected, atol=1e-9)


@pytest.mark.parametrize("method", ["classical", "nystrom"])
@pytest.mark.parametrize("edges", [[5], [4.5, 5.5]])
def test_classifiers_on_the_same_features(rff, edges, method):
    labels = np.array(["low", "middle", "top"])[np.digitize(Y, edges)]
    write(labels)
    flags = f"--sigma 1.5 --lambda 0.1 --method {method} -s 40 --no-center --out out"
    rff(f"fit train.csv {flags}")
    z, z_new = rff("transform out train.csv"), rff("transform out new.csv")
    logistic = LogisticRegression(C=10, fit_intercept=False, tol=1e-12, max_iter=10_000).fit(z, labels)
    assert_allclose(rff("predict out new.csv").filter(like="probability_"), logistic.predict_proba(z_new), atol=1e-4)

    rff(f"fit train.csv --loss hinge {flags}")
    svm = LinearSVC(C=10, loss="hinge", fit_intercept=False, tol=1e-10, max_iter=10**6, random_state=0).fit(z, labels)
    assert list(rff("predict out new.csv").prediction) == list(svm.predict(z_new))
