"""Counts and shares beside generalised linear models, and the cost of joint draws."""

import json
import statistics
from pathlib import Path

import pandas as pd
from sklearn.metrics import mean_poisson_deviance

from . import tables
from .harness import Bench, figure, markdown
from .mixed import files, fit

# Each has its target, and then any columns that name the rows or give the target away.
COUNT_TABLES = {
    "AER/GSS7402": "kids agefirstbirth",
    "COUNT/azcabgptca": "los",
    "COUNT/azpro": "los",
    "COUNT/mdvis": "numvisit",
    "COUNT/rwm1984": "docvis",
    "DAAG/hurricNamed": "deaths Name AffectedStates firstLF",
    "Ecdat/Bids": "numbids docno",
    "MASS/Pima.tr": "npreg",
    "MASS/minn38": "f",
    "Stat2Data/Fertility": "Embryos",
    "carData/Mroz": "k618",
    "carData/Ornstein": "interlocks",
    "datasets/discoveries": "value",
    "datasets/esoph": "ncases",
    "lme4/Arabidopsis": "total.fruits",
    "mosaicData/HELPrct": "hospitalizations id d1",
    "robustbase/CrohnD": "nrAdvE ID",
    "rpart/solder": "skips",
    "survival/rotterdam": "nodes pid rtime recur dtime death",
    "wooldridge/fertil1": "kids",
    "wooldridge/wage2": "sibs brthord lwage",
}
DRAWS = 100


def deviance(bench: Bench, test: Path) -> float:
    """The Poisson deviance of the last fit, whichever loss it chose. A mean below zero counts as nearly zero."""
    output = bench.scratch / "predicted.csv"
    bench.rff("predict", bench.scratch / "fit", test, "--output", output, repeats=1)
    means = pd.read_csv(output)["prediction"].clip(lower=1e-9)
    return float(mean_poisson_deviance(pd.read_csv(test).iloc[:, -1], means))


def limited(bench: Bench) -> str:
    rows = []
    for name, exposure in [("doctor", ""), ("claims", ""), ("claims", "exposure"), ("k401k", "")]:
        train, test = files(bench, name)
        is_share = name == "k401k"
        ours, coverage = fit(bench, train, test, f"--exposure {exposure}" if exposure else "")
        error = ours.score if is_share else deviance(bench, test)
        linear = bench.peer("glm", module="table_peers", train=train, test=test, exposure=exposure)

        loss = json.loads((bench.scratch / "fit" / "run.json").read_text())["loss"]
        label = f"{name}, with `--exposure`" if exposure else name
        scores = [figure(error, 4), figure(linear.score, 4), figure(coverage, 2)]
        seconds = [figure(ours.seconds, 2), figure(linear.seconds, 2)]
        rows.append([label, loss, "RMSE" if is_share else "deviance", *scores, *seconds])
    return markdown("data | rff chose | measure | rff | GLM | 90% coverage | rff, seconds | GLM, seconds", rows)


def counts(bench: Bench) -> str:
    def of_fold(name: str, fold: int) -> tuple[float, float, float]:
        """rff's deviance and coverage, and the deviance of a Poisson regression."""
        train, test = tables.split(bench.scratch, name, bench.scratch, fold)
        _, coverage = fit(bench, train, test)
        theirs = bench.peer("glm", module="table_peers", train=train, test=test).score
        assert theirs is not None
        return deviance(bench, test), coverage, theirs

    rows = []
    ratios = []
    for name, count in tables.small(bench.scratch, COUNT_TABLES).items():
        folds = [of_fold(name, fold) for fold in tables.folds(count)]
        ours, coverage, theirs = (statistics.mean(own) for own in zip(*folds, strict=True))
        ratios.append(ours / theirs)
        rows.append([name, f"{count:,}", figure(ours, 4), f"{ratios[-1]:.3f}", figure(coverage, 2)])

    header = "data | rows | rff's deviance | over the GLM's | 90% coverage"
    return (
        f"{markdown(header, rows)}\n\n"
        f"rff is ahead on {sum(ratio < 1 for ratio in ratios)} of {len(ratios)}. Its deviance is "
        f"{statistics.median(ratios):.3f} of the GLM's in the median, and {max(ratios):.3f} at worst."
    )


def draws(bench: Bench) -> str:
    train, test = tables.split(bench.data, "heaton", bench.scratch)
    fitted = bench.fit(train, test, "--std", repeats=1)
    output = bench.scratch / "draws.csv"
    drawn = bench.rff("predict", bench.scratch / "fit", test, "--samples", str(DRAWS), "--output", output, repeats=1)
    return (
        f"{DRAWS} joint draws of Heaton's test cells take {figure(drawn.seconds, 2)} s and {drawn.megabytes:,.0f} MB. "
        f"That is {figure(drawn.seconds / fitted.seconds, 2)} times the time of the fit."
    )
