"""How the cost of a tuned fit grows with its columns and classes, and what one row costs a loaded model."""

import statistics
import subprocess
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from . import tables
from .harness import Bench, Stopwatch, figure, markdown


def saved(x: tables.Array, y: object, path: Path) -> Path:
    pd.DataFrame(x).add_prefix("x").assign(y=y).to_csv(path, index=False, float_format="%.4f")
    return path


def wide(folder: Path, columns: int) -> Path:
    """100 rows, whose target is the sum of five columns and some noise."""
    random = np.random.default_rng(0)
    x = random.standard_normal((100, columns))
    return saved(x, x[:, :5].sum(axis=1) + 0.3 * random.standard_normal(100), folder / "wide.csv")


def clusters(folder: Path, classes: int) -> Path:
    """1,000 rows of ten inputs, with a normal cluster for each class."""
    random = np.random.default_rng(0)
    labels = np.arange(1000) % classes
    x = 2 * random.standard_normal((classes, 10))[labels] + random.standard_normal((1000, 10))
    return saved(x, np.char.add("c", labels.astype(str)), folder / "clusters.csv")


def volume(folder: Path, rows: int) -> Path:
    """A Matérn 3/2 field of bandwidth 0.15 in the unit cube, plus noise of size 0.1."""
    waves = 300
    random = np.random.default_rng(0)
    x = random.random((rows, 3))
    frequencies = random.standard_normal((3, waves)) * np.sqrt(3 / random.chisquare(3, waves)) / 0.15
    field = np.sqrt(2 / waves) * np.cos(x @ frequencies + random.uniform(0, 2 * np.pi, waves)).sum(axis=1)
    return saved(x, field + 0.1 * random.standard_normal(rows), folder / "volume.csv")


def growth(bench: Bench) -> str:
    rows = []
    for label, make, sizes in [
        ("100 rows of {:,} columns", wide, (500, 5000)),
        ("1,000 rows of {:,} classes", clusters, (20, 200)),
        ("{:,} rows of a field in three inputs", volume, (9000, 36_000)),
    ]:
        results = [bench.fit(make(bench.scratch, size), None, "", repeats=1) for size in sizes]
        for size, own in zip(sizes, results, strict=True):
            ratio = f"{own.seconds / results[0].seconds:.1f}×"
            rows.append([label.format(size), figure(own.seconds), ratio, f"{own.megabytes:,.0f}"])
    return markdown("table | seconds | over the smaller's | peak MB", rows)


def one_row(bench: Bench) -> str:
    train, test = tables.split(bench.data, "california", bench.scratch)
    table = bench.scratch / "california_4000.csv"
    pd.read_csv(train).sample(4000, random_state=0).to_csv(table, index=False)
    bench.fit(table, None, "--std", repeats=1)
    model = bench.scratch / "fit" / "model.safetensors"

    header, first, *others = islice(test.read_text().splitlines(keepends=True), 202)
    command = [str(bench.binary), "predict", str(model), "-", "--std"]
    watch = Stopwatch()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        assert process.stdin and process.stdout
        process.stdin.write(header + first)
        process.stdout.readline()
        process.stdout.readline()
        to_first = watch.seconds()

        seconds = []
        for line in others:
            watch = Stopwatch()
            process.stdin.write(line)
            process.stdout.readline()
            seconds.append(watch.seconds())

    size = model.stat().st_size
    return (
        f"A model with bars of 4,000 rows of california takes {size / 1e6:.2f} MB, which is "
        f"{size / table.stat().st_size:.1f} times its table. Through a pipe, its first answer with `--std` comes after "
        f"{to_first:.2f} s, and each later one after {1000 * statistics.median(seconds):.1f} ms."
    )
