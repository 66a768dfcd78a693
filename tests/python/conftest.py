"""What the Python tests share: the project's folder, the binary, and a fixture that runs it."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pytest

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
