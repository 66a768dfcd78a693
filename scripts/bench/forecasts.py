"""Many short series at once, with nothing given but the file, --series and --std."""

from pathlib import Path

import pandas as pd

from . import tables
from .harness import Bench, Result, figure, markdown

# For each kind of series: the steps in a year, the steps that are forecast, and pandas' name for a step.
KINDS = {"yearly": (1, 6, "YS"), "quarterly": (4, 8, "QS"), "monthly": (12, 18, "MS")}
PEERS = ("AutoETS", "AutoTheta")
COUNTS = (10_000, 100_000)
MONTHS = 100


def fit_and_forecast(bench: Bench, train: Path, steps: int, output: Path, repeats: int) -> Result:
    model = bench.scratch / "many"
    fit = bench.rff("fit", train, "--series", "id", "--std", "--out", model, repeats=repeats)
    forecast = bench.rff("predict", model, "--ahead", str(steps), "--interval", "0.95", "-o", output, repeats=repeats)
    return Result(fit.seconds + forecast.seconds, max(fit.megabytes, forecast.megabytes))


def scores(forecasts: Path, train: Path, test: Path, season: int) -> list[str]:
    """The mean sMAPE and MASE over the series, and the coverage of the 95% intervals."""
    actual = pd.read_csv(test, parse_dates=["date"])
    rows = actual.merge(pd.read_csv(forecasts, parse_dates=["date"]), on=["id", "date"], validate="one_to_one")
    assert len(rows) == len(actual)
    past = pd.read_csv(train)
    scales = past.groupby("id").value.diff(season).abs().groupby(past.id).mean()

    errors = (rows.prediction - rows.value).abs()
    smape = (200 * errors / (rows.prediction.abs() + rows.value.abs())).groupby(rows.id).mean().mean()
    mase = (errors.groupby(rows.id).mean() / scales).mean()
    return [f"{smape:.2f}", f"{mase:.3f}", f"{rows.value.between(rows.lower, rows.upper).mean():.3f}"]


def m3(bench: Bench) -> str:
    rows = []
    output = bench.scratch / "forecasts.csv"
    for kind, (season, steps, frequency) in KINDS.items():
        train, test = tables.split(bench.data / "m3", kind, bench.scratch)
        ours = fit_and_forecast(bench, train, steps, output, repeats=3)
        rows.append([kind, "**rff**", *scores(output, train, test, season), figure(ours.seconds), ""])

        for model in PEERS:
            arguments = {"train": train, "season": season, "steps": steps, "frequency": frequency, "output": output}
            theirs = bench.peer(model, module="forecast_peers", **arguments)
            costs = [figure(theirs.seconds), f"{figure(theirs.seconds / ours.seconds)}×"]
            rows.append(["", model, *scores(output, train, test, season), *costs])
    return markdown("series | program | sMAPE | MASE | 95% coverage | seconds | over rff's", rows)


def many(bench: Bench) -> str:
    rows = []
    for count in COUNTS:
        train = tables.monthly_series(bench.scratch, count, MONTHS)
        result = fit_and_forecast(bench, train, 12, bench.scratch / "forecasts.csv", repeats=1)
        sizes = [train, bench.scratch / "many" / "model.safetensors"]
        megabytes = [result.megabytes, *(path.stat().st_size / 1e6 for path in sizes)]
        rows.append([f"{count:,}", figure(result.seconds), *(f"{own:,.0f}" for own in megabytes)])
    return markdown("series | seconds | peak MB | the table's MB | the model's MB", rows)
