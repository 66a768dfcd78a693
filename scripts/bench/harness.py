"""Times whole processes, and writes tables."""

import csv
import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
# A child starts out with its parent's peak memory, so a small interpreter stands between them.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=sys.stderr).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Result:
    seconds: float
    megabytes: float
    score: float | None = None
    crps: float | None = None
    coverage: float | None = None
    log_loss: float | None = None
    remark: str = ""


def measure(command: Sequence[str | Path]) -> tuple[Result, str]:
    """The time and the peak memory of a process, and what it printed."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "scripts")}
    done = subprocess.run(
        [sys.executable, "-S", "-c", MEASURE, *command], capture_output=True, text=True, env=environment
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Result(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6), done.stderr


@dataclass(frozen=True)
class Bench:
    binary: Path
    scratch: Path
    data: Path

    def rff(self, *arguments: str | Path, repeats: int = 3) -> Result:
        """The median time of the whole process, reading and writing included."""
        results = [measure([self.binary, *arguments])[0] for _ in range(repeats)]
        return Result(statistics.median(one.seconds for one in results), max(one.megabytes for one in results))

    def fit(self, train: Path, test: Path | None, flags: str, repeats: int = 3) -> Result:
        out = self.scratch / "fit"
        result = self.rff(
            "fit", train, *(["--test", str(test)] if test else []), *flags.split(), "--out", out, repeats=repeats
        )
        with (out / "metrics.csv").open() as file:
            row = next(csv.DictReader(file))
        record = json.loads((out / "run.json").read_text())
        terms = record.get("term", [record])
        kernels = " + ".join(term.get("kernel") or term["kind"] for term in terms)
        size = f", {int(row['columns']):,} columns" if row["columns"] else ""
        return replace(
            result,
            score=number(row["test_rmse"] or row["test_accuracy"]),
            crps=number(row["crps"]),
            coverage=number(row["coverage"]),
            log_loss=number(row["test_log_loss"]),
            remark=", ".join([f"{row['method']}{size}", kernels, *stages(record)]),
        )

    def peer(self, name: str, module: str = "peers", **arguments: object) -> Result:
        """A function of `module` in a process of its own. It times itself, after its imports and its reading."""
        result, printed = measure([sys.executable, "-m", f"bench.{module}", name, json.dumps(arguments, default=str)])
        seconds, *scores = json.loads(printed.splitlines()[-1])
        return Result(seconds, result.megabytes, *scores)


def stages(record: dict[str, Any]) -> list[str]:
    """What a run's record has besides its kernel."""
    geometry = record.get("geometry", {})
    has = {
        "warps": "warps" in geometry,
        "map": "map" in geometry,
        record.get("link", ""): "link" in record,
        record["loss"]: record["loss"] not in ("squared", "brier"),
    }
    return [name for name, is_there in has.items() if is_there]


def number(cell: str) -> float | None:
    return float(cell) if cell else None


def figure(value: float | None, digits: int = 3) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def markdown(header: str, rows: Iterable[Sequence[str]]) -> str:
    columns = header.split(" | ")
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])


def comparison(ours: Result, label: str, peers: dict[str, Result]) -> list[list[str]]:
    """Rows for `COMPARISON`: rff, and then each peer with its time over rff's."""

    def row(name: str, result: Result, ratio: str) -> list[str]:
        return [name, figure(result.seconds), ratio, f"{result.megabytes:,.0f}", figure(result.score, 4)]

    others = [row(name, result, f"{figure(result.seconds / ours.seconds)}×") for name, result in peers.items()]
    return [row(f"**{label}**", ours, ""), *others]


COMPARISON = "program | seconds | over rff's | peak MB | test RMSE"


def replace_section(page: Path, name: str, text: str) -> None:
    pattern = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page.write_text(pattern.sub(lambda match: f"{match[1]}{text}\n{match[2]}", page.read_text(), count=1))


class Stopwatch:
    def __init__(self) -> None:
        self.start = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self.start
