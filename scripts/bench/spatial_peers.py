"""The programs that rff's maps and forecasts are compared with."""

import json
import sys
from collections.abc import Callable

import gpboost
import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from .harness import Stopwatch
from .tables import Array, read

# The seconds, without reading, and then the RMSE, the CRPS and the coverage of 95% intervals.
Scored = tuple[float, float, float | None, float | None]


def rmse(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def vecchia(train: str, test: str) -> Scored:
    """GPBoost with the exponential kernel, a linear trend, and its default numbers of neighbours."""
    x, y = read(train)
    x_test, y_test = read(test)

    def trend(points: Array) -> Array:
        return np.column_stack([np.ones(len(points)), points - x.mean(axis=0)])

    watch = Stopwatch()
    model = gpboost.GPModel(gp_coords=x, cov_function="exponential", gp_approx="vecchia", likelihood="gaussian")
    model.fit(y=y, X=trend(x))
    found = model.predict(gp_coords_pred=x_test, X_pred=trend(x_test), predict_var=True, predict_response=True)
    seconds = watch.seconds()

    errors = y_test - found["mu"]
    deviations = np.sqrt(found["var"])
    z = errors / deviations
    crps = deviations * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    return seconds, rmse(errors), float(crps.mean()), float(np.mean(np.abs(z) <= norm.ppf(0.975)))


def holt_winters(train: str, test: str, period: int, seasonal: str) -> Scored:
    """Exponential smoothing with a trend, which is told the period in rows and the kind of season."""
    y = pd.read_csv(train).iloc[:, -1].interpolate().to_numpy()
    y_test = pd.read_csv(test).iloc[:, -1].to_numpy()

    watch = Stopwatch()
    model = ExponentialSmoothing(y, trend="add", seasonal=seasonal, seasonal_periods=period).fit()
    forecast = model.forecast(len(y_test))
    return watch.seconds(), rmse(y_test - forecast), None, None


if __name__ == "__main__":
    peer: Callable[..., Scored] = globals()[sys.argv[1]]
    print(json.dumps(peer(**json.loads(sys.argv[2]))), flush=True)
