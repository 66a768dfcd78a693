"""Fits and predictions with given hyperparameters."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import tables
from .harness import COMPARISON, ROOT, Bench, Result, comparison, figure, markdown

ROWS, INPUTS, SIGMA, RIDGE = 200_000, 16, 4.0, 0.01
FLAGS = f"--sigma {SIGMA} --lambda {RIDGE} --method classical"
PRECISIONS = ("float64", "float32")


def files(bench: Bench) -> tuple[Path, Path]:
    return tables.synthetic(bench.scratch, ROWS, INPUTS, 1), tables.synthetic(bench.scratch, 10_000, INPUTS, 2)


def random_features(bench: Bench, columns: int, dtype: str) -> Result:
    """scikit-learn's RBFSampler and Ridge on those files."""
    train, test = files(bench)
    settings: dict[str, str | float] = {"sampler": "RBFSampler", "sigma": SIGMA, "ridge": RIDGE, "dtype": dtype}
    return bench.peer("features", "peers", train=train, test=test, columns=columns, **settings)


def fourier(bench: Bench) -> str:
    train, test = files(bench)
    rows = []
    for columns in (2048, 512):
        peers = {f"RBFSampler + Ridge, {dtype}": random_features(bench, columns, dtype) for dtype in PRECISIONS}
        flags = f"{FLAGS} -s {columns // 2}"
        rows += comparison(bench.fit(train, test, flags), f"rff, {columns:,} columns", peers)
        if columns == 2048:
            rows += comparison(bench.fit(train, test, f"{flags} --std"), "rff, the same with `--std`", peers)
    # The two are close, so they take turns and the middle pair counts.
    pairs = [
        (
            bench.fit(train, test, f"{FLAGS} -s 1024 --solver direct", repeats=1),
            bench.peer("gram", rows=ROWS, columns=2048),
        )
        for _ in range(3)
    ]
    direct, gram = sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[1]
    rows += comparison(direct, "rff, 2,048 columns, direct", {"OpenBLAS, the Gram product alone": gram})
    return markdown(COMPARISON, rows)


def exact(bench: Bench) -> str:
    train = tables.synthetic(bench.scratch, 10_000, 8, 1)
    test = tables.synthetic(bench.scratch, 2000, 8, 2)
    peers = {
        f"KernelRidge, {dtype}": bench.peer("exact", train=train, test=test, sigma=2.0, ridge=RIDGE, dtype=dtype)
        for dtype in PRECISIONS
    }
    flags = f"--sigma 2 --lambda {RIDGE} --method exact"
    large = bench.fit(tables.synthetic(bench.scratch, 50_000, 8, 1), test, flags, repeats=1)
    rows = comparison(bench.fit(train, test, flags), "rff, 10,000 rows", peers) + comparison(
        large, "rff, 50,000 rows", {}
    )
    return markdown(COMPARISON, rows)


def predict(bench: Bench) -> str:
    train = tables.synthetic(bench.scratch, 10_000, INPUTS, 2)
    new = tables.synthetic(bench.scratch, 10**6, INPUTS, 3)
    bench.fit(train, None, f"{FLAGS} -s 1024", repeats=1)
    ours = bench.rff("predict", bench.scratch / "fit", new, "--output", bench.scratch / "predictions.csv")
    peers = {
        f"scikit-learn in chunks, {dtype}": bench.peer(
            "predict", train=train, new=new, columns=2048, sigma=SIGMA, dtype=dtype
        )
        for dtype in PRECISIONS
    }
    return markdown(COMPARISON.removesuffix(" | test RMSE"), [row[:-1] for row in comparison(ours, "rff", peers)])


def chart(curves: dict[str, list[Result]]) -> None:
    canvas = Figure(figsize=(7, 4.2), dpi=150, layout="constrained")
    axes = canvas.subplots()
    colours = ("#009e73", "#000000", "#e69f00", "#d55e00")
    for (label, results), colour in zip(curves.items(), colours, strict=True):
        axes.plot(
            [one.seconds for one in results], [one.score or 0 for one in results], "o-", color=colour, label=label
        )
    axes.set(xscale="log", xlabel="seconds", ylabel="test RMSE")
    axes.grid(color="#e8e8e8")
    canvas.legend(loc="outside upper center", ncols=4, frameon=False)
    canvas.savefig(ROOT / "docs" / "accuracy-time.png")


def slovakia(bench: Bench) -> str:
    train, test = tables.split(bench.data, "slovakia", bench.scratch)
    sigma = 0.0883883
    ridge = 0.008
    flags = f"--sigma {sigma} --lambda {ridge} --method lattice"

    def scikit(sampler: str, columns: int, dtype: str = "float64") -> Result:
        return bench.peer(
            "features", train=train, test=test, sampler=sampler, columns=columns, sigma=sigma, ridge=ridge, dtype=dtype
        )

    ours, finufft = (
        bench.fit(train, test, flags),
        bench.peer("lattice", train=train, test=test, sigma=sigma, ridge=ridge),
    )
    curves = {"rff, lattice": [bench.fit(train, test, f"{flags} -s {s}") for s in (500, 1000, 1500, 2000)] + [ours]}
    curves["finufft + SciPy"] = [finufft]
    peers = {"finufft + SciPy lattice": finufft}
    for sampler in ("Nystroem", "RBFSampler"):
        curves[sampler] = [scikit(sampler, columns) for columns in (512, 1024, 2048)]
        peers[f"{sampler} + Ridge, float64"] = curves[sampler][-1]
        peers[f"{sampler} + Ridge, float32"] = scikit(sampler, 2048, "float32")
    chart(curves)
    return markdown(COMPARISON, comparison(ours, "rff, lattice", peers))


def sorf(bench: Bench) -> str:
    table, out = bench.scratch / "wide.npy", bench.scratch / "sorf"
    rows = []
    for inputs in (128, 512, 1000, 2048, 4096):
        x = np.random.default_rng(0).normal(size=(4000, inputs))
        np.save(table, np.column_stack([x, np.sin(x.sum(axis=1) / inputs**0.5)]))
        flags = f"--sigma {inputs**0.5} --lambda 0.1 --method classical,sorf -s 1024 --trials 5 --holdout 0.2"
        bench.rff("compare", table, *flags.split(), "--subsample", "100", "--threads", "1", "--out", out, repeats=1)

        medians = pd.read_csv(out / "timings.csv").groupby("method").median()
        dense, structured = medians.loc["classical"], medians.loc["sorf"]
        ratios = [f"{figure(dense[step] / structured[step])}×" for step in ("seconds", "predict_seconds")]
        rows.append([f"{inputs:,}", figure(structured["seconds"]), figure(dense["seconds"]), *ratios])
    return markdown("inputs | SORF's seconds in all | dense features' | over SORF's | the same, to predict", rows)


def sparse(bench: Bench) -> str:
    trials = 500_000
    out = bench.scratch / "sparse"
    numpy_rate = 10_000 / bench.peer("sparse", trials=10_000).seconds
    rows = [["NumPy", figure(numpy_rate), ""]]
    for label, flags in (("rff, one thread", ["--threads", "1"]), ("rff", [])):
        bench.rff(
            "leverage-estimate",
            "--config",
            "sparse-leverage",
            "--density",
            "gaussian",
            "--trials",
            str(trials),
            "--out",
            out,
            *flags,
            repeats=1,
        )
        rate = trials / json.loads((out / "run.json").read_text())["run"]["seconds"]["gaussian"]
        rows.append([f"**{label}**", figure(rate), f"{figure(rate / numpy_rate)}×"])
    return markdown("program | trials a second | over NumPy's", rows)
