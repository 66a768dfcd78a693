"""The programs that rff's fits of mixed columns are compared with.

Each returns its seconds, without reading, and its RMSE. Unlike rff, each is told which column is what.
"""

import json
import logging
import sys
from collections.abc import Callable

import gpboost
import numpy as np
import pandas as pd
from catboost import CatBoostRegressor
from prophet import Prophet

from .harness import Stopwatch
from .spatial_peers import rmse
from .tables import Array

Scored = tuple[float, float]


def inputs_and_target(path: str) -> tuple[pd.DataFrame, Array]:
    frame = pd.read_csv(path)
    if "date" in frame:
        frame["date"] = pd.to_datetime(frame["date"])
    return frame.iloc[:, :-1], frame.iloc[:, -1].to_numpy(dtype=float)


def days(frame: pd.DataFrame) -> Array:
    return np.asarray((frame["date"] - pd.Timestamp(0)) / pd.Timedelta(days=1), dtype=float)


def with_calendar(frame: pd.DataFrame) -> pd.DataFrame:
    if "date" not in frame:
        return frame
    date = frame["date"].dt
    return frame.assign(date=days(frame), hour=date.hour, weekday=date.weekday, day_of_year=date.dayofyear)


def catboost(train: str, test: str) -> Scored:
    """CatBoost with its defaults, and the parts of a date as further columns."""
    x, y = inputs_and_target(train)
    x_test, y_test = inputs_and_target(test)

    watch = Stopwatch()
    x = with_calendar(x)
    texts = [name for name in x if not pd.api.types.is_numeric_dtype(x[name])]
    model = CatBoostRegressor(cat_features=texts, verbose=0, allow_writing_files=False).fit(x, y)
    predictions = model.predict(with_calendar(x_test))
    return watch.seconds(), rmse(y_test - predictions)


def prophet(train: str, test: str) -> Scored:
    """Prophet, with the other inputs as regressors."""
    logging.disable(logging.WARNING)
    x, y = inputs_and_target(train)
    x_test, y_test = inputs_and_target(test)

    watch = Stopwatch()
    # By default it wants two years of rows for a yearly cycle, and it does better with one from 18 months on.
    span = pd.to_datetime(x["date"]).max() - pd.to_datetime(x["date"]).min()
    model = Prophet(yearly_seasonality=span.days > 1.5 * 365)
    for name in x.columns.drop("date"):
        model.add_regressor(name)
    model.fit(x.rename(columns={"date": "ds"}).assign(y=y))
    predictions = model.predict(x_test.rename(columns={"date": "ds"}))["yhat"].to_numpy()
    return watch.seconds(), rmse(y_test - predictions)


def gaussian_process(train: str, test: str, points_of: Callable[[pd.DataFrame], Array], kernel: str) -> Scored:
    x, y = inputs_and_target(train)
    x_test, y_test = inputs_and_target(test)

    watch = Stopwatch()
    model = gpboost.GPModel(gp_coords=points_of(x), cov_function=kernel, cov_fct_shape=0.5, gp_approx="vecchia")
    model.fit(y=y, X=np.ones((len(x), 1)))
    found = model.predict(gp_coords_pred=points_of(x_test), X_pred=np.ones((len(x_test), 1)))
    return watch.seconds(), rmse(y_test - found["mu"])


def space_time(train: str, test: str) -> Scored:
    """GPBoost's exponential kernel, with one range in time and another in space."""

    def points(frame: pd.DataFrame) -> Array:
        return np.column_stack([days(frame), frame["lon"], frame["lat"]])

    return gaussian_process(train, test, points, "matern_space_time")


def sphere(train: str, test: str) -> Scored:
    """GPBoost's exponential kernel on the chords of a sphere."""

    def points(frame: pd.DataFrame) -> Array:
        lon, lat = np.radians(frame[["lon", "lat"]].to_numpy().T)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    return gaussian_process(train, test, points, "matern")


def mixed_model(train: str, test: str, groups: list[str]) -> Scored:
    """GPBoost's linear model of the other inputs, with a random intercept for each of the groups."""
    x, y = inputs_and_target(train)
    x_test, y_test = inputs_and_target(test)

    watch = Stopwatch()
    fixed = pd.get_dummies(pd.concat([x, x_test]).drop(columns=groups), drop_first=True, dtype=float)
    design = ((fixed - fixed.mean()) / fixed.std()).assign(intercept=1.0).to_numpy()
    model = gpboost.GPModel(group_data=x[groups].to_numpy())
    model.fit(y=y, X=design[: len(x)])
    found = model.predict(group_data_pred=x_test[groups].to_numpy(), X_pred=design[len(x) :])
    return watch.seconds(), rmse(y_test - found["mu"])


if __name__ == "__main__":
    peer: Callable[..., Scored] = globals()[sys.argv[1]]
    print(json.dumps(peer(**json.loads(sys.argv[2]))), flush=True)
