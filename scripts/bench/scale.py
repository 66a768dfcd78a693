"""Fits that stream from disk, the formats that they read, and the costs of a fit in shards."""

from pathlib import Path

import pandas as pd

from . import speed, tables
from .harness import Bench, figure, markdown

SIGMA = 0.02
LATTICE = f"--sigma {SIGMA} --lambda 1 --method lattice --tolerance 1e-4"


def stream(bench: Bench) -> str:
    runs = [
        ("rff, lattice, .npy", rows, bench.fit(tables.surface(bench.scratch, rows), None, LATTICE))
        for rows in (10**7, 10**8)
    ]
    runs.append(
        (
            "finufft's two transforms, in memory",
            10**7,
            bench.peer("two_transforms", path=tables.surface(bench.scratch, 10**7), sigma=SIGMA),
        )
    )
    for rows in (10**5, 10**6):
        table = tables.synthetic(bench.scratch, rows, speed.INPUTS, 3)
        runs.append(("rff, 512 Fourier columns, CSV", rows, bench.fit(table, None, f"{speed.FLAGS} -s 256 --stream")))
    cells = [
        [label, f"{rows:,}", figure(result.seconds), figure(1e9 * result.seconds / rows), f"{result.megabytes:,.0f}"]
        for label, rows, result in runs
    ]
    return markdown("program | rows | seconds | ns a row | peak MB", cells)


def saved_copies(table: Path) -> dict[str, Path]:
    """A CSV file, and the same rows in other formats."""
    frame = pd.read_csv(table)
    copies = {"CSV": table}
    for codec in ("snappy", "zstd", "gzip"):
        path = table.with_suffix(f".{codec}.parquet")
        frame.to_parquet(path, compression=codec)
        copies[f"Parquet, {codec}"] = path
    copies["JSON Lines"] = table.with_suffix(".jsonl")
    frame.to_json(copies["JSON Lines"], orient="records", lines=True)
    return copies


def formats(bench: Bench) -> str:
    flags = f"{speed.FLAGS} -s 32 --stream"
    cells = []
    for rows in (500_000, 2_000_000):
        copies = saved_copies(tables.synthetic(bench.scratch, rows, speed.INPUTS, 3))
        results = {label: bench.fit(path, None, flags) for label, path in copies.items()}
        for label, result in results.items():
            ratio = f"{figure(result.seconds / results['CSV'].seconds, 2)}×"
            cells.append([label, f"{rows:,}", figure(result.seconds), ratio, f"{result.megabytes:,.0f}"])
    return markdown("format | rows | seconds | over CSV's | peak MB", cells)


def shards(bench: Bench) -> str:
    cases = [
        ("lattice, 2 inputs, .npy", tables.surface(bench.scratch, 10**8), 10**8, LATTICE),
        (
            "2,048 Fourier columns, 16 inputs, CSV",
            speed.files(bench)[0],
            speed.ROWS,
            f"{speed.FLAGS} -s 1024",
        ),
    ]
    job = bench.scratch / "job"
    cells = []
    for label, table, rows, flags in cases:
        plan = bench.rff("shard", "plan", table, *flags.split(), "--out", job, repeats=1)
        partial = bench.rff(
            "shard", "accumulate", job / "plan.safetensors", table, "--output", job / "partial", repeats=1
        )
        merge = bench.rff("shard", "merge", job / "plan.safetensors", job / "partial", repeats=1)
        per_row = [figure(1e9 * step.seconds / rows) for step in (plan, partial)]
        projected = [figure(1e10 / rows * step.seconds / 3600) for step in (plan, partial)]
        cells.append(
            [label, *per_row, figure((job / "partial").stat().st_size / 1e6), figure(merge.seconds), *projected]
        )
    header = (
        "fit | plan, ns a row | accumulate, ns a row | partial, MB | solve, s | plan at 10¹⁰ rows, hours (projected)"
    )
    return markdown(f"{header} | accumulate at 10¹⁰ rows, machine-hours (projected)", cells)
