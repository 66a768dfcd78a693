"""The driver on a real LocalCluster of two workers."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import BINARY, ROOT
from distributed import LocalCluster
from distributed.system import MEMORY_LIMIT
from numpy.testing import assert_allclose

FLAGS = "--target y --sigma 1 --lambda 0.1 --method nystrom -s 100"
# Stands in for rff. On the first try at one file it does as told, and then goes on to the real binary.
SABOTEUR = """#!{python}
import os, signal, sys
from pathlib import Path
marker = Path({marker!r})
if "accumulate" in sys.argv and any(word.endswith("part 07; $x.csv") for word in sys.argv) and not marker.exists():
    marker.touch()
    {action}
    sys.exit(1)
os.execv({binary!r}, sys.argv)
"""


@pytest.fixture
def files(rff):
    """More files than one step of the merge takes, with names that a shell would mangle."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(4000, 2)), columns=["a", "b"]).eval("y = sin(a) + a * b")
    frame.to_csv("all.csv", index=False)
    rff(f"fit all.csv {FLAGS} --out whole")
    names = [f"part {index:02}; $x.csv" for index in range(20)]
    for index, name in enumerate(names):
        frame[200 * index : 200 * (index + 1)].to_csv(name, index=False)
    return names


def drive(files, *options, flags=FLAGS, binary=BINARY):
    command = [sys.executable, ROOT / "scripts" / "cluster_fit.py", *files, "--out", "job", "--rff", binary, *options]
    return subprocess.run([*command, "--", *flags.split()], capture_output=True, text=True, timeout=300)


def saboteur(action):
    script = Path("saboteur").absolute()
    script.write_text(
        SABOTEUR.format(python=sys.executable, marker=str(script) + ".done", action=action, binary=BINARY)
    )
    script.chmod(0o755)
    return script


def assert_equals_one_process(rff, done):
    assert done.returncode == 0, done.stderr
    assert_allclose(rff("predict job/merged all.csv"), rff("predict whole all.csv"), rtol=0, atol=1e-8)


@pytest.mark.parametrize("action", ["os.kill(os.getppid(), signal.SIGKILL)", "pass"], ids=["killed", "failed"])
def test_a_killed_worker_or_a_failed_command_changes_nothing(rff, files, action):
    assert_equals_one_process(rff, drive(files, binary=saboteur(action)))
    assert Path("saboteur.done").exists()


def test_a_tuned_classifier_is_split_too(rff):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(900, 4)), columns=list("abcd"))
    frame["y"] = pd.cut(frame.a + frame.b, [-np.inf, -1, 1, np.inf], labels=["low", "middle", "high"])
    frame.to_csv("all.csv", index=False)
    frame[:450].to_csv("one.csv", index=False)
    frame[450:].to_csv("two.csv", index=False)

    done = drive(["one.csv", "two.csv"], flags="-s 100")
    assert done.returncode == 0, done.stderr
    predictions = rff("predict job/merged all.csv")
    assert (predictions.prediction == frame.y).mean() > 0.95
    assert_allclose(predictions.filter(like="probability_").sum(axis=1), 1)


def test_many_series_are_spread_over_the_workers_whichever_file_their_rows_are_in(rff):
    random = np.random.default_rng(0)
    months = pd.date_range("2020-01-01", periods=30, freq="MS")
    frame = pd.MultiIndex.from_product([months, range(20)], names=["date", "shop"]).to_frame(index=False)
    frame["sales"] = 50 + frame.shop * np.sin(frame.date.dt.month) + random.normal(size=len(frame))
    frame[:300].to_csv("early.csv", index=False)
    frame[300:].to_csv("late.csv", index=False)
    rff("fit early.csv late.csv --series shop --out whole")

    done = drive(["early.csv", "late.csv"], flags="--series shop")

    assert done.returncode == 0, done.stderr
    assert len(list(Path("job/parts").iterdir())) == 2
    # Each series is fitted whole, and once without its end.
    assert "40 fits of a series came from" in done.stderr
    assert_allclose(rff("predict job --ahead 3").prediction, rff("predict whole --ahead 3").prediction, rtol=1e-9)


