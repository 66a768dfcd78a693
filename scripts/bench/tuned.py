"""Fits of tables with nothing given but the files, as one model and as an average."""

import statistics
from collections.abc import Iterable
from pathlib import Path

from . import tables
from .harness import Bench, figure, markdown

REGRESSIONS = "kin40k kin8nm pol power_plant california cpu_act protein elevators king_county diamonds concrete ames"
CLASSIFICATIONS = "telco_churn adult letter codrna phoneme spambase"
GRID_SEARCHED = "kin8nm cpu_act california power_plant"
ONE_MODEL = "--average false"
SEEDS = range(3)
HEADER = "data | measure | rff | CatBoost | rff over it | rff, seconds | CatBoost, seconds | rff's peak MB | rff chose"


def beside_catboost(bench: Bench, sets: Iterable[tuple[str, tuple[Path, Path]]]) -> str:
    rows = []
    ratios = []
    our_seconds = 0.0
    their_seconds = 0.0
    for name, (train, test) in sets:
        ours = bench.fit(train, test, ONE_MODEL, repeats=1)
        theirs = bench.peer("catboost", module="table_peers", train=train, test=test)
        error = ours.log_loss or ours.score
        assert error is not None and theirs.score is not None

        ratios.append(error / theirs.score)
        our_seconds += ours.seconds
        their_seconds += theirs.seconds
        measure = f"log loss (accuracy {ours.score:.3f})" if ours.log_loss else "RMSE"
        errors = [figure(error, 4), figure(theirs.score, 4), f"{ratios[-1]:.3f}"]
        costs = [f"{ours.seconds:.1f}", f"{theirs.seconds:.1f}", f"{ours.megabytes:,.0f}"]
        rows.append([name, measure, *errors, *costs, ours.remark])

    wins = sum(ratio < 1 for ratio in ratios)
    return (
        f"{markdown(HEADER, rows)}\n\n"
        f"rff is ahead on {wins} of {len(ratios)}, and at worst has {max(ratios):.3f} times CatBoost's error. "
        f"It took {our_seconds:.0f} s in all, which is {our_seconds / their_seconds:.2f} times CatBoost's time."
    )


def tuned(bench: Bench) -> str:
    names = f"{REGRESSIONS} {CLASSIFICATIONS}".split()
    return beside_catboost(bench, ((name, tables.split(bench.data, name, bench.scratch)) for name in names))


def bundled(bench: Bench) -> str:
    names = tables.bundled(bench.scratch)
    return beside_catboost(bench, ((name, tables.split(bench.scratch, name, bench.scratch)) for name in names))


def small(bench: Bench) -> str:
    def errors(train: Path, test: Path, flags: str) -> tuple[list[float], float]:
        """The error at each seed, and the seconds of them all."""
        results = [bench.fit(train, test, f"{flags} --seed {seed}", repeats=1) for seed in SEEDS]
        return [own.log_loss or own.score or 0.0 for own in results], sum(own.seconds for own in results)

    def spread(errors: list[float]) -> float:
        return statistics.pstdev(errors) / statistics.mean(errors)

    rows = []
    measures = []
    for name, count in tables.small(bench.scratch, tables.SMALL_TABLES).items():
        train, test = tables.split(bench.scratch, name, bench.scratch)
        averaged, seconds = errors(train, test, "")
        single, single_seconds = errors(train, test, ONE_MODEL)
        theirs = bench.peer("catboost", module="table_peers", train=train, test=test).score
        assert theirs is not None

        error = statistics.geometric_mean(averaged)
        ratios = [error / statistics.geometric_mean(single), error / theirs]
        measures.append([*ratios, seconds / single_seconds, spread(averaged), spread(single)])
        rows.append([name, f"{count:,}", *(f"{ratio:.3f}" for ratio in ratios)])

    over_single, over_theirs, times, spreads, single_spreads = zip(*measures, strict=True)
    return (
        f"{markdown('data | rows | RMSE or log loss, over one model | over CatBoost', rows)}\n\n"
        f"In geometric mean the average has {statistics.geometric_mean(over_single):.3f} of one model's error, and "
        f"takes {statistics.geometric_mean(times):.2f} times as long. Its error varies with the seed by "
        f"{statistics.mean(spreads):.2%}, and one model's by {statistics.mean(single_spreads):.2%}. "
        f"It is ahead of CatBoost on {sum(ratio < 1 for ratio in over_theirs)} of {len(rows)}, and at worst has "
        f"{max(over_theirs):.3f} times its error."
    )


def grid(bench: Bench) -> str:
    rows = []
    for name in GRID_SEARCHED.split():
        train, test = tables.split(bench.data, name, bench.scratch)
        ours = bench.fit(train, test, ONE_MODEL, repeats=1)
        theirs = bench.peer("nystroem", module="table_peers", train=train, test=test)
        assert ours.score is not None and theirs.score is not None
        rows.append([name, f"{theirs.score / ours.score:.2f}×", f"{theirs.seconds / ours.seconds:.1f}×"])
    return markdown("data | its RMSE over rff's | its time over rff's", rows)
