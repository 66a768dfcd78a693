"""The parts that compile something, and the description of the machine."""

import json
import os
import platform
import re
import shutil
import subprocess
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from . import speed, tables
from .harness import ROOT, Bench, figure, markdown, measure


def build(project: Path, name: str, copy: Path) -> Path:
    """Builds into rff's own target folder, which spares the dependencies that the projects share."""
    subprocess.run(["cargo", "build", "--release", "--quiet", "--target-dir", ROOT / "target"], cwd=project, check=True)
    return Path(shutil.copy(ROOT / "target" / "release" / name, copy))


def release(scratch: Path) -> Path:
    return build(ROOT, "rff", scratch / "rff")


def machine(_: Bench) -> str:
    description = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", description)
    blas = next(library for library in threadpool_info() if library["user_api"] == "blas")
    return (
        f"{name[1] if name else platform.processor()}, {os.cpu_count()} cores"
        f"{', AVX-512' if 'avx512f' in description else ''}. scikit-learn {version('scikit-learn')}, "
        f"finufft {version('finufft')}, NumPy {np.__version__} with {blas['internal_api']} {blas['version']} "
        f"on its {blas.get('architecture')} kernels and {blas['num_threads']} threads."
    )


def without_avx512(scratch: Path) -> Path:
    """rff with pulp's AVX-512 feature off, against a copy of faer that is told the processor lacks it."""
    project = scratch / "avx2"
    listing = subprocess.run(["cargo", "metadata", "--format-version", "1"], cwd=ROOT, capture_output=True, check=True)
    faer = next(package for package in json.loads(listing.stdout)["packages"] if package["name"] == "faer")
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns("target", ".*", "results"))
    shutil.copytree(Path(faer["manifest_path"]).parent, scratch / "faer")
    for source in (scratch / "faer" / "src").rglob("*.rs"):
        source.write_text(
            re.sub(r'std::arch::is_x86_feature_detected!\(\s*"avx512f"\s*\)', "false", source.read_text())
        )
    manifest = (project / "Cargo.toml").read_text().replace('features = ["x86-v4"]', "features = []")
    (project / "Cargo.toml").write_text(manifest + '\n[patch.crates-io]\nfaer = { path = "../faer" }\n')
    return build(project, "rff", scratch / "rff-avx2")


def avx2(bench: Bench) -> str:
    narrow = replace(bench, binary=without_avx512(bench.scratch))
    wide_table = tables.synthetic(bench.scratch, speed.ROWS, speed.INPUTS, 1)
    cases = [
        ("2,048 columns", wide_table, f"{speed.FLAGS} -s 1024"),
        ("2,048 columns, direct", wide_table, f"{speed.FLAGS} -s 1024 --solver direct"),
        ("exact, 10,000 rows", tables.synthetic(bench.scratch, 10_000, 8, 1), "--sigma 2 --lambda 0.01 --method exact"),
        ("lattice, 10⁷ rows", tables.surface(bench.scratch, 10**7), "--sigma 0.05 --lambda 1 --method lattice"),
    ]
    rows = []
    for label, table, flags in cases:
        usual, limited = (one.fit(table, None, flags, repeats=2).seconds for one in (bench, narrow))
        rows.append([label, figure(usual), figure(limited), f"{usual / limited:.0%}"])
    return markdown("fit | seconds | with AVX2 alone | speed that remains", rows)


def sklears(bench: Bench) -> str:
    """The crate makes features and has no solver, so its transform alone stands beside rff's whole fit."""
    try:
        binary = build(
            Path(shutil.copytree(ROOT / "scripts" / "bench" / "sklears", bench.scratch / "sklears")),
            "sklears-peer",
            bench.scratch / "sklears-peer",
        )
    except subprocess.CalledProcessError:
        return "The crate did not build on this machine."
    result, printed = measure([binary, str(speed.ROWS), str(speed.INPUTS), "2048", str(0.5 / speed.SIGMA**2)])
    ours = bench.fit(tables.synthetic(bench.scratch, speed.ROWS, speed.INPUTS, 1), None, f"{speed.FLAGS} -s 1024")
    seconds = float(printed.split()[-1])
    rows = [
        ["**rff, the whole fit**", figure(ours.seconds), "", f"{ours.megabytes:,.0f}"],
        [
            "sklears RBFSampler, the features alone",
            figure(seconds),
            f"{figure(seconds / ours.seconds)}×",
            f"{result.megabytes:,.0f}",
        ],
    ]
    return markdown("program | seconds | over rff's | peak MB", rows)