def test_a_second_run_resumes_from_the_finished_partials(rff, files):
    assert drive(files, "--retries", "0", binary=saboteur("pass")).returncode == 1
    finished = {path: path.stat().st_mtime_ns for path in Path("job").rglob("*.safetensors")}
    assert len(finished) > 1
    assert_equals_one_process(rff, drive(files))
    assert finished == {path: path.stat().st_mtime_ns for path in finished}


def test_a_running_scheduler_serves_and_bad_input_is_passed_on(rff, files):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert_equals_one_process(rff, drive(files, "--scheduler", cluster.scheduler_address))
        refused = drive(files, "--scheduler", cluster.scheduler_address, flags="--target absent")
    assert refused.returncode == 2
    assert '"absent"' in refused.stderr


def test_a_changed_config_makes_a_new_plan(rff, files):
    for ridge in [50, 0.1]:
        Path("fit.json").write_text(f'{{"sigma": 1, "lambda": {ridge}, "method": "nystrom", "s": 100}}')
        done = drive(files, flags="--config fit.json")
    assert_equals_one_process(rff, done)


def test_a_folder_of_parquet_parts_is_split_by_part(rff, files):
    Path("parts").mkdir()
    Path("parts/_SUCCESS").touch()
    frame = pd.read_csv("all.csv", float_precision="round_trip")
    # Two parts are empty, and so have the same content.
    for index, rows in enumerate([frame[:0], frame[:1500], frame[:0], frame[1500:]]):
        rows.to_parquet(f"parts/part.{index}.parquet", index=True)

    assert_equals_one_process(rff, drive(["parts"]))
    assert len(list(Path("job/partials").iterdir())) == 4


def test_a_lost_scheduler_is_an_error_without_a_traceback(rff, files):
    stalling = saboteur("import time; time.sleep(20)")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        script = ROOT / "scripts" / "cluster_fit.py"
        options = ["--out", "job", "--rff", stalling, "--scheduler", cluster.scheduler_address]
        driver = subprocess.Popen(
            [sys.executable, script, *files, *options, "--", *FLAGS.split()], stderr=subprocess.PIPE, text=True
        )
        while not Path("saboteur.done").exists() and driver.poll() is None:
            time.sleep(0.05)
        cluster.sync(cluster.scheduler.close)
        _, errors = driver.communicate(timeout=200)

    assert driver.returncode == 1
    assert "the connection to the scheduler was lost" in errors
    assert "Traceback" not in errors


def test_a_study_in_parts_gives_the_tables_of_one_process(rff, files):
    grid = {"data": "all.csv", "rows": 300, "s": [8, 16], "trials": 3, "grid": {"lambda": [0.01, 0.1]}}
    Path("grid.json").write_text(json.dumps(grid))
    study = "sweep-s --config grid.json --target y --sigma 1 --method classical,nystrom"
    rff(f"{study} --threads 1 --out alone")

    done = drive([], "--parts", "3", "--threads", "1", flags=study)

    assert done.returncode == 0, done.stderr
    # The last step found every cell, so it saved none of its own.
    assert sorted(path.stem for path in Path("job/cells").iterdir()) == [f"part-{part}-of-3" for part in (1, 2, 3)]
    for name in ["sweep.csv", "summary.csv", "sweep.svg"]:
        assert Path("job", name).read_bytes() == Path("alone", name).read_bytes()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cores cannot be chosen here")
def test_local_workers_get_a_share_of_the_cores_and_the_memory(files):
    spy = Path("spy").absolute()
    spy.write_text(f'#!/bin/sh\necho "$@" >> {spy}.log\nexec {BINARY} "$@"\n')
    spy.chmod(0o755)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        assert drive(files[:2], "--workers", "1", binary=spy).returncode == 0
    finally:
        os.sched_setaffinity(0, cores)
    assert all(line.startswith("--threads 1 shard") for line in Path("spy.log").read_text().splitlines())

    assert drive(files[:2], "--workers", "2", binary=spy).returncode == 0
    shares = re.findall(r"--memory (\d+)KiB shard accumulate", Path("spy.log").read_text())
    assert shares == [str(MEMORY_LIMIT // 2048)] * 2
