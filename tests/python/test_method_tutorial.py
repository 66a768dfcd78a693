"""The tutorial on a method of one's own, from its NumPy script to its PDF figure and LaTeX table."""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from conftest import BINARY, ROOT
from pypdf import PdfReader

PAGE = (ROOT / "docs" / "tutorials" / "method.md").read_text()
# Three tables, each with its tuning, and with three methods at three sizes in ten trials.
CELLS = 3 * (1 + 3 * 3 * 10)
FILES_WITH_TIMES = {"timings.csv", "time.png", "time.svg", "charts.json", "run.json"}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, flags=re.DOTALL)


def words(line, number=float):
    return [number(word) if re.fullmatch(r"\d+(\.\d+)?", word) else word for word in line.split()]


def roughly(word):
    """As in the other tutorials, since processors round differently and tuning magnifies that."""
    return pytest.approx(float(word), rel=0.05)


def run_example(block):
    """Runs a block's command, and checks that it prints each line that is shown."""
    command, *shown = block.splitlines()
    done = subprocess.run([BINARY, *command.split()[2:]], capture_output=True, text=True, check=True)
    printed = [words(line) for line in done.stdout.splitlines()]
    for line in shown:
        assert line == "..." or words(line, roughly) in printed, f"{line}\n{done.stdout}"
    return done.stderr


def saved_cells():
    path = Path("wide/cells/all.jsonl")
    return path.read_bytes().count(b"]\n") if path.exists() else 0


def kill_half_way(command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while saved_cells() < CELLS // 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()


def test_the_tutorial_survives_a_kill_and_ends_in_a_figure_and_a_table(rff):
    [script], [config], [sweep, plot] = blocks("python"), blocks("json"), blocks("console")
    assert len(script.splitlines()) <= 20
    Path("data").mkdir()
    for name in ["airports", "co2_weekly", "penguins"]:
        shutil.copy(ROOT / "data" / f"{name}.csv", "data")
    Path("wide.json").write_text(config)
    subprocess.run([sys.executable, "-c", script], check=True)

    kill_half_way([BINARY, *sweep.splitlines()[0].split()[2:]])
    kept = saved_cells()
    assert CELLS // 2 <= kept < CELLS
    assert f"{kept} of {CELLS} cells came from" in run_example(sweep)

    rff("sweep-s --config wide.json --out unbroken")
    names = {path.name for path in Path("unbroken").iterdir() if path.is_file()}
    assert {"sweep.csv", "summary.tex", "sweep.png"} <= names
    for name in names - FILES_WITH_TIMES:
        assert Path("wide", name).read_bytes() == Path("unbroken", name).read_bytes(), name

    run_example(plot)
    [page] = PdfReader("wide/figures/condition_number_by_columns.pdf", strict=True).pages
    assert page.mediabox.width == pytest.approx(6.5 * 72)
    for text in ["CO₂", "airports", "penguins", "wide", "RPCholesky", "5–95% of trials"]:
        assert text in page.extract_text()

    trials = pd.read_csv("wide/sweep.csv").query("s == 256")
    medians = trials.groupby(["table", "method"]).condition_number.median().unstack()
    assert (2 * medians.wide < medians.classical)[["CO₂", "airports"]].all()

    rows = [line for line in Path("wide/figures/condition_number.tex").read_text().splitlines() if line.endswith(r"\\")]
    assert len(rows) == 1 + 3 * 3 * 3
    assert rows[1].startswith("CO$_2$ & wide & 16")
    mean, error = re.search(r"wide & 256 & \$(\S+) \\pm (\S+)\$", rows[12]).groups()
    own = trials.query("table == 'airports' and method == 'wide'").condition_number
    assert (float(mean), float(error)) == pytest.approx((own.mean(), own.sem()), rel=0.05)

    for picture in re.findall(r"\]\(method/(.*?)\)", PAGE):
        assert list(Path("wide").rglob(picture)), picture
