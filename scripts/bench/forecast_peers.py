"""statsforecast's models, on all the cores. Unlike rff, each is told the season."""

import json
import sys

import pandas as pd
from statsforecast import StatsForecast, models

from .harness import Stopwatch


def forecast(model: str, train: str, season: int, steps: int, frequency: str, output: str) -> float:
    """Writes the forecasts as rff does, and returns the seconds without reading and writing."""
    frame = pd.read_csv(train, parse_dates=["date"])

    watch = Stopwatch()
    program = StatsForecast([getattr(models, model)(season_length=season)], freq=frequency, n_jobs=-1)
    found = program.forecast(df=frame, h=steps, level=[95], id_col="id", time_col="date", target_col="value")
    seconds = watch.seconds()

    names = {model: "prediction", f"{model}-lo-95": "lower", f"{model}-hi-95": "upper"}
    found.rename(columns=names).to_csv(output, index=False)
    return seconds


if __name__ == "__main__":
    print(json.dumps([forecast(sys.argv[1], **json.loads(sys.argv[2]))]), flush=True)
