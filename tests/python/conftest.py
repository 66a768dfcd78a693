import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("RFF", str(ROOT / "target" / "debug" / "rff"))


@pytest.fixture
def rff(tmp_path, monkeypatch):
    """Runs the binary in an empty folder. `predict` and `transform` give their table."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        has_table = line.startswith(("predict", "transform"))
        subprocess.run([BINARY, *line.split(), *(["--output", "table.csv"] if has_table else [])], check=True)
        return pd.read_csv("table.csv", float_precision="round_trip") if has_table else None

    return run
