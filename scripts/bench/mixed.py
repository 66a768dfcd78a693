"""Tables that mix dates, places, groups and numbers, with nothing given but the files and --std."""

import statistics
from pathlib import Path

from . import tables
from .harness import Bench, Result, figure, markdown
from .spatial import last_fit

# For each set, the function of `mixed_peers` that is made for its kind, and what that must be told.
SPECIALISTS: dict[str, tuple[str, dict[str, list[str]]]] = {
    "bikehour": ("prophet", {}),
    "elechour": ("prophet", {}),
    "elecday": ("prophet", {}),
    "bikeday": ("prophet", {}),
    "ozone": ("space_time", {}),
    "globe": ("sphere", {}),
    "pupils": ("mixed_model", {"groups": ["schoolid", "childid"]}),
    "schools": ("mixed_model", {"groups": ["schoolid", "childid"]}),
    "pbc": ("mixed_model", {"groups": ["id"]}),
}
FORECASTS = [name for name, (peer, _) in SPECIALISTS.items() if peer == "prophet"]
EARLIER_ORIGINS = 4
STATIONS = 500
DAYS = (500, 2000)
LEVELS = (12_500, 50_000)


def files(bench: Bench, name: str) -> tuple[Path, Path]:
    return tables.split(bench.data / "mixed", name, bench.scratch)


def fit(bench: Bench, train: Path, test: Path, flags: str = "") -> tuple[Result, float]:
    """rff's result, and the coverage of its 90% intervals."""
    result = bench.fit(train, test, f"--std {flags}", repeats=1)
    overall = (row for row in last_fit(bench, "calibration") if not row["fifth"])
    return result, next(float(row["coverage"]) for row in overall if float(row["level"]) == 0.9)


def mixed(bench: Bench) -> str:
    def cells(result: Result) -> list[str]:
        return [figure(result.score), figure(result.seconds, 2)]

    rows = []
    for name, (specialist, roles) in SPECIALISTS.items():
        train, test = files(bench, name)
        ours, coverage = fit(bench, train, test)
        trees = bench.peer("catboost", module="mixed_peers", train=train, test=test)
        other = bench.peer(specialist, module="mixed_peers", train=train, test=test, **roles)
        program = "Prophet" if specialist == "prophet" else "GPBoost"
        rows.append([name, *cells(ours), figure(coverage, 2), *cells(trees), program, *cells(other)])
    header = "data | rff's RMSE | seconds | 90% coverage | CatBoost's RMSE | seconds | other peer | its RMSE | seconds"
    return markdown(header, rows)


def earlier_split(bench: Bench, name: str, windows: int) -> tuple[Path, Path]:
    """The training rows alone, cut so many test windows before their end."""
    train, test = files(bench, name)
    header, *lines = train.read_text().splitlines(keepends=True)
    window = len(test.read_text().splitlines()) - 1
    cut = len(lines) - windows * window

    past = bench.scratch / "past.csv"
    future = bench.scratch / "future.csv"
    past.write_text(header + "".join(lines[:cut]))
    future.write_text(header + "".join(lines[cut : cut + window]))
    return past, future


def origins(bench: Bench) -> str:
    rows = []
    for name in FORECASTS:
        ratios: dict[str, list[float]] = {"catboost": [], "prophet": []}
        coverages = []
        for windows in range(1, EARLIER_ORIGINS + 1):
            train, test = earlier_split(bench, name, windows)
            ours, coverage = fit(bench, train, test)
            coverages.append(coverage)
            for peer, own in ratios.items():
                theirs = bench.peer(peer, module="mixed_peers", train=train, test=test)
                assert ours.score and theirs.score
                own.append(ours.score / theirs.score)

        spreads = [
            f"{statistics.geometric_mean(own):.2f} ({min(own):.2f} to {max(own):.2f})" for own in ratios.values()
        ]
        rows.append([name, *spreads, figure(statistics.mean(coverages), 2)])
    return markdown("data | rff's RMSE over CatBoost's | over Prophet's | 90% coverage", rows)


def panels(bench: Bench) -> str:
    def row(label: str, train: Path, test: Path) -> list[str]:
        result, coverage = fit(bench, train, test)
        return [label, figure(result.seconds), f"{result.megabytes:,.0f}", figure(result.score), figure(coverage, 2)]

    rows = [
        row(f"{STATIONS} stations by {days:,} days", *tables.stations(bench.scratch, STATIONS, days)) for days in DAYS
    ]
    rows += [row(f"{4 * count:,} rows, {count:,} levels", *tables.levels(bench.scratch, count)) for count in LEVELS]
    return markdown("table | seconds | peak MB | RMSE | 90% coverage", rows)
