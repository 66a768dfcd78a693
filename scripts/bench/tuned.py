"""Fits with nothing given but the files."""

from . import tables
from .harness import Bench, Result, figure, markdown

SETS = ("kin40k", "kin8nm", "cpu_act", "california", "power_plant", "slovakia", "adult", "codrna")
CLASSIFIED = ("adult", "codrna")


def tuned(bench: Bench) -> str:
    def cell(result: Result) -> str:
        return f"{figure(result.score, 4)} ({result.seconds:.0f} s)"

    rows = []
    for name in SETS:
        train, test = tables.split(bench.data, name, bench.scratch)
        ours = bench.fit(train, test, "", repeats=1)
        peers = [cell(bench.peer("tuned", train=train, test=test, model=model)) for model in ("nystroem", "boosting")]
        rows.append([name, "accuracy" if name in CLASSIFIED else "RMSE", cell(ours), *peers, ours.remark])
    return markdown("data | measure | rff | Nystroem, grid-searched | HistGradientBoosting | rff chose", rows)
