"""The parts that compile something, and the description of the machine."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import numpy as np

from . import speed, tables
from .harness import COMPARISON, ROOT, Bench, comparison, figure, markdown, measure

# The peer's package is put together in a scratch folder. A second Cargo.toml anywhere in the repository would make
# `cargo install --git` ask which package is meant.
SKLEARS_MANIFEST = """\
[package]
name = "sklears-peer"
version = "0.0.0"
edition = "2024"

[dependencies]
ndarray = "0.17"
sklears-core = "0.2"
sklears-kernel-approximation = "0.2"

[workspace]
"""

PEER_WITHOUT_AVX512 = {"OPENBLAS_CORETYPE": "Haswell", "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}


def build(project: Path, name: str, copy: Path) -> Path:
    """Builds into rff's own target folder, which spares the dependencies that the projects share."""
    subprocess.run(["cargo", "build", "--release", "--quiet", "--target-dir", ROOT / "target"], cwd=project, check=True)
    return Path(shutil.copy(ROOT / "target" / "release" / name, copy))


def release(scratch: Path) -> Path:
    return build(ROOT, "rff", scratch / "rff")


def machine(_: Bench) -> str:
    description = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", description)
    # A fresh process has the settings that the peers get, and no other package's copy of the library.
    listing = "import json, numpy, threadpoolctl; print(json.dumps(threadpoolctl.threadpool_info()))"
    [blas] = json.loads(measure([sys.executable, "-c", listing])[1])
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
    wide_table = speed.files(bench)[0]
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
    speeds = markdown("fit | seconds | with AVX2 alone | speed that remains", rows)
    return f"{speeds}\n\n{beside_narrow_peer(narrow)}"


def beside_narrow_peer(narrow: Bench) -> str:
    """The fit at 2,048 columns, with scikit-learn held to AVX2 as well."""
    train, test = speed.files(narrow)
    with patch.dict(os.environ, PEER_WITHOUT_AVX512):
        peer = speed.random_features(narrow, 2048, "float32")
    plain, with_std = (narrow.fit(train, test, f"{speed.FLAGS} -s 1024 {flag}") for flag in ("", "--std"))
    return (
        f"With scikit-learn held to AVX2 too, its fit at 2,048 columns takes {figure(peer.seconds)} s in float32. "
        f"That is {figure(peer.seconds / plain.seconds)} times rff's time, "
        f"and {figure(peer.seconds / with_std.seconds)} times with `--std`."
    )


def sklears_package(scratch: Path) -> Path:
    project = scratch / "sklears"
    (project / "src").mkdir(parents=True, exist_ok=True)
    (project / "Cargo.toml").write_text(SKLEARS_MANIFEST)
    shutil.copy(ROOT / "scripts" / "bench" / "sklears_peer.rs", project / "src" / "main.rs")
    return project


def sklears(bench: Bench) -> str:
    project = sklears_package(bench.scratch)
    try:
        binary = build(project, "sklears-peer", bench.scratch / "sklears-peer")
    except subprocess.CalledProcessError:
        return "The crate did not build on this machine."
    train, test = speed.files(bench)
    result, printed = measure([binary, train, test, "512", str(0.5 / speed.SIGMA**2), str(speed.RIDGE)])
    seconds, score = map(float, printed.split()[-2:])
    peers = {"sklears KernelRidgeRegression": replace(result, seconds=seconds, score=score)}
    return markdown(COMPARISON, comparison(bench.fit(train, test, f"{speed.FLAGS} -s 256"), "rff, 512 columns", peers))
