"""A user's own methods, the summaries and the leverage of a table, recomputed in NumPy."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from sklearn.metrics.pairwise import rbf_kernel

SIGMA, LAMBDA, S, TRIALS = 0.8, 0.02, 24, 3
KERNEL = f"--sigma {SIGMA} --lambda {LAMBDA}"


def kernel(a, b):
    return rbf_kernel(a, b, gamma=0.5 / SIGMA**2)


def write_table(name, rows, inputs=2, seed=0):
    random = np.random.default_rng(seed)
    x = random.uniform(-2, 2, size=(rows, inputs))
    y = np.sin(2 * x[:, 0]) + 0.1 * random.normal(size=rows)
    pd.DataFrame(x).add_prefix("x").assign(y=y).to_csv(name, index=False)
    return x, y


def measures(z, z_test, x, y, y_test):
    identity = np.eye(len(x))
    exact, approximate = kernel(x, x), z @ z.T
    alpha = np.linalg.solve(approximate + LAMBDA * identity, y - y.mean())
    spectrum = linalg.eigvalsh(approximate + LAMBDA * identity, exact + LAMBDA * identity)
    return {
        "test_rmse": np.sqrt(np.mean((z_test @ z.T @ alpha + y.mean() - y_test) ** 2)),
        "statistical_dimension": np.trace(np.linalg.solve(approximate + LAMBDA * identity, approximate)),
        "frobenius_error": np.sum((exact - approximate) ** 2) / np.sum(exact**2),
        "condition_number": spectrum[-1] / spectrum[0],
    }


@pytest.mark.parametrize("rows", [120, 900])
def test_each_source_gives_the_fit_and_the_measures_of_its_features(rff, rows):
    x, y = write_table("train.csv", rows)
    x_test, y_test = write_table("test.csv", 50, seed=1)
    both = np.vstack([x, x_test])
    random = np.random.default_rng(2)
    omega = random.normal(size=(TRIALS, 2 * S, 2)) / SIGMA
    weights = random.uniform(0.5, 1.5, size=(TRIALS, 2 * S))
    landmarks = random.uniform(-2, 2, size=(TRIALS, S, 2))

    def waves(trial):
        angles = both @ omega[trial, :S].T
        return np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(np.sqrt(weights[trial, :S] / S), 2)

    def nystrom(trial):
        factor = np.linalg.cholesky(kernel(landmarks[trial], landmarks[trial]))
        return np.linalg.solve(factor, kernel(landmarks[trial], both)).T

    np.save("omega.npy", omega)
    np.save("eta.npy", np.asfortranarray(omega / (2 * np.pi)))
    np.save("u.npy", omega * SIGMA)
    np.save("weights.npy", weights)
    for trial in range(TRIALS):
        np.savetxt(f"landmarks{trial}.csv", landmarks[trial], delimiter=",")
        np.save(f"z{trial}.npy", waves(trial))
    methods = [
        {"name": "radians", "frequencies": "omega.npy", "weights": "weights.npy"},
        {"name": "cycles", "frequencies": "eta.npy", "weights": "weights.npy", "units": "cycles"},
        {"name": "bandwidths", "frequencies": "u.npy", "weights": "weights.npy", "units": "bandwidths"},
        {"name": "landmarks", "landmarks": "landmarks{trial}.csv"},
        {"name": "features", "features": "z{trial}.npy"},
    ]
    Path("own.json").write_text(json.dumps({"method": methods}))

    rff(f"compare train.csv --test test.csv --config own.json {KERNEL} -s {S} --trials {TRIALS} --out own")

    found = pd.read_csv("own/metrics.csv")
    assert len(found) == len(methods) * TRIALS
    for row in found.itertuples():
        z = (nystrom if row.method == "landmarks" else waves)(row.trial)
        for name, expected in measures(z[:rows], z[rows:], x, y, y_test).items():
            tolerance = 0.01 if name == "condition_number" else 1e-5
            assert getattr(row, name) == pytest.approx(expected, rel=tolerance), (row.method, name)


def test_the_summary_has_the_means_and_paired_differences_of_the_trials(rff):
    write_table("rows.csv", 150)
    methods = "--method exact,classical,k-means --baseline k-means"
    rff(f"sweep-s rows.csv {methods} {KERNEL} -s 8,16 --trials 6 --redraw-split --out sweep")

    trials = pd.read_csv("sweep/sweep.csv")
    summary = pd.read_csv("sweep/summary.csv").query("measure == 'test_rmse'").set_index(["method", "s"])
    assert trials.query("method == 'exact'").test_rmse.nunique() == 6
    for s in [8, 16]:
        errors = trials.query("s == @s").pivot(index="trial", columns="method", values="test_rmse")
        row = summary.loc["classical", s]
        assert (row["mean"], row.standard_error) == pytest.approx((errors.classical.mean(), errors.classical.sem()))
        assert row.difference == pytest.approx((errors.classical - errors["k-means"]).mean())
        paired = stats.ttest_rel(errors.classical, errors["k-means"]).statistic
        assert row.difference / row.difference_standard_error == pytest.approx(paired)


def row_scores(x):
    return np.diag(np.linalg.solve(kernel(x, x) + LAMBDA * np.eye(len(x)), kernel(x, x)))


def gains(x, omega):
    """The leverage function over the spectral density, at each row of omega."""
    z = np.exp(-1j * x @ omega.T)
    return np.real(np.sum(z.conj() * np.linalg.solve(kernel(x, x) + LAMBDA * np.eye(len(x)), z), axis=0))


def test_two_inputs_get_the_scores_of_rows_and_a_map_of_the_leverage_function(rff):
    x, _ = write_table("rows.csv", 200)
    rff(f"leverage-estimate rows.csv {KERNEL} --out whole")
    rff(f"leverage-estimate rows.csv {KERNEL} --subsample 50 --out sampled")

    whole, sampled = (pd.read_csv(f"{folder}/row_leverage.csv") for folder in ["whole", "sampled"])
    assert_allclose(whole.leverage, row_scores(x), rtol=1e-8)
    assert_allclose(whole[["input_x0", "input_x1"]], x)
    assert sampled.is_upper_bound.all() and not whole.is_upper_bound.any()
    assert (sampled.leverage / whole.leverage).between(1 - 1e-8, 1.6).all()
    assert "subsample of 50 rows" in Path("sampled/leverage.svg").read_text()

    cells = pd.read_csv("whole/leverage_map.csv")
    eta = cells[["eta_1", "eta_2"]].to_numpy()
    density = stats.norm(scale=1 / (2 * np.pi * SIGMA)).pdf(eta).prod(axis=1)
    assert_allclose(cells.leverage, density * gains(x, 2 * np.pi * eta), rtol=1e-6)


def test_more_inputs_get_the_ratio_by_radius_beside_a_methods_draws(rff):
    x, _ = write_table("rows.csv", 200, inputs=4)
    rff(f"leverage-estimate rows.csv {KERNEL} --method classical,nystrom -s 4000 --out out")

    shells = pd.read_csv("out/leverage_by_radius.csv")
    directions = stats.uniform_direction(4).rvs(400, random_state=0)
    for shell in shells[2:-2:5].itertuples():
        assert shell.median == pytest.approx(np.median(gains(x, directions * shell.radius / SIGMA)), rel=0.1)
    assert_allclose(shells.classical_within, stats.chi(4).cdf(shells.outer_radius), atol=0.02)

    drawn = pd.read_csv("out/frequencies_by_radius.csv")
    assert set(drawn.method) == {"classical"}
    assert_allclose(drawn.share_within, stats.chi(4).cdf(drawn.radius), atol=0.03)


def test_the_bounds_of_theorems_16_and_17_are_the_papers(rff):
    """The default problem has the paper's σ, and 401 rows on [−5, 5] with λ = 0.01."""
    rff("leverage-estimate --out out")
    rff("leverage-estimate --sigma 0.3183098861837907 --out twice")

    curves = pd.read_csv("out/leverage_bounds.csv")
    n_lambda, p = 401 / 0.01, stats.norm.pdf(curves.eta)
    assert_allclose(curves.theorem_16, 12.4 * 2000 * np.log(n_lambda) ** 1.5 + 1)
    assert_allclose(curves.theorem_17, 5 / 3 / 128 * p / (p + 20 / 3 / n_lambda))
    assert_allclose(curves.proposition_4_upper, p * n_lambda)
    assert_allclose(curves.proposition_4_lower, p * 401 / 401.01)
    assert (curves.theorem_17 < curves.leverage).all() and (curves.leverage < curves.theorem_16).all()

    # With σ doubled, the rows span half as much of the paper's unit, and η is half as large.
    twice = pd.read_csv("twice/leverage_bounds.csv")
    p = stats.norm.pdf(2 * twice.eta)
    assert_allclose(twice.theorem_17, 2 * 2.5 / 3 / 128 * p / (p + 10 / 3 / n_lambda))
