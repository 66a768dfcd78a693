"""What the Python tests share: the project's folder, the binary, and ways to run it."""

import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pytest
from safetensors import safe_open

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("RFF", str(ROOT / "target" / "debug" / "rff"))


@pytest.fixture
def rff(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Callable[[str], pd.DataFrame | None]:
    """Runs the binary in an empty folder. `predict` and `transform` give their table."""
    monkeypatch.chdir(tmp_path)

    def run(line: str) -> pd.DataFrame | None:
        command = [BINARY, *line.split()]
        if not line.startswith(("predict", "transform")):
            subprocess.run(command, check=True)
            return None

        subprocess.run([*command, "--output", "table.csv"], check=True)
        return pd.read_csv("table.csv", float_precision="round_trip")

    return run


def attempt(line):
    return subprocess.run([BINARY, *line.split()], capture_output=True, text=True, timeout=60)


def assert_refused(line, *parts):
    done = attempt(line)
    assert done.returncode == 2, done.stderr
    assert all(part in done.stderr for part in parts), done.stderr


def read_back(arguments):
    """The inputs of a table as rff reads them, cell for cell. An exact model keeps its rows, so they come from one.

    Dates are days since 1970, times are hours, and a missing number is its column's mean.
    """
    done = attempt(f"fit {arguments} --method exact --sigma 1 --lambda 1 --out read")
    assert done.returncode == 0, done.stderr
    with safe_open("read/model.safetensors", "np") as model:
        inputs = json.loads(model.metadata()["rff"])["columns"]["inputs"]
        encoded = iter(model.get_tensor("landmarks").T)

    frame = pd.DataFrame()
    for column in inputs:
        if column["kind"] == "text":
            frame[column["name"]] = pd.DataFrame({level: next(encoded) for level in column["levels"]}).idxmax(axis=1)
        else:
            frame[column["name"]] = next(encoded)
    frame.attrs = {"kinds": [column["kind"] for column in inputs], "notes": done.stderr}
    return frame


def days(dates):
    return (pd.DatetimeIndex(dates).as_unit("us") - pd.Timestamp(0).as_unit("us")) / pd.Timedelta(days=1)
