"""Maps, series and error bars, with nothing given but the files and --std."""

import csv
from pathlib import Path

import numpy as np

from . import tables
from .harness import Bench, Result, figure, markdown

SCORES = "RMSE | CRPS | coverage"
# For Holt-Winters: the period in rows, and whether the season adds or multiplies.
SEASONS = {"co2_weekly": (52, "add"), "airline": (12, "mul"), "daily_min_temp": (365, "add")}
FIRST_CO2_TEST_YEAR = "1997"
SCALING_ROWS = (100_000, 1_000_000)


def scores(result: Result) -> list[str]:
    return [figure(result.score), figure(result.crps), figure(result.coverage, 2)]


def last_fit(bench: Bench, name: str) -> list[dict[str, str]]:
    """The rows of one of the last fit's tables."""
    with (bench.scratch / "fit" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def maps(bench: Bench) -> str:
    def row(data: str, program: str, result: Result, ratio: str) -> list[str]:
        return [data, program, figure(result.seconds), ratio, f"{result.megabytes:,.0f}", *scores(result)]

    rows = []
    for name in ("heaton", "slovakia"):
        train, test = tables.split(bench.data, name, bench.scratch)
        ours = bench.fit(train, test, "--std", repeats=1)
        peer = bench.peer("vecchia", module="spatial_peers", train=train, test=test)
        rows.append(row(name, "**rff**", ours, ""))
        rows.append(row("", "GPBoost", peer, f"{figure(peer.seconds / ours.seconds)}×"))
    return markdown(f"data | program | seconds | over rff's | peak MB | {SCORES}", rows)


def cut_in_time(bench: Bench, name: str) -> tuple[Path, Path]:
    """A series before and after the start of its test rows: 1997 for CO2, and otherwise its last fifth."""
    header, *lines = (bench.data / f"{name}.csv").read_text().splitlines(keepends=True)
    cut = len(lines) - len(lines) // 5
    if name == "co2_weekly":
        cut = sum(line < FIRST_CO2_TEST_YEAR for line in lines)

    train = bench.scratch / f"{name}_past.csv"
    test = bench.scratch / f"{name}_future.csv"
    train.write_text(header + "".join(lines[:cut]))
    test.write_text(header + "".join(lines[cut:]))
    return train, test


def series(bench: Bench) -> str:
    rows = []
    for name, (period, seasonal) in SEASONS.items():
        train, test = cut_in_time(bench, name)
        ours = bench.fit(train, test, "--std", repeats=1)
        peer = bench.peer(
            "holt_winters", module="spatial_peers", train=train, test=test, period=period, seasonal=seasonal
        )
        rows.append([name, figure(ours.seconds, 2), *scores(ours), figure(peer.seconds, 2), figure(peer.score)])
    return markdown(f"data | seconds | {SCORES} | Holt-Winters, seconds | its RMSE", rows)


def bars(bench: Bench) -> str:
    rows = []
    for name in ("diamonds", "ames"):
        ours = bench.fit(*tables.split(bench.data, name, bench.scratch), "--std", repeats=1)
        fifths = [float(row["coverage"]) for row in last_fit(bench, "calibration") if row["fifth"]]
        rows.append([name, *(figure(coverage, 2) for coverage in [ours.coverage, *fifths])])
    by_fifth = markdown("data | coverage | lowest fifth | 2nd | 3rd | 4th | highest", rows)

    bench.fit(bench.data / "mcycle.csv", None, "--std", repeats=1)
    times, deviations = np.array([[row["x"], row["std"]] for row in last_fit(bench, "fit")], dtype=float).T
    before = deviations[times < 12].mean()
    during = deviations[(times >= 20) & (times <= 40)].mean()
    return (
        f"{by_fifth}\n\nOn `mcycle`, the mean standard deviation is {figure(before, 2)} before 12 ms, "
        f"and {figure(during, 2)} from 20 to 40 ms."
    )


def scaling(bench: Bench) -> str:
    test = tables.field(bench.scratch, 10_000, seed=0)
    results = [bench.fit(tables.field(bench.scratch, rows, seed=1), test, "--std", repeats=1) for rows in SCALING_ROWS]

    rows = []
    for count, result in zip(SCALING_ROWS, results, strict=True):
        cost = [figure(result.seconds), f"{result.megabytes:,.0f}"]
        rows.append([f"{count:,}", *cost, *scores(result), result.remark])
    return markdown(f"rows | seconds | peak MB | {SCORES} | rff chose", rows)
