"""The peers of tuned fits of tables. Each returns its seconds, without reading, and its error."""

import json
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
import statsmodels.api as sm
from catboost import CatBoostClassifier, CatBoostRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss, mean_poisson_deviance, root_mean_squared_error
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from .harness import Stopwatch
from .tables import read


def catboost(train: str, test: str) -> tuple[float, float]:
    """CatBoost with its defaults and its own handling of text. The error is the RMSE or the log loss."""
    x = pd.read_csv(train)
    x_test = pd.read_csv(test)
    y = x.pop(x.columns[-1])
    y_test = x_test.pop(x_test.columns[-1])
    texts = [name for name in x if not pd.api.types.is_numeric_dtype(x[name])]
    for frame in (x, x_test):
        frame[texts] = frame[texts].fillna("").astype(str)
    options = {"cat_features": texts, "verbose": 0, "allow_writing_files": False}

    watch = Stopwatch()
    if pd.api.types.is_numeric_dtype(y) and y.nunique() > 2:
        predictions = CatBoostRegressor(**options).fit(x, y).predict(x_test)
        return watch.seconds(), float(root_mean_squared_error(y_test, predictions))
    model = CatBoostClassifier(**options).fit(x, y)
    probabilities = model.predict_proba(x_test)
    return watch.seconds(), float(log_loss(y_test, probabilities, labels=model.classes_))


def glm(train: str, test: str, exposure: str = "") -> tuple[float, float]:
    """A Poisson regression with its deviance or, for shares, a fractional logit with its RMSE."""
    fitted = pd.read_csv(train)
    count = len(fitted)
    frame = pd.concat([fitted, pd.read_csv(test)], ignore_index=True)
    y = frame.pop(frame.columns[-1])
    offset = np.log(frame.pop(exposure)) if exposure else pd.Series(0.0, frame.index)
    x = pd.get_dummies(frame, drop_first=True).astype(float)
    x = sm.add_constant(x.fillna(x[:count].mean()))
    is_share = y.max() <= 1
    family = sm.families.Binomial() if is_share else sm.families.Poisson()

    watch = Stopwatch()
    model = sm.GLM(y[:count], x[:count], family=family, offset=offset[:count]).fit()
    means = model.predict(x[count:], offset=offset[count:]).clip(lower=1e-9)
    error = root_mean_squared_error if is_share else mean_poisson_deviance
    return watch.seconds(), float(error(y[count:], means))


def nystroem(train: str, test: str) -> tuple[float, float]:
    """A regression on 2,048 Nyström columns, with γ and the penalty from a grid on a fifth of the rows."""
    x, y = read(train)
    x_test, y_test = read(test)
    order = np.random.default_rng(0).permutation(len(y))
    held, kept = np.split(order, [len(y) // 5])

    watch = Stopwatch()
    scaled = StandardScaler().fit_transform(x)
    trials = []
    for gamma in np.geomspace(0.03, 100, 8) / x.shape[1]:
        z = Nystroem(gamma=gamma, n_components=1024, random_state=0).fit_transform(scaled)
        for penalty in (1e-3, 3e-2, 1.0):
            predictions = Ridge(penalty).fit(z[kept], y[kept]).predict(z[held])
            trials.append((root_mean_squared_error(y[held], predictions), gamma, penalty))

    _, gamma, penalty = min(trials)
    best = make_pipeline(StandardScaler(), Nystroem(gamma=gamma, n_components=2048, random_state=0), Ridge(penalty))
    predictions = best.fit(x, y).predict(x_test)
    return watch.seconds(), float(root_mean_squared_error(y_test, predictions))


if __name__ == "__main__":
    peer: Callable[..., tuple[float, float]] = globals()[sys.argv[1]]
    print(json.dumps(peer(**json.loads(sys.argv[2]))), flush=True)
